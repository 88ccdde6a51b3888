"""Copula discriminant analysis as a scikit-learn classifier."""

from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcopula._inputs import (
    Schema,
    as_table,
    check_labels,
    check_priors,
    default_label,
    keys_of,
    match_columns,
    monotonic_directions,
)
from skcopula._messages import advice, warn
from skcopula._parallel import one_blas_thread
from skcopula._scoring import (
    EVEN_ODDS,
    UNORDERED,
    ScoringClassifier,
    checked_table,
    copula_bands,
    describe_borrowers,
    training_outcomes,
)
from skcopula._typing import Bools, Floats, Seed
from skcopula._validation import all_or_nothing, check_columns, check_shapes, check_weights
from skcopula.discriminant._bayes import fit_bayes
from skcopula.discriminant._dependence import FEW_ROWS
from skcopula.discriminant._learned import fit_learned
from skcopula.discriminant._limits import check_size
from skcopula.discriminant._oversampling import warn_if_oversampled
from skcopula.discriminant._sample import make_sample
from skcopula.discriminant._settings import check_settings, weigh_priors
from skcopula.discriminant._strategy import STRATEGIES, best_row
from skcopula.discriminant._threshold import CUSTOM, Thresholds

_LIGHTEST, _HEAVIEST = 1e-15, 1e15  # of the largest sample_weight
_MEASURES = [measure for measure, _ in STRATEGIES.values()]


class CODAClassifier(ScoringClassifier):
    """Copula discriminant analysis: log-odds as a sum of terms that can be read.

    Each class has a density for every column and a copula that joins them. By default, pairs of
    columns add terms of their own, every term gets a weight learnt out of fold, and the tables are
    averaged with those of an additive logistic regression. The model of Khankov & Penikas is
    ``margins="normal", copulas="archimedean", weighting=None``.

    X may hold NaN, ±inf, text and categories, in any units.

    Parameters
    ----------
    strategy : {"LL", "HR", "T1", "T2"} or callable, default="LL"
        How each class's copula family is chosen: by its likelihood, or as the combination with
        the best hit rate, Type I error, Type II error or ``metric(y_true, y_pred)``, which is
        maximised. Ties go to likelihood.

        With learned weights and two classes it also sets `threshold_`, from out-of-fold PDs. "T1"
        takes the lowest that costs 0.3 points of hit rate, "T2" the highest, and a metric its
        best. "LL" and "HR" keep one half. The PDs stay calibrated.
    margins : {"kernel", "normal", "parametric", "mixture"}, default="kernel"
        "kernel" works on ranks and learns from gaps. The others fit a law, "parametric" the best
        of seven by AIC, and marginalise out a missing or infinite value.
    copulas : str or list of str, default="auto"
        The candidates, out of "clayton", "gumbel", "frank", "joe", "gaussian", "student",
        "independence" and "dvine" (its first three trees). "archimedean" is the first four, and
        "auto" all but the vine.
    weighting : "learned" or None, default="learned"
        None is the plain Bayes rule: every weight is one, there are no pair terms, and `shape` and
        `resolution` do not apply.
    shape : {"one_turn", "free"}, default="one_turn"
        "one_turn" makes each numeric column's own term rise, fall, or turn once. Gaps and special
        codes stay free. Of more than two classes, it shapes the log-odds of `pos_label_`.
    resolution : float, default=0.03
        Every term is smoothed over noise of this size in the normal scores, so that it cannot
        learn from a finer difference; 0 is no limit. At the median, 0.03 is about one percentile.
    n_pairs : int or "auto", default="auto"
        The most pair terms. Half go to correlated columns, and the rest to pairs found to
        interact. "auto" tries two per numeric column and 40 found ones, or fewer when there are
        few defaulters, and drops those that add nothing out of fold.
    pairs : "auto" or list of pairs, default="auto"
        The pairs that get a term, such as ``[("income", "debt")]``, by name or position.
    exclude_pairs : list, optional
        Pairs that may get no term, and single columns that may enter none. The copula still
        joins such columns; ``copulas="independence"`` leaves it out.
    priors : array-like of shape (n_classes,), dict or Series, optional
        The classes' shares in the portfolio to be scored; by default those in the training rows.
    class_weight : "balanced" or dict, optional
        How much a row of each class counts. It multiplies the priors, so it moves the intercept
        and leaves the ranking alone, and the probabilities are then no longer PDs.
    max_type1 : float, optional
        A cap on the share of defaulters that `predict` misses, held with 95% confidence by
        lowering `threshold_`. A cap of 0.2 takes 14 defaulters, and one of 0.05 takes 59.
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
        Threads for the folds, the copulas, the columns' laws and chunks of rows to predict.
    random_state : int, Generator or None, default=None
        Shuffles the rows before an int `cv` deals them out. With None, fits are repeatable too.
    verbose : int, default=0
        If positive, the steps of `fit` are shown on standard error.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
    pos_label_ : label
        Unless given: 1 or True for labels of 0 and 1, a known word such as "default", "bad" or
        "Charged Off", and otherwise the rarest class.
    priors_ : ndarray of shape (n_classes,)
        With `class_weight` multiplied in.
    threshold_ : float or None
        `predict` flags a PD above it. It is None for more than two classes.
    copulas_ : list of str
        The chosen family of each class, in the order of `classes_`.
    selection_results_ : dict of ndarray
        For each combination tried: "copulas", "log_likelihood", "hit_rate", "type1_error",
        "type2_error", "rank", and the "score" of a callable strategy. The rates are those of the
        density ratios alone, at the most probable class.
    pairs_ : list of (str, str)
        The pairs of columns that have a term.
    feature_importances_ : ndarray of shape (n_features,)
        Each column's share of the mean absolute effect on the log-odds, as credited by
        ``explain(X, by="column")``.
    is_categorical_ : ndarray of shape (n_features,)
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)

    References
    ----------
    Khankov, I. and Penikas, H. (2015). Modelling probability of default of Russian banks and
    companies using copula models. DEM Working Paper 113, University of Pavia.

    Tong, X., Feng, Y. and Li, J. J. (2018). Neyman-Pearson classification algorithms and NP
    receiver operating characteristics. Science Advances 4(2).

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

    priors_: Floats
    copulas_: list[str]
    selection_results_: dict[str, np.ndarray]
    pairs_: list[tuple[str, str]]
    is_categorical_: Bools
    _estimates_: list[dict[str, tuple[float, float]]]  # by class and family
    _thresholds_: Thresholds

    # Under metadata routing, groups come unasked, as they do to scikit-learn's group splitters.
    __metadata_request__fit: ClassVar = {"groups": True}

    def __init__(
        self,
        strategy: str | Callable[[Any, Any], float] = "LL",
        *,
        margins: str = "kernel",
        copulas: Any = "auto",
        weighting: str | None = "learned",
        shape: str = "one_turn",
        resolution: float = 0.03,
        n_pairs: int | str = "auto",
        pairs: Any = "auto",
        exclude_pairs: Any = None,
        priors: Any = None,
        class_weight: Any = None,
        max_type1: float | None = None,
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
        self.shape = shape
        self.resolution = resolution
        self.n_pairs = n_pairs
        self.pairs = pairs
        self.exclude_pairs = exclude_pairs
        self.priors = priors
        self.class_weight = class_weight
        self.max_type1 = max_type1
        self.pos_label = pos_label
        self.cv = cv
        self.categorical_features = categorical_features
        self.special_codes = special_codes
        self.monotonic_cst = monotonic_cst
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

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
        table = match_columns(self, as_table(X), reset=True, y=y)
        weights = check_weights(sample_weight, len(table))
        if not _LIGHTEST <= weights.max() <= _HEAVIEST:
            raise ValueError(
                f"sample_weight counts rows, but its largest value is {weights.max():g}, outside "
                f"{_LIGHTEST:g} to {_HEAVIEST:g}. Scale it to average 1."
            )
        self.classes_, labels = check_labels(y, weights)
        totals = np.bincount(labels, weights).astype(np.float64)
        self.pos_label_ = default_label(self.classes_[labels[weights > 0]], self.pos_label)
        priors = check_priors(self.priors, self.classes_, totals)
        self.priors_ = weigh_priors(priors, self.class_weight, self.classes_)
        keys = keys_of(table)
        directions = monotonic_directions(self.monotonic_cst, keys)
        schema = Schema.of(table, self.categorical_features, weights, directions)
        settings = check_settings(self, keys, directions)

        codes = schema.special_codes(self.special_codes, keys)
        cv = self.cv if self.weighting else None
        sample = make_sample(table, labels, weights, groups, schema, codes, cv, self.random_state)
        self._warn_of_small_classes(totals, n_varying=int(sample.varies.sum()))
        check_size(sample, settings)
        with one_blas_thread():
            if self.weighting:
                warn_if_oversampled(sample, self.classes_)
                model, selection, self._thresholds_, outcomes = fit_learned(sample, settings)
            else:
                model, selection = fit_bayes(sample, settings)
                self._thresholds_ = {}
                outcomes = training_outcomes(model, sample.rows, sample.y, sample.weights)
            bands = copula_bands(model, sample.rows, sample.y, sample.weights * sample.weight_unit)
            self._profile_, self.feature_importances_ = describe_borrowers(
                model, table, y, weights, outcomes, bands
            )

        self._model_ = model
        self.threshold_ = self._own_threshold()
        self.copulas_ = list(selection.families)
        self.selection_results_ = selection.results
        self._estimates_ = selection.estimates
        self.pairs_ = [(schema.names[a], schema.names[b]) for a, b in model.pairs]
        self.is_categorical_ = schema.is_categorical
        return self

    def _own_threshold(self) -> float | None:
        if not self._thresholds_:
            return EVEN_ODDS if len(self.classes_) == 2 else None
        return self._thresholds_[CUSTOM if callable(self.strategy) else self.strategy]["threshold"]

    def _warn_of_small_classes(self, totals: Floats, n_varying: int) -> None:
        label, n_rows = self.classes_.tolist()[totals.argmin()], totals.min()
        if n_rows < 1:
            cause = "so little can be learnt. Scale the weights to average 1"
        elif n_rows < FEW_ROWS and n_varying > 1:
            cause = f"too few to show dependence, which takes {FEW_ROWS}. Its columns are taken "
            cause += "as independent"
        else:
            return
        counting = advice(" (counting sample_weight as frequencies)", "")
        warn(f"Class {label!r} has only {n_rows:g} rows{counting}, {cause}.")

    def _check_state(self) -> None:
        super()._check_state()
        n_classes, results = len(self.classes_), self.selection_results_
        check_shapes(self, priors_=[n_classes], copulas_=[n_classes], _estimates_=[n_classes])
        check_shapes(self, pairs_=[len(self._model_.pairs)], is_categorical_=[self.n_features_in_])
        check_columns("selection_results_", results, ["copulas"], [None, n_classes])
        n_tried = len(results["copulas"])
        check_columns("selection_results_", results, [*_MEASURES, "rank"], [n_tried])
        for families, estimates in zip(results["copulas"].T, self._estimates_, strict=True):
            if not (n_tried and set(families) <= set(estimates)):
                raise ValueError("_estimates_ must cover every family that was tried.")
        if self._thresholds_ and not set(STRATEGIES) <= set(self._thresholds_):
            raise ValueError("_thresholds_ must cover every strategy.")
        if any(set(own) != {"threshold", *_MEASURES[1:]} for own in self._thresholds_.values()):
            raise ValueError("_thresholds_ must hold each strategy's threshold and error rates.")

    def normal_scores(self, X: Any) -> pd.DataFrame:
        """Return each numeric column's z, by which `term_table` places a row in correlated pairs.

        It is the normal score of the value's rank in the training data, and NaN for a gap or a
        special code.
        """
        check_is_fitted(self)
        encoder = self._model_.encoder
        positions = encoder.read(checked_table(self, X)).positions.T
        scores = np.where(positions < UNORDERED, positions / encoder.levels_per_score, np.nan)
        index = X.index if isinstance(X, pd.DataFrame) else None
        return pd.DataFrame(scores, index, self._model_.names).loc[:, ~self.is_categorical_]

    def summary(self) -> pd.DataFrame:
        """Return what each strategy would choose.

        Per class: the family, its parameter (θ, or the t copula's degrees of freedom) and the
        standard error of θ. With learned weights and two classes, the rates are those of this
        model's out-of-fold PDs at the strategy's "threshold". Otherwise they are those by which
        the families were judged, on the training rows under ``weighting=None``.
        """
        check_is_fitted(self)
        results = self.selection_results_
        strategies: dict[str, Any] = {name: name for name in STRATEGIES}
        if "score" in results:
            strategies[CUSTOM] = None
        rows = {}
        for name, strategy in strategies.items():
            best = best_row(results, strategy)
            row: dict[str, Any] = {}
            for k, label in enumerate(self.classes_):
                family = row[f"copula_{label}"] = str(results["copulas"][best, k])
                row[f"parameter_{label}"], row[f"std_error_{label}"] = self._estimates_[k][family]
            row |= {measure: results[measure][best] for measure in _MEASURES}
            row |= self._thresholds_.get(name, {})
            has_own_threshold = row.get("threshold", self.threshold_) == self.threshold_
            rows[name] = {**row, "chosen": results["rank"][best] == 1 and has_own_threshold}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("strategy")
