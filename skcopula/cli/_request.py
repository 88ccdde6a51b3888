"""What a verb was asked to do, and how it tells the user of a step or a fault."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any

_READING = ("missing", "text", "decimal", "dayfirst", "sheet", "header", "encoding", "separator")


class UsageError(ValueError):
    """An argument is wrong, as against the content of a file."""

    exit_code = 2


class Options(SimpleNamespace):
    """A verb's arguments, as attributes."""

    @property
    def reading(self) -> dict[str, Any]:
        """Those of the file readers' options that were given."""
        given = {name: getattr(self, name, None) for name in _READING}
        if given["separator"] in ("tab", r"\t"):
            given["separator"] = "\t"
        return {name: value for name, value in given.items() if value is not None}

    def chosen(self, names: str) -> dict[str, Any]:
        """Return the options named between spaces and those of reading, for a report."""
        return {name: getattr(self, name) for name in names.split()} | self.reading


def printable(text: object) -> str:
    """Put text on one line, without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", "\ufffd", " ".join(str(text).split()))


def tell(kind: str, message: str) -> None:
    """Write one line on standard error, over any count of progress."""
    start = "\r\x1b[K" if sys.stderr.isatty() else ""
    print(f"{start}{kind}: {printable(message)}", file=sys.stderr)


@contextmanager
def about(path: Path) -> Iterator[None]:
    """Name the file in an error that arises while reading it."""
    from skcopula.io import FileError

    try:
        yield
    except FileError as error:
        raise FileError(f"{path}: {error}") from None
