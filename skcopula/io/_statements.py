"""Balance sheets from files as people hold them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice, pairwise, zip_longest
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skcopula._inputs import (
    ITEMS,
    derive_items,
    find_name,
    is_date,
    is_number,
    parse_date_number,
    recognise,
)
from skcopula._spelling import fold, listing, quote, tidy
from skcopula._validation import check_choice
from skcopula.io import _errors
from skcopula.io._cells import Row, match_names
from skcopula.io._columns import Column, settle
from skcopula.io._delimited import Records
from skcopula.io._errors import FileError, warn
from skcopula.io._layout import count_filled, filled_rows, fit_width
from skcopula.io._source import Source, file_format, open_source, rows_source
from skcopula.io._table import TableReader, warn_of_near_twins
from skcopula.io._text import open_text
from skcopula.io._workbook import read_sheets

_FIRM_NAMES = "firm firmid company companyid ticker tic symbol gvkey cik issuer borrower obligor "
_FIRM_NAMES += "entity firmname companyname name"
_YEAR_NAMES = "fiscalyear fyear fy year"
_PERIOD_NAMES = "period periodend periodending periodended date datadate reportdate asof asofdate "
_PERIOD_NAMES += f"fiscaldateending enddate quarterend yearend {_YEAR_NAMES} quarter"
_AROUND_PERIOD = re.compile(
    r"^(as (at|of)|at|(fiscal )?year( end(ed|ing))?) "
    r"|(?<=\d{4})a$| ?\(?(restated|(un)?audited)\)?$"
)


def read_statements(
    path: str | PathLike[str],
    *,
    firm: str | None = None,
    period: str | None = None,
    missing: Sequence[str] = (),
    decimal: str | None = None,
    dayfirst: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
) -> pd.DataFrame:
    """Read the balance sheets of one firm, or of a panel of firms.

    Periods may run down or across, in either order, on any sheet of a workbook. Items are found
    under their usual English names. A long-term item is the total less the current one, and
    total liabilities that are not stated are total assets less equity.

    Parameters
    ----------
    path : str or path-like
        A file of a format that `read_table` reads.
    firm, period : str, optional
        The columns that name each row's firm and period, where their names are unusual.
    missing, decimal, dayfirst, sheet, encoding, separator
        As in `read_table`.

    Returns
    -------
    DataFrame
        `current_assets`, `long_term_assets`, `current_liabilities` and `long_term_liabilities`,
        oldest first. One firm's are indexed by period. A panel has the columns `firm` and
        `period` instead, as `stack_histories` takes it. A quarter or month is dated by its
        last day.

    Raises
    ------
    FileError
        If an item is not found, a period is repeated, or `read_table` would refuse a cell.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import mkdtemp
    >>> path = Path(mkdtemp(), "accounts.csv")
    >>> _ = path.write_text(
    ...     "Item,2023,2022\\nCurrent assets,40,35\\nTotal assets,100,90\\n"
    ...     "Current liabilities,30,28\\nTotal equity,25,22\\n"
    ... )
    >>> read_statements(path)["long_term_liabilities"].to_dict()
    {2022: 40.0, 2023: 45.0}
    """
    check_choice("decimal", decimal, (".", ",", None))
    options: dict[str, Any] = {"missing": missing, "decimal": decimal, "dayfirst": dayfirst}
    with _open_statements(Path(path), sheet, encoding, separator) as found:
        if isinstance(found, Source):
            stated = _read_down(TableReader(found, **options), firm, period)
        else:
            stated = _read_across(*found, **options)
    return _arrange(stated)


@contextmanager
def _open_statements(
    path: Path, sheet: str | None, encoding: str | None, separator: str | None
) -> Iterator[Source | tuple[list[Row], int, str | None]]:
    """Yield a table with a column per item, or rows with an item each and their label column."""
    kind = file_format(path)
    if kind == "parquet" or path.name.lower().endswith((".arff", ".arff.gz")):
        with open_source(path, encoding=encoding) as source:
            yield source
        return
    if kind == "workbook":
        rows, separator = _best_sheet(path, sheet), None
    else:
        with open_text(path, encoding, _errors.MAX_SHEET_CELLS) as lines:
            records = Records(list(islice(lines, 200)), lines, separator)
            rows, separator = filled_rows(records), records.separator
    if not rows:
        raise FileError("The file is empty.")
    n_items, header, label_column = _locate_items(rows)
    if n_items < 2:
        raise FileError(
            "No balance sheet was found. The file needs rows or columns named like 'Current "
            "assets', 'Total assets', 'Current liabilities' and 'Total liabilities'."
        )
    yield rows_source(rows, header, separator) if header else (rows, label_column, separator)


def _locate_items(rows: list[Row]) -> tuple[int, int | None, int]:
    """Return how many items one line names, and its row number or else its column."""
    by_row: dict[int, set[str]] = {}
    by_column: dict[int, set[str]] = {}
    for i, (number, cells) in enumerate(rows[:1000]):
        for j, cell in enumerate(cells[: _errors.MAX_COLUMNS] if i < 50 else cells[:5]):
            if cell[-1:] and not cell[-1].isdigit() and (match := recognise(cell)):
                by_row.setdefault(number, set()).add(match[0])
                by_column.setdefault(j, set()).add(match[0])
    if not by_row:
        return 0, None, 0
    row = max(by_row, key=lambda number: len(by_row[number]))
    column = max(by_column, key=lambda j: len(by_column[j]))
    if len(by_row[row]) > len(by_column[column]):
        return len(by_row[row]), row, 0
    return len(by_column[column]), None, column


def _best_sheet(path: Path, sheet: str | None) -> list[Row]:
    sheets = {name: filled_rows(rows) for name, rows in read_sheets(path, sheet)}
    counts = {name: _locate_items(rows)[0] for name, rows in sheets.items()}
    if len(full := [name for name, count in counts.items() if count >= len(ITEMS)]) > 1:
        raise FileError(f'The sheets {listing(full)} all hold balance sheets: pass sheet="NAME".')
    return sheets[max(counts, key=counts.__getitem__)] if sheets else []


def _read_down(reader: TableReader, firm: str | None, period: str | None) -> pd.DataFrame:
    names = reader.names
    labels = [name for name in names if recognise(name)]
    firm = _find_column(firm, _FIRM_NAMES, names)
    periods = [name] if (name := _find_column(period, _PERIOD_NAMES, names)) else []
    if not periods:  # then any column of dates will do, or an unnamed one of years
        periods = [name for name in names[:3] if name not in [*labels, firm]]
    year = find_name(_YEAR_NAMES, names) or name
    quarter = find_name("quarter qtr fqtr period", names)
    parts = (
        [year, quarter] if year and quarter and period is None and name in (year, quarter) else []
    )
    reader.select(list(dict.fromkeys(filter(None, [firm, *periods, *parts, *labels]))))
    reader.expect(labels, "number")
    reader.expect([firm] if firm else [], "verbatim")
    for column in reader.columns.values():
        column.period_end = column.is_required = True
    table = reader.read()
    stated = _merge_synonyms([(label, table[label].to_numpy(np.float64)) for label in labels])
    stated.index = table.index
    dated = [p for p in periods if p in table and (p == name or _holds_periods(table[p]))]
    if parts and (quarters := _quarter_ends(*(table[part] for part in parts))) is not None:
        stated["period"] = quarters
    elif dated:
        stated["period"] = _periods(table[dated[0]])
    else:
        warn(
            "No column of periods was found, so the rows are taken as oldest first. "
            'If there is one, pass period="NAME".'
        )
        stated["period"] = (table.groupby(firm).cumcount() if firm else np.arange(len(table))) + 1
    if firm:
        stated["firm"] = _complete(table[firm], "firm").map(_tidy_name)
        warn_of_near_twins(stated["firm"].astype(str).rename(firm), "firms")
    return stated


def _tidy_name(name: Any) -> Any:
    return tidy(name) if isinstance(name, str) else name


def _find_column(given: str | None, usual: str, names: list[str]) -> str | None:
    return find_name(usual, names) if given is None else match_names([given], names)[0]


def _holds_periods(values: pd.Series) -> bool:
    kind = values.dtype.kind
    return kind == "M" or (kind == "i" and values.between(1900, 2100).all())


def _periods(values: pd.Series) -> pd.Series:
    _complete(values, "period")
    if values.dtype.kind not in "Mif":
        raise FileError(
            f"Row {values.index[0]}, column {quote(values.name)}: {quote(values.iloc[0])} is not "
            'a date, a year or a number. If the periods are another column, pass period="NAME".'
        )
    return values


def _quarter_ends(years: pd.Series, quarters: pd.Series) -> pd.Series | None:
    """Return the last days of the quarters that two columns give, if they do."""
    numbers = quarters.astype(str).str.extract(r"^[Qq]?([1-4])$")[0]
    if years.dtype.kind != "i" or not _holds_periods(years) or numbers.isna().any():
        return None
    ends = pd.PeriodIndex(years.astype(str) + "Q" + numbers, freq="Q").end_time
    return pd.Series(ends.normalize().as_unit("us"), index=years.index)


def _complete(values: pd.Series, what: str) -> pd.Series:
    if (gaps := values.index[values.isna()]).size:
        raise FileError(f"Row {gaps[0]}, column {quote(values.name)}: the {what} is missing.")
    return values


def _read_across(
    rows: list[Row],
    label_column: int,
    separator: str | None,
    *,
    missing: Sequence[str],
    decimal: str | None,
    dayfirst: bool | None,
) -> pd.DataFrame:
    lines = [row for row in rows if _states_an_item(row[1], label_column)]
    above = [row for row in rows if lines and row[0] < lines[0][0]]
    candidates = [*(_join_rows(*pair) for pair in pairwise(above)), *above]
    header = max(candidates, key=lambda row: len(_period_cells(row, label_column)), default=(0, []))
    if not (cells := _period_cells(header, label_column)):
        raise FileError("No row of dates or years was found above the balance-sheet items.")
    grid = np.array([fit_width(row, len(header[1])) for row in lines], dtype=object)
    for j, title in enumerate(header[1]):
        has_amounts = j > label_column and any(map(is_number, grid[:, j]))
        if j not in cells and has_amounts and not fold(title).startswith("note"):
            warn(f"Column {j + 1}, {quote(title)}, is not headed by a period: left out.")
    grid = grid[:, list(cells)]
    columns = [
        Column(tidy(row[label_column]), "number", decimal, missing=missing, is_required=True)
        for _, row in lines
    ]
    settle(columns, list(grid), (cell for _, row in rows for cell in row), separator)
    stated = _merge_synonyms(
        [
            (column.name, column.convert(amounts, np.full(len(cells), number)))
            for column, amounts, (number, _) in zip(columns, grid, lines, strict=True)
        ]
    )
    stated["period"] = _header_periods(list(cells.values()), header[0], dayfirst)
    return stated


def _states_an_item(cells: list[str], label_column: int) -> bool:
    """Tell an item's line from a heading of the same name, which has no amounts."""
    has_amounts = len(cells) > label_column and count_filled(cells) > 1
    return has_amounts and recognise(cells[label_column]) is not None


def _join_rows(upper: Row, lower: Row) -> Row:
    """Read two rows as one where a year lies above or below the rest of a date, as "Sep. 30"."""

    def join(one: str, other: str) -> str:
        has_year = _is_year(one.strip()) or _is_year(other.strip())
        return f"{one} {other}" if has_year and one.strip() and other.strip() else ""

    return lower[0], [join(*pair) for pair in zip_longest(upper[1], lower[1], fillvalue="")]


def _period_cells(row: Row, label_column: int) -> dict[int, str]:
    """Return the periods that head a row's columns, without words such as "As at"."""
    texts = {j: _AROUND_PERIOD.sub("", fold(c)) for j, c in enumerate(row[1]) if j != label_column}
    found = {j: text for j, text in texts.items() if _is_year(text) or is_date(text)}
    filled = {j: text for j, text in texts.items() if text}
    if not found and all(map(parse_date_number, filled.values())):
        return filled
    return found


def _is_year(text: str) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d(\.0)?", text))


def _header_periods(cells: list[str], row: int, dayfirst: bool | None) -> np.ndarray:
    if all(map(_is_year, cells)):
        return np.array([int(cell[:4]) for cell in cells])
    texts = np.array([f"fy{cell[:4]}" if _is_year(cell) else cell for cell in cells], dtype=object)
    column = Column("period", "date", dayfirst=dayfirst, period_end=True, is_required=True)
    column.learn(texts)
    return column.convert(texts, np.full(len(cells), row))


def _merge_synonyms(lines: list[tuple[str, np.ndarray]]) -> pd.DataFrame:
    """Return a column per item, taking each amount from the surest label that gives it."""
    ranked: dict[tuple[str, int], tuple[str, np.ndarray]] = {}
    for label, amounts in lines:
        key = recognise(label)
        assert key is not None
        other, earlier = ranked.setdefault(key, (label, amounts))
        if key[0] != "minority_interest" and ((earlier < amounts) | (earlier > amounts)).any():
            raise FileError(
                f"{quote(other)} and {quote(label)} give different amounts for one item: "
                "remove or rename one."
            )
        ranked[key] = other, np.where(np.isnan(earlier), amounts, earlier)
    items: dict[str, np.ndarray] = {}
    for (item, _), (_, amounts) in sorted(ranked.items(), key=lambda entry: entry[0]):
        surer = items.get(item, amounts)
        items[item] = np.where(np.isnan(surer), amounts, surer)
    return pd.DataFrame(items)


def _arrange(stated: pd.DataFrame) -> pd.DataFrame:
    """Derive the four items, and put the statements in order."""
    items = derive_items(stated, warn)[list(ITEMS)]
    for item in ITEMS:
        if items[item].isna().all():
            side = item.rpartition("_")[2]
            raise FileError(
                f"The file has no {item.replace('long_', 'long-').replace('_', ' ')}, nor totals "
                f"that give them. Add a row or column named 'Current {side}' or 'Total {side}'."
            )
    if (stated.filter(like="liabilities").max() < 0).any():
        raise FileError("The liabilities are negative: write them without brackets or minus signs.")
    keys = ["firm", "period"] if "firm" in stated and stated["firm"].nunique() > 1 else ["period"]
    table = pd.concat([stated[keys], items], axis=1)
    if (empty := items.isna().all(axis=1)).any():
        warn(f"Left out, as they state no amounts: {listing(_describe(table.loc[empty, keys]))}.")
        table = table[~empty]
    if (repeated := table.duplicated(keys)).any():
        raise FileError(
            f"More than one statement for {listing(_describe(table.loc[repeated, keys]), 3)}. "
            'Remove the repeats; if they belong to different firms, pass firm="NAME".'
        )
    table = table.sort_values(keys)
    return table.reset_index(drop=True) if "firm" in keys else table.set_index("period")


def _describe(keys: pd.DataFrame) -> list[str]:
    return [" ".join(row) for row in keys.astype(str).to_numpy()]
