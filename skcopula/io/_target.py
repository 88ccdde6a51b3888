"""A file's outcomes as 1 for a default and 0 otherwise. Series are indexed by row number."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from skcopula._inputs import MISSING, category_key, name_key, outcome_of, says_default
from skcopula._messages import argument
from skcopula._spelling import fold, listing, quote, tidy
from skcopula._typing import Bools
from skcopula.io._cells import as_list
from skcopula.io._errors import FileError, warn

_MOST_CLASSES = 50


def without_gap_marks(labels: pd.Series) -> pd.Series:
    """Blank the cells such as `NA`. Beside a plus, a minus is a label."""
    distinct = set(labels.dropna().unique())
    marks = [cell for cell in distinct if fold(str(cell)) in MISSING and distinct != {"+", "-"}]
    return labels.mask(labels.isin(marks)) if marks else labels


def encode_target(labels: pd.Series, positive: str | Sequence[str] | None = None) -> pd.Series:
    """Return 1 and 0 for labels that we know, and other labels unchanged."""
    place = f"column {quote(labels.name)}"
    if (gaps := labels.index[labels.isna()]).size:
        raise FileError(
            f"Row {gaps[0]}, {place}: the outcome is missing, in {gaps.size:,} of {len(labels):,} "
            "rows. Fill them in or remove them."
        )
    cells = labels.astype(str)
    keys = _keys(cells)
    if positive is not None:
        for label in as_list(positive):
            if not (keys == _key(label)).any():
                raise FileError(f"No {quote(label)} in {place}: it has {listing(cells.unique())}.")
        return keys.isin([_key(label) for label in as_list(positive)]).astype(np.int64)
    if keys.nunique() > _MOST_CLASSES:
        raise FileError(
            f"The target, {place}, has {keys.nunique():,} distinct values, past the limit of "
            f"{_MOST_CLASSES} classes. It should say who defaulted."
        )
    outcomes = {cell: outcome_of(cell) for cell in cells.unique()}
    if set(outcomes.values()) == {True, False} or (
        keys.nunique() == 1 and None not in outcomes.values()
    ):
        return cells.map(outcomes).astype(np.int64)
    _check_no_stray(cells, keys)
    if keys.str.fullmatch(r"-?[0-9]{1,9}").all():
        return keys.astype(np.int64)
    return cells.groupby(keys).transform("first").map(tidy)


def _check_no_stray(cells: pd.Series, keys: pd.Series) -> None:
    """Refuse a third label that only one row has, unless it is a word that we know."""
    lone = cells[keys.map(keys.value_counts()) == 1]
    strays = [(row, cell) for row, cell in lone.items() if says_default(cell) is None]
    if strays and keys.nunique() > 2:
        row, cell = min(strays, key=lambda stray: outcome_of(stray[1]) is not None)
        raise FileError(
            f"Row {row}, column {quote(cells.name)}: {quote(cell)} is unlike the other outcomes. "
            f"Correct it, or pass {argument('positive', 'LABEL')} to set a label against the rest."
        )


def known_outcomes(
    labels: pd.Series, positive: list[str], negative: list[str] | None
) -> tuple[Bools, Bools]:
    """Return which rows have an outcome yet, and which of those are defaults; perhaps none.

    With `negative` None, every label that is not `positive` is sound.
    """
    cells = without_gap_marks(labels).dropna()
    learnt = dict.fromkeys(map(_key, negative or []), False) | dict.fromkeys(
        map(_key, positive), True
    )
    otherwise = False if negative is None else None
    outcomes = {cell: learnt.get(_key(cell), otherwise) for cell in cells.unique()}
    if set(outcomes.values()) == {None} or (set(learnt) == {"0", "1"} and learnt["1"]):
        outcomes = {cell: outcome_of(cell) for cell in outcomes}  # this file spells them otherwise
    if unknown := [cell for cell, outcome in outcomes.items() if outcome is None]:
        doubt = (
            f"Row {(cells == unknown[0]).idxmax()}, column {quote(cells.name)}: it is not known "
            f"whether {listing(unknown, 3)} is a default"
        )
        fix = f"pass {argument('positive', 'LABEL')} for each label of default"
        if len(unknown) == len(outcomes):
            raise FileError(f"{doubt}. Correct it, or {fix}.")
        warn(f"{doubt}, so {cells.isin(unknown).sum():,} rows are not tested. To test them, {fix}.")
    is_known = labels.isin([cell for cell in outcomes if cell not in unknown]).to_numpy()
    return is_known, labels[is_known].isin(list(filter(outcomes.get, outcomes))).to_numpy()


def _keys(cells: pd.Series) -> pd.Series:
    return cells.map({cell: _key(cell) for cell in cells.unique()}).astype(str)


def _key(cell: str) -> str:
    if isinstance(value := category_key(cell), float):
        return f"{value:.15g}"
    return fold(cell) if fold(cell).endswith("-") else name_key(cell)  # A- is not A
