"""A file's categories, spelled as a model knows them."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from skcopula._inputs import MISSING, parse_number
from skcopula._spelling import fold, quote, tidy


class Categories:
    """Respells a block at a time, and counts the categories that the model has not seen."""

    def __init__(self, known: Mapping[int, Sequence[str]], missing: Sequence[str]) -> None:
        """`known` gives the categories of each categorical factor, by its position."""
        self.positions = list(known)
        self._known = {j: set(words) for j, words in known.items()}
        self._alike = {j: {_key(w): w for w in reversed(words)} for j, words in known.items()}
        self._missing = {_key(cell) for cell in missing}
        self._n_unseen: Counter[str] = Counter()
        self._an_unseen: dict[str, str] = {}

    def respell(self, X: pd.DataFrame) -> pd.DataFrame:
        """Return a block whose cells as written have become the model's categories, or missing."""
        X = X.copy(deep=False)
        for j, name in zip(self.positions, X.columns[self.positions], strict=True):
            counts = X[name].value_counts(sort=False).items()
            X[name] = X[name].map({cell: self._spell(j, name, cell, n) for cell, n in counts})
        return X

    def _spell(self, j: int, name: str, cell: str, count: int) -> str | float:
        if (key := _key(cell)) in self._missing:
            return np.nan
        if cell in self._known[j]:  # even "NA", which may be North America
            return cell
        if fold(cell) in MISSING:
            return np.nan
        if key not in self._alike[j]:
            self._n_unseen[name] += count
            self._an_unseen.setdefault(name, cell)
        return self._alike[j].get(key, tidy(cell))

    def warn_of_unseen(self) -> None:
        """Name each column that held a category that the model has not seen."""
        for name, count in self._n_unseen.items():
            warnings.warn(
                f"Column {quote(name)} has categories that the model has not seen, such as "
                f"{quote(self._an_unseen[name])}, in {count:,} rows.",
                stacklevel=1,
            )


def _key(word: str) -> object:
    """A code is its value, since a spreadsheet saves 01 as 1, and pandas 1 as 1.0."""
    number = parse_number(word, ".") or parse_number(word, ",")
    return number if number and abs(number.value) < 2**53 else fold(word)
