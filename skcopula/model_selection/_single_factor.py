"""Screening factors one at a time (Khankov & Penikas, sections 3.2, 4.1 and 4.2)."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score
from sklearn.utils.validation import check_is_fitted

from skcopula._inputs import Schema, check_priors, column_of, names_of
from skcopula._parallel import run_tasks
from skcopula._typing import Bools, Floats, Seed
from skcopula._validation import (
    all_or_nothing,
    check_choice,
    check_columns,
    check_integer,
    check_number,
)
from skcopula.margins import Margin, fit_margin, mean_and_std
from skcopula.model_selection._selector import FactorSelector
from skcopula.model_selection._splits import Split

_MEASURES = (
    "hit_rate",
    "type1_error",
    "type2_error",
    "family_default",
    "family_other",
    "auc",
    "missing",
    "outliers",
)


class SingleFactorSelector(FactorSelector):
    """Keep the factors that are mostly present and that separate defaulters on their own.

    Parameters
    ----------
    method : {"auc", "errors"}, default="auc"
        Screen by a factor's AUC, or by the cross-validated errors of a discriminant on it alone.
    max_missing : float, default=0.21
        The largest share of missing values allowed.
    min_auc : float, default=0.6
        For "auc". A factor may rank in either direction.
    max_type1, max_type2 : float, default=0.6 and 0.8
        For "errors": the largest shares of defaulters missed and of others flagged.
    max_features : int, optional
        Of those that pass, keep at most so many: the best by AUC, or by the sum of the errors.
    outlier_std : float, optional
        Ignore values further than this many standard deviations from the mean; the paper uses 5.
    families : list of str, default=("normal", "exponential")
        The laws tried for each class, as in `skcopula.margins.fit_margin`.
    priors : array-like of shape (2,), optional
        The discriminant's shares of non-defaulters and defaulters; by default those in `y`.
    pos_label : label, optional
        The label of default, by default as in `CODAClassifier.pos_label_`. All other classes
        count as one.
    cv : int, splitter or list of (train, test), default=5
    n_jobs : int, optional
    random_state : int, Generator or None, default=None
        Shuffles the folds.

    Attributes
    ----------
    support_ : ndarray of shape (n_features,)
    results_ : dict of ndarray
        The columns of `summary`.

    References
    ----------
    Khankov, I. and Penikas, H. (2015). Modelling probability of default of Russian banks and
    companies using copula models. DEM Working Paper 113, University of Pavia.

    Examples
    --------
    >>> from skcopula.datasets import make_credit_ratios
    >>> X, y = make_credit_ratios(n_noise=3, random_state=0)
    >>> kept = SingleFactorSelector().fit(X, y).get_feature_names_out()
    >>> any(name.startswith("noise") for name in kept)
    False
    """

    def __init__(
        self,
        method: str = "auc",
        *,
        max_missing: float = 0.21,
        min_auc: float = 0.6,
        max_type1: float = 0.6,
        max_type2: float = 0.8,
        max_features: int | None = None,
        outlier_std: float | None = None,
        families: Any = ("normal", "exponential"),
        priors: Any = None,
        pos_label: Any = None,
        cv: Any = 5,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> None:
        self.method = method
        self.max_missing = max_missing
        self.min_auc = min_auc
        self.max_type1 = max_type1
        self.max_type2 = max_type2
        self.max_features = max_features
        self.outlier_std = outlier_std
        self.families = families
        self.priors = priors
        self.pos_label = pos_label
        self.cv = cv
        self.n_jobs = n_jobs
        self.random_state = random_state

    def _check_state(self) -> None:
        super()._check_state()
        check_columns("results_", self.results_, _MEASURES, [self.n_features_in_])

    @all_or_nothing
    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Measure each factor. Rows of one group in `groups` stay in one fold."""
        check_choice("method", self.method, ("auc", "errors"))
        for name in ("max_missing", "min_auc", "max_type1", "max_type2"):
            check_number(name, getattr(self, name), 0, 1)
        if self.max_features is not None:
            check_integer("max_features", self.max_features, 1)
        if self.outlier_std is not None:
            check_number("outlier_std", self.outlier_std, 1)
        table, labels, splits = self._prepare(X, y, groups)
        defaulted = labels == self.pos_label_
        priors = None
        if self.priors is not None:
            priors = check_priors(self.priors, np.array(["other", "default"]), np.ones(2))

        settings = defaulted, splits, self.families, priors, self.outlier_std
        tasks = [(column_of(table, j), n, *settings) for j, n in enumerate(names_of(table))]
        rows = list(run_tasks(_measure, tasks, self.n_jobs))
        self.results_ = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        self.support_ = self._screen(self.results_)
        return self

    def _screen(self, results: dict[str, np.ndarray]) -> Bools:
        if self.method == "auc":
            passes, merit = results["auc"] >= self.min_auc, results["auc"]
        else:
            type1, type2 = results["type1_error"], results["type2_error"]
            passes, merit = (type1 <= self.max_type1) & (type2 <= self.max_type2), -type1 - type2
        passing = np.flatnonzero(passes & (results["missing"] <= self.max_missing))
        best = passing[np.argsort(-merit[passing], kind="stable")][: self.max_features]
        return np.isin(np.arange(len(merit)), best)

    def summary(self) -> pd.DataFrame:
        """Return each factor's measures and laws.

        All measures leave out the rows where the factor is missing or an outlier.
        """
        check_is_fitted(self)
        factors = pd.Index(self._names, name="factor")
        return pd.DataFrame({**self.results_, "selected": self.support_}, index=factors)


def _measure(
    column: Any,
    name: str,
    defaulted: Bools,
    splits: list[Split],
    families: Any,
    priors: Floats | None,
    outlier_std: float | None,
) -> dict[str, Any]:
    table = pd.DataFrame({name: column})
    schema = Schema.of(table)
    x, is_categorical = schema.read(table)[0], schema.is_categorical[0]
    usable = np.isfinite(x)
    if outlier_std is not None and usable.any() and not is_categorical:
        mean, std = mean_and_std(x[usable], np.ones(usable.sum()))
        usable &= np.abs(x - mean) <= outlier_std * std

    def fit_laws(rows: Any) -> list[Margin]:
        return [
            fit_margin(
                "parametric", x[rows][defaulted[rows] == k], families=families, pooled=x[rows]
            )
            for k in (False, True)
        ]

    def log_odds(train: Any, test: Any) -> Floats:
        shares = priors if priors is not None else np.bincount(defaulted[train], minlength=2) + 1e-9
        if is_categorical:
            # Each category is drawn toward the overall default rate by one row's worth.
            codes, n_categories = x[train].astype(np.int64), len(schema.categories[0] or ())
            counts = [
                np.bincount(codes[defaulted[train] == k], minlength=n_categories) for k in (0, 1)
            ]
            rates = [count / max(count.sum(), 1) + 1 / max(len(codes), 1) for count in counts]
            densities = np.log(rates)[:, x[test].astype(np.int64)]
        else:
            densities = np.array([law.logpdf(x[test]) for law in fit_laws(train)])
        return densities[1] - densities[0] + np.log(shares[1] / shares[0])

    folds = [(train[usable[train]], test[usable[test]]) for train, test in splits]
    scores = np.concatenate([log_odds(*fold) for fold in folds])
    truth = np.concatenate([defaulted[test] for _, test in folds])
    if is_categorical:
        laws, auc = ["frequencies"] * 2, _auc(truth, scores)
    else:
        laws, auc = [law.family for law in fit_laws(usable)], _auc(defaulted[usable], x[usable])
        auc = max(auc, 1 - auc)
    flagged = scores > 0
    return {
        "hit_rate": np.sum(flagged == truth) / max(len(truth), 1),
        "type1_error": 1 - np.sum(flagged & truth) / max(truth.sum(), 1),
        "type2_error": np.sum(flagged & ~truth) / max((~truth).sum(), 1),
        "family_default": laws[1],
        "family_other": laws[0],
        "auc": auc,
        "missing": np.isnan(x).mean(),
        "outliers": np.sum(~usable & ~np.isnan(x)),
    }


def _auc(defaulted: Bools, scores: Floats) -> float:
    """A factor that is present in one class only ranks nobody."""
    return roc_auc_score(defaulted, scores) if len(np.unique(defaulted)) == 2 else 0.5
