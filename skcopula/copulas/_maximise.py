"""Maximum likelihood in a few bounded parameters.

SciPy's optimisers ask for one point at a time. This Newton search asks for all the points of a
finite-difference stencil in one call, which shares the work that depends on the data alone.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from skcopula._typing import Floats

# Maps k points (k, n_parameters) to their k log-likelihoods.
LogLikelihood = Callable[[Floats], Floats]

# The stencil reaches this far beyond the bounds, where the likelihood must still be defined.
STEP = 1e-4
_LONGEST_MOVE = 1.0
# Over a last move this short, the quadratic model is as good as another evaluation.
_TRUSTED_MOVE = 0.01
# After a move that fails, the next one is at least this many times shorter.
_RETREAT = 4
_MAX_ITERATIONS = 60
# The share of a rival's lead that one step must promise, for the climb to go on.
_LEAST_CATCH_UP = 0.01
# Added to the curvature, so that a flat direction can still be solved for.
_LEAST_CURVATURE = 1e-6
# Where a starting grid lies, as shares of the way from the lower bound to the upper one.
_GRID_SHARES = {1: (0.01, 0.05, 0.12, 0.25, 0.45, 0.8), 2: (0.04, 0.25, 0.7)}


class Maximum(NamedTuple):
    point: Floats
    value: float
    hessian: Floats


def starting_grid(low: Floats, high: Floats) -> Floats:
    """Return a few points to start from, which lie closer together near `low`."""
    shares = np.array(list(product(_GRID_SHARES[len(low)], repeat=len(low))))
    return low + (high - low) * shares


def maximise(
    log_likelihood: LogLikelihood,
    start: Floats,
    low: Floats,
    high: Floats,
    tolerance: float = 1e-4,
    to_beat: float = -np.inf,
) -> Maximum:
    """Climb from `start` until a step promises less than `tolerance` in log-likelihood.

    The climb is given up sooner if its steps are too small to bring it up to `to_beat`.
    """
    stencil = _stencil(len(start))
    point, values = start, log_likelihood(start + stencil)
    reach = _LONGEST_MOVE
    for _ in range(_MAX_ITERATIONS):
        gradient, hessian = _differences(values, len(start))
        move = _newton_move(gradient, hessian, low - point, high - point, reach)
        promised = gradient @ move / 2
        if promised < _LEAST_CATCH_UP * (to_beat - values[0]):
            break
        if promised < tolerance:
            if np.abs(move).max() > _TRUSTED_MOVE:
                break
            gain = gradient @ move + move @ hessian @ move / 2
            return Maximum(np.clip(point + move, low, high), float(values[0] + gain), hessian)
        trial = np.clip(point + move, low, high)
        trial_values = log_likelihood(trial + stencil)
        if trial_values[0] > values[0]:
            point, values, reach = trial, trial_values, min(2 * reach, _LONGEST_MOVE)
        else:
            reach = np.abs(move).max() / _RETREAT
    return Maximum(point, float(values[0]), _differences(values, len(start))[1])


@cache
def _stencil(n_parameters: int) -> Floats:
    """The centre, a step ahead on each axis, a step behind on each, and one along each pair."""
    axes = np.eye(n_parameters)
    diagonals = [first + second for first, second in combinations(axes, 2)]
    return STEP * np.array([np.zeros(n_parameters), *axes, *-axes, *diagonals])


def _differences(values: Floats, n_parameters: int) -> tuple[Floats, Floats]:
    """The gradient and Hessian from the values on a stencil."""
    centre = values[0]
    ahead, behind = values[1 : 1 + 2 * n_parameters].reshape(2, -1)
    diagonals = values[1 + 2 * n_parameters :]
    hessian = np.diag(ahead + behind - 2 * centre)
    for (i, j), value in zip(combinations(range(n_parameters), 2), diagonals, strict=True):
        hessian[i, j] = hessian[j, i] = value - (ahead[i] + ahead[j]) + centre
    return (ahead - behind) / (2 * STEP), hessian / STEP**2


def _newton_move(
    gradient: Floats, hessian: Floats, room_below: Floats, room_above: Floats, reach: float
) -> Floats:
    """The move within the bounds and `reach` that is best under a concave quadratic model."""
    curvatures, axes = np.linalg.eigh(hessian)
    curvature = (axes * (np.abs(curvatures) + _LEAST_CURVATURE)) @ axes.T
    low, high = np.maximum(room_below, -reach), np.minimum(room_above, reach)
    return _best_in_box(gradient, curvature, low, high)


def _best_in_box(gradient: Floats, curvature: Floats, low: Floats, high: Floats) -> Floats:
    """Maximise gradient·x − x·curvature·x / 2 between `low` and `high`."""
    free = gradient / curvature[0] if len(gradient) == 1 else np.linalg.solve(curvature, gradient)
    clipped = np.minimum(np.maximum(free, low), high)
    if len(gradient) == 1 or (clipped == free).all():
        return clipped
    # The best point then lies on a face that the free one has crossed.
    moves = []
    for held in np.flatnonzero(clipped != free):
        rest, move = np.arange(len(gradient)) != held, clipped.copy()
        pull = gradient[rest] - curvature[rest, held] * move[held]
        move[rest] = _best_in_box(pull, curvature[rest][:, rest], low[rest], high[rest])
        moves.append(move)
    return max(moves, key=lambda move: gradient @ move - move @ curvature @ move / 2)
