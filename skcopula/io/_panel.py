"""A panel of default rates or spreads, with a row for each date."""

from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from skcopula._inputs import (
    VALUE_NAMES,
    find_name,
    is_date,
    is_number,
    names_an_identifier,
    parse_date_number,
    period_ends,
    spell_period,
    time_keys,
    time_sources,
    widen,
)
from skcopula._spelling import listing, quote
from skcopula.io._cells import Row
from skcopula.io._errors import FileError, as_file_errors, warn, without_gaps
from skcopula.io._layout import is_value, states_units
from skcopula.io._reader import TableReader
from skcopula.io._source import Source, largest_sheet, open_sheets, rows_source

_CLASS_NAMES = "class rating grade"
_SERIES_NAMES = f"ticker issuer name series symbol entity company {_CLASS_NAMES}"
_QUOTE_NAMES = f"spread parspread rate pd {VALUE_NAMES} pxlast last close mid quote"
_LAYOUT = "The panel needs one column of dates, and one of numbers for each issuer or class."
_MOST_HEADER_ROWS = 100


class Panel(NamedTuple):
    rates: pd.DataFrame  # a column for each issuer or class, oldest first
    shares: list[str]  # the columns that have per cent signs, or follow from counts
    dated_by: str | None
    defaults: pd.DataFrame | None = None  # if the file holds counts
    obligors: pd.DataFrame | None = None


def read_panel(
    path: Path,
    sheet: str | None = None,
    header: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    **options: Any,
) -> Panel:
    """Read a column for each series, or a row for each date and series, or counts of defaults."""
    with open_sheets(path, sheet, encoding, separator) as content:
        if not isinstance(content, Source):
            rows, header = _under_one_header(largest_sheet(content.rows), header)
            content = rows_source(rows, header, content.separator)
        reader = TableReader(content, **options)
        if 2 * sum(map(is_date, reader.names)) > len(reader.names):
            raise FileError(f"The dates run across. {_LAYOUT}")
        for column in reader.columns.values():
            column.kind, column.is_required = None, True  # KEY is an issuer, not an identifier
        counted = [find_name(n, reader.names) for n in (_CLASS_NAMES, "defaults", "obligors")]
        if all(counted):
            reader.expect(counted[:1], "verbatim")
            reader.expect(counted[1:], "number")
        table = reader.read()
    shares = [column.name for column in reader.columns.values() if "%" in column.units]
    table, dated_by = _split_dates(table)
    if dated_by is None:
        return Panel(_series(table).reset_index(drop=True), shares, None)
    if all(counted):
        return _counts(table, dated_by, *counted)
    if table[dated_by].duplicated().any():
        rates, value = _widened(table, dated_by)
        return Panel(rates, list(rates) if value in shares else [], dated_by)
    return Panel(_series(table.set_index(dated_by).sort_index()), shares, dated_by)


def _is_dated(cells: list[str]) -> bool:
    return bool(is_date(cells[0]) or parse_date_number(cells[0])) and any(map(is_number, cells[1:]))


def _holds_quotes(cells: list[str], quoted: list[int]) -> bool:
    return len({cells[j] for j in quoted if j < len(cells) and is_number(cells[j])}) > 1


def _under_one_header(rows: list[Row], header: int | None) -> tuple[list[Row], int | None]:
    """Keep, of the several rows that vendors put above the dates, the last with distinct names."""
    first = next(
        (i for i, (_, cells) in enumerate(rows[:_MOST_HEADER_ROWS]) if _is_dated(cells)), 0
    )
    if not first or header == 0:
        return rows, header
    cells = rows[first][1]
    starts = [j + 1 for j in range(len(cells) - 1) if is_date(cells[j]) and is_number(cells[j + 1])]
    # A date that stays the same, such as a maturity, starts no table.
    starts = [
        j
        for j in starts
        if j == 1 or any(row[j - 1 : j] != [cells[j - 1]] for _, row in rows[first:])
    ]
    if len(starts) > 1:
        raise FileError(
            f"The file holds {len(starts)} tables side by side, each with its own dates, from "
            f"columns {starts[0]} and {starts[1]}. Join them by date, or keep one. {_LAYOUT}"
        )
    quoted = [j for j, cell in enumerate(cells) if j and is_number(cell)]
    while first > 1 and is_date(rows[first - 1][1][0]):
        first -= 1  # dates that have no quotes yet
    for number, cells in reversed(rows[:first]):
        names = {cells[j].strip() for j in quoted if j < len(cells)} - {""}
        are_names = len(names) == len(quoted) and not states_units(cells)
        if number == header or (header is None and are_names and not any(map(is_value, names))):
            skipped = [row for row in rows[:first] if row[0] > number]
            if any(_holds_quotes(row, quoted) for _, row in skipped):
                break  # a row of data whose date is missing or wrong
            if skipped:
                warn(f"Row {number} names the series. The rows down to the first date are skipped.")
            corner = rows[first - 1][1][0] if skipped and not cells[0].strip() else cells[0]
            return [(number, [corner, *cells[1:]]), *rows[first:]], number
    return rows, header


def _split_dates(table: pd.DataFrame) -> tuple[pd.DataFrame, str | None]:
    """Return the table with one column of dates at most, and that column's name."""
    found = [[values.name for values in own] for own in time_sources(table.reset_index(drop=True))]
    if not (found := found or [["unnamed_1"]] * ("unnamed_1" in table)):
        return table, None
    columns = [without_gaps(table[name], "date") for name in found[0]]
    dates = period_ends(*columns) if len(columns) == 2 else time_keys(pd.Index(columns[0]))
    if dates is None:  # words would be put in the order of the alphabet
        raise FileError(
            f"Column {quote(found[0][0])}: {quote(columns[0].iloc[0])} is not a date. {_LAYOUT}"
        )
    table = table.drop(columns=list({name for names in found for name in names}))
    table[dated_by := " and ".join(found[0])] = dates
    return table, dated_by


def _is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def _series(table: pd.DataFrame) -> pd.DataFrame:
    """Keep the columns that hold quotes."""
    words = [name for name in table if not _is_numeric(table[name])]
    empty = [name for name in table if name not in words and table[name].isna().all()]
    if len(words) + len(empty) == table.shape[1]:
        raise FileError(f"No column holds rates. {_LAYOUT}")
    for names, cause in ((words, "hold words and not rates"), (empty, "have no quotes")):
        if names:
            warn(f"Left out, as they {cause}: {listing(names)}.")
    return table.drop(columns=words + empty)


def _repeated(dates: pd.Series) -> FileError:
    cases = listing(map(spell_period, dates.drop_duplicates()), 3)
    return FileError(f"More than one row for {cases}. {_LAYOUT}")


def _widened(table: pd.DataFrame, dated_by: str) -> tuple[pd.DataFrame, str]:
    """Turn a row for each date and series; return the rates, and the column that held them."""
    others = table.drop(columns=dated_by)
    codes = [
        name for name in others if names_an_identifier(name) or find_name(_SERIES_NAMES, [name])
    ]
    numbers = [name for name in others if _is_numeric(others[name]) and name not in codes]
    value = numbers[0] if len(numbers) == 1 else find_name(_QUOTE_NAMES, numbers)
    words = [name for name in others if name not in numbers]
    keys = [name for name in words if not table.duplicated([dated_by, name]).any()]
    series = find_name(_SERIES_NAMES, keys) or next(iter(keys), None)
    if value is None or series is None:
        raise _repeated(table[dated_by][table[dated_by].duplicated()])
    if unused := [name for name in numbers if name != value]:
        warn(f"The rates are taken from column {quote(value)}, and not from {listing(unused)}.")
    table[series] = without_gaps(table[series], "name").astype(str)
    with as_file_errors():
        return widen(table, [dated_by], series, value).sort_index(), value


def _counts(table: pd.DataFrame, dated_by: str, rating: str, *columns: str) -> Panel:
    without_gaps(table[rating], "class")
    if (is_repeat := table.duplicated([dated_by, rating])).any():
        raise _repeated(table[dated_by][is_repeat])
    by_date = table.set_index([dated_by, rating]).sort_index()
    defaults, obligors = (by_date[name].unstack().rename(columns=str) for name in columns)
    grades = (defaults / obligors).mean().sort_values().index
    defaults, obligors = defaults[grades], obligors[grades]
    return Panel(defaults / obligors, list(grades), dated_by, defaults, obligors)
