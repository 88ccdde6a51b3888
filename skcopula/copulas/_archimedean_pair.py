"""The bivariate copula of an Archimedean generator."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from skcopula._typing import Floats
from skcopula.copulas._generators import Frank, Generator, JoeFrank
from skcopula.copulas._logit import (
    MAX_LOGIT,
    inverse_log_softplus,
    log_add,
    log_chance,
    log_or_minus_inf,
    log_softplus,
    softplus,
)
from skcopula.copulas._newton import solve_rising

# The logits over which τ is integrated, and their spacing.
_TAU_GRID = np.linspace(-30, 30, 601, retstep=True)


@dataclass(frozen=True)
class ArchimedeanPair:
    """Density and conditional law of v given u; all probabilities are logits."""

    generator: Generator

    def logpdf(self, u: Floats, v: Floats) -> Floats:
        log_s, slope_u = self.generator.forward(u)
        log_t, slope_v = self.generator.forward(v)
        slope, hazard = self.generator.derivatives(log_add(log_s, log_t))
        return slope_u + slope_v - slope + hazard

    def h(self, u: Floats, v: Floats) -> Floats:
        log_s, log_t = self.generator.forward(u)[0], self.generator.forward(v)[0]
        log_rise = self._log_rise(log_t, log_s, *self.generator.derivatives(log_s))[0]
        return -inverse_log_softplus(log_rise)

    def h_inverse(self, u: Floats, p: Floats) -> Floats:
        log_s = self.generator.forward(u)[0]
        slope, hazard = self.generator.derivatives(log_s)
        target = log_softplus(-p)
        high = np.full_like(u, self.generator.forward(np.array([-MAX_LOGIT]))[0][0])
        # The hazard falls, so the rise is at most t times the hazard at s.
        low = np.minimum(target - hazard, high)
        log_t = solve_rising(self._log_rise, target, low, high, log_s, slope, hazard)
        return self.generator.inverse(log_t)

    @property
    def tau(self) -> float:
        # 1 − 4∫φ/|φ′| du. Over the logit, the trapezoid rule converges exponentially.
        logit, spacing = _TAU_GRID
        log_t, slope = self.generator.forward(logit)
        integrand = np.exp(log_t - slope - softplus(logit) - softplus(-logit))
        return float(1 - 4 * spacing * integrand.sum())

    def _log_rise(
        self, log_t: Floats, log_s: Floats, slope: Floats, hazard: Floats
    ) -> tuple[Floats, Floats]:
        """Return log(−log h) and the log of its slope in log t, from the slope and hazard at s.

        −log h is the rise of the slope from s to s + t, a difference that cancels as h nears one.
        It is also the integral of the falling hazard, whose two ends then pin it down.
        """
        end_slope, end_hazard = self.generator.derivatives(log_add(log_s, log_t))
        log_rise = log_or_minus_inf(np.maximum(end_slope - slope, 0))
        least = log_t + end_hazard
        log_rise = np.minimum(np.maximum(log_rise, least), log_t + hazard)
        return log_rise, least - log_rise


@dataclass(frozen=True)
class FrankPair(ArchimedeanPair):
    """Frank's copula, whose closed forms are several times as fast as its generator.

    With A = exp(θ(v − u) / 2)(1 − exp(−θv)) and B = exp(θ(u − v) / 2)(1 − exp(−θ(1 − v))), the
    density is θ(1 − exp(−θ)) / (A + B)², and the odds of h are A / B.
    """

    generator: Frank

    def logpdf(self, u: Floats, v: Floats) -> Floats:
        log_theta = np.log(self.generator.theta)
        return log_theta + log_chance(log_theta) - 2 * log_add(*self._log_a_and_b(u, v))

    def h(self, u: Floats, v: Floats) -> Floats:
        log_a, log_b = self._log_a_and_b(u, v)
        return log_a - log_b

    def h_inverse(self, u: Floats, p: Floats) -> Floats:
        theta = self.generator.theta
        shifted = p + theta * special.expit(u)
        log_total = log_chance(np.log(theta))
        log_theta_v = log_softplus(log_total - log_add(-shifted, -theta))
        log_theta_1mv = log_softplus(log_total + theta - softplus(shifted))
        return log_theta_v - log_theta_1mv

    def _log_a_and_b(self, u: Floats, v: Floats) -> tuple[Floats, Floats]:
        theta = self.generator.theta
        log_v = -softplus(-v)
        half_gap = theta / 2 * (np.exp(log_v) - special.expit(u))
        log_a = log_chance(np.log(theta) + log_v) + half_gap
        log_b = log_chance(np.log(theta) - softplus(v)) - half_gap
        return log_a, log_b


@dataclass(frozen=True)
class JoeFrankPair(ArchimedeanPair):
    """BB8, whose density in closed form takes a quarter of the logarithms that its generator does.

    With a(u) = (1 − δu)^θ, η = 1 − a(1) and w = 1 − (1 − a(u))(1 − a(v)) / η, the density is
    δ / η · w^(1/θ − 2) · (θ − 1 + w) · (a(u) a(v))^(1 − 1/θ).
    """

    generator: JoeFrank

    def logpdf(self, u: Floats, v: Floats) -> Floats:
        theta, delta = self.generator.theta, self.generator.delta
        log_a_1 = theta * np.log1p(-delta)
        log_eta = np.log(-np.expm1(log_a_1))
        # log a(u) − log a(1), which stays exact as u nears one.
        excess_u = theta * np.log1p(delta / (1 - delta) * special.expit(-u))
        excess_v = theta * np.log1p(delta / (1 - delta) * special.expit(-v))
        log_a_u, log_a_v = np.minimum(log_a_1 + excess_u, 0), log_a_1 + excess_v
        # ηw = (a(u) − a(1)) + a(v)(1 − a(u)), of which neither term is negative.
        first = log_a_u + log_or_minus_inf(-np.expm1(-excess_u))
        second = log_a_v + log_or_minus_inf(-np.expm1(log_a_u))
        log_w = log_add(first, second) - log_eta
        powers = (1 / theta - 2) * log_w + (1 - 1 / theta) * (log_a_u + log_a_v)
        return np.log(delta) - log_eta + powers + log_add(log_or_minus_inf(theta - 1), log_w)
