"""Missing coordinates of an elliptical law, row by row."""

import numpy as np

from skcopula._compile import compiled
from skcopula._typing import Bools, Floats


@compiled
def condition_on_observed(
    x: Floats, missing: Bools, projected: Floats, precision: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Fill the gaps in `x`, zero so far, with their means given the rest of the row.

    `projected` is x @ precision. Returns the log-determinant of each row's missing block of the
    precision, and the weighted sum of those blocks' inverses, which are the gaps' covariances.
    """
    n_dims = x.shape[1]
    log_dets, covariance = np.zeros(len(x)), np.zeros((n_dims, n_dims))
    gaps, block = np.empty(n_dims, dtype=np.int64), np.empty((n_dims, n_dims))
    for i in range(len(x)):
        n_gaps = 0
        for j in range(n_dims):
            gaps[n_gaps] = j
            n_gaps += missing[i, j]
        for a in range(n_gaps):
            for b in range(n_gaps):
                block[a, b] = precision[gaps[a], gaps[b]]
        # Gauss–Jordan inversion in place: the blocks are too small to be worth a LAPACK call.
        for a in range(n_gaps):
            pivot, block[a, a] = block[a, a], 1.0
            log_dets[i] += np.log(pivot)
            for c in range(n_gaps):
                block[a, c] /= pivot
            for b in range(n_gaps):
                if b != a:
                    factor, block[b, a] = block[b, a], 0.0
                    for c in range(n_gaps):
                        block[b, c] -= factor * block[a, c]
        for a in range(n_gaps):
            for b in range(n_gaps):
                x[i, gaps[a]] -= block[a, b] * projected[i, gaps[b]]
                covariance[gaps[a], gaps[b]] += weights[i] * block[a, b]
    return log_dets, covariance
