"""The sheets of an Excel workbook, as rows of cells."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from skcopula._inputs import Stored, name_key
from skcopula._spelling import listing, quote
from skcopula.io import _errors
from skcopula.io._cells import Row
from skcopula.io._errors import FileError, FileWarning, check_limit, require, warn

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\b[^<>]*? r="([A-Z]{1,9})(\d{1,18})"[^<>/]*>')
# A formula with no result. One whose result is empty text has a type, t="str".
_BARE_FORMULA = re.compile(rb'<c r="\w+"(?: s="\d+")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def read_sheets(path: Path, sheet: str | None) -> Iterator[tuple[str, list[Row]]]:
    """Yield the name and rows of the sheet asked for, or of each that is not hidden or empty."""
    calamine = require("python_calamine", "Reading a workbook")
    with _refusing_damage(), path.open("rb") as file:
        _inspect(path)
        book = calamine.CalamineWorkbook.from_filelike(file)
    if sheet is None:
        shown = calamine.SheetVisibleEnum.Visible
        names = [each.name for each in book.sheets_metadata if each.visible == shown]
    elif not (names := [name for name in book.sheet_names if name_key(name) == name_key(sheet)]):
        raise FileError(
            f"The workbook has no sheet {quote(sheet)}. It has {listing(book.sheet_names)}."
        )
    for name in names:
        with _refusing_damage():
            grid = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        if grid:
            yield name, [(i, [_as_text(cell) for cell in row]) for i, row in enumerate(grid, 1)]


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (FileError, FileWarning, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        raise FileError(
            f"The file is not a workbook, or is damaged or locked by a password ({error})."
        ) from None


def _inspect(path: Path) -> None:
    """Check the limits, and what else the reader would not report."""
    if not zipfile.is_zipfile(path):
        check_limit(path.stat().st_size, _errors.MAX_WORKBOOK_BYTES, "bytes in a workbook")
        return
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        check_limit(size, _errors.MAX_WORKBOOK_BYTES, "bytes in a workbook after decompression")
        names = archive.namelist()
        if not any(name.lower().endswith(".xml") for name in names):
            raise FileError(f"The file is a zip archive of {listing(names, 3)}: unpack it first.")
        for name in names:
            with archive.open(name) as member:
                _inspect_sheet(member)


def _inspect_sheet(xml: IO[bytes]) -> None:
    """The reader allocates a sheet's whole rectangle, and ends the process if it cannot.

    The size that a sheet declares is no guide: it also covers cells that are merely formatted.
    """
    width, height, tail, has_bare_formula = 0, 0, b"", False
    while block := xml.read(2**22):
        text, tail = tail + block, block[-500:]
        if places := _FILLED_CELL.findall(text):
            width = max(width, *map(_column_number, {column for column, _ in places}))
            height = max(height, *map(int, {row for _, row in places}))
            check_limit(width * height, _errors.MAX_SHEET_CELLS, "cells in a sheet")
        has_bare_formula = has_bare_formula or bool(_BARE_FORMULA.search(text))
    if has_bare_formula:
        warn(
            "Some formulas were never calculated, and are read as missing. "
            "Open the workbook in a spreadsheet and save it."
        )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**i for i, letter in enumerate(reversed(letters)))


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return Stored(int(cell) if cell.is_integer() and abs(cell) < 1e18 else repr(cell))
    return str(cell)
