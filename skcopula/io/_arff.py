"""Weka's ARFF, whose quoted and string values SciPy's reader does not take."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcopula._spelling import quote, tidy
from skcopula._typing import Ints
from skcopula.io import _errors
from skcopula.io._cells import Cells, Row
from skcopula.io._errors import FileError, check_limit
from skcopula.io._numbers import parse_plain

_QUOTED = r"'(?:[^'\\]|\\.)*+'" + r'|"(?:[^"\\]|\\.)*+"'
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(\S.*)", re.IGNORECASE)
# A per cent sign that ends a value, as in {5%,10%}, starts no comment.
_BEFORE_COMMENT = re.compile(rf"(?:(?<![^\s,{{])(?:{_QUOTED})|[^%]|(?<=\w)%(?=[,}}]|\s*$))*+")
_VALUE = re.compile(rf"[,\t]\s*({_QUOTED}|[^,\t]*)(?:\s+(?=,))?")
_SPACED_VALUE = re.compile(rf"{_QUOTED}|\S+")
_JAVA_DATES = {"yyyy": "%Y", "yy": "%y", "MMMM": "%B", "MMM": "%b", "MM": "%m", "M": "%m"}
_JAVA_DATES |= {"dd": "%d", "d": "%d", "HH": "%H", "H": "%H", "hh": "%I", "h": "%I", "a": "%p"}
_JAVA_DATES |= {"mm": "%M", "ss": "%S", "SSS": "%f", "Z": "%z", "EEE": "%a"}


class Attribute(NamedTuple):
    name: str
    declaration: str

    def read(self, cells: Cells, rows: Ints) -> Any:
        """Return a column of a block, as its declared type."""
        kind, _, pattern = self.declaration.replace("\t", " ").partition(" ")
        if kind.lower() == "date" and pattern:
            return self._dates(cells, rows, _unquote(pattern.strip()))
        if kind.lower() == "string" or (kind.startswith("{") and not self._is_a_flag()):
            return pd.Series(np.where(cells == "", np.nan, cells))
        numbers = None if kind.lower() == "date" else parse_plain(cells, ".")
        return cells if numbers is None else numbers

    def _is_a_flag(self) -> bool:
        """Two codes, such as a target's {0,1}, say the same as numbers."""
        levels = _split(self.declaration.strip("{}"), 2)
        return len(levels) <= 2 and all(level.lstrip("+-").isdecimal() for level in levels)

    def _dates(self, cells: Cells, rows: Ints, pattern: str) -> Cells:
        parts = re.finditer(r"'[^']*'|([A-Za-z])\1*|[^A-Za-z']", pattern.replace("%", "%%"))
        form = "".join(_JAVA_DATES.get(part[0], part[0].strip("'")) for part in parts)
        dates = {"": ""}
        for cell, row in zip(cells, rows, strict=True):
            try:
                if cell not in dates:
                    dates[cell] = str(datetime.strptime(cell, form))
            except (ValueError, re.error):
                raise FileError(
                    f"Row {row}, column {quote(self.name)}: {quote(cell)} is not a date of the "
                    f"declared form, {quote(pattern)}."
                ) from None
        return np.array([dates[cell] for cell in cells], dtype=object)


def is_arff(head: Iterable[str]) -> bool:
    """Tell whether the first lines of a file open an ARFF header."""
    return any(line.lstrip().lower().startswith(("@relation", "@attribute")) for line in head)


def read_arff(lines: Iterable[str]) -> tuple[list[Attribute], Iterator[Row]]:
    """Return the attributes, and the data rows with "" for a gap."""
    stripped = ((number, _without_comment(line)) for number, line in enumerate(lines, start=1))
    content = ((number, line) for number, line in stripped if line)
    attributes: list[Attribute] = []
    for _, line in content:
        if line.lower().startswith("@data") and attributes:
            return attributes, (_data_row(*row, len(attributes)) for row in content)
        if match := _ATTRIBUTE.match(line):
            attributes.append(Attribute(tidy(_unquote(match[1])), match[2]))
            check_limit(len(attributes), _errors.MAX_COLUMNS, "columns")
    raise FileError("The ARFF file has no @attribute lines followed by @data.")


def _without_comment(line: str) -> str:
    if "%" in line and (match := _BEFORE_COMMENT.match(line)):
        return match[0].strip()
    return line.strip()


def _data_row(number: int, line: str, width: int) -> Row:
    if line.startswith("{"):
        raise FileError(f"Row {number} is sparse ARFF, which is not read: save the file as dense.")
    return number, _split(line, width)


def _split(line: str, width: int) -> list[str]:
    if not re.search(r"['\"\s]", line):
        return ["" if value == "?" else value for value in line.split(",")]
    values = [value.strip() for value in _VALUE.findall(f",{line}")]
    if len(values) < width and len(spaced := _SPACED_VALUE.findall(line)) == width:
        values = spaced
    return ["" if value == "?" else _unquote(value) for value in values]


def _unquote(value: str) -> str:
    return re.sub(r"\\(.)", r"\1", value[1:-1]) if re.fullmatch(_QUOTED, value) else value
