"""The error rates of Khankov & Penikas, and their scorers."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import accuracy_score, make_scorer
from sklearn.utils import check_consistent_length, column_or_1d

from skcopula._inputs import default_label
from skcopula._typing import Bools, Floats
from skcopula._validation import check_number, check_weights


def _check_labels(y_true: np.ndarray, y_pred: np.ndarray) -> None:
    """Refuse what would never equal the label of default, and so pass for a sound borrower."""
    labels = [*pd.unique(y_true), *pd.unique(y_pred)]
    if any(pd.isna(label) for label in labels):
        raise ValueError("y_true or y_pred has missing labels. Label those rows or drop them.")
    if any(isinstance(label, float | np.floating) and label % 1 for label in labels):
        raise ValueError("Error rates need labels, not probabilities; apply a threshold first.")
    if len({isinstance(label, str) for label in labels}) > 1:
        raise ValueError("y_true and y_pred mix text and numbers; give both the same labels.")


def _outcomes(
    y_true: Any, y_pred: Any, pos_label: Any, sample_weight: Any
) -> tuple[Bools, Bools, Floats]:
    """Return who defaulted, who was predicted to, and the weight of each."""
    y_true, y_pred = column_or_1d(y_true), column_or_1d(y_pred)
    check_consistent_length(y_true, y_pred)
    _check_labels(y_true, y_pred)
    weights = check_weights(sample_weight, len(y_true))
    label = default_label(y_true, pos_label)
    defaulted = y_true == label
    if not weights[defaulted].any() or not weights[~defaulted].any():
        raise ValueError(
            "y_true holds one class only, but error rates need both defaulters and others. "
            "Use stratified folds, or fewer of them."
        )
    return defaulted, y_pred == label, weights


def type1_error(
    y_true: Any, y_pred: Any, *, pos_label: Any = None, sample_weight: Any = None
) -> float:
    """Return the share of defaulters that were missed.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (n_samples,)
        True and predicted labels.
    pos_label : label, optional
        The label of default; all others count as one class. By default it is 1, True, or a
        known word such as "yes", "bad" or "Charged Off", and otherwise the rarest class.
    sample_weight : array-like of shape (n_samples,), optional
        Frequencies of the rows.

    Examples
    --------
    >>> type1_error([1, 1, 0, 0], [1, 0, 0, 0])
    0.5
    """
    defaulted, flagged, weights = _outcomes(y_true, y_pred, pos_label, sample_weight)
    return float(np.average(~flagged[defaulted], weights=weights[defaulted]))


def type2_error(
    y_true: Any, y_pred: Any, *, pos_label: Any = None, sample_weight: Any = None
) -> float:
    """Return the share of sound borrowers taken for defaulters; arguments as in `type1_error`."""
    defaulted, flagged, weights = _outcomes(y_true, y_pred, pos_label, sample_weight)
    return float(np.average(flagged[~defaulted], weights=weights[~defaulted]))


def coda_utility(
    y_true: Any,
    y_pred: Any,
    *,
    type1_weight: float = 1.25,
    type2_weight: float = 0.5,
    pos_label: Any = None,
    sample_weight: Any = None,
) -> float:
    """Return the hit rate less the weighted error rates: HR − 1.25·T1 − 0.5·T2 by default.

    HR is the share of right predictions, T1 that of defaulters missed, and T2 that of sound
    borrowers taken for defaulters.

    Parameters
    ----------
    y_true, y_pred, pos_label, sample_weight
        As in `type1_error`.
    type1_weight, type2_weight : float, default=1.25 and 0.5
        The costs of T1 and of T2.

    Examples
    --------
    >>> coda_utility([1, 1, 0, 0], [1, 0, 0, 0])
    0.125
    """
    shared = {"pos_label": pos_label, "sample_weight": sample_weight}
    return float(
        accuracy_score(y_true, y_pred, sample_weight=sample_weight)
        - check_number("type1_weight", type1_weight, 0) * type1_error(y_true, y_pred, **shared)
        - check_number("type2_weight", type2_weight, 0) * type2_error(y_true, y_pred, **shared)
    )


# pos_label=None keeps scikit-learn from assuming that the label of default is 1.
type1_scorer = make_scorer(type1_error, greater_is_better=False, pos_label=None)
type2_scorer = make_scorer(type2_error, greater_is_better=False, pos_label=None)
coda_utility_scorer = make_scorer(coda_utility, pos_label=None)
type1_scorer.__doc__ = "The Type I error as a scorer, negated so that greater is better."
type2_scorer.__doc__ = "The Type II error as a scorer, negated so that greater is better."
coda_utility_scorer.__doc__ = "`coda_utility` as a scorer, for a grid search."
