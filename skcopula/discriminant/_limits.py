"""How many pairs and rows a fit can afford."""

from typing import NamedTuple

from skcopula.discriminant._dependence import FEW_ROWS
from skcopula.discriminant._grid import N_COARSE_CELLS
from skcopula.discriminant._margins import joined_columns
from skcopula.discriminant._sample import Sample
from skcopula.discriminant._settings import Settings

MAX_TABLE_CELLS = 200_000_000
_CELLS_PER_PAIR = (N_COARSE_CELLS + 1) ** 2

_SPANNING_TREES = 2
_MOST_CORRELATED, _MOST_SEARCHED = 250, 40
_CORRELATED_PER_DEFAULTER = 8  # each has one weight to learn, where a searched pair has dozens

# A few hundred weights are well known from this many held-out rows of a class.
_HELD_OUT_ROWS = 60_000
# Many columns or classes get fewer rows, or their terms would not fit in memory.
_HELD_OUT_CELLS, _FEWEST_HELD_OUT_ROWS = 2**27, 50


class PairBudget(NamedTuple):
    correlated: int
    searched: int


def pair_budget(sample: Sample, settings: Settings) -> PairBudget:
    """Return the most pairs of each kind. By default, few defaulters afford fewer."""
    if not sample.folds:
        return PairBudget(0, 0)
    if (most := settings.pairs.most) is not None:
        if settings.pairs.are_given:
            return PairBudget(most, most)
        return PairBudget(most // 2, most - most // 2)
    spare_rows = max(sample.n_rarer - FEW_ROWS, 0)
    n_edges = _SPANNING_TREES * max(len(joined_columns(sample, settings)) - 1, 0)
    correlated = min(n_edges, _MOST_CORRELATED, int(_CORRELATED_PER_DEFAULTER * spare_rows))
    return PairBudget(correlated, min(_MOST_SEARCHED, int(spare_rows)))


def held_out_rows(sample: Sample, settings: Settings) -> int:
    """Return the most rows of a class on which weights and curves are learnt."""
    n_classes, budget = len(sample.totals), pair_budget(sample, settings)
    n_terms = 2 * len(sample.axes) + budget.correlated + 2 * budget.searched + n_classes
    affordable = _HELD_OUT_CELLS // (n_terms * n_classes * (n_classes - 1))
    return min(max(affordable, _FEWEST_HELD_OUT_ROWS), _HELD_OUT_ROWS)


def check_size(sample: Sample, settings: Settings) -> None:
    """Each class has, in each fold, a table per column and per pair, and a correlation."""
    n_columns, n_classes, n_folds = len(sample.axes), len(sample.totals), len(sample.folds)
    n_pairs = min(sum(pair_budget(sample, settings)), n_columns * (n_columns - 1) // 2)
    n_cells = sum(axis.size for axis in sample.axes) + n_pairs * _CELLS_PER_PAIR
    n_cells += len(joined_columns(sample, settings)) ** 2
    n_cells *= n_classes * (n_folds + 1)
    if n_cells > MAX_TABLE_CELLS:
        raise ValueError(
            f"{n_columns:,} columns, {n_pairs:,} pairs, {n_classes} classes and {n_folds} folds "
            f"make tables of {n_cells:,} cells, over the limit of {MAX_TABLE_CELLS:,}. Lower "
            "n_pairs or cv, or use fewer columns or classes."
        )
