"""The bivariate copula of an Archimedean generator."""

from dataclasses import dataclass

import numpy as np

from skcopula._typing import Floats, Ints
from skcopula.copulas._generators import Generator
from skcopula.copulas._logit import (
    MAX_LOGIT,
    inverse_log_softplus,
    log_add,
    log_or_minus_inf,
    log_softplus,
    softplus,
)

_MAX_NEWTON_STEPS = 100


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
        log_rise = self._log_rise(log_s, log_t, *self.generator.derivatives(log_s))[0]
        return -inverse_log_softplus(log_rise)

    def h_inverse(self, u: Floats, p: Floats) -> Floats:
        """Solve for log φ(v) by Newton's method, bisecting where it strays or circles."""
        log_s = self.generator.forward(u)[0]
        slope, hazard = self.generator.derivatives(log_s)
        target, last_miss = log_softplus(-p), np.full_like(u, np.inf)
        high = np.full_like(u, self.generator.forward(np.array([-MAX_LOGIT]))[0][0])
        low = log_t = np.minimum(target - hazard, high)
        solution = np.empty_like(u)
        rows: Ints = np.arange(len(u))
        for _ in range(_MAX_NEWTON_STEPS):
            log_rise, end_hazard = self._log_rise(log_s, log_t, slope, hazard)
            miss = target - log_rise
            low, high = np.where(miss > 0, log_t, low), np.where(miss > 0, high, log_t)
            log_t = log_t + miss * np.exp(np.minimum(log_rise - log_t - end_hazard, 50))
            solution[rows] = np.clip(log_t, low, high)
            # That step squared a miss of 1e-6. NaN fails both tests, and so passes through.
            unsolved = np.flatnonzero((np.abs(miss) > 1e-6) & (high - low > 1e-9))
            if not len(unsolved):
                break
            is_sound = (low < log_t) & (log_t < high) & (miss / last_miss > -0.5)
            log_t = np.where(is_sound, log_t, (low + high) / 2)
            rows = rows[unsolved]
            log_s, log_t, slope, hazard, target, last_miss, low, high = (
                array[unsolved] for array in (log_s, log_t, slope, hazard, target, miss, low, high)
            )
        return self.generator.inverse(solution)

    @property
    def tau(self) -> float:
        # 1 − 4∫φ/|φ′| du. Over the logit, the trapezoid rule converges exponentially.
        logit, spacing = np.linspace(-30, 30, 601, retstep=True)
        log_t, slope = self.generator.forward(logit)
        integrand = np.exp(log_t - slope - softplus(logit) - softplus(-logit))
        return float(1 - 4 * spacing * integrand.sum())

    def _log_rise(
        self, log_s: Floats, log_t: Floats, slope: Floats, hazard: Floats
    ) -> tuple[Floats, Floats]:
        """log(−log h), and the hazard at s + t, from the slope and hazard at s.

        −log h is the rise of the slope from s to s + t, a difference that cancels as h nears one.
        It is also the integral of the falling hazard, whose two ends then pin it down.
        """
        end_slope, end_hazard = self.generator.derivatives(log_add(log_s, log_t))
        log_rise = log_or_minus_inf(np.maximum(end_slope - slope, 0))
        return np.minimum(np.maximum(log_rise, log_t + end_hazard), log_t + hazard), end_hazard
