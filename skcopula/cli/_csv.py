"""Frames as CSV in which text stays text, even in a spreadsheet."""

from collections.abc import Iterable
from typing import IO, Any

import numpy as np
import pandas as pd

from skcopula._inputs import is_number

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(blocks: Iterable[pd.DataFrame], file: IO[bytes]) -> None:
    """Write the blocks under one header, as UTF-8, with floats at full precision."""
    for i, block in enumerate(blocks):
        header = [] if i else [",".join(map(_as_field, block.columns))]
        rows = zip(*(_as_fields(column) for _, column in block.items()), strict=True)
        file.write("\n".join([*header, *map(",".join, rows), ""]).encode())


def _as_field(value: Any) -> str:
    """Return a CSV field that a spreadsheet will not run as a formula."""
    text = str(value)
    if text.startswith(_FORMULA_STARTS) and text != "-" and not is_number(text):
        text = f"'{text}"
    # Semicolons and tabs too, for a spreadsheet that splits at them.
    return '"{}"'.format(text.replace('"', '""')) if set(text) & set('",;\t\r\n') else text


def _as_fields(column: pd.Series) -> Any:
    if column.dtype.kind in "if" and column.notna().all():
        return map(repr, column.tolist())
    codes, distinct = pd.factorize(column)
    fields = [text if text.isalnum() else _as_field(text) for text in map(str, distinct.tolist())]
    return np.array([*fields, ""], dtype=object)[codes].tolist()
