"""Numbers and gaps as people write them."""

import re
from typing import NamedTuple

import numpy as np

from skcopula._spelling import fold

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "nat", "<na>", "null", "?", "-", "--", "–", "—", "−", "\\n"}
    | {"#div/0!", "#n/a", "#value!", "#ref!", "#num!", "#name?", "#null!", "#n/a n/a"}
    | {"#spill!", "#calc!", "#nv", "#wert!", "#n/d", "#¡div/0!", "#valeur!"}
)
# Among words these can be categories; among numbers they cannot.
MISSING_NUMBER = MISSING | {"none", "nil", "nm", "n/m", "n.m.", ".", ".."}
TRUTH_VALUES = {"true": 1.0, "false": 0.0}
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
CURRENCY_CODES = "usd|eur|gbp|chf|jpy|cny|cad|aud|pln|czk|sek|nok|dkk|rub|inr|brl|kr"
CURRENCY_SIGNS = r"(?:us|[acr]|hk|nz)?\$|[€£¥₹₽₩₺₴₪]|zł|kč|руб\.?"
_CURRENCY = re.compile(rf"{CURRENCY_SIGNS}|(?<![a-z])(?:{CURRENCY_CODES})(?![a-z])")


class Stored(str):
    """A number that a file stores as one, so that its point is surely a decimal point."""


def _digits(decimal: str, thousands: str) -> re.Pattern[str]:
    mark = rf"[{thousands} '’]"
    grouped = rf"[1-9]\d{{0,2}}(?:{mark}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}(?![\d,])"
    if decimal == ",":
        grouped = grouped.partition("|")[0]  # lakhs and crores come with a decimal point only
    return re.compile(
        rf"(?=[{decimal}]?\d)({grouped}|\d*)(?:[{decimal}](\d*))?(?:e([+-]?\d{{1,4}}))?", re.ASCII
    )


_DIGITS = {".": _digits(".", ","), ",": _digits(",", ".")}


class Number(NamedTuple):
    """A value, and the per cent or currency sign that it was written with."""

    value: float
    unit: str = ""


def parse_number(cell: str, decimal: str) -> Number | None:
    """Return the number in a cell, NaN for a missing one, and None for anything else."""
    if isinstance(cell, Stored):
        return Number(float(cell))
    if _PLAIN.fullmatch(cell):  # the usual case, told quickly
        if decimal == "." or "." not in cell:
            return Number(float(cell))
        if len(cell.partition(".")[2]) != len("000"):
            return None
    text = fold(cell).replace("−", "-").replace("–", "-")
    unit = ""
    if currency := _CURRENCY.search(text):
        unit, text = currency[0], text.replace(currency[0], "", 1).strip()
    elif "%" in text:
        unit, text = "%", text.replace("%", "", 1).strip()
    if currency and text == "-":
        return Number(0.0, unit)  # as Excel's accounting format writes zero
    if text in MISSING_NUMBER:
        return Number(np.nan)
    sign, text = _split_sign(text)
    if text in ("inf", "infinity", "∞"):
        return Number(sign * np.inf)
    if not (match := _DIGITS[decimal].fullmatch(text)):
        return None
    whole = re.sub(r"\D", "", match[1])
    # Moving the exponent makes 7.1% the very float 0.071, which dividing by 100 would miss.
    exponent = int(match[3] or 0) - 2 * (unit == "%")
    return Number(sign * float(f"{whole or 0}.{match[2] or 0}e{exponent}"), unit)


def _split_sign(text: str) -> tuple[int, str]:
    if text.startswith("(") and text.endswith(")"):
        return -1, text[1:-1].strip()
    if text.startswith(("-", "+")):
        return (-1 if text[0] == "-" else 1), text[1:].strip()
    return (-1, text[:-1].strip()) if text.endswith("-") else (1, text)


def parse_any_number(cell: str) -> Number | None:
    """Return the number in a cell with a decimal point or, failing that, a decimal comma."""
    return parse_number(cell, ".") or parse_number(cell, ",")


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    number = parse_any_number(cell)
    return number is not None and not np.isnan(number.value)
