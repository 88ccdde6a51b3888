"""The rows that the panel classifier takes: a window of statements in each."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcopula._inputs import ITEMS, name_key
from skcopula._messages import warn
from skcopula._spelling import listing
from skcopula._typing import Floats
from skcopula.structural._statements import BalanceSheetWarning, name_firm, warn_if_above_total

_LAGGED = re.compile(r"(.+?)[\s_.-]*lag[\s_.-]*(\d+)", re.IGNORECASE)


class Windows(NamedTuple):
    """Statements by firm and period, oldest first and NaN on the left."""

    items: Floats  # (n, n_periods, 4)
    extra: dict[str, Floats]  # each (n, n_periods)

    def take(self, rows: slice) -> "Windows":
        return Windows(self.items[rows], {name: x[rows] for name, x in self.extra.items()})


def window_columns(items: Sequence[str], n_periods: int) -> list[str]:
    return [f"{item}_lag{lag}" for lag in reversed(range(n_periods)) for item in items]


def split_columns(values: Floats, names: Sequence[str] | None) -> Windows:
    """Return the windows by the names that `stack_histories` gives, or else by position."""
    if (columns := _by_item(names)) is not None:
        items = np.stack([values[:, columns.pop(item)] for item in ITEMS], axis=-1)
        return Windows(items, {name: values[:, places] for name, places in columns.items()})
    if values.shape[1] % len(ITEMS) or values.shape[1] < 2 * len(ITEMS):
        raise ValueError(
            f"X needs four items for each of two or more periods; got n_features = "
            f"{values.shape[1]}. stack_histories makes such rows from a panel."
        )
    return Windows(values.reshape(len(values), -1, len(ITEMS)), {})


def _by_item(names: Sequence[str] | None) -> dict[str, list[int]] | None:
    """Return each item's columns, oldest first, or None if the names are not of our kind."""
    usual = {name_key(item): item for item in ITEMS}
    lags: dict[str, dict[int, int]] = {}
    others = []
    for place, name in enumerate([] if names is None else names):
        if match := _LAGGED.fullmatch(name):
            lags.setdefault(usual.get(name_key(match[1]), match[1]), {})[int(match[2])] = place
        else:
            others.append(name)
    if not lags.keys() >= set(ITEMS):
        return None
    wanted = range(max(max(map(len, lags.values())), 2))[::-1]
    others += [item for item, places in lags.items() if set(places) != set(wanted)]
    if others:
        raise ValueError(
            f"X needs each item for the same two or more periods, which {listing(others)} lacks. "
            "stack_histories makes such rows from a panel, and its extra= adds further items."
        )
    return {item: [places[lag] for lag in wanted] for item, places in lags.items()}


def warn_if_misordered(X: Any, y: Any) -> None:
    """`stack_histories` sorts the firms, which labels taken from the same panel may not be."""
    if not (isinstance(X, pd.DataFrame) and isinstance(y, pd.Series)) or None in y.index.names:
        return
    if (
        X.index.names == y.index.names
        and not X.index.equals(y.index)
        and X.index.isin(y.index).all()
    ):
        warn(
            "y holds the firms of X in another order, and is matched to them by position. "
            "Pass y.loc[X.index].",
            BalanceSheetWarning,
        )


def check_windows(given: Windows, index: pd.Index | None) -> None:
    def who(row: int) -> str:
        if isinstance(index, pd.MultiIndex):
            return f"{name_firm(index[row][0])}, in its window ending {index[row][1]},"
        return f"The firm in row {row}" if index is None else name_firm(index[row])

    windows, n_periods = given.items, given.items.shape[1]
    periods = ["t" if lag == 0 else f"t−{lag}" for lag in reversed(range(n_periods))]
    started = np.logical_or.accumulate(~np.isnan(windows).all(axis=2), axis=1)
    for row, period, item in np.argwhere(started[..., None] & ~np.isfinite(windows))[:1]:
        raise ValueError(
            f"{who(row)} is missing {ITEMS[item]} in period {periods[period]} (NaN or inf). Only "
            "whole statements at the start of a history may be NaN."
        )
    for name, values in given.extra.items():
        for row, period in np.argwhere(np.isinf(values))[:1]:
            raise ValueError(
                f"{who(row)} has an infinite {name} in period {periods[period]}. Make it NaN."
            )
    for row in np.flatnonzero(~started[:, -2])[:1]:
        raise ValueError(f"{who(row)} has too few statements; a change takes two. Drop that firm.")
    for row, period in np.argwhere(windows[..., :2].sum(axis=2) <= 0)[:1]:
        raise ValueError(
            f"{who(row)} has no positive total assets in period {periods[period]}, and the ratios "
            "are relative to them. Drop that statement."
        )
    warn_if_above_total(
        windows.reshape(-1, len(ITEMS)), lambda k: (who(k // n_periods), periods[k % n_periods])
    )
