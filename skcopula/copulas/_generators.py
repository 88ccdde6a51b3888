"""Archimedean generators in log space, shared by the pair copulas and those of any dimension.

A copula is C(u) = ψ(Σ φ(uᵢ)), with ψ the inverse of φ. Throughout, u is held as its logit and
t = φ(u) as its logarithm. "Slope" is log |φ′(u)| = −log |ψ′(t)|, and "hazard" is log(ψ″/|ψ′|).

A parameter is a number, or a column (k, 1) that broadcasts against the rows, which lets a fit
try k values in one pass.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from skcopula._typing import Floats, Ints
from skcopula.copulas._logit import (
    LINEAR,
    inverse_log_softplus,
    log_add,
    log_chance,
    log_or_minus_inf,
    log_softplus,
    log_sum,
    rate_and_log_chance,
    softplus,
    softplus_and_log,
)

# Past exp(37), a double no longer tells one whole number from the next.
_LOG_LARGEST_COUNT = 37.0
# Above this logit, θ(1 − u) / (1 − δ) is rounding error beside one, for every θ and δ < 1.
_LINEAR_FOR_ANY_DELTA = 90.0


class DerivativeRatio(NamedTuple):
    """ψ⁽ᵈ⁾(t) / ψ′(t), as a polynomial in some x(t), over the power d − 1 of some divisor(t)."""

    log_coefficients: Floats  # (power, θ, d − 1)
    variables: Callable[[Any], tuple[Any, Any]]  # from log t to the logarithms of x and the divisor

    def __call__(self, log_t: Floats, order: Ints) -> Floats:
        """Return the ratio's logarithm, from log t and the order d of each row."""
        log_x, log_divisor = self.variables(log_t)
        powers = np.arange(len(self.log_coefficients))[:, None, None]
        terms = self.log_coefficients.take(order - 1, axis=2) + powers * log_x
        return log_sum(terms) - (order - 1) * log_divisor


class Generator(Protocol):
    def forward(self, logit: Floats) -> tuple[Floats, Floats]:
        """Return log t and the slope at u."""

    def derivatives(self, log_t: Floats) -> tuple[Floats, Floats]:
        """Return the slope and the hazard at t."""

    def inverse(self, log_t: Floats) -> Floats:
        """Return the logit of ψ(t)."""


class FrailtyGenerator(Generator, Protocol):
    """A generator whose ψ is the Laplace transform of a frailty, so valid in any dimension."""

    def derivative_ratio(self, max_order: int) -> DerivativeRatio: ...

    def sample_log_frailty(self, n_samples: int, rng: np.random.Generator) -> Floats: ...


class Independence:
    """φ(u) = −log u."""

    def forward(self, logit: Floats) -> tuple[Floats, Floats]:
        t, log_t = softplus_and_log(-logit)
        return log_t, t

    def derivatives(self, log_t: Floats) -> tuple[Floats, Floats]:
        return np.exp(log_t), np.zeros(())

    def inverse(self, log_t: Floats) -> Floats:
        return -inverse_log_softplus(log_t)


@dataclass(frozen=True)
class Clayton:
    """φ = exp(θy) − 1 of an inner generator y: u^−θ − 1 by default, and BB7 around Joe."""

    theta: Any
    inner: Generator = Independence()  # noqa: RUF009 (it has no state)

    def forward(self, logit: Floats) -> tuple[Floats, Floats]:
        log_y, slope = self.inner.forward(logit)
        theta_y, log_share = rate_and_log_chance(log_y + np.log(self.theta))
        return theta_y + log_share, slope + np.log(self.theta) + theta_y

    def derivatives(self, log_t: Floats) -> tuple[Floats, Floats]:
        log_1pt, log_theta_y = softplus_and_log(log_t)
        slope, hazard = self.inner.derivatives(log_theta_y - np.log(self.theta))
        return slope + np.log(self.theta) + log_1pt, softplus(hazard - np.log(self.theta)) - log_1pt

    def inverse(self, log_t: Floats) -> Floats:
        return self.inner.inverse(log_softplus(log_t) - np.log(self.theta))

    def derivative_ratio(self, max_order: int) -> DerivativeRatio:
        # The ratio is Π (1/θ + j) / (1 + t) over 0 < j < d.
        log_products = _log_polynomials(self.theta, max_order, lambda d, j: (1 / self.theta + d, 0))
        return DerivativeRatio(log_products[:1], lambda log_t: (0.0, softplus(log_t)))

    def sample_log_frailty(self, n_samples: int, rng: np.random.Generator) -> Floats:
        return _sample_log_gamma(1 / self.theta, n_samples, rng)


@dataclass(frozen=True)
class Gumbel:
    """φ = y^θ of an inner generator y: (−log u)^θ by default, BB1 around Clayton, BB6 on Joe."""

    theta: Any
    inner: Generator = Independence()  # noqa: RUF009 (it has no state)

    def forward(self, logit: Floats) -> tuple[Floats, Floats]:
        log_y, slope = self.inner.forward(logit)
        return self.theta * log_y, slope + np.log(self.theta) + (self.theta - 1) * log_y

    def derivatives(self, log_t: Floats) -> tuple[Floats, Floats]:
        log_y = log_t / self.theta
        slope, hazard = self.inner.derivatives(log_y)
        log_dt_dy = np.log(self.theta) + (self.theta - 1) * log_y
        bend = log_or_minus_inf((self.theta - 1) / self.theta) - log_t
        return slope + log_dt_dy, log_add(hazard - log_dt_dy, bend)

    def inverse(self, log_t: Floats) -> Floats:
        return self.inner.inverse(log_t / self.theta)

    def derivative_ratio(self, max_order: int) -> DerivativeRatio:
        # The ratio is t^(1−d) times a polynomial in t^α.
        alpha = 1 / self.theta
        table = _log_polynomials(self.theta, max_order, lambda d, j: (d - alpha * (j + 1), alpha))
        return DerivativeRatio(table, lambda log_t: (alpha * log_t, log_t))

    def sample_log_frailty(self, n_samples: int, rng: np.random.Generator) -> Floats:
        # Kanter's representation of the positive stable law.
        alpha = 1 / self.theta
        angle = np.pi * (1 - rng.random(n_samples))
        log_ratio = np.log(np.sin((1 - alpha) * angle)) - _sample_log_gamma(1, n_samples, rng)
        log_sines = np.log(np.sin(alpha * angle)) - self.theta * np.log(np.sin(angle))
        return log_sines + (self.theta - 1) * log_ratio


@dataclass(frozen=True)
class Joe:
    """φ(u) = −log q, where q = 1 − (1 − u)^θ."""

    theta: Any

    def forward(self, logit: Floats) -> tuple[Floats, Floats]:
        # Below the floor, t is a constant minus the logit.
        floored = np.maximum(logit, LINEAR)
        rate = softplus(floored)  # −log(1 − u)
        # t = log(1 + 1 / odds(q)). Past the cap, log t is minus the exponent.
        exponent = self.theta * rate
        capped = np.minimum(exponent, -LINEAR)
        t = np.log1p(1 / np.expm1(capped)) + (floored - logit)
        return np.log(t) - (exponent - capped), np.log(self.theta) + rate - exponent + t

    def derivatives(self, log_t: Floats) -> tuple[Floats, Floats]:
        t, log_1mq = rate_and_log_chance(log_t)
        power = (self.theta - 1) / self.theta
        slope = np.log(self.theta) + power * log_1mq + t
        return slope, softplus(log_or_minus_inf(power) - t - log_1mq)

    def inverse(self, log_t: Floats) -> Floats:
        logit_q = -inverse_log_softplus(log_t)
        return inverse_log_softplus(log_softplus(logit_q) - np.log(self.theta))

    def derivative_ratio(self, max_order: int) -> DerivativeRatio:
        # The ratio is a polynomial in the odds of q.
        table = _log_polynomials(self.theta, max_order, lambda d, j: (j + 1, j - 1 / self.theta))
        return DerivativeRatio(table, lambda log_t: (-inverse_log_softplus(log_t), 0.0))

    def sample_log_frailty(self, n_samples: int, rng: np.random.Generator) -> Floats:
        # Sibuya's law is geometric with a Beta(α, 1 − α) chance of success.
        alpha = 1 / self.theta
        wins, losses = (_sample_log_gamma(shape, n_samples, rng) for shape in (alpha, 1 - alpha))
        return _sample_log_geometric(wins - losses, rng)


@dataclass(frozen=True)
class Frank:
    """φ(u) = −log(q(u) / q(1)), where q(u) = 1 − exp(−θu) and θ > 0."""

    theta: Any

    def forward(self, logit: Floats) -> tuple[Floats, Floats]:
        log_theta = np.log(self.theta)
        logit_q = inverse_log_softplus(log_theta - softplus(-logit))
        log_remainder = log_theta - softplus(logit)
        return log_softplus(log_chance(log_remainder) - logit_q), log_theta - logit_q

    def derivatives(self, log_t: Floats) -> tuple[Floats, Floats]:
        logit_q = self._logit_q(log_t)
        return np.log(self.theta) - logit_q, softplus(logit_q)

    def inverse(self, log_t: Floats) -> Floats:
        return log_softplus(self._logit_q(log_t)) - _log_remainder(log_t, np.log(self.theta))

    def derivative_ratio(self, max_order: int) -> DerivativeRatio:
        # The ratio is a polynomial in the odds of q, as in the polylogarithm.
        table = _log_polynomials(self.theta, max_order, lambda d, j: (j + 1, j))
        return DerivativeRatio(table, lambda log_t: (self._logit_q(log_t), 0.0))

    def sample_log_frailty(self, n_samples: int, rng: np.random.Generator) -> Floats:
        # The logarithmic law is geometric with a chance of success of exp(−θU).
        log_rate = np.log(self.theta * (1 - rng.random(n_samples)))
        return _sample_log_geometric(-inverse_log_softplus(log_rate), rng)

    def _logit_q(self, log_t: Floats) -> Floats:
        return -inverse_log_softplus(_unscale(log_t, np.log(self.theta)))


@dataclass(frozen=True)
class JoeFrank:
    """BB8: φ(u) = −log(q(u) / q(1)), where q(u) = 1 − (1 − δu)^θ and δ < 1."""

    theta: Any
    delta: Any

    def forward(self, logit: Floats) -> tuple[Floats, Floats]:
        theta, delta = self.theta, self.delta
        # Far below zero, t is a constant minus the logit; far above, log t is.
        clipped = np.clip(logit, LINEAR, _LINEAR_FOR_ANY_DELTA)
        below, above = np.maximum(clipped - logit, 0), np.maximum(logit - clipped, 0)
        odds = np.exp(clipped)
        rate = np.log1p(delta / (1 - delta + 1 / odds))  # −log(1 − δu)
        remainder = theta * np.log1p(delta / (1 - delta) / (1 + odds))
        # t = log(1 + (1 − exp(−remainder)) / odds(q)). Past the cap, those odds are exponential.
        exponent = theta * rate
        capped = np.minimum(exponent, -LINEAR)
        odds_q, beyond_cap = np.expm1(capped), exponent - capped
        t = np.log1p(-np.expm1(-remainder) / odds_q) + below
        logit_q = np.log(odds_q) + beyond_cap - below
        return np.log(t) - beyond_cap - above, np.log(theta * delta) + rate - logit_q

    def derivatives(self, log_t: Floats) -> tuple[Floats, Floats]:
        slope, hazard = Joe(self.theta).derivatives(_unscale(log_t, self._log_total))
        return slope + np.log(self.delta), hazard

    def inverse(self, log_t: Floats) -> Floats:
        log_delta_u = -softplus(-Joe(self.theta).inverse(_unscale(log_t, self._log_total)))
        log_remainder = _log_remainder(log_t, self._log_total) - np.log(self.theta)
        return log_delta_u - np.log1p(-self.delta) - inverse_log_softplus(log_remainder)

    @property
    def _log_total(self) -> Floats:
        return np.log(self.theta) + np.log(-np.log1p(-self.delta))


# Frank and BB8 both have q = 1 − exp(−a(u)). Near u = 1 the quotient q(u) / q(1) rounds to one,
# so they are written with the "total" a(1) and the "remainder" a(1) − a(u):
# q(1) / q(u) = 1 + (1 − exp(−remainder)) / odds(q).


def _log_remainder(log_t: Floats, log_total: Floats) -> Floats:
    """The log-remainder at t, from exp(remainder) = 1 + (exp(total) − 1)(1 − exp(−t))."""
    return log_softplus(inverse_log_softplus(log_total) + log_chance(log_t))


def _unscale(log_t: Floats, log_total: Floats) -> Floats:
    """log(−log q(u)), which is log(t − log q(1))."""
    return log_add(log_t, log_softplus(-inverse_log_softplus(log_total)))


def _log_polynomials(
    theta: Floats, max_order: int, factors: Callable[[int, Floats], tuple[Any, Any]]
) -> Floats:
    """Log-coefficients (power j, θ, order d − 1) of b[d+1, j] = p·b[d, j] + q·b[d, j−1].

    `factors(d, j)` gives p and q. They are positive, so that nothing cancels, whereas the
    closed forms in Stirling numbers alternate in sign and are useless by 64 dimensions.
    """
    table = np.full((max_order, len(theta), max_order), -np.inf)
    table[0, :, 0] = 0
    powers = np.arange(max_order, dtype=np.float64)[:, None, None]
    for d in range(1, max_order):
        previous = table[:d, :, d - 1 : d]
        keep, lift = factors(d, powers[:d])[0], factors(d, powers[1 : d + 1])[1]
        table[:d, :, d : d + 1] = previous + log_or_minus_inf(keep)
        raised = table[1 : d + 1, :, d : d + 1]
        np.logaddexp(raised, previous + log_or_minus_inf(lift), out=raised)
    return table


def _sample_log_gamma(shape: float, n_samples: int, rng: np.random.Generator) -> Floats:
    """Draw log Gamma(shape), though for a small shape the draw itself would underflow."""
    return np.log(rng.gamma(shape + 1, size=n_samples)) - rng.exponential(size=n_samples) / shape


def _sample_log_geometric(logit_success: Floats, rng: np.random.Generator) -> Floats:
    """Draw the logarithm of the number of trials up to the first success."""
    log_trials = _sample_log_gamma(1, len(logit_success), rng) - log_softplus(logit_success)
    countable = np.minimum(log_trials, _LOG_LARGEST_COUNT)
    return np.log1p(np.floor(np.exp(countable))) + (log_trials - countable)
