"""Classical laws, their maximum-likelihood fits, and the choice among them by AIC."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from skcopula._typing import Floats
from skcopula._validation import check_choice
from skcopula.margins._base import (
    FARTHEST,
    LARGEST,
    LOG_SQRT_2PI,
    Margin,
    Normal,
    TailMargin,
    any_shape,
    check_parameters,
    mean_and_std,
    standardise,
)

# A value that a law rules out is treated as this rare.
_LOG_OUTSIDE = float(np.log(1e-8))
_SMALLEST = 1e-300
# A standardised value stops here, so that its square stays finite.
_LARGEST_RATIO = 1e100
_DF_BOUNDS = (1.0, 200.0)
# The likelihood of tied values grows without end as the scale shrinks, hence this floor.
_SMALLEST_T_SCALE = 0.05
_T_START = (0.4, 0.0, 0.2)  # 1 / df, the centre and the log of the scale, on standardised values
# On a log scale, a search starts this far below a bound, and ends this far above a first guess.
_BRACKET_MARGIN, _WIDEST_LOG_FACTOR = 0.1, 40
# Beyond a gamma shape of 1e8 the log-density is lost to cancellation, and the law is normal anyway.
_SMALLEST_LOG_GAP = 5e-9
# Above this gamma shape, the closed-form approximation needs no Newton step.
_LARGE_SHAPE = 1e4
# A normal law that is cut this many standard deviations above its mean is all but exponential.
_FARTHEST_CUT = 30.0
# Over an interval this narrow, a probability is the density at its middle times its width.
_NARROW = 1e-6


def _smaller_tail(z: Floats) -> Floats:
    return np.maximum(special.ndtr(-np.abs(z)), _SMALLEST)


class _Positive(TailMargin):
    """A law on the positive numbers, written for r = x / scale.

    Below its support the density is a hundred-millionth of a normal law's of like centre and
    spread: strong evidence, but finite and free of units.
    """

    _allows_zero: ClassVar[bool] = False
    scale: float
    # No parameter of the law, but kept with it so that a saved model's results cannot change.
    _log_outside: float

    def __post_init__(self) -> None:
        check_parameters(self)
        object.__setattr__(self, "_log_outside", _LOG_OUTSIDE)

    @abstractmethod
    def _unit_logpdf(self, r: Floats) -> Floats: ...

    @abstractmethod
    def _unit_log_tail(self, r: Floats, upper: bool) -> Floats: ...

    @abstractmethod
    def _unit_quantile(self, z: Floats) -> Floats: ...

    def _ratio(self, x: Floats) -> Floats:
        return np.maximum(standardise(x, 0.0, self.scale, _LARGEST_RATIO), _SMALLEST)

    @any_shape
    def logpdf(self, x: Floats) -> Floats:
        density = np.maximum(self._unit_logpdf(self._ratio(x)), -(FARTHEST**2)) - np.log(self.scale)
        outside = x < 0 if self._allows_zero else x <= 0
        if outside.any():
            low, median, high = self.from_normal([-1.0, 0.0, 1.0])
            like = Normal(median, max((high - low) / 2, _SMALLEST))
            density[outside] = self._log_outside + like.logpdf(x[outside])
        return density

    def _log_tail(self, x: Floats, upper: bool) -> Floats:
        inside = np.maximum(self._unit_log_tail(self._ratio(x), upper), -(FARTHEST**2))
        return np.where(x <= 0, 0.0 if upper else self._log_outside, inside)

    @any_shape
    def from_normal(self, z: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.clip(self.scale * self._unit_quantile(z), 0, LARGEST)


@dataclass(frozen=True)
class Exponential(_Positive):
    """The exponential law with mean `scale`."""

    family: ClassVar[str] = "exponential"
    _allows_zero: ClassVar[bool] = True
    scale: float

    @classmethod
    def _fit(cls, x: Floats, weights: Floats) -> "Exponential":
        return cls(mean_and_std(x, weights)[0])

    def _unit_logpdf(self, r: Floats) -> Floats:
        return -r

    def _unit_log_tail(self, r: Floats, upper: bool) -> Floats:
        return -r if upper else np.log(-np.expm1(-r))

    def _unit_quantile(self, z: Floats) -> Floats:
        return -special.log_ndtr(-z)


@dataclass(frozen=True)
class LogNormal(_Positive):
    """The law whose logarithm is normal, with mean log(`scale`) and standard deviation `shape`."""

    family: ClassVar[str] = "lognormal"
    shape: float
    scale: float

    @classmethod
    def _fit(cls, x: Floats, weights: Floats) -> "LogNormal":
        mean, std = mean_and_std(np.log(x) - np.log(x.max()), weights)
        return cls(std, float(np.exp(mean + np.log(x.max()))))

    def _unit_logpdf(self, r: Floats) -> Floats:
        log_r = np.log(r)
        return Normal(0.0, self.shape).logpdf(log_r) - log_r

    def _unit_log_tail(self, r: Floats, upper: bool) -> Floats:
        return Normal(0.0, self.shape)._log_tail(np.log(r), upper)

    def _unit_quantile(self, z: Floats) -> Floats:
        return np.exp(self.shape * z)


def gamma_shape(log_gap: float) -> float:
    """Return the likeliest shape, given the log of the mean less the mean of the logs."""
    gap = max(log_gap, _SMALLEST_LOG_GAP)
    shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    for _ in range(3 if shape < _LARGE_SHAPE else 0):  # Minka's generalised Newton steps
        excess = np.log(shape) - special.digamma(shape) - gap
        shape = 1 / (1 / shape + excess / (shape - shape**2 * special.zeta(2, shape)))
    return float(shape)


@dataclass(frozen=True)
class Gamma(_Positive):
    """The gamma law, with mean `shape` × `scale`."""

    family: ClassVar[str] = "gamma"
    shape: float
    scale: float

    @classmethod
    def _fit(cls, x: Floats, weights: Floats) -> "Gamma":
        mean = mean_and_std(x, weights)[0]
        shape = gamma_shape(np.average(np.log(mean) - np.log(x), weights=weights))
        return cls(shape, mean / shape)

    def _unit_logpdf(self, r: Floats) -> Floats:
        return (self.shape - 1) * np.log(r) - r - special.gammaln(self.shape)

    def _unit_log_tail(self, r: Floats, upper: bool) -> Floats:
        a = self.shape
        tail = special.gammaincc(a, r) if upper else special.gammainc(a, r)
        log_tail = np.log(np.maximum(tail, _SMALLEST))
        # Where the tail underflows, a few terms of its continued fraction are exact.
        far = r[tail < _SMALLEST]
        fraction = np.zeros_like(far)
        for k in range(6, 0, -1):
            if upper:
                fraction = k * (a - k) / (far + 2 * k + 1 - a + fraction)
            else:
                fraction = k * far / (a + k - far + fraction)
        divisor = (far + 1 - a if upper else a - far) + fraction
        log_tail[tail < _SMALLEST] = self._unit_logpdf(far) + np.log(far) - np.log(divisor)
        return log_tail

    def _unit_quantile(self, z: Floats) -> Floats:
        ratio = _smaller_tail(z)
        ratio[z > 0] = special.gammainccinv(self.shape, ratio[z > 0])
        ratio[z <= 0] = special.gammaincinv(self.shape, ratio[z <= 0])
        return ratio


@dataclass(frozen=True)
class Weibull(_Positive):
    """The law under which (x / `scale`) to the power `shape` is standard exponential."""

    family: ClassVar[str] = "weibull"
    shape: float
    scale: float

    @classmethod
    def _fit(cls, x: Floats, weights: Floats) -> "Weibull":
        logs = np.log(x) - np.log(x.max())
        mean, std = mean_and_std(logs, weights)

        def slope(log_shape: float) -> float:
            tilted = weights * np.exp(np.exp(log_shape) * logs)
            return tilted @ logs / tilted.sum() - mean - np.exp(-log_shape)

        # The tilted mean lies between `mean` and zero, which brackets the root from below.
        low = -np.log(-mean) - _BRACKET_MARGIN
        high = max(low, -np.log(std)) + _WIDEST_LOG_FACTOR
        shape = np.exp(optimize.brentq(slope, low, high, xtol=1e-10))
        log_scale = np.log(np.average(np.exp(shape * logs), weights=weights)) / shape
        return cls(float(shape), float(np.exp(log_scale + np.log(x.max()))))

    def _log_hazard(self, r: Floats) -> Floats:
        return np.minimum(self.shape * np.log(r), 2 * np.log(FARTHEST))

    def _unit_logpdf(self, r: Floats) -> Floats:
        log_hazard = self._log_hazard(r)
        return np.log(self.shape) - np.log(r) + log_hazard - np.exp(log_hazard)

    def _unit_log_tail(self, r: Floats, upper: bool) -> Floats:
        log_hazard = self._log_hazard(r)
        hazard = np.exp(log_hazard)
        return -hazard if upper else log_hazard + np.log(special.exprel(-hazard))

    def _unit_quantile(self, z: Floats) -> Floats:
        return (-special.log_ndtr(-z)) ** (1 / self.shape)


@dataclass(frozen=True)
class TruncatedNormal(_Positive):
    """The normal law of mean `loc` and standard deviation `scale`, given that it is positive."""

    family: ClassVar[str] = "truncated_normal"
    _allows_zero: ClassVar[bool] = True
    loc: float
    scale: float

    @classmethod
    def _fit(cls, x: Floats, weights: Floats) -> "TruncatedNormal":
        """Match the mean and variance, as maximum likelihood does in an exponential family."""
        mean, std = mean_and_std(x, weights)

        def hazard(cut: float) -> float:
            return np.sqrt(2 / np.pi) / special.erfcx(cut / np.sqrt(2))

        def excess_spread(cut: float) -> float:
            above = hazard(cut) - cut
            return np.sqrt(1 - hazard(cut) * above) / above - std / mean

        # With a spread of its mean or more, the best fit recedes toward the exponential law.
        cut = _FARTHEST_CUT
        if excess_spread(cut) > 0:
            cut = optimize.brentq(excess_spread, -2 * mean / std, cut, xtol=1e-12)
        scale = float(mean / (hazard(cut) - cut))
        return cls(-cut * scale, scale)

    @property
    def _cut(self) -> float:
        return -self.loc / self.scale

    def _unit_logpdf(self, r: Floats) -> Floats:
        return -((r + self._cut) ** 2) / 2 - LOG_SQRT_2PI - special.log_ndtr(-self._cut)

    def _unit_log_tail(self, r: Floats, upper: bool) -> Floats:
        cut, log_kept = self._cut, special.log_ndtr(-self._cut)
        if upper:
            return special.log_ndtr(-cut - r) - log_kept
        # Take the difference of the two probabilities on the side where they are small.
        near, far = (-cut, -cut - r) if cut > 0 else (cut + r, cut)
        share = -np.expm1(special.log_ndtr(far) - special.log_ndtr(near))
        difference = special.log_ndtr(near) + np.log(np.maximum(share, _SMALLEST)) - log_kept
        return np.where(r < _NARROW, self._unit_logpdf(r / 2) + np.log(r), difference)

    def _unit_quantile(self, z: Floats) -> Floats:
        log_above = special.log_ndtr(-z) + special.log_ndtr(-self._cut)
        return -special.ndtri_exp(log_above) - self._cut


@dataclass(frozen=True)
class Student(TailMargin):
    """Student's t law with `df` degrees of freedom, shifted by `loc` and stretched by `scale`."""

    family: ClassVar[str] = "student"
    df: float
    loc: float
    scale: float

    def __post_init__(self) -> None:
        check_parameters(self)

    @classmethod
    def _fit(cls, x: Floats, weights: Floats) -> "Student":
        centre = np.quantile(x, 0.5, weights=weights, method="inverted_cdf")
        off = x != centre
        unit = np.quantile(
            np.abs(x - centre)[off], 0.5, weights=weights[off], method="inverted_cdf"
        )
        y, shares = standardise(x, centre, unit), weights / weights.sum()

        def loss(point: Floats) -> tuple[float, Floats]:
            df, loc, scale = 1 / point[0], point[1], np.exp(point[2])
            t = (y - loc) / scale
            mean_log = shares @ np.log1p(t * t / df)
            pull = shares * t * (df + 1) / (df + t * t)
            digammas = special.digamma((df + 1) / 2) - special.digamma(df / 2)
            by_df = (digammas - mean_log + (pull @ t - 1) / df) / 2
            value = point[2] + (df + 1) / 2 * mean_log - cls._log_peak(df)
            return value, np.array([by_df * df**2, -pull.sum() / scale, 1 - pull @ t])

        log_scales = (np.log(_SMALLEST_T_SCALE), _WIDEST_LOG_FACTOR)
        bounds = [(1 / _DF_BOUNDS[1], 1 / _DF_BOUNDS[0]), (None, None), log_scales]
        options = {"ftol": 1e-12, "gtol": 1e-7}
        best = optimize.minimize(loss, _T_START, jac=True, bounds=bounds, options=options).x
        return cls(
            float(1 / best[0]), float(centre + unit * best[1]), float(unit * np.exp(best[2]))
        )

    @staticmethod
    def _log_peak(df: float) -> float:
        return -special.betaln(df / 2, 0.5) - np.log(df) / 2

    def _unit_logpdf(self, t: Floats) -> Floats:
        return self._log_peak(self.df) - (self.df + 1) / 2 * np.log1p(t * t / self.df)

    def logpdf(self, x: ArrayLike) -> Floats:
        return self._unit_logpdf(standardise(x, self.loc, self.scale, _LARGEST_RATIO)) - np.log(
            self.scale
        )

    def _log_tail(self, x: Floats, upper: bool) -> Floats:
        df, t = (
            self.df,
            standardise(x, self.loc, -self.scale if upper else self.scale, _LARGEST_RATIO),
        )
        tail = special.stdtr(df, t)
        log_tail = np.log(np.maximum(tail, _SMALLEST))
        far = t[tail < _SMALLEST]
        series = special.hyp2f1((df + 1) / 2, 1, df / 2 + 1, df / (df + far**2))
        log_tail[tail < _SMALLEST] = self._unit_logpdf(far) + np.log(-far / df * series)
        return log_tail

    def from_normal(self, z: ArrayLike) -> Floats:
        z = np.asarray(z, dtype=np.float64)
        both_tails, half = 2 * _smaller_tail(z), self.df / 2
        # t²/(df + t²) and its complement are each exact where the other rounds to one.
        outer = np.maximum(special.betaincinv(half, 0.5, both_tails), _SMALLEST)
        t = np.sign(z) * np.sqrt(self.df * special.betainccinv(0.5, half, both_tails) / outer)
        return Normal(self.loc, self.scale).from_normal(t)


FAMILIES: dict[str, Any] = {
    law.family: law
    for law in (Normal, Exponential, LogNormal, Gamma, Weibull, TruncatedNormal, Student)
}


def check_families(families: str | Iterable[str] | None) -> list[str]:
    """Return the names of the candidate laws."""
    if families is None:
        return list(FAMILIES)
    names = [families] if isinstance(families, str) or not np.iterable(families) else list(families)
    if not names:
        raise ValueError(f"families must name at least one of {', '.join(FAMILIES)}.")
    for name in names:
        check_choice("families", name, FAMILIES)
    return names


def supports(family: str, smallest: float) -> bool:
    """Tell whether a family can hold a sample whose least value is `smallest`."""
    law = FAMILIES[family]
    return not issubclass(law, _Positive) or smallest > 0 or (smallest == 0 and law._allows_zero)


def fit_parametric(x: Floats, weights: Floats, families: list[str]) -> Margin:
    """Return the law of least AIC among those whose support holds the values."""
    candidates = [FAMILIES[name]._fit(x, weights) for name in families if supports(name, x.min())]
    if not candidates:
        raise ValueError(
            f"The families {families} need positive values, but one is {x.min():g}. "
            "Add 'normal' or 'student' to families."
        )
    if len(candidates) == 1:
        return candidates[0]
    aic = np.array([2 * len(fields(law)) - 2 * weights @ law.logpdf(x) for law in candidates])
    # Far from zero, a truncated normal is the normal: rounding must not choose between them.
    return candidates[np.argmax(aic <= aic.min() + 1e-9 * weights.sum())]
