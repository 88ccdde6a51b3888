"""Choosing a scorecard's factors and bins, by forward selection on a teacher's PDs.

The PDs stand in for the outcomes of a logistic regression. They carry far less noise than the
labels, so edges and factors follow the signal. Gains are in units of log-likelihood.
"""

from typing import NamedTuple

import numpy as np

from skcopula._typing import Floats, Ints
from skcopula.discriminant._backfitting import Regression
from skcopula.discriminant._card_cells import Cells
from skcopula.discriminant._shapes import monotone, one_turn

_LEAST_BIN_SHARE = 0.02 - 1e-12  # of the rows, less their rounding
_BIN_COST, _FACTOR_COST = 0.05, 0.25
_RIDGE = 1.0  # a bin's log-odds have a normal prior with this precision
_LEAST_CURVATURE = 1e-9  # an empty cell follows its neighbours
_SPARE_FACTORS = 0.5  # so many more are added, as a share, before the weakest are dropped
_MOST_PASSES, _TOLERANCE = 50, 0.005  # in log-odds; a point is usually 0.035


class Binning(NamedTuple):
    """A factor, with the joinable cells' bins first, and then one for the gaps and each code."""

    cells: Cells
    bins: Ints  # of each cell
    log_odds: Floats  # of each bin
    gain: float


def search_card(
    columns: list[Cells], pds: Floats, weights: Floats, max_factors: int, max_bins: int
) -> list[Binning]:
    """Return the factors; a column with the user's own bins comes before any other."""
    card = _Card(Regression(pds, weights), max_bins)
    n_tried = max_factors + int(_SPARE_FACTORS * max_factors)
    left = list(columns)
    while left and len(card.factors) < n_tried:
        best = max(map(card.propose, left), key=_merit)
        if card.factors and not best.cells.are_given and best.gain < _FACTOR_COST:
            break
        left = [cells for cells in left if cells is not best.cells]
        card.accept(best)
        card.revise()
    # A factor that came early may be needless beside those that came later.
    while len(card.factors) > 1:
        weakest = min(card.factors.values(), key=_merit)
        is_idle = weakest.gain < _FACTOR_COST and not weakest.cells.are_given
        if len(card.factors) <= max_factors and not is_idle:
            break
        card.drop(weakest)
        card.revise()
    card.revise()
    for _ in range(_MOST_PASSES):
        if card.revise(keep_bins=True) < _TOLERANCE:
            break
    return list(card.factors.values())


def _merit(binning: Binning) -> tuple[bool, float]:
    """Rounded, so that equal columns are taken in their order, and not by the last bit."""
    return binning.cells.are_given, float(f"{binning.gain:.9g}")


class _Card:
    """The factors so far, and the regression that they make."""

    def __init__(self, regression: Regression, max_bins: int) -> None:
        self.regression, self.max_bins = regression, max_bins
        self.factors: dict[int, Binning] = {}
        self.tables: dict[int, Floats] = {}  # by cell, with a share of the intercept

    def propose(self, cells: Cells, bins: Ints | None = None) -> Binning:
        """Return a column's best bins and log-odds, given all the other factors."""
        table = self.tables.get(cells.column, np.zeros(len(cells.mass)))
        curvatures, pulls, level = self.regression.working_sums(cells.of_rows, table)
        if bins is None:
            bins = _join_cells(cells, pulls, curvatures + _LEAST_CURVATURE, self.max_bins)
        pulls = np.bincount(bins, pulls).astype(np.float64)
        curvatures = np.bincount(bins, curvatures).astype(np.float64) + _RIDGE
        log_odds = pulls / curvatures
        if cells.is_ordered:
            ranges = slice(bins[cells.n_joinable])
            log_odds[ranges] = _shape(log_odds[ranges], curvatures[ranges], cells.direction)
        gain = float(pulls @ log_odds - curvatures @ log_odds**2 / 2)
        return Binning(cells, bins, log_odds + level, gain)

    def accept(self, binning: Binning) -> float:
        """Put a factor on the card, and return the most that a cell's log-odds moved."""
        cells, target = binning.cells, binning.log_odds[binning.bins]
        self.factors[cells.column] = binning
        table = self.tables.setdefault(cells.column, np.zeros(len(cells.mass)))
        distance = float(np.abs(target - table).max())
        self.regression.move(cells.of_rows, table, target)
        return distance

    def drop(self, binning: Binning) -> None:
        cells = self.factors.pop(binning.cells.column).cells
        table = self.tables.pop(cells.column)
        self.regression.odds *= np.exp(cells.mass @ table - table)[cells.of_rows]

    def revise(self, keep_bins: bool = False) -> float:
        """Fit each factor again in turn, and return the largest move."""
        return max(
            self.accept(self.propose(factor.cells, factor.bins if keep_bins else None))
            for factor in list(self.factors.values())
        )


def _shape(log_odds: Floats, curvatures: Floats, direction: int) -> Floats:
    if direction:
        return monotone(log_odds, curvatures, direction)
    return one_turn(log_odds, curvatures)


def _join_cells(cells: Cells, pulls: Floats, curvatures: Floats, max_bins: int) -> Ints:
    """Return each cell's bin. Runs along a curve that turns once at most do so too."""
    from skcopula.discriminant._kernels import best_runs

    n = cells.n_joinable
    bins = np.arange(len(cells.mass))
    if cells.are_given:
        if cells.of_categories is not None:  # "any other" goes after the user's groups
            bins[:n] = np.roll(bins[:n], 1)
        return bins
    pulls, curvatures = pulls[:n], curvatures[:n]
    if not cells.is_ordered:
        order = np.argsort(np.round(pulls / (curvatures + _RIDGE), 9), kind="stable")
    else:
        order = np.arange(n)
        pulls = curvatures * _shape(pulls / curvatures, curvatures, cells.direction)
    limits = max_bins, _LEAST_BIN_SHARE, _BIN_COST
    runs = best_runs(pulls[order], curvatures[order], cells.mass[order], *limits)
    bins[order] = runs
    bins[n:] += runs[-1] + 1 - n
    return bins
