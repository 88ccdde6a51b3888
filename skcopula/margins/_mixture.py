"""A finite mixture of laws, with exact tails and quantiles."""

from dataclasses import dataclass
from functools import reduce
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from skcopula._typing import Floats
from skcopula.margins._base import LOG_SQRT_2PI, Margin, TailMargin

# Quantiles are solved for scores up to here, a probability of 1e-300.
_FARTHEST_SCORE = 37.0
_BRACKET_SCORES = np.concatenate([[-38, -20, -12, -8], np.linspace(-6, 6, 385), [8, 12, 20, 38]])


@dataclass(frozen=True)
class Mixture(TailMargin):
    """A weighted sum of laws.

    Parameters
    ----------
    weights : tuple of float
        Positive, and summing to one.
    components : tuple of Margin
        One law for each weight.

    Examples
    --------
    >>> from skcopula.margins import Mixture, Normal
    >>> law = Mixture((0.5, 0.5), (Normal(0.0, 1.0), Normal(10.0, 2.0)))
    >>> law.ppf([0.75]).round(6)
    array([10.])
    """

    family: ClassVar[str] = "mixture"
    weights: tuple[float, ...]
    components: tuple[Margin, ...]

    def __post_init__(self) -> None:
        is_law = all(weight > 0 for weight in self.weights) and abs(sum(self.weights) - 1) < 1e-9
        if not is_law or len(self.weights) != len(self.components):
            raise ValueError(
                f"A mixture of {len(self.components)} components needs as many positive weights "
                f"that sum to one; got {self.weights}."
            )

    def _log_sum(self, terms: list[Floats]) -> Floats:
        weighted = [term + np.log(weight) for term, weight in zip(terms, self.weights, strict=True)]
        top = reduce(np.maximum, weighted)
        return top + np.log(sum(np.exp(term - top) for term in weighted))

    def logpdf(self, x: ArrayLike) -> Floats:
        return self._log_sum([law.logpdf(x) for law in self.components])

    def _log_tail(self, x: Floats, upper: bool) -> Floats:
        return self._log_sum([law._log_tail(x, upper) for law in self.components])

    def from_normal(self, z: ArrayLike) -> Floats:
        """Solve by Newton's method from a table, bisecting where a step leaves its bracket."""
        target = np.clip(np.asarray(z, dtype=np.float64), -_FARTHEST_SCORE, _FARTHEST_SCORE)
        table = np.unique([law.from_normal(_BRACKET_SCORES) for law in self.components])
        # A quantile that underflows to zero has left the support of a positive law.
        table = table[table != 0]
        scores = np.maximum.accumulate(self.to_normal(table))
        x = np.interp(target, scores, table)
        active = np.flatnonzero(~np.isnan(target))
        cell = np.searchsorted(scores[1:-1], target[active])
        low, high = table[cell], table[cell + 1]
        for _ in range(100):
            guess = x[active]
            score = self.to_normal(guess)
            error = score - target[active]
            log_run = np.minimum(-(score**2) / 2 - LOG_SQRT_2PI - self.logpdf(guess), 700)
            low, high = np.where(error < 0, guess, low), np.where(error > 0, guess, high)
            step = guess - error * np.exp(log_run)
            trusted = (low <= step) & (step <= high)
            x[active] = np.where(trusted, step, low / 2 + high / 2)
            # Newton's method squares the error, so this last step leaves only rounding.
            unsolved = ~(trusted & (np.abs(error) < 1e-7)) & (x[active] != guess)
            active, low, high = active[unsolved], low[unsolved], high[unsolved]
            if not len(active):
                break
        return x
