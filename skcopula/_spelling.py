"""One spelling for text that people type in many ways."""

import re
import unicodedata


def tidy(text: str) -> str:
    """Drop stray spaces and invisible marks, and give each accented letter one spelling."""
    return " ".join(re.sub("[\0\u200b\ufeff]", "", unicodedata.normalize("NFC", text)).split())


def fold(text: str) -> str:
    """Return the form in which text is compared with words that we know."""
    return tidy(unicodedata.normalize("NFKC", text)).casefold()


def short_number(value: float, n_digits: int = 4) -> str:
    """Write a few significant digits, but all of an amount's whole part."""
    is_amount = 10 ** (n_digits - 1) <= abs(value) < 1e15
    return f"{value:.0f}" if is_amount else f"{value:.{n_digits}g}"
