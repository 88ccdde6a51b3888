"""Gaussian and Student's t copulas in any dimension.

Points are given as normal scores, z = Φ⁻¹(u), which resolve both tails alike.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from skcopula._random import as_generator
from skcopula._typing import Floats, Seed

DF_BOUNDS = (2.0, 100.0)
# Φ(−30) is 5e-198. Further out, the square of a t score overflows.
_FARTHEST_SCORE = 30.0
_SMALLEST_EIGENVALUE = 1e-6
_BATCH_CELLS = 2**22


def normal_to_t(z: Floats, df: float) -> Floats:
    """Return the t quantiles at the probabilities of the normal scores `z`."""
    if np.isinf(df):
        return z
    tail = special.ndtr(-np.minimum(np.abs(z), _FARTHEST_SCORE))
    # stdtrit loses the far tail, where the inverse beta function does not.
    share = special.betaincinv(df / 2, 0.5, 2 * tail)
    return np.sign(z) * np.sqrt(df * (1 - share) / share)


def t_to_normal(x: Floats, df: float) -> Floats:
    """Return the normal scores of the t variates `x`."""
    if np.isinf(df):
        return x
    distance = -special.ndtri(special.stdtr(df, -np.abs(x)))
    return np.sign(x) * np.minimum(distance, _FARTHEST_SCORE)


def check_correlation(matrix: Any, name: str = "correlation") -> Floats:
    """Return `matrix` as an array if it is a correlation matrix, singular or not."""
    correlation = np.array(matrix, dtype=np.float64)
    if correlation.ndim != 2 or len(correlation) != correlation.shape[1]:
        raise ValueError(f"{name} must be a square matrix; got shape {correlation.shape}.")
    if not (np.allclose(correlation, correlation.T) and np.allclose(np.diag(correlation), 1)):
        raise ValueError(f"{name} must be finite and symmetric, with ones on its diagonal.")
    if (smallest := np.linalg.eigvalsh(correlation)[0]) < -1e-8:
        raise ValueError(
            f"{name} is not positive semi-definite (an eigenvalue is {smallest:.3g}): no variables "
            "can have all these correlations at once. Move the entries toward zero."
        )
    return correlation


def to_correlation(scatter: Floats) -> Floats:
    """Scale scatter matrices (..., d, d) to a unit diagonal; a constant column is uncorrelated."""
    scale = np.sqrt(np.diagonal(scatter, axis1=-2, axis2=-1))
    scale = np.where(scale > 0, scale, np.inf)
    correlation = scatter / (scale[..., :, None] * scale[..., None, :])
    return np.where(np.eye(scatter.shape[-1], dtype=bool), 1.0, correlation)


def invertible(correlation: Floats) -> Floats:
    """Shrink toward independence only as far as an inverse needs."""
    shortfall = max(_SMALLEST_EIGENVALUE - np.linalg.eigvalsh(correlation)[0], 0.0)
    return (correlation + shortfall * np.eye(len(correlation))) / (1 + shortfall)


def _log_kernel(squares: Floats, n_dims: Any, df: float) -> Floats:
    """Log-density of a standard normal or t vector of this squared length, less d/2·log 2π."""
    if np.isinf(df):
        return -squares / 2
    power = (df + n_dims) / 2
    constant = special.gammaln(power) - special.gammaln(df / 2) - n_dims / 2 * np.log(df / 2)
    return constant - power * np.log1p(squares / df)


@dataclass(frozen=True, eq=False)
class EllipticalCopula:
    """Student's t copula, which is the Gaussian copula when `df` is infinite."""

    correlation: Floats
    df: float = np.inf

    @property
    def family(self) -> str:
        return "gaussian" if np.isinf(self.df) else "student"

    @property
    def tau(self) -> Floats:
        """Kendall's τ of every pair."""
        return 2 / np.pi * np.arcsin(np.clip(self.correlation, -1, 1))

    def logpdf_from_normal(self, z: Floats) -> Floats:
        """Log-density at normal scores (n, d); a NaN coordinate is marginalised out."""
        return self.logpdf_from_latent(normal_to_t(z, self.df))

    def logpdf_from_latent(self, x: Floats) -> Floats:
        """Log-density at scores that are already on the copula's own t scale."""
        correlation = invertible(self.correlation)
        precision = np.linalg.inv(correlation)
        missing = np.isnan(x)
        n_missing = missing.sum(axis=1)
        x = np.where(missing, 0.0, x)
        projected = x @ precision
        squares = np.einsum("ij,ij->i", projected, x)
        log_det = np.full(len(x), np.linalg.slogdet(correlation)[1])

        # The Schur complement of the missing block gives the observed block's inverse.
        for count in np.unique(n_missing[n_missing > 0]):
            alike = np.flatnonzero(n_missing == count)
            for rows in np.array_split(alike, 1 + len(alike) * count**2 // _BATCH_CELLS):
                gaps = np.nonzero(missing[rows])[1].reshape(len(rows), count)
                block = precision[gaps[:, :, None], gaps[:, None, :]]
                pull = projected[rows[:, None], gaps][..., None]
                squares[rows] -= (pull * np.linalg.solve(block, pull)).sum(axis=(1, 2))
                log_det[rows] += np.linalg.slogdet(block)[1]

        joint = _log_kernel(np.maximum(squares, 0), x.shape[1] - n_missing, self.df) - log_det / 2
        return joint - np.where(missing, 0.0, _log_kernel(x**2, 1, self.df)).sum(axis=1)

    def sample_latent(self, n_samples: int, random_state: Seed = None) -> Floats:
        """Draw (n_samples, d) t variates; `t_to_normal` makes them normal scores."""
        rng = as_generator(random_state)
        # Unlike a Cholesky factor, this root exists for a singular matrix.
        values, vectors = np.linalg.eigh(self.correlation)
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        x = rng.standard_normal((n_samples, len(root))) @ root
        if np.isinf(self.df):
            return x
        return x * np.sqrt(self.df / rng.chisquare(self.df, (n_samples, 1)))


def _fit_correlation(x: Floats, weights: Floats, df: float, n_sweeps: int = 8) -> Floats:
    """Estimate the correlation of t variates by EM, a missing value standing at the centre."""
    n_observed = (~np.isnan(x)).sum(axis=1)
    x = np.nan_to_num(x)
    correlation = invertible(to_correlation((x.T * weights) @ x))
    for _ in range(0 if np.isinf(df) else n_sweeps):
        squares = np.einsum("ij,ij->i", x @ np.linalg.inv(correlation), x)
        trust = weights * (df + n_observed) / (df + squares)
        correlation = invertible(to_correlation((x.T * trust) @ x))
    return correlation


def fit_elliptical(
    z: Floats, sample_weight: Floats | None = None, df: float | None = np.inf
) -> EllipticalCopula:
    """Fit a copula to normal scores (n, d). With `df=None`, its profile likelihood chooses df."""
    weights = np.ones(len(z)) if sample_weight is None else sample_weight

    def fit_at(df: float) -> tuple[EllipticalCopula, Floats]:
        x = normal_to_t(z, df)
        return EllipticalCopula(_fit_correlation(x, weights, df), float(df)), x

    def loss(log_df: float) -> float:
        copula, x = fit_at(np.exp(log_df))
        return -float(weights @ copula.logpdf_from_latent(x))

    if df is None:
        best = optimize.minimize_scalar(loss, bounds=np.log(DF_BOUNDS), options={"xatol": 0.01})
        df = np.exp(best.x)
    return fit_at(df)[0]
