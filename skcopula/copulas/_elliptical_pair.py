"""The bivariate Gaussian and Student's t copulas."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skcopula._typing import Floats
from skcopula.copulas._elliptical import log_kernel, normal_to_t, t_to_normal
from skcopula.copulas._logit import from_normal, to_normal


@dataclass(frozen=True)
class EllipticalPair:
    """Density and conditional law of v given u; all probabilities are logits.

    On the t scale, y given x is ρx plus a scaled t variate with one more degree of freedom.
    """

    rho: Any
    df: float = np.inf

    def logpdf(self, u: Floats, v: Floats) -> Floats:
        return self.logpdf_from_latent(self._latent(u), self._latent(v))

    def logpdf_from_latent(self, x: Floats, y: Floats) -> Floats:
        scale = self._scale(x)
        conditional = log_kernel(((y - self.rho * x) / scale) ** 2, 1, self.df + 1)
        return conditional - np.log(scale) - log_kernel(y**2, 1, self.df)

    def h(self, u: Floats, v: Floats) -> Floats:
        x, y = self._latent(u), self._latent(v)
        return from_normal(t_to_normal((y - self.rho * x) / self._scale(x), self.df + 1))

    def h_inverse(self, u: Floats, p: Floats) -> Floats:
        x = self._latent(u)
        y = self.rho * x + self._scale(x) * normal_to_t(to_normal(p), self.df + 1)
        return from_normal(t_to_normal(y, self.df))

    @property
    def tau(self) -> float:
        return float(2 / np.pi * np.arcsin(self.rho))

    def _latent(self, logit: Floats) -> Floats:
        return normal_to_t(to_normal(logit), self.df)

    def _scale(self, x: Floats) -> Floats:
        variance = (1 - self.rho) * (1 + self.rho)
        return np.sqrt(variance * (1 if np.isinf(self.df) else (self.df + x**2) / (self.df + 1)))
