"""The fine cells that a scorecard's bins are joined from: between round edges, or by category."""

from collections.abc import Iterable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from skcopula._inputs import Schema, category_places
from skcopula._messages import warn
from skcopula._typing import Floats, Ints
from skcopula.margins import FARTHEST_VALUE, tally

_N_QUANTILE_CELLS = 40
_COMMON_SHARE = 0.1
_RAREST_NAMED = 0.005  # a category with a smaller share of the rows counts as "any other"
MOST_BINS = 100
OTHER_CATEGORIES = 0  # their cell


class Cells(NamedTuple):
    """One column's cells: those that may be joined, then the gaps' and each special code's."""

    column: int
    edges: Floats | None  # of a numeric column
    of_categories: Ints | None  # of a categorical one
    of_rows: Ints
    mass: Floats  # each cell's share of the rows
    n_joinable: int
    direction: int
    are_given: bool  # the user's own bins, which stay as they are

    @property
    def is_ordered(self) -> bool:
        return self.edges is not None or bool(self.direction)


def make_cells(
    j: int,
    values: Floats,
    weights: Floats,
    schema: Schema,
    codes: list[float],
    direction: int,
    given: Any,
) -> Cells:
    """Cut a column, as `Schema.read` gives it, into its cells."""
    is_gap, edges, of_categories = np.isnan(values), None, None
    if (categories := schema.categories[j]) is None:
        is_amount = ~(is_gap | np.isin(values, codes))
        if given is None:
            edges = round_quantiles(values[is_amount], weights[is_amount])
        else:
            edges = _check_edges(given, schema.names[j])
        n_joinable, of_rows = len(edges) + 1, np.searchsorted(edges, values, side="right")
    else:
        places = np.where(is_gap, 0, values).astype(np.intp)
        if given is None:
            shares = np.bincount(places, weights * ~is_gap, len(categories)) / weights.sum()
            is_named = np.round(shares[: len(categories)], 12) >= _RAREST_NAMED
            is_named |= bool(direction)  # a rare grade joins its neighbours
            of_categories = np.cumsum(is_named) * is_named
        else:
            of_categories = _check_groups(given, categories, schema.names[j])
        n_joinable = int(of_categories.max(initial=0)) + 1
        of_rows = np.append(of_categories, OTHER_CATEGORIES)[places]
    of_rows[is_gap] = n_joinable
    for k, code in enumerate(codes, start=1):
        of_rows[values == code] = n_joinable + k
    mass = np.bincount(of_rows, weights, n_joinable + 1 + len(codes)) / weights.sum()
    of_rows = of_rows.astype(np.int16)
    return Cells(j, edges, of_categories, of_rows, mass, n_joinable, direction, given is not None)


def round_quantiles(amounts: Floats, weights: Floats) -> Floats:
    """Return the roundest edge in each of the stretches of rank around the quantiles."""
    distinct, counts = tally(np.clip(amounts, -FARTHEST_VALUE, FARTHEST_VALUE), weights)
    if len(distinct) < 2:
        return np.empty(0)
    # Each step from one distinct value to the next belongs to its nearest quantile.
    ranks = np.cumsum(counts[:-1]) / counts.sum()
    quantiles = np.rint(np.round(ranks * _N_QUANTILE_CELLS, 9))
    # A common value, such as zero, can always be set apart from both of its neighbours.
    is_common = np.round(counts / counts.sum(), 12) >= _COMMON_SHARE
    stands_alone = is_common[:-1] | is_common[1:]
    is_new = (np.diff(quantiles) > 0) | stands_alone[:-1] | stands_alone[1:]
    firsts = np.flatnonzero(np.append(True, is_new))
    lasts = np.append(firsts[1:], len(ranks))
    is_inner = (quantiles[firsts] > 0) & (quantiles[firsts] < _N_QUANTILE_CELLS)
    return np.unique(_roundest(distinct[firsts[is_inner]], distinct[lasts[is_inner]]))


def _roundest(low: Floats, high: Floats) -> Floats:
    """Return the number with the fewest digits above each `low`, and up to its `high`."""
    width = np.maximum(high - low, np.finfo(np.float64).tiny)
    unit = 10 ** np.floor(np.log10(width))
    edges = high.copy()
    for step in (unit, 5 * unit, 10 * unit):
        middle = np.floor((low / 2 + high / 2) / step + 0.5)
        for multiple in (middle - 1, middle + 1, middle):
            # Through text, to get the double that the printed edge stands for.
            numbers = np.array([float(f"{number:.15g}") for number in (multiple * step).tolist()])
            edges = np.where((low < numbers) & (numbers <= high), numbers, edges)
    return edges


def _check_edges(given: Any, name: str) -> Floats:
    numbers = list(given) if isinstance(given, Iterable) else [None]
    if all(isinstance(number, Real) for number in numbers):
        edges = np.array(numbers, dtype=np.float64)
        is_rising = (edges[1:] > edges[:-1]).all() and not np.isnan(edges).any()
        edges = edges[np.isfinite(edges)]  # the outer edges that `pandas.cut` needs
        if is_rising and len(edges) < MOST_BINS and (np.abs(edges) < FARTHEST_VALUE).all():
            return edges
    raise ValueError(
        f"bins for the numeric column {name!r} must be fewer than {MOST_BINS} rising edges, such "
        f"as [1, 2.5, 10]; got {given!r}."
    )


def _check_groups(given: Any, categories: list[str], name: str) -> Ints:
    """Return each category's cell. One that this sample lacks will count as "any other"."""
    groups = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
    are_lists = all(isinstance(g, Iterable) and not isinstance(g, str) for g in groups)
    if not (0 < len(groups) <= MOST_BINS and are_lists):
        raise ValueError(
            f"bins for the categorical column {name!r} must be up to {MOST_BINS} groups, such as "
            f'[["own", "mortgage"], ["rent"]]; got {given!r}.'
        )
    cells = np.full(len(categories), OTHER_CATEGORIES)
    for group in map(list, groups):
        places = category_places(group, categories)
        for category, place in zip(group, places.tolist(), strict=True):
            if place < 0:
                warn(
                    f"bins names the category {category!r}, which {name!r} does not hold. It will "
                    'count as "any other".',
                )
            elif cells[place] != OTHER_CATEGORIES:
                raise ValueError(f"bins for {name!r} has {category!r} in two groups.")
        cells[places[places >= 0]] = cells.max(initial=0) + 1
    return cells
