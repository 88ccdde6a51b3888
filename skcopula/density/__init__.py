"""Density estimators: mixture margins and D-vines."""

from skcopula.density._dvine import DVineDensity
from skcopula.density._dvine import normal_scores as normal_scores
from skcopula.density._margin_checks import bootstrap_ks_table, compare_mixtures
from skcopula.density._mixture import MixtureMarginalTransformer

__all__ = ["DVineDensity", "MixtureMarginalTransformer", "bootstrap_ks_table", "compare_mixtures"]
