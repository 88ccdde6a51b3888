"""PDs of many firms, learnt from their statements and their observed defaults."""

from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.utils import Tags, gen_batches
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from skcopula._groups import fit_grouped
from skcopula._inputs import ITEMS, check_labels, check_numbers, default_label, to_pandas
from skcopula._parallel import run_tasks
from skcopula._random import as_generator
from skcopula._typing import Floats, Seed
from skcopula._validation import all_or_nothing, check_integer, check_shapes, check_weights
from skcopula.density import DVineDensity
from skcopula.discriminant import CODAClassifier
from skcopula.structural._equity import relative_changes
from skcopula.structural._periods import check_periods_per_year
from skcopula.structural._prior_fit import choose_prior
from skcopula.structural._ratios import extra_ratios, ratios
from skcopula.structural._seeding import check_density_is_given, inherit, seeded_density
from skcopula.structural._statements import IS_LIABILITY
from skcopula.structural._structural_risk import PooledRisk, Pooling, VineRisk
from skcopula.structural._windows import Windows, check_windows, split_columns, warn_if_misordered

_CHUNK_CELLS = 2**17
_MOST_COLUMNS = 10**6


def _inner_has(method: str) -> Any:
    return available_if(lambda self: self.estimator is None or hasattr(self.estimator, method))


class BalanceSheetPDClassifier(ClassifierMixin, TransformerMixin, BaseEstimator):
    """The chance of observed default, for many firms, from their balance sheets.

    The pooled model of `BalanceSheetPDEstimator` gives each firm a structural PD, the chance that
    its book equity is not positive next period. A classifier maps that, and the ratios of the four
    items and of any further ones, to the defaults.

    **Fit on rolling windows for one-period PDs**: `stack_histories(frame, rolling=True)`. Fitted
    on each firm's last window, the model ranks firms, but its PDs are several times too high.

    Parameters
    ----------
    estimator : classifier, optional
        Fitted to the columns of `transform`; by default `CODAClassifier()`.
    density : DVineDensity, optional
        If given, the structural PD comes from this density of the items' changes, each firm's
        being standardised by its own mean and spread.
    prior : "us_listed" or DataFrame, default="us_listed"
        Of the pooled model, as in `BalanceSheetPDEstimator`.
    periods_per_year : float, default=1
        4 for windows of quarterly statements.
    pos_label : label, optional
        The label of default, where the labels do not say; an `estimator` without one takes it.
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
    feature_importances_ : ndarray of shape (n_features_out,)
        Those of `estimator_`, for the features that `get_feature_names_out` names.
    density_ : DVineDensity
        Of at most 5,000 of the standardised changes, taken at random. By default it has kernel
        margins and Student's t pairs, only describes the panel, and is fitted on first use.

    Notes
    -----
    X has a row per firm: the four items for each period, oldest first, a shorter history being
    NaN on the left. Columns named by `stack_histories` may come in any order, and its `extra`
    items are known by their names alone. A firm needs two statements. Size is among the ratios,
    so keep all firms, in `fit` and after it, in one unit of money; which unit does not matter.

    References
    ----------
    Dalla Valle, L., De Giuli, M. E., Tarantola, C. and Manelli, C. (2016). Default probability
    estimation via pair copula constructions. European Journal of Operational Research 249.

    Altman, E. I. (1968). Financial ratios, discriminant analysis and the prediction of corporate
    bankruptcy. Journal of Finance 23.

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
    _risk_: PooledRisk | VineRisk

    def __init__(
        self,
        estimator: Any = None,
        *,
        density: DVineDensity | None = None,
        prior: Any = "us_listed",
        periods_per_year: float = 1,
        pos_label: Any = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.estimator = estimator
        self.density = density
        self.prior = prior
        self.periods_per_year = periods_per_year
        self.pos_label = pos_label
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def set_params(self, **params: Any) -> Self:
        """Set parameters. Those of the default `estimator`, such as `estimator__n_pairs`, too."""
        is_nested = any(name.startswith("estimator__") for name in params)
        if is_nested and params.get("estimator", self.estimator) is None:
            params["estimator"] = CODAClassifier()
        check_density_is_given(self, params)
        return super().set_params(**params)

    @all_or_nothing
    def fit(self, X: Any, y: Any, groups: Any = None, sample_weight: Any = None) -> Self:
        """Fit the classifier to each window's structural PD and ratios.

        Parameters
        ----------
        X : array-like of shape (n_windows, n_items × n_periods)
        y : array-like of shape (n_windows,)
            Whether the firm defaulted after the window, in the order of the rows of X.
        groups : array-like of shape (n_windows,), optional
            Each window's firm, for an `estimator` that makes folds of its own. By default the
            first level of an index of (firm, period).
        sample_weight : array-like of shape (n_windows,), optional
            The windows' frequencies, for `estimator`.
        """
        if y is None:
            raise ValueError(
                "BalanceSheetPDClassifier requires y to be passed, but the target y is None."
            )
        windows = self._windows(X, reset=True)
        weights = check_weights(sample_weight, len(windows.items))
        self.classes_, labels = check_labels(y, weights)
        warn_if_misordered(X, y)
        rng = as_generator(self.random_state)
        self._risk_ = self._fit_risk(windows.items, rng)

        estimator = CODAClassifier() if self.estimator is None else self.estimator
        if sample_weight is not None and not has_fit_parameter(estimator, "sample_weight"):
            raise ValueError(
                f"{type(estimator).__name__} takes no sample_weight; choose another estimator."
            )
        self.estimator_ = inherit(estimator, rng, self.n_jobs, pos_label=self.pos_label)
        if groups is None and isinstance(getattr(X, "index", None), pd.MultiIndex):
            groups = X.index.codes[0]
        y = self.classes_[labels]
        weighting = None if sample_weight is None else weights
        fit_grouped(self.estimator_, self._features(windows), y, groups, weighting)
        self.pos_label_ = default_label(y, getattr(self.estimator_, "pos_label_", self.pos_label))
        return self

    @property
    def density_(self) -> DVineDensity:
        check_is_fitted(self)
        return self._risk_.density

    @property
    def feature_importances_(self) -> Floats:
        check_is_fitted(self)
        return self.estimator_.feature_importances_

    def transform(self, X: Any) -> Any:
        """Return each window's structural PD, distance to default and ratios."""
        return self._read(X).to_numpy()

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the columns of `transform`."""
        check_is_fitted(self)
        window = self._split(np.ones((1, self.n_features_in_)))
        return _describe(self._risk_, window).columns.to_numpy(dtype=object)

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
    def explain(self, X: Any, **options: Any) -> pd.DataFrame:
        """Return the classifier's terms, which sum to `decision_function`, under its options."""
        return self._ask("explain", X, **options)

    @_inner_has("reasons")
    def reasons(self, X: Any, n_reasons: int = 4) -> pd.DataFrame:
        """Return in words the features that raise each window's PD most, a line for each."""
        return self._ask("reasons", X, n_reasons=n_reasons)

    @_inner_has("reason_codes")
    def reason_codes(self, X: Any, n_reasons: int = 3) -> pd.DataFrame:
        """Return the names (n_windows, n_reasons) of the features that raise each PD most."""
        return self._ask("reason_codes", X, n_reasons=n_reasons)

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
        check_shapes(self, pos_label_=[])
        check_integer("n_features_in_", self.n_features_in_, 2 * len(ITEMS), _MOST_COLUMNS)
        self._split(np.empty((1, self.n_features_in_)))
        classes = list(self.classes_)
        if not np.array_equal(classes, getattr(self.estimator_, "classes_", classes)):
            raise ValueError("classes_ must be those of estimator_.")
        if self.pos_label_ not in classes:
            raise ValueError("pos_label_ must be one of classes_.")
        if not isinstance(self.estimator, BaseEstimator | None):
            raise ValueError("estimator must be a classifier or None.")

    def _fit_risk(self, items: Floats, rng: np.random.Generator) -> PooledRisk | VineRisk:
        per_year = check_periods_per_year(self.periods_per_year)
        prior = choose_prior(self.prior, per_year)
        changes = relative_changes(items, IS_LIABILITY)
        pooling = Pooling.of(changes)
        drawn = pooling.draw(changes, rng)
        if self.density is None:
            unfitted = seeded_density(DVineDensity(families="student"), rng, self.n_jobs)
            return PooledRisk(prior, 1 / per_year, unfitted, drawn)
        density = seeded_density(self.density, rng, self.n_jobs)
        return VineRisk.of(pooling, density.fit(pd.DataFrame(drawn, columns=ITEMS)), rng)

    def _windows(self, X: Any, reset: bool) -> Windows:
        X = to_pandas(X)
        windows = self._split(check_numbers(self, X, reset, ensure_all_finite=False))
        check_windows(windows, X.index if isinstance(X, pd.DataFrame) else None)
        return windows

    def _split(self, values: Floats) -> Windows:
        return split_columns(values, getattr(self, "feature_names_in_", None))

    def _features(self, windows: Windows) -> pd.DataFrame:
        size = max(_CHUNK_CELLS // windows.items[0].size, 1)
        tasks = [(windows.take(rows),) for rows in gen_batches(len(windows.items), size)]
        describe = partial(_describe, self._risk_)
        progress = "Firms" if self.verbose and len(tasks) > 1 else None
        return pd.concat(
            run_tasks(describe, tasks, self.n_jobs, progress=progress), ignore_index=True
        )

    def _read(self, X: Any) -> pd.DataFrame:
        check_is_fitted(self)
        features = self._features(self._windows(X, reset=False))
        return features.set_axis(X.index) if isinstance(X, pd.DataFrame) else features

    def _ask(self, method: str, X: Any, **options: Any) -> Any:
        features = self._read(X)
        return getattr(self.estimator_, method)(features, **options)


def _describe(risk: PooledRisk | VineRisk, windows: Windows) -> pd.DataFrame:
    features = risk.features(windows.items) | ratios(windows.items)
    for name, amounts in windows.extra.items():
        further = extra_ratios(name, amounts, windows.items)
        if clash := further.keys() & features.keys():
            raise ValueError(
                f"The extra item {name!r} would give a second {min(clash)}; rename it."
            )
        features |= further
    return pd.DataFrame(features)
