"""Quantiles of weighted losses, and the scenarios that make up a VaR and an ES."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcopula._typing import Floats

# Sums of the same amounts in another order differ by less than this share.
_ROUNDING = 1e-12
# Scenarios are near the VaR if their level is within this share of 1 − level from it.
_NEAR = 0.25
# In standard errors of the level; no resampled VaR lies further off.
_BOOTSTRAP_REACH = 10


class Tail(NamedTuple):
    """The losses that are near a VaR, and those that tie with it."""

    near_from: float
    near_to: float
    tied_from: float
    tied_to: float
    tied_share: float  # how far the tied scenarios count toward the ES

    def membership(self, losses: Floats) -> Floats:
        """Return how far each loss counts toward the ES."""
        return np.where(losses > self.tied_to, 1.0, self.tied_share * (losses >= self.tied_from))


class Quantiles:
    """Losses in rising order, with their cumulative probabilities."""

    def __init__(self, losses: Floats, weights: Floats) -> None:
        order = np.argsort(losses)
        self.losses = losses[order]
        self.weights = weights[order] / weights.max()  # equal weights are then summed exactly
        self.levels = np.cumsum(self.weights)
        self.weights /= self.levels[-1]
        self.levels /= self.levels[-1]

    def _place(self, level: float) -> int:
        # 100 × 0.07 is a hair above 7 in floating point.
        return int(np.searchsorted(self.levels, level * (1 - _ROUNDING)))

    def at(self, level: float) -> float:
        return float(self.losses[self._place(level)])

    def std_error(self, level: float) -> float:
        """Return the bootstrap standard deviation of a quantile, which is exact for equal weights.

        Unequal weights count as the equal ones that would know the quantile's level as well.
        """
        n = self._effective_size(self._place(level))
        rank = np.ceil(n * level * (1 - _ROUNDING))
        reach = _BOOTSTRAP_REACH * (np.sqrt(n * level * (1 - level)) + 2) / n
        nearby = slice(self._place(level - reach), self._place(level + reach) + 1)
        chances = np.diff(special.betainc(rank, n + 1 - rank, self.levels[nearby]), prepend=0)
        offsets = self.losses[nearby] - self.at(level)
        return float(np.sqrt(max(chances @ (offsets - chances @ offsets) ** 2, 0)))

    def _effective_size(self, place: int) -> int:
        below, above = self.weights[:place], self.weights[place:]
        p_below, p_above = below.sum(), above.sum()
        variance = p_above**2 * (below @ below) + p_below**2 * (above @ above)
        return max(round(p_below * p_above / variance if variance else 1 / (above @ above)), 1)

    def tail(self, level: float) -> Tail:
        reach = _NEAR * min(level, 1 - level)
        low, var, high = self.at(level - reach), self.at(level), self.at(level + reach)
        slack = _ROUNDING * abs(high)
        beyond = self.weights[self.losses > var + slack].sum()
        tied = self.weights[np.abs(self.losses - var) <= slack].sum()
        if tied >= reach:  # the VaR itself is likely enough to need no neighbours
            low = high = var
        tied_share = float(np.clip((1 - level - beyond) / tied, 0, 1))
        return Tail(low - slack, high + slack, var - slack, var + slack, tied_share)
