"""What dates the rows of a frame, for the models in which their order matters."""

import re
from typing import Any

import pandas as pd

_PERIOD_NAMES = ("period", "date")
_YEAR_NAMES = ("year", "fiscalyear", "fyear")
_PART_OF_YEAR = r"(?:\d{4}[- ]?(?:Q[1-4]|H[12])|(?:Q[1-4]|H[12])[- ]?\d{4})"
_STARTS_LIKE_A_DATE = re.compile(rf"{_PART_OF_YEAR}|\d{{4}}[-/]\d\d|\d\d?[./]\d\d?[./]\d{{4}}")


def plain_name(label: Any) -> str:
    """Return a label without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", str(label)).lower()


def are_years(periods: pd.Index) -> bool:
    """Tell calendar years from row numbers, which say nothing about time."""
    is_numeric = pd.api.types.is_numeric_dtype(periods) and len(periods) and not periods.hasnans
    return bool(is_numeric and periods.min() >= 1900 and periods.max() <= 2100)


def time_keys(periods: pd.Index) -> pd.Index | None:
    """Return periods as dates or numbers, which sort by time, or None if they are neither."""
    if isinstance(periods, pd.PeriodIndex):
        return periods.to_timestamp(how="end").normalize()
    if isinstance(periods, pd.DatetimeIndex):
        return periods
    if pd.api.types.is_numeric_dtype(periods):
        packed = _packed_dates(periods)
        return periods if packed is None else packed
    text = periods.astype(str)
    if text.str.fullmatch(r"(FY ?)?\d{1,4}").all():
        return text.str.extract(r"(\d+)", expand=False).astype(int)
    if text.str.fullmatch(_PART_OF_YEAR).all():
        quarters = text.str.replace("H2", "Q4").str.replace("H1", "Q2")
        years, parts = (quarters.str.extract(p, expand=False) for p in (r"(\d{4})", r"(Q\d)"))
        return time_keys(pd.PeriodIndex(years + parts, freq="Q"))
    readings = []
    for layout in ("ISO8601", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y"):
        dates = pd.to_datetime(text, format=layout, errors="coerce", utc=True).tz_localize(None)
        if (dates.isna() == periods.isna()).all():
            if layout == "ISO8601":
                return dates
            readings.append(dates)
    # 01/02, 01/03, 01/04 are the firsts of months, and not a few days of each January.
    return max(readings, key=lambda dates: dates.month.nunique(), default=None)


def _packed_dates(numbers: pd.Index) -> pd.Index | None:
    """Read integers such as 20240331 or 202403, in which data vendors write dates."""
    if pd.api.types.is_integer_dtype(numbers) and not numbers.hasnans:
        for layout, year in (("%Y%m%d", 10_000), ("%Y%m", 100)):
            if are_years(numbers.astype("int64") // year):
                dates = pd.to_datetime(numbers.astype(str), format=layout, errors="coerce")
                return None if dates.hasnans else dates
    return None


def _holds_dates(values: pd.Index | pd.Series) -> bool:
    # Numbers kept as text are no dates, though "1250" would parse as a year.
    if values.dtype.kind in "biuf" or not _STARTS_LIKE_A_DATE.match(str(next(iter(values), ""))):
        return False
    return values.nunique() > 1 and time_keys(pd.Index(values)) is not None


def _is_ticker(column: pd.Series) -> bool:
    """DATE and YEAR are also the tickers of issuers, whose quotes are no whole numbers."""
    is_candidate = column.name in ("DATE", "YEAR") and column.dtype.kind == "f"
    return is_candidate and bool((column.round() - column).abs().max() > 0)


def _index_is_dated(index: pd.Index) -> bool:
    if isinstance(index, pd.MultiIndex) or not len(index):
        return False
    if pd.api.types.is_numeric_dtype(index):
        return are_years(index) or _packed_dates(index) is not None
    return time_keys(index) is not None


def split_periods(frame: pd.DataFrame) -> tuple[pd.DataFrame, pd.Index | None]:
    """Return the frame without its columns of time, and the rows' periods if anything gives them.

    The surest source wins: a period or date by name, the index, any other dates, and then a year.
    """
    levels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
    sources = [column for _, column in frame.items() if not _is_ticker(column)] + levels

    def named(names: tuple[str, ...]) -> list[Any]:
        return [values for name in names for values in sources if plain_name(values.name) == name]

    index = [frame.index] if _index_is_dated(frame.index) else []
    dates = sorted(filter(_holds_dates, sources), key=lambda values: -values.nunique())
    found = [*named(_PERIOD_NAMES), *index, *dates, *named(_YEAR_NAMES)]
    columns = [values.name for values in found if isinstance(values, pd.Series)]
    return frame.drop(columns=columns), pd.Index(found[0]) if found else None
