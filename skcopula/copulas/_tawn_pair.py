"""Tawn's (1988) asymmetric logistic copula.

With x = −log u and y = −log v, it is −log C = (1 − ψ₁)x + (1 − ψ₂)y + r, where r is the θ-norm
of a = ψ₁x and b = ψ₂y. The formulas use the derivatives of that sum:

    by x:     1 − ψ₁ + ψ₁p,    with p = (a / r)^(θ − 1)
    by y:     1 − ψ₂ + ψ₂q,    with q = (b / r)^(θ − 1)
    by both:  −ψ₁ψ₂(θ − 1)pq / r
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from skcopula._typing import Floats
from skcopula.copulas._logit import (
    inverse_log_softplus,
    log_add,
    log_chance,
    log_or_minus_inf,
    log_softplus,
    log_sum,
    softplus,
)
from skcopula.copulas._newton import solve_rising

# The values of θ·log(a / b) over which τ is integrated, and their spacing.
_TAU_GRID = np.linspace(-40, 40, 801, retstep=True)
_TINY = np.finfo(float).tiny
# Within these logits no term of the density overflows, and a power below the floor is negligible.
_PLAIN_LOGIT, _LOG_POWER_FLOOR = 100.0, -500.0


class _Derivatives(NamedTuple):
    """The logarithms of r, and of the sizes of the three derivatives."""

    log_r: Floats
    by_x: Floats
    by_y: Floats
    by_both: Floats


@dataclass(frozen=True)
class TawnPair:
    """Density and conditional law of v given u; all probabilities are logits.

    Both ψ are positive and θ is above one. For `logpdf`, each may be a column (k, 1).
    """

    psi_1: Any
    psi_2: Any
    theta: Any

    def logpdf(self, u: Floats, v: Floats) -> Floats:
        log_x, log_y = log_softplus(-u), log_softplus(-v)
        is_far_out = (np.abs(u) > _PLAIN_LOGIT).any() or (np.abs(v) > _PLAIN_LOGIT).any()
        if not is_far_out and np.all(self.psi_1 < 1) and np.all(self.psi_2 < 1):
            return self._plain_logpdf(log_x, log_y)
        log_r, by_x, by_y, by_both = self._derivatives(log_x, log_y)
        log_c_over_uv = self.psi_1 * np.exp(log_x) + self.psi_2 * np.exp(log_y) - np.exp(log_r)
        return log_c_over_uv + log_add(by_x + by_y, by_both)

    def h(self, u: Floats, v: Floats) -> Floats:
        return -inverse_log_softplus(self._log_minus_log_h(log_softplus(-v), log_softplus(-u))[0])

    def h_inverse(self, u: Floats, p: Floats) -> Floats:
        log_x, target = log_softplus(-u), log_softplus(-p)
        log_a = log_x + np.log(self.psi_1)
        # −log h lies between y − a and y + (θ − 1)b / a, which brackets y.
        low = target - softplus(np.log(self.theta - 1) + np.log(self.psi_2) - log_a)
        high = log_add(target, log_a)
        return -inverse_log_softplus(solve_rising(self._log_minus_log_h, target, low, high, log_x))

    @property
    def tau(self) -> float:
        # τ is ∫ t(1 − t) A″(t) / A(t) dt, for the Pickands function A. Over θ·log(a / b) the
        # integrand is smooth for any θ, and the trapezoid rule converges exponentially.
        logit, spacing = _TAU_GRID
        log_share_a, log_share_b = -softplus(-logit), -softplus(logit)
        # At r = 1, where a^θ and b^θ are these shares.
        a, b = np.exp(log_share_a / self.theta), np.exp(log_share_b / self.theta)
        both = self.psi_1 * self.psi_2
        exponent = both + (self.psi_2 - both) * a + (self.psi_1 - both) * b
        integrand = both * np.exp(log_share_a + log_share_b) / np.maximum(exponent, _TINY)
        return float((1 - 1 / self.theta) * spacing * integrand.sum())

    def _plain_logpdf(self, log_x: Floats, log_y: Floats) -> Floats:
        """The log-density with half the calls of `exp` and `log`, on which a fit spends its time.

        It needs both ψ below one, which keeps the derivatives away from zero.
        """
        x, y = np.exp(log_x), np.exp(log_y)
        a, b = self.psi_1 * x, self.psi_2 * y
        log_ratio = (log_x - log_y) + (np.log(self.psi_1) - np.log(self.psi_2))
        smaller = np.exp(np.maximum(-self.theta * np.abs(log_ratio), _LOG_POWER_FLOOR))
        # a^θ and b^θ, each over the larger of the two.
        power_a, power_b = np.maximum(smaller, log_ratio > 0), np.maximum(smaller, log_ratio <= 0)
        total = 1 + smaller
        r = np.maximum(a, b) * np.exp(np.log(total) / self.theta)
        by_x = 1 - self.psi_1 + r / total * power_a / x
        by_y = 1 - self.psi_2 + r / total * power_b / y
        by_both = (self.theta - 1) * smaller * r / (total**2 * (x * y))
        return a + b - r + np.log(by_x * by_y + by_both)

    def _derivatives(self, log_x: Floats, log_y: Floats) -> _Derivatives:
        log_psi_1, log_psi_2 = np.log(self.psi_1), np.log(self.psi_2)
        log_a, log_b = log_x + log_psi_1, log_y + log_psi_2
        log_r = log_add(self.theta * log_a, self.theta * log_b) / self.theta
        log_psi_p = log_psi_1 + (self.theta - 1) * (log_a - log_r)
        log_psi_q = log_psi_2 + (self.theta - 1) * (log_b - log_r)
        return _Derivatives(
            log_r,
            by_x=log_add(log_or_minus_inf(1 - self.psi_1), log_psi_p),
            by_y=log_add(log_or_minus_inf(1 - self.psi_2), log_psi_q),
            by_both=log_psi_p + log_psi_q + np.log(self.theta - 1) - log_r,
        )

    def _log_minus_log_h(self, log_y: Floats, log_x: Floats) -> tuple[Floats, Floats]:
        """Return log(−log h), and the logarithm of its slope in log y.

        −log h = (1 − ψ₂)y + (r − a) − log(1 − ψ₁(1 − p)). No term is negative, so none cancels.
        """
        _, by_x, by_y, by_both = self._derivatives(log_x, log_y)
        log_a, log_b = log_x + np.log(self.psi_1), log_y + np.log(self.psi_2)
        # The growth is log(r / a). It is taken apart from r, which rounds to a when b is small.
        log_growth = log_softplus(self.theta * (log_b - log_a)) - np.log(self.theta)
        log_1mp = log_chance(log_growth + np.log(self.theta - 1))
        terms = [
            log_or_minus_inf(1 - self.psi_2) + log_y,
            log_a + inverse_log_softplus(log_growth),
            log_softplus(np.log(self.psi_1) + log_1mp - by_x),
        ]
        value = log_sum(np.array(terms))
        return value, log_add(by_y, by_both - by_x) + log_y - value
