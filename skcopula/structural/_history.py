"""A firm's PD as it would have been estimated at each past date."""

from typing import Any

import pandas as pd
from sklearn.base import clone

from skcopula._messages import muted
from skcopula._parallel import run_tasks
from skcopula._validation import check_integer
from skcopula.structural._estimator import BalanceSheetPDEstimator
from skcopula.structural._prior_fit import choose_prior
from skcopula.structural._statements import BalanceSheetWarning, read_history

_COLUMNS = ["pd", "pd_std_error", "pd_is_upper_bound", "latest_equity"]


def _fit_until(estimator: BalanceSheetPDEstimator, items: pd.DataFrame) -> list[Any]:
    with muted(BalanceSheetWarning):
        firm = clone(estimator).fit(items)
    return [getattr(firm, f"{name}_") for name in _COLUMNS]


def pd_history(
    X: Any,
    estimator: BalanceSheetPDEstimator | None = None,
    *,
    n_last: int | None = None,
    step: int = 1,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Return a firm's PD at each of its statements, using only the statements known by then.

    Parameters
    ----------
    X : DataFrame or array-like
        As for `BalanceSheetPDEstimator.fit`.
    estimator : BalanceSheetPDEstimator, optional
        Cloned and fitted at each statement, from the second on, or the fifth under the
        dynamics "changes" and "levels".
    n_last : int, optional
        Only this many PDs, the latest.
    step : int, default=1
        Statements from one PD to the next, counting back from the last.
    n_jobs : int, optional
        Fits run at once.
    verbose : bool, default=False
        Count the finished fits on standard error.

    Returns
    -------
    DataFrame
        By period: `pd`, `pd_std_error`, `pd_is_upper_bound`, `latest_equity` and `n_statements`.
        The last three stand in for the warnings of the single fits.

    Examples
    --------
    >>> from skcopula.datasets import make_balance_sheets
    >>> from skcopula.structural import pd_history
    >>> statements = make_balance_sheets(1, n_periods=12, random_state=3)
    >>> pd_history(statements, n_last=2)["n_statements"].tolist()
    [11, 12]
    """
    estimator = BalanceSheetPDEstimator() if estimator is None else clone(estimator)
    estimator._check_parameters()
    history = read_history(X, estimator.liabilities)
    n_real = len(estimator._real_statements(history).items)
    fewest = estimator._check_count(history.who, n_real)
    counts = range(n_real, fewest - 1, -check_integer("step", step, 1))[::-1]
    if n_last is not None:
        counts = counts[-check_integer("n_last", n_last, 1) :]
    stops = [
        len(history.items) - (n_real - count) * estimator.rows_per_statement for count in counts
    ]
    estimator.set_params(liabilities=list(history.items.columns[history.is_liability]))
    estimator.set_params(prior=choose_prior(estimator.prior, estimator.periods_per_year))
    tasks = [(estimator, history.items.iloc[:stop]) for stop in stops]
    progress = "Statements" if verbose else None
    rows = run_tasks(_fit_until, tasks, n_jobs, prefer="processes", progress=progress)
    periods = history.items.index[[stop - 1 for stop in stops]]
    return pd.DataFrame(rows, periods, _COLUMNS).assign(n_statements=counts)
