"""The sheets of an Excel or OpenDocument workbook, as rows of cells."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from skcopula.io import _errors
from skcopula.io._cells import Row, Stored, name_key
from skcopula.io._errors import FileError, check_limit, listing, quote, require

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_sheets(path: Path, sheet: str | None) -> Iterator[tuple[str, list[Row]]]:
    """Yield the name and rows of each sheet that is not empty, or of the one asked for."""
    calamine = require("python_calamine", "Reading a workbook")
    with _refusing_damage(), path.open("rb") as file:
        _check_size(path)
        book = calamine.CalamineWorkbook.from_filelike(file)
    names = [n for n in book.sheet_names if sheet is None or name_key(n) == name_key(sheet)]
    if not names and sheet is not None:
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
    except (FileError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        raise FileError(
            f"The file is not a workbook, or is damaged or locked by a password ({error})."
        ) from None


def _check_size(path: Path) -> None:
    if not zipfile.is_zipfile(path):
        check_limit(path.stat().st_size, _errors.MAX_WORKBOOK_BYTES, "bytes in a workbook")
        return
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        check_limit(size, _errors.MAX_WORKBOOK_BYTES, "bytes in a workbook after decompression")
        for name in archive.namelist():
            # The reader allocates a sheet's whole rectangle, however few cells are filled.
            with archive.open(name) as member:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', member.read(4096))
            if corner:
                width = sum((c - 64) * 26**i for i, c in enumerate(reversed(corner[1])))
                check_limit(width * int(corner[2]), _errors.MAX_SHEET_CELLS, "cells in a sheet")


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return Stored(int(cell) if cell.is_integer() and abs(cell) < 1e18 else repr(cell))
    return str(cell)
