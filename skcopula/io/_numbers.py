"""Whole columns of numbers in a file: their decimal mark, and a fast way to read them."""

from collections import Counter
from collections.abc import Iterable
from itertools import islice

import numpy as np
import pandas as pd

from skcopula._inputs import MISSING_NUMBER, Stored, parse_number
from skcopula._typing import Floats
from skcopula.io._cells import Cells

MISSING_SPELLINGS = sorted(
    {f(word) for word in MISSING_NUMBER for f in (str, str.upper, str.title)}
)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the mark that most cells prove to be decimal, as `1,5` does and `1,234` does not."""
    marked = (c for c in cells if ("," in c or "." in c) and not isinstance(c, Stored))
    readings = ([mark for mark in ".," if parse_number(cell, mark)] for cell in marked)
    votes = Counter(islice((marks[0] for marks in readings if len(marks) == 1), 25))
    return votes.most_common(1)[0][0] if votes else None


def parse_plain(cells: Cells, decimal: str | None) -> Floats | None:
    """Convert a column of bare numbers at C speed; return None if it needs `parse_number`."""
    joined = "\n".join(cells.tolist())
    if "_" in joined or (decimal != "." and "." in joined):
        return None
    if decimal == ",":
        if joined.count("\n") >= len(cells):
            return None
        cells = np.array(joined.replace(",", ".").split("\n"), dtype=object)
    try:
        return cells.astype(np.float64)
    except ValueError:
        missing = pd.Series(cells, dtype=object).isin(MISSING_SPELLINGS).to_numpy()
    try:
        return np.where(missing, np.nan, cells).astype(np.float64)
    except ValueError:
        return None
