"""Dependence on the unit cube."""

from skcopula.copulas._archimedean import (
    ARCHIMEDEAN_FAMILIES,
    ArchimedeanCopula,
    ArchimedeanFit,
    fit_archimedean,
)

__all__ = ["ARCHIMEDEAN_FAMILIES", "ArchimedeanCopula", "ArchimedeanFit", "fit_archimedean"]
