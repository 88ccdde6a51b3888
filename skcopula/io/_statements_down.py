"""Statements with a row for each period, or for each period and item."""

from typing import Any

import numpy as np
import pandas as pd

from skcopula._inputs import (
    FIRM_NAMES,
    VALUE_NAMES,
    Recogniser,
    count_items,
    find_name,
    period_ends,
    time_keys,
    time_sources,
    widen,
)
from skcopula._messages import argument
from skcopula._spelling import quote, tidy
from skcopula.io._cells import match_names
from skcopula.io._columns import Column
from skcopula.io._errors import FileError, as_file_errors, warn, without_gaps
from skcopula.io._reader import TableReader, warn_of_near_twins
from skcopula.io._stored import as_cells


def read_down(
    reader: TableReader,
    recognise: Recogniser,
    further: list[str],
    firm: str | None,
    period: str | None,
    dayfirst: bool | None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the lines by their labels, and each row's period and any firm.

    The `further` columns are numbers, unless the reader has been told otherwise.
    """
    labels = [name for name in reader.names if recognise(name)]
    value = None if labels else find_name(VALUE_NAMES, reader.names)
    amounts = [value] if value else [*labels, *further]
    reader.expect([c.name for c in reader.find(amounts) if not c.is_required], "number")
    reader.expect([name for name in reader.names if name not in amounts], "verbatim")
    table = reader.read()
    others = table.drop(columns=amounts)
    item = next((name for name in others if count_items(others[name], recognise) > 1), None)
    if value and item:
        others = others[[bool(recognise(label)) or label in further for label in others.pop(item)]]
    firm = find_name(FIRM_NAMES, others) if firm is None else match_names([firm], list(others))[0]
    keys = pd.DataFrame({"period": _periods(others, firm, period, dayfirst)}, others.index)
    if firm:
        keys["firm"] = without_gaps(others[firm], "firm").map(_tidy_name)
        warn_of_near_twins(keys["firm"].astype(str).rename(firm), "firms")
    if not (value and item):
        return table[list(dict.fromkeys(amounts))], keys
    with as_file_errors():
        wide = widen(keys.assign(item=table[item], value=table[value]), list(keys), "item", "value")
    return wide.reset_index(drop=True), wide.index.to_frame(index=False)


def _tidy_name(name: Any) -> Any:
    return tidy(name) if isinstance(name, str) else name


def _periods(
    table: pd.DataFrame, firm: str | None, given: str | None, dayfirst: bool | None
) -> Any:
    if given is not None:
        return _read_periods(table[match_names([given], list(table))[0]], dayfirst)
    if not (
        found := time_sources(table.drop(columns=[firm] if firm else []).reset_index(drop=True))
    ):
        warn(
            "No column of periods was found, so the rows are taken as oldest first. "
            f"If there is one, pass {argument('period', 'NAME')}."
        )
        return (table.groupby(firm, dropna=False).cumcount() if firm else np.arange(len(table))) + 1
    if len(found[0]) == 2:
        return period_ends(*found[0])
    return _read_periods(table[found[0][0].name], dayfirst)


def _read_periods(written: pd.Series, dayfirst: bool | None) -> Any:
    cells = as_cells(without_gaps(written, "period"))
    column = Column(written.name, dayfirst=dayfirst, period_end=True, is_required=True)
    column.learn(cells)
    if column.kind not in ("date", "number"):
        raise FileError(
            f"Row {written.index[0]}, column {quote(written.name)}: {quote(cells[0])} is not a "
            "date, a year or a number. If the periods are another column, pass "
            f"{argument('period', 'NAME')}."
        )
    values = pd.Series(column.convert(cells, written.index.to_numpy()), written.index)
    values = without_gaps(values.rename(written.name), "period")
    if values.dtype.kind == "f" and not (values % 1).any():
        return time_keys(pd.Index(values.astype(np.int64)))
    return values
