"""Laws of one variable: arrays in, arrays out.

The names outside `__all__` serve the other packages of skcopula, and may change.
"""

from skcopula.margins._base import LOG_SQRT_2PI as LOG_SQRT_2PI
from skcopula.margins._base import Margin, Normal
from skcopula.margins._base import any_shape as any_shape
from skcopula.margins._base import mean_and_std as mean_and_std
from skcopula.margins._diagnostics import mixing as mixing
from skcopula.margins._fit import FARTHEST_VALUE as FARTHEST_VALUE
from skcopula.margins._fit import KINDS as KINDS
from skcopula.margins._fit import fit_degenerate as fit_degenerate
from skcopula.margins._fit import fit_margin
from skcopula.margins._fit import tally as tally
from skcopula.margins._fit import varies as varies
from skcopula.margins._mixture import Mixture
from skcopula.margins._mixture_fit import MAX_COMPONENTS as MAX_COMPONENTS
from skcopula.margins._mixture_fit import PRIOR_KEYS as PRIOR_KEYS
from skcopula.margins._mixture_fit import MixtureFit as MixtureFit
from skcopula.margins._mixture_fit import MixtureModel as MixtureModel
from skcopula.margins._mixture_fit import fit_mixture as fit_mixture
from skcopula.margins._mixture_fit import mixture_law as mixture_law
from skcopula.margins._mixture_fit import select_mixture as select_mixture
from skcopula.margins._parametric import (
    Exponential,
    Gamma,
    LogNormal,
    Student,
    TruncatedNormal,
    Weibull,
)
from skcopula.margins._parametric import check_families as check_families
from skcopula.margins._parametric import supports as supports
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
