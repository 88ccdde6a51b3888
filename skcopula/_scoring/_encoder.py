"""Each value of a table as a position: one small integer, from which any term finds its cell.

A number's position is its *level*, the normal score of its rank in the training data in fixed
point. Sums and differences of levels are exact, in whatever units the columns came. Gaps, special
codes and categories have no order, and take the positions from `UNORDERED` up.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from skcopula._inputs import UNSEEN, Schema
from skcopula._typing import Floats, Ints
from skcopula._validation import check_positive, check_shapes

# A gap is at UNORDERED. A numeric column's special codes follow it, and so do a categorical
# column's unseen category and then its known ones.
UNORDERED = 2**14
GAP, UNSEEN_CATEGORY, FIRST_CATEGORY, FIRST_CODE = 0, 1, 2, 1
# A few rows are scored without numba, so that a service's first request compiles nothing.
_FEWEST_VALUES_TO_COMPILE = 2**15


class Rows(NamedTuple):
    """Borrowers as their values and as their positions, each (n_columns, n_rows)."""

    values: Floats
    positions: Ints

    def take(self, rows: Ints) -> "Rows":
        return Rows(self.values.take(rows, axis=1), self.positions.take(rows, axis=1))

    def finite(self, column: int) -> Floats:
        """Return a column's amounts, with NaN for a gap, a special code or an infinity."""
        is_amount = (self.positions[column] < UNORDERED) & np.isfinite(self.values[column])
        return np.where(is_amount, self.values[column], np.nan)


@dataclass(frozen=True, eq=False)
class Encoder:
    """The map from values to positions. Between knots a level is interpolated, then rounded."""

    schema: Schema
    special_codes: list[list[float]]
    knots: Floats
    levels: Floats  # at each knot
    starts: Ints  # column j owns the knots from starts[j] to starts[j + 1]
    levels_per_score: float

    def _check_state(self) -> None:
        n_columns = len(self.schema.names)
        check_shapes(self, special_codes=[n_columns], starts=[n_columns + 1])
        check_shapes(self, knots=[self.starts[-1]], levels=[self.starts[-1]])
        check_positive(self, "levels_per_score")
        n_knots = np.diff(self.starts)
        if (
            self.starts[0]
            or not np.where(self.schema.is_categorical, n_knots == 0, n_knots > 1).all()
        ):
            raise ValueError("starts must give each numeric column two knots or more.")
        if not (np.abs(self.levels) < UNORDERED - 1).all() or not np.isfinite(self.knots).all():
            raise ValueError(f"knots must be finite, and levels within ±{UNORDERED}.")
        for knots, levels in map(self.line, range(n_columns)):
            if (knots[1:] <= knots[:-1]).any() or (levels[1:] < levels[:-1]).any():
                raise ValueError("knots and levels must rise along each column.")

    def line(self, column: int) -> tuple[Floats, Floats]:
        """Return a numeric column's knots and their levels."""
        span = slice(self.starts[column], self.starts[column + 1])
        return self.knots[span], self.levels[span]

    def n_unordered(self, column: int) -> int:
        """Return how many positions a column has for gaps, codes and categories."""
        categories = self.schema.categories[column]
        if categories is None:
            return FIRST_CODE + len(self.special_codes[column])
        return FIRST_CATEGORY + len(categories)

    def read(self, table: Any) -> Rows:
        """Place the rows of a user's table."""
        return self.encode(self.schema.read(table, self.special_codes))

    def encode(self, values: Floats) -> Rows:
        """Place the values (n_columns, n_rows) that `Schema.read` gives."""
        positions = np.empty(values.shape, dtype=np.int16)
        is_categorical = self.schema.is_categorical
        numeric = np.flatnonzero(~is_categorical)
        if values.size >= _FEWEST_VALUES_TO_COMPILE:
            from skcopula._scoring._kernels import interpolate

            for j in numeric.tolist():
                interpolate(values[j], *self.line(j), UNORDERED + GAP, positions[j])
        elif len(numeric):
            positions[numeric] = self._interpolate(numeric, values[numeric])
        for j, codes in enumerate(self.special_codes):
            for k, code in enumerate(codes):
                positions[j, values[j] == code] = UNORDERED + FIRST_CODE + k
        if is_categorical.any():
            places = values[is_categorical] - UNSEEN + UNSEEN_CATEGORY
            positions[is_categorical] = UNORDERED + np.where(np.isnan(places), GAP, places)
        return Rows(values, positions)

    def _interpolate(self, columns: Ints, values: Floats) -> Floats:
        """Return the rounded levels of some numeric columns' values, or a gap's position."""
        starts, stops = self.starts[columns], self.starts[columns + 1]
        inner_knots = map(slice, (starts + 1).tolist(), (stops - 1).tolist())
        n_passed = [
            self.knots[span].searchsorted(column, side="right")
            for span, column in zip(inner_knots, values, strict=True)
        ]
        below = starts[:, None] + np.array(n_passed)
        knot, level = self.knots.take(below), self.levels.take(below)
        with np.errstate(over="ignore"):  # a value far beyond the knots is clipped all the same
            shares = (values - knot) / (self.knots[1:].take(below) - knot)
        levels = level + shares.clip(0, 1) * (self.levels[1:].take(below) - level)
        return np.fmin(np.rint(levels), UNORDERED + GAP)  # fmin replaces NaN

    def lowest_values(self, column: int, levels: Ints) -> Floats:
        """Return the lowest double that reaches each level: −inf if all do, inf if none does."""
        knots = self.line(column)[0]

        def reaches(values: Floats) -> np.ndarray:
            return self._interpolate(np.array([column]), values[None])[0] >= levels

        # Bisecting the doubles in their order, and not by their size, takes 64 steps at most.
        low, high = (np.full(len(levels), end) for end in _in_order(knots[[0, -1]].view(np.int64)))
        for _ in range(64):
            middle = (low & high) + ((low ^ high) >> 1)
            is_reached = reaches(_in_order(middle).view(np.float64))
            low, high = np.where(is_reached, low, middle), np.where(is_reached, middle, high)
        values = np.where(reaches(knots[-1:]), _in_order(high).view(np.float64), np.inf)
        return np.where(reaches(knots[:1]), -np.inf, values)


def _in_order(bits: Ints) -> Ints:
    """Turn the bits of doubles into integers that sort as the doubles do, or back again."""
    return np.where(bits < 0, bits ^ np.iinfo(np.int64).max, bits)
