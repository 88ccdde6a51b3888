"""The other spellings of categories that an export must know, since it can only compare text."""

from collections.abc import Iterator

import numpy as np

from skcopula._inputs import category_key, place_categories
from skcopula._spelling import tidy

GAP_MARKS = ("", "NA", "N/A", "NaN", "nan", "NULL", "?")
_TRUTH_WORDS = {1.0: "true", 0.0: "false"}


def spell_out(categories: list[str]) -> tuple[dict[str, list[str]], list[str]]:
    """Return the texts that mean each category, and those that mean a gap, to `predict` as well."""
    texts = list(
        dict.fromkeys([*categories, *GAP_MARKS, *(t for c in categories for t in _retyped(c))])
    )
    places = place_categories(np.array(texts, dtype=object), categories)
    spellings: dict[str, list[str]] = {category: [] for category in categories}
    for text, place in zip(texts, places.tolist(), strict=True):
        if place >= 0:
            spellings[categories[int(place)]].append(text)
    return spellings, [text for text, place in zip(texts, places, strict=True) if np.isnan(place)]


def _retyped(category: str) -> Iterator[str]:
    """Yield how a code or a flag is written once it is stored as a number or a boolean."""
    yield tidy(category)
    if isinstance(value := category_key(category), float):
        yield from (f"{value:.15g}", repr(value), f"{value:.2f}")
        if word := _TRUTH_WORDS.get(value):
            yield from (word, word.title(), word.upper())
