"""A points card, learnt from another classifier's PDs."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils import Tags, check_consistent_length
from sklearn.utils.validation import check_is_fitted

from skcopula._groups import fit_grouped
from skcopula._inputs import (
    Schema,
    as_table,
    check_labels,
    default_label,
    keys_of,
    match_columns,
    monotonic_directions,
    position_of,
    take_rows,
)
from skcopula._parallel import one_blas_thread
from skcopula._random import as_int_seed
from skcopula._scoring import (
    EVEN_ODDS,
    ScoringClassifier,
    card_table,
    describe_borrowers,
    training_outcomes,
)
from skcopula._typing import Floats, Ints, Seed
from skcopula._validation import all_or_nothing, check_integer, check_number, check_weights
from skcopula.discriminant._card_cells import MOST_BINS, make_cells
from skcopula.discriminant._card_points import Lesson, card_model
from skcopula.discriminant._card_search import search_card
from skcopula.discriminant._classifier import CODAClassifier
from skcopula.discriminant._folds import row_hashes
from skcopula.metrics import points_scale

_MOST_POINTS = 1e9
_LEAST_PD = 1e-12  # a forest may say 0 or 1 throughout
# A CODA teacher and its card share these, whichever of the two they were given to.
_SHARED = ("special_codes", "pos_label", "n_jobs", "random_state")


class ScorecardClassifier(ScoringClassifier):
    """A scorecard: a few factors, a few bins for each, and whole points for each bin.

    A teacher is fitted first, and the card is fitted to its PDs, which carry less noise than the
    labels. The PD follows from the sum of the points alone, so `summary()` is the whole model.
    Along a numeric factor the points rise, fall, or turn once.

    Gaps and special codes get bins of their own. One that never occurred in training goes to the
    factor's bin whose points are nearest the average borrower's. An unseen category goes with the
    rare ones, those under 0.5% of the rows, or else to that bin too. The card shows all of this.

    Parameters
    ----------
    estimator : classifier, optional
        The teacher, by default `CODAClassifier()`. The card learns its PDs, with any priors, but
        not its threshold. A CODA teacher's `categorical_features` apply to the card too.
    max_factors : int, default=12
        The most columns that go on the card.
    max_bins : int, default=6
        Of a factor, apart from those of gaps and special codes. Each holds at least 2% of the rows.
    bins : dict, optional
        Your own bins, by a column's name or position: rising edges such as ``[1, 2.5, 10]``, where
        an edge belongs to the bin above it, or groups such as ``[["own", "mortgage"], ["rent"]]``.
        They stay as given, and these columns are put on the card before any other.
    monotonic_cst : dict or array-like of shape (n_features,), optional
        1 where the PD may only rise with a column, −1 where it may only fall, and 0 where it is
        free.
    special_codes : list or dict of lists, optional
        Numbers that are not amounts, such as −9, for all columns or by column.
    base_points, base_odds : float, default=600 and 50
        A borrower with `base_odds` sound peers to each defaulter gets `base_points`.
    pdo : float, default=20
        The points that double those odds.
    pos_label : label, optional
        The label of default, by default as in `CODAClassifier.pos_label_`.
    n_jobs : int, optional
        Threads for a CODA teacher, and for chunks of rows to predict.
    random_state : int, Generator or None, default=None
        For the teacher; the card itself draws nothing.

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
    pos_label_ : label
    factors_ : list of str
        The columns on the card, the strongest first.
    threshold_ : float
        `predict` flags a PD above it, which is one half.
    feature_importances_ : ndarray of shape (n_features,)
        Each column's share of the mean absolute effect on the log-odds.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)

    References
    ----------
    Siddiqi, N. (2006). Credit Risk Scorecards. Wiley. The scale of points, and weights of evidence.

    Buciluă, C., Caruana, R. and Niculescu-Mizil, A. (2006). Model compression. Proceedings of KDD.
    Learning a small model from a larger one's predictions.

    Examples
    --------
    >>> from skcopula import ScorecardClassifier
    >>> from skcopula.datasets import make_credit_ratios
    >>> X, y = make_credit_ratios(random_state=0)
    >>> card = ScorecardClassifier(max_factors=4).fit(X, y)
    >>> card.summary()["factor"].nunique()
    4
    >>> card.points(X).dtype
    dtype('int64')
    """

    factors_: list[str]

    __metadata_request__fit: ClassVar = {"groups": True}

    def __init__(
        self,
        estimator: Any = None,
        *,
        max_factors: int = 12,
        max_bins: int = 6,
        bins: Any = None,
        monotonic_cst: Any = None,
        special_codes: Any = None,
        base_points: float = 600,
        base_odds: float = 50,
        pdo: float = 20,
        pos_label: Any = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.max_factors = max_factors
        self.max_bins = max_bins
        self.bins = bins
        self.monotonic_cst = monotonic_cst
        self.special_codes = special_codes
        self.base_points = base_points
        self.base_odds = base_odds
        self.pdo = pdo
        self.pos_label = pos_label
        self.n_jobs = n_jobs
        self.random_state = random_state

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    @all_or_nothing
    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Fit the teacher, and then the card.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
        y : array-like of shape (n_samples,)
        sample_weight : array-like of shape (n_samples,), optional
            Frequencies: a weight of 3 is the same as three equal rows.
        groups : array-like of shape (n_samples,), optional
            Such as firms, for a teacher that makes folds of its own.
        """
        table = match_columns(self, as_table(X), reset=True, y=y)
        weights = check_weights(sample_weight, len(table))
        self.classes_, labels = check_labels(y, weights)
        if len(self.classes_) > 2:
            raise ValueError(
                f"Only binary classification is supported: y has {len(self.classes_)} classes, but "
                "a scorecard tells defaulters from all others. Pass y == the label of default."
            )
        max_factors = check_integer("max_factors", self.max_factors, 1)
        max_bins = check_integer("max_bins", self.max_bins, 2, MOST_BINS)
        offset, slope = self._scale()

        teacher = self._teacher()
        settings = teacher if isinstance(teacher, CODAClassifier) else self
        self.pos_label_ = default_label(self.classes_[labels[weights > 0]], settings.pos_label)
        if isinstance(teacher, CODAClassifier):
            teacher.set_params(pos_label=self.pos_label_)
        default_class = self.classes_.tolist().index(self.pos_label_)
        declared = getattr(settings, "categorical_features", None)
        keys = keys_of(table)
        directions = monotonic_directions(self.monotonic_cst, keys)
        schema = Schema.of(table, declared, weights, directions)
        codes, given = schema.special_codes(settings.special_codes, keys), self._given_bins(keys)
        if len(given) > max_factors:
            raise ValueError(
                f"bins names {len(given)} columns, but max_factors is {max_factors}. Raise it."
            )

        kept = np.flatnonzero(weights)
        values = schema.read(table, codes).take(kept, axis=1)
        columns = [
            make_cells(j, values[j], weights[kept], schema, codes[j], directions[j], given.get(j))
            for j in range(len(values))
        ]
        order = np.arange(len(labels))
        if isinstance(teacher, CODAClassifier) and isinstance(teacher.cv, Integral):
            # Its folds follow the rows' order, on which a card should not depend.
            order = kept[np.argsort(row_hashes(values, labels[kept]), kind="stable")]
        _fit_in_order(teacher, order, table, self.classes_[labels], groups, sample_weight)
        pds = teacher.predict_proba(table)[kept, list(teacher.classes_).index(self.pos_label_)]
        pds = np.clip(pds, _LEAST_PD, 1 - _LEAST_PD, dtype=np.float64)
        # Your own teacher may have priors; ours should have the sample's default rate.
        level = labels[kept] == default_class if self.estimator is None else pds
        mean_pd = float(np.average(level, weights=weights[kept]))
        lesson = Lesson(schema, codes, values, labels[kept], default_class, weights[kept], mean_pd)
        with one_blas_thread():
            found = search_card(columns, pds, lesson.weights, max_factors, max_bins)
            model = card_model(found, lesson, offset, slope)
            outcomes = training_outcomes(
                model, model.encoder.encode(values), lesson.y, lesson.weights
            )
            self._profile_, self.feature_importances_ = describe_borrowers(
                model, table, y, weights, outcomes
            )

        self._model_, self.threshold_ = model, EVEN_ODDS
        self.factors_ = [schema.names[j] for j in model.used_columns]
        return self

    def _scale(self) -> tuple[float, float]:
        check_number("base_points", self.base_points, -_MOST_POINTS, _MOST_POINTS)
        check_number("pdo", self.pdo, 1, _MOST_POINTS)
        return points_scale(self.base_points, self.base_odds, self.pdo)

    def _teacher(self) -> Any:
        teacher = CODAClassifier() if self.estimator is None else self.estimator
        if not hasattr(teacher, "predict_proba"):
            raise ValueError(
                f"estimator must be a classifier with predict_proba; got {teacher!r}. Wrap one "
                "that has none in CalibratedClassifierCV."
            )
        teacher = clone(teacher)
        if isinstance(teacher, CODAClassifier):
            given = {name: getattr(self, name) for name in _SHARED}
        else:
            seeds = (name for name in teacher.get_params() if name.endswith("random_state"))
            given = dict.fromkeys(seeds, as_int_seed(self.random_state))
        return teacher.set_params(**{k: value for k, value in given.items() if value is not None})

    def _given_bins(self, keys: list[str]) -> dict[int, Any]:
        if not isinstance(bins := {} if self.bins is None else self.bins, Mapping):
            raise ValueError(
                f'bins must be a dict by column, such as {{"age": [25, 40, 60]}}; got {bins!r}.'
            )
        return {position_of(column, keys, "bins"): own for column, own in bins.items()}

    def _check_state(self) -> None:
        super()._check_state()
        model = self._model_
        if model.card is None or self.factors_ != [model.names[j] for j in model.used_columns]:
            raise ValueError("factors_ must name the factors of a card.")

    def points(self, X: Any) -> Ints:
        """Return each borrower's whole points (n_samples,), of which a safer borrower has more."""
        log_odds: Floats = self.decision_function(X)
        card = self._model_.card
        assert card is not None
        return card.points(log_odds if self._model_.default_class else -log_odds).astype(np.int64)

    def summary(self) -> pd.DataFrame:
        """Return the card, with a row for each bin. A borrower's points are the sum of their rows.

        Returns
        -------
        DataFrame
            "factor", "bin" and "points"; the training "rows", "defaults" and "default_rate" in the
            bin; its weight of evidence "woe", the logarithm of its share of the sound borrowers
            over its share of the defaulters; and "iv", its part of the factor's information value.
        """
        check_is_fitted(self)
        return card_table(self._model_)


def _fit_in_order(teacher: Any, order: Ints, X: Any, y: Any, groups: Any, weights: Any) -> None:
    check_consistent_length(y, groups)
    if weights is not None:
        weights = check_weights(weights, len(y))[order]
    if groups is not None:
        groups = np.ravel(groups)[order]
    fit_grouped(teacher, take_rows(X, order), y[order], groups, weights)
