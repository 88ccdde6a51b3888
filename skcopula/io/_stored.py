"""Columns whose type a file declares, and the files of Stata, SAS and SPSS."""

import pickle
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from skcopula._inputs import Stored, spell_category
from skcopula.io import _errors
from skcopula.io._cells import Cells
from skcopula.io._errors import check_limit, refusing_damage, require


def as_block_column(column: pd.Series) -> Any:
    """Return numbers as an array, dates and decimals as cells, and what is to be kept as it is."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        return column.to_numpy()
    is_text = types.infer_dtype(column, skipna=True) in ("string", "categorical")
    return column if is_text or column.dtype.kind in "biu" else as_cells(column)


def as_cells(column: Any) -> Cells:
    """Spell a stored column. As text, a decimal is rounded as in a CSV file."""
    values = pd.Series(column).astype(object)
    cells = (
        "" if is_gap else _spell(value) for value, is_gap in zip(values, values.isna(), strict=True)
    )
    return np.fromiter(cells, dtype=object, count=len(values))


def _spell(value: Any) -> str:
    is_number = types.is_number(value) and not types.is_bool(value)
    return Stored(spell_category(value)) if is_number else spell_category(value)


def _read_stata(path: Path, encoding: str | None) -> pd.DataFrame:
    with pd.read_stata(path, convert_categoricals=False, iterator=True) as reader:
        coded = reader.read()
        if not reader.value_labels():
            return coded
    try:
        labelled = pd.read_stata(path, order_categoricals=False)
    except ValueError:  # two codes share a label
        return coded
    return _with_labels(coded, labelled)


def _read_apart(function: str, path: Path, encoding: str | None) -> pd.DataFrame:
    require("pyreadstat", "Reading SAS and SPSS files")
    script = Path(__file__).with_name("_readstat.py")
    arguments = [function, str(path), encoding or "", str(_errors.MAX_CELLS)]
    done = subprocess.run([sys.executable, "-P", script, *arguments], capture_output=True)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise ValueError(cause or "its reader crashed")
    return _with_labels(*pickle.loads(done.stdout))


def _with_labels(coded: pd.DataFrame, labelled: pd.DataFrame) -> pd.DataFrame:
    """Use value labels that cover a column. Those of a few codes leave it a column of numbers."""
    are_whole = [
        name
        for name, column in labelled.items()
        if column.dtype == "category" and column.cat.categories.inferred_type == "string"
    ]
    return coded.assign(**{name: labelled[name] for name in are_whole})


READERS: dict[str, Callable[[Path, str | None], pd.DataFrame]] = {
    "Stata": _read_stata,
    "SPSS": partial(_read_apart, "read_sav"),
    "SAS": partial(_read_apart, "read_sas7bdat"),
    "SAS transport": partial(_read_apart, "read_xport"),
}


def read_package_file(kind: str, path: Path, encoding: str | None) -> pd.DataFrame:
    """Read a statistical package's file, in which empty text is a gap."""
    check_limit(path.stat().st_size, _errors.MAX_BYTES, "bytes")
    with refusing_damage(f"{kind} file"):
        frame = READERS[kind](path, encoding)
        check_limit(frame.shape[1], _errors.MAX_COLUMNS, "columns")
        for name, column in frame.items():
            if column.dtype.kind == "O" and column.dtype != "category":
                frame[name] = column.mask(column == "")
            elif column.dtype.kind == "i":
                frame[name] = column.astype(np.int64)
    return frame
