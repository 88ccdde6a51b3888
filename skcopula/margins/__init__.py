"""Laws of one variable: arrays in, arrays out."""

from skcopula.margins._base import Margin, Normal
from skcopula.margins._fit import FARTHEST_VALUE as FARTHEST_VALUE
from skcopula.margins._fit import KINDS as KINDS
from skcopula.margins._fit import fit_margin
from skcopula.margins._fit import tally as tally
from skcopula.margins._mixture import Mixture
from skcopula.margins._parametric import (
    Exponential,
    Gamma,
    LogNormal,
    Student,
    TruncatedNormal,
    Weibull,
)
from skcopula.margins._symmetric import fit_symmetric_mixture

__all__ = [
    "Exponential",
    "Gamma",
    "LogNormal",
    "Margin",
    "Mixture",
    "Normal",
    "Student",
    "TruncatedNormal",
    "Weibull",
    "fit_margin",
    "fit_symmetric_mixture",
]
