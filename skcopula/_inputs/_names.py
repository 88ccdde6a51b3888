"""What a column's name says, and which column a parameter means."""

import re
import unicodedata
from collections.abc import Iterable
from numbers import Integral
from typing import Any

from skcopula._inputs._numbers import CURRENCY_CODES, CURRENCY_SIGNS
from skcopula._messages import warn
from skcopula._spelling import fold

_CURRENCIES = f"{CURRENCY_CODES}|{CURRENCY_SIGNS}"
_SIZES = {
    10**3: "thousands?|'?000s?|k(?![rč])|t(?=eur|kr)",
    10**6: "millions?|mm|mn|mio|m",
    10**9: "billions?|bn",
}
_MULTIPLES = "|".join(_SIZES.values())
_PER_CENT, _BASIS_POINTS = "%|pct|per ?cent(?:age)?", "bps?|basis points"
_UNIT = rf"(?:in[ _])?(?:[kmt]?(?:{_CURRENCIES})|{_MULTIPLES}|{_PER_CENT}|{_BASIS_POINTS})"
_UNITS = re.compile(
    rf"[(\[](?:(?:{_UNIT}|note \d+)[ ,]*){{1,4}}[)\]]|(?:[ _,]+{_UNIT}){{1,3}}$|[%$€£]$"
)
_LONGEST_NAME = 200

_PARTY = "firm|company|borrower|obligor|customer|client|issuer|counterparty|entity"
_RECORD = f"{_PARTY}|account|loan|contract|application|case|row|tax|registration"
_IDENTIFIER = re.compile(
    r"(.* )?(id|identifier|uuid|key|iban|isin|cusip|lei|cik|gvkey|permno|ticker|symbol|name)|id .*"
    rf"|({_PARTY})|({_RECORD}) ?(id|no|nr|num|number|code|ref|name)|.*({_RECORD}|member|user)id"
)
_DATE = re.compile(r"(.* )?(dates?|datum)|date( of .*)?|as ?of|period( end(ing|ed)?)?")


def name_key(name: object) -> str:
    """Return what is left of a name without its case and the marks between its words."""
    return re.sub(r"[\s_.-]+", "", fold(str(name)))


def name_words(name: str) -> list[str]:
    """Split `firm_id`, `Firm ID` and `firmId` alike."""
    return re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def bare_name(name: object) -> str:
    """Return a name as it is compared with those we know: without unit, accents or punctuation."""
    text = _UNITS.sub("", fold(str(name)[:_LONGEST_NAME]))
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text))


def unit_in_name(name: object) -> str | None:
    """Return "%" or "bp" if a name states that unit, as `LGD (%)` and `spread_bp` do."""
    units = "".join(_UNITS.findall(fold(str(name)[:_LONGEST_NAME])))
    if re.search(_PER_CENT, units):
        return "%"
    return "bp" if re.search(rf"(?<![a-z])({_BASIS_POINTS})", units) else None


def multiple_in_name(name: object) -> int | None:
    """Return 1,000 for `Assets (USD k)` or `Assets (TEUR)`, and so on, if a name states one."""
    units = " ".join(_UNITS.findall(fold(str(name)[:_LONGEST_NAME])))
    stated = (size for size, words in _SIZES.items() if re.search(rf"(?<![a-z])({words})", units))
    return next(stated, None)


def find_name(usual: str, names: Iterable[Any]) -> Any:
    """Return the name that is the first of some usual ones, given bare and between spaces."""
    by_key: dict[str, Any] = {}
    for name in names:
        by_key.setdefault(bare_name(name), name)
    return next((by_key[key] for key in usual.split() if key in by_key), None)


def names_an_identifier(name: str) -> bool:
    """Tell whether a name, such as `firm_id` or `Account No`, is an identifier's."""
    return bool(_IDENTIFIER.fullmatch(" ".join(name_words(name))))


def names_a_date(name: str) -> bool:
    """Tell whether a name, such as `report_date` or `As of`, is a date's."""
    words = " ".join(name_words(name))
    return bool(_DATE.fullmatch(words)) and not words.endswith("to date")


def default_names(n_columns: int) -> list[str]:
    return [f"x{j}" for j in range(n_columns)]


def names_of(table: Any) -> list[str]:
    """Return the names of the columns; as in scikit-learn, x0, x1, ... unless all are text."""
    names = list(getattr(table, "columns", [None]))
    return names if all(isinstance(name, str) for name in names) else default_names(table.shape[1])


def keys_of(table: Any) -> list[str]:
    """Return the columns' labels as text, also where they are numbers or tuples."""
    if hasattr(table, "columns"):
        return list(map(str, table.columns.tolist()))
    return default_names(table.shape[1])


def position_of(column: Any, keys: list[str], parameter: str) -> int:
    """Find a column that a parameter gives by name or position."""
    named = keys.index(str(column)) if str(column) in keys else None
    if isinstance(column, Integral) and 0 <= int(column) < len(keys):
        if named not in (None, column):
            warn(
                f"{parameter} takes {column} as a position, so as the column named "
                f"{keys[int(column)]}. For the column named {column}, write it as text: '{column}'."
            )
        return int(column)
    if named is not None:
        return named
    if not any(map(str.isidentifier, keys)) and column in default_names(len(keys)):
        return int(column[1:])
    raise ValueError(f"{parameter} names the column {column!r}, which X does not have.")
