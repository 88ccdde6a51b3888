"""A file's categories, spelled as a model knows them."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from skcopula._inputs import UNSEEN, place_categories
from skcopula._messages import warn
from skcopula._spelling import quote


class Categories:
    """Blanks the user's marks of a gap, and counts the categories that the model has not seen."""

    def __init__(self, known: Mapping[int, Sequence[str]], missing: Sequence[str]) -> None:
        """`known` gives the categories of each categorical factor, by its position."""
        self.positions = list(known)
        self._known, self._missing = known, missing
        self._n_unseen: Counter[str] = Counter()
        self._an_unseen: dict[str, str] = {}

    def respell(self, X: pd.DataFrame) -> pd.DataFrame:
        """Return a block whose cells as written have become the model's categories, or missing."""
        X = X.copy(deep=False)
        for j, known in self._known.items():
            name, cells = X.columns[j], X.iloc[:, j].to_numpy(dtype=object)
            places = place_categories(cells, known)
            if self._missing:
                places[place_categories(cells, self._missing) >= 0] = np.nan
            if (is_unseen := places == UNSEEN).any():
                self._n_unseen[name] += int(is_unseen.sum())
                self._an_unseen.setdefault(name, cells[is_unseen][0])
            spelled = np.array([*known, np.nan], dtype=object)[
                np.nan_to_num(places, nan=-1).astype(int)
            ]
            X[name] = np.where(is_unseen, cells, spelled)
        return X

    def warn_of_unseen(self) -> None:
        """Name each column that held a category that the model has not seen."""
        for name, count in self._n_unseen.items():
            warn(
                f"Column {quote(name)} has categories that the model has not seen, such as "
                f"{quote(self._an_unseen[name])}, in {count:,} rows."
            )
