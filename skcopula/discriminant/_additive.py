"""The regression half of the default model: curves and pairs fitted to the labels directly.

A ratio of densities sees one column at a time, so it cannot tell what a column adds to the
others. This half can, and it is the noisier for it where defaulters are few.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from skcopula._parallel import run_tasks
from skcopula._scoring import Axis, Table, against_first_class, flat_cells
from skcopula._typing import Bools, Floats, Ints
from skcopula.discriminant._backfitting import (
    Column,
    ColumnTerm,
    Regression,
    learn_variances,
    numeric_basis,
    start_terms,
)
from skcopula.discriminant._grid import coarse_axis, coarse_cells, is_informed, is_informed_in_pair
from skcopula.discriminant._held_out import HeldOut, thin_classes
from skcopula.discriminant._interactions import PairTerm, find_pairs
from skcopula.discriminant._pairs import PairEstimate
from skcopula.discriminant._resolution import blur
from skcopula.discriminant._sample import Sample
from skcopula.discriminant._settings import Pair, Settings

# Passes over the terms. Stopping early is itself a penalty, on what near copies could do.
_COLUMN_PASSES, _PAIR_PASSES = 3, 1


class Search(NamedTuple):
    is_candidate: Bools  # (n_columns, n_columns), symmetric
    most: int
    takes_all: bool


class Tables(NamedTuple):
    """Log-odds (n_classes − 1, n_cells) from one fold's training rows, or from all rows."""

    intercepts: Floats
    columns: list[Floats]
    pairs: dict[Pair, Floats]


class AdditiveModel(NamedTuple):
    """Tables from all rows, and log-odds (n_classes − 1, n_held_out_rows) from the folds' tables.

    Each fold makes its own search, since its held-out rows must have no say in it.
    """

    intercepts: Floats
    columns: list[Floats]
    pairs: list[PairEstimate]  # zero in a fold that did not find the pair
    held_out_columns: Floats  # with the intercepts
    held_out_pairs: Floats  # of all the pairs that each fold found


def fit_additive(
    search: Search, most_rows: int, sample: Sample, held_out: HeldOut, settings: Settings
) -> AdditiveModel:
    rows = thin_classes(sample, sample.weights, most_rows)
    cells, y = sample.cells.take(rows, axis=1), sample.y[rows]
    columns = _describe_columns(cells, sample.weights[rows], sample, settings)
    tasks = [
        (columns, cells, y, weights[rows] / sample.design_effect, search)
        for weights in sample.training_weights
    ]
    fits = run_tasks(_fit_classes, tasks, settings.n_jobs)
    *by_fold, whole = (_blurred(fit, sample.axes, settings.resolution) for fit in fits)

    # Move the intercepts from the classes' shares in these rows to those in the held-out rows.
    shift = against_first_class(np.log(held_out.totals / np.bincount(y, sample.weights[rows])))
    of_columns, of_pairs, by_pair = _predict_held_out(by_fold, whole.pairs, sample, held_out)
    pairs = [
        PairEstimate(_pair_table(pair, log_odds, sample), by_pair[pair])
        for pair, log_odds in whole.pairs.items()
    ]
    intercepts = whole.intercepts + shift
    return AdditiveModel(intercepts, whole.columns, pairs, of_columns + shift[:, None], of_pairs)


def _describe_columns(
    cells: Ints, weights: Floats, sample: Sample, settings: Settings
) -> list[Column]:
    columns = []
    for axis, own_cells, direction in zip(sample.axes, cells, settings.directions, strict=True):
        mass = np.bincount(own_cells, weights, axis.size) / weights.sum()
        basis = numeric_basis(axis, mass) if axis.n_ordered else None
        columns.append(Column(axis, coarse_cells(axis), mass, basis, int(direction)))
    return columns


def _fit_classes(
    columns: list[Column], cells: Ints, y: Ints, weights: Floats, search: Search
) -> Tables:
    """Fit two classes against each other, and each of more against all the rest."""
    n_classes, rows = int(y.max()) + 1, np.flatnonzero(weights)
    cells, y, weights = cells.take(rows, axis=1), y[rows], weights[rows]
    modelled = range(n_classes) if n_classes > 2 else [1]
    if not search.takes_all:
        search = search._replace(most=search.most // len(modelled))
    n_odds = n_classes - 1
    total = Tables(np.zeros(n_odds), [np.zeros((n_odds, c.axis.size)) for c in columns], {})
    for k in modelled:
        fit = _fit_outcome(columns, cells, (y == k).astype(np.float64), weights, search)
        signs = against_first_class(np.eye(n_classes)[k])
        total.intercepts[:] += signs * fit.intercepts
        for tables, table in zip(total.columns, fit.columns, strict=True):
            tables += np.outer(signs, table)
        for pair, table in fit.pairs.items():
            total.pairs[pair] = total.pairs.get(pair, 0) + np.outer(signs, table)
    return total


def _fit_outcome(
    columns: list[Column], cells: Ints, outcomes: Floats, weights: Floats, search: Search
) -> Tables:
    regression = Regression(outcomes, weights)
    terms = start_terms(columns, cells)

    # Stronger columns go first, so that the order of the user's columns does not matter.
    def strength(j: int) -> float:
        pull = regression.working_sums(cells[j], terms[j].table)[1]
        basis = columns[j].basis
        return float(np.sum((pull if basis is None else pull @ basis) ** 2))

    by_strength = [terms[j] for j in sorted(range(len(terms)), key=strength, reverse=True)]
    for _ in range(_COLUMN_PASSES):
        for term in by_strength:
            term.update(regression)
        learn_variances(terms)

    pairs = {}
    if search.most and search.is_candidate.any():
        pairs = find_pairs(terms, regression, *search)
    for _ in range(_PAIR_PASSES):
        for pair_term in pairs.values():
            pair_term.update(regression)
        for term in by_strength:
            term.update(regression)
        learn_variances(terms)

    return _centre(regression, terms, pairs)


def _centre(regression: Regression, terms: list[ColumnTerm], pairs: dict[Pair, PairTerm]) -> Tables:
    """Move each table's mean to the intercept, so that zero can stand for knowing nothing."""
    intercept, columns, pair_tables = regression.intercept, [], {}
    for term in terms:
        mean = float(term.column.mass @ term.table)
        columns.append((term.table - mean) * is_informed(term.column.axis, term.column.mass))
        intercept += mean
    for pair, pair_term in pairs.items():
        # Weighted by information, so that dropping the pair leaves the mean PD where it was.
        information, _, mean = regression.working_sums(pair_term.cells, pair_term.table)
        axes = _pair_axes(pair, [term.column.axis for term in terms])
        is_kept = is_informed_in_pair(axes, information.reshape(axes[0].size, -1))
        pair_tables[pair] = (pair_term.table - mean) * is_kept.ravel()
        intercept += mean
    return Tables(np.array([intercept]), columns, pair_tables)


def _blurred(fit: Tables, axes: list[Axis], resolution: float) -> Tables:
    """Blur the fitted tables; had the basis been blurred instead, the fit would have undone it."""
    columns = [
        blur(table, (axis,), resolution) for table, axis in zip(fit.columns, axes, strict=True)
    ]
    pairs = {pair: blur(t, _pair_axes(pair, axes), resolution) for pair, t in fit.pairs.items()}
    return Tables(fit.intercepts, columns, pairs)


def _pair_axes(pair: Pair, axes: list[Axis]) -> tuple[Axis, Axis]:
    return coarse_axis(axes[pair[0]]), coarse_axis(axes[pair[1]])


def _predict_held_out(
    by_fold: list[Tables], pairs: Iterable[Pair], sample: Sample, held_out: HeldOut
) -> tuple[Floats, Floats, dict[Pair, Floats]]:
    """Return the log-odds from all columns, from all pairs, and from each of `pairs`."""
    of_columns, of_pairs = np.zeros((2, len(sample.totals) - 1, len(held_out.rows)))
    by_pair = {pair: np.zeros_like(of_pairs) for pair in pairs}
    for tables, rows, span in zip(by_fold, held_out.rows_by_fold, held_out.spans, strict=True):
        of_columns[:, span] = tables.intercepts[:, None]
        for table, cells in zip(tables.columns, sample.cells, strict=True):
            of_columns[:, span] += table.take(cells.take(rows), axis=1)
        positions = sample.rows.positions.take(rows, axis=1)
        for pair, table in tables.pairs.items():
            entries = table.take(flat_cells(_pair_axes(pair, sample.axes), positions), axis=1)
            of_pairs[:, span] += entries
            if pair in by_pair:
                by_pair[pair][:, span] = entries
    return of_columns, of_pairs, by_pair


def _pair_table(pair: Pair, log_odds: Floats, sample: Sample) -> Table:
    axes = _pair_axes(pair, sample.axes)
    shape = -1, axes[0].size, axes[1].size
    counts = sample.count(flat_cells(axes, sample.rows.positions), log_odds.shape[1])
    return Table(axes, log_odds.reshape(shape), counts.reshape(shape) * sample.weight_unit)
