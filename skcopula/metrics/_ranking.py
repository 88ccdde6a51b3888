"""How well a score ranks defaulters above others."""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from sklearn.metrics import auc, roc_curve
from sklearn.utils import assert_all_finite, check_consistent_length, column_or_1d

from skcopula._inputs import default_label
from skcopula._typing import Bools, Floats
from skcopula._validation import check_column, check_number, check_weights


class AUCInterval(NamedTuple):
    """An AUC with its standard error and confidence limits."""

    auc: float
    std_error: float
    low: float
    high: float


class AUCComparison(NamedTuple):
    """The first AUC less the second, with its standard error, limits and two-sided p-value."""

    difference: float
    std_error: float
    low: float
    high: float
    pvalue: float


def _check_scores(y_true: Any, y_score: Any, pos_label: Any) -> tuple[Bools, Floats]:
    y_true, y_score = column_or_1d(y_true), check_column("y_score", y_score)
    check_consistent_length(y_true, y_score)
    assert_all_finite(y_true, input_name="y_true")
    assert_all_finite(y_score, input_name="y_score")
    defaulted = y_true == default_label(y_true, pos_label)
    if defaulted.all():
        raise ValueError("y_true holds one class only, but ranking needs defaulters and others.")
    return defaulted, y_score


def _roc(
    y_true: Any, y_score: Any, pos_label: Any, sample_weight: Any
) -> tuple[Floats, Floats, float]:
    """Return the shares of others and of defaulters above each score, and the default rate."""
    defaulted, y_score = _check_scores(y_true, y_score, pos_label)
    weights = check_weights(sample_weight, len(y_score))
    if not (weights[defaulted].any() and weights[~defaulted].any()):
        raise ValueError("sample_weight leaves one class only, but ranking needs both.")
    others, defaulters, _ = roc_curve(
        defaulted, y_score, sample_weight=weights, drop_intermediate=False
    )
    return others, defaulters, float(np.average(defaulted, weights=weights))


def gini_score(
    y_true: Any, y_score: Any, *, pos_label: Any = None, sample_weight: Any = None
) -> float:
    """Return the Gini coefficient, or accuracy ratio: 2·AUC − 1.

    Parameters
    ----------
    y_true : array-like of shape (n_samples,)
        The outcomes.
    y_score : array-like of shape (n_samples,)
        PDs, or any score that is higher for riskier borrowers.
    pos_label : label, optional
        The label of default, settled as in `type1_error`.
    sample_weight : array-like of shape (n_samples,), optional
        Frequencies of the rows.

    Examples
    --------
    >>> gini_score([0, 0, 1, 1], [0.1, 0.4, 0.35, 0.8])
    0.5
    """
    others, defaulters, _ = _roc(y_true, y_score, pos_label, sample_weight)
    return float(2 * auc(others, defaulters) - 1)


def ks_statistic(
    y_true: Any, y_score: Any, *, pos_label: Any = None, sample_weight: Any = None
) -> float:
    """Return the widest gap between the two classes' distributions of scores.

    The arguments are those of `gini_score`.

    Examples
    --------
    >>> ks_statistic([0, 0, 1, 1], [0.1, 0.4, 0.35, 0.8])
    0.5
    """
    others, defaulters, _ = _roc(y_true, y_score, pos_label, sample_weight)
    return float(np.abs(defaulters - others).max())


def cap_curve(
    y_true: Any, y_score: Any, *, pos_label: Any = None, sample_weight: Any = None
) -> tuple[Floats, Floats]:
    """Return the cumulative accuracy profile; the arguments are those of `gini_score`.

    Returns
    -------
    borrowers, defaulters : ndarray of shape (n_distinct_scores + 1,)
        The share of all borrowers, riskiest first, and the share of all defaulters among them.

    Examples
    --------
    >>> cap_curve([0, 0, 1, 1], [0.1, 0.4, 0.35, 0.8])[1]
    array([0. , 0.5, 0.5, 1. , 1. ])
    """
    others, defaulters, rate = _roc(y_true, y_score, pos_label, sample_weight)
    return rate * defaulters + (1 - rate) * others, defaulters


def _placements(y_true: Any, y_score: Any, pos_label: Any) -> tuple[Floats, Floats]:
    """Return each borrower's share of rightly ordered pairs: the defaulters', then the others'.

    A rank among all less the rank within the class counts the other class below, with
    ties as halves, so the n² comparisons of DeLong's method become three sorts.
    """
    defaulted, y_score = _check_scores(y_true, y_score, pos_label)
    bad, good = y_score[defaulted], y_score[~defaulted]
    if min(len(bad), len(good)) < 2:
        raise ValueError("A standard error needs at least two defaulters and two others.")
    ranks = stats.rankdata(y_score)
    return (
        (ranks[defaulted] - stats.rankdata(bad)) / len(good),
        1 - (ranks[~defaulted] - stats.rankdata(good)) / len(bad),
    )


def _estimate(bad: Floats, good: Floats, level: float) -> tuple[float, float, float]:
    """Return the mean placement, its standard error and the half-width of its interval."""
    error = float(np.sqrt(bad.var(ddof=1) / len(bad) + good.var(ddof=1) / len(good)))
    z = stats.norm.ppf((1 + check_number("level", level, 0, 1, closed="neither")) / 2)
    return float(bad.mean()), error, float(z * error)


def auc_interval(
    y_true: Any, y_score: Any, *, level: float = 0.95, pos_label: Any = None
) -> AUCInterval:
    """Return the AUC with DeLong's confidence interval, which takes rows as independent.

    Parameters
    ----------
    y_true, y_score, pos_label
        As in `gini_score`.
    level : float, default=0.95
        The confidence level.

    Returns
    -------
    named tuple of `auc`, `std_error`, `low` and `high`

    Examples
    --------
    >>> result = auc_interval([0, 0, 0, 1, 1, 1], [1, 2, 4, 3, 5, 6])
    >>> round(result.auc, 3), round(result.low, 3)
    (0.889, 0.581)
    """
    area, error, reach = _estimate(*_placements(y_true, y_score, pos_label), level)
    return AUCInterval(area, error, max(area - reach, 0.0), min(area + reach, 1.0))


def compare_auc(
    y_true: Any, y_score: Any, other_score: Any, *, level: float = 0.95, pos_label: Any = None
) -> AUCComparison:
    """Test whether two models' AUCs on the same borrowers differ, by DeLong's paired test.

    Parameters
    ----------
    y_true, pos_label, level
        As in `auc_interval`.
    y_score, other_score : array-like of shape (n_samples,)
        The two models' scores.

    Returns
    -------
    named tuple of `difference`, `std_error`, `low`, `high` and `pvalue`

    Examples
    --------
    >>> result = compare_auc([0, 0, 0, 1, 1, 1], [1, 2, 4, 3, 5, 6], [1, 5, 4, 3, 2, 6])
    >>> round(result.difference, 3), round(result.pvalue, 2)
    (0.333, 0.22)
    """
    bad, good = _placements(y_true, y_score, pos_label)
    other_bad, other_good = _placements(y_true, other_score, pos_label)
    gap, error, reach = _estimate(bad - other_bad, good - other_good, level)
    pvalue = float(2 * stats.norm.sf(abs(gap) / error)) if error else float(gap == 0)
    return AUCComparison(gap, error, gap - reach, gap + reach, pvalue)
