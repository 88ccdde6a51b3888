"""Which format a file has, by its content and not by its name, and the table inside a zip."""

import re
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from skcopula._inputs import name_key
from skcopula._messages import argument
from skcopula._spelling import listing, quote
from skcopula.io import _errors
from skcopula.io._errors import FileError, check_limit, refusing_damage

_SIGNATURES = {
    "workbook": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1",
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "SPSS": rb"\$FL[23]",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml", "xl/workbook.xml"}
_BESIDE_A_TABLE = re.compile(
    r"(^|/)(__MACOSX/|\.|read_?me|licen[sc]e)|(/|\.(md|pdf|docx?|html?|names))$", re.IGNORECASE
)


def file_format(path: Path) -> str:
    """Return one of the formats that have a signature, or else "text"."""
    if path.exists() and not path.is_file():
        raise FileError(f"{quote(path)} is a folder or a pipe, not a file.")
    with path.open("rb") as file:
        start = file.read(32)
    return next((kind for kind, sign in _SIGNATURES.items() if re.match(sign, start)), "text")


@contextmanager
def unpacked(path: Path, sheet: str | None) -> Iterator[tuple[Path, str | None]]:
    """Yield a file, or the table in a zip archive, and `sheet` unless it chose that table."""
    names = []
    if file_format(path) == "workbook" and zipfile.is_zipfile(path):
        with refusing_damage("zip archive"), zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    if not names or _WORKBOOK_PARTS.intersection(names):
        yield path, sheet
        return
    tables = [name for name in names if not _BESIDE_A_TABLE.search(name)]
    if len(tables) > 1 and sheet is not None:
        chosen = [name for name in tables if name_key(sheet) in _keys(name)]
        tables, sheet = chosen or tables, None
    if len(tables) != 1:
        fix = f"Choose one with {argument('sheet', tables[0])}." if tables else "None is a table."
        raise FileError(f"The file is a zip archive of {listing(tables or names, 3)}. {fix}")
    with TemporaryDirectory() as folder:
        table = Path(folder, "table")
        with refusing_damage("zip archive"), zipfile.ZipFile(path) as archive:
            # zipfile reads no more of a member than the size that it declares.
            size = archive.getinfo(tables[0]).file_size
            check_limit(size, _errors.MAX_BYTES, "bytes after decompression")
            with archive.open(tables[0]) as member, table.open("wb") as copy:
                shutil.copyfileobj(member, copy)
        yield table, sheet


def _keys(member: str) -> set[str]:
    path = PurePosixPath(member)
    return set(map(name_key, (member, path.name, path.stem)))
