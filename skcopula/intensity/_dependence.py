"""The copula of the classes' shocks: its classical fit, standard errors and posterior."""

import numpy as np
from scipy import stats

from skcopula._messages import warn
from skcopula._typing import Floats
from skcopula.copulas import (
    EllipticalCopula,
    fit_elliptical,
    normal_to_t,
    to_correlation,
)

# The inverse-Wishart prior has d + 1 degrees of freedom, which makes each correlation uniform on
# (−1, 1) at any scale. A small scale keeps it from pulling strong correlations toward zero.
_PRIOR_SCALE = 0.1
_BURN_IN = 100


def fit_copula(z: Floats, df: float | None) -> EllipticalCopula:
    """Fit normal scores (n, d) by maximum likelihood, shrunk where rows are too few."""
    n_rows, n_varying = len(z), int((~np.isnan(z)).any(axis=0).sum())
    if n_varying < 2:
        return EllipticalCopula(np.eye(z.shape[1]), np.inf if df is None else df)
    # The drift of each class has used up two rows.
    if n_rows - 2 > n_varying:
        return fit_elliptical(z, df=df)
    warn(
        f"{n_rows} changes are too few to show the dependence of {n_varying} classes, so their "
        "correlations are shrunk toward zero. Give more dates or fewer classes."
    )
    trust = n_rows / (n_rows + n_varying)
    correlation = trust * fit_elliptical(z).correlation + (1 - trust) * np.eye(z.shape[1])
    return EllipticalCopula(correlation, np.inf if df is None else df)


def correlation_errors(copula: EllipticalCopula, z: Floats) -> Floats:
    """Return the asymptotic standard error of each correlation, (d, d)."""
    seen = (~np.isnan(z)).astype(np.float64)
    inflation = 1 + 2 / (copula.df + z.shape[1])
    return (1 - copula.correlation**2) * np.sqrt(inflation / np.maximum(seen.T @ seen, 1))


def df_error(copula: EllipticalCopula, z: Floats) -> float:
    """Return the standard error of estimated degrees of freedom, from the outer product of scores.

    Unlike the curvature, this is positive even when the estimate sits on its upper bound.
    """
    step = 0.01 * copula.df
    low, high = (
        EllipticalCopula(copula.correlation, df).logpdf_from_normal(z)
        for df in (copula.df - step, copula.df + step)
    )
    return 2 * step / max(float(np.linalg.norm(high - low)), 1e-12)


def draw_correlations(
    z: Floats, df: float, n_spent: int, n_draws: int, rng: np.random.Generator
) -> Floats:
    """Draw (n_draws, d, d) correlation matrices from their posterior, by Gibbs sampling.

    A row of t scores is x = y / √w, with y ~ N(0, Σ) and a latent scale w ~ Gamma(df/2, rate df/2).
    In SciPy's terms, Σ ~ invwishart(ν₀, Ψ₀) has the posterior invwishart(ν₀ + n, Ψ₀ + Σₜ wₜxₜxₜ′).
    For the Gaussian copula w = 1, and draws from complete rows are independent.

    The scores are residuals of fits with `n_spent` parameters each, so the n rows count as
    n − `n_spent`, in the degrees of freedom and in the sum alike.
    """
    draws = np.tile(np.eye(z.shape[1]), (n_draws, 1, 1))
    varying = np.flatnonzero((~np.isnan(z)).any(axis=0))
    if len(varying) > 1:
        x, worth = normal_to_t(z[:, varying], df), max(len(z) - n_spent, 1) / len(z)
        draws[:, varying[:, None], varying] = _gibbs(x, df, worth, n_draws, rng)
    return draws


def _gibbs(x: Floats, df: float, worth: float, n_draws: int, rng: np.random.Generator) -> Floats:
    n_rows, d = x.shape
    gaps = {k: np.flatnonzero(missing) for k, missing in enumerate(np.isnan(x).T) if missing.any()}
    x, scales = np.nan_to_num(x), np.ones(n_rows)
    # If W ~ wishart(ν, I) and Ψ⁻¹ = A·A′, then A·W·A′ is the inverse of an invwishart(ν, Ψ) draw.
    precisions = stats.wishart(d + 1 + worth * n_rows, np.eye(d)).rvs(_BURN_IN + n_draws, rng)
    for precision in precisions:
        scatter = _PRIOR_SCALE * np.eye(d) + worth * (x.T * scales) @ x
        root = np.linalg.inv(np.linalg.cholesky(scatter)).T
        precision[:] = root @ precision @ root.T
        for k, rows in gaps.items():
            noise = rng.standard_normal(len(rows)) / np.sqrt(scales[rows] * precision[k, k])
            x[rows, k] += noise - x[rows] @ precision[k] / precision[k, k]
        if np.isfinite(df):
            squares = np.einsum("ti,ti->t", x @ precision, x)
            scales = rng.standard_gamma((df + d) / 2, n_rows) * 2 / (df + squares)
    return to_correlation(np.linalg.inv(precisions[_BURN_IN:]))
