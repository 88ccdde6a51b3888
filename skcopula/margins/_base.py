"""What every margin offers, and the two that need no more than a mean and a spread."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from skcopula._typing import Floats
from skcopula._validation import check_number, check_positive

LOG_SQRT_2PI = 0.5 * np.log(2 * np.pi)
# Standardised values stop here, so that their squares, and sums of those, stay finite.
FARTHEST = 1e15
LARGEST = np.finfo(np.float64).max


def standardise(x: ArrayLike, centre: float, scale: float, limit: float = FARTHEST) -> Floats:
    """Return (x − centre) / scale, held within ±limit."""
    with np.errstate(over="ignore"):
        return np.clip((np.asarray(x, dtype=np.float64) - centre) / scale, -limit, limit)


def mean_and_std(x: Floats, weights: Floats) -> tuple[float, float]:
    """Return the weighted moments, without overflow or underflow in any unit."""
    unit = np.abs(x).max() or 1.0
    mean = np.average(x / unit, weights=weights)
    variance = np.average((x / unit - mean) ** 2, weights=weights)
    return float(mean * unit), float(np.sqrt(variance) * unit)


def check_parameters(law: Any) -> None:
    """Refuse a location that is not finite, and a scale or shape that is not positive too."""
    for field in fields(law):
        name, low = f"{field.name} of the {law.family} law", 0.0
        if field.name in ("mean", "loc"):
            low = -np.inf
        check_number(name, getattr(law, field.name), low, closed="neither")


def any_shape(method: Callable[[Any, Floats], Floats]) -> Any:
    """Let a method that is written for a 1-D array take a number, or an array of any shape."""

    @wraps(method)
    def reshaped(law: Any, values: ArrayLike, /) -> Floats:
        array = np.asarray(values, dtype=np.float64)
        return method(law, array.reshape(-1)).reshape(array.shape)[()]

    return reshaped


class Margin(ABC):
    """The law of one variable.

    Every method takes a number or an array, and returns the same shape. NaN passes through, and
    any other input gives a finite result. Probabilities travel as normal scores, z = Φ⁻¹(F(x)),
    which resolve the upper tail as finely as the lower.

    Attributes
    ----------
    family : str
        The law's name, such as "normal", "gamma", "kernel", "mixture" or "constant".

    Examples
    --------
    >>> from skcopula.margins import Normal
    >>> Normal(mean=10.0, std=2.0).to_normal([8.0, 50.0])
    array([-1., 20.])
    """

    family: ClassVar[str]

    @abstractmethod
    def logpdf(self, x: ArrayLike, /) -> Floats:
        """Return the log-density at `x`."""

    @abstractmethod
    def to_normal(self, x: ArrayLike, /) -> Floats:
        """Return the normal scores of `x`."""

    @abstractmethod
    def from_normal(self, z: ArrayLike, /) -> Floats:
        """Return the values whose normal scores are `z`."""

    def cdf(self, x: ArrayLike) -> Floats:
        """Return the probability of a value up to `x`."""
        return special.ndtr(self.to_normal(x))

    def ppf(self, u: ArrayLike) -> Floats:
        """Return the quantiles at the probabilities `u`; 0 and 1 count as 2⁻⁵³ from the end."""
        u = np.asarray(u, dtype=np.float64)
        if (outside := (u < 0) | (u > 1)).any():
            raise ValueError(f"u must hold probabilities from 0 to 1; got {u[outside][0]:g}.")
        return self.from_normal(special.ndtri(np.where(u == 0, 2**-53, u - (u == 1) * 2**-53)))

    def _log_tail(self, x: Floats, upper: bool) -> Floats:
        """Return the log-probability below `x`, or above it."""
        z = self.to_normal(x)
        return special.log_ndtr(-z if upper else z)


class TailMargin(Margin):
    """A law that defines `_log_tail`, and takes each normal score from its smaller tail."""

    @any_shape
    def to_normal(self, x: Floats) -> Floats:
        z = special.ndtri_exp(np.minimum(self._log_tail(x, upper=False), 0))
        high = z > 2
        z[high] = -special.ndtri_exp(self._log_tail(x[high], upper=True))
        return z


@dataclass(frozen=True)
class Normal(Margin):
    """The normal law, by its mean and standard deviation."""

    family: ClassVar[str] = "normal"
    mean: float
    std: float

    def __post_init__(self) -> None:
        check_parameters(self)

    @classmethod
    def _fit(cls, x: Floats, weights: Floats) -> "Normal":
        return cls(*mean_and_std(x, weights))

    def logpdf(self, x: ArrayLike) -> Floats:
        return -(self.to_normal(x) ** 2) / 2 - LOG_SQRT_2PI - np.log(self.std)

    def to_normal(self, x: ArrayLike) -> Floats:
        return standardise(x, self.mean, self.std)

    def from_normal(self, z: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return np.clip(self.mean + self.std * np.asarray(z, dtype=float), -LARGEST, LARGEST)


@dataclass(frozen=True)
class Constant(Margin):
    """A column that never varies.

    Its normal score is always zero and every draw is `value`. For scoring it is a Cauchy law of
    scale `width`, so that another value counts against a row without drowning its other columns.
    """

    family: ClassVar[str] = "constant"
    value: float
    width: float

    def _check_state(self) -> None:
        check_positive(self, "width")

    def logpdf(self, x: ArrayLike) -> Floats:
        return -np.log1p(standardise(x, self.value, self.width) ** 2) - np.log(np.pi * self.width)

    def to_normal(self, x: ArrayLike) -> Floats:
        return np.where(np.isnan(x), np.nan, 0.0)[()]

    def from_normal(self, z: ArrayLike) -> Floats:
        return np.where(np.isnan(z), np.nan, self.value)[()]
