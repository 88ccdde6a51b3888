"""Keeping terms from acting on differences finer than the resolution.

The fit proceeds as if every normal score carried normal noise of that size. It averages over the
noise exactly instead of drawing it, so that fits stay repeatable.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from skcopula._scoring import Axis
from skcopula._typing import Floats
from skcopula.discriminant._grid import LEVELS_PER_SCORE
from skcopula.discriminant._ratios import spread

_LEAST_CHANCE = 1e-12  # smaller ones are dropped, or products would be subnormal, which is slow


def noise_in_levels(resolution: float, n_columns: int) -> float:
    """Return the standard deviation of the noise in one column, or in the sum of two."""
    return resolution * LEVELS_PER_SCORE * np.sqrt(n_columns)


def noise_matrix(axis: Axis, resolution: float) -> Floats:
    """Return the chance that the noise moves a row from one ordered cell (row) to another."""
    if axis.edges is None:
        return np.eye(axis.size)
    noise = noise_in_levels(resolution, len(axis.columns))
    return _transitions(axis.edges.astype(np.float64).tobytes(), axis.size, noise)


@lru_cache(maxsize=16)
def _transitions(edge_bytes: bytes, size: int, noise: float) -> Floats:
    matrix = np.eye(size)
    if noise:
        edges = np.frombuffer(edge_bytes)
        # The two open cells are taken to be as wide as their neighbours.
        bounds = np.concatenate([2 * edges[:1] - edges[1], edges, 2 * edges[-1:] - edges[-2]])
        centres = (bounds[:-1] + bounds[1:]) / 2
        below = special.ndtr(
            (np.concatenate([[-np.inf], edges, [np.inf]]) - centres[:, None]) / noise
        )
        chances = np.diff(below, axis=1)
        matrix[: len(centres), : len(centres)] = chances * (chances > _LEAST_CHANCE)
    return matrix


def blur(tables: Floats, axes: tuple[Axis, ...], resolution: float) -> Floats:
    """Return the mean over the noise of flattened tables (..., n_cells)."""
    if not any(axis.n_ordered for axis in axes):
        return tables
    return spread(tables, [noise_matrix(axis, resolution).T for axis in axes])


def attenuate(correlation: Floats, resolution: float) -> Floats:
    """Return the correlations that remain between noisy normal scores."""
    variance = resolution**2
    return (correlation + variance * np.eye(len(correlation))) / (1 + variance)
