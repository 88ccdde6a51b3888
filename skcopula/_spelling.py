"""One spelling for text that people type in many ways."""

import re
import unicodedata
from collections.abc import Iterable

_INVISIBLE = re.compile("[\0\u200b\ufeff]")


def tidy(text: str) -> str:
    """Drop stray spaces and invisible marks, and give each accented letter one spelling."""
    return " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", text)).split())


def fold(text: str) -> str:
    """Return the form in which text is compared with words that we know."""
    return tidy(unicodedata.normalize("NFKC", text)).casefold()


def short_number(value: float, n_digits: int = 4) -> str:
    """Write a few significant digits, but all of an amount's whole part."""
    is_amount = 10 ** (n_digits - 1) <= abs(value) < 1e15
    return f"{value:.0f}" if is_amount else f"{value:.{n_digits}g}"


def quote(value: object) -> str:
    """Show a cell or a name in a one-line message."""
    text = str(value)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def listing(values: Iterable[object], most: int = 8) -> str:
    """Show the first few of many cells or names."""
    shown = [quote(value) for value in values]
    more = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more
