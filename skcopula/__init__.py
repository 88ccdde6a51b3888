"""Copula models of credit default as scikit-learn estimators."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from skcopula.density import DVineDensity, MixtureMarginalTransformer
    from skcopula.discriminant import CODAClassifier, ScorecardClassifier
    from skcopula.intensity import CopulaIntensitySimulator
    from skcopula.structural import BalanceSheetPDClassifier, BalanceSheetPDEstimator

__version__ = "0.1.0"
__all__ = [
    "BalanceSheetPDClassifier",
    "BalanceSheetPDEstimator",
    "CODAClassifier",
    "CopulaIntensitySimulator",
    "DVineDensity",
    "MixtureMarginalTransformer",
    "ScorecardClassifier",
]

# Everything is imported on first use, so that the command starts at once.
_HOMES = {
    "BalanceSheetPDClassifier": "structural",
    "BalanceSheetPDEstimator": "structural",
    "CODAClassifier": "discriminant",
    "CopulaIntensitySimulator": "intensity",
    "DVineDensity": "density",
    "MixtureMarginalTransformer": "density",
    "ScorecardClassifier": "discriminant",
}
_PACKAGES = {
    *_HOMES.values(),
    "copulas",
    "datasets",
    "export",
    "io",
    "margins",
    "metrics",
    "model_selection",
    "plotting",
    "portfolio",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"skcopula.{_HOMES[name]}"), name)
    if name in _PACKAGES:
        return import_module(f"skcopula.{name}")
    raise AttributeError(f"module 'skcopula' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_PACKAGES, "__version__"})
