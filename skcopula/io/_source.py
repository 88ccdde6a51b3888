"""Any supported file as named columns of cells, a block of rows at a time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

import numpy as np

from skcopula._spelling import listing, quote, tidy
from skcopula.io import _errors
from skcopula.io._arff import is_arff, read_arff
from skcopula.io._cells import Block, Row
from skcopula.io._delimited import Records
from skcopula.io._errors import FileError, warn
from skcopula.io._layout import filled_rows, find_table, fit_width, without_footer
from skcopula.io._parquet import Parquet
from skcopula.io._text import open_text
from skcopula.io._workbook import SIGNATURES, read_sheets

BLOCK_CELLS = 500_000


@dataclass(frozen=True)
class Source:
    """A table, and what its format says about it."""

    names: list[str]
    blocks: Iterator[Block]
    separator: str | None = None
    decimal: str | None = None
    categories: Sequence[str] = ()
    # Kept by the reader: the decimal marks of the columns that may come as floats from now on.
    plain: dict[int, str | None] = field(default_factory=dict)


def file_format(path: Path) -> str:
    """Return "workbook", "parquet" or "text", by a file's content and not by its name."""
    if path.exists() and not path.is_file():
        raise FileError(f"{quote(path)} is a folder or a pipe, not a file.")
    with path.open("rb") as file:
        signature = file.read(4)
    return "workbook" if signature in SIGNATURES else "parquet" if signature == b"PAR1" else "text"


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
    kind = file_format(path)
    if kind == "parquet":
        with path.open("rb") as file:
            table = Parquet(file, streamed)
            blocks = table.blocks(_block_rows(len(table.names)))
            yield Source(table.names, blocks, categories=table.categories)
    elif kind == "workbook":
        yield rows_source(_largest_sheet(path, sheet), header)
    else:
        with open_text(path, encoding, None if streamed else _errors.MAX_CELLS) as lines:
            head = list(islice(lines, 200))
            if is_arff(head):
                names, nominal, rows = read_arff(chain(head, lines))
                names, nominal = [tidy(name) for name in names], [tidy(name) for name in nominal]
                yield Source(names, _blocks(rows, len(names)), decimal=".", categories=nominal)
            else:
                yield _delimited_source(Records(head, lines, separator), header)


def rows_source(rows: list[Row], header: int | None, separator: str | None = None) -> Source:
    """Return the table that lies among some rows."""
    names, body = find_table(rows, header)
    return Source(names, _blocks(iter(without_footer(body, len(names))), len(names)), separator)


def _delimited_source(records: Records, header: int | None) -> Source:
    names, body = find_table(records.split(records.take()), header)
    plain: dict[int, str | None] = {}
    return Source(names, _batches(records, body, len(names), plain), records.separator, plain=plain)


def _batches(
    records: Records, rows: list[Row], width: int, plain: dict[int, str | None]
) -> Iterator[Block]:
    head = rows[:1000]
    while lines := records.take():
        if not all(map(records.is_empty, lines)):
            yield from _blocks(iter(rows), width)  # more follows, so these hold no footer
            rows = []
        if block := records.parse(lines, width, plain):
            yield block
        else:
            rows += filled_rows(records.split(lines))
    yield from _blocks(iter(without_footer(rows, width, head)), width)


def _largest_sheet(path: Path, sheet: str | None) -> list[Row]:
    sheets = dict(read_sheets(path, sheet))
    if not sheets:
        raise FileError("The workbook is empty." if sheet is None else "The sheet is empty.")
    name = max(sheets, key=lambda name: sum(sum(map(bool, cells)) for _, cells in sheets[name]))
    if len(sheets) > 1:
        warn(
            f"Of the sheets {listing(sheets)}, the fullest was read, {quote(name)}. "
            'For another, pass sheet="NAME".'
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
