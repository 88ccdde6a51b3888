"""The two files of `skcopula portfolio`: a panel of rates, and the exposures."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skcopula.cli._session import about
from skcopula.io import FileError, read_table
from skcopula.io._cells import find_name, name_key
from skcopula.io._errors import listing, quote

_DATE_NAMES = "date period year quarter month time unnamed1"
_CLASS_NAMES = "class rating grade"


def read_panel(path: Path, reading: dict[str, Any]) -> pd.DataFrame:
    """Return a column of rates per issuer or class, indexed by date, oldest first."""
    with about(path):
        table = read_table(path, **reading)
        names = list(table.columns)
        date = next((n for n in names if table[n].dtype.kind == "M"), find_name(_DATE_NAMES, names))
        counts = [find_name(usual, names) for usual in (_CLASS_NAMES, "defaults", "obligors")]
        if date is not None:
            if table[date].isna().any():
                raise FileError(f"Column {quote(date)} lacks a date: fill it in or drop the row.")
            keys = [date, counts[0]] if all(counts) else [date]
            if (repeated := table.duplicated(keys)).any():
                raise FileError(f"More than one row for {listing(table[date][repeated], 3)}.")
            table = table.set_index(keys).sort_index()
            if all(counts):
                table = (table[counts[1]] / table[counts[2]]).unstack().rename(columns=str)
                table = table[table.mean().sort_values().index]
        if words := [name for name in table if table[name].dtype.kind not in "if"]:
            raise FileError(
                f"Column {quote(words[0])} holds no rates. The panel needs one column of dates, "
                "and one of numbers for each issuer or class."
            )
    return table


def read_exposures(
    path: Path, reading: dict[str, Any], issuers: pd.Series, lgd: float
) -> pd.DataFrame:
    """Return each obligor's `exposure`, `lgd` and `class`; `issuers` holds the panel's classes."""
    shared = {name: reading[name] for name in ("decimal", "encoding", "missing") if name in reading}
    with about(path):
        table = read_table(path, **shared)
        names = list(table.columns)
        exposure = find_name("exposure ead exposureatdefault notional amount balance", names)
        own_lgd = find_name("lgd lossgivendefault", names)
        if exposure is None:
            raise FileError(f"No column is named 'exposure'. The columns are {listing(names)}.")
        labels = table.drop(columns=[name for name in (exposure, own_lgd) if name])
        book = pd.DataFrame({"class": _classes(labels, issuers)})
        book["exposure"] = _amounts(table[exposure], np.inf)
        book["lgd"] = lgd if own_lgd is None else _amounts(_filled(table[own_lgd], lgd), 1)
        if not book["exposure"].any():
            raise FileError("Every exposure is zero.")
    return book


def _classes(labels: pd.DataFrame, issuers: pd.Series) -> pd.Series:
    """Return the classes from the column that best matches the panel's issuers or classes."""
    rated = issuers.dropna()
    by_issuer = {name_key(issuer): name for issuer, name in rated.items()}
    # Ratings such as A and A- differ only by a mark that `name_key` drops, so exact names win.
    by_issuer |= rated.to_dict()
    by_class = by_issuer | {name: name for name in rated}
    matches = {}
    for column in labels:
        known = by_class if find_name(_CLASS_NAMES, [column]) else by_issuer
        cells = labels[column].astype(str)
        alike = cells.where(~cells.str.endswith("-")).map(name_key, na_action="ignore")
        matches[column] = cells.map(known).astype(object).combine_first(alike.map(known))
    best = max(matches, key=lambda column: matches[column].count(), default=None)
    if best is None or not matches[best].count():
        raise FileError(
            f"No column names the panel's issuers, such as {listing(issuers.index, 3)}."
        )
    if (unknown := labels[best][matches[best].isna()]).size:
        raise FileError(
            f"Column {quote(best)}: the panel has no quotes for {listing(unknown.unique(), 5)}."
        )
    return matches[best]


def _filled(lgds: pd.Series, lgd: float) -> pd.Series:
    if n_missing := lgds.isna().sum():
        warnings.warn(
            f"The LGD of {n_missing:,} obligors is missing: {lgd:g} is used.", stacklevel=1
        )
    return lgds.fillna(lgd)


def _amounts(values: pd.Series, most: float) -> pd.Series:
    numbers = pd.to_numeric(values, errors="coerce")
    if (wrong := values[~(numbers.between(0, most) & np.isfinite(numbers))]).size:
        rule = "an amount of at least 0" if most > 1 else "a share from 0 to 1, such as 0.45 or 45%"
        raise FileError(
            f"Obligor {wrong.index[0] + 1}, column {quote(values.name)}: "
            f"{quote(wrong.iloc[0])} is not {rule}."
        )
    return numbers
