"""How far a population has moved from the one that a model was built on."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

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
        column = pd.Series(values).infer_objects()
        edges, categories = None, None
        if not pd.api.types.is_numeric_dtype(column):
            codes, labels = _factorize(column)
            totals: Counter[str] = Counter()
            for label, count in zip(labels, np.bincount(codes[codes >= 0]).tolist(), strict=True):
                totals[label] += count
            categories = [label for label, _ in totals.most_common(_MOST_CATEGORIES)]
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
            numbers, n_bins = _as_floats(column), len(self.edges) + 2
            bins = np.where(np.isnan(numbers), n_bins - 1, np.searchsorted(self.edges, numbers))
        else:
            known = {label: k for k, label in enumerate(self.categories or ())}
            codes, labels = _factorize(column)
            n_bins = len(known) + 2
            bins = np.array([*(known.get(label, len(known)) for label in labels), n_bins - 1])[
                codes
            ]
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


def _factorize(column: pd.Series) -> tuple[Ints, list[str]]:
    """Return codes (−1 for a gap), and labels under which 1, 1.0 and "1" are one category."""
    codes, distinct = pd.factorize(column)
    return codes, [str(value).removesuffix(".0") for value in distinct.tolist()]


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
