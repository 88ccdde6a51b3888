"""The statements of `skcopula firm`, from one file or several."""

from pathlib import Path

import numpy as np
import pandas as pd

from skcopula._inputs import TOTALS, are_years, name_words, spell_period
from skcopula._messages import warn
from skcopula._spelling import listing
from skcopula.cli._request import Options, UsageError, about
from skcopula.io import read_statements

# Files may round one statement differently, by this share of its largest item.
_ROUNDING = 0.002
# Total assets that differ by this factor from one file to the next suggest another unit.
_OTHER_UNIT = 100
_SAME_STATEMENT = pd.Timedelta(days=10)


def read_files(options: Options) -> pd.DataFrame:
    """Return the statements of all the files, joined by date."""
    items, tables = _own_names(options.item or []), {}
    for path in options.files:
        with about(path):
            tables[path] = read_statements(
                path,
                firm=options.firm,
                period=options.period,
                items=items,
                extra=options.extra or (),
                target=options.target,
                positive=options.positive,
                **options.reading,
            )
    return tables[options.file] if len(tables) == 1 else _join(tables)


def _own_names(given: list[str]) -> dict[str, str]:
    names = {}
    for text in given:
        item, _, name = map(str.strip, text.partition("="))
        if not (item and name) or item in names:
            raise UsageError(
                f'--item {text}: give each item once, as in --item total_assets="Ativo Total".'
            )
        names[item] = name
    return names


def _join(tables: dict[Path, pd.DataFrame]) -> pd.DataFrame:
    _check_joinable(tables)
    if any(TOTALS[0] in table for table in tables.values()):
        tables = {path: _totals(path, table) for path, table in tables.items()}
    # Of two statements for one date, the one in the newer file may be a restatement.
    oldest_first = sorted(tables, key=lambda path: tables[path].index[-1])
    joined = tables[oldest_first[0]]
    for path in oldest_first[1:]:
        joined = _with_dates_of(tables[path], joined)
        _check_agreement(joined, tables[path], path)
        joined = pd.concat([joined.drop(tables[path].index, errors="ignore"), tables[path]])
        joined = joined.sort_index()
    return joined


def _with_dates_of(later: pd.DataFrame, earlier: pd.DataFrame) -> pd.DataFrame:
    """One vendor gives a statement its closing day, and another the end of that month."""
    if are_years(earlier.index):
        return earlier
    places = later.index.get_indexer(earlier.index, method="nearest", tolerance=_SAME_STATEMENT)
    redated = earlier.set_axis(earlier.index.where(places < 0, later.index[places]))
    return redated[~redated.index.duplicated(keep="last")]


def _check_joinable(tables: dict[Path, pd.DataFrame]) -> None:
    names = filter(None, (table.attrs.get("firm") for table in tables.values()))
    firms = {"".join(name_words(name)): name for name in names}
    if len(firms) > 1:
        raise ValueError(
            f"The files name different firms, {listing(firms.values())}; only one firm's files "
            "can be joined."
        )
    kinds = {}
    for path, table in tables.items():
        if "firm" in table:
            raise ValueError(f"{path} holds several firms; only one firm's files can be joined.")
        if not (isinstance(table.index, pd.DatetimeIndex) or are_years(table.index)):
            raise ValueError(f"{path} has no dates to join it by; add them, or pass --period.")
        kinds[are_years(table.index)] = path
    if len(kinds) > 1:
        raise ValueError(
            f"{kinds[True]} has years and {kinds[False]} has dates, so they cannot be joined. "
            "Give each statement its closing date."
        )


def _totals(path: Path, table: pd.DataFrame) -> pd.DataFrame:
    if TOTALS[0] in table:
        return table
    warn(f"Only the totals of {path} are used, since another file states no current items.")
    sides = {total: table.filter(like=total.removeprefix("total")) for total in TOTALS}
    return pd.DataFrame({total: side.sum(axis=1, skipna=False) for total, side in sides.items()})


def _check_agreement(earlier: pd.DataFrame, later: pd.DataFrame, path: Path) -> None:
    before, after = (table.filter(like="assets").sum(axis=1) for table in (earlier, later))
    nearest = before.iloc[before.index.get_indexer(after.index[:1], method="nearest")[0]]
    if not nearest / _OTHER_UNIT < after.iloc[0] < nearest * _OTHER_UNIT:
        raise ValueError(
            f"{path} has total assets of {after.iloc[0]:,.6g}, where another file has "
            f"{nearest:,.6g}. Give files of one firm, in one unit of money."
        )
    shared = earlier.index.intersection(later.index)
    gaps = np.abs(earlier.loc[shared] - later.loc[shared]).max(axis=1)
    if len(restated := shared[gaps > _ROUNDING * later.loc[shared].abs().max(axis=1)]):
        warn(
            f"The files disagree on {listing(map(spell_period, restated), 3)}. The figures of "
            f"{path} are used, since it reaches the latest date."
        )
