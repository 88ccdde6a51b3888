"""Pairs of correlated columns, on the sum and the difference of their normal scores.

Financial ratios are often near copies whose differences carry the signal. On the columns' own
axes, all of their rows would fall on the diagonal.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, special
from scipy.sparse.csgraph import minimum_spanning_tree

from skcopula._scoring import UNORDERED, Axis
from skcopula._thinning import thin
from skcopula._typing import Bools, Floats, Ints
from skcopula.copulas import to_correlation
from skcopula.discriminant._grid import COARSE_EDGES, HIGHEST_LEVEL, LEVELS_PER_SCORE
from skcopula.discriminant._ratios import TINY
from skcopula.discriminant._resolution import noise_in_levels
from skcopula.discriminant._sample import Sample

_MOST_ROWS = 50_000  # for the correlations and the edges
_LEAST_CORRELATION, _NEAR_COPY_CORRELATION = 0.1, 0.9
_EDGE_RANKS = special.ndtr(COARSE_EDGES / LEVELS_PER_SCORE)
_BINS_PER_NOISE, _NARROWEST_BIN = 3, 4  # of the histogram behind the edges, in levels


class Correlations(NamedTuple):
    """The normal scores' correlations in some of the rows; zero for a column that has none."""

    matrix: Floats
    with_class: Floats  # each column's covariance with the class
    positions: Ints
    weights: Floats

    @property
    def are_near_copies(self) -> Bools:
        return np.abs(self.matrix) > _NEAR_COPY_CORRELATION


def correlate_columns(sample: Sample) -> Correlations:
    rows = thin(np.arange(len(sample.y)), _MOST_ROWS)
    positions, weights = sample.rows.positions.take(rows, axis=1), sample.weights[rows]
    scores = np.where(positions < UNORDERED, positions, 0.0)
    scores -= (scores @ weights)[:, None] / weights.sum()
    matrix = to_correlation((scores * weights) @ scores.T)
    return Correlations(matrix, scores @ (weights * sample.y[rows]), positions, weights)


def correlated_axes(
    correlations: Correlations, is_candidate: Bools, most: int, resolution: float
) -> list[tuple[Axis, Axis]]:
    """Return the axes of the edges of successive maximum spanning trees on |correlation|."""
    strength, pairs = np.abs(correlations.matrix), []
    for edge in _spanning_edges(strength * (is_candidate & (strength > _LEAST_CORRELATION)), most):
        # The data, and not the order of the columns, say which of the two comes first.
        first, second = edge[np.argsort(correlations.with_class[edge], kind="stable")].tolist()
        sign = -1 if correlations.matrix[first, second] < 0 else 1
        along = _axis((first, second), sign, correlations, resolution)
        across = _axis((first, second), -sign, correlations, resolution)
        pairs.append((along, across))
    return pairs


def _spanning_edges(strength: Floats, n_edges: int) -> Ints:
    """Return up to `n_edges` edges, tree by tree, and within a tree the strongest first."""
    lengths = np.triu((2 - strength) * (strength > 0), 1)  # zero is no edge
    edges = np.empty((0, 2), dtype=np.int64)
    while len(edges) < n_edges and lengths.any():
        first, second = minimum_spanning_tree(lengths).nonzero()
        order = np.argsort(-strength[first, second], kind="stable")
        edges = np.vstack([edges, np.column_stack([first, second])[order]])
        lengths[first, second] = lengths[second, first] = 0
    return edges[:n_edges]


def _axis(pair: tuple[int, int], sign: int, rows: Correlations, resolution: float) -> Axis:
    """Cut a sum or a difference, with its noise, at the ranks of the coarse grid."""
    noise = noise_in_levels(resolution, len(pair))
    width = max(int(noise / _BINS_PER_NOISE), _NARROWEST_BIN)
    # Zero is the middle of a bin, and one bin beyond the highest sum takes the gaps.
    reach = 2 * HIGHEST_LEVEL // width + 1
    sums = Axis(pair, sign, None, 1).positions(rows.positions).astype(np.int32)
    bins = np.where(sums > 2 * HIGHEST_LEVEL, reach + 1, (sums + width // 2) // width) + reach
    mass = np.bincount(bins, rows.weights, 2 * reach + 2)[:-1] + TINY
    if noise:
        mass = ndimage.gaussian_filter1d(mass, noise / width)
    bin_tops = (np.arange(-reach, reach + 1) + 0.5) * width
    edges = np.interp(_EDGE_RANKS, np.cumsum(mass) / mass.sum(), bin_tops)
    edges = np.rint(edges).clip(-2 * HIGHEST_LEVEL, 2 * HIGHEST_LEVEL)
    return Axis(pair, sign, edges.astype(np.int16), 1)
