"""From the chosen bins to whole points, as a scoring model."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from skcopula._inputs import Schema
from skcopula._scoring import Axis, Card, Encoder, Factor, ScoringModel, Table, Term
from skcopula._typing import Floats, Ints
from skcopula.discriminant._card_cells import OTHER_CATEGORIES
from skcopula.discriminant._card_search import Binning
from skcopula.discriminant._grid import CONSTANT_LINE, LEVELS_PER_SCORE, join_lines

_MOST_EXTREME_RANK = 1e-3  # of a bin, whose level must fit in 16 bits
_FARTHEST_INTERCEPT = 200.0


class Lesson(NamedTuple):
    """The training rows, and the mean PD that the card is to give them."""

    schema: Schema
    special_codes: list[list[float]]
    values: Floats  # (n_columns, n_rows)
    y: Ints
    default_class: int
    weights: Floats
    mean_pd: float


def card_model(found: list[Binning], lesson: Lesson, offset: float, slope: float) -> ScoringModel:
    """Round the bins to whole points, on the scale points = offset − slope × log-odds."""
    binnings = _round_to_points(found, slope)
    total = round(offset - slope * _intercept(binnings, lesson))
    by_column = {binning.cells.column: binning for binning in binnings}
    lines = [
        np.empty((2, 0)) if categories is not None else _step_line(by_column.get(j))
        for j, categories in enumerate(lesson.schema.categories)
    ]
    encoder = join_lines(lines, lesson.schema, lesson.special_codes)
    positions = encoder.encode(lesson.values).positions
    sign = 1 if lesson.default_class else -1

    tables = [_idle_table(encoder, j) for j in range(len(lines))]
    factors = []
    # The total is shared out evenly, so that the card needs no line of base points.
    for binning, average in zip(binnings, _even_shares(total, len(binnings)), strict=True):
        j = binning.cells.column
        axis, bins = _axis_and_bins(binning, encoder)
        tables[j] = Table((axis,), sign * binning.log_odds[None, bins])
        points = average - np.rint(slope * binning.log_odds).astype(np.int64)
        factors.append(Factor(j, bins, points))
    return ScoringModel(
        encoder=encoder,
        intercepts=np.array([sign * (offset - total) / slope]),
        terms=[Term(table.columns, [_counted(table, positions, lesson)]) for table in tables],
        copula=None,
        default_class=lesson.default_class,
        card=Card(factors, offset, slope),
    )


def _round_to_points(binnings: list[Binning], slope: float) -> list[Binning]:
    """Round each bin's distance from the average borrower, and put the strongest factor first."""
    rounded = []
    for binning in binnings:
        mean = binning.cells.mass @ binning.log_odds[binning.bins]
        log_odds = np.rint(np.round(slope * (binning.log_odds - mean), 9)) / slope
        rounded.append(_place_empty_cells(_join_equals(binning._replace(log_odds=log_odds))))
    rounded.sort(key=lambda b: -np.round(b.cells.mass @ np.abs(b.log_odds[b.bins]), 9))
    # A card whose PDs are all equal still needs a factor to carry its points.
    return [b for b in rounded if np.ptp(b.log_odds) or b.cells.are_given] or rounded[:1]


def _join_equals(binning: Binning) -> Binning:
    """Join neighbouring bins of equal points. Groups of categories go from the riskiest down."""
    cells, bins = binning.cells, binning.bins
    if cells.are_given:
        return binning
    n_joinable = bins[cells.n_joinable]
    own, others = np.split(binning.log_odds, [n_joinable])
    order = np.arange(n_joinable) if cells.is_ordered else np.argsort(-own, kind="stable")
    is_new = np.diff(own[order], prepend=np.nan) != 0
    renumbered = np.append(np.empty_like(order), is_new.sum() + np.arange(len(others)))
    renumbered[order] = np.cumsum(is_new) - 1
    return binning._replace(bins=renumbered[bins], log_odds=np.append(own[order][is_new], others))


def _place_empty_cells(binning: Binning) -> Binning:
    """Send what had no rows, such as a new gap, to the bin that is nearest the average."""
    cells, bins, log_odds = binning.cells, binning.bins.copy(), binning.log_odds
    has_rows, n = cells.mass > 0, cells.n_joinable
    ordinary = bins[:n][has_rows[:n]] if has_rows[:n].any() else bins[has_rows]
    if cells.edges is not None and cells.are_given:
        has_rows[:n] = True
    elif cells.edges is None and cells.direction:
        has_rows[OTHER_CATEGORIES + 1 : n] = True
    # Of two that are equally near, the riskier.
    bins[~has_rows] = min(ordinary, key=lambda b: (abs(log_odds[b]), -log_odds[b]))
    kept, bins = np.unique(bins, return_inverse=True)
    return binning._replace(bins=bins, log_odds=log_odds[kept])


def _intercept(binnings: list[Binning], lesson: Lesson) -> float:
    """Return the intercept at which the mean PD is the one wanted."""
    log_odds = np.sum([b.log_odds[b.bins].take(b.cells.of_rows) for b in binnings], axis=0)

    def excess(intercept: float) -> float:
        return float(lesson.weights @ (special.expit(intercept + log_odds) - lesson.mean_pd))

    return optimize.brentq(excess, -_FARTHEST_INTERCEPT, _FARTHEST_INTERCEPT, xtol=1e-9)


def _even_shares(total: int, n_parts: int) -> list[int]:
    return [total // n_parts + (k < total % n_parts) for k in range(n_parts)]


def _step_line(binning: Binning | None) -> Floats:
    """Return knots and levels that jump exactly at the edges; a bin's level is its mid-rank's."""
    if binning is None or binning.cells.edges is None:
        return CONSTANT_LINE
    cells, bins = binning.cells, binning.bins[: binning.cells.n_joinable]
    edges = binning.cells.edges[np.diff(bins) > 0]
    if not len(edges):
        return CONSTANT_LINE
    mass = np.bincount(bins, cells.mass[: len(bins)]) + _MOST_EXTREME_RANK
    scores = special.ndtri((np.cumsum(mass) - mass / 2) / mass.sum())
    levels = np.rint(LEVELS_PER_SCORE * scores)
    knots = np.column_stack([np.nextafter(edges, -np.inf), edges]).ravel()
    # Edges that are neighbouring doubles share a knot.
    knots, firsts = np.unique(knots, return_index=True)
    return np.array([knots, np.repeat(levels, 2)[1:-1][firsts]])


def _axis_and_bins(binning: Binning, encoder: Encoder) -> tuple[Axis, Ints]:
    """Return a factor's axis, and the bin of each of its cells."""
    cells, j = binning.cells, binning.cells.column
    joinable, gap_and_codes = np.split(binning.bins, [cells.n_joinable])
    if cells.of_categories is None:
        edges = np.unique(encoder.line(j)[1])[1:].astype(np.int16)
        bins = np.append(np.unique(joinable), gap_and_codes)
    else:
        edges = None
        bins = np.append(gap_and_codes, joinable[np.append(OTHER_CATEGORIES, cells.of_categories)])
    return Axis((j,), 0, edges, encoder.n_unordered(j)), bins


def _idle_table(encoder: Encoder, j: int) -> Table:
    is_numeric = encoder.schema.categories[j] is None
    axis = Axis((j,), 0, np.empty(0, dtype=np.int16) if is_numeric else None, 1)
    return Table((axis,), np.zeros((1, axis.size)))


def _counted(table: Table, positions: Ints, lesson: Lesson) -> Table:
    (axis,) = table.axes
    places = lesson.y * axis.size + axis.cells(positions)
    counts = np.bincount(places, lesson.weights, 2 * axis.size).reshape(2, -1).astype(np.float64)
    return replace(table, counts=counts)
