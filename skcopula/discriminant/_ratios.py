"""Log-ratios of the classes' kernel densities, from their counts on a grid."""

from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from skcopula._scoring import Axis
from skcopula._typing import Floats
from skcopula.discriminant._grid import REACH
from skcopula.metrics import woolf_errors

# Additive smoothing, which keeps an empty region from giving an extreme ratio: both densities
# gain this many rows of the rarer class under each kernel.
_PSEUDO_ROWS = 0.6
# Bandwidths in normal scores, before the factor n^(−1/(d + 4)), in one and two dimensions.
_BANDWIDTHS = {1: 0.6, 2: 0.9}
_KERNEL_FLOOR = -50  # of its logarithm; products would otherwise be subnormal, which is slow
TINY = 1e-100  # stands in for a weight of zero


class Densities(NamedTuple):
    """Smoothed counts (n_folds + 1, n_classes, n_cells) of one table."""

    counts: Floats
    roughness: Floats  # each cell's sum of squared kernel weights: a row's count at its own place

    def log_ratios(self) -> Floats:
        """Return each class's log-density less the first's; zero where a fold lacks a class."""
        totals = self.counts.sum(axis=2, keepdims=True)
        largest = totals[-1].argmax()
        densities = self.counts / np.maximum(totals, TINY)
        n_rarer = np.maximum(np.minimum(totals, totals[:, [largest]]), TINY)
        floor = _PSEUDO_ROWS * self.roughness / n_rarer
        ratios = np.log((densities + floor) / (densities[:, [largest]] + floor))
        return ratios[:, 1:] - ratios[:, :1]

    def standard_errors(self, k: int) -> Floats:
        """Return how closely the rows under each kernel fix the log-odds of class k."""
        n_rows = self.counts[-1] / self.roughness
        return woolf_errors(n_rows.sum(axis=0) - n_rows[k], n_rows[k])


@lru_cache(maxsize=64)
def _kernel_matrix(n_ordered: int, size: int, bandwidth: float) -> Floats:
    """The matrix that spreads a count in an ordered cell (row) over its neighbours (columns)."""
    centres = np.linspace(0, 2 * REACH, n_ordered, endpoint=False)
    distances = (centres[:, None] - centres) / bandwidth
    kernel = np.exp(np.maximum(-(distances**2) / 2, _KERNEL_FLOOR))
    matrix = np.eye(size)
    matrix[:n_ordered, :n_ordered] = kernel / kernel.sum(axis=1, keepdims=True)
    return matrix


def smooth(
    counts: Floats, axes: tuple[Axis, ...], n_rows: float, noise: list[Floats] | None = None
) -> Densities:
    """Spread counts (..., n_cells) along each ordered axis: by any noise, then by a kernel."""
    if not any(axis.n_ordered for axis in axes):
        return Densities(counts, np.ones(counts.shape[-1]))
    bandwidth = _BANDWIDTHS[len(axes)] * max(n_rows, TINY) ** (-1 / (len(axes) + 4))
    kernels = [_kernel_matrix(axis.n_ordered, axis.size, bandwidth) for axis in axes]
    roughness = [np.ones(axis.size) for axis in axes]
    for axis, kernel, own in zip(axes, kernels, roughness, strict=True):
        own[: axis.n_ordered] = np.sum(kernel[axis.n_ordered // 2] ** 2)
    matrices = kernels if noise is None else list(map(np.matmul, noise, kernels))
    return Densities(spread(counts, matrices), reduce(np.multiply.outer, roughness).ravel())


def spread(tables: Floats, matrices: list[Floats]) -> Floats:
    """Multiply flattened tables (..., n_cells) by a matrix along each of their one or two axes."""
    grid = tables.reshape(-1, len(matrices[-1])) @ matrices[-1]
    if len(matrices) == 2:
        grid = matrices[0].T @ grid.reshape(-1, *map(len, matrices))
    return grid.reshape(tables.shape)
