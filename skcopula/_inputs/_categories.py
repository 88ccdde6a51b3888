"""How a category is spelled, and when two spellings are one category."""

import re
from collections.abc import Sequence
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from skcopula._inputs._frames import plain_column
from skcopula._inputs._numbers import MISSING, TRUTH_VALUES, parse_any_number
from skcopula._spelling import fold, tidy
from skcopula._typing import Floats, Ints

UNSEEN = -1.0
_INTERVAL = re.compile(r"([(\[])([^,]+), ([^,]+)([)\]])")


def spell_category(value: Any) -> str:
    """Return a value as text, under which 1, 1.0 and "1" are alike, as are bytes and their text."""
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return str(value).removesuffix(".0") if isinstance(value, Real) else str(value)


@lru_cache(maxsize=2**14)
def category_key(word: str) -> object:
    """Return a category's value, which survives retyping: a spreadsheet saves 01 as 1."""
    text = fold(re.sub(r"^b'(.*)'$", r"\1", word))  # format 1 kept bytes as Python prints them
    if interval := _INTERVAL.fullmatch(text):
        return interval[1], category_key(interval[2]), category_key(interval[3]), interval[4]
    number = parse_any_number(text)
    if number and abs(number.value) < 2**53:
        return number if number.unit else number.value
    return TRUTH_VALUES.get(text, text)


def _factorize(column: Any) -> tuple[Ints, list[str]]:
    codes, distinct = pd.factorize(plain_column(column))
    return codes, list(map(spell_category, distinct))


def count_categories(column: Any, weights: Floats | None = None) -> list[str]:
    """Return the categories, the commonest first. Stray spaces make no new one."""
    codes, labels = _factorize(column)
    counts = np.bincount(codes + 1, weights, len(labels) + 1)[1:].tolist()
    totals: dict[str, float] = {}
    spellings: dict[str, str] = {}
    for count, label in sorted(zip(counts, labels, strict=True), reverse=True):
        if count and (word := tidy(label)):
            usual = spellings.setdefault(word, label)
            totals[usual] = totals.get(usual, 0) + count
    return sorted(totals, key=lambda label: (-totals[label], label))


def place_categories(column: Any, known: Sequence[str]) -> Floats:
    """Return each value's place among the known categories, or UNSEEN, or NaN for a gap."""
    codes, labels = _factorize(column)
    exact = {label: float(place) for place, label in enumerate(known)}
    if others := [label for label in labels if label not in exact]:
        exact |= _place_alike(others, known)
    return np.array([*(exact[label] for label in labels), np.nan])[codes]


def _place_alike(labels: list[str], known: Sequence[str]) -> dict[str, float]:
    """Match without stray spaces, and then by value. "NA" is a gap unless it is a category."""
    places = list(enumerate(known))[::-1]  # so that the commonest of several matches wins
    by_word = {tidy(label): place for place, label in places}
    by_key = {category_key(label): place for place, label in places}

    def place(label: str) -> float:
        if tidy(label) in by_word:
            return by_word[tidy(label)]
        return np.nan if fold(label) in MISSING else by_key.get(category_key(label), UNSEEN)

    return {label: place(label) for label in labels}


def category_places(values: list[Any], known: list[str]) -> Ints:
    """Return the place among the known categories of each that a parameter names, or UNSEEN."""
    places = place_categories(np.fromiter(values, object, len(values)), known)
    return np.where(np.isnan(places), UNSEEN, places).astype(np.intp)
