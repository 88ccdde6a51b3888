"""Maximum likelihood in one or two bounded parameters.

SciPy's optimisers ask for one point at a time. This Newton search asks for all the points of a
finite-difference stencil in one call, which shares the work that depends on the data alone.
"""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from skcopula._typing import Floats, Ints

# Maps k points (k, n_parameters) to their k log-likelihoods.
LogLikelihood = Callable[[Floats], Floats]

# The stencil reaches this far beyond the bounds, where the likelihood must still be defined.
STEP = 1e-4
_STENCILS = {
    1: STEP * np.array([[0], [1], [-1]]),
    2: STEP * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1], [1, 1]]),
}
_LONGEST_MOVE = 1.0
# Over a last move this short, the quadratic model is as good as another evaluation.
_TRUSTED_MOVE = 0.01
_MAX_ITERATIONS = 60


class Maximum(NamedTuple):
    point: Floats
    value: float
    hessian: Floats


def best_on_grid(log_likelihood: LogLikelihood, low: Floats, high: Floats) -> Floats:
    """Return a starting point: the best of a few, which lie closer together near `low`."""
    shares = [0.01, 0.05, 0.12, 0.25, 0.45, 0.8] if len(low) == 1 else [0.04, 0.25, 0.7]
    grid = low + (high - low) * np.array(list(product(shares, repeat=len(low))))
    return grid[np.argmax(log_likelihood(grid))]


def maximise(
    log_likelihood: LogLikelihood, start: Floats, low: Floats, high: Floats, tolerance: float = 1e-4
) -> Maximum:
    """Climb from `start` until a step promises less than `tolerance` in log-likelihood."""
    stencil = _STENCILS[len(start)]
    point, values = start, log_likelihood(start + stencil)
    reach = _LONGEST_MOVE
    for _ in range(_MAX_ITERATIONS):
        gradient, hessian = _differences(values)
        move = _newton_move(gradient, hessian, low - point, high - point, reach)
        if gradient @ move < 2 * tolerance:
            if np.abs(move).max() > _TRUSTED_MOVE:
                break
            gain = gradient @ move + move @ hessian @ move / 2
            return Maximum(np.clip(point + move, low, high), float(values[0] + gain), hessian)
        trial = np.clip(point + move, low, high)
        trial_values = log_likelihood(trial + stencil)
        if trial_values[0] > values[0]:
            point, values, reach = trial, trial_values, min(2 * reach, _LONGEST_MOVE)
        else:
            reach = np.abs(move).max() / 4
    return Maximum(point, float(values[0]), _differences(values)[1])


def _differences(values: Floats) -> tuple[Floats, Floats]:
    """The gradient and Hessian from the values on a stencil."""
    ahead, behind = values[1:5:2], values[2:5:2]
    hessian = np.diag(ahead + behind - 2 * values[0])
    if len(ahead) == 2:
        hessian[0, 1] = hessian[1, 0] = values[5] - ahead.sum() + values[0]
    return (ahead - behind) / (2 * STEP), hessian / STEP**2


def _newton_move(
    gradient: Floats, hessian: Floats, room_below: Floats, room_above: Floats, reach: float
) -> Floats:
    """The move within the bounds and `reach` that is best under a concave quadratic model."""
    curvatures, axes = np.linalg.eigh(hessian)
    curvature = (axes * (np.abs(curvatures) + 1e-6)) @ axes.T
    low, high = np.maximum(room_below, -reach), np.minimum(room_above, reach)
    free = np.linalg.solve(curvature, gradient)
    move = np.clip(free, low, high)
    if len(move) == 1 or (move == free).all():
        return move
    # The best point is then on an edge: hold one coordinate there, and solve for the other.
    on_edges = np.array([move, move])
    others = (gradient - curvature[0, 1] * move[::-1]) / np.diag(curvature)
    np.fill_diagonal(on_edges, np.clip(others, low, high))
    gains = on_edges @ gradient - np.sum(on_edges @ curvature * on_edges, axis=1) / 2
    return on_edges[np.argmax(gains)]


def thin_rows(weights: Floats, n_rows: int) -> tuple[Ints, Floats]:
    """Return the positions and weights of at most `n_rows` rows that stand for all of them."""
    if len(weights) <= n_rows:
        return np.arange(len(weights)), weights
    cumulative = np.cumsum(weights)
    # Golden-ratio spacing is even, and cannot fall in step with a period of the rows.
    marks = np.sort(np.arange(1, n_rows + 1) * (np.sqrt(5) - 1) / 2 % 1) * cumulative[-1]
    return np.searchsorted(cumulative, marks), np.full(n_rows, cumulative[-1] / n_rows)
