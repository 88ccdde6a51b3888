"""Weka's ARFF, whose quoted and string values SciPy's reader does not take."""

import re
from collections.abc import Iterable, Iterator

from skcopula.io import _errors
from skcopula.io._cells import Row
from skcopula.io._errors import FileError, check_limit

_QUOTED = r"'(?:[^'\\]|\\.)*'" + r'|"(?:[^"\\]|\\.)*"'
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(\S.*)", re.IGNORECASE)
_VALUE = re.compile(rf",\s*({_QUOTED}|[^,]*)")


def is_arff(head: Iterable[str]) -> bool:
    """Tell whether the first lines of a file open an ARFF header."""
    return any(line.lstrip().lower().startswith(("@relation", "@attribute")) for line in head)


def read_arff(lines: Iterable[str]) -> tuple[list[str], list[str], Iterator[Row]]:
    """Return the names, those of them that are declared as categories, and the data rows."""
    stripped = ((number, line.strip()) for number, line in enumerate(lines, start=1))
    content = ((number, line) for number, line in stripped if line and line[0] != "%")
    names: list[str] = []
    nominal: list[str] = []
    for _, line in content:
        if line.lower().startswith("@data") and names:
            return names, nominal, (_data_row(number, text) for number, text in content)
        if match := _ATTRIBUTE.match(line):
            names.append(_unquote(match[1]))
            check_limit(len(names), _errors.MAX_COLUMNS, "columns")
            # Two codes, such as a target's {0,1}, say the same as numbers.
            if match[2].count(",") > 1 or match[2].lower() == "string":
                nominal.append(names[-1])
    raise FileError("The ARFF file has no @attribute lines followed by @data.")


def _data_row(number: int, line: str) -> Row:
    if line.startswith("{"):
        raise FileError(f"Row {number} is sparse ARFF, which is not read: save the file as dense.")
    if "'" in line or '"' in line:
        return number, [_unquote(value.strip()) for value in _VALUE.findall(f",{line}")]
    return number, line.split(",")


def _unquote(value: str) -> str:
    return re.sub(r"\\(.)", r"\1", value[1:-1]) if re.fullmatch(_QUOTED, value) else value
