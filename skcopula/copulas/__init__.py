"""Dependence on the unit cube."""

from skcopula.copulas._archimedean import (
    ARCHIMEDEAN_FAMILIES,
    ArchimedeanCopula,
    ArchimedeanFit,
    fit_archimedean,
)
from skcopula.copulas._archimedean import archimedean_parts as archimedean_parts
from skcopula.copulas._dvine import DVine
from skcopula.copulas._dvine_fit import fit_dvine
from skcopula.copulas._elliptical import EllipticalCopula as EllipticalCopula
from skcopula.copulas._elliptical import fit_correlation as fit_correlation
from skcopula.copulas._elliptical import log_kernel as log_kernel
from skcopula.copulas._elliptical import normal_to_t as normal_to_t
from skcopula.copulas._elliptical import to_correlation as to_correlation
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
