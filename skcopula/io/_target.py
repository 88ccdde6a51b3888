"""Outcomes as 1 for a default and 0 otherwise."""

import numpy as np
import pandas as pd

from skcopula._inputs import MISSING, name_key, parse_number
from skcopula._spelling import fold, listing, quote, tidy
from skcopula._typing import Bools
from skcopula.io._errors import FileError

_DEFAULT = {"1", "yes", "y", "true", "t", "bad", "default", "defaulted", "bankrupt", "failed"}
_SOUND = {"0", "no", "n", "false", "f", "good", "ok", "alive", "performing", "solvent", "paid"}
_SOUND |= {f"{no}{word}" for no in ("no", "non", "not") for word in _DEFAULT if len(word) > 5}
_MOST_CLASSES = 50


def encode_target(labels: pd.Series, positive: str | None = None) -> pd.Series:
    """Return 1 and 0 for labels that we know, and other labels unchanged.

    `labels` holds the cells of a column and is indexed by row number.
    """
    cells = labels.fillna("").astype(str)
    keys = cells.map({cell: _key(cell) for cell in cells.unique()})
    place = f"column {quote(labels.name)}"
    if (gaps := keys.index[keys == ""]).size:
        raise FileError(
            f"Row {gaps[0]}, {place}: the outcome is missing, in {gaps.size:,} of {len(keys):,} "
            "rows. Fill them in or remove them."
        )
    if positive is not None:
        if not (is_default := keys == _key(str(positive))).any():
            raise FileError(f"No {quote(positive)} in {place}: it has {listing(cells.unique())}.")
        return is_default.astype(np.int64)
    known = keys.isin(_DEFAULT | _SOUND)
    if known.all():
        return keys.isin(_DEFAULT).astype(np.int64)
    if keys.nunique() > _MOST_CLASSES:
        raise FileError(
            f"The target, {place}, has {keys.nunique():,} distinct values, past the limit of "
            f"{_MOST_CLASSES} classes. It should say who defaulted."
        )
    counts = keys.map(keys.value_counts())
    if keys.nunique() > 2 and (stray := keys.index[~known & (counts == 1)]).size:
        raise FileError(
            f"Row {stray[0]}, {place}: {quote(cells[stray[0]])} is unlike the other outcomes. "
            'Correct it, or pass positive="LABEL" to set one label against the rest.'
        )
    if keys.str.fullmatch(r"-?[0-9]{1,9}").all():
        return keys.astype(np.int64)
    return cells.groupby(keys).transform("first").map(tidy)


def known_outcomes(cells: pd.Series, positive: list[str]) -> tuple[Bools, Bools]:
    """Return which rows have an outcome yet, and which of those are defaults; perhaps none."""
    keys = cells.map({cell: _key(cell) for cell in cells.unique()}).astype(object)
    is_known = (keys != "").to_numpy()
    if positive:
        return is_known, keys[is_known].isin(map(_key, positive)).to_numpy()
    if (unknown := cells[is_known & ~keys.isin(_DEFAULT | _SOUND)]).size:
        raise FileError(
            f"Row {unknown.index[0]}, column {quote(cells.name)}: it is not known whether "
            f'{quote(unknown.iloc[0])} is a default. Correct it, or pass positive="LABEL".'
        )
    return is_known, keys[is_known].isin(_DEFAULT).to_numpy()


def _key(cell: str) -> str:
    if fold(cell) in MISSING:
        return ""
    number = parse_number(cell, ".") or parse_number(cell, ",")
    if number and not np.isnan(number.value):
        return f"{number.value:.15g}"
    return fold(cell) if fold(cell).endswith("-") else name_key(cell)
