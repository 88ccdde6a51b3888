"""The training rows as the fit sees them: on their grid, weighted, and in folds."""

from numbers import Integral
from typing import Any

import numpy as np

from skcopula._inputs import Schema
from skcopula._typing import Floats, Ints, Seed
from skcopula.discriminant._folds import Fold, deal, design_effect, label_codes, merge_copies, split
from skcopula.discriminant._grid import Coded, Grid
from skcopula.discriminant._ratios import Sample

_MOST_COPIES = 2


def make_sample(
    table: Any,
    y: Ints,
    weights: Floats,
    groups: Any,
    schema: Schema,
    special_codes: list[list[float]],
    cv: Any,
    seed: Seed,
) -> tuple[Grid, Coded, Sample]:
    """Keep the rows that have any weight; with `cv` None, they get no folds."""
    values, kept = schema.read(table), np.flatnonzero(weights)
    is_dealt = isinstance(cv, Integral) and groups is None
    folds = [] if cv is None or is_dealt else split(cv, table, y, groups, weights, seed)
    if len(kept) < len(y):
        values, y, weights = values.take(kept, axis=1), y[kept], weights[kept]
    if is_dealt:
        values, y, weights = merge_copies(values, y, weights)
    grid = Grid.fit(values, weights, schema, special_codes)

    scale = clustering = 1.0
    is_crowded = grid.log_n_possible_rows < np.log(10 * len(y))
    if cv is not None and not is_crowded:
        distinct = (y, weights) if is_dealt else merge_copies(values, y, weights)[1:]
        scale = _excess_weight(*distinct)
    weights = weights / scale
    if is_dealt:
        folds = deal(y, weights, cv, is_crowded, seed)
        if not is_crowded:
            clustering = design_effect(y, weights, np.arange(len(y)))
    elif folds:
        folds = [Fold(fold.train[kept] / scale, fold.test[kept] / scale) for fold in folds]
        if groups is not None:
            clustering = design_effect(y, weights, label_codes(groups, "groups", len(table))[kept])
    totals = np.bincount(y, weights).astype(np.float64)
    return grid, grid.encode(values), Sample(y, weights, folds, totals, clustering)


def _excess_weight(y: Ints, weights: Floats) -> float:
    """Return what to divide distinct rows' weights by, lest exposures pass for sample size.

    A thousand copies of every row show no more detail than the rows themselves.
    """
    lightest = np.min(np.bincount(y, weights) / np.bincount(y))
    return max(float(lightest) / _MOST_COPIES, 1.0)
