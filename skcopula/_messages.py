"""Warnings, and advice that is worded for Python or for the command line.

Both depend on context variables, which belong to one thread. The `warnings` module's filters
belong to the whole process, so the library never changes them.
"""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

in_command: ContextVar[bool] = ContextVar("in_command", default=False)
_muted: ContextVar[tuple[type[Warning], ...]] = ContextVar("muted", default=())
_WRAPPERS = ("skcopula.", "contextlib", "sklearn.utils._set_output")


@contextmanager
def setting(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def muted(category: type[Warning]) -> Any:
    """Return a context in which this thread's own warnings of a category are not issued."""
    return setting(_muted, (*_muted.get(), category))


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that points at the user's call."""
    if issubclass(category, _muted.get()):
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(_WRAPPERS):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def advice(python: str, command: str) -> str:
    """Return whichever wording the reader can follow."""
    return command if in_command.get() else python


def argument(name: str, value: str | int | list[str]) -> str:
    """Write an argument that the command has as a flag of the same name."""
    if isinstance(value, list):
        quoted = (word.replace("'", "'\\''") for word in value)
        return advice(f"{name}={value!r}", " ".join(f"--{name} '{word}'" for word in quoted))
    written = f'"{value}"' if isinstance(value, str) else value
    return advice(f"{name}={written}", f"--{name} {written}")
