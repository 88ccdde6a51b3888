"""Statements as users hold them, checked and put in order."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from skcopula._inputs import (
    COMMON_SIZE,
    FIRM_NAMES,
    ITEMS,
    TOTALS,
    as_numbers,
    bare_name,
    checked_array,
    default_names,
    derive_items,
    find_name,
    is_common_size,
    items_as_columns,
    names_of,
    needed_items,
    recognise,
    spell_period,
    split_periods,
    state_items,
    time_keys,
    to_pandas,
)
from skcopula._messages import warn
from skcopula._spelling import listing
from skcopula._typing import Bools, Floats, Ints
from skcopula._validation import check_integer
from skcopula.structural._periods import Timeline, times_of

IS_LIABILITY = np.array([False, False, True, True])

# Gives a row's firm, as messages name it, and its period.
Locate = Callable[[int], tuple[str, Any]]


class BalanceSheetWarning(UserWarning):
    """A firm's statements or PD need care in reading."""


def has_named_columns(X: Any) -> bool:
    """Tell a pandas frame or a dict of columns; one of SciPy's sparse formats is a dict too."""
    return isinstance(X, pd.DataFrame | dict) and not sparse.issparse(X)


def as_frame(X: Any) -> pd.DataFrame:
    """Return any table as a pandas frame."""
    if isinstance(X := to_pandas(X), pd.DataFrame):
        return X
    if has_named_columns(X):
        return pd.DataFrame({name: np.atleast_1d(column) for name, column in X.items()})
    return pd.DataFrame(checked_array(X, dtype=np.float64, ensure_all_finite=False))


def checked_keys(periods: pd.Index, firms: Any) -> pd.Index:
    if periods.isna().any():
        raise ValueError(
            f"{name_firm(np.asarray(firms)[periods.isna()][0])} has a statement with no period."
        )
    if (keys := time_keys(periods)) is None:
        raise ValueError(
            f"Periods such as {periods[0]!r} cannot be put in order; give them as dates or years."
        )
    repeated = pd.MultiIndex.from_arrays([firms, keys]).duplicated()
    if repeated.any():
        row = repeated.argmax()
        raise ValueError(
            f"{name_firm(np.asarray(firms)[row])} has duplicate statements for period "
            f"{spell_period(periods[row])}; keep one of them."
        )
    return keys


def name_firm(firm: Any) -> str:
    return f"Firm {str(firm)!r}" if firm != "" else "The firm"


def in_order(X: Any) -> tuple[pd.DataFrame, str]:
    """Return one firm's rows oldest first, indexed by period if known, and how to name the firm."""
    frame, who = _by_period(X)
    return frame.sort_index(), who


def _by_period(X: Any) -> tuple[pd.DataFrame, str]:
    frame, firms = items_as_columns(as_frame(X)), []
    if (column := find_name(FIRM_NAMES, [*frame.columns, *frame.index.names])) is not None:
        names = frame[column] if column in frame else frame.index.get_level_values(column)
        firms = list(pd.unique(names.dropna()))
    frame, periods = split_periods(frame.drop(columns=[column], errors="ignore"))
    if len(firms) > 1:
        # A firm may change its name, but has only one statement for a period.
        is_a_name = bare_name(column).endswith("name")
        if not (is_a_name and periods is not None and periods.is_unique):
            raise ValueError(
                f"X holds {len(firms):,} firms, among them {firms[0]!r} and {firms[1]!r}. Select "
                "one, or use stack_histories and BalanceSheetPDClassifier."
            )
        warn(
            f"Column {column!r} holds both {firms[0]!r} and {firms[1]!r}, which are taken as one "
            "firm under several names. If they are several firms, select one.",
            BalanceSheetWarning,
        )
    firm = firms[0] if len(firms) == 1 else ""
    if periods is None:
        return frame.reset_index(drop=True), name_firm(firm)
    keys = checked_keys(periods, np.full(len(frame), str(firm)))
    return frame.set_axis(keys.rename("period")), name_firm(firm)


def named_items(frame: pd.DataFrame, who: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the items that a frame names, and the four items and two totals that follow."""
    lines = frame.iloc[:, [j for j, label in enumerate(frame.columns) if recognise(label)]]
    stated = state_items(zip(lines.columns, as_numbers(lines).T, strict=True))
    stated = stated.reindex(range(len(frame)))
    return stated, derive_items(stated, lambda doubt: warn(f"{who}: {doubt}", BalanceSheetWarning))


def read_items(frame: pd.DataFrame, who: str) -> pd.DataFrame:
    """Return the four items, by name or else by position, or the totals if they stand alone."""
    if frame.shape[1] == len(ITEMS) and not any(map(recognise, frame.columns)):
        return pd.DataFrame(_by_position(frame, who), columns=ITEMS)
    stated, derived = named_items(frame, who)
    needed = needed_items(derived)
    for item in needed:
        if item not in stated and derived[item].isna().all():
            total = f" (or total_{item.rpartition('_')[2]})" * item.startswith("long")
            raise ValueError(
                f"{who} has no {item}{total} among n_features = {frame.shape[1]} columns. Give "
                f"{', '.join(ITEMS)}, by name or as four columns in that order; or give "
                f"{' and '.join(TOTALS)} alone, by name."
            )
    if is_common_size(derived["total_assets"].to_numpy()) and np.nan_to_num(derived % 1).any():
        warn(f"{who}: {COMMON_SIZE}", BalanceSheetWarning)
    return derived[needed]


def _by_position(frame: pd.DataFrame, who: str) -> Floats:
    items = as_numbers(frame)
    taken = f"are taken by position, as {', '.join(ITEMS)}"
    if names_of(frame) != default_names(len(ITEMS)):
        warn(
            f"{who} has the columns {listing(frame)}, which {taken}. Rename them.",
            BalanceSheetWarning,
        )
    elif _look_like_totals(items):
        warn(
            f"{who} has columns without names, which {taken}. But two of them could be totals. "
            "Name the columns; in a pipeline, set_output(transform='pandas') keeps their names.",
            BalanceSheetWarning,
        )
    return items


def _look_like_totals(items: Floats) -> bool:
    """Tell whether each side could be a current item and its total, or both totals come last."""
    first, second, third, fourth = items.T
    by_side = (second >= first) & (fourth >= third)
    totals_last = (third >= first) & (fourth >= second)
    return bool(len(items) and (by_side.all() or totals_last.all()))


def check_complete(values: Floats, names: Any, locate: Locate) -> None:
    for row, column in np.argwhere(~np.isfinite(values))[:1]:
        who, period = locate(row)
        raise ValueError(
            f"{who} is missing {names[column]} in period {spell_period(period)} (NaN or inf). "
            "Fill it in, or drop that statement."
        )


def check_assets(assets: Floats, locate: Locate) -> None:
    for row in np.flatnonzero(assets <= 0)[:1]:
        who, period = locate(row)
        raise ValueError(
            f"{who} has total assets of {assets[row]:g} in period {spell_period(period)}, and "
            "changes are relative to them. Drop that statement."
        )


def warn_if_above_total(items: Floats, locate: Locate) -> None:
    cases = np.argwhere(items[:, 1::2] < -1e-9 * np.abs(items[:, ::2]))
    for row, side in cases[:1]:
        who, period = locate(row)
        others = f", as in {len(cases) - 1:,} more cases" if len(cases) > 1 else ""
        warn(
            f"{who} has {ITEMS[2 * side]} above {TOTALS[side]} in period {spell_period(period)}"
            f"{others}. The long-term item is then negative; check the figures.",
            BalanceSheetWarning,
        )


@dataclass(frozen=True)
class History:
    """One firm's items, oldest first."""

    who: str
    items: pd.DataFrame  # indexed by "period", if the rows are dated
    is_liability: Bools
    places: Ints  # of the statements as they were given

    @property
    def assets(self) -> Floats:
        return self.items.to_numpy() @ ~self.is_liability

    def timeline(self) -> Timeline:
        periods = self.items.index
        times = times_of(periods) if periods.name == "period" else None
        return Timeline(self.items.to_numpy(copy=True), times)

    def locate(self, row: int) -> tuple[str, Any]:
        return self.who, self.items.index[row]


def read_history(X: Any, liabilities: Any = None) -> History:
    """Check one firm's statements. `liabilities` names those columns of any other split."""
    given, who = _by_period(X)
    frame = given.sort_index()
    if liabilities is None:
        items = read_items(frame, who)
        is_liability = np.array([name.endswith("liabilities") for name in items])
    else:
        is_liability = _liability_mask(liabilities, list(frame.columns), who)
        names = [name if isinstance(name, str) else f"x{name}" for name in frame.columns]
        items = pd.DataFrame(as_numbers(frame), columns=names)
    places = frame.index.get_indexer(given.index)
    history = History(who, items.set_axis(frame.index), is_liability, places)
    if liabilities is None and len(is_liability) == len(ITEMS):
        warn_if_above_total(items.to_numpy(), history.locate)
    check_complete(items.to_numpy(), items.columns, history.locate)
    return history


def _liability_mask(liabilities: Any, columns: list[Any], who: str) -> Bools:
    mask = np.zeros(len(columns), dtype=bool)
    for given in np.atleast_1d(np.asarray(liabilities, dtype=object)):
        if isinstance(given, str) and given not in columns:
            raise ValueError(f"{who} has no {given!r}, which liabilities names; it has {columns}.")
        position = columns.index(given) if isinstance(given, str) else given
        name = f"With n_features = {len(columns)}, a position in liabilities"
        mask[check_integer(name, position, -len(columns), len(columns) - 1)] = True
    if mask.all() or not mask.any():
        raise ValueError(
            f"liabilities must name some but not all of the n_features = {len(columns)} columns."
        )
    return mask
