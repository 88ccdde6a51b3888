"""Copula discriminant analysis, factor selection, and comparison with other classifiers."""

from skcopula.discriminant._classifier import CODAClassifier
from skcopula.discriminant._compare import compare_classifiers
from skcopula.discriminant._single_factor import SingleFactorSelector
from skcopula.discriminant._subset import SubsetSelector

__all__ = ["CODAClassifier", "SingleFactorSelector", "SubsetSelector", "compare_classifiers"]
