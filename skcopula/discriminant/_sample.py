"""The training rows as the fit sees them: on their grid, weighted, and in folds."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from skcopula._inputs import Schema, label_codes
from skcopula._scoring import Axis, Encoder, Rows
from skcopula._typing import Bools, Floats, Ints, Seed
from skcopula.discriminant._folds import Fold, deal, design_effect, merge_copies, split
from skcopula.discriminant._grid import fine_axis, fit_encoder, varying_columns

# Weights above this many a distinct row, in every class, are exposures rather than counts.
_MOST_COPIES = 2
# With fewer possible rows than this many times its own, a table holds equal rows by chance.
_CROWDING = 10


@dataclass(frozen=True, eq=False)
class Sample:
    """Lists and arrays by fold end with an entry for the whole sample."""

    encoder: Encoder
    rows: Rows
    y: Ints
    weights: Floats
    folds: list[Fold]
    clusters: Ints | None  # rows that share their luck; None where weights count borrowers
    design_effect: float  # how many rows are worth one independent row
    weight_unit: float  # what the user's weights were divided by

    @cached_property
    def totals(self) -> Floats:
        """The weight of each class."""
        return np.bincount(self.y, self.weights).astype(np.float64)

    @property
    def classes(self) -> range:
        return range(len(self.totals))

    @cached_property
    def n_rarer(self) -> float:
        """The size that limits how much detail can be learnt: that of the runner-up class."""
        return float(np.sort(self.totals)[-2])

    @property
    def training_weights(self) -> list[Floats]:
        """The rows' weights by fold."""
        return [*(fold.train for fold in self.folds), self.weights]

    @cached_property
    def axes(self) -> list[Axis]:
        return [fine_axis(self.encoder, j) for j in range(len(self.rows.values))]

    @cached_property
    def cells(self) -> Ints:
        """Each row's cell (n_columns, n_rows) on each column's axis."""
        return np.array([axis.cells(self.rows.positions) for axis in self.axes])

    @cached_property
    def varies(self) -> Bools:
        return varying_columns(self.encoder)

    def count(self, cells: Ints, n_cells: int) -> Floats:
        """Return the weight (n_classes, n_cells) of all rows in the cells of a table."""
        shape = len(self.totals), n_cells
        counts = np.bincount(self.y * n_cells + cells, self.weights, np.prod(shape))
        return counts.reshape(shape).astype(np.float64, copy=False)

    def count_by_fold(self, cells: Ints, n_cells: int) -> Floats:
        """Return the training rows' weight (n_folds + 1, n_classes, n_cells) in a table's cells."""
        # The rows that a fold leaves out are fewer than those that it keeps.
        rows, groups, weights = self._left_out
        shape = len(self.folds) + 1, len(self.totals), n_cells
        left_out = np.bincount(groups * n_cells + cells.take(rows), weights, np.prod(shape))
        return np.maximum(self.count(cells, n_cells) - left_out.reshape(shape), 0)

    @cached_property
    def _left_out(self) -> tuple[Ints, Ints, Floats]:
        """Each row that a fold does not train on in full, its fold and class, and the weight."""
        left_out = self.weights - np.array(self.training_weights)
        folds, rows = np.nonzero(left_out > 0)
        return rows, folds * len(self.totals) + self.y[rows], left_out[folds, rows]


def make_sample(
    table: Any,
    y: Ints,
    weights: Floats,
    groups: Any,
    schema: Schema,
    special_codes: list[list[float]],
    cv: Any,
    seed: Seed,
) -> Sample:
    """Keep the rows that have any weight; with `cv` None, they get no folds."""
    values, kept = schema.read(table, special_codes), np.flatnonzero(weights)
    is_dealt = isinstance(cv, Integral) and groups is None
    folds = [] if cv is None or is_dealt else split(cv, table, y, groups, weights, seed)
    if len(kept) < len(y):
        values, y, weights = values.take(kept, axis=1), y[kept], weights[kept]
    if is_dealt:
        values, y, weights = merge_copies(values, y, weights)
    encoder = fit_encoder(values, weights, schema, special_codes)

    unit = 1.0
    is_crowded = _log_n_possible_rows(encoder) < np.log(_CROWDING * len(y))
    if cv is not None and not is_crowded:
        distinct = (y, weights) if is_dealt else merge_copies(values, y, weights)[1:]
        unit = _weight_unit(*distinct)
    weights = weights / unit
    if is_dealt:
        folds = deal(y, weights, cv, is_crowded, seed)
    elif folds:
        folds = [Fold(fold.train[kept] / unit, fold.test[kept] / unit) for fold in folds]

    clusters: Ints | None = None if is_crowded else np.arange(len(y))
    clustering = 1.0
    if folds and groups is not None:
        clusters = label_codes(groups, "groups", len(table))[kept]
    # Under a user's splits, copies of a row were not merged, and so a weight must count like them.
    if folds and clusters is not None and (is_dealt or groups is not None):
        clustering = design_effect(y, weights, clusters)
    return Sample(encoder, encoder.encode(values), y, weights, folds, clusters, clustering, unit)


def _log_n_possible_rows(encoder: Encoder) -> float:
    """Return the logarithm of how many different rows the grid can tell apart, roughly."""
    n_numbers = np.diff(encoder.starts) * varying_columns(encoder)
    n_categories = [len(categories or ()) for categories in encoder.schema.categories]
    return float(np.log(np.maximum(n_numbers + n_categories, 1)).sum())


def _weight_unit(y: Ints, weights: Floats) -> float:
    """Return what to divide distinct rows' weights by, lest exposures pass for sample size.

    A thousand copies of every row show no more detail than the rows themselves.
    """
    lightest = np.min(np.bincount(y, weights) / np.bincount(y))
    return max(float(lightest) / _MOST_COPIES, 1.0)
