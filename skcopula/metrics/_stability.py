"""How far a population has moved from the one that a model was built on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from skcopula._typing import Floats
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
        column = pd.Series(values).infer_objects()
        edges, categories = None, None
        if not pd.api.types.is_numeric_dtype(column):
            commonest = _as_labels(column.dropna()).value_counts().index
            categories = commonest[:_MOST_CATEGORIES].tolist()
        elif np.ndim(bins) == 0:
            edges = _quantile_edges(_as_floats(column), check_integer("bins", bins, 2, 10_000))
        else:
            edges = np.asarray(bins, dtype=np.float64)
            if edges.ndim != 1 or np.isnan(edges).any() or (np.diff(edges) <= 0).any():
                raise ValueError(f"bins must be a count or rising edges; got {bins!r}.")
        return cls(edges, categories, cls(edges, categories, np.empty(0)).count(column))

    def _check_state(self) -> None:
        labels = self.categories if self.edges is None else self.edges
        if labels is None:
            raise ValueError("edges or categories must be given.")
        check_shapes(self, edges=[None], counts=[len(labels) + 2])

    def count(self, values: Any) -> Floats:
        """Count other values in the same bins."""
        column = pd.Series(values)
        if self.edges is not None:
            n_bins, bins = len(self.edges) + 2, np.searchsorted(self.edges, _as_floats(column))
        else:
            known = pd.Index(self.categories, dtype=object)
            n_bins, bins = len(known) + 2, known.get_indexer(_as_labels(column)) % (len(known) + 1)
        bins[column.isna().to_numpy()] = n_bins - 1
        return np.bincount(bins, minlength=n_bins).astype(np.float64)

    def stability_index(self, counts: Floats) -> float:
        """Return the PSI of counts in these bins."""
        used = (self.counts > 0) | (counts > 0)
        # Half a row stands in for none, whose logarithm would make the index infinite.
        old, new = (np.where(c > 0, c, 0.5)[used] / c.sum() for c in (self.counts, counts))
        return float(np.sum((new - old) * np.log(new / old)))

    def is_beyond_chance(self, counts: Floats, level: float = 0.001) -> bool:
        """Tell whether two samples of one population would seldom differ so much.

        The PSI of a few rows is large by chance alone, and Pearson's test knows that.
        """
        table = np.array([self.counts, counts])
        return bool(stats.chi2_contingency(table[:, table.any(axis=0)]).pvalue < level)


def _as_labels(column: pd.Series) -> pd.Series:
    """Return text in which the codes 1, 1.0 and "1" are one category."""
    return column.astype(str).str.removesuffix(".0")


def _as_floats(column: pd.Series) -> Floats:
    return column.to_numpy(dtype=np.float64, na_value=np.nan)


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
    return baseline.stability_index(baseline.count(actual))
