"""The usual classifiers, prepared as a fair modeller would prepare them."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.compose import ColumnTransformer
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.impute import MissingIndicator, SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from skcopula._inputs import Schema, as_table
from skcopula._typing import Bools, Floats
from skcopula.discriminant import STRATEGIES, CODAClassifier, ScorecardClassifier

PAPER = {"margins": "normal", "copulas": "archimedean", "weighting": None}
_MOST_CATEGORIES = 250  # gradient boosting takes no more than 255
_MOST_DUMMIES, _CAPPED_TAIL = 30, 0.01  # of a column
_N_TREES = 200
_QDA_SHRINKAGE, _TRACE_OF_SPREAD = 0.1, 1e-3


class _Numbers(TransformerMixin, BaseEstimator):
    """A table as finite numbers or NaN: categories as codes, and values capped at quantiles."""

    def __init__(self, is_categorical: Bools, tail: float = 0.0) -> None:
        self.is_categorical = is_categorical
        self.tail = tail

    def fit(self, X: Any, y: Any = None) -> "_Numbers":
        table = as_table(X)
        self.schema_ = Schema.of(table, self.is_categorical)
        self.bounds_ = np.array([self._bounds(x) for x in self.schema_.read(table)])
        self.bounds_[self.is_categorical] = -1, _MOST_CATEGORIES
        return self

    def _bounds(self, x: Floats) -> Any:
        x = x[np.abs(x) < np.finfo(np.float32).max]  # the forest works in single precision
        if not len(x):
            return 0, 0
        low, high = np.quantile(x, [self.tail, 1 - self.tail])
        return (low, high) if low < high else (x.min(), x.max())

    def transform(self, X: Any) -> Floats:
        values = np.clip(self.schema_.read(as_table(X)).T, *self.bounds_.T)
        values[:, self.is_categorical] += 1  # an unseen category is −1
        # Gradient boosting refuses a column that has no value at all.
        values[:, ~self.bounds_.any(axis=1)] = 0
        return values


class _QDA(QuadraticDiscriminantAnalysis):
    """Gives a class of one row, or of equal rows, the trace of spread that shrinkage needs."""

    def fit(self, X: Floats, y: Any) -> "_QDA":
        for label in np.unique(y):
            if not np.ptp(own := X[y == label], axis=0).any():
                X, y = np.vstack([X, own[0] + _TRACE_OF_SPREAD]), np.append(y, label)
        return super().fit(X, y)


def default_estimators(is_categorical: Bools, pos_label: Any, random_state: Any) -> dict[str, Any]:
    """Return CODA, the paper's four strategies, five peers and the scorecard, by name."""

    def one_hot(numbers: Any) -> ColumnTransformer:
        encoder = OneHotEncoder(
            handle_unknown="ignore", max_categories=_MOST_DUMMIES, sparse_output=False
        )
        return ColumnTransformer([("categories", encoder, is_categorical)], remainder=numbers)

    def linear(model: Any) -> Any:
        # Ratios have wild outliers, and a gap is often informative.
        # Not `add_indicator`, whose inner step follows a global output setting, and fails on it.
        filled = make_union(
            SimpleImputer(strategy="median", keep_empty_features=True),
            MissingIndicator(error_on_new=False),
        )
        encoder = one_hot(filled).set_output(transform="default")
        scaler = StandardScaler().set_output(transform="default")
        return make_pipeline(_Numbers(is_categorical, _CAPPED_TAIL), encoder, scaler, model)

    forest = RandomForestClassifier(_N_TREES, random_state=random_state)
    boosting = HistGradientBoostingClassifier(
        categorical_features=is_categorical, random_state=random_state
    )
    paper: dict[str, Any] = {**PAPER, "pos_label": pos_label}
    return {
        "CODA": CODAClassifier(pos_label=pos_label),
        **{f"Paper {name}-CODA": CODAClassifier(name, **paper) for name in STRATEGIES},
        "LDA": linear(LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")),
        "QDA": linear(_regularised_qda()),
        "Logistic regression": linear(LogisticRegression(max_iter=2000)),
        "Random forest": make_pipeline(_Numbers(is_categorical), one_hot("passthrough"), forest),
        "Gradient boosting": make_pipeline(_Numbers(is_categorical), boosting),
        "Scorecard": ScorecardClassifier(pos_label=pos_label),
    }


def _regularised_qda() -> QuadraticDiscriminantAnalysis:
    """Shrink each class's covariance, so that one with fewer rows than columns can be fitted."""
    if "shrinkage" in QuadraticDiscriminantAnalysis().get_params():  # scikit-learn 1.8 and later
        return _QDA(solver="eigen", shrinkage=_QDA_SHRINKAGE, tol=0.0)
    return _QDA(reg_param=_QDA_SHRINKAGE, tol=0.0)
