"""Whether PDs agree with the defaults that followed, grade by grade."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.utils import assert_all_finite, check_consistent_length, column_or_1d

from skcopula._inputs import default_label
from skcopula._typing import Bools
from skcopula._validation import check_integer, check_number
from skcopula.metrics._scales import MasterScale, check_pds


class ChiSquareTest(NamedTuple):
    """A statistic, its degrees of freedom and its p-value."""

    statistic: float
    df: int
    pvalue: float


def _defaulted(y_true: Any, pos_label: Any) -> Bools:
    y_true = column_or_1d(y_true)
    assert_all_finite(y_true, input_name="y_true")
    labels = np.unique(y_true).tolist()
    if len(labels) != 1:
        return y_true == default_label(y_true, pos_label)
    # A year without a default is ordinary for a low-default portfolio, and can be tested.
    if pos_label is None and labels[0] not in (0, 1):
        raise ValueError(f"y_true holds only {labels[0]!r}: name default's label with pos_label.")
    return y_true == (1 if pos_label is None else pos_label)


def _by_grade(y_true: Any, y_prob: Any, grades: Any, pos_label: Any) -> pd.DataFrame:
    pds = check_pds("y_prob", y_prob)
    if not pds.size:
        raise ValueError("y_prob is empty.")
    if isinstance(grades, MasterScale):
        grades = grades.grade(pds)
    elif np.ndim(grades) == 0:
        shares = np.linspace(0, 1, check_integer("grades", grades, 1, 10_000) + 1)[1:-1]
        bands = np.searchsorted(np.quantile(pds, shares), pds)
        grades = np.unique(bands, return_inverse=True)[1] + 1
    check_consistent_length(y_true, pds, grades)
    rows = pd.DataFrame({"defaulted": _defaulted(y_true, pos_label), "pd": pds})
    rows["grade"] = pd.Series(grades).array
    if rows["grade"].isna().any():
        raise ValueError("grades has missing values: give every borrower a grade.")
    return rows.groupby("grade", observed=True).agg(
        borrowers=("pd", "size"), defaults=("defaulted", "sum"), pd=("pd", "mean")
    )


def calibration_table(
    y_true: Any, y_prob: Any, grades: Any = None, *, level: float = 0.95, pos_label: Any = None
) -> pd.DataFrame:
    """Test each grade's PD against its defaults, which are taken as independent.

    Parameters
    ----------
    y_true : array-like of shape (n_samples,)
        The outcomes.
    y_prob : array-like of shape (n_samples,)
        The PDs.
    grades : MasterScale, int or array-like of shape (n_samples,), optional
        A scale, a number of equally full bands of PD, or each borrower's grade.
        By default `MasterScale()`.
    level : float, default=0.95
        The level of the interval.
    pos_label : label, optional
        The label of default, settled as in `type1_error`.

    Returns
    -------
    DataFrame with a row per grade that has borrowers
        `borrowers`, `defaults`, the mean `pd`, the `default_rate` with its Jeffreys interval
        from `low` to `high`, and `binomial_pvalue` and `jeffreys_pvalue`. Both tests are
        one-sided: a small p-value says that the PD is too low.

    Examples
    --------
    >>> table = calibration_table([1] * 5 + [0] * 95, [0.02] * 100)
    >>> table[["borrowers", "defaults", "binomial_pvalue"]].round(3)
           borrowers  defaults  binomial_pvalue
    grade...
    6            100         5            0.051
    """
    tail = (1 - check_number("level", level, 0, 1, closed="neither")) / 2
    table = _by_grade(y_true, y_prob, MasterScale() if grades is None else grades, pos_label)
    n, defaults, pds = table["borrowers"], table["defaults"], table["pd"]
    posterior = stats.beta(defaults + 0.5, n - defaults + 0.5)
    return table.assign(
        default_rate=defaults / n,
        low=np.where(defaults > 0, posterior.ppf(tail), 0.0),
        high=np.where(defaults < n, posterior.isf(tail), 1.0),
        binomial_pvalue=stats.binom.sf(defaults - 1, n, pds),
        jeffreys_pvalue=posterior.cdf(pds),
    )


def hosmer_lemeshow_test(
    y_true: Any, y_prob: Any, grades: Any = 10, *, ddof: int = 0, pos_label: Any = None
) -> ChiSquareTest:
    """Test the PDs of all grades at once; a small p-value says that they are off.

    Parameters
    ----------
    y_true, y_prob, grades, pos_label
        As in `calibration_table`, but by default the grades are deciles of PD.
    ddof : int, default=0
        The degrees of freedom are the number of grades less `ddof`. Keep 0 for rows that the
        model has not seen, and pass 2 for those that it was fitted on.

    Returns
    -------
    named tuple of `statistic`, `df` and `pvalue`

    Examples
    --------
    >>> test = hosmer_lemeshow_test([1, 0, 0, 0, 1, 1], [0.2, 0.2, 0.2, 0.5, 0.5, 0.5], 2)
    >>> round(test.statistic, 3), test.df
    (0.667, 2)
    """
    table = _by_grade(y_true, y_prob, grades, pos_label)
    df = len(table) - check_integer("ddof", ddof, 0, len(table) - 1)
    expected = table["borrowers"] * table["pd"]
    misses = (table["defaults"] - expected) ** 2
    # A grade with a PD of 0 or 1 adds nothing if it is right, and infinity if not.
    statistic = float((misses / (expected * (1 - table["pd"]))).where(misses > 0, 0.0).sum())
    return ChiSquareTest(statistic, df, float(stats.chi2.sf(statistic, df)))
