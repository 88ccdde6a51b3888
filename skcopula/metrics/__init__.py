"""Error rates, validation statistics and forecast scores."""

from skcopula.metrics._calibration import calibration_table, hosmer_lemeshow_test
from skcopula.metrics._errors import (
    coda_utility,
    coda_utility_scorer,
    type1_error,
    type1_scorer,
    type2_error,
    type2_scorer,
)
from skcopula.metrics._evidence import evidence_by_band as evidence_by_band
from skcopula.metrics._evidence import evidence_table as evidence_table
from skcopula.metrics._evidence import name_bands as name_bands
from skcopula.metrics._evidence import woolf_errors as woolf_errors
from skcopula.metrics._forecast import crps, d_bar, energy_score, interval_coverage
from skcopula.metrics._outcomes import Outcomes as Outcomes
from skcopula.metrics._ranking import auc_interval, cap_curve, compare_auc, gini_score, ks_statistic
from skcopula.metrics._scales import MasterScale, scorecard_points
from skcopula.metrics._scales import points_scale as points_scale
from skcopula.metrics._stability import Baseline as Baseline
from skcopula.metrics._stability import differ_beyond_chance as differ_beyond_chance
from skcopula.metrics._stability import divergence as divergence
from skcopula.metrics._stability import population_stability_index

__all__ = [
    "MasterScale",
    "auc_interval",
    "calibration_table",
    "cap_curve",
    "coda_utility",
    "coda_utility_scorer",
    "compare_auc",
    "crps",
    "d_bar",
    "energy_score",
    "gini_score",
    "hosmer_lemeshow_test",
    "interval_coverage",
    "ks_statistic",
    "population_stability_index",
    "scorecard_points",
    "type1_error",
    "type1_scorer",
    "type2_error",
    "type2_scorer",
]
