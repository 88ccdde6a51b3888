"""Dependence on the unit cube.

The names outside `__all__` serve the other packages of skcopula, and may change.
"""

from skcopula.copulas._archimedean import (
    ARCHIMEDEAN_FAMILIES,
    ArchimedeanCopula,
    ArchimedeanFit,
    fit_archimedean,
)
from skcopula.copulas._archimedean import archimedean_parts as archimedean_parts
from skcopula.copulas._dvine import DVine
from skcopula.copulas._dvine import check_given as check_given
from skcopula.copulas._dvine import check_order as check_order
from skcopula.copulas._dvine import warn_if_few_effective as warn_if_few_effective
from skcopula.copulas._dvine_fit import METHODS as METHODS
from skcopula.copulas._dvine_fit import check_rules as check_rules
from skcopula.copulas._dvine_fit import check_width as check_width
from skcopula.copulas._dvine_fit import count_trees as count_trees
from skcopula.copulas._dvine_fit import families_of as families_of
from skcopula.copulas._dvine_fit import fit_dvine
from skcopula.copulas._elliptical import EllipticalCopula as EllipticalCopula
from skcopula.copulas._elliptical import check_correlation as check_correlation
from skcopula.copulas._elliptical import fit_correlation as fit_correlation
from skcopula.copulas._elliptical import fit_elliptical as fit_elliptical
from skcopula.copulas._elliptical import log_kernel as log_kernel
from skcopula.copulas._elliptical import normal_to_t as normal_to_t
from skcopula.copulas._elliptical import t_to_normal as t_to_normal
from skcopula.copulas._elliptical import to_correlation as to_correlation
from skcopula.copulas._families import PAIR_FAMILIES
from skcopula.copulas._limits import FARTHEST_SCORE as FARTHEST_SCORE
from skcopula.copulas._limits import check_n_samples as check_n_samples
from skcopula.copulas._logit import from_normal as from_normal
from skcopula.copulas._logit import from_uniform as from_uniform
from skcopula.copulas._logit import to_normal as to_normal
from skcopula.copulas._logit import to_uniform as to_uniform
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
