"""Choosing factors, and comparing classifiers on the same folds."""

from skcopula.model_selection._baselines import default_estimators as default_estimators
from skcopula.model_selection._compare import compare_classifiers
from skcopula.model_selection._compare import run_comparison as run_comparison
from skcopula.model_selection._single_factor import SingleFactorSelector
from skcopula.model_selection._subset import SubsetSelector

__all__ = ["SingleFactorSelector", "SubsetSelector", "compare_classifiers"]
