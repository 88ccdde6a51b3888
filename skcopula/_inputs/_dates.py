"""Dates and periods as people write them."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta

from skcopula._spelling import fold

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
# Banks write the year 9999 for "never".
_YEAR, _ANY_YEAR = r"(?P<y>[12]\d{3}|9999)", r"'?(?P<y>[12]\d{3}|9999|\d\d)"
_DAY, _NAME, _GAP = r"(?P<d>\d\d?)(?:st|nd|rd|th)?", r"(?P<name>[a-z]{3,9})", r"[-/., ]{0,2}"
_CLOCK = re.compile(
    r"[t :](\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|[+-]\d\d(?::?\d\d)?)?$"
)
_EITHER_ORDER = re.compile(rf"(?P<a>\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?{_ANY_YEAR}")
_SPELLINGS = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)",
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}[-/., ]{{1,2}}{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}",
        rf"{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}{_NAME}",
        rf"{_YEAR}(?:[-/]|-?m)(?P<m>\d\d?)",
        rf"(?P<m>\d\d?)[-/]{_YEAR}",
        rf"(?:fy ?)?{_YEAR}[-/:. ]?(?P<part>[qh])(?P<n>[1-4])",
        rf"(?P<part>[qh])(?P<n>[1-4])(?:[-/ ]|(?=\d{{4}}|'))(?:fy ?)?{_ANY_YEAR}",
        rf"(?P<n>[1-4])(?P<part>[qh])[-/ ]?{_ANY_YEAR}",
        rf"fy ?{_ANY_YEAR}",
    )
]


def parse_date(cell: str, dayfirst: bool, *, end: bool = False) -> datetime | None:
    """Return the date in a cell, or None.

    A month, quarter, half or fiscal year gives its first day, or with `end` its last.
    A time zone is dropped: the date stays the one that was written.
    """
    text, clock = _split_clock(fold(cell))
    if (year := _fiscal_year(text)) and int(text[5:]) > len(_MONTHS):
        parts = {"y": str(year)}
    elif match := _EITHER_ORDER.fullmatch(text):
        day, month = (match["a"], match["b"]) if dayfirst else (match["b"], match["a"])
        parts = {"y": match["y"], "m": month, "d": day}
    elif match := next(filter(None, (form.fullmatch(text) for form in _SPELLINGS)), None):
        parts = match.groupdict()
    else:
        return None
    try:
        return _build(parts, end) + clock
    except (ValueError, OverflowError):
        return None


def _fiscal_year(text: str) -> int | None:
    """Return the year in which `2012/13` or `2012-2013` ends."""
    match = re.fullmatch(r"([12]\d{3})[-/](\d\d|\d{4})", text)
    return int(match[1]) + 1 if match and str(int(match[1]) + 1).endswith(match[2]) else None


def spell_fiscal_years(cells: list[str]) -> list[str]:
    """Take `2004/05` for a fiscal year, and not for May, if the other cells are of its kind."""
    years = {cell: _fiscal_year(fold(cell)) for cell in cells if cell}
    if len(years) > 1 and all(years.values()):
        return [cell and f"FY{years[cell]}" for cell in cells]
    return cells


def _split_clock(text: str) -> tuple[str, timedelta]:
    if not (match := _CLOCK.search(text)):
        return text, timedelta()
    hours = int(match[1]) % 12 + 12 * (match[4] == "pm") if match[4] else int(match[1])
    clock = timedelta(hours=hours, minutes=int(match[2]), seconds=float(match[3] or 0))
    return text[: match.start()].rstrip(", "), clock


def _build(parts: dict[str, str], end: bool) -> datetime:
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year = datetime.strptime(parts["y"], "%y").year
    month, span = 1, 12
    if "name" in parts:
        month, span = [name.startswith(parts["name"]) for name in _MONTHS].index(True) + 1, 1
    elif "m" in parts:
        month, span = int(parts["m"]), 1
    elif "part" in parts:
        span = 3 if parts["part"] == "q" else 6
        month = (int(parts["n"]) - 1) * span + 1
    start = datetime(year, month, int(parts.get("d", 1)))
    if "d" in parts or not end:
        return start
    years, months = divmod(month - 1 + span, 12)
    return datetime(year + years, months + 1, 1) - timedelta(days=1)


def parse_packed_date(cell: str, *, end: bool = False) -> datetime | None:
    """Read 20071231 or 200712, as data vendors write dates."""
    if match := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)?", fold(cell)):
        return parse_date("-".join(filter(None, match.groups())), dayfirst=False, end=end)
    return None


def parse_date_number(cell: str, *, end: bool = False) -> datetime | None:
    """Read a packed date or a spreadsheet's day count, for a cell known to be a date."""
    if re.fullmatch(r"[2-6]\d{4}(\.0+)?", text := fold(cell)):
        return datetime(1899, 12, 30) + timedelta(days=float(text))
    return parse_packed_date(cell, end=end)


def is_date(cell: str) -> bool:
    """Tell whether a cell is a date with the day or with the month first."""
    return bool(parse_date(cell, True) or parse_date(cell, False))


def day_comes_first(cells: Iterable[str]) -> bool | None:
    """Return what the cells prove, as `31/01/2024` does and `01/02/2024` does not."""
    dotted, fields = None, []
    for cell in cells:
        if match := _EITHER_ORDER.match(fold(cell)):
            day_first, month_first = parse_date(cell, True), parse_date(cell, False)
            if bool(day_first) != bool(month_first):
                return bool(day_first)
            if match["mark"] == ".":
                dotted = True  # no country writes the month first with points
            fields.append((int(match["a"]), int(match["b"]), match["y"]))
    if dotted or not fields:
        return dotted
    # Over several years, 01/04, 01/07 and 01/10 are firsts of months, and not days in January.
    n_firsts, n_seconds, n_years = (len(set(field)) for field in zip(*fields, strict=True))
    is_series = n_years > 1 and min(n_firsts, n_seconds) == 1 and max(n_firsts, n_seconds) > 2
    return n_firsts == 1 if is_series else None


def names_a_span(cell: str) -> bool:
    """Tell a label such as `2021Q1` or `FY2021`, which may be fiscal, from a true date."""
    return parse_date(cell, True) != parse_date(cell, True, end=True)


def spell_period(period: object) -> str:
    """Write a date without its midnight, and any other period as it is."""
    return str(period).removesuffix(" 00:00:00")
