"""A table of borrowers as factors and outcomes, without what merely identifies a row."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from skcopula._inputs import name_key, names_an_identifier
from skcopula._spelling import listing, quote
from skcopula.io._cells import as_list, match_names
from skcopula.io._columns import Column, settle
from skcopula.io._errors import FileError, warn
from skcopula.io._table import read_table

_FEW = 20  # rows that prove nothing, or distinct values that make a category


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
    if name_key(target) in map(name_key, as_list(identifiers)):
        raise ValueError(f"{quote(target)} is the target, so it cannot be left out.")
    table = read_table(path, target=target, identifiers=identifiers, **options)
    y = table.pop(target)
    names = list(table.columns)
    given, kept = match_names(as_list(identifiers), names), match_names(as_list(keep), names)
    found = [n for n in names if n not in given + kept and _identifies(table[n])]
    if found:
        warn(
            f"Left out as identifiers or dates, not factors: {listing(found)}. "
            f"To use one, pass keep=[{quote(found[0])}]."
        )
    left_out = [name for name in names if name in given + found]
    if len(left_out) == len(names):
        raise FileError(f"The file has no factors beside the target, {quote(target)}.")
    settled = [*left_out, *match_names(as_list(options.get("text", ())), [*names, target])]
    for name in filter(names_an_identifier, set(names) - set(settled)):
        table[name] = _as_factor(table[name], options.get("decimal"), options.get("missing", ()))
    X = table.set_index(left_out) if left_out else table
    for name in kept:
        if name in X and X[name].dtype.kind == "M":
            raise FileError(f"{quote(name)} holds dates: turn it into a number, such as an age.")
    return X, y.set_axis(X.index)


def _as_factor(values: pd.Series, decimal: str | None, missing: Sequence[str]) -> np.ndarray:
    """Read a column that was kept as written, for its name, as numbers or else as categories."""
    cells, rows = values.fillna("").astype(str).to_numpy(dtype=object), np.arange(len(values))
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
    if n_rows < _FEW or values.dtype.kind == "f":
        return False
    if values.dtype.kind in "iu":
        return n_distinct == n_rows == int(values.max()) - int(values.min()) + 1
    return n_distinct > n_rows / 2
