"""A file's cells, and finding its columns by name."""

import difflib
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from skcopula._inputs import name_key
from skcopula._spelling import listing, quote
from skcopula._typing import Ints
from skcopula.io._errors import FileError

Row: TypeAlias = tuple[int, list[str]]  # the number that a spreadsheet shows, and the cells
Cells: TypeAlias = NDArray[np.object_]
# The row numbers, and each column: an array of strings or of numbers, or a Series if the file
# declares its type.
Block: TypeAlias = tuple[Ints, list[Any]]


def match_names(wanted: Iterable[str], names: Sequence[str]) -> list[str]:
    """Return the one of `names` that each wanted name means, whatever its case and spacing."""
    by_key: dict[str, list[str]] = {}
    for name in names:
        by_key.setdefault(name_key(name), []).append(name)
    found, absent = [], []
    for name in wanted:
        alike = by_key.get(name_key(name), [])
        if len(alike) > 1 and name not in alike:
            raise FileError(f"{quote(name)} could be any of the columns {listing(alike)}.")
        if alike:
            found.append(name if name in alike else alike[0])
        else:
            absent.append(name)
    if absent:
        close = difflib.get_close_matches(name_key(absent[0]), list(by_key), n=1, cutoff=0.75)
        hint = f"Its columns are {listing(names)}."
        if close and len(absent) == 1 and by_key[close[0]][0] not in found:
            hint = f"Did you mean {quote(by_key[close[0]][0])}?"
        raise FileError(f"The file has no column {listing(absent)}. {hint}")
    return found


def as_list(names: Any) -> list[str]:
    """Take one name or number as a list of one, not as its letters."""
    return [str(name) for name in ([names] if np.isscalar(names) else names)]
