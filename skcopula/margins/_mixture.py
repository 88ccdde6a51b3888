"""A finite mixture of laws, with exact tails and quantiles."""

from dataclasses import dataclass
from functools import reduce
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from skcopula._typing import Floats
from skcopula.margins._base import LOG_SQRT_2PI, Margin, TailMargin, any_shape
from skcopula.margins._interpolation import interpolate_quantiles

# A tail probability of 1e-300, which is near the smallest double.
_LARGEST_SOLVED_SCORE = 37.0
_BRACKET_SCORES = np.concatenate([[-38, -20, -12, -8], np.linspace(-6, 6, 385), [8, 12, 20, 38]])
_MAX_NEWTON_STEPS = 100
# Newton's method squares the error, so a step from a score this close leaves only rounding.
_SCORE_TOLERANCE = 1e-7
# Between modes that lie far apart the density vanishes. These limits keep a step finite there.
_LARGEST_LOG_SLOPE, _LARGEST_ERROR = 700.0, 100.0
_LEAST_RISE, _LARGEST_RISE = 1e-15, 20.0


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
        object.__setattr__(self, "weights", tuple(map(float, self.weights)))
        object.__setattr__(self, "components", tuple(self.components))
        if not all(isinstance(law, Margin) for law in self.components):
            raise ValueError(f"Each of components must be a Margin; got {self.components}.")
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

    @any_shape
    def from_normal(self, z: Floats) -> Floats:
        return interpolate_quantiles(self._solve_quantiles, z)

    def _score_and_slope(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the normal score z, and dx/dz."""
        z = self.to_normal(x)
        log_slope = -(z**2) / 2 - LOG_SQRT_2PI - self.logpdf(x)
        return z, np.exp(np.minimum(log_slope, _LARGEST_LOG_SLOPE))

    def _bracket(self, target: Floats) -> tuple[Floats, Floats, Floats]:
        """Return quantiles below and above each target score, and a cubic guess between them."""
        table = np.unique([law.from_normal(_BRACKET_SCORES) for law in self.components])
        # A quantile that underflows to zero has left the support of a positive law.
        table = table[table != 0]
        scores, slopes = self._score_and_slope(table)
        scores = np.maximum.accumulate(scores)
        cell = np.searchsorted(scores[1:-1], target)
        low, high = table[cell], table[cell + 1]
        rise = np.maximum(np.diff(scores), _LEAST_RISE)[cell]
        # Hermite's cubic, which has the quantile function's values and slopes at both ends.
        t = np.clip((target - scores[cell]) / rise, 0, 1)
        weight = t**2 * (3 - 2 * t)
        bend = (1 - t) * slopes[cell] - t * slopes[cell + 1]
        guess = (1 - weight) * low + weight * high
        guess += t * (1 - t) * np.minimum(rise, _LARGEST_RISE) * bend
        return low, high, np.clip(guess, low, high)

    def _solve_quantiles(self, z: Floats) -> Floats:
        """Solve by Newton's method from a table, bisecting where a step leaves its bracket."""
        target = np.clip(z, -_LARGEST_SOLVED_SCORE, _LARGEST_SOLVED_SCORE)
        x, active = np.full(len(target), np.nan), np.flatnonzero(~np.isnan(target))
        low, high, x[active] = self._bracket(target[active])
        for _ in range(_MAX_NEWTON_STEPS):
            guess = x[active]
            score, slope = self._score_and_slope(guess)
            error = score - target[active]
            low, high = np.where(error < 0, guess, low), np.where(error > 0, guess, high)
            step = guess - np.clip(error, -_LARGEST_ERROR, _LARGEST_ERROR) * slope
            is_trusted = (low <= step) & (step <= high)
            x[active] = np.where(is_trusted, step, low / 2 + high / 2)
            is_close = is_trusted & (np.abs(error) < _SCORE_TOLERANCE)
            unsolved = ~is_close & (x[active] != guess)
            active, low, high = active[unsolved], low[unsolved], high[unsolved]
            if not len(active):
                break
        return x
