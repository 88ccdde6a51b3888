"""A portfolio's book of exposures."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skcopula._inputs import find_name, name_key
from skcopula._spelling import listing, quote
from skcopula.io._errors import FileError, warn
from skcopula.io._reader import open_table

_CLASS_NAMES = "class rating grade"


def read_exposures(path: Path, lgd: float, **options: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return each obligor's `exposure` and `lgd`, and the file's other columns as written."""
    with open_table(path, **options) as reader:
        names = reader.names
        exposure = find_name("exposure ead exposureatdefault notional amount balance", names)
        own_lgd = find_name("lgd lossgivendefault", names)
        if exposure is None:
            raise FileError(f"No column is named 'exposure'. The columns are {listing(names)}.")
        amounts = [name for name in (exposure, own_lgd) if name]
        reader.expect(names, "verbatim")
        reader.expect(amounts, "number")
        table = reader.read()
    book = pd.DataFrame({"exposure": _amounts(table[exposure], np.inf)})
    book["lgd"] = lgd if own_lgd is None else _amounts(_filled(table[own_lgd], lgd), 1)
    if not book["exposure"].any():
        raise FileError("Every exposure is zero.")
    return book, table.drop(columns=amounts)


def match_classes(labels: pd.DataFrame, issuers: pd.Series) -> pd.Series:
    """Return the classes from the column that best matches the panel's issuers or classes.

    `issuers` gives the class of each column of the panel.
    """
    rated = issuers.dropna()
    by_issuer = {name_key(issuer): name for issuer, name in rated.items()}
    # Ratings such as A and A- differ only by a mark that `name_key` drops, so exact names win.
    by_issuer |= rated.to_dict()
    by_class = by_issuer | {name: name for name in rated}
    matches = {}
    for column in labels:
        known = by_class if find_name(_CLASS_NAMES, [column]) else by_issuer
        cells = labels[column].fillna("").astype(str)
        alike = cells.where(~cells.str.endswith("-")).map(name_key, na_action="ignore")
        matches[column] = cells.map(known).astype(object).combine_first(alike.map(known))
    best = max(matches, key=lambda column: matches[column].count(), default=None)
    if best is None or not matches[best].count():
        raise FileError(
            f"No column names the panel's issuers, such as {listing(issuers.index, 3)}."
        )
    if (unknown := labels[best][matches[best].isna()].fillna("")).size:
        raise FileError(
            f"Row {unknown.index[0]}, column {quote(best)}: the panel has no quotes for "
            f"{listing(unknown.unique(), 5)}."
        )
    return matches[best]


def _filled(lgds: pd.Series, lgd: float) -> pd.Series:
    if n_missing := lgds.isna().sum():
        warn(f"The LGD of {n_missing:,} obligors is missing: {lgd:g} is used.")
    return lgds.fillna(lgd)


def _amounts(values: pd.Series, most: float) -> pd.Series:
    if (wrong := values[~(values.between(0, most) & np.isfinite(values))]).size:
        rule = "an amount of at least 0" if most > 1 else "a share from 0 to 1, such as 0.45 or 45%"
        cell = "a missing value" if np.isnan(wrong.iloc[0]) else f"{wrong.iloc[0]:g}"
        raise FileError(f"Row {wrong.index[0]}, column {quote(values.name)}: {cell} is not {rule}.")
    return values
