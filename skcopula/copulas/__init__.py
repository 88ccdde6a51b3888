"""Dependence on the unit cube."""

from skcopula.copulas._archimedean import (
    ARCHIMEDEAN_FAMILIES,
    ArchimedeanCopula,
    ArchimedeanFit,
    fit_archimedean,
)
from skcopula.copulas._dvine import DVine
from skcopula.copulas._dvine_fit import fit_dvine
from skcopula.copulas._families import PAIR_FAMILIES
from skcopula.copulas._pair import PairCopula

__all__ = [
    "ARCHIMEDEAN_FAMILIES",
    "PAIR_FAMILIES",
    "ArchimedeanCopula",
    "ArchimedeanFit",
    "DVine",
    "PairCopula",
    "fit_archimedean",
    "fit_dvine",
]
