"""A table of borrowers as factors and outcomes, without what merely identifies a row."""

import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skcopula._inputs import is_date, name_key, name_words, names_an_identifier
from skcopula._messages import argument
from skcopula._spelling import listing, quote
from skcopula.io._cells import as_list, match_names
from skcopula.io._columns import Column, settle
from skcopula.io._errors import FileError, warn
from skcopula.io._stored import as_cells
from skcopula.io._table import read_numbered
from skcopula.io._target import encode_target

_FEW = 20  # rows that prove nothing, or distinct values that make a category
_MOSTLY = 0.9
_IDENTIFYING = re.compile(r"\b(id|nr|idx|serial|acct)\b|nummer$|^(num|no|index|)$")
_NUMBERING = re.compile(r"\b(no|num|number|ref|seq)$")


def read_factors(
    path: str | PathLike[str],
    target: str,
    *,
    identifiers: Sequence[str] = (),
    keep: Sequence[str] = (),
    **options: Any,
) -> tuple[pd.DataFrame, pd.Series]:
    """Read a table of borrowers as `X` and `y`, ready for a classifier.

    Identifiers and dates are not factors. They become the index, and a warning names those
    that were found: columns named like `firm_id` or `name`, row numbers, and text that
    differs in most rows.

    Parameters
    ----------
    path : str or path-like
        A file that `read_table` reads.
    target : str
        The column of outcomes.
    identifiers : list of str, optional
        More columns that are not factors.
    keep : list of str, optional
        Columns that are factors, though they look like identifiers.
    **options
        Those of `read_table`.

    Returns
    -------
    X : DataFrame of shape (n_rows, n_factors)
    y : Series of shape (n_rows,)
        1 for a default and 0 otherwise, where `read_table` knows the labels.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import mkdtemp
    >>> path = Path(mkdtemp(), "loans.csv")
    >>> _ = path.write_text("loan,leverage,status\\n007,0.9,bad\\n008,0.4,good\\n")
    >>> X, y = read_factors(path, "status", identifiers=["loan"])
    >>> list(X.columns), y.to_dict()
    (['leverage'], {'007': 1, '008': 0})
    """
    positive = options.pop("positive", None)
    X, labels = split_factors(Path(path), target, identifiers, keep, **options)
    return X, encode_target(labels, positive).set_axis(X.index)


def split_factors(
    path: Path, target: str, identifiers: Sequence[str], keep: Sequence[str], **options: Any
) -> tuple[pd.DataFrame, pd.Series]:
    """Return the factors, and the outcomes as written, indexed by row number."""
    if name_key(target) in map(name_key, as_list(identifiers)):
        raise ValueError(f"{quote(target)} is the target, so it cannot be left out.")
    table, labels = read_numbered(path, target, identifiers=identifiers, **options)
    assert labels is not None
    table = table.drop(columns=target).reset_index(drop=True)
    names = list(table.columns)
    given, kept = match_names(as_list(identifiers), names), match_names(as_list(keep), names)
    found = [n for n in names if n not in given + kept and _identifies(table[n])]
    if found:
        usable = [name for name in found if table[name].dtype.kind != "M"]
        fix = f" To use one, pass {argument('keep', usable[:1])}." if usable else ""
        warn(f"Left out as identifiers or dates, not factors: {listing(found)}.{fix}")
    left_out = [name for name in names if name in given + found]
    if len(left_out) == len(names):
        raise FileError(f"The file has no factors beside the target, {quote(target)}.")
    settled = [*left_out, *match_names(as_list(options.get("text", ())), [*names, target])]
    for name in filter(names_an_identifier, set(names) - set(settled)):
        if table[name].dtype != "category":
            table[name] = _as_factor(
                table[name], options.get("decimal"), options.get("missing", ())
            )
    X = table.set_index(left_out) if left_out else table
    for name in kept:
        if name in X and X[name].dtype.kind == "M":
            raise FileError(f"{quote(name)} holds dates: turn it into a number, such as an age.")
    return X, labels


def _as_factor(values: pd.Series, decimal: str | None, missing: Sequence[str]) -> np.ndarray:
    """Read a column that was kept as written, for its name, as numbers or else as categories."""
    cells, rows = as_cells(values), np.arange(len(values))
    column = Column(values.name, "number", decimal, missing=missing)
    settle([column], [cells], others=(), separator=",")
    try:
        return column.convert(cells, rows)
    except FileError:
        return Column(values.name, "text", missing=missing).convert(cells, rows)


def _identifies(values: pd.Series) -> bool:
    n_rows, n_distinct = values.count(), values.nunique()
    if values.dtype.kind == "M":
        return True
    if names_an_identifier(values.name) or values.name == "unnamed_1":
        return n_distinct > min(_FEW, n_rows / 2) and values.dtype.kind != "f"
    if n_rows < _FEW or values.dtype.kind in "fb":
        return False
    if values.dtype.kind in "iu":
        return n_distinct > _MOSTLY * n_rows and _are_serial_numbers(values.dropna())
    return n_distinct > n_rows / 2 or all(map(is_date, values.dropna().astype(str).unique()[:_FEW]))


def _are_serial_numbers(values: pd.Series) -> bool:
    """Tell distinct whole numbers that were dealt out in turn from amounts."""
    low, high = int(values.min()), int(values.max())
    is_sorted = values.is_monotonic_increasing or values.is_monotonic_decreasing
    is_dense = values.is_unique and high - low < len(values) * (3 if is_sorted else 1.25)
    shares_a_prefix = low >= 10**6 and high - low < low / 100
    words = " ".join(name_words(values.name))
    # A count, such as `employee_number`, has amounts of many lengths in any order.
    looks_dealt = is_sorted or len(str(low)) == len(str(high))
    is_named = _IDENTIFYING.search(words) or (_NUMBERING.search(words) and looks_dealt)
    return is_dense or shares_a_prefix or bool(is_named)
