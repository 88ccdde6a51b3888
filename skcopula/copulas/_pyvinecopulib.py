"""The one module that imports pyvinecopulib: its nonparametric family, weighted τ and export.

Import it inside the function that needs it, since pyvinecopulib brings matplotlib with it.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pyvinecopulib import core, families, utils

from skcopula._messages import warn
from skcopula._typing import Floats
from skcopula.copulas._logit import from_uniform, to_uniform

_SMALLEST_DENSITY = 1e-20


class NonparametricPair:
    """The local-likelihood estimate "tll", from its grid of densities; probabilities are logits."""

    def __init__(self, grid: Floats) -> None:
        self._bicop = core.Bicop.from_family(families.tll, parameters=grid)

    def logpdf(self, u: Floats, v: Floats) -> Floats:
        return np.log(np.maximum(self._bicop.pdf(_points(u, v)), _SMALLEST_DENSITY))

    def h(self, u: Floats, v: Floats) -> Floats:
        return _on_logits(self._bicop.hfunc1, u, v)

    def h_inverse(self, u: Floats, p: Floats) -> Floats:
        return _on_logits(self._bicop.hinv1, u, p)

    @property
    def tau(self) -> float:
        return float(self._bicop.tau)


def fit_nonparametric(u: Floats, v: Floats, weights: Floats) -> tuple[Floats, float]:
    """Return the grid of densities and its effective number of parameters."""
    controls = core.FitControlsBicop(weights=weights if np.ptp(weights) else np.empty(0))
    # `select` may answer with independence, whatever its family set; `fit` keeps the family.
    bicop = core.Bicop.from_family(families.tll)
    bicop.fit(_points(u, v), controls=controls)
    return np.array(bicop.parameters), float(bicop.npars)


def weighted_tau(x: Floats, y: Floats, weights: Floats) -> float:
    """Kendall's τ-b of rows with frequencies."""
    # wdm multiplies weights, which overflow or underflow unless they are near one.
    x, y, weights = np.array([x, y, weights / weights.max()])
    return float(utils.wdm(x, y, "kendall", weights))


def export_pair(family: str, parameters: Floats, rotation: int) -> Any:
    """Return a `Bicop`, or say which parameter it cannot hold."""
    if family == "independence":
        return core.Bicop()
    kind = getattr(families, family)
    if family != "tll":
        blank = core.Bicop.from_family(kind)
        low, high = blank.parameters_lower_bounds.ravel(), blank.parameters_upper_bounds.ravel()
        if ((parameters < low) | (parameters > high)).any():
            cause = (
                f"pyvinecopulib cannot hold the {family} copula with parameters "
                f"{parameters.tolist()}: its bounds are {low.tolist()} to {high.tolist()}."
            )
            if len(parameters) == 1:
                raise ValueError(
                    f"{cause} To export, fit again with {family!r} left out of families."
                )
            warn(
                f"{cause} It is exported at the nearest bound, and so differs from ours. Estimates "
                'under families="paper" stay within the bounds.'
            )
        parameters = np.clip(parameters, low, high)[:, None]
    return core.Bicop.from_family(kind, rotation, parameters)


def export_dvine(order: Sequence[int], trees: list[list[Any]]) -> Any:
    """Return a `Vinecop` of `Bicop`s, truncated after the trees given."""
    structure = core.DVineStructure([column + 1 for column in order], len(trees))
    return core.Vinecop.from_structure(structure=structure, pair_copulas=trees)


def _points(u: Floats, v: Floats) -> Floats:
    return to_uniform(np.column_stack([u, v]))


def _on_logits(function: Callable[[Floats], Floats], u: Floats, v: Floats) -> Floats:
    probability = np.where(np.isnan(u + v), np.nan, np.clip(function(_points(u, v)), 0, 1))
    return from_uniform(probability[:, None])[:, 0]
