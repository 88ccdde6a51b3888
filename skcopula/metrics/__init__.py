"""Error rates, validation statistics and forecast scores."""

from skcopula.metrics._errors import (
    coda_utility,
    coda_utility_scorer,
    type1_error,
    type1_scorer,
    type2_error,
    type2_scorer,
)

__all__ = [
    "coda_utility",
    "coda_utility_scorer",
    "type1_error",
    "type1_scorer",
    "type2_error",
    "type2_scorer",
]
