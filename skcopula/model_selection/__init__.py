"""Choosing factors, and comparing classifiers on the same folds."""

from skcopula.model_selection._baselines import default_estimators as default_estimators
from skcopula.model_selection._compare import compare_classifiers
from skcopula.model_selection._compare import run_comparison as run_comparison
from skcopula.model_selection._review import contrary_factors as contrary_factors
from skcopula.model_selection._review import performance as performance
from skcopula.model_selection._review import performance_by_segment as performance_by_segment
from skcopula.model_selection._review import rounding_moves as rounding_moves
from skcopula.model_selection._review import term_sizes as term_sizes
from skcopula.model_selection._single_factor import SingleFactorSelector
from skcopula.model_selection._subset import SubsetSelector

__all__ = ["SingleFactorSelector", "SubsetSelector", "compare_classifiers"]
