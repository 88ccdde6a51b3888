"""Gaussian and Student's t copulas in any dimension.

Points are given as normal scores, z = Φ⁻¹(u), which resolve both tails alike.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import optimize, special

from skcopula._typing import Floats
from skcopula._validation import check_positive, check_shapes
from skcopula.copulas._gaps import Gaps, group_gaps

DF_BOUNDS = (2.0, 100.0)
# Φ(−30) is 5e-198. Further out, the square of a t score overflows.
_LARGEST_SCORE_FOR_T = 30.0
_SMALLEST_EIGENVALUE = 1e-6
# A correlation matrix's eigenvalue may lie this far below zero by rounding alone.
_ROUNDING = 1e-8
_CORRELATION_TOLERANCE, _LOG_DF_TOLERANCE = 1e-4, 0.01
# Past this normal score, `stdtrit` loses digits that the inverse beta function keeps.
_FAR_TAIL = 5.0
# For this many scores a polynomial through a few quantiles is far quicker, and has ten digits.
_MANY_SCORES, _DEGREE = 300, 24
# Keeps the square of a t score finite. Only df near 1 reaches it.
_SMALLEST_SHARE = 1e-280


def normal_to_t(z: Floats, df: float) -> Floats:
    """Return the t quantiles at the probabilities of the normal scores `z`."""
    if np.isinf(df):
        return z

    def quantiles(distance: Floats) -> Floats:
        return np.asarray(-special.stdtrit(df, special.ndtr(-distance)))

    distance = np.minimum(np.abs(z), _LARGEST_SCORE_FOR_T)
    near = np.minimum(distance, _FAR_TAIL)
    if distance.size < _MANY_SCORES:
        x = quantiles(near)
    else:
        domain = (0, _FAR_TAIL)
        log_stretch = Chebyshev.interpolate(lambda d: np.log(quantiles(d) / d), _DEGREE, domain)
        x = near * np.exp(log_stretch(near))
    if (far := distance > _FAR_TAIL).any():
        share = special.betaincinv(df / 2, 0.5, 2 * special.ndtr(-distance[far]))
        x[far] = np.sqrt(df * (1 - share) / np.maximum(share, _SMALLEST_SHARE))
    return np.sign(z) * x


def t_to_normal(x: Floats, df: float) -> Floats:
    """Return the normal scores of the t variates `x`."""
    if np.isinf(df):
        return x
    distance = -special.ndtri(special.stdtr(df, -np.abs(x)))
    return np.sign(x) * np.minimum(distance, _LARGEST_SCORE_FOR_T)


def check_correlation(matrix: Any, name: str = "correlation") -> Floats:
    """Return `matrix` as an array if it is a correlation matrix, singular or not."""
    correlation = np.array(matrix, dtype=np.float64)
    if correlation.ndim != 2 or len(correlation) != correlation.shape[1]:
        raise ValueError(f"{name} must be a square matrix; got shape {correlation.shape}.")
    if not (np.allclose(correlation, correlation.T) and np.allclose(np.diag(correlation), 1)):
        raise ValueError(f"{name} must be finite and symmetric, with ones on its diagonal.")
    if (smallest := np.linalg.eigvalsh(correlation)[0]) < -_ROUNDING:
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


def log_kernel(squares: Floats, n_dims: Any, df: float) -> Floats:
    """Log-density of a standard normal or t vector of this squared length, less d/2·log 2π."""
    if np.isinf(df):
        return -squares / 2
    power = (df + n_dims) / 2
    constant = special.gammaln(power) - special.gammaln(df / 2) - n_dims / 2 * np.log(df / 2)
    return constant - power * np.log1p(squares / df)


class _Completed(NamedTuple):
    """Rows whose missing coordinates stand at their conditional means."""

    x: Floats
    n_observed: Any
    squares: Floats  # the Mahalanobis length of what was observed
    log_dets: Any  # what the observed block adds to the whole matrix's log-determinant


def _complete(x: Floats, precision: Any, visit: Callable[[Gaps], None] | None = None) -> _Completed:
    """Fill the gaps. Their covariances are too large to keep, so `visit` sees them in passing."""
    missing = np.isnan(x)
    if not missing.any():
        return _Completed(x, x.shape[1], np.einsum("ij,ij->i", x @ precision, x), 0.0)
    x = np.array(x, order="C")
    x[missing] = 0
    projected = x @ precision
    log_dets = np.zeros(len(x))
    for gaps in group_gaps(missing, precision):
        cells = gaps.rows[:, None] * x.shape[1] + gaps.columns.take(gaps.patterns, axis=0)
        covariances = gaps.covariances.take(gaps.patterns, axis=0)
        x.ravel()[cells] -= np.einsum("ijk,ik->ij", covariances, projected.take(cells))
        log_dets[gaps.rows] = gaps.log_dets[gaps.patterns]
        if visit:
            visit(gaps)
    # By the Schur complement, this is the quadratic form of the observed block's own inverse.
    squares = np.maximum(np.einsum("ij,ij->i", projected, x), 0)
    n_observed = x.shape[1] - np.einsum("ij->i", missing, dtype=np.int16)
    return _Completed(x, n_observed, squares, log_dets)


@dataclass(frozen=True, eq=False)
class EllipticalCopula:
    """Student's t copula, which is the Gaussian copula when `df` is infinite."""

    correlation: Floats
    df: float = np.inf

    def _check_state(self) -> None:
        n_dims = len(self.correlation)
        check_shapes(self, correlation=[n_dims, n_dims])
        check_positive(self, "df")

    def logpdf_from_normal(self, z: Floats) -> Floats:
        """Log-density at normal scores (n, d); a NaN coordinate is marginalised out."""
        return self.logpdf_from_latent(normal_to_t(z, self.df))

    def logpdf_from_latent(self, x: Floats) -> Floats:
        """Log-density at scores that are already on the copula's own t scale."""
        return self.log_joint(x) - self.log_margins(x).sum(axis=1)

    def log_joint(self, x: Floats) -> Floats:
        """The log-density of the t scores, which is the copula's plus its margins'."""
        precision, log_det = self.inverse
        rows = _complete(x, precision)
        return log_kernel(rows.squares, rows.n_observed, self.df) - (log_det + rows.log_dets) / 2

    def log_margins(self, x: Floats) -> Floats:
        """The log-density of each t score alone; zero where it is missing."""
        return np.where(np.isnan(x), 0.0, log_kernel(x**2, 1, self.df))

    def conditional_logpdfs(self, x: Floats) -> Floats:
        """What each t score (n, d) adds to the log-density of the others; zero if it is missing."""
        precision, is_observed = self.inverse[0], ~np.isnan(x)
        # The diagonal of the inverse of each row's observed block.
        diagonals = np.tile(np.diag(precision), (len(x), 1))

        def lower_diagonals(gaps: Gaps) -> None:
            links = precision[gaps.columns]
            diagonals[gaps.rows] -= np.sum(links * (gaps.covariances @ links), axis=1)[
                gaps.patterns
            ]

        rows = _complete(x, precision, lower_diagonals)
        diagonals = np.where(is_observed, np.maximum(diagonals, 1), 1)
        squares, n_observed = rows.squares[:, None], np.reshape(rows.n_observed, (-1, 1))
        squares_without = np.maximum(squares - (rows.x @ precision) ** 2 / diagonals, 0)
        with_each = log_kernel(squares, n_observed, self.df) + np.log(diagonals) / 2
        without = log_kernel(squares_without, np.maximum(n_observed - 1, 0), self.df)
        return np.where(is_observed, with_each - without - self.log_margins(x), 0.0)

    @cached_property
    def inverse(self) -> tuple[Any, float]:
        """The precision matrix, and the correlation's log-determinant."""
        correlation = invertible(self.correlation)
        return np.linalg.inv(correlation), np.linalg.slogdet(correlation)[1]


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

    def shrunk_correlation(scatter: Floats) -> Floats:
        return invertible((1 - shrinkage) * to_correlation(scatter) + shrinkage * target)

    filled = np.where(np.isnan(x), 0.0, x)
    correlation = shrunk_correlation((filled.T * weights) @ filled)
    for _ in range(n_sweeps if np.isfinite(df) or np.isnan(x).any() else 0):
        gap_scatter = np.zeros_like(correlation)
        add_gaps = partial(_add_covariances, gap_scatter, weights)
        rows = _complete(x, np.linalg.inv(correlation), add_gaps)
        row_weights = weights * (1 + (rows.n_observed - rows.squares) / (df + rows.squares))
        scatter = (rows.x.T * row_weights) @ rows.x + gap_scatter
        before, correlation = correlation, shrunk_correlation(scatter)
        if np.abs(correlation - before).max() < _CORRELATION_TOLERANCE:
            break
    return correlation


def _add_covariances(total: Floats, weights: Floats, gaps: Gaps) -> None:
    """Add the covariance of the rows' missing coordinates to a scatter matrix."""
    by_pattern = np.bincount(gaps.patterns, weights[gaps.rows])[:, None, None]
    places = gaps.columns[:, :, None] * len(total) + gaps.columns[:, None, :]
    sums = np.bincount(places.ravel(), (by_pattern * gaps.covariances).ravel(), total.size)
    total += sums.reshape(total.shape)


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
        options = {"xatol": _LOG_DF_TOLERANCE}
        best = optimize.minimize_scalar(loss, bounds=np.log(DF_BOUNDS), options=options)
        df = np.exp(best.x)
    return fit_at(df)[0]
