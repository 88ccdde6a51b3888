"""Probability of default from balance sheets."""

from skcopula.structural._baselines import altman_z, merton_pd
from skcopula.structural._classifier import BalanceSheetPDClassifier
from skcopula.structural._estimator import BalanceSheetPDEstimator
from skcopula.structural._estimator import model_of_levels as model_of_levels
from skcopula.structural._history import pd_history
from skcopula.structural._panel import usual_period as usual_period
from skcopula.structural._periods import is_calendar as is_calendar
from skcopula.structural._periods import name_periods as name_periods
from skcopula.structural._reshape import stack_histories, to_monthly
from skcopula.structural._statements import BalanceSheetWarning
from skcopula.structural._statements import in_order as in_order

__all__ = [
    "BalanceSheetPDClassifier",
    "BalanceSheetPDEstimator",
    "BalanceSheetWarning",
    "altman_z",
    "merton_pd",
    "pd_history",
    "stack_histories",
    "to_monthly",
]
