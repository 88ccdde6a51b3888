"""Balance sheets from files as people hold them."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcopula._inputs import (
    COMMON_SIZE,
    ITEMS,
    TOTALS,
    VALUE_NAMES,
    Recogniser,
    derive_items,
    find_name,
    is_common_size,
    name_key,
    needed_items,
    recogniser,
    state_items,
)
from skcopula._messages import advice, argument
from skcopula._spelling import listing
from skcopula._validation import check_choice
from skcopula.io import _errors
from skcopula.io._cells import Row, as_list, match_names
from skcopula.io._errors import FileError, as_file_errors, warn
from skcopula.io._layout import is_value
from skcopula.io._reader import TableReader
from skcopula.io._source import Sheets, Source, open_sheets, rows_source
from skcopula.io._statements_across import read_across
from skcopula.io._statements_down import read_down
from skcopula.io._target import encode_target, without_gap_marks

_SEARCHED_ROWS, _HEADER_ROWS, _LABEL_COLUMNS = 1000, 50, 12  # in which items are looked for


Lines = list[tuple[str, np.ndarray]]  # each line's label, and its value in each statement


class _Across(NamedTuple):
    rows: list[Row]
    label_column: int
    separator: str | None


def read_statements(
    path: str | PathLike[str],
    *,
    firm: str | None = None,
    period: str | None = None,
    items: Mapping[str, str] | None = None,
    extra: Sequence[str] = (),
    target: str | None = None,
    positive: str | Sequence[str] | None = None,
    missing: Sequence[str] = (),
    decimal: str | None = None,
    dayfirst: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
) -> pd.DataFrame:
    """Read the balance sheets of one firm, or of a panel of firms.

    Periods may run down or across, in either order, on any sheet of a workbook, or each row may
    hold one item of one period. Items are found under their usual names. A long-term item is the
    total less the current one, and total liabilities that are not stated are total assets less
    equity. Where equity is stated, the sheet is checked to balance.

    Parameters
    ----------
    path : str or path-like
        A file of a format that `read_table` reads, or JSON.
    firm, period : str, optional
        The columns that name each row's firm and period, where their names are unusual.
    items : dict, optional
        The file's own names for items, such as ``{"total_assets": "Summa tillgångar"}``. The keys
        are the four items below, "total_assets", "total_liabilities" and "equity".
    extra : list of str, optional
        Further lines of numbers to return, such as EBIT.
    target, positive, missing, decimal, dayfirst, sheet, encoding, separator
        As in `read_table`, except that an outcome may be missing.

    Returns
    -------
    DataFrame
        `current_assets`, `long_term_assets`, `current_liabilities` and `long_term_liabilities`,
        oldest first. One firm's are indexed by period. A panel has the columns `firm` and
        `period` instead, as `stack_histories` takes it. A quarter or month is dated by its
        last day. Of statements with totals alone, such as a bank's, there are `total_assets` and
        `total_liabilities` in the place of the four items.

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
    recognise, extra = recogniser(items), as_list(extra)
    with open_sheets(Path(path), sheet, encoding, separator) as content:
        found = content if isinstance(content, Source) else _locate(content, recognise)
        if isinstance(found, Source):
            reader = TableReader(found, **options)
            reader.expect([] if target is None else [target], "verbatim")
            lines, keys = _down(reader, recognise, extra, target, firm, period, dayfirst)
        else:
            lines, keys = _across(found, recognise, [*extra, *filter(None, [target])], options)
    known = [
        (label, np.asarray(amounts, np.float64)) for label, amounts in lines if recognise(label)
    ]
    _check_own_names(items or {}, known)
    with as_file_errors():
        derived = derive_items(state_items(known, recognise), warn)
    table = pd.concat([keys.reset_index(drop=True), _needed(derived)], axis=1)
    by_label = dict(lines)
    for name, label in zip(extra, match_names(extra, list(by_label)), strict=True):
        table[name] = np.asarray(by_label[label], np.float64)
    if target is not None:
        labels = pd.Series(
            by_label[match_names([target], list(by_label))[0]], keys.index, name=target
        )
        labels = without_gap_marks(labels)
        is_known = labels.notna().to_numpy()  # that of a firm's latest statement may not be yet
        table[target] = encode_target(labels[is_known], positive).set_axis(table.index[is_known])
    return _arrange(table, needed_items(derived))


def _down(
    reader: TableReader, recognise: Recogniser, extra: list[str], target: str | None, *place: Any
) -> tuple[Lines, pd.DataFrame]:
    is_long = not any(map(recognise, reader.names))
    further = [*(extra if is_long else match_names(extra, reader.names)), *filter(None, [target])]
    table, keys = read_down(reader, recognise, further, *place)
    return [(label, column.to_numpy()) for label, column in table.items()], keys


def _across(
    found: _Across, recognise: Recogniser, further: list[str], options: dict[str, Any]
) -> tuple[Lines, pd.DataFrame]:
    wanted = set(map(name_key, further))

    def is_wanted(label: str) -> bool:
        return bool(recognise(label)) or name_key(label) in wanted

    lines, periods = read_across(*found, is_wanted, **options)
    return lines, pd.DataFrame({"period": periods})


def _locate(sheets: Sheets, recognise: Recogniser) -> Source | _Across:
    """Return the table of the sheet that holds statements, or its rows if periods run across."""
    places = {name: _locate_items(rows, recognise) for name, rows in sheets.rows.items() if rows}
    if not places:
        raise FileError("The file is empty, or holds no table.")
    if len(full := [name for name, place in places.items() if place[0] >= len(ITEMS)]) > 1:
        raise FileError(
            f"The sheets {listing(full)} all hold balance sheets: pass "
            f"{argument('sheet', full[0])}."
        )
    name = max(places, key=lambda name: places[name][0])
    rows, (n_items, header, label_column) = sheets.rows[name], places[name]
    if n_items < 2:
        raise FileError(_no_balance_sheet())
    if header or _is_long(rows, label_column, recognise):
        return rows_source(rows, header, sheets.separator)
    return _Across(rows, label_column, sheets.separator)


def _no_balance_sheet() -> str:
    return (
        "No balance sheet was found. The file needs rows or columns named like 'Current assets', "
        f"'Total assets', 'Current liabilities' and 'Total liabilities'. {_name_it(TOTALS[0])}"
    )


def _name_it(item: str) -> str:
    option = advice(f'items={{"{item}": "NAME"}}', f'--item {item}="NAME"')
    return f"If a line has another name, pass {option}."


def _locate_items(rows: list[Row], recognise: Recogniser) -> tuple[int, int | None, int]:
    """Return how many items one line names, and its row number or else its column."""
    by_row: dict[int, set[str]] = {}
    by_column: dict[int, set[str]] = {}
    for i, (number, cells) in enumerate(rows[:_SEARCHED_ROWS]):
        width = _errors.MAX_COLUMNS if i < _HEADER_ROWS else _LABEL_COLUMNS
        for j, cell in enumerate(cells[:width]):
            if any(map(str.isalpha, cell)) and (match := recognise(cell)):
                by_row.setdefault(number, set()).add(match[0])
                by_column.setdefault(j, set()).add(match[0])
    if not by_row:
        return 0, None, 0
    row = max(by_row, key=lambda number: len(by_row[number]))
    column = max(by_column, key=lambda j: len(by_column[j]))
    if len(by_row[row]) > len(by_column[column]):
        return len(by_row[row]), row, 0
    return len(by_column[column]), None, column


def _is_long(rows: list[Row], label_column: int, recognise: Recogniser) -> bool:
    """Tell a row for each period and item, by a column of values above the first item."""
    for _, cells in rows:
        if len(cells) > label_column and recognise(cells[label_column]):
            return False
        if len(cells) > 2 and find_name(VALUE_NAMES, cells) and not any(map(is_value, cells)):
            return True
    return False


def _check_own_names(items: Mapping[str, str], known: Lines) -> None:
    labels = {name_key(label) for label, _ in known}
    if absent := [name for name in items.values() if name_key(name) not in labels]:
        raise FileError(f"The file has no line {listing(absent)}.")
    if not known:
        raise FileError(_no_balance_sheet())


def _needed(derived: pd.DataFrame) -> pd.DataFrame:
    """Return the items that the estimators take, if they make sense."""
    needed = derived[needed_items(derived)]
    for item in needed.columns[needed.isna().all()]:
        lacking = item.replace("long_term", "total")
        line = lacking.replace("_", " ").capitalize()
        raise FileError(
            f"The file has no {item.replace('long_', 'long-').replace('_', ' ')}, nor totals that "
            f"give them. Add a line named {line!r}. {_name_it(lacking)}"
        )
    if (derived[["current_liabilities", "total_liabilities"]].max() < 0).any():
        raise FileError("The liabilities are negative: write them without brackets or minus signs.")
    if is_common_size(derived["total_assets"].to_numpy()):
        raise FileError(COMMON_SIZE)
    return needed


def _arrange(table: pd.DataFrame, items: list[str]) -> pd.DataFrame:
    """Put the statements in order."""
    keys = ["firm", "period"] if "firm" in table and table["firm"].nunique() > 1 else ["period"]
    if "firm" in table and "firm" not in keys:
        table.attrs["firm"] = str(table["firm"].iloc[0])
    table = table[[*keys, *table.columns.drop(["firm", "period"], errors="ignore")]]
    if (empty := table[items].isna().all(axis=1)).any():
        warn(f"Left out, as they state no amounts: {listing(_describe(table.loc[empty, keys]))}.")
        table = table[~empty]
    if (repeated := table.duplicated(keys)).any():
        raise FileError(
            f"More than one statement for {listing(_describe(table.loc[repeated, keys]), 3)}. "
            f"Remove the repeats; if they are of different firms, pass {argument('firm', 'NAME')}."
        )
    table = table.sort_values(keys)
    return table.reset_index(drop=True) if "firm" in keys else table.set_index("period")


def _describe(keys: pd.DataFrame) -> list[str]:
    return [" ".join(row) for row in keys.astype(str).to_numpy()]
