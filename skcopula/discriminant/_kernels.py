"""The compiled loops of fitting. Unsigned indices spare numba a test of the sign."""

import numpy as np

from skcopula._compile import compiled
from skcopula._typing import Floats, Ints

_ROUNDING = 1e-9  # a smaller gain is a tie, which must not depend on the order of a sum


@compiled
def newton_sums(
    cells: Ints, n_cells: int, odds: Floats, y: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Return the logistic log-likelihood's gradient and curvature in each cell of a table."""
    sums = np.zeros((n_cells, 2))
    for i in range(len(cells)):
        cell = np.uint64(cells[i])
        complement = 1 / (1 + odds[i])
        sums[cell, 0] += weights[i] * (y[i] - 1 + complement)
        sums[cell, 1] += weights[i] * complement * (1 - complement)
    return sums[:, 0].copy(), sums[:, 1].copy()


@compiled
def multiply_odds(odds: Floats, cells: Ints, factors: Floats) -> None:
    for i in range(len(cells)):
        odds[i] *= factors[np.uint64(cells[i])]


@compiled
def rising_errors(values: Floats, weights: Floats) -> Floats:
    """Return the squared error of the best rising fit to the first 0, 1, ..., n values.

    This is the pool-adjacent-violators algorithm, which passes through each of those fits.
    """
    errors = np.zeros(len(values) + 1)
    means, masses = np.empty(len(values)), np.empty(len(values))
    n_pools = 0
    for i in range(len(values)):
        mean, mass, error = values[i], weights[i], errors[i]
        while n_pools and means[n_pools - 1] > mean:
            n_pools -= 1
            pooled = mass + masses[n_pools]
            error += (mean - means[n_pools]) ** 2 * mass * masses[n_pools] / pooled
            mean = (mean * mass + means[n_pools] * masses[n_pools]) / pooled
            mass = pooled
        means[n_pools], masses[n_pools], errors[i + 1] = mean, mass, error
        n_pools += 1
    return errors


@compiled
def best_runs(
    pulls: Floats, curvatures: Floats, masses: Floats, most: int, least_mass: float, cost: float
) -> Ints:
    """Join neighbouring cells into at most `most` runs, and return each cell's run.

    Dynamic programming finds the greatest Newton gain, less a cost for each run.
    """
    n = len(pulls)
    best = np.full((most + 1, n + 1), -np.inf)  # of so many runs over so many cells
    starts = np.zeros((most + 1, n + 1), dtype=np.int64)  # of the last of those runs
    best[0, 0] = 0
    for stop in range(1, n + 1):
        pull = curvature = mass = 0.0
        for start in range(stop - 1, -1, -1):
            pull += pulls[start]
            curvature += curvatures[start]
            mass += masses[start]
            if mass < least_mass and stop - start < n:
                continue
            gain = pull**2 / (2 * curvature) - cost
            for k in range(1, most + 1):
                if best[k - 1, start] + gain > best[k, stop] + _ROUNDING:
                    best[k, stop], starts[k, stop] = best[k - 1, start] + gain, start
    runs, stop = np.zeros(n, dtype=np.int64), n
    for k in range(np.argmax(best[:, n]), 0, -1):
        runs[starts[k, stop] : stop] = k - 1
        stop = starts[k, stop]
    return runs
