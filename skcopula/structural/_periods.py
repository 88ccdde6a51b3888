"""The time between statements."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from skcopula._inputs import are_years
from skcopula._typing import Bools, Floats
from skcopula._validation import check_number

_YEAR = pd.Timedelta(days=365.25)
# A period within this factor of the usual one counts as usual, as do retailers' 16-week quarters.
_LEEWAY = 1.4
_NAMES = {12: "year", 6: "half-year", 3: "quarter", 1: "month"}


class Timeline(NamedTuple):
    """One firm's statements, oldest first."""

    statements: Floats
    times: Floats | None  # from `times_of`, or None if the statements are not dated


class Spacing(NamedTuple):
    """The lengths of periods, in years."""

    lengths: Floats  # from each statement to the next
    is_odd: Bools
    ahead: float  # of each period that is forecast

    def first(self, n_periods: int) -> "Spacing":
        return Spacing(self.lengths[:n_periods], self.is_odd[:n_periods], self.ahead)


def check_periods_per_year(value: object) -> float:
    return check_number("periods_per_year", value, 0.1, 366)


def times_of(periods: pd.Index) -> Floats:
    """Return when each period ends: in calendar years, unless the periods are merely counted."""
    if isinstance(periods, pd.DatetimeIndex):
        since_1970 = periods.tz_localize(None) - pd.Timestamp("1970-01-01")
        return 1970 + np.asarray(since_1970 / _YEAR, dtype=np.float64)
    return periods.to_numpy(np.float64)


def is_calendar(periods: pd.Index) -> bool:
    """Tell dates and years from periods that are merely counted."""
    return isinstance(periods, pd.DatetimeIndex) or are_years(periods)


def spacing_of(timeline: Timeline, given: float | None, guess: float | None = None) -> Spacing:
    """Return the lengths of one firm's periods; `guess` is how many a year, if nothing tells."""
    n_statements = len(timeline.statements)
    times = np.arange(n_statements, dtype=np.float64) if timeline.times is None else timeline.times
    in_years = n_statements > 1 and is_calendar(pd.Index(times))
    return spacing(np.diff(times), in_years, given if in_years else given or guess)


def spacing(gaps: Floats, in_years: bool, periods_per_year: float | None) -> Spacing:
    """Return the lengths of the periods. Without a calendar or a given length, they are years."""
    given = None if periods_per_year is None else 1 / periods_per_year
    usual_gap = np.quantile(gaps, 0.5, method="higher") if len(gaps) else 1.0
    is_odd = np.abs(np.log(gaps / usual_gap)) > np.log(_LEEWAY)
    if in_years:
        usual, lengths = float(_in_whole_months(usual_gap)), _in_whole_months(gaps)
    else:
        usual = given or 1.0
        lengths = usual * gaps / usual_gap
    return Spacing(np.where(is_odd, lengths, usual), is_odd, given or usual)


def _in_whole_months(years: Floats | float) -> Floats:
    months = np.round(12 * years)
    return np.where(months > 0, months / 12, years)


def name_periods(years: float, count: int = 1) -> str:
    """Write some periods of one length, such as "1 year" or "4 quarters"."""
    months = round(12 * years, 1)
    plural = "s" * (count != 1)
    if months in _NAMES:
        return f"{count} {_NAMES[int(months)]}{plural}"
    total = count * months
    if total < 1:
        return f"{count * years * _YEAR.days:.0f} days"
    return f"{total / 12:g} years" if total % 12 == 0 and total > 12 else f"{total:g} months"
