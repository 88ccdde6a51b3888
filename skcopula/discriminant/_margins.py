"""Each class's density of each column: their log-ratios, and the normal scores under them."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcopula._parallel import run_tasks
from skcopula._scoring import Axis, Table, TabulatedScores, law_ratios, law_scores
from skcopula._typing import Floats, Ints
from skcopula.discriminant._dependence import FEW_ROWS, LADDER, NO_SCORE, tabulate_scores
from skcopula.discriminant._grid import CENTRES, EDGES, LEVELS_PER_SCORE, N_CELLS, ranked_cells
from skcopula.discriminant._ratios import TINY, Densities, smooth
from skcopula.discriminant._sample import Sample
from skcopula.discriminant._settings import Settings
from skcopula.discriminant._shapes import monotone
from skcopula.margins import FARTHEST_VALUE, Margin, Normal, fit_margin

# A law or a copula can be all but certain about an outlier, which would then set its weight.
LOG_RATIO_CAP = 50.0
_ROW_PER_CELL = 1 / N_CELLS  # one further row, spread evenly, so that no cell is empty
_LEAST_COUNT = 1e-9  # anything smaller is rounding, left by taking a fold from the whole


class ColumnCounts(NamedTuple):
    """One column's training rows (n_folds + 1, n_classes, n_cells), as counted and smoothed."""

    axis: Axis
    counts: Floats
    densities: Densities


class Margins(NamedTuple):
    """Tables on the columns' axes, by fold."""

    ratios: list[Floats]  # by column, (n_folds + 1, n_classes − 1, n_cells)
    joined: Ints  # the columns that the copulas join
    score_places: Ints  # (n_folds + 1, n_classes, n_joined, N_CELLS + 1), on the ladder

    def scores(self, sample: Sample, fold: int, k: int, rows: Ints) -> Ints:
        """Return some rows' normal scores (n_rows, n_joined) under class k's margins."""
        cells = np.minimum(sample.cells.take(rows, axis=1)[self.joined], N_CELLS)
        starts = (N_CELLS + 1) * np.arange(len(self.joined))
        return self.score_places[fold, k].take(np.add(cells.T, starts, order="C"))

    def whole_sample_scores(self) -> TabulatedScores:
        return TabulatedScores(EDGES, self.score_places[-1].copy(), LADDER)


def count_columns(sample: Sample) -> list[ColumnCounts]:
    columns = []
    for axis, cells in zip(sample.axes, sample.cells, strict=True):
        counts = sample.count_by_fold(cells, axis.size)
        columns.append(ColumnCounts(axis, counts, smooth(counts, (axis,), sample.n_rarer)))
    return columns


def column_table(column: ColumnCounts, log_odds: Floats, sample: Sample, default: int) -> Table:
    """Return a column's final table, with the counts and errors that a reader needs beside it."""
    errors = column.densities.standard_errors(default) * np.sqrt(sample.design_effect)
    return Table((column.axis,), log_odds, column.counts[-1] * sample.weight_unit, errors)


def joined_columns(sample: Sample, settings: Settings) -> Ints:
    """Return the columns that vary and are free; a constrained one enters no term but its own."""
    return np.flatnonzero(sample.varies & (settings.directions == 0))


def kernel_margins(columns: list[ColumnCounts], sample: Sample, settings: Settings) -> Margins:
    joined = joined_columns(sample, settings)
    places = _no_scores(sample, joined)
    for place, j in enumerate(joined):
        mass = columns[j].densities.counts[..., :N_CELLS] + _ROW_PER_CELL
        ranks = (np.cumsum(mass, axis=2) - mass / 2) / mass.sum(axis=2, keepdims=True)
        varies = np.count_nonzero(columns[j].counts[..., :N_CELLS] > _LEAST_COUNT, axis=2) > 1
        places[varies, place, :N_CELLS] = tabulate_scores(special.ndtri(ranks[varies]))
    return Margins(list(map(_kernel_ratios, columns, settings.directions)), joined, places)


def _no_scores(sample: Sample, joined: Ints) -> Ints:
    shape = len(sample.folds) + 1, len(sample.totals), len(joined), N_CELLS + 1
    return np.full(shape, NO_SCORE, dtype=np.int16)


def _kernel_ratios(column: ColumnCounts, direction: int) -> Floats:
    """Return the log-ratios, or the nearest that run in `direction` if it is not zero."""
    ratios = column.densities.log_ratios()
    if direction:
        ranked = ranked_cells(column.axis)
        masses = column.densities.counts[..., ranked].sum(axis=1) + _ROW_PER_CELL
        for curve, mass in zip(ratios[:, 0, ranked], masses, strict=True):
            curve[:] = monotone(curve, mass, direction)
    return ratios


def rank_categories(log_odds: Floats, column: ColumnCounts, direction: int) -> Floats:
    """Return the nearest log-odds that run in one direction along ordered categories."""
    ranked, log_odds = ranked_cells(column.axis), log_odds.copy()
    mass = column.counts[-1, :, ranked].sum(axis=0) + _ROW_PER_CELL
    log_odds[0, ranked] = monotone(log_odds[0, ranked], mass, direction)
    return log_odds


def trend(column: ColumnCounts, direction: int) -> Floats:
    """Return, by fold, a straight line in the normal score, which few defaulters can support.

    It rises toward the class of higher mean. Its weight, learnt later, gives it its size.
    """
    n_tables, n_classes, n_cells = column.counts.shape
    lines = np.zeros((n_tables, n_classes - 1, n_cells))
    if column.axis.n_ordered:
        counts = column.counts[..., :N_CELLS]
        totals = counts.sum(axis=2)
        centres = CENTRES - counts[-1].sum(axis=0) @ CENTRES / max(totals[-1].sum(), TINY)
        # Equal means must give no slope, whatever the rounding.
        means = np.round(counts @ centres / np.maximum(totals, TINY), 9)
        slopes = (means[:, 1:] - means[:, :1]) / np.maximum(np.ptp(means, axis=1), TINY)[:, None]
        lines[..., :N_CELLS] = (direction or slopes[..., None]) * centres
    return lines


def fit_laws(sample: Sample, settings: Settings) -> dict[int, list[list[Margin]]]:
    """Return a law for each column that varies, by fold and class."""
    varying = np.flatnonzero(sample.varies).tolist()
    # One seed for all columns, so that their order does not matter.
    shared = sample.y, sample.training_weights, settings.margins, settings.random_state
    tasks = [(sample.rows.finite(j), *shared) for j in varying]
    return dict(zip(varying, run_tasks(_fit_column, tasks, settings.n_jobs), strict=True))


def _fit_column(
    x: Floats, y: Ints, training_weights: list[Floats], kind: str, seed: int
) -> list[list[Margin]]:
    def fit(weights: Floats, k: int) -> Margin:
        own = (y == k) & (weights > 0) & ~np.isnan(x)
        if weights[own].sum() >= FEW_ROWS:
            return fit_margin(kind, x[own], weights[own], pooled=x, random_state=seed)
        # So few values give a mean but no spread: borrow that of all classes.
        pooled = fit_margin("normal", x, training_weights[-1])
        if own.any() and isinstance(pooled, Normal):
            return Normal(float(np.average(x[own], weights=weights[own])), pooled.std)
        return pooled

    return [[fit(weights, k) for k in range(y.max() + 1)] for weights in training_weights]


def frequency_ratios(column: ColumnCounts) -> Floats:
    """Return the evidence of a category, or of a code against a number. A gap gives none."""
    axis = column.axis
    is_present = np.arange(axis.size) != axis.n_ordered
    # With no rows to go by, the kernel is flat, and all numbers are alike.
    ratios = smooth(column.counts * is_present, (axis,), 0).log_ratios()
    return ratios * (column.counts[-1, :, axis.n_ordered + 1 :].any())


def law_margins(columns: list[ColumnCounts], sample: Sample, settings: Settings) -> Margins:
    """Read each fitted law at the centres of the cells, so that it can be shaped like a kernel."""
    laws, joined = fit_laws(sample, settings), joined_columns(sample, settings)
    ratios, places = list(map(frequency_ratios, columns)), _no_scores(sample, joined)
    for place, j in enumerate(joined):
        knots, levels = sample.encoder.line(j)
        # No law gives infinity a density, so there it counts as missing.
        finite_knots = np.where(np.abs(knots) < FARTHEST_VALUE, knots, np.nan)
        centres = np.interp(CENTRES * LEVELS_PER_SCORE, levels, finite_knots)
        for fold, by_class in enumerate(laws[j]):
            ratios[j][fold, :, :N_CELLS] += law_ratios(by_class, centres)
            scores = np.array([law_scores(law, centres) for law in by_class])
            places[fold, :, place, :N_CELLS] = tabulate_scores(scores)
    capped = [np.clip(table, -LOG_RATIO_CAP, LOG_RATIO_CAP) for table in ratios]
    return Margins(capped, joined, places)
