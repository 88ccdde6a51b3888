"""The statements of many firms, checked and put in order."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skcopula._inputs import ITEMS, TOTALS, as_numbers, items_as_columns, name_key
from skcopula._spelling import listing
from skcopula._typing import Floats, Ints
from skcopula.structural._periods import Spacing, is_calendar, spacing, times_of
from skcopula.structural._statements import (
    as_frame,
    check_complete,
    checked_keys,
    name_firm,
    read_items,
    warn_if_above_total,
)


@dataclass(frozen=True)
class Panel:
    """Statements sorted by firm, and each firm's oldest first."""

    labels: pd.MultiIndex  # the firm and the period, as given
    periods: pd.Index  # as dates or numbers
    positions: Ints  # how many statements of the firm come earlier
    items: Floats  # totals that are stated alone stand in the long-term items
    has_totals_alone: bool
    extra: Floats

    def locate(self, row: int) -> tuple[str, Any]:
        return name_firm(self.labels[row][0]), self.labels[row][1]

    def spacing(self, periods_per_year: float | None) -> Spacing:
        """Return the lengths of the periods between each firm's statements."""
        gaps = np.diff(times_of(self.periods))[self.positions[1:] > 0]
        return spacing(gaps, is_calendar(self.periods), periods_per_year)

    def check(self, rows: Ints) -> None:
        """Check the statements that are used; a gap in another does no harm."""
        names = np.repeat(TOTALS, 2) if self.has_totals_alone else ITEMS
        check_complete(self.items[rows], names, lambda k: self.locate(rows[k]))
        warn_if_above_total(self.items[rows], lambda k: self.locate(rows[k]))


def read_panel(
    table: Any, firm: str, period: str, extra: Sequence[str] = (), who: str = "The panel"
) -> Panel:
    """Return a panel with its four items, and the further columns that `extra` names."""
    frame = _row_per_statement(as_frame(table), firm, period)
    for parameter, name in (("firm", firm), ("period", period)):
        if name not in frame:
            raise ValueError(
                f"{who} has no column {name!r}. Add it, or in stack_histories name the right one "
                f"with {parameter}=."
            )
    if frame.empty or frame[firm].isna().any():
        raise ValueError(f"{who} needs at least one statement, and a {firm!r} in every row.")
    codes = pd.factorize(frame[firm], sort=True)[0]
    keys = checked_keys(pd.Index(frame[period]), frame[firm].to_numpy())
    order = np.lexsort((pd.factorize(keys, sort=True)[0], codes))
    frame, codes = frame.iloc[order], codes[order]

    further = frame[[_extra_column(frame, name, who) for name in extra]]
    stated = read_items(frame.drop(columns=[firm, period]), who)
    items, has_totals_alone = stated.to_numpy(), len(stated.columns) == len(TOTALS)
    return Panel(
        labels=pd.MultiIndex.from_frame(frame[[firm, period]]),
        periods=keys[order],
        positions=np.arange(len(codes)) - np.searchsorted(codes, codes),
        items=np.insert(items, [0, 1], 0, axis=1) if has_totals_alone else items,
        has_totals_alone=has_totals_alone,
        extra=as_numbers(further),
    )


def usual_period(table: Any) -> float:
    """Return the usual gap between a firm's statements in a panel, in years."""
    return read_panel(table, "firm", "period").spacing(None).ahead


def _row_per_statement(frame: pd.DataFrame, firm: str, period: str) -> pd.DataFrame:
    """Return the frame with its firms, periods and items in columns."""
    in_index = [name for name in (firm, period) if name in frame.index.names and name not in frame]
    frame = frame.reset_index(in_index)
    renamed = frame.rename(columns={firm: "firm", period: "period"})
    if (turned := items_as_columns(renamed)) is renamed:
        return frame
    turned = turned if "period" in turned else turned.reset_index()
    turned = turned if "firm" in turned else turned.assign(firm="")  # one firm's own sheet
    return turned.rename(columns={"firm": firm, "period": period})


def _extra_column(frame: pd.DataFrame, name: str, who: str) -> Any:
    found = [label for label in frame if name_key(label) == name_key(name)]
    if len(found) != 1:
        raise ValueError(
            f"{who} needs one column {name!r}, which extra names; it has {listing(frame, 12)}."
        )
    return found[0]
