"""How a file is refused, and the limits past which it is."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType

import pandas as pd

from skcopula import _messages
from skcopula._spelling import quote, tidy

MAX_BYTES = 4 * 2**30  # after decompression, of a file that is read whole
MAX_WORKBOOK_BYTES = 2**30
MAX_LINE_BYTES = 2**22
MAX_COLUMNS = 20_000
MAX_CELLS = 500_000_000
MAX_SHEET_CELLS = 50_000_000
MAX_MODEL_BYTES = 2**29
MAX_NESTING = 100


class FileError(ValueError):
    """A file cannot be read as it is. The message names the place, the cause and the fix."""


class FileWarning(UserWarning):
    """A file was read, but something in it was guessed or left out."""


def warn(message: str) -> None:
    _messages.warn(message, FileWarning)


def check_limit(count: int, limit: int, what: str) -> None:
    """Refuse a file that holds more than `limit` of something."""
    if count > limit:
        raise FileError(f"The file passes the limit of {limit:,} {what}.")


def without_gaps(keys: pd.Series, what: str) -> pd.Series:
    """Return a column that tells the rows apart, and refuse it if a cell is empty."""
    if (gaps := keys.index[keys.isna()]).size:
        raise FileError(
            f"Row {gaps[0]}, column {quote(keys.name)}: the {what} is missing. Fill it in, or "
            "drop the row."
        )
    return keys


def require(module: str, purpose: str) -> ModuleType:
    """Import a package of the `cli` extra."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}: pip install 'skcopula[cli]'."
        ) from error


@contextmanager
def refusing_damage(what: str) -> Iterator[None]:
    """Turn whatever another library's reader raises into our own error."""
    try:
        yield
    except (FileError, FileWarning, ImportError):
        raise
    except Exception as error:
        cause = tidy(str(error))[:200] or type(error).__name__
        raise FileError(f"The {what} is damaged or cut short ({cause}).") from None


@contextmanager
def as_file_errors() -> Iterator[None]:
    """Let a rule that frames and files share refuse a file."""
    try:
        yield
    except ValueError as error:
        raise FileError(str(error)) from None
