"""The calendar of a panel: its dates, and the time from one row to the next."""

from typing import Any

import numpy as np
import pandas as pd

from skcopula._typing import Bools, Floats

_DAYS_PER_YEAR = 365.25
_TRADING_DAYS_PER_YEAR = 252
_USUAL_STEPS = np.array([1 / 52, 1 / 12, 1 / 4, 1 / 2, 1])
# Up to a week without a row is a weekend or a holiday, not a hole in the panel.
_LONGEST_BREAK = 7.5 / _DAYS_PER_YEAR


def split_dates(X: Any) -> tuple[Any, Floats | None]:
    """Return the panel without any column of dates, and its rows' times in years, if known."""
    if hasattr(X, "get_columns"):  # polars, which has no index
        X = pd.DataFrame({column.name: column.to_numpy() for column in X.get_columns()})
    if not isinstance(X, pd.DataFrame):
        return X, None
    dated = [name for name, column in X.items() if _holds_dates(column)]
    if len(dated) == 1:
        X = X.set_index(dated[0])
    times = _in_years(X.index)
    if times is not None and not (np.diff(times) > 0).all():
        raise ValueError(
            "The dates of X must increase from row to row, with none repeated or missing. "
            "X.sort_index() puts the oldest first."
        )
    return X, times


def _holds_dates(column: pd.Series) -> bool:
    if column.dtype.kind == "M":
        return True
    # Numbers kept as text are no dates, though "1250" would parse as a year.
    is_text = column.dtype.kind in "OU" and str(next(iter(column), ""))[4:5] == "-"
    return is_text and _in_years(pd.Index(column)) is not None


def _in_years(index: pd.Index) -> Floats | None:
    if not len(index):
        return None
    if index.dtype.kind in "iu":
        is_calendar_year = index.min() >= 1900 and index.max() <= 2100
        return index.to_numpy(dtype=np.float64) if is_calendar_year else None
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if index.dtype.kind not in "MOU":
        return None
    try:
        dates = pd.to_datetime(index, format="ISO8601", utc=True)
    except (ValueError, TypeError):
        return None
    days = (dates - pd.Timestamp("1970", tz="UTC")) / pd.Timedelta(days=1)
    return 1970 + days.to_numpy(dtype=np.float64) / _DAYS_PER_YEAR


def usual_step(times: Floats) -> float:
    """Return the years between rows, as a calendar period where one is within 10%."""
    gaps = np.diff(times)
    step = float(np.median(gaps))
    days = gaps * _DAYS_PER_YEAR
    if round(step * _DAYS_PER_YEAR, 1) == 1 and np.mean(days > 2.5) > 0.1:
        return 1 / _TRADING_DAYS_PER_YEAR
    near = np.abs(step / _USUAL_STEPS - 1) < 0.1
    return float(_USUAL_STEPS[near][0]) if near.any() else step


def one_step_apart(times: Floats, step: float) -> Bools:
    """Tell which moves from one date to the next go forward and skip no date."""
    gaps, longest = np.diff(times), _LONGEST_BREAK if step < _LONGEST_BREAK / 2 else 1.5 * step
    return (gaps > 0) & (gaps < longest)
