"""Each column as the normal score of its pooled mid-rank, and as a cell of a grid on that score.

Ranks take out units, skew and outliers. All classes share the map, so its Jacobian cancels.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from skcopula._inputs import UNSEEN, Schema
from skcopula._typing import Bools, Floats, Ints
from skcopula.margins._fit import FARTHEST_VALUE, tally

N_CELLS = 128
COARSENESS = 4  # a pair's grid joins this many cells on each axis
REACH = 3.2  # the grid spans these normal scores, and its end cells take the rest
EDGES = np.linspace(-REACH, REACH, N_CELLS + 1)[1:-1]
CENTRES = (np.arange(N_CELLS) + 0.5) * 2 * REACH / N_CELLS - REACH

# Scores are kept as 16-bit "levels", whose sums and differences are exact in any unit of X.
LEVELS_PER_SCORE = 4000
_FARTHEST_SCORE = 4.0
_CELL_OF_LEVEL = np.searchsorted(
    EDGES, np.arange(2**16).astype(np.int16) / LEVELS_PER_SCORE, side="right"
).astype(np.int16)
_CELL_OF_LEVEL[2**15] = N_CELLS


class Axis(NamedTuple):
    """Cells along one side of a table: ordered ones, which are smoothed, then loose ones."""

    n_ordered: int
    n_loose: int

    @property
    def size(self) -> int:
        return self.n_ordered + self.n_loose


class Coded(NamedTuple):
    """Rows in three forms, each (n_columns, n_rows). Special codes are NaN among the values."""

    values: Floats
    levels: Ints
    cells: Ints

    def take(self, rows: Ints) -> "Coded":
        return Coded._make(form.take(rows, axis=1) for form in self)


@dataclass(frozen=True, eq=False)
class Grid:
    """The map from values to cells.

    A number falls in one of N_CELLS cells; then come a cell for a gap and one per special code.
    A categorical column has a cell for a gap, one for an unseen category, and one per category.
    """

    knots: Floats
    heights: Floats  # the level at each knot
    starts: Ints  # column j owns the knots from starts[j] to starts[j + 1]
    is_categorical: Bools
    n_categories: Ints
    special_codes: list[list[float]]

    @classmethod
    def fit(
        cls, values: Floats, weights: Floats, schema: Schema, special_codes: list[list[float]]
    ) -> "Grid":
        frequencies = None if (weights == 1).all() else weights
        lines = [
            _rank_line(np.where(np.isin(x, codes), np.nan, x) if codes else x, frequencies)
            if known is None
            else np.empty((2, 0))
            for x, known, codes in zip(values, schema.categories, special_codes, strict=True)
        ]
        knots, heights = np.hstack(lines)
        starts = np.cumsum([0, *(line.shape[1] for line in lines)])
        n_categories = np.array([len(known or ()) for known in schema.categories])
        return cls(knots, heights, starts, schema.is_categorical, n_categories, special_codes)

    @cached_property
    def axes(self) -> list[Axis]:
        return [
            Axis(0, 2 + int(n_categories)) if is_categorical else Axis(N_CELLS, 1 + len(codes))
            for is_categorical, n_categories, codes in zip(
                self.is_categorical, self.n_categories, self.special_codes, strict=True
            )
        ]

    @cached_property
    def coarse_axes(self) -> list[Axis]:
        """The axes of pairs, on which the rarest categories share the last cell."""
        n_coarse = N_CELLS // COARSENESS
        return [
            Axis(axis.n_ordered // COARSENESS, min(axis.n_loose, n_coarse)) for axis in self.axes
        ]

    @cached_property
    def varies(self) -> Bools:
        """Which columns hold at least two different numbers."""
        return np.array(
            [
                np.ptp(self.line(j)[1]) > 0 if axis.n_ordered else False
                for j, axis in enumerate(self.axes)
            ]
        )

    @property
    def log_n_possible_rows(self) -> float:
        """The logarithm of how many different rows the grid can tell apart, roughly."""
        counts = np.maximum(np.diff(self.starts) * self.varies, self.n_categories)
        return float(np.log(np.maximum(counts, 1)).sum())

    def line(self, column: int) -> tuple[Floats, Floats]:
        """Return a numeric column's knots and their normal scores."""
        span = slice(self.starts[column], self.starts[column + 1])
        return self.knots[span], self.heights[span] / LEVELS_PER_SCORE

    def encode(self, values: Floats) -> Coded:
        """Place rows on the grid. Special codes in `values` are overwritten with NaN."""
        from skcopula.discriminant._kernels import interpolate

        coded_rows = []
        for j, codes in enumerate(self.special_codes):
            for k, code in enumerate(codes):
                rows = np.flatnonzero(values[j] == code)
                values[j, rows] = np.nan
                coded_rows.append((j, rows, N_CELLS + 1 + k))
        levels = interpolate(values, self.knots, self.heights, self.starts)
        cells = _CELL_OF_LEVEL.take(levels.view(np.uint16))
        for j, rows, cell in coded_rows:
            cells[j, rows] = cell
        for j in np.flatnonzero(self.is_categorical).tolist():
            cells[j] = np.nan_to_num(values[j] - UNSEEN + 1)
        return Coded(values, levels, cells)

    def coarsen(self, cells: Ints, columns: Ints) -> Ints:
        """Return the cells of some columns on their coarse axes."""
        fine, n_coarse = cells[columns], N_CELLS // COARSENESS
        numeric = np.maximum(np.minimum(fine, N_CELLS) // COARSENESS, fine - (N_CELLS - n_coarse))
        return np.where(self.is_categorical[columns, None], np.minimum(fine, n_coarse - 1), numeric)


def _rank_line(x: Floats, weights: Floats | None) -> Floats:
    """Return about a thousand knots at most, and the levels of their mid-ranks."""
    # Infinite ratios rank beyond all others.
    distinct, counts = tally(np.clip(x, -FARTHEST_VALUE, FARTHEST_VALUE), weights)
    if len(distinct) < 2:
        return np.array([[0.0, 1.0], [0.0, 0.0]])
    ranks = (np.cumsum(counts) - counts / 2) / counts.sum()
    scores = np.clip(special.ndtri(ranks), -_FARTHEST_SCORE, _FARTHEST_SCORE)
    steps = np.diff(np.floor(800 * ranks + 30 * scores), prepend=-np.inf, append=np.inf)
    # Keep the first value of each band, and the last before the jump that a tie makes.
    keep = (steps[:-1] > 0) | (steps[1:] > 1)
    return np.array([distinct[keep], scores[keep] * LEVELS_PER_SCORE])
