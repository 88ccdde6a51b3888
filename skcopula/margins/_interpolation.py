"""Many values of a quantile function from a few, wherever that loses no accuracy."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from skcopula._typing import Floats

# Normal scores within this reach are cut into equal pieces, each with its own polynomial.
_REACH, _N_PIECES, _DEGREE = 5.0, 256, 8
_WIDTH = 2 * _REACH / _N_PIECES
# The nodes include both ends of a piece, so that a jump anywhere in it shows in the polynomial.
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_NODE_SCORES = -_REACH + _WIDTH * (np.arange(_N_PIECES) + (_NODES[:, None] + 1) / 2)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
# The error allowed in a piece, as a share of its rise. That is 4e-12 in normal scores.
_TOLERANCE = 1e-10
_FEWEST_SCORES = 3 * _NODE_SCORES.size


def interpolate_quantiles(solve: Callable[[Floats], Floats], z: Floats) -> Floats:
    """Return `solve(z)` for normal scores (n,), calling it only for a table and the hard cases.

    Those are the far tails, NaN, and pieces that a polynomial does not fit, as between two modes.
    """
    if len(z) < _FEWEST_SCORES:
        return solve(z)
    table = solve(_NODE_SCORES.ravel()).reshape(_NODE_SCORES.shape)
    is_inside = np.abs(z) < _REACH
    position = (np.where(is_inside, z, 0) + _REACH) / _WIDTH
    piece = np.minimum(position.astype(np.intp), _N_PIECES - 1)
    # Quantiles near the largest double overflow here, and their pieces then fail the test.
    with np.errstate(over="ignore", invalid="ignore"):
        rises = table - table[0]
        coefficients = _TO_COEFFICIENTS @ rises
        error = np.abs(coefficients[-2:]).sum(axis=0)
        is_accurate = error < _TOLERANCE * rises[-1]
        within = 2 * (position - piece) - 1
        rise = chebyshev.chebval(within, coefficients.take(piece, axis=1), tensor=False)
        x = table[0].take(piece) + rise
    hard = np.flatnonzero(~(is_inside & is_accurate.take(piece)))
    x[hard] = solve(z[hard])
    return x
