"""Statements with a line for each item, and their periods across."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise, zip_longest

import numpy as np

from skcopula._inputs import is_date, is_number, names_a_span, parse_date_number
from skcopula._spelling import fold, quote, tidy
from skcopula._typing import Floats
from skcopula.io._cells import Row
from skcopula.io._columns import Column, settle
from skcopula.io._errors import FileError, warn
from skcopula.io._layout import count_filled, fit_width

_AROUND_PERIOD = re.compile(
    r"^(as (at|of)|at|(fiscal )?year( end(ed|ing))?) "
    r"|(?<=\d{4})a$| ?\(?(restated|(un)?audited)\)?$"
)


def read_across(
    rows: list[Row],
    label_column: int,
    separator: str | None,
    is_wanted: Callable[[str], object],
    *,
    missing: Sequence[str],
    decimal: str | None,
    dayfirst: bool | None,
) -> tuple[list[tuple[str, Floats]], np.ndarray]:
    """Return each wanted line's label and amounts, and the periods."""
    lines = [row for row in rows if _has_amounts(row[1], label_column)]
    lines = [row for row in lines if is_wanted(row[1][label_column])]
    above = [row for row in rows if lines and row[0] < lines[0][0]]
    candidates = [*(_join_rows(*pair) for pair in pairwise(above)), *above]
    header = max(candidates, key=lambda row: _merit(row, label_column), default=(0, []))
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
    stated = [
        (column.name, column.convert(amounts, np.full(len(cells), number)))
        for column, amounts, (number, _) in zip(columns, grid, lines, strict=True)
    ]
    return stated, _header_periods(list(cells.values()), header[0], dayfirst)


def _has_amounts(cells: list[str], label_column: int) -> bool:
    """Tell an item's line from a heading of the same name."""
    return len(cells) > label_column and count_filled(cells) > 1


def _join_rows(upper: Row, lower: Row) -> Row:
    """Read two rows as one where a year lies above or below the rest of a date, as "Sep. 30"."""

    def join(one: str, other: str) -> str:
        has_year = _is_year(one.strip()) or _is_year(other.strip())
        return f"{one} {other}" if has_year and one.strip() and other.strip() else ""

    return lower[0], [join(*pair) for pair in zip_longest(upper[1], lower[1], fillvalue="")]


def _merit(header: Row, label_column: int) -> tuple[int, int]:
    """The row that dates the most columns is best, and a true date beats a fiscal label."""
    cells = _period_cells(header, label_column).values()
    return len(cells), sum(not (_is_year(cell) or names_a_span(cell)) for cell in cells)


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
