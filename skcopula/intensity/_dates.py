"""The calendar of a panel: its dates, and the time from one row to the next."""

from typing import Any

import numpy as np
import pandas as pd

from skcopula._inputs import are_years, split_periods, time_keys, to_pandas
from skcopula._messages import advice
from skcopula._typing import Bools, Floats

_DAYS_PER_YEAR = 365.25
_TRADING_DAYS_PER_YEAR = 252
_USUAL_STEPS = np.array([1 / 52, 1 / 12, 1 / 4, 1 / 2, 1])
# Up to a week without a row is a weekend or a holiday, not a hole in the panel.
_LONGEST_BREAK = 7.5 / _DAYS_PER_YEAR
_LONGEST_GAP_IN_STEPS = 1.5


def split_dates(X: Any) -> tuple[Any, Floats | None]:
    """Return the panel without any column of dates, and its rows' times in years, if known."""
    if not isinstance(X := to_pandas(X), pd.DataFrame):
        return X, None
    quotes, periods = split_periods(X)
    if periods is None:
        return quotes, None
    times = _in_years(periods)
    if times is not None and not (np.diff(times) > 0).all():
        is_column = periods.name in X.columns
        sorting = f"X.sort_values({periods.name!r})" if is_column else "X.sort_index()"
        raise ValueError(
            "The dates must increase from row to row, with none repeated or missing. "
            + advice(f"{sorting} puts the oldest first.", "Put the oldest first.")
        )
    return quotes.set_axis(periods), times


def _in_years(periods: pd.Index) -> Floats | None:
    keys = time_keys(periods)
    if keys is not None and are_years(keys):
        return keys.to_numpy(dtype=np.float64)
    if not isinstance(keys, pd.DatetimeIndex):
        return None
    dates = pd.to_datetime(keys, utc=True)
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


def longest_gap(step: float) -> float:
    """Return the years between two rows from which on a date counts as skipped."""
    is_daily = step < _LONGEST_BREAK / 2
    return _LONGEST_BREAK if is_daily else _LONGEST_GAP_IN_STEPS * step


def one_step_apart(times: Floats, longest: float) -> Bools:
    """Tell which moves from one date to the next go forward and skip no date."""
    gaps = np.diff(times)
    return (gaps > 0) & (gaps < longest)
