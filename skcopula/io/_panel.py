"""A panel of default rates or spreads, with a row for each date."""

from pathlib import Path
from typing import Any

import pandas as pd

from skcopula._inputs import find_name, is_date, spell_period
from skcopula._spelling import listing, quote
from skcopula.io._errors import FileError
from skcopula.io._table import open_table

_DATE_NAMES = "date period year quarter month time unnamed1"
_CLASS_NAMES = "class rating grade"
_LAYOUT = "The panel needs one column of dates, and one of numbers for each issuer or class."


def read_panel(path: Path, **options: Any) -> tuple[pd.DataFrame, list[str]]:
    """Return a column of rates per issuer or class, oldest first, and those that are shares.

    A column is surely a share if it has per cent signs or follows from counts of defaults.
    """
    with open_table(path, **options) as reader:
        if 2 * sum(map(is_date, reader.names)) > len(reader.names):
            raise FileError(f"The dates run across. {_LAYOUT}")
        rating, *counts = (
            find_name(n, reader.names) for n in (_CLASS_NAMES, "defaults", "obligors")
        )
        for column in reader.columns.values():
            column.kind, column.is_required = None, True  # KEY is an issuer, not an identifier
        if is_counted := bool(rating and all(counts)):
            reader.expect([str(rating)], "verbatim")
            reader.expect(list(map(str, counts)), "number")
        table = reader.read()
    table = _by_date(table, rating if is_counted else None)
    if is_counted and isinstance(table.index, pd.MultiIndex):
        rates = (table[counts[0]] / table[counts[1]]).unstack().rename(columns=str)
        return rates[rates.mean().sort_values().index], list(rates)
    if words := [name for name in table if table[name].dtype.kind not in "if"]:
        raise FileError(f"Column {quote(words[0])} holds no rates. {_LAYOUT}")
    return table, [column.name for column in reader.columns.values() if "%" in column.units]


def _by_date(table: pd.DataFrame, rating: str | None) -> pd.DataFrame:
    """Index a table by its dates, if it has any, and then by `rating`."""
    names = list(table.columns)
    date = next((n for n in names if table[n].dtype.kind == "M"), find_name(_DATE_NAMES, names))
    if date is None:
        return table.reset_index(drop=True)
    dates, keys = table[date], [date, rating] if rating else [date]
    for key in keys:
        if (gaps := table.index[table[key].isna()]).size:
            raise FileError(f"Row {gaps[0]}, column {quote(key)} is empty: fill it in or drop it.")
    if dates.dtype.kind not in "Mif":  # words would be put in the order of the alphabet
        raise FileError(f"Column {quote(date)}: {quote(dates.iloc[0])} is not a date. {_LAYOUT}")
    if (repeated := dates[table.duplicated(keys)].drop_duplicates()).size:
        raise FileError(
            f"More than one row for {listing(map(spell_period, repeated), 3)}. {_LAYOUT}"
        )
    return table.set_index(keys).sort_index()
