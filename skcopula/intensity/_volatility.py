"""Calm and turbulent spells: a GARCH(1, 1) in absolute values that scales each class's shocks.

s₊ = 1 + α·(|residual| / typical − 1) + β·(s − 1)
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from skcopula._typing import Floats
from skcopula._validation import check_number, check_positive, check_shapes
from skcopula.intensity._panel import column_means

# The likelihood is flat in (α, α + β), so a grid does as well as a search, and cannot end on 1.
_ALPHAS = (0.05, 0.1, 0.15, 0.2, 0.3)
_PERSISTENCES = (0.8, 0.9, 0.95, 0.98)
_BALANCING_ROUNDS = 50
# A run of stale quotes must not make the next real move look like an enormous jump.
_LOWEST_VOLATILITY = 0.5


@dataclass(frozen=True, eq=False)
class Garch:
    """One α and β for all classes; with both zero, volatility is constant."""

    alpha: float
    beta: float
    typical: Floats  # each class's mean absolute shock at a volatility of one
    ceiling: Floats  # its highest volatility so far
    floor: float  # the lowest volatility of any class

    @classmethod
    def constant(cls, n_classes: int) -> "Garch":
        return cls(0.0, 0.0, np.ones(n_classes), np.ones(n_classes), _LOWEST_VOLATILITY)

    def _check_state(self) -> None:
        shape = [self.typical.size]
        check_shapes(self, typical=shape, ceiling=shape)
        check_positive(self, "typical", "ceiling", "floor")
        check_number("alpha", self.alpha, 0, 1)
        check_number("beta", self.beta, 0, 1)

    def filter(self, residuals: Floats, first: Floats) -> Floats:
        """Return the volatility before each step and after the last, (n_steps + 1, n_classes)."""
        surprises = np.nan_to_num(np.abs(residuals) / self.typical - 1)
        pushes = np.vstack([first - 1, self.alpha * surprises])
        return 1 + signal.lfilter([1], [1, -self.beta], pushes, axis=0)

    def factors(self, volatility: Floats) -> Floats:
        """Return what multiplies the shock of each step."""
        return np.clip(volatility[:-1], self.floor, self.ceiling)


def fit_garch(residuals: Floats, optional: bool) -> Garch:
    """Choose α and β by Laplace quasi-likelihood; if `optional`, only where BIC prefers them."""
    ones = np.ones(residuals.shape[1])
    moving = (typical := column_means(np.abs(residuals))) > 0
    typical = np.where(moving, typical, 1.0)
    seen = moving & ~np.isnan(residuals)
    if not seen.any():
        return Garch.constant(len(ones))
    sizes = (np.abs(residuals) / typical)[seen]

    def factors(garch: Garch) -> Floats:
        return garch.factors(garch.filter(residuals, ones))

    def loss(garch: Garch) -> float:
        scales = factors(garch)[seen]
        return float(np.sum(np.log(scales) + sizes / scales))

    grid = (
        Garch(a, round(p - a, 2), typical, np.inf * ones, _LOWEST_VOLATILITY)
        for a in _ALPHAS
        for p in _PERSISTENCES
    )
    best = min(grid, key=loss)
    # Jumps spread the sizes more than a Laplace law would, which overstates any gain.
    dispersion = np.var(sizes / factors(best)[seen])
    if optional and sizes.sum() - loss(best) <= dispersion * np.log(len(sizes)):
        return Garch.constant(len(ones))

    # Simulated volatility returns to one only if `typical` is the mean size of the scaled shocks.
    for _ in range(_BALANCING_ROUNDS):
        typical = np.where(moving, column_means(np.abs(residuals) / factors(best)), 1.0)
        best = replace(best, typical=typical)
    return replace(best, ceiling=best.filter(residuals, ones).max(axis=0))
