"""One firm's statements by month, and a panel's by window."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from skcopula._inputs import ITEMS, are_years, as_numbers, bare_name
from skcopula._messages import warn
from skcopula._typing import Ints
from skcopula._validation import check_choice, check_integer
from skcopula.structural._panel import read_panel
from skcopula.structural._statements import BalanceSheetWarning, in_order
from skcopula.structural._windows import window_columns

_MAX_CELLS, _MAX_MONTHS = 10**9, 120
_DAYS_PER_MONTH = 30.44


def to_monthly(X: Any, months: int | None = None, *, method: str = "linear") -> pd.DataFrame:
    """Spread one firm's half-yearly, quarterly or annual statements over months, as the paper does.

    The months hold no new information. Pass `rows_per_statement=months` to
    `BalanceSheetPDEstimator` to say so.

    Parameters
    ----------
    X : DataFrame or array-like of shape (n_statements, n_items)
        Oldest first, unless a `period` column or the index dates the rows. Text is left out, and
        a NaN spreads to the months that rest on it.
    months : int, optional
        Months from one statement to the next; by default the usual gap between the periods.
    method : {"linear", "step"}, default="linear"
        "linear" spreads each change evenly over its months. "step" repeats each statement over
        the months that it closes.

    Returns
    -------
    DataFrame of shape ((n_statements − 1) × months + 1, n_items)
        With "step", n_statements × months rows. Every `months`-th row from the last is a statement.

    Examples
    --------
    >>> import pandas as pd
    >>> from skcopula.structural import to_monthly
    >>> quarters = pd.DataFrame({"assets": [100, 130]}, ["2024-03-31", "2024-06-30"])
    >>> to_monthly(quarters)["assets"].tolist()
    [100.0, 110.0, 120.0, 130.0]
    """
    check_choice("method", method, ("linear", "step"))
    frame, who = in_order(X)
    frame = frame.loc[:, [_holds_numbers(column) for _, column in frame.items()]]
    if len(frame) < 2 or frame.empty:
        raise ValueError(f"{who} needs at least two statements with numbers; got {frame.shape}.")
    values, dates = as_numbers(frame), frame.index
    if pd.api.types.is_integer_dtype(dates) and are_years(dates):
        dates = pd.to_datetime([f"{year}-12-31" for year in dates])
    is_dated = isinstance(dates, pd.DatetimeIndex)
    if months is None and not is_dated:
        raise ValueError("The statements have no dates; give months, such as 3, 6 or 12.")
    if months is None:
        months = round((dates[1:] - dates[:-1]).median() / pd.Timedelta(days=_DAYS_PER_MONTH))
    months = check_integer("months", months, 1, _MAX_MONTHS)

    steps = np.arange(0 if method == "linear" else 1 - months, (len(frame) - 1) * months + 1)
    following, share = -(-steps // months), (-steps % months / months)[:, None]
    monthly = values[following]
    if method == "linear":
        monthly += np.where(share > 0, share * (values[following - 1] - monthly), 0)
    return pd.DataFrame(
        monthly, _month_dates(dates, steps, months) if is_dated else None, frame.columns
    )


def _holds_numbers(column: pd.Series) -> bool:
    """Databases and spreadsheets hand over amounts as objects, such as `Decimal`."""
    kinds = ("integer", "floating", "mixed-integer-float", "decimal")
    return pd.api.types.infer_dtype(column) in kinds


def _month_dates(dates: pd.DatetimeIndex, steps: Ints, months: int) -> pd.DatetimeIndex:
    """Return month ends if the statements are evenly spaced, and else evenly spread days."""
    if (np.diff(dates.year * 12 + dates.month) == months).all():
        last = dates[-1] + pd.offsets.MonthEnd(0)
        return pd.date_range(end=last, periods=len(steps), freq="ME", name="period")
    known = np.append(-_DAYS_PER_MONTH * months, (dates - dates[0]).days)
    days = np.interp(steps / months, np.arange(-1, len(dates)), known)
    return (dates[0] + pd.to_timedelta(days.round(), unit="D")).rename("period")


def stack_histories(
    frame: Any,
    *,
    firm: str = "firm",
    period: str = "period",
    n_periods: int = 8,
    rolling: bool = False,
    min_periods: int | None = None,
    extra: Sequence[str] = (),
) -> pd.DataFrame:
    """Turn a panel of statements into the rows that `BalanceSheetPDClassifier` takes.

    **Only rolling windows give one-period PDs.** A firm's last window ends in default far more
    often than a window taken at random, so a model fitted on last windows ranks firms well but
    overstates their yearly PDs.

    Parameters
    ----------
    frame : DataFrame
        One row per firm and period, in any order, with the four items by name. `total_assets`
        and `total_liabilities` may stand for the long-term items, or stand alone.
    firm, period : str
        The columns, or index levels, that identify a statement.
    n_periods : int, default=8
        Statements in a window. Consecutive statements count as one period apart.
    rolling : bool, default=False
        False gives each firm's last window. True gives every full window, to be split in folds
        that are grouped by firm. A firm with a shorter history gets one window, NaN on the left.
    min_periods : int, optional
        When rolling, the fewest statements in a window; by default `n_periods`. With 2, the early
        years of every firm count, and not only those of the firms that stopped early.
    extra : list of str, default=()
        Further columns of money to keep for each period, such as EBIT or market value. They may
        have gaps. All other columns are ignored.

    Returns
    -------
    DataFrame of shape (n_windows, (4 + n_extra) × n_periods)
        The four items for each period, oldest first, and then the extra columns likewise. It is
        sorted and indexed by firm, or when rolling by firm and the window's last period.

    Examples
    --------
    >>> from skcopula.datasets import make_balance_sheets
    >>> from skcopula.structural import stack_histories
    >>> panel = make_balance_sheets(50, random_state=0)
    >>> X = stack_histories(panel, n_periods=4, rolling=True)
    >>> y = panel.set_index(["firm", "period"]).loc[X.index, "default"]
    >>> X.columns[[0, -1]].tolist()
    ['current_assets_lag3', 'long_term_liabilities_lag0']
    """
    check_integer("n_periods", n_periods, 2, 1000)
    fewest = n_periods if min_periods is None else min_periods
    check_integer("min_periods", fewest, 2, n_periods)
    extra = _checked_extra(extra)
    panel = read_panel(frame, firm, period, extra)
    if panel.has_totals_alone:
        warn(
            "The panel states totals alone. They stand in the long-term items, and the current "
            "items are zero.",
            BalanceSheetWarning,
        )
    is_last = np.append(panel.positions[1:] == 0, True)
    ends = np.flatnonzero(is_last | (panel.positions >= fewest - 1) if rolling else is_last)
    columns = [*window_columns(ITEMS, n_periods), *window_columns(extra, n_periods)]
    n_cells = len(ends) * len(columns)
    check_integer("The number of cells (windows × items × n_periods)", n_cells, 1, _MAX_CELLS)

    lags = np.arange(n_periods)[::-1]
    rows, exists = ends[:, None] - lags, lags <= panel.positions[ends, None]
    panel.check(np.unique(rows[exists]))
    blocks = [
        np.where(exists[..., None], values[np.maximum(rows, 0)], np.nan).reshape(len(ends), -1)
        for values in (panel.items, panel.extra)
    ]
    labels = panel.labels[ends]
    return pd.DataFrame(
        np.hstack(blocks), labels if rolling else labels.get_level_values(0), columns
    )


def _checked_extra(extra: Any) -> list[str]:
    names = [extra] if isinstance(extra, str) else list(extra) if np.iterable(extra) else [extra]
    bare = [bare_name(name) for name in (*ITEMS, *names)]
    if not all(isinstance(name, str) for name in names) or len(set(bare)) < len(bare):
        raise ValueError(
            f"extra must name columns beyond the four items, each once; got {extra!r}."
        )
    return names
