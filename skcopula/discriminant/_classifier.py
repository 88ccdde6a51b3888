"""Copula discriminant analysis as a scikit-learn classifier."""

import warnings
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import special
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from skcopula._inputs import (
    Schema,
    as_table,
    check_labels,
    check_priors,
    column_of,
    names_of,
    take_rows,
)
from skcopula._parallel import one_blas_thread, run_tasks
from skcopula._random import as_int_seed
from skcopula._typing import Floats, Ints, Seed
from skcopula._validation import all_or_nothing, check_choice, check_integer, check_weights
from skcopula.discriminant._dependence import FEW_ROWS, Fitted, check_copulas
from skcopula.discriminant._fit import Settings, fit_bayes
from skcopula.discriminant._folds import MAX_FOLDS, thin
from skcopula.discriminant._grid import Grid
from skcopula.discriminant._learner import Learner
from skcopula.discriminant._sample import make_sample
from skcopula.discriminant._strategy import STRATEGIES, Judge, best_row
from skcopula.discriminant._weights import with_first_class
from skcopula.margins._fit import KINDS
from skcopula.metrics._errors import default_label
from skcopula.metrics._stability import Baseline

MAX_PAIRS = 2_000
_LIGHTEST, _HEAVIEST = 1e-15, 1e15  # of the largest sample_weight
_CHUNK_CELLS = 2**17
_CHUNKS_FOR_THREADS = 8  # fewer are done before a pool has started
_PROFILE_ROWS = 2_000


class CODAClassifier(ClassifierMixin, BaseEstimator):
    """Copula discriminant analysis: log-odds as a sum of terms that can be read.

    Each class has a density for every column and a copula that joins them. By default, pairs of
    columns add terms of their own, and every term gets a weight learnt out of fold. The model of
    Khankov & Penikas is ``margins="normal", copulas="archimedean", weighting=None``.

    X may hold NaN, ±inf, text and categories, in any units.

    Parameters
    ----------
    strategy : {"LL", "HR", "T1", "T2"} or callable, default="LL"
        How each class's copula family is chosen: by its likelihood, or as the combination with
        the best hit rate, Type I error, Type II error or ``metric(y_true, y_pred)``, which is
        maximised. Ties go to likelihood.
    margins : {"kernel", "normal", "parametric", "mixture"}, default="kernel"
        "kernel" works on ranks and learns from gaps. The others fit a law, "parametric" the best
        of seven by AIC, and marginalise out a missing or infinite value.
    copulas : str or list of str, default="auto"
        The candidates, out of "clayton", "gumbel", "frank", "joe", "gaussian", "student",
        "independence" and "dvine" (its first three trees). "archimedean" is the first four, and
        "auto" all but the vine.
    weighting : "learned" or None, default="learned"
        None is the plain Bayes rule: every weight is one, and there are no pair terms.
    n_pairs : int or "auto", default="auto"
        The most pair terms. Half go to correlated columns, and the rest to pairs found to
        interact. "auto" allows two per numeric column and 30 found ones, or fewer when there are
        few defaulters.
    priors : array-like of shape (n_classes,), dict or Series, optional
        The classes' shares in the portfolio to be scored; by default those in the training rows.
    pos_label : label, optional
        The label of default; see `pos_label_`.
    cv : int, splitter or list of (train, test), default=5
        The folds in which the weights are learnt. An int deals out each class's rows in turn.
    categorical_features : "from_dtype" or list, default="from_dtype"
        Columns of codes to be taken as categories, by name, position or mask. Text and
        ``category`` columns always are.
    special_codes : list or dict of lists, optional
        Numbers that are not amounts, such as −9, for all columns or by column.
    monotonic_cst : dict or array-like of shape (n_features,), optional
        1 where the PD may only rise with a column, −1 where it may only fall, and 0 where it is
        free. Needs two classes and kernel margins.
    n_jobs : int, optional
        Threads for the classes' copulas, the columns' laws and chunks of rows to predict.
    random_state : int, Generator or None, default=None
        Shuffles the rows before an int `cv` deals them out. With None, fits are repeatable too.
    verbose : int, default=0
        If positive, the steps of `fit` are shown on standard error.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    pos_label_ : label
        Unless given: 1 or True for labels of 0 and 1, a class called "default", "defaulted",
        "bad" or "bankrupt", and otherwise the rarest class.
    priors_ : ndarray of shape (n_classes,)
    copulas_ : list of str
        The chosen family of each class, in the order of `classes_`.
    selection_results_ : dict of ndarray
        For each combination tried: "copulas", "log_likelihood", "hit_rate", "type1_error",
        "type2_error", "rank", and the "score" of a callable strategy.
    pairs_ : list of (str, str)
        The pairs of columns that have a term.
    feature_importances_ : ndarray of shape (n_features,)
        Each column's share of the mean absolute effect on the log-odds, counting half of each of
        its pairs. The copula's term belongs to no column.
    is_categorical_ : ndarray of shape (n_features,)
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)

    Examples
    --------
    >>> from skcopula import CODAClassifier
    >>> from skcopula.datasets import make_credit_ratios
    >>> X, y = make_credit_ratios(random_state=0)
    >>> model = CODAClassifier().fit(X, y)
    >>> terms = model.explain(X)
    >>> bool(abs(terms.sum(axis=1) - model.decision_function(X)).max() < 1e-9)
    True
    """

    # Under metadata routing, groups come unasked, as they do to scikit-learn's group splitters.
    __metadata_request__fit: ClassVar = {"groups": True}

    def __init__(
        self,
        strategy: str | Callable[[Any, Any], float] = "LL",
        *,
        margins: str = "kernel",
        copulas: Any = "auto",
        weighting: str | None = "learned",
        n_pairs: int | str = "auto",
        priors: Any = None,
        pos_label: Any = None,
        cv: Any = 5,
        categorical_features: Any = "from_dtype",
        special_codes: Any = None,
        monotonic_cst: Any = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        self.strategy = strategy
        self.margins = margins
        self.copulas = copulas
        self.weighting = weighting
        self.n_pairs = n_pairs
        self.priors = priors
        self.pos_label = pos_label
        self.cv = cv
        self.categorical_features = categorical_features
        self.special_codes = special_codes
        self.monotonic_cst = monotonic_cst
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    @all_or_nothing
    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
        y : array-like of shape (n_samples,)
        sample_weight : array-like of shape (n_samples,), optional
            Frequencies: a weight of 3 is the same as three equal rows. Under learned weighting,
            weights that are large throughout, such as exposures, are first scaled down.
        groups : array-like of shape (n_samples,), optional
            Such as firms, whose rows then stay in one fold. A splitter in `cv` receives them.
        """
        table = as_table(X)
        validate_data(self, table, y, skip_check_array=True)
        weights = check_weights(sample_weight, len(table))
        if not _LIGHTEST <= weights.max() <= _HEAVIEST:
            raise ValueError(
                f"sample_weight counts rows, but its largest value is {weights.max():g}, outside "
                f"{_LIGHTEST:g} to {_HEAVIEST:g}. Scale it to average 1."
            )
        self.classes_, labels = check_labels(y, weights)
        totals = np.bincount(labels, weights).astype(np.float64)
        self.pos_label_ = default_label(self.classes_, self.pos_label, totals)
        self.priors_ = check_priors(self.priors, self.classes_, totals)
        names = names_of(table)
        self._schema_ = Schema.of(table, names, self.categorical_features, weights)
        self.is_categorical_ = self._schema_.is_categorical
        settings = self._settings()

        codes = self._schema_.special_codes(self.special_codes)
        cv = self.cv if self.weighting else None
        grid, rows, sample = make_sample(
            table, labels, weights, groups, self._schema_, codes, cv, self.random_state
        )
        self._warn_of_small_classes(totals, grid)
        arguments = grid, rows, sample, settings
        with one_blas_thread():
            outcome = Learner(*arguments).fit() if self.weighting else fit_bayes(*arguments)
        self._model_, self.selection_results_ = outcome.model, outcome.results
        self._record_copulas(outcome.fits)
        self.pairs_ = [(names[a], names[b]) for a, b in self._model_.pairs]
        some = thin(np.flatnonzero(weights), _PROFILE_ROWS)
        self._profile(take_rows(table, some), weights[some])
        return self

    def _settings(self) -> Settings:
        if not callable(self.strategy):
            check_choice("strategy (unless it is a metric)", self.strategy, STRATEGIES)
        check_choice("margins", self.margins, KINDS)
        check_choice("weighting", self.weighting, ("learned", None))
        if self.cv is None or isinstance(self.cv, Real):
            check_integer("cv", self.cv, 2, MAX_FOLDS)
        is_auto = isinstance(self.n_pairs, str) and self.n_pairs == "auto"
        n_pairs = None if is_auto else check_integer("n_pairs", self.n_pairs, 0, MAX_PAIRS)
        return Settings(
            margins=self.margins,
            families=check_copulas(self.copulas),
            n_pairs=n_pairs,
            directions=self._directions(),
            log_priors=np.log(self.priors_),
            judge=Judge(self.strategy, self.classes_, self._positive),
            n_jobs=self.n_jobs,
            random_state=as_int_seed(self.random_state) or 0,
            verbose=self.verbose,
        )

    def _directions(self) -> Ints:
        """Return the constraints as signs in the log-odds of `classes_[1]`."""
        directions = self._schema_.directions(self.monotonic_cst)
        if directions.any() and (len(self.classes_) > 2 or self.margins != "kernel"):
            raise ValueError('monotonic_cst needs two classes and margins="kernel".')
        for j in np.flatnonzero(directions * self.is_categorical_):
            raise ValueError(
                f"monotonic_cst constrains {self._schema_.names[j]!r}, whose categories have no "
                "order."
            )
        return directions if self._positive else -directions

    def _warn_of_small_classes(self, totals: Floats, grid: Grid) -> None:
        label, n_rows = self.classes_.tolist()[totals.argmin()], totals.min()
        if n_rows < 1:
            advice = "so little can be learnt. Scale the weights to average 1"
        elif n_rows < FEW_ROWS and grid.varies.sum() > 1:
            advice = f"too few to show dependence, which takes {FEW_ROWS}. Its columns are taken "
            advice += "as independent"
        else:
            return
        warnings.warn(
            f"Class {label!r} has only {n_rows:g} rows (counting sample_weight as frequencies), "
            f"{advice}.",
            stacklevel=4,
        )

    def _record_copulas(self, fits: list[dict[str, Fitted]]) -> None:
        families = self.selection_results_["copulas"]
        self.copulas_ = families[best_row(self.selection_results_, self.strategy)].tolist()
        self._estimates_ = [
            {family: (fit.parameter, fit.std_error) for family, fit in by_family.items()}
            for by_family in fits
        ]

    def _profile(self, table: Any, weights: Floats) -> None:
        """Keep what reasons, importances and drift are measured against."""
        effects = self._model_.by_column(self._terms(self._positive, self._schema_.read(table)))
        if self.margins != "kernel":  # under a law, one outlier's term can outweigh all the rest
            effects = np.clip(effects, -50, 50)
        self._mean_effects_ = np.average(effects, axis=1, weights=weights)
        sizes = np.abs(effects - self._mean_effects_[:, None]) @ weights
        self.feature_importances_ = sizes / sizes.sum() if sizes.any() else sizes
        self._baselines_ = [
            Baseline.of(
                pd.Series(column_of(table, j), dtype="string") if is_categorical else values
            )
            for j, (is_categorical, values) in enumerate(
                zip(self.is_categorical_, self._schema_.read(table), strict=True)
            )
        ]

    @property
    def _positive(self) -> int:
        return self.classes_.tolist().index(self.pos_label_)

    def _in_chunks(self, function: Callable[[Floats], Any], X: Any) -> Any:
        """Apply a function of values to a few rows at a time, and join along the last axis."""
        table = as_table(X)
        # scikit-learn's check of the names takes longer than scoring a row.
        names = table.columns.tolist() if isinstance(table, pd.DataFrame) else None
        if not (names == self._schema_.names and hasattr(self, "feature_names_in_")):
            validate_data(self, table, reset=False, skip_check_array=True)
        size = max(_CHUNK_CELLS // table.shape[1], 256)
        if len(table) <= size:
            return function(self._schema_.read(table))
        tasks = [(take_rows(table, slice(i, i + size)),) for i in range(0, len(table), size)]
        n_jobs = self.n_jobs if len(tasks) >= _CHUNKS_FOR_THREADS else 1
        with one_blas_thread():
            results = list(run_tasks(partial(_apply, function, self._schema_), tasks, n_jobs))
        return np.concatenate(results, axis=-1)

    def _class_scores(self, X: Any) -> Floats:
        check_is_fitted(self)
        return with_first_class(self._in_chunks(self._model_.log_odds, X)).T

    def decision_function(self, X: Any) -> Floats:
        """Return the log-odds (n_samples,) of `classes_[1]`.

        With more classes, return each one's log-probability less their mean (n_samples, n_classes).
        """
        scores = self._class_scores(X)
        return scores[:, 1] if scores.shape[1] == 2 else scores - scores.mean(axis=1, keepdims=True)

    def predict_log_proba(self, X: Any) -> Floats:
        """Return the log-probabilities (n_samples, n_classes)."""
        return special.log_softmax(self._class_scores(X), axis=1)

    def predict_proba(self, X: Any) -> Floats:
        """Return the probabilities (n_samples, n_classes), in the order of `classes_`."""
        return np.exp(self.predict_log_proba(X))

    def predict(self, X: Any) -> np.ndarray:
        """Return the most probable class (n_samples,)."""
        best = self._class_scores(X).argmax(axis=1)
        return self.classes_[best]

    def explain(self, X: Any, label: Any = None) -> pd.DataFrame:
        """Return the terms of each row, which sum to `decision_function`.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
        label : label, optional
            The class whose log-odds are explained. By default it is `classes_[1]` of two classes,
            and `pos_label_` of more.

        Returns
        -------
        DataFrame
            "intercept", a term per column, a term "a × b" per pair, and "copula". What a pair's
            two margin terms can account for is counted with them, and not with the pair.
        """
        check_is_fitted(self)
        if label is None:
            label = self.classes_[1] if len(self.classes_) == 2 else self.pos_label_
        if label not in self.classes_.tolist():
            raise ValueError(f"label={label!r} is not one of {self.classes_.tolist()}.")
        terms = self._in_chunks(partial(self._terms, self.classes_.tolist().index(label)), X)
        pairs = (f"{a} × {b}" for a, b in self.pairs_)
        columns = ["intercept", *self._schema_.names, *pairs, "copula"]
        return pd.DataFrame(terms.T, index=_index_of(X), columns=columns)

    def _terms(self, k: int, values: Floats) -> Floats:
        """Return the terms of class k's log-odds: against the other, or the mean of several."""
        terms = self._model_.terms(values)
        if len(terms) == 1:
            return terms[0] if k else -terms[0]
        scores = with_first_class(terms)
        return scores[k] - scores.mean(axis=0)

    def reason_codes(self, X: Any, n_reasons: int = 3) -> pd.DataFrame:
        """Return the columns that raise each row's PD most above the average borrower's.

        A column counts with its own term and half of each of its pairs' terms.

        Returns
        -------
        DataFrame of shape (n_samples, n_reasons)
            Names, the strongest under "reason_1"; "" where fewer columns are adverse.
        """
        check_is_fitted(self)
        check_integer("n_reasons", n_reasons, 1, 100)
        places = self._in_chunks(partial(self._adverse, n_reasons), X)
        names = np.array([*self._schema_.names, ""], dtype=object)
        columns = [f"reason_{k + 1}" for k in range(n_reasons)]
        return pd.DataFrame(names[places.T], index=_index_of(X), columns=columns)

    def _adverse(self, n_reasons: int, values: Floats) -> Ints:
        """Return the positions (n_reasons, n_rows) of the most adverse columns, or −1."""
        effects = self._model_.by_column(self._terms(self._positive, values))
        effects -= self._mean_effects_[:, None]
        order = np.argsort(-effects, axis=0, kind="stable")[:n_reasons]
        places = np.where(np.take_along_axis(effects, order, axis=0) > 1e-9, order, -1)
        return np.pad(places, ((0, n_reasons - len(places)), (0, 0)), constant_values=-1)

    def summary(self) -> pd.DataFrame:
        """Return what each strategy would choose, as in Table 4 of Khankov & Penikas.

        Per class: the family, its parameter (θ, or the t copula's degrees of freedom) and the
        standard error of θ. The rates are those by which the families were judged: on the
        training rows under ``weighting=None``, and otherwise with the terms out of fold.
        """
        check_is_fitted(self)
        results = self.selection_results_
        strategies: dict[str, Any] = {name: name for name in STRATEGIES}
        if "score" in results:
            strategies["custom"] = None
        rows = {}
        for name, strategy in strategies.items():
            best = best_row(results, strategy)
            row: dict[str, Any] = {}
            for k, label in enumerate(self.classes_):
                family = row[f"copula_{label}"] = str(results["copulas"][best, k])
                row[f"parameter_{label}"], row[f"std_error_{label}"] = self._estimates_[k][family]
            measures = {measure: results[measure][best] for measure, _ in STRATEGIES.values()}
            rows[name] = {**row, **measures, "chosen": results["rank"][best] == 1}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("strategy")


def _apply(function: Callable[[Floats], Any], schema: Schema, table: Any) -> Any:
    return function(schema.read(table))


def _index_of(X: Any) -> pd.Index | None:
    return X.index if isinstance(X, pd.DataFrame) else None
