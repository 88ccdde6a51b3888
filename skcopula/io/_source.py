"""Any supported file as named columns of cells, a block of rows at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skcopula._inputs import names_a_date
from skcopula._messages import argument
from skcopula._spelling import listing, quote, tidy
from skcopula.io import _errors
from skcopula.io._arff import is_arff, read_arff
from skcopula.io._asides import without_asides, without_footer
from skcopula.io._cells import Block, Row
from skcopula.io._delimited import Records
from skcopula.io._errors import FileError, warn
from skcopula.io._formats import file_format, unpacked
from skcopula.io._json import json_tables
from skcopula.io._layout import filled_rows, find_table, fit_width
from skcopula.io._parquet import Parquet
from skcopula.io._stored import READERS, as_block_column, read_package_file
from skcopula.io._text import is_json, open_text, read_head
from skcopula.io._workbook import read_sheets

BLOCK_CELLS = 500_000
_MOST_DAYS = 100_000  # beyond this, a number is a packed date such as 200712
_HEAD_ROWS = 1000  # which show what ordinary rows look like


@dataclass(frozen=True)
class Source:
    """A table, and what its format says about it."""

    names: list[str]
    blocks: Iterator[Block]
    separator: str | None = None
    decimal: str | None = None
    # Kept by the reader: the decimal marks of the columns that may come as floats from now on.
    plain: dict[int, str | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Sheets:
    """A file's rows by sheet, for a reader that finds the table among them itself."""

    rows: dict[str, list[Row]]
    separator: str | None = None


@contextmanager
def open_source(
    path: Path,
    *,
    sheet: str | None = None,
    header: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    streamed: bool = False,
) -> Iterator[Source]:
    """Open a file as a table. One that is `streamed` may be of any length."""
    with unpacked(path, sheet) as (path, sheet):
        if (kind := file_format(path)) == "parquet":
            with path.open("rb") as file:
                table = Parquet(file, streamed)
                yield Source(table.names, table.blocks(_block_rows(len(table.names))))
        elif kind in READERS:
            yield _frame_source(read_package_file(kind, path, encoding))
        elif kind == "workbook":
            yield rows_source(largest_sheet(dict(read_sheets(path, sheet))), header)
        else:
            with open_text(path, encoding, None if streamed else _errors.MAX_CELLS) as lines:
                if is_arff(head := read_head(lines)):
                    yield _arff_source(chain(head, lines))
                else:
                    yield _delimited_source(Records(head, lines, separator), header)


@contextmanager
def open_sheets(
    path: Path, sheet: str | None, encoding: str | None, separator: str | None
) -> Iterator[Sheets | Source]:
    """Read a small file's rows whole, or open its table if the format declares the columns."""
    with unpacked(path, sheet) as (path, sheet):
        if (kind := file_format(path)) == "workbook":
            yield Sheets({name: filled_rows(rows) for name, rows in read_sheets(path, sheet)})
        elif kind != "text":
            with open_source(path, encoding=encoding) as source:
                yield source
        else:
            with open_text(path, encoding, _errors.MAX_SHEET_CELLS) as lines:
                if is_arff(head := read_head(lines, takes_json=True)):
                    yield _arff_source(chain(head, lines))
                elif is_json(head):
                    tables = json_tables("".join(chain(head, lines)))
                    yield Sheets({k: rows for k, rows in tables.items() if sheet in (None, k)})
                else:
                    records = Records(head, lines, separator)
                    yield Sheets({"": filled_rows(records)}, records.separator)


def _frame_source(frame: pd.DataFrame) -> Source:
    size = _block_rows(max(frame.shape[1], 1))
    parts = (frame.iloc[start : start + size] for start in range(0, len(frame), size))
    blocks = (
        (part.index.to_numpy() + 1, [_package_column(column) for _, column in part.items()])
        for part in parts
    )
    return Source([tidy(str(name)) for name in frame], blocks)


def _package_column(column: pd.Series) -> Any:
    """Stata and SAS count days from another year than a spreadsheet, so a count stays a number."""
    is_count = column.dtype.kind in "iuf" and not column.max() > _MOST_DAYS
    return column if names_a_date(str(column.name)) and is_count else as_block_column(column)


def _arff_source(lines: Iterator[str]) -> Source:
    attributes, rows = read_arff(lines)
    blocks = (
        (numbers, [own.read(cells, numbers) for own, cells in zip(attributes, grid, strict=True)])
        for numbers, grid in _blocks(rows, len(attributes))
    )
    return Source([attribute.name for attribute in attributes], blocks, decimal=".")


def rows_source(rows: list[Row], header: int | None, separator: str | None = None) -> Source:
    """Return the table that lies among some rows."""
    names, body = find_table(rows, header)
    data = without_asides(without_footer(body, len(names)), names, body[:_HEAD_ROWS])
    return Source(names, _blocks(iter(data), len(names)), separator)


def _delimited_source(records: Records, header: int | None) -> Source:
    names, body = find_table(records.split(records.take()), header)
    plain: dict[int, str | None] = {}
    return Source(names, _batches(records, body, names, plain), records.separator, plain=plain)


def _batches(
    records: Records, rows: list[Row], names: list[str], plain: dict[int, str | None]
) -> Iterator[Block]:
    head, width = rows[:_HEAD_ROWS], len(names)
    while lines := records.take():
        if not all(map(records.is_empty, lines)):
            # More follows, so these hold no footer.
            yield from _blocks(iter(without_asides(rows, names, head)), width)
            rows = []
        if block := records.parse(lines, width, plain):
            yield block
        else:
            rows += filled_rows(records.split(lines))
    yield from _blocks(iter(without_asides(without_footer(rows, width, head), names, head)), width)


def largest_sheet(sheets: dict[str, list[Row]]) -> list[Row]:
    if not sheets:
        raise FileError("The workbook, or the sheet that was asked for, is empty.")
    name = max(sheets, key=lambda name: sum(sum(map(bool, cells)) for _, cells in sheets[name]))
    if len(sheets) > 1:
        warn(
            f"Of the sheets {listing(sheets)}, the fullest was read, {quote(name)}. "
            f"For another, pass {argument('sheet', 'NAME')}."
        )
    return sheets[name]


def _block_rows(width: int) -> int:
    return max(BLOCK_CELLS // width, 1)


def _blocks(rows: Iterator[Row], width: int) -> Iterator[Block]:
    while True:
        numbers: list[int] = []
        cells: list[str] = []
        for row in islice(rows, _block_rows(width)):
            numbers.append(row[0])
            cells += row[1] if len(row[1]) == width else fit_width(row, width)
        if not numbers:
            return
        grid = np.fromiter(cells, dtype=object, count=len(cells)).reshape(-1, width)
        yield np.array(numbers), list(grid.T)
