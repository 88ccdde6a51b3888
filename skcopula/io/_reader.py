"""A source's blocks as frames, with each column read in one way throughout."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skcopula._inputs import names_a_date, names_an_identifier
from skcopula._spelling import fold, listing, quote
from skcopula._validation import check_choice, check_integer
from skcopula.io import _errors
from skcopula.io._cells import Block, as_list, match_names
from skcopula.io._columns import Column, Kind, settle
from skcopula.io._errors import FileError, check_limit, warn
from skcopula.io._layout import NO_HEADER, check_unique
from skcopula.io._numbers import parse_plain
from skcopula.io._source import Source, open_source
from skcopula.io._stored import as_cells

_EXACT = 2**53  # floats hold every whole number below it
_MOST_COMPARED = 1000  # categories of a column that are searched for near twins


@contextmanager
def open_table(path: Path, *, streamed: bool = False, **options: Any) -> Iterator["TableReader"]:
    """Open a file under those options of `read_table` that say how it is written."""
    layout = {
        name: options.pop(name, None) for name in ("sheet", "header", "encoding", "separator")
    }
    if layout["header"] not in (None, NO_HEADER):
        check_integer("header", layout["header"], low=NO_HEADER)
    with open_source(path, streamed=streamed, **layout) as source:
        yield TableReader(source, **options)


class TableReader:
    """Turn a source into frames indexed by row number, each column in one way throughout."""

    def __init__(
        self,
        source: Source,
        *,
        text: Sequence[str] = (),
        missing: Sequence[str] = (),
        decimal: str | None = None,
        dayfirst: bool | None = None,
    ) -> None:
        check_choice("decimal", decimal, (".", ",", None))
        if dayfirst not in (True, False, None):
            raise ValueError(f"dayfirst must be True, False or None; got {dayfirst!r}.")
        check_unique(source.names)
        first = next(source.blocks, None)
        if first is None:
            raise FileError(f"The file has no rows below its header, {listing(source.names, 4)}.")
        self._blocks = chain([first], source.blocks)
        self._separator, self._plain = source.separator, source.plain
        self._unnamed: set[int] = set()
        self.columns: dict[int, Column] = {}
        for i, name in enumerate(source.names):
            if re.fullmatch(r"(Unnamed: \d+)?", name):
                if _counts_rows(first[1][i]):
                    continue
                name = f"unnamed_{i + 1}"
                self._unnamed.add(i)
            self.columns[i] = Column(name, None, decimal or source.decimal, dayfirst, missing)
            self.columns[i].is_declared = isinstance(first[1][i], pd.Series)
            if names_an_identifier(name) and not self.columns[i].is_declared:
                self.columns[i].kind = "verbatim"
        check_unique(self.names)
        for column in self.find(as_list(text)):
            column.kind = "text"

    @property
    def names(self) -> list[str]:
        """The names of the columns that will be read."""
        return [column.name for column in self.columns.values()]

    def find(self, names: Sequence[str]) -> list[Column]:
        """Return the columns that some names mean."""
        if not len(names):
            return []
        by_name = {column.name: column for column in self.columns.values()}
        return [by_name[name] for name in match_names(names, self.names)]

    def select(self, names: Sequence[str]) -> None:
        """Read only these columns, in this order and under these spellings."""
        positions = {column.name: i for i, column in self.columns.items()}
        chosen = [positions[column.name] for column in self.find(names)]
        if len(set(chosen)) < len(chosen):
            raise FileError(f"Two of {listing(names)} match the same column of the file.")
        self.columns = {i: self.columns[i] for i in chosen}
        for column, name in zip(self.columns.values(), names, strict=True):
            column.name = name

    def expect(self, names: Sequence[str], kind: Kind) -> None:
        """Read these columns as one kind, under these spellings."""
        for column, name in zip(self.find(names), names, strict=True):
            column.name, column.kind, column.is_required = name, kind, True

    def __iter__(self) -> Iterator[pd.DataFrame]:
        return (pd.DataFrame(self._convert(block), index=block[0]) for block in self._blocks)

    def _convert(self, block: Block) -> dict[str, Any]:
        rows, arrays = block
        for i, column in self.columns.items():
            if not _are_cells(arrays[i]) and _reads_as_written(column, arrays[i]):
                arrays[i] = as_cells(arrays[i])
        written = [i for i in self.columns if _are_cells(arrays[i])]
        unread = (a for i, a in enumerate(arrays) if i not in self.columns and _are_cells(a))
        cells = [arrays[i] for i in written]
        settle([self.columns[i] for i in written], cells, chain(*unread), self._separator)
        values = {
            column.name: column.convert(arrays[i], rows) for i, column in self.columns.items()
        }
        self._plain.clear()
        self._plain.update({i: c.decimal for i, c in self.columns.items() if c.is_plain})
        return values

    def read(self) -> pd.DataFrame:
        """Return the whole table, with whole numbers as integers."""
        blocks, numbers, n_cells = [], [], 0
        for block in self._blocks:
            n_cells += len(block[0]) * len(self.columns)
            check_limit(n_cells, _errors.MAX_CELLS, "cells")
            blocks.append(self._convert(block))
            numbers.append(block[0])
        rows, table = pd.Index(np.concatenate(numbers)), {}
        for i, column in self.columns.items():
            values = _join([block[column.name] for block in blocks])
            if i not in self._unnamed or not pd.isna(values).all():
                table[column.name] = _finish(values, rows, column)
        if not table:
            raise FileError("The file has no column with a name or a value.")
        return pd.DataFrame(table, index=rows)


def _are_cells(column: Any) -> bool:
    return isinstance(column, np.ndarray) and column.dtype == object


def _counts_rows(cells: Any) -> bool:
    numbers = parse_plain(cells, ".") if _are_cells(cells) else np.asarray(cells)
    if numbers is None or numbers.dtype.kind not in "iuf":
        return False
    return any(np.array_equal(numbers, np.arange(len(cells)) + k) for k in (0, 1))


def _reads_as_written(column: Column, stored: Any) -> bool:
    """Tell whether a column's stored values may be something else: codes, or packed dates."""
    if column.kind is None:
        is_kept_as_numbers = isinstance(stored, pd.Series) and stored.dtype.kind in "iuf"
        return names_a_date(column.name) and not is_kept_as_numbers
    return column.kind != "number" or isinstance(stored, pd.Series)


def _join(parts: list[Any]) -> Any:
    """Concatenate, giving blocks that were empty the type of those that were not."""
    if len(parts) == 1:
        return parts[0]
    if all(isinstance(part, np.ndarray) and part.dtype == parts[0].dtype for part in parts):
        return np.concatenate(parts)
    starts = np.cumsum([0, *map(len, parts)])
    pieces = [
        pd.Series(part, range(k, k + len(part))) for k, part in zip(starts, parts, strict=False)
    ]
    joined = pd.concat([piece for piece in pieces if piece.notna().any()] or pieces[:1])
    if isinstance(parts[0], pd.Categorical) and joined.dtype != "category":
        joined = joined.astype(pd.CategoricalDtype(ordered=parts[0].ordered))
    for part in parts:
        if isinstance(part, pd.arrays.IntegerArray | pd.arrays.BooleanArray):
            joined = joined.astype(part.dtype)
            break
    joined = joined.reindex(range(starts[-1]))
    return joined.to_numpy() if isinstance(joined.dtype, np.dtype) else joined.array


def _finish(values: Any, rows: pd.Index, column: Column) -> Any:
    if column.kind == "verbatim":
        is_whole = (re.fullmatch(r"0|[1-9][0-9]{0,17}", str(cell)) for cell in pd.unique(values))
        return values.astype(np.int64) if all(is_whole) else values
    if column.kind == "text":
        words = pd.Series(values, rows, name=column.name)
        if len(distinct := pd.unique(values)) <= _MOST_COMPARED:
            warn_of_near_twins(words, "categories")
        _warn_of_suffixes(distinct, column.name)
    elif values.dtype == np.float64:
        if ((np.abs(values) < _EXACT) & (values == values.round())).all():
            return values.astype(np.int64)
    elif isinstance(values, pd.arrays.IntegerArray) and (abs(values.dropna()) < _EXACT).all():
        return values.to_numpy(np.float64, na_value=np.nan)
    return values


def _warn_of_suffixes(words: np.ndarray, name: str) -> None:
    distinct = [word for word in words[:100] if isinstance(word, str)]
    amounts = [word for word in distinct if re.fullmatch(r"\W{0,2}\d[\d.,]* ?[a-zA-Z]{1,6}", word)]
    if len(amounts) > max(20, 0.9 * len(distinct)):
        warn(
            f"Column {quote(name)} is read as text, as its numbers carry letters, such as "
            f"{quote(amounts[0])}. If they are amounts, write them without."
        )


def warn_of_near_twins(values: pd.Series, what: str) -> None:
    """Warn of the first two words that differ only in their case or a last point."""
    seen: dict[str, str] = {}
    first_rows = dict(zip(values.tolist()[::-1], values.index[::-1].tolist(), strict=True))
    for word, row in sorted(first_rows.items(), key=lambda entry: entry[1]):
        if (
            isinstance(word, str)
            and (twin := seen.setdefault(fold(word).rstrip("."), word)) != word
        ):
            warn(
                f"Row {row}, column {quote(values.name)}: {quote(word)} and {quote(twin)} count "
                f"as two {what}. If they are one, spell them alike."
            )
            return
