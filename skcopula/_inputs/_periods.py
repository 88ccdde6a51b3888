"""What dates the rows of a table, for the models in which their order matters."""

import re
from datetime import datetime
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pandas.api import types

from skcopula._inputs._dates import (
    day_comes_first,
    is_date,
    names_a_span,
    parse_date,
    parse_date_number,
    parse_packed_date,
    spell_fiscal_years,
)
from skcopula._inputs._items import recognise
from skcopula._inputs._names import bare_name, name_words
from skcopula._messages import warn

# Each list has the surest name first.
_PERIOD_NAMES = (
    *("period", "periodend", "periodending", "periodended", "date", "dates", "datadate"),
    *("reportdate", "asof", "asofdate", "fiscaldateending", "enddate", "end", "quarterend"),
    *("yearend", "observationdate", "timeperiod", "datum", "fecha"),
)
_YEAR_NAMES = ("fiscalyear", "fyear", "fy", "year", "calendaryear", "jahr", "annee", "ano", "anno")
_QUARTER_NAMES = ("quarter", "fiscalquarter", "qtr", "fqtr", "fp", "period")
_MONTH_NAMES = ("month", "monat", "mois", "mes")
_TIME_NAMES = {*_PERIOD_NAMES, *_YEAR_NAMES, *_QUARTER_NAMES, *_MONTH_NAMES, "time"}
_A_YEAR = re.compile(r"\b(year|yr|fy|exercice|ejercicio|exerc[ií]cio|esercizio)\b|jahr")
_NOT_THE_PERIOD = re.compile("fil(ed|ing)|updat|publi|accept|load|creat|matur|found|birth|incorp")
# The year of such an event dates the rows only if nothing else does.
_AN_EVENT = re.compile(
    r"establish|\bipo\b|list(ed|ing)|default|bankrupt|fail|originat|vintage|cohort"
)
_MONTHS, _LOWEST_PACKED = 12, 1900_00
_FIRST_YEAR, _LAST_YEAR = 1900, 2100
# Outside these, an index without a name holds the numbers of rows that were cut from a panel.
_LIKELY_YEARS = 1970, 2040
_USUAL_GAPS_IN_DAYS = ((7, 7), (28, 31), (89, 92), (365, 366))

Source: TypeAlias = pd.Series | pd.Index


def are_years(periods: Source) -> bool:
    is_numeric = types.is_numeric_dtype(periods) and len(periods) and not periods.hasnans
    return bool(is_numeric and periods.min() >= _FIRST_YEAR and periods.max() <= _LAST_YEAR)


def time_keys(periods: pd.Index) -> pd.Index | None:
    """Return periods as dates or numbers, which sort by time, or None if they are neither."""
    keys, other_reading = _readings(periods)
    if other_reading is not None:
        warn(
            f"Dates such as {periods[0]!r} could have the day or the month first, and were read as "
            f"in {keys[0]:%d %B %Y}. To settle it, convert them with pandas.to_datetime."
        )
    return keys


def _readings(periods: pd.Index) -> tuple[Any, pd.Index | None]:
    """Return the keys, and any other reading that would space the periods differently."""
    if isinstance(periods, pd.PeriodIndex):
        return periods.to_timestamp(how="end").normalize(), None
    if isinstance(periods, pd.DatetimeIndex):
        return periods, None
    if types.is_numeric_dtype(periods):
        are_whole = not periods.hasnans and (np.asarray(periods, dtype=float) % 1 == 0).all()
        readings = _read_dates(periods.astype(np.int64)) if are_whole else []
        return readings[0] if readings else periods, None
    text = periods.astype(str)
    if text.str.fullmatch(r"(FY ?)?\d{1,4}").all():
        return text.str.extract(r"(\d+)", expand=False).astype(int), None
    if len(readings := _read_dates(periods)) < 2:
        return readings[0] if readings else None, None
    # 01/02, 01/03, 01/04 are likelier the firsts of months than a few days of January.
    best, other = sorted(readings, key=lambda dates: -dates.month.nunique())
    gaps, other_gaps = (np.diff(12 * dates.year + dates.month) for dates in readings)
    are_alike = np.array_equal(gaps, other_gaps, equal_nan=True)
    return best, None if are_alike else other


def _read_dates(periods: pd.Index) -> list[pd.Index]:
    """Return each possible reading of text or packed numbers; a quarter is its last day."""
    codes, distinct = periods.factorize()
    cells = spell_fiscal_years([str(period) for period in distinct])
    read = parse_date_number if _are_day_counts(distinct) else parse_packed_date
    if not cells or not (is_date(cells[0]) or read(cells[0])):
        return []
    proven, readings = day_comes_first(cells), []
    for dayfirst in (False, True) if proven is None else (proven,):
        dates: list[datetime | None] = [
            parse_date(cell, dayfirst, end=True) or read(cell, end=True) for cell in cells
        ]
        if all(dates):
            readings.append(pd.Index(np.array([*dates, None], "datetime64[us]")[codes]))
    return readings


def _are_day_counts(distinct: pd.Index) -> bool:
    """Tell a spreadsheet's dates that have lost their format, by their calendar gaps."""
    if not types.is_integer_dtype(distinct) or len(distinct) < 4:
        return False
    gaps = np.diff(np.sort(distinct))
    return any(low <= gaps.min() and gaps.max() <= high for low, high in _USUAL_GAPS_IN_DAYS)


def _keys(values: Source) -> Any:
    return _readings(pd.Index(values))[0]


def _words(values: Source) -> str:
    return " ".join(name_words(str(values.name)))


def _has_time_name(values: Source) -> bool:
    if (name := bare_name(values.name)) not in _TIME_NAMES:
        return _is_called_a_year(values)
    may_be_issuer = str(values.name).isupper() or name not in ("period", "date", *_YEAR_NAMES)
    if not (may_be_issuer and values.dtype.kind in "iuf"):
        return True
    # DATE and TIME are also the tickers of issuers, whose quotes wander and have fractions.
    is_calendar = are_years(values) or values.max() <= _MONTHS or values.min() > _LOWEST_PACKED
    return not np.any(np.nan_to_num(values) % 1) and (is_calendar or _is_sorted(values))


def _is_called_a_year(values: Source) -> bool:
    """Tell years under a name such as `Year ended` or `Geschäftsjahr`."""
    words = _words(values)
    is_named = _A_YEAR.search(words) and not _NOT_THE_PERIOD.search(words)
    return bool(is_named) and are_years(values) and values.nunique() > 1


def _names_an_event(values: Source) -> bool:
    return bool(_AN_EVENT.search(_words(values)))


def _doubts(values: Source) -> tuple[bool, bool, bool, int]:
    """Return the reasons not to date the rows by some numbers, the gravest first."""
    n_distinct, is_guessed = values.nunique(), bare_name(values.name) not in _TIME_NAMES
    return n_distinct <= 1, _names_an_event(values), is_guessed, -n_distinct


def _is_sorted(values: Source) -> bool:
    return bool(values.is_monotonic_increasing or values.is_monotonic_decreasing)


def _is_unnamed(values: Source) -> bool:
    """Tell a first column without a heading, as pandas and our reader name it."""
    return values.name in ("Unnamed: 0", "unnamed_1")


def _holds_dates(values: Source) -> bool:
    if values.dtype.kind in "biuf":
        return _may_count_time(values) and isinstance(_keys(values), pd.DatetimeIndex)
    # Numbers kept as text are no dates, though "1250" would parse as a year.
    first = str(next(iter(values), ""))
    return is_date(first) and values.nunique() > 1 and _keys(values) is not None


def _may_count_time(values: Source) -> bool:
    """Rule out amounts that happen to look like dates or years."""
    if isinstance(values, pd.Index) or _has_time_name(values) or _is_unnamed(values):
        return True
    is_other = isinstance(values.name, str) and recognise(values.name) is None
    return is_other and values.dtype.kind in "iu" and values.nunique() > 2


def _holds_years(values: Source) -> bool:
    if not (are_years(values) and _may_count_time(values)):
        return False
    if isinstance(values, pd.Series):
        # In a panel each year comes again, and none is skipped.
        are_panels = (np.diff(np.unique(values)) == 1).all() and len(values) >= 2 * values.nunique()
        return _is_unnamed(values) or are_panels or (values.is_unique and _is_sorted(values))
    first, last = _LIKELY_YEARS
    return values.name is not None or (values.min() >= first and values.max() <= last)


def _is_label(values: Source) -> bool:
    return isinstance(values.dtype, pd.PeriodDtype) or names_a_span(str(next(iter(values), "")))


def _agrees(dates: Source, years: list[Source]) -> bool:
    """Tell dates that may be the periods' own from those of filing, loading or maturity."""
    if _NOT_THE_PERIOD.search(_words(dates)):
        return False
    own = _keys(dates).year.to_numpy()
    return all(np.ptp(own - year.to_numpy(float)) <= 1 for year in years if are_years(year))


def _last_months(part: Source) -> Any:
    """Return the month that ends each numbered quarter or month, or None."""
    is_month = bare_name(part.name) in _MONTH_NAMES
    pattern = r"^(0?[1-9]|1[0-2])(?:\.0)?$" if is_month else r"^[Qq]?([1-4])(?:\.0)?$"
    numbers = pd.Series(part).astype(str).str.extract(pattern)[0]
    return None if numbers.isna().any() else numbers.to_numpy().astype(int) * (1 if is_month else 3)


def period_ends(years: Source, parts: Source) -> pd.Index:
    """Return the last days of the quarters or months that two columns give."""
    months = pd.PeriodIndex.from_fields(
        year=years.to_numpy(int), month=_last_months(parts), freq="M"
    )
    return months.end_time.normalize().as_unit("us")


def time_sources(frame: pd.DataFrame) -> list[tuple[Source, ...]]:
    """Return all that could date the rows, the surest first: one column, or a year and its part.

    A true date beats a label such as 2021Q1, a column beats an index without a name, and a name
    that we know beats one that we do not.
    """
    levels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
    is_plain = frame.index.nlevels == 1 and frame.index.name is None
    sources = [*(levels if not is_plain else []), *(column for _, column in frame.items())]
    timed = list(filter(_has_time_name, sources))

    def named(names: Any) -> list[Source]:
        return [values for name in names for values in timed if bare_name(values.name) == name]

    periods, years = named(_PERIOD_NAMES), named(_YEAR_NAMES)
    guessed = sorted(filter(_is_called_a_year, timed), key=_names_an_event)
    surest = years or [values for values in guessed if not _names_an_event(values)]
    years = [*years, *guessed]
    parts = [v for v in named(_QUARTER_NAMES + _MONTH_NAMES) if _last_months(v) is not None]
    index = levels if is_plain else []
    others = sorted(filter(_holds_dates, sources), key=lambda values: -values.nunique())
    dates = [*filter(_holds_dates, [*periods, *index]), *(v for v in others if _agrees(v, surest))]
    counts = [values for values in [*periods, *years] if _keys(values) is not None]
    counts.sort(key=_doubts)
    labelled = [v for v in index if not types.is_numeric_dtype(v) and _keys(v) is not None]
    found: list[tuple[Source, ...]] = [(values,) for values in sorted(dates, key=_is_label)]
    found += [(year, part) for year in filter(are_years, years) for part in parts]
    found += [(values,) for values in [*counts, *labelled, *others]]
    # Where anything else dates the rows, numbers that look like years may be amounts.
    if not found:
        found += [(values,) for values in filter(_holds_years, [*sources, *index])][:1]
    return found + [(values,) for values in [*periods, *years, *timed]]


def split_periods(frame: pd.DataFrame) -> tuple[pd.DataFrame, pd.Index | None]:
    """Return the frame without its columns of time, and the rows' periods, if it has any."""
    if not (found := time_sources(frame)):
        return frame, None
    columns = {
        values.name for source in found for values in source if isinstance(values, pd.Series)
    }
    best = found[0]
    is_bare_index = isinstance(best[0], pd.Index) and best[0].name is None and are_years(best[0])
    if is_bare_index and not best[0].is_monotonic_increasing:
        warn(
            "The index has no name, and is taken as years. If it holds years, name it 'year'; if "
            "it numbers the rows, use reset_index(drop=True)."
        )
    periods = period_ends(*best) if len(best) == 2 else pd.Index(best[0])
    return frame.drop(columns=list(columns)), periods
