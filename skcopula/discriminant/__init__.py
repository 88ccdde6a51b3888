"""Copula discriminant analysis."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from skcopula.discriminant._classifier import CODAClassifier
from skcopula.discriminant._scorecard import ScorecardClassifier
from skcopula.discriminant._strategy import STRATEGIES as STRATEGIES

if TYPE_CHECKING:
    from skcopula.model_selection import SingleFactorSelector, SubsetSelector, compare_classifiers

__all__ = [
    "CODAClassifier",
    "ScorecardClassifier",
    "SingleFactorSelector",
    "SubsetSelector",
    "compare_classifiers",
]


def __getattr__(name: str) -> Any:
    """The selectors and the comparison live in `model_selection`, which imports this package."""
    if name in __all__:
        return getattr(import_module("skcopula.model_selection"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
