"""Mixtures by expectation-maximisation, with the prior as a penalty that keeps variances positive.

A state is an array (3, K) of weights, means and variances.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from skcopula._typing import Floats
from skcopula.margins._base import LOG_SQRT_2PI
from skcopula.margins._cells import Cells
from skcopula.margins._parametric import gamma_shape
from skcopula.margins._rows import (
    CONCENTRATION,
    MEAN,
    MEAN_CENTRE,
    MEAN_VARIANCE,
    VARIANCE,
    VARIANCE_DF,
    VARIANCE_SCALE,
    WEIGHT,
)

# The search stops when a step gains less log-likelihood than this for each row.
_TOLERANCE = 1e-9
# Starts that end within this many tolerances of each other have found the same optimum.
_SAME_OPTIMUM = 1000
# The widest component starts at this multiple of the variance about the nearest mean.
_WIDEST_START = 10
# These keep an empty component's weight, and the logarithms taken of it, finite.
_SMALLEST_SHARE, _TINY, _LARGEST_EXPONENT = 1e-12, 1e-300, 600


def normal_log_joint(cells: Cells, state: Floats) -> Floats:
    """Return log ηₖ + log φₖ for states (..., 3, K), as (..., K, cells)."""
    weights, means, variances = np.moveaxis(state, -2, 0)[..., None]
    squares = (cells.means - means) ** 2 + cells.variances
    return np.log(weights) - np.log(variances) / 2 - LOG_SQRT_2PI - squares / (2 * variances)


def expect(cells: Cells, log_joint: Floats) -> tuple[Floats, Floats]:
    """Return the weight that each component takes of each cell, and the log-likelihood."""
    top = log_joint.max(axis=-2, keepdims=True)
    chances = np.exp(np.maximum(log_joint - top, -_LARGEST_EXPONENT))
    total = chances.sum(axis=-2, keepdims=True)
    return chances * (cells.shares / total), (top + np.log(total))[..., 0, :] @ cells.shares


def _penalised_variances(counts: Floats, squares: Floats, prior: Floats, equal: bool) -> Floats:
    if equal:
        counts, squares = counts.sum(), squares.sum()
    return (prior[VARIANCE_DF] * prior[VARIANCE_SCALE] + squares) / (prior[VARIANCE_DF] + counts)


def _weights(counts: Floats, prior: Floats) -> Floats:
    prior_counts = np.maximum(prior[CONCENTRATION] - 1, 0)
    padded = np.maximum(counts + prior_counts, _SMALLEST_SHARE * counts.sum())
    return padded / padded.sum()


def _normal_step(cells: Cells, prior: Floats, equal: bool, state: Floats) -> tuple[Floats, Floats]:
    taken, log_likelihood = expect(cells, normal_log_joint(cells, state))
    counts, shrinkage = taken.sum(axis=1), state[VARIANCE] / prior[MEAN_VARIANCE]
    means = (taken @ cells.means + shrinkage * prior[MEAN_CENTRE]) / (counts + shrinkage)
    squares = (taken * ((cells.means - means[:, None]) ** 2 + cells.variances)).sum(axis=1)
    variances = _penalised_variances(counts, squares, prior, equal)
    return np.array([_weights(counts, prior), means, variances]), log_likelihood


def _gamma_step(
    cells: Cells, prior: Floats, equal: bool, unit: float, state: Floats
) -> tuple[Floats, Floats]:
    """Step a gamma mixture of exp(unit·y), whose state holds log(mean)/unit and 1/(shape·unit²)."""
    shapes = 1 / (state[VARIANCE, :, None] * unit**2)
    logs = unit * (cells.means - state[MEAN, :, None])
    ratios = np.exp(np.minimum(logs + unit**2 * cells.variances / 2, _LARGEST_EXPONENT))
    log_weights = np.log(state[WEIGHT, :, None] * unit)
    levels = log_weights + shapes * np.log(shapes) - special.gammaln(shapes)
    taken, log_likelihood = expect(cells, levels + shapes * (logs - ratios))
    counts = taken.sum(axis=1) + _TINY
    growth = np.log((taken * ratios).sum(axis=1) / counts + _TINY)
    # The gap between the log of a mean and the mean of the logs plays half a variance's part.
    gaps = counts * growth - (taken * logs).sum(axis=1)
    gaps = _penalised_variances(counts, 2 * gaps / unit**2, prior, equal) * unit**2 / 2
    variances = [1 / (gamma_shape(gap) * unit**2) for gap in gaps]
    means = state[MEAN] + growth / unit
    return np.array([_weights(counts, prior), means, variances]), log_likelihood


def _starts(cells: Cells, prior: Floats, equal_variance: bool) -> list[Floats]:
    """Start at equal shares of the data, at equal steps over its range, and from one centre."""
    n_components = prior.shape[1]
    weights = np.full(n_components, 1 / n_components)
    middles = (np.arange(n_components) + 0.5) * weights
    by_share = np.interp(middles * cells.shares.sum(), np.cumsum(cells.shares), cells.means)
    starts = []
    for means in (by_share, np.linspace(cells.means[0], cells.means[-1], n_components)):
        nearest = ((cells.means - means[:, None]) ** 2).min(axis=0)
        variances = np.average(nearest, weights=cells.shares) + prior[VARIANCE_SCALE]
        starts.append(np.array([weights, means, variances]))
    if not equal_variance:
        widest = starts[0][VARIANCE, 0] * _WIDEST_START
        widths = np.geomspace(prior[VARIANCE_SCALE, 0], widest, n_components)
        starts.append(np.array([weights, np.full(n_components, np.median(by_share)), widths]))
    return starts


def _climb(step: Callable, state: Floats, max_steps: int, tolerance: float) -> tuple[Floats, float]:
    previous = -np.inf
    for _ in range(max_steps):
        state, log_likelihood = step(state)
        if abs(log_likelihood - previous) < tolerance:
            break
        previous = log_likelihood
    return state, float(log_likelihood)


def fit_em(
    cells: Cells,
    prior: Floats,
    equal_variance: bool,
    gamma_unit: float | None = None,
    max_steps: int = 1000,
) -> tuple[Floats, float]:
    """Return the best state of several starts, means ascending, and its log-likelihood."""
    step = partial(_normal_step, cells, prior, equal_variance)
    if gamma_unit is not None:
        step = partial(_gamma_step, cells, prior, equal_variance, gamma_unit)
    tolerance = _TOLERANCE * cells.shares.sum()
    fits = [
        _climb(step, start, max_steps, tolerance) for start in _starts(cells, prior, equal_variance)
    ]
    # Starts that reach one optimum differ by rounding, which must not choose between them.
    best = max(log_likelihood for _, log_likelihood in fits)
    state, log_likelihood = next(fit for fit in fits if fit[1] >= best - _SAME_OPTIMUM * tolerance)
    return state[:, np.argsort(state[MEAN], kind="stable")], log_likelihood
