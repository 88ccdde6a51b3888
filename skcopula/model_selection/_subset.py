"""Searching combinations of factors (Khankov & Penikas, section 3.3)."""

from collections.abc import Callable, Iterable
from itertools import combinations
from math import comb
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.metrics import check_scoring, make_scorer
from sklearn.utils.validation import check_is_fitted

from skcopula._groups import fit_clone
from skcopula._inputs import (
    Schema,
    column_of,
    declared_categories,
    keys_of,
    monotonic_directions,
    names_of,
    take_rows,
)
from skcopula._parallel import run_tasks
from skcopula._typing import Seed
from skcopula._validation import all_or_nothing, check_choice, check_columns, check_integer
from skcopula.discriminant import CODAClassifier
from skcopula.metrics import coda_utility
from skcopula.model_selection._selector import FactorSelector
from skcopula.model_selection._splits import Split

MAX_SUBSETS = 100_000
_SHORT_LIST_SUBSETS = 255  # all of eight factors

Subset = tuple[int, ...]


class SubsetSelector(FactorSelector):
    """Keep the combination of factors that cross-validates best; on a tie, the smallest.

    Parameters
    ----------
    estimator : classifier, optional
        By default ``CODAClassifier(copulas="gaussian", weighting=None)``, which is quick and
        untroubled by outliers. The columns that a `CODAClassifier` names are those of the whole X.
    min_features : int, default=1
    max_features : int, optional
        Bounds on the size of a combination.
    search : {"auto", "exhaustive", "stepwise"}, default="auto"
        "stepwise" adds or removes one factor at a time while that helps. "auto" is exhaustive up
        to 255 combinations.
    scoring : str or scorer, optional
        By default the paper's HR − 1.25·T1 − 0.5·T2.
    pos_label : label, optional
        The label of default, by default as in `CODAClassifier.pos_label_`.
    cv : int, splitter or list of (train, test), default=5
    n_jobs : int, optional
    random_state : int, Generator or None, default=None
        Shuffles the folds.
    verbose : int, default=0
        If positive, combinations are counted on standard error.

    Attributes
    ----------
    support_ : ndarray of shape (n_features,)
    best_score_ : float
        Optimistic, as the best of many: judge the choice on other rows.
    results_ : dict of ndarray
        "support", "mean_score" and "std_score" of each combination tried, the best first.

    References
    ----------
    Khankov, I. and Penikas, H. (2015). Modelling probability of default of Russian banks and
    companies using copula models. DEM Working Paper 113, University of Pavia.

    Examples
    --------
    >>> from skcopula.datasets import make_credit_ratios
    >>> X, y = make_credit_ratios(500, random_state=0)
    >>> SubsetSelector(min_features=2, max_features=2, cv=3).fit_transform(X.iloc[:, :4], y).shape
    (500, 2)
    """

    best_score_: float

    def __init__(
        self,
        estimator: Any = None,
        *,
        min_features: int = 1,
        max_features: int | None = None,
        search: str = "auto",
        scoring: Any = None,
        pos_label: Any = None,
        cv: Any = 5,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        self.estimator = estimator
        self.min_features = min_features
        self.max_features = max_features
        self.search = search
        self.scoring = scoring
        self.pos_label = pos_label
        self.cv = cv
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def _check_state(self) -> None:
        super()._check_state()
        results = self.results_
        check_columns("results_", results, ["support"], [None, self.n_features_in_])
        check_columns("results_", results, ["mean_score", "std_score"], [len(results["support"])])
        if results["support"].dtype != np.bool_:
            raise ValueError("results_['support'] must be a mask")

    @all_or_nothing
    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Search the combinations. Rows of one group in `groups` stay in one fold."""
        check_choice("search", self.search, ("auto", "exhaustive", "stepwise"))
        table, labels, splits = self._prepare(X, y, groups)
        n_columns = table.shape[1]
        sizes = self._sizes(n_columns)
        estimator = self.estimator
        if estimator is None:
            estimator = CODAClassifier(
                copulas="gaussian", weighting=None, pos_label=self.pos_label_
            )
        scorer = make_scorer(coda_utility, pos_label=self.pos_label_)
        if self.scoring is not None:
            scorer = check_scoring(estimator, self.scoring)
        tried: dict[Subset, list[float]] = {}

        def merit(subset: Subset) -> tuple[float, int]:
            return round(float(np.mean(tried[subset])), 12), -len(subset)

        def best_of(subsets: Iterable[Subset]) -> Subset:
            subsets = list(subsets)
            new = [subset for subset in subsets if subset not in tried]
            tasks = [(estimator, scorer, s, table, labels, groups, splits) for s in new]
            progress = "Combinations" if self.verbose else None
            scores = run_tasks(_score, tasks, self.n_jobs, prefer="processes", progress=progress)
            tried.update(zip(new, scores, strict=True))
            return max(subsets, key=merit)

        if self._is_exhaustive(n_columns, sizes):
            best_of(subset for size in sizes for subset in combinations(range(n_columns), size))
        else:
            _step_through(best_of, n_columns, sizes)
        ranked = sorted((s for s in tried if len(s) in sizes), key=merit, reverse=True)
        self.results_ = {
            "support": np.array([np.isin(np.arange(n_columns), subset) for subset in ranked]),
            "mean_score": np.array([np.mean(tried[subset]) for subset in ranked]),
            "std_score": np.array([np.std(tried[subset]) for subset in ranked]),
        }
        self.support_ = self.results_["support"][0]
        self.best_score_ = float(self.results_["mean_score"][0])
        return self

    def _sizes(self, n_columns: int) -> range:
        low = check_integer("min_features", self.min_features, 1)
        if low > n_columns:
            raise ValueError(f"min_features={low}, but X has only {n_columns} feature(s).")
        high = n_columns if self.max_features is None else self.max_features
        return range(low, min(check_integer("max_features", high, low), n_columns) + 1)

    def _is_exhaustive(self, n_columns: int, sizes: range) -> bool:
        n_subsets = sum(comb(n_columns, size) for size in sizes)
        if self.search == "exhaustive" and n_subsets > MAX_SUBSETS:
            raise ValueError(
                f"{n_columns} factors make more combinations than the limit of {MAX_SUBSETS:,}. "
                'Lower max_features, or set search="stepwise".'
            )
        return (
            n_subsets <= _SHORT_LIST_SUBSETS if self.search == "auto" else self.search != "stepwise"
        )

    def summary(self) -> pd.DataFrame:
        """Return every combination tried, the best first."""
        check_is_fitted(self)
        names, results = np.array(self._names, dtype=object), dict(self.results_)
        factors = [tuple(names[support]) for support in results.pop("support")]
        return pd.DataFrame({"factors": factors, "n_factors": list(map(len, factors)), **results})


def _step_through(
    best_of: Callable[[Iterable[Subset]], Subset], n_columns: int, sizes: range
) -> None:
    """Grow to the least size, then add or remove one factor at a time until nothing is better."""
    current: Subset = ()
    while True:
        neighbours = [tuple(sorted(set(current) ^ {j})) for j in range(n_columns)]
        if len(current) in sizes:
            best = best_of([current, *(subset for subset in neighbours if len(subset) in sizes)])
        else:
            best = best_of(subset for subset in neighbours if len(subset) > len(current))
        if best == current:
            return
        current = best


def _narrow(estimator: Any, table: Any, subset: Subset) -> tuple[Any, Any]:
    """Cut the table down to some columns, and with it what the estimator says of each column."""
    columns, names = list(subset), keys_of(table)
    if isinstance(estimator, CODAClassifier):
        schema = Schema(names, [None] * len(names))
        codes = schema.special_codes(estimator.special_codes, names)
        is_categorical = declared_categories(estimator.categorical_features, names)
        estimator = clone(estimator).set_params(
            categorical_features=is_categorical[columns],
            special_codes={place: codes[j] for place, j in enumerate(columns)},
            monotonic_cst=monotonic_directions(estimator.monotonic_cst, names)[columns],
        )
    narrow = column_of(table, columns)
    if isinstance(narrow, pd.DataFrame) and names != names_of(table):
        narrow = narrow.set_axis(range(len(columns)), axis=1)  # or positions would seem names
    return estimator, narrow


def _score(
    estimator: Any, scorer: Any, subset: Subset, X: Any, y: Any, groups: Any, splits: list[Split]
) -> list[float]:
    estimator, X = _narrow(estimator, X, subset)
    scores = [
        scorer(fit_clone(estimator, X, y, groups, train), take_rows(X, test), y[test])
        for train, test in splits
    ]
    if np.isnan(scores).any():
        raise ValueError("scoring returned NaN for a combination of factors; it must be a number.")
    return scores
