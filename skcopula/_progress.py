"""Counts of progress on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic

from skcopula._messages import setting

_QUIET_SECONDS = 10.0
_quiet_until: ContextVar[float | None] = ContextVar("quiet_until", default=None)


def show_progress(text: str, is_last: bool = False) -> None:
    """Write a count over the one before it or, inside `as_a_log`, now and then as a line."""
    if (quiet_until := _quiet_until.get()) is None:
        print(f"\r{text}", end="\n" if is_last else "", file=sys.stderr, flush=True)
    elif monotonic() >= quiet_until:
        print(text, file=sys.stderr, flush=True)
        _quiet_until.set(monotonic() + _QUIET_SECONDS)


@contextmanager
def as_a_log() -> Iterator[None]:
    """Suit the counts to a file: a short run writes none, and a long one a line every so often."""
    with setting(_quiet_until, monotonic() + _QUIET_SECONDS):
        yield
