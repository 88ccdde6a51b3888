"""What every classifier with a scoring model can do, however it was fitted."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skcopula._inputs import as_table, match_columns, take_rows
from skcopula._parallel import one_blas_thread, run_tasks
from skcopula._scoring._encoder import Rows
from skcopula._scoring._model import ScoringModel, toward, with_first_class
from skcopula._scoring._profile import Profile
from skcopula._scoring._reasons import NO_COLUMN, list_reasons, rank_columns
from skcopula._scoring._term_table import term_table
from skcopula._scoring._unfamiliar import count_unfamiliar, warn_of_unfamiliar
from skcopula._typing import Floats, Ints
from skcopula._validation import check_choice, check_integer, check_number, check_shapes
from skcopula.metrics import Outcomes

EVEN_ODDS = 0.5
_CHUNK_CELLS, _FEWEST_CHUNK_ROWS = 2**19, 256
_CHUNKS_FOR_THREADS = 4  # fewer are done before a pool has started
_MOST_REASONS = 100


class ScoringClassifier(ClassifierMixin, BaseEstimator):
    """Predicts and explains from the fitted attributes below, and from nothing else."""

    n_jobs: int | None
    classes_: np.ndarray
    pos_label_: Any
    threshold_: float | None
    feature_importances_: Floats
    _model_: ScoringModel
    _profile_: Profile

    def _check_state(self) -> None:
        model, n_columns = self._model_, self.n_features_in_
        check_shapes(self, classes_=[len(model.intercepts) + 1], pos_label_=[])
        check_shapes(self, feature_importances_=[n_columns])
        check_shapes(model, names=[n_columns])
        self._profile_.check_matches(model)
        if self.classes_[model.default_class] != self.pos_label_:
            raise ValueError("pos_label_ must be the model's class of default.")
        if len(self.classes_) == 2:
            check_number("threshold_", self.threshold_, 0, 1)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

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
        """Return `pos_label_` where the PD is above `threshold_`, and the other class elsewhere.

        Of more than two classes, return the most probable.
        """
        check_is_fitted(self)
        if len(self.classes_) > 2 or self.threshold_ is None or self.threshold_ == EVEN_ODDS:
            return self.classes_[self._class_scores(X).argmax(axis=1)]
        default = self._model_.default_class
        is_flagged = self.predict_proba(X)[:, default] > self.threshold_
        return self.classes_[np.where(is_flagged, default, 1 - default)]

    def explain(self, X: Any, label: Any = None, *, by: str = "term") -> pd.DataFrame:
        """Return the parts of each row's log-odds, which sum to `decision_function`.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
        label : label, optional
            The class whose log-odds are explained. By default it is `classes_[1]` of two classes,
            and `pos_label_` of more.
        by : {"term", "column"}, default="term"
            "term" gives a term per column, a term "a × b" per pair, and "copula". "column" gives
            one figure per column: its own term, half of each of its pairs' terms, and its share
            of the copula's.

        Returns
        -------
        DataFrame
            Its first column is "intercept".
        """
        check_is_fitted(self)
        check_choice("by", by, ("term", "column"))
        labels, model = self.classes_.tolist(), self._model_
        if label is None:
            label = labels[1] if len(labels) == 2 else self.pos_label_
        if label not in labels:
            raise ValueError(f"label={label!r} is not one of {labels}.")
        k = labels.index(label)
        parts = np.hstack(self._by_chunk(partial(_explain, model, k, by), X))
        intercepts = np.full(parts.shape[1], toward(k, model.intercepts))
        names = ["intercept", *(model.term_names if by == "term" else model.names)]
        return pd.DataFrame(np.vstack([intercepts, parts]).T, index=_index_of(X), columns=names)

    def reason_codes(self, X: Any, n_reasons: int = 3) -> pd.DataFrame:
        """Return the columns that raise each row's PD most above the average borrower's.

        A column counts with all that ``explain(X, by="column")`` credits to it. `reasons` gives
        the same columns with a sentence for each.

        Returns
        -------
        DataFrame of shape (n_samples, n_reasons)
            Names, the strongest under "reason_1"; "" where fewer columns are adverse.
        """
        check_is_fitted(self)
        check_integer("n_reasons", n_reasons, 1, _MOST_REASONS)
        adverse_columns = partial(_adverse_columns, self._model_, self._profile_, n_reasons)
        places = np.hstack(self._by_chunk(adverse_columns, X))
        names = np.array([*self._model_.names, ""], dtype=object)
        columns = [f"reason_{k + 1}" for k in range(n_reasons)]
        return pd.DataFrame(names[places.T], index=_index_of(X), columns=columns)

    def reasons(self, X: Any, n_reasons: int = 4) -> pd.DataFrame:
        """Return in words what raises each row's PD most above the average borrower's.

        Returns
        -------
        DataFrame
            Up to `n_reasons` lines a row, and none for a row with no adverse column. "row" is the
            row's label in X, or its position. "rank" is 1 for the strongest reason, "factor" the
            column, "value" the borrower's value, "effect" the rise in the log-odds of default,
            and "reason" a sentence such as "inquiries is high (6)". Where a column is adverse
            mainly through a pair, the sentence names both columns.
        """
        check_is_fitted(self)
        check_integer("n_reasons", n_reasons, 1, _MOST_REASONS)
        frames = self._by_chunk(partial(list_reasons, self._model_, self._profile_, n_reasons), X)
        for chunk, frame in enumerate(frames):
            frame["row"] += chunk * self._chunk_rows
        reasons = pd.concat([f for f in frames if len(f)] or frames[:1], ignore_index=True)
        if (index := _index_of(X)) is not None:
            reasons["row"] = index.to_flat_index()[reasons["row"]]
        return reasons

    def term_table(self) -> pd.DataFrame:
        """Return the whole model, with a row for each term and range.

        A borrower's log-odds of default are the sum of the rows that the borrower falls in.

        Returns
        -------
        DataFrame
            "term" is named as in `explain`. "axis" is a column, or a sum or difference of two
            columns' normal scores z. "range" is a category, a code, a gap, or the numbers from
            "lower" up to but excluding "upper"; its text is rounded, and those two are exact.
            A pair's second side is under "axis_2" and so on. "log_odds" is toward `pos_label_`,
            and "rows" and "defaults" count the training data.

            Two kinds of term are formulas, which the table only summarises. A fitted law's term
            is shown at the middle of each range. The copula's is shown in bands of its own value,
            with its mean in each.
        """
        check_is_fitted(self)
        return term_table(self._model_, self._profile_)

    def _class_scores(self, X: Any) -> Floats:
        check_is_fitted(self)
        log_odds = np.hstack(self._by_chunk(partial(_log_odds, self._model_), X))
        return with_first_class(log_odds).T

    @property
    def _chunk_rows(self) -> int:
        n_cells_a_row = self.n_features_in_ * len(self._model_.intercepts)
        return max(_CHUNK_CELLS // n_cells_a_row, _FEWEST_CHUNK_ROWS)

    def _by_chunk(self, function: Callable[[Rows, Any], Any], X: Any) -> list[Any]:
        """Apply a function to a few rows of X at a time, which bounds the memory that it takes."""
        table, size = checked_table(self, X), self._chunk_rows
        task = partial(_on_chunk, self._model_, function)
        if len(table) <= size:
            results = [task(table)]
        else:
            chunks = [(take_rows(table, slice(i, i + size)),) for i in range(0, len(table), size)]
            n_jobs = self.n_jobs if len(chunks) >= _CHUNKS_FOR_THREADS else 1
            with one_blas_thread():
                results = list(run_tasks(task, chunks, n_jobs))
        outputs, counts = zip(*results, strict=True)
        warn_of_unfamiliar(self._model_, self._profile_, np.sum(counts, axis=0), len(table))
        return list(outputs)


def scoring_model(estimator: Any) -> tuple[ScoringModel, Profile]:
    """Return what the plots, the exports and the command may read of a fitted classifier."""
    if not isinstance(estimator, ScoringClassifier):
        raise TypeError(
            "Terms belong to a CODAClassifier or a ScorecardClassifier; got a "
            f"{type(estimator).__name__}. Pass a pipeline's last step, or a search's "
            "best_estimator_."
        )
    check_is_fitted(estimator)
    return estimator._model_, estimator._profile_


def record_validation(
    estimator: ScoringClassifier,
    outcomes: Outcomes,
    target: str | None,
    positive: list[str],
    negative: list[str],
) -> None:
    """Let a model carry how it did out of fold, and how its file spelled the outcomes."""
    estimator._profile_ = replace(
        estimator._profile_,
        validation=outcomes,
        target=target,
        positive=positive,
        negative=negative,
    )


def checked_table(estimator: ScoringClassifier, X: Any) -> Any:
    """Return X as a table, if its columns are those that the estimator was fitted on."""
    table = as_table(X)
    # scikit-learn's check of the names takes longer than scoring a row.
    names = table.columns.tolist() if isinstance(table, pd.DataFrame) else None
    if not (names == estimator._model_.names and hasattr(estimator, "feature_names_in_")):
        return match_columns(estimator, table, reset=False)
    return table


def _on_chunk(model: ScoringModel, function: Callable[[Rows, Any], Any], table: Any) -> Any:
    rows = model.encoder.read(table)
    return function(rows, table), count_unfamiliar(rows)


def _log_odds(model: ScoringModel, rows: Rows, table: Any) -> Floats:
    return model.log_odds(rows)


def _explain(model: ScoringModel, k: int, by: str, rows: Rows, table: Any) -> Floats:
    terms = model.evaluate_terms(rows)
    return toward(k, terms if by == "term" else model.credit_columns(rows, terms))


def _adverse_columns(
    model: ScoringModel, profile: Profile, n_reasons: int, rows: Rows, table: Any
) -> Ints:
    columns = rank_columns(model, profile, rows, n_reasons).columns
    return np.pad(columns, ((0, n_reasons - len(columns)), (0, 0)), constant_values=NO_COLUMN)


def _index_of(X: Any) -> pd.Index | None:
    return X.index if isinstance(X, pd.DataFrame) else None
