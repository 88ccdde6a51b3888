"""Tables of log-odds over one or two axes, and the log-ratios of fitted laws."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from skcopula._scoring._encoder import UNORDERED, Rows
from skcopula._typing import Floats, Ints
from skcopula._validation import check_positive, check_shapes
from skcopula.margins import Margin

# The sum of two levels may pass UNORDERED, so there a gap takes the very last position.
_LAST_POSITION = 2**15 - 1


@dataclass(frozen=True, eq=False)
class Axis:
    """The cells along one side of a table: ordered ones between edges, then unordered ones.

    An axis runs along one column, or along the sum or the difference of two columns' levels.
    Such a sum is a gap unless both columns hold numbers.
    """

    columns: tuple[int, ...]
    sign: int  # of the second column's level
    edges: Ints | None  # the lowest level of each ordered cell but the first; None for categories
    n_unordered: int  # the last of them also takes any later position

    def _check_state(self) -> None:
        if (len(self.columns), self.sign) not in ((1, 0), (2, 1), (2, -1)):
            raise ValueError("an axis needs one column, or two and a sign.")
        check_shapes(self, edges=[None])
        check_positive(self, "n_unordered")
        edges = np.empty(0) if self.edges is None else self.edges.astype(np.float64)
        if (np.diff(edges) < 0).any() or (np.abs(edges) > _LAST_POSITION).any():
            raise ValueError("edges must be rising levels.")

    @property
    def n_ordered(self) -> int:
        return 0 if self.edges is None else len(self.edges) + 1

    @property
    def size(self) -> int:
        return self.n_ordered + self.n_unordered

    def positions(self, positions: Ints) -> Ints:
        """Return the rows' positions (n_rows,) along this axis, from those in all columns."""
        first = positions[self.columns[0]]
        if not self.sign:
            return first
        second = positions[self.columns[1]]
        combined = first + second if self.sign > 0 else first - second
        combined[np.maximum(first, second) >= UNORDERED] = _LAST_POSITION
        return combined

    def cells(self, positions: Ints) -> Ints:
        """Return the rows' cells (n_rows,), from their positions in all columns."""
        first_unordered = _LAST_POSITION if self.sign else UNORDERED
        along = self.positions(positions)
        return find_cells(along, self.edges, self.n_unordered, first_unordered)


def find_cells(
    positions: Ints, edges: Ints | None, n_unordered: int, first_unordered: int = UNORDERED
) -> Ints:
    """Return the cell of each 16-bit position."""
    key = None if edges is None else np.asarray(edges, dtype=np.int16).tobytes()
    cells = _cell_of_position(key, n_unordered, first_unordered)
    return cells.take(positions.view(np.uint16), mode="clip")  # the fastest mode; none is clipped


@lru_cache(maxsize=256)
def _cell_of_position(edges: bytes | None, n_unordered: int, first_unordered: int) -> Ints:
    """List the cell of every possible position, since looking one up beats searching for it."""
    zero = 2**15
    cells = np.zeros(2 * zero, dtype=np.int16)
    n_ordered = 0
    if edges is not None:
        bounds = [-zero, *np.frombuffer(edges, dtype=np.int16).tolist(), zero]
        for cell, (low, high) in enumerate(pairwise(bounds)):
            cells[zero + low : zero + high] = cell
        n_ordered = len(bounds) - 1
    unordered = cells[zero + first_unordered :]
    unordered[:] = n_ordered + np.arange(len(unordered)).clip(max=n_unordered - 1)
    # Read as unsigned numbers, the negative positions come last.
    return np.roll(cells, zero)


def flat_cells(axes: tuple[Axis, ...], positions: Ints) -> Ints:
    """Return the rows' places in a flattened table over these axes."""
    cells = axes[0].cells(positions)
    for axis in axes[1:]:
        cells = cells * axis.size + axis.cells(positions)
    return cells


@dataclass(frozen=True, eq=False)
class Table:
    """The log-odds in each cell, of each class after the first against the first."""

    axes: tuple[Axis, ...]
    log_odds: Floats  # (n_classes − 1, *shape)
    # These two serve the reader alone, and a model from format 1 has neither.
    counts: Floats | None = None  # (n_classes, *shape), of the training rows
    errors: Floats | None = None  # (*shape), the standard error of the log-odds of default

    def _check_state(self) -> None:
        shape = [axis.size for axis in self.axes]
        if len(shape) not in (1, 2) or np.prod(shape, dtype=float) > _LAST_POSITION:
            raise ValueError(f"a table has one or two axes, and {_LAST_POSITION} cells at most.")
        check_shapes(self, log_odds=[None, *shape], errors=shape)
        check_shapes(self, counts=[len(self.log_odds) + 1, *shape])
        if not np.isfinite(self.log_odds).all():
            raise ValueError("log_odds must be finite.")

    @property
    def columns(self) -> tuple[int, ...]:
        return tuple(sorted({j for axis in self.axes for j in axis.columns}))

    @property
    def table(self) -> "Table":
        """Every part of a term has a table, which gives its axes."""
        return self

    def evaluate(self, rows: Rows) -> Floats:
        """Return the rows' log-odds (n_classes − 1, n_rows)."""
        cells = flat_cells(self.axes, rows.positions)
        return self.log_odds.reshape(len(self.log_odds), -1).take(cells, axis=1)


@dataclass(frozen=True, eq=False)
class LawRatio:
    """One column's log-ratio of the classes' densities: weight × clip(table + laws, ±cap)."""

    table: Table  # the evidence of a special code, or of there being none
    laws: list[Margin]  # by class
    cap: float
    weight: float

    def _check_state(self) -> None:
        check_shapes(self, laws=[len(self.table.log_odds) + 1])
        check_positive(self, "cap")

    def evaluate(self, rows: Rows) -> Floats:
        amounts = rows.finite(self.table.axes[0].columns[0])
        ratios = self.table.evaluate(rows) + law_ratios(self.laws, amounts)
        return self.weight * np.clip(ratios, -self.cap, self.cap)


def law_ratios(laws: list[Margin], amounts: Floats) -> Floats:
    """Return each later law's log-density less the first's; zero where an amount is NaN."""
    log_densities = np.nan_to_num([law.logpdf(amounts) for law in laws])
    return log_densities[1:] - log_densities[0]
