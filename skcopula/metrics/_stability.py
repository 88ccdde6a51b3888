"""How far a population has moved from the one that a model was built on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from skcopula._inputs import (
    MISSING_NUMBER,
    UNSEEN,
    column_as_numbers,
    count_categories,
    holds_amounts,
    place_categories,
)
from skcopula._spelling import fold
from skcopula._typing import Floats, Ints
from skcopula._validation import check_integer, check_shapes

_MOST_CATEGORIES = 50


@dataclass(frozen=True)
class Baseline:
    """A column's counts in bins: bands of numbers or categories, then the missing values.

    Numbers have `edges`, each the top of a band. Categories beyond `categories` share a bin.
    """

    edges: Floats | None
    categories: Sequence[str] | None
    counts: Floats

    @classmethod
    def of(cls, values: Any, bins: Any = 10) -> "Baseline":
        """Bin a column at its quantiles, at given edges, or by its commonest categories."""
        column = pd.Series(values)
        if not holds_amounts(column):
            return cls.of_categories(column)
        if np.ndim(bins) == 0:
            edges = _quantile_edges(_as_floats(column), check_integer("bins", bins, 2, 10_000))
        else:
            edges = np.asarray(bins, dtype=np.float64)
            if edges.ndim != 1 or np.isnan(edges).any() or (np.diff(edges) <= 0).any():
                raise ValueError(f"bins must be a count or rising edges; got {bins!r}.")
        return cls(edges, None, cls(edges, None, np.empty(0)).count(column))

    @classmethod
    def of_categories(cls, column: Any) -> "Baseline":
        categories = count_categories(column)[:_MOST_CATEGORIES]
        return cls(None, categories, cls(None, categories, np.empty(0)).count(column))

    def _check_state(self) -> None:
        labels = self.categories if self.edges is None else self.edges
        if labels is None:
            raise ValueError("edges or categories must be given.")
        check_shapes(self, edges=[None], counts=[len(labels) + 2])

    def bins(self, values: Any) -> Ints:
        """Return the bin of each value."""
        column = pd.Series(values)
        if self.edges is not None:
            numbers = _as_floats(column)
            return np.where(
                np.isnan(numbers), self._n_bins - 1, np.searchsorted(self.edges, numbers)
            )
        places = place_categories(column, self.categories or ())
        places[places == UNSEEN] = self._n_bins - 2
        return np.nan_to_num(places, nan=self._n_bins - 1).astype(np.intp)

    def count(self, values: Any) -> Floats:
        """Count other values in the same bins."""
        return np.bincount(self.bins(values), minlength=self._n_bins).astype(np.float64)

    @property
    def _n_bins(self) -> int:
        return len((self.categories or ()) if self.edges is None else self.edges) + 2


def compare_shares(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Return, for counts in the same bins, ln(a / b) and (a − b)·ln(a / b) of their shares.

    For sound borrowers against defaulters these are the weights of evidence, and the parts of the
    information value. For a new sample against an old one, the second sums to the PSI.
    """
    is_used = (first > 0) | (second > 0)
    # Half a row stands in for none, whose logarithm would be infinite.
    a, b = (np.where(counts > 0, counts, 0.5) / counts.sum() for counts in (first, second))
    log_ratios = np.log(a / b) * is_used
    return log_ratios, (a - b) * log_ratios


def divergence(first: Floats, second: Floats) -> float:
    """Return the PSI, or the information value, of two samples' counts in the same bins."""
    return float(compare_shares(first, second)[1].sum())


def differ_beyond_chance(first: Floats, second: Floats, level: float = 0.001) -> bool:
    """Tell whether two samples of one population would seldom differ so much.

    The PSI of a few rows is large by chance alone, and Pearson's test knows that.
    """
    table = np.array([first, second])
    return bool(stats.chi2_contingency(table[:, table.any(axis=0)]).pvalue < level)


def _as_floats(column: pd.Series) -> Floats:
    if column.dtype.kind == "O":
        column = column.mask([fold(str(cell)) in MISSING_NUMBER for cell in column])
    return column_as_numbers(column, column.name or "of values")


def _quantile_edges(values: Floats, n_bins: int) -> Floats:
    present = values[~np.isnan(values)]
    if not present.size:
        return present
    quantiles = np.quantile(present, np.arange(1, n_bins) / n_bins, method="inverted_cdf")
    edges, repeats = np.unique(quantiles, return_counts=True)
    # A value that spans several quantiles gets its own band, or a 0/1 flag could have just one.
    with np.errstate(over="ignore"):  # below the lowest double comes −inf
        return np.union1d(edges, np.nextafter(edges[repeats > 1], -np.inf))


def population_stability_index(expected: Any, actual: Any, *, bins: Any = 10) -> float:
    """Return the PSI, Σ (a − e)·ln(a / e) over the two samples' shares of each bin.

    By custom, under 0.1 is stable and over 0.25 a large shift. Missing values have a bin of
    their own, and a bin that only one sample reaches counts half a row for the other.

    Parameters
    ----------
    expected, actual : array-like of shape (n_expected,) and (n_actual,)
        A score, factor or grade, at development and now.
    bins : int or array-like, default=10
        A number of bands that are equally full in `expected`, or the edges between bands.
        Categories are their own bins, all but the 50 commonest sharing one.

    Examples
    --------
    >>> round(population_stability_index(list("AAAB"), list("AABB")), 4)
    0.2747
    """
    for name, values in (("expected", expected), ("actual", actual)):
        if np.ndim(values) != 1 or not len(values):
            raise ValueError(f"{name} must be one column with at least one value.")
    baseline = Baseline.of(expected, bins)
    return divergence(baseline.count(actual), baseline.counts)
