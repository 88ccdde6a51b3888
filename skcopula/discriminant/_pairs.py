"""Terms of two columns: which pairs get one, and the cell that a row falls in."""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.sparse.csgraph import minimum_spanning_tree

from skcopula._typing import Bools, Floats, Ints
from skcopula.copulas._elliptical import to_correlation
from skcopula.discriminant._folds import thin
from skcopula.discriminant._grid import COARSENESS, EDGES, N_CELLS, REACH, Axis, Coded, Grid
from skcopula.discriminant._ratios import Sample, Shape

_CORRELATION_ROWS = 50_000
_LOOSE_CONTRASTS = 8
_LEAST_MASS = 1.0
# The search is as strict as it takes to expect this many false pairs in a table of noise.
_FALSE_PAIRS = 4


@dataclass(frozen=True, eq=False)
class TurnedPairs:
    """Correlated columns, on the grid of the normal scores of their sum and difference.

    Financial ratios are often near copies whose small differences carry the signal, and on the
    plain axes they would all fall on the diagonal. The first `n_fine` pairs also get a table of
    the difference alone, on the fine grid.
    """

    pairs: Ints
    signs: Ints
    edges: Ints
    n_fine: int

    @classmethod
    def fit(cls, rows: Coded, sample: Sample, columns: Ints, n_pairs: int) -> "TurnedPairs":
        """Take the edges of successive maximum spanning trees on |correlation|."""
        from skcopula.discriminant._kernels import NO_LEVEL, turned_edges

        some = thin(np.arange(len(sample.y)), _CORRELATION_ROWS)
        levels, weights = rows.levels[columns][:, some], sample.weights[some]
        scores = np.where(levels == NO_LEVEL, 0.0, levels)
        scores -= (scores @ weights)[:, None] / weights.sum()
        correlation = to_correlation((scores * weights) @ scores.T)
        places = _spanning_edges(np.abs(correlation), n_pairs)
        signs = np.where(correlation[places[:, 0], places[:, 1]] < 0, -1, 1)
        # The data, and not the order of the columns, say which of the two comes first.
        lean = scores @ (weights * sample.y[some])
        places = np.take_along_axis(places, np.argsort(lean[places], axis=1, kind="stable"), 1)
        pairs = columns[places]
        edges = turned_edges(rows.levels, pairs, signs, sample.weights, special.ndtr(EDGES))
        return cls(pairs, signs, edges, min(len(pairs), max(len(columns) - 1, 0)))

    @property
    def columns(self) -> Ints:
        """The two columns of each table."""
        return np.vstack([self.pairs, self.pairs[: self.n_fine]])

    def shapes(self, grid: Grid) -> list[Shape]:
        coarse, fine = Axis(N_CELLS // COARSENESS, 1), Axis(N_CELLS, 1)
        return [(coarse, coarse)] * len(self.pairs) + [(fine,)] * self.n_fine

    def cells(self, grid: Grid, rows: Coded) -> Ints:
        from skcopula.discriminant._kernels import turned_cells

        return turned_cells(
            rows.levels, self.pairs, self.signs, self.edges, self.n_fine, COARSENESS
        )


def _spanning_edges(strength: Floats, n_edges: int) -> Ints:
    """Return up to `n_edges` edges, tree by tree, and within a tree the strongest first."""
    lengths = np.triu(2 - strength, 1)
    edges = np.empty((0, 2), dtype=np.int64)
    while len(edges) < n_edges and lengths.any():
        first, second = minimum_spanning_tree(lengths).nonzero()
        order = np.argsort(-strength[first, second], kind="stable")
        edges = np.vstack([edges, np.column_stack([first, second])[order]])
        lengths[first, second] = lengths[second, first] = 0
    return edges[:n_edges]


@dataclass(frozen=True, eq=False)
class PlainPairs:
    """Interacting columns on their own axes, with their categories, gaps and special codes."""

    columns: Ints

    def shapes(self, grid: Grid) -> list[Shape]:
        return [(grid.coarse_axes[a], grid.coarse_axes[b]) for a, b in self.columns]

    def cells(self, grid: Grid, rows: Coded) -> Ints:
        first, second = self.columns.T
        widths = np.array([grid.coarse_axes[b].size for b in second], dtype=np.int16)
        return grid.coarsen(rows.cells, first) * widths[:, None] + grid.coarsen(rows.cells, second)


def search_pairs(
    grid: Grid,
    parts: list[Coded],
    columns: Ints,
    residuals: Floats,
    variances: Floats,
    most: int,
) -> tuple[PlainPairs, Bools]:
    """Find the pairs that explain most of what a model misses, by a score test of each.

    `parts` are the held-out rows of the folds, and `residuals` and `variances` have a row per
    class tested. Also returns which pairs (n_folds, n_pairs) pass the test without each fold: only
    there may the fold's rows speak for a pair, since elsewhere they helped to choose it.
    """
    cells = np.hstack([grid.coarsen(part.cells, columns) for part in parts])
    weights = variances.sum(axis=0)
    contrasts = [
        _contrasts(column, grid.coarse_axes[j], weights)
        for j, column in zip(columns, cells, strict=True)
    ]
    ranks = np.array([len(block) for block in contrasts])
    columns, ranks = columns[ranks > 0], ranks[ranks > 0]
    if len(columns) < 2:
        return PlainPairs(np.empty((0, 2), dtype=np.int64)), np.empty((len(parts), 0), dtype=bool)

    basis = np.vstack(contrasts)
    first, second = np.triu_indices(len(columns), 1)
    stops = np.cumsum([part.cells.shape[1] for part in parts])
    statistics = _score_statistics(basis, ranks, residuals, variances, stops)[:, first, second]
    freedom, which = np.unique(ranks[first] * ranks[second] * len(residuals), return_inverse=True)
    excess = statistics / special.chdtri(freedom, min(_FALSE_PAIRS / len(first), 0.01))[which]
    best = np.argsort(-excess[-1], kind="stable")[:most]
    best = best[excess[-1, best] > 1]
    pairs = np.column_stack([columns[first[best]], columns[second[best]]])
    # A real effect's statistic shrinks with the share of the rows that is left.
    return PlainPairs(pairs), excess[:-1, best] > 1 - 1 / len(parts)


def _contrasts(cells: Ints, axis: Axis, weights: Floats) -> Floats:
    """Return orthonormal functions of a column: slope and bend in rank, and its loose cells."""
    mass = np.bincount(cells, weights, axis.size) / weights.sum()
    # A cell with hardly any rows would raise the bar of the test and never clear it.
    is_tested = (np.arange(axis.size) >= axis.n_ordered) & (mass * weights.sum() >= _LEAST_MASS)
    functions = np.eye(axis.size)[is_tested][:_LOOSE_CONTRASTS]
    if axis.n_ordered:
        ranks = special.ndtr(np.linspace(-REACH, REACH, 2 * axis.n_ordered + 1)[1::2])
        polynomials = np.pad([ranks, ranks**2], ((0, 0), (0, axis.n_loose)))
        functions = np.vstack([polynomials, functions])
    functions = functions - (functions @ mass)[:, None]
    spreads, directions = np.linalg.eigh((functions * mass) @ functions.T)
    keep = spreads > 1e-6
    table = (directions[:, keep] / np.sqrt(spreads[keep])).T @ functions
    return table.astype(np.float32).take(cells, axis=1)


def _score_statistics(
    basis: Floats, ranks: Ints, residuals: Floats, variances: Floats, stops: Ints
) -> Floats:
    """Return χ² for the products of each two columns' contrasts: without each fold, and in all."""
    starts = np.cumsum(ranks) - ranks
    statistics = np.zeros((len(stops) + 1, len(ranks), len(ranks)))
    for residual, variance in zip(residuals, variances, strict=True):
        scores, spreads = [], []
        for span in map(slice, [0, *stops[:-1]], stops):
            block = basis[:, span]
            squares = block**2 * np.sqrt(variance[span], dtype=np.float32)
            scores.append((block * residual[span].astype(np.float32)) @ block.T)
            spreads.append(squares @ squares.T)
        score, spread = np.sum(scores, axis=0), np.sum(spreads, axis=0)
        for f, (own_score, own_spread) in enumerate([*zip(scores, spreads, strict=True), (0, 0)]):
            ratios = (score - own_score) ** 2 / (np.abs(spread - own_spread) + 1)
            statistics[f] += np.add.reduceat(np.add.reduceat(ratios, starts, 0), starts, 1)
    return statistics
