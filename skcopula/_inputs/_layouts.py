"""Tables with a row for each date and series, or a row for each item, turned the usual way."""

from typing import Any

import pandas as pd

from skcopula._inputs._dates import spell_period
from skcopula._inputs._frames import holds_amounts
from skcopula._inputs._items import Recogniser, recognise
from skcopula._inputs._names import find_name
from skcopula._inputs._periods import split_periods, time_keys
from skcopula._spelling import listing

FIRM_NAMES = (
    "firm firmid company companyid ticker tic symbol gvkey cik issuer borrower obligor entity "
    "firmname companyname name"
)
_PARTIES = (
    "obligor borrower issuer counterparty debtor customer client kunde kreditnehmer schuldner "
    "emittent emprunteur contrepartie emetteur cliente deudor emisor debitore devedor"
)
OBLIGOR_NAMES = " ".join(
    [party + end for party in _PARTIES.split() for end in ("id", "no", "number", "", "name")]
    + FIRM_NAMES.split()
)
VALUE_NAMES = "value val amount balance betrag wert valor valeur valore"


def widen(table: pd.DataFrame, keys: list[Any], series: Any, value: Any) -> pd.DataFrame:
    """Return a column for each series, indexed by the keys. A value may be stated again."""
    stated = table[[*keys, series, value]].dropna(subset=[value]).drop_duplicates()
    if (repeated := stated[stated.duplicated([*keys, series])]).size:
        cases = (" ".join(map(spell_period, row)) for row in repeated[[*keys, series]].to_numpy())
        raise ValueError(f"More than one value for {listing(cases, 3)}. Keep one of each.")
    wide = stated.pivot(index=keys, columns=series, values=value)
    return wide[list(stated[series].unique())].rename_axis(columns=None)


def count_items(labels: Any, recognise: Recogniser = recognise) -> int:
    """Count the different items that some labels name."""
    matches = (recognise(label) for label in pd.unique(pd.Series(labels)) if isinstance(label, str))
    return len({match[0] for match in matches if match})


def items_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Return statements with a row for each period, also from the layouts that vendors use."""
    if count_items(frame.columns.to_flat_index()):
        return frame
    if frame.index.nlevels == 1 and count_items(frame.index) > 1:
        return frame.T.rename_axis(index="period", columns=None)
    words = [name for name, column in frame.items() if not holds_amounts(column)]
    if (item := next((name for name in words if count_items(frame[name]) > 1), None)) is None:
        return frame
    rest, periods = split_periods(frame)
    value = find_name(VALUE_NAMES, rest.columns)
    if periods is not None and value is not None:
        firm = find_name(FIRM_NAMES, rest.columns.drop(item))
        keys = {"period": periods} if firm is None else {"period": periods, "firm": rest[firm]}
        lines = rest[[item, value]].assign(**keys)[rest[item].map(recognise).notna().to_numpy()]
        return widen(lines, list(keys), item, value).reset_index()
    dated = [name for name in frame if name != item and time_keys(pd.Index([name])) is not None]
    return frame.set_index(item)[dated].T.rename_axis(index="period", columns=None)
