"""Gaussian and Student's t copulas in any dimension.

Points are given as normal scores, z = Φ⁻¹(u), which resolve both tails alike.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from skcopula._random import as_generator
from skcopula._typing import Floats, Ints, Seed

DF_BOUNDS = (2.0, 100.0)
# Φ(−30) is 5e-198. Further out, the square of a t score overflows.
_FARTHEST_SCORE = 30.0
_SMALLEST_EIGENVALUE = 1e-6
_BATCH_CELLS = 2**22


def normal_to_t(z: Floats, df: float) -> Floats:
    """Return the t quantiles at the probabilities of the normal scores `z`."""
    if np.isinf(df):
        return z
    distance = np.minimum(np.abs(z), _FARTHEST_SCORE)
    tail = special.ndtr(-distance)
    x = np.asarray(-special.stdtrit(df, tail))
    # stdtrit loses the far tail, where the inverse beta function does not.
    if (far := distance > 5).any():
        share = special.betaincinv(df / 2, 0.5, 2 * tail[far])
        x[far] = np.sqrt(df * (1 - share) / share)
    return np.sign(z) * x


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


class _Gaps(NamedTuple):
    """Rows with their missing coordinates marginalised out."""

    x: Floats  # zero where missing
    counts: Ints
    squares: Floats  # the Mahalanobis length of what was observed
    log_dets: Floats  # what the observed block adds to the whole matrix's log-determinant
    # For rows with equally many gaps: those rows, their gaps, and the gaps' means and covariances.
    conditionals: list[tuple[Ints, Ints, Floats, Floats]]

    @classmethod
    def of(cls, x: Floats, precision: Any, keep_conditionals: bool = False) -> "_Gaps":
        missing = np.isnan(x)
        counts = np.count_nonzero(missing, axis=1)
        x = np.where(missing, 0.0, x)
        projected = x @ precision
        squares, log_dets = np.einsum("ij,ij->i", projected, x), np.zeros(len(x))
        conditionals: list[Any] = []
        # The Schur complement of the missing block gives the observed block's inverse.
        for count in np.flatnonzero(np.bincount(counts)[1:]) + 1:
            alike, size = np.flatnonzero(counts == count), 1 + _BATCH_CELLS // count**2
            for rows in (alike[start : start + size] for start in range(0, len(alike), size)):
                gaps = np.nonzero(missing[rows])[1].reshape(len(rows), count)
                block = precision[gaps[:, :, None], gaps[:, None, :]]
                covariances = 1 / block if count == 1 else np.linalg.inv(block)
                pull = projected[rows[:, None], gaps]
                means = -np.einsum("ijk,ik->ij", covariances, pull)
                squares[rows] += np.einsum("ij,ij->i", pull, means)
                log_dets[rows] = np.linalg.slogdet(block)[1]
                if keep_conditionals:
                    conditionals.append((rows, gaps, means, covariances))
        return cls(x, counts, np.maximum(squares, 0), log_dets, conditionals)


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
        precision, log_det = self._inverse
        gaps = _Gaps.of(x, precision)
        n_observed = x.shape[1] - gaps.counts
        joint = _log_kernel(gaps.squares, n_observed, self.df) - (log_det + gaps.log_dets) / 2
        # A gap stands at zero, where its margin adds only the constant.
        at_zero = _log_kernel(np.zeros(1), 1, self.df)
        return joint - _log_kernel(gaps.x**2, 1, self.df).sum(axis=1) + gaps.counts * at_zero

    @cached_property
    def _inverse(self) -> tuple[Any, float]:
        correlation = invertible(self.correlation)
        return np.linalg.inv(correlation), np.linalg.slogdet(correlation)[1]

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


def fit_correlation(
    x: Floats,
    weights: Floats,
    df: float,
    n_sweeps: int = 20,
    target: Floats | float = 0.0,
    prior_rows: float = 0.0,
) -> Floats:
    """Estimate the correlation of t variates with gaps by EM, starting from their moments.

    The correlation `target` counts for `prior_rows` rows.
    """
    shrinkage = prior_rows / (prior_rows + weights.sum())

    def settle(scatter: Floats) -> Floats:
        return invertible((1 - shrinkage) * to_correlation(scatter) + shrinkage * target)

    filled = np.where(np.isnan(x), 0.0, x)
    correlation = settle((filled.T * weights) @ filled)
    for _ in range(n_sweeps if np.isfinite(df) or np.isnan(x).any() else 0):
        gaps = _Gaps.of(x, np.linalg.inv(correlation), keep_conditionals=True)
        trust = weights * (1 + (x.shape[1] - gaps.counts - gaps.squares) / (df + gaps.squares))
        unseen = np.zeros_like(correlation)
        for rows, places, means, covariances in gaps.conditionals:
            filled[rows[:, None], places] = means
            spreads = weights[rows, None, None] * covariances
            np.add.at(unseen, (places[:, :, None], places[:, None, :]), spreads)
        before, correlation = correlation, settle((filled.T * trust) @ filled + unseen)
        if np.abs(correlation - before).max() < 1e-4:
            break
    return correlation


def fit_elliptical(
    z: Floats, sample_weight: Floats | None = None, df: float | None = np.inf
) -> EllipticalCopula:
    """Fit a copula to normal scores (n, d). With `df=None`, its profile likelihood chooses df."""
    weights = np.ones(len(z)) if sample_weight is None else sample_weight

    def fit_at(df: float) -> tuple[EllipticalCopula, Floats]:
        x = normal_to_t(z, df)
        return EllipticalCopula(fit_correlation(x, weights, df), float(df)), x

    def loss(log_df: float) -> float:
        copula, x = fit_at(np.exp(log_df))
        return -float(weights @ copula.logpdf_from_latent(x))

    if df is None:
        best = optimize.minimize_scalar(loss, bounds=np.log(DF_BOUNDS), options={"xatol": 0.01})
        df = np.exp(best.x)
    return fit_at(df)[0]
