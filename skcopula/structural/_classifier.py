"""PDs of many firms, learnt from their statements and their observed defaults."""

import warnings
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.utils import Tags, gen_batches
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted, validate_data

from skcopula._groups import fit_grouped
from skcopula._inputs import ITEMS, bare_name, check_labels, default_label, to_pandas
from skcopula._parallel import run_tasks
from skcopula._random import as_generator
from skcopula._typing import Floats, Seed
from skcopula._validation import all_or_nothing, check_integer, check_shapes
from skcopula.density import DVineDensity
from skcopula.discriminant import CODAClassifier
from skcopula.structural._equity import relative_changes, sobol
from skcopula.structural._estimator import inherit, seeded_density
from skcopula.structural._ratios import Pooling, ratios, structural_risk
from skcopula.structural._reshape import window_columns
from skcopula.structural._statements import (
    IS_LIABILITY,
    BalanceSheetWarning,
    name_firm,
    warn_if_above_total,
)

# One density of four columns learns little from more changes than these.
_MOST_CHANGES = 5000
_N_SHOCKS = 2048
_CHUNK_CELLS = 2**17


def _inner_has(method: str) -> Any:
    return available_if(lambda self: self.estimator is None or hasattr(self.estimator, method))


class BalanceSheetPDClassifier(ClassifierMixin, TransformerMixin, BaseEstimator):
    """The chance of observed default, for many firms, from the four balance-sheet items alone.

    Each firm's changes are standardised by its own mean and spread, shrunk toward the panel's.
    One density of them all gives each firm a structural PD, the chance that its book equity is
    not positive next period. A classifier maps that, and the history's ratios, to the defaults.

    **Fit on rolling windows for one-period PDs**: `stack_histories(frame, rolling=True)`. Fitted
    on each firm's last window, the model ranks firms, but its PDs are several times too high.

    Parameters
    ----------
    estimator : classifier, optional
        Fitted to the columns of `transform`; by default `CODAClassifier()`.
    density : DVineDensity, optional
        Of the standardised changes; by default kernel margins and Student's t pairs.
    n_jobs : int, optional
        Workers, which do not change the result.
    random_state : int, Generator or None
        Seeds the density, the shocks drawn from it, and an `estimator` that has no seed.
    verbose : bool, default=False
        Count the finished chunks of firms on standard error.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    pos_label_ : label
        The label of default.
    estimator_ : classifier
        With CODA, `estimator_.explain(model.transform(X))` splits a PD into its terms.
    density_ : DVineDensity
        Fitted to at most 5,000 of the changes, taken at random.

    Notes
    -----
    X has a row per firm: the four items for each period, oldest first, a shorter history being
    NaN on the left. Columns named by `stack_histories` may come in any order. A firm needs two
    statements. Size is among the ratios, so keep all firms, in `fit` and after it, in one unit of
    money; which unit does not matter.

    Examples
    --------
    >>> from skcopula import BalanceSheetPDClassifier
    >>> from skcopula.datasets import make_balance_sheets
    >>> from skcopula.structural import stack_histories
    >>> panel = make_balance_sheets(600, random_state=0)
    >>> X = stack_histories(panel, n_periods=5, rolling=True)
    >>> y = panel.set_index(["firm", "period"]).loc[X.index, "default"]
    >>> model = BalanceSheetPDClassifier(random_state=0).fit(X, y)
    >>> model.predict_proba(X)[:, 1].mean().round(2)
    np.float64(0.02)
    """

    __metadata_request__fit: ClassVar = {"groups": True}  # as in CODAClassifier

    classes_: np.ndarray
    pos_label_: Any
    estimator_: BaseEstimator
    density_: DVineDensity
    _pooling_: Pooling
    _shocks_: Floats

    def __init__(
        self,
        estimator: Any = None,
        *,
        density: DVineDensity | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.estimator = estimator
        self.density = density
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @all_or_nothing
    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Fit the pooled density, then the classifier.

        Parameters
        ----------
        X : array-like of shape (n_windows, 4 × n_periods)
        y : array-like of shape (n_windows,)
            Whether the firm defaulted after the window, in the order of the rows of X.
        groups : array-like of shape (n_windows,), optional
            Each window's firm, for an `estimator` that makes folds of its own. By default the
            first level of an index of (firm, period).
        """
        if y is None:
            raise ValueError(
                "BalanceSheetPDClassifier requires y to be passed, but the target y is None."
            )
        windows = self._windows(X, reset=True)
        self.classes_, labels = check_labels(y, np.ones(len(windows)))
        _warn_if_misordered(X, y)
        rng = as_generator(self.random_state)
        self._fit_density(relative_changes(windows, IS_LIABILITY), rng)

        estimator = CODAClassifier() if self.estimator is None else self.estimator
        self.estimator_ = inherit(estimator, rng, self.n_jobs)
        if groups is None and isinstance(getattr(X, "index", None), pd.MultiIndex):
            groups = X.index.codes[0]
        y = self.classes_[labels]
        fit_grouped(self.estimator_, self._features(windows), y, groups)
        self.pos_label_ = default_label(y, getattr(self.estimator_, "pos_label_", None))
        return self

    def transform(self, X: Any) -> Any:
        """Return each window's structural PD, distance to default and ratios."""
        return self._read(X).to_numpy()

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the columns of `transform`."""
        check_is_fitted(self)
        return self._features(np.ones((1, 2, len(ITEMS)))).columns.to_numpy(dtype=object)

    def predict(self, X: Any) -> np.ndarray:
        """Return the classifier's predicted class (n_windows,)."""
        return self._ask("predict", X)

    @_inner_has("predict_proba")
    def predict_proba(self, X: Any) -> Floats:
        """Return the probabilities (n_windows, n_classes), in the order of `classes_`."""
        return self._ask("predict_proba", X)

    @_inner_has("decision_function")
    def decision_function(self, X: Any) -> Floats:
        """Return the classifier's scores; with CODA, the log-odds of `classes_[1]`."""
        return self._ask("decision_function", X)

    @_inner_has("explain")
    def explain(self, X: Any) -> pd.DataFrame:
        """Return the classifier's terms, which sum to `decision_function`."""
        return self._ask("explain", X)

    def summary(self) -> pd.DataFrame:
        """Return each feature's importance, greatest first; NaN if the classifier gives none."""
        names = pd.Index(self.get_feature_names_out(), name="feature")
        table = pd.DataFrame(
            {"importance": getattr(self.estimator_, "feature_importances_", np.nan)}, names
        )
        return table.sort_values("importance", ascending=False, kind="stable")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _check_state(self) -> None:
        check_shapes(self, _shocks_=[None, len(ITEMS)], pos_label_=[])
        check_integer("The number of shocks", len(self._shocks_), 2)
        check_shapes(self.density_, margins_=[len(ITEMS)])
        if self.n_features_in_ < 2 * len(ITEMS) or self.n_features_in_ % len(ITEMS):
            raise ValueError("n_features_in_ must count the items of two or more periods.")
        classes = list(self.classes_)
        if not np.array_equal(classes, getattr(self.estimator_, "classes_", classes)):
            raise ValueError("classes_ must be those of estimator_.")
        if self.pos_label_ not in classes:
            raise ValueError("pos_label_ must be one of classes_.")
        if not isinstance(self.estimator, BaseEstimator | None):
            raise ValueError("estimator must be a classifier or None.")

    def _fit_density(self, changes: Floats, rng: np.random.Generator) -> None:
        self._pooling_ = Pooling.of(changes)
        firm, period = np.nonzero(~np.isnan(changes[..., 0]))
        kept = rng.choice(len(firm), min(len(firm), _MOST_CHANGES), replace=False)
        pooled = self._pooling_.standardise(changes[firm[kept]])[np.arange(len(kept)), period[kept]]
        density = DVineDensity(families="student") if self.density is None else self.density
        self.density_ = seeded_density(density, rng, self.n_jobs)
        self.density_.fit(pd.DataFrame(pooled, columns=ITEMS))
        self._shocks_ = self.density_.inverse_rosenblatt(sobol(len(ITEMS), rng)(_N_SHOCKS))

    def _windows(self, X: Any, reset: bool) -> Floats:
        X = to_pandas(X)
        values = validate_data(self, X, reset=reset, dtype=np.float64, ensure_all_finite=False)
        if values.shape[1] % len(ITEMS) or values.shape[1] < 2 * len(ITEMS):
            raise ValueError(
                f"X needs four items for each of two or more periods; got n_features = "
                f"{values.shape[1]}. stack_histories makes such rows from a panel."
            )
        names = list(map(bare_name, window_columns(values.shape[1] // len(ITEMS))))
        given = list(map(bare_name, getattr(self, "feature_names_in_", names)))
        if given != names and set(given) == set(names):
            values = values[:, [given.index(name) for name in names]]
        windows = values.reshape(len(values), -1, len(ITEMS))
        _check_windows(windows, X.index if isinstance(X, pd.DataFrame) else None)
        return windows

    def _features(self, windows: Floats) -> pd.DataFrame:
        size = max(_CHUNK_CELLS // windows[0].size, 1)
        tasks = [(windows[rows],) for rows in gen_batches(len(windows), size)]
        describe = partial(_describe, self._pooling_, self._shocks_)
        progress = "Firms" if self.verbose and len(tasks) > 1 else None
        return pd.concat(
            run_tasks(describe, tasks, self.n_jobs, progress=progress), ignore_index=True
        )

    def _read(self, X: Any) -> pd.DataFrame:
        check_is_fitted(self)
        features = self._features(self._windows(X, reset=False))
        return features.set_axis(X.index) if isinstance(X, pd.DataFrame) else features

    def _ask(self, method: str, X: Any) -> Any:
        features = self._read(X)
        return getattr(self.estimator_, method)(features)


def _describe(pooling: Pooling, shocks: Floats, windows: Floats) -> pd.DataFrame:
    return pd.DataFrame(structural_risk(windows, pooling, shocks) | ratios(windows))


def _warn_if_misordered(X: Any, y: Any) -> None:
    """`stack_histories` sorts the firms, which labels taken from the same panel may not be."""
    if not (isinstance(X, pd.DataFrame) and isinstance(y, pd.Series)) or None in y.index.names:
        return
    if (
        X.index.names == y.index.names
        and not X.index.equals(y.index)
        and X.index.isin(y.index).all()
    ):
        warnings.warn(
            "y holds the firms of X in another order, and is matched to them by position. "
            "Pass y.loc[X.index].",
            BalanceSheetWarning,
            stacklevel=4,
        )


def _check_windows(windows: Floats, index: pd.Index | None) -> None:
    def who(row: int) -> str:
        if isinstance(index, pd.MultiIndex):
            return f"{name_firm(index[row][0])}, in its window ending {index[row][1]},"
        return f"The firm in row {row}" if index is None else name_firm(index[row])

    n_periods = windows.shape[1]
    periods = ["t" if lag == 0 else f"t−{lag}" for lag in reversed(range(n_periods))]
    started = np.logical_or.accumulate(~np.isnan(windows).all(axis=2), axis=1)
    for row, period, item in np.argwhere(started[..., None] & ~np.isfinite(windows))[:1]:
        raise ValueError(
            f"{who(row)} is missing {ITEMS[item]} in period {periods[period]} (NaN or inf). Only "
            "whole statements at the start of a history may be NaN."
        )
    for row in np.flatnonzero(~started[:, -2])[:1]:
        raise ValueError(f"{who(row)} has too few statements; a change takes two. Drop that firm.")
    for row, period in np.argwhere(windows[..., :2].sum(axis=2) <= 0)[:1]:
        raise ValueError(
            f"{who(row)} has no positive total assets in period {periods[period]}, and the ratios "
            "are relative to them. Drop that statement."
        )
    warn_if_above_total(
        windows.reshape(-1, len(ITEMS)), lambda k: (who(k // n_periods), periods[k % n_periods])
    )
