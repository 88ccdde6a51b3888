"""Tables from files as people hold them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skcopula._inputs import Stored, names_a_date, names_an_identifier
from skcopula._spelling import fold, listing, quote
from skcopula._validation import check_choice, check_integer
from skcopula.io import _errors
from skcopula.io._cells import Block, as_list, match_names
from skcopula.io._columns import Column, Kind, settle
from skcopula.io._errors import FileError, check_limit, warn
from skcopula.io._layout import check_unique
from skcopula.io._numbers import parse_plain
from skcopula.io._source import Source, open_source
from skcopula.io._target import encode_target


def read_table(
    path: str | PathLike[str],
    *,
    target: str | None = None,
    positive: str | None = None,
    columns: Sequence[str] | None = None,
    identifiers: Sequence[str] = (),
    text: Sequence[str] = (),
    missing: Sequence[str] = (),
    decimal: str | None = None,
    dayfirst: bool | None = None,
    sheet: str | None = None,
    header: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV (either also gzipped), Excel, Parquet or ARFF file as it was saved.

    The format, encoding, separator, header row, and the spelling of numbers and dates are
    found from the content. Where it leaves a doubt, the error names the option that settles it.

    Parameters
    ----------
    path : str or path-like
        The file.
    target : str, optional
        A column of outcomes to turn into 1 for a default and 0 otherwise, from 1/0, yes/no,
        true/false, bad/good or default/ok. Other labels are kept as they are.
    positive : str, optional
        The label of `target` that means a default, if it is none of those.
    columns : list of str, optional
        The columns to return, in this order and spelling. Here and in the other options a
        name matches whatever its case and spacing.
    identifiers : list of str, optional
        Columns to keep character for character, beside those named like `firm_id` or `name`.
    text : list of str, optional
        Columns to read as categories, though they look like numbers or dates.
    missing : list of str, optional
        Cells that mean a missing value, beside `NA`, `n/a`, `?`, `-`, `#DIV/0!` and the like.
        A number such as -999 matches however it is written.
    decimal : {".", ","}, optional
        The decimal mark.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February.
    sheet : str, optional
        The sheet of a workbook; by default the fullest that is not hidden.
    header : int, optional
        The row of column names, counted from 1 as a spreadsheet does.
    encoding, separator : str, optional
        Those of a text file.

    Returns
    -------
    DataFrame of shape (n_rows, n_columns)
        Columns of integers, floats, dates or text, under the file's names without stray spaces.
        Identifiers keep every character; `read_factors` sets them apart.

    Raises
    ------
    FileError
        If the file is damaged, ambiguous or too large, or a cell does not fit its column.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import mkdtemp
    >>> path = Path(mkdtemp(), "loans.csv")
    >>> _ = path.write_text("Loans\\n\\nSales;Margin;Default\\n1.250,50;(4%);yes\\n980;n/a;no\\n")
    >>> read_table(path, target="default")
        Sales  Margin  default
    0  1250.5   -0.04        1
    1   980.0     NaN        0
    """
    if positive is not None and target is None:
        raise ValueError("positive names a label of the target: pass target too.")
    with open_table(
        Path(path),
        text=text,
        missing=missing,
        decimal=decimal,
        dayfirst=dayfirst,
        sheet=sheet,
        header=header,
        encoding=encoding,
        separator=separator,
    ) as reader:
        if columns is not None:
            reader.select(as_list(columns))
        reader.expect(match_names(as_list(identifiers), reader.names), "verbatim")
        reader.expect([] if target is None else [target], "verbatim")
        frame = reader.read()
    if target is not None:
        frame[target] = encode_target(frame[target], positive)
    return frame.reset_index(drop=True)


@contextmanager
def open_table(path: Path, *, streamed: bool = False, **options: Any) -> Iterator["TableReader"]:
    """Open a file under those options of `read_table` that say how it is written."""
    layout = {
        name: options.pop(name, None) for name in ("sheet", "header", "encoding", "separator")
    }
    if layout["header"] is not None:
        check_integer("header", layout["header"], low=1)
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
            self.columns[i].is_category = name in source.categories
            if names_an_identifier(name):
                self.columns[i].kind = "verbatim"
        check_unique(self.names)
        for column in self._find(as_list(text)):
            column.kind = "text"

    @property
    def names(self) -> list[str]:
        """The names of the columns that will be read."""
        return [column.name for column in self.columns.values()]

    def _find(self, names: Sequence[str]) -> list[Column]:
        by_name = {column.name: column for column in self.columns.values()}
        return [by_name[name] for name in match_names(names, self.names)]

    def select(self, names: Sequence[str]) -> None:
        """Read only these columns, in this order and under these spellings."""
        positions = {column.name: i for i, column in self.columns.items()}
        chosen = [positions[column.name] for column in self._find(names)]
        if len(set(chosen)) < len(chosen):
            raise FileError(f"Two of {listing(names)} match the same column of the file.")
        self.columns = {i: self.columns[i] for i in chosen}
        for column, name in zip(self.columns.values(), names, strict=True):
            column.name = name

    def expect(self, names: Sequence[str], kind: Kind) -> None:
        """Read these columns as one kind, under these spellings."""
        for column, name in zip(self._find(names), names, strict=True):
            column.name, column.kind, column.is_required = name, kind, True

    def __iter__(self) -> Iterator[pd.DataFrame]:
        return map(self._convert, self._blocks)

    def _convert(self, block: Block) -> pd.DataFrame:
        rows, arrays = block
        for i, column in self.columns.items():
            if arrays[i].dtype != object and _reads_as_written(column):
                arrays[i] = np.array([_spell(value) for value in arrays[i].tolist()], dtype=object)
        written = [i for i in self.columns if arrays[i].dtype == object]
        unread = (a for i, a in enumerate(arrays) if i not in self.columns and a.dtype == object)
        cells = [arrays[i] for i in written]
        settle([self.columns[i] for i in written], cells, chain(*unread), self._separator)
        values = {
            column.name: column.convert(arrays[i], rows) for i, column in self.columns.items()
        }
        self._plain.clear()
        self._plain.update({i: c.decimal for i, c in self.columns.items() if c.is_plain})
        return pd.DataFrame(values, index=rows)

    def read(self) -> pd.DataFrame:
        """Return the whole table, with whole numbers as integers."""
        frames, n_cells = [], 0
        for frame in self:
            n_cells += frame.size
            check_limit(n_cells, _errors.MAX_CELLS, "cells")
            frames.append(frame)
        table = {}
        for i, column in self.columns.items():
            values = _join([frame[column.name] for frame in frames])
            if i not in self._unnamed or values.notna().any():
                table[column.name] = _finish(values, column)
        if not table:
            raise FileError("The file has no column with a name or a value.")
        return pd.DataFrame(table)


def _counts_rows(cells: np.ndarray) -> bool:
    numbers: Any = parse_plain(cells, ".") if cells.dtype == object else cells
    return any(np.array_equal(numbers, np.arange(len(cells)) + first) for first in (0, 1))


def _reads_as_written(column: Column) -> bool:
    """Tell whether a column's stored numbers may be something else: codes, or packed dates."""
    return names_a_date(column.name) if column.kind is None else column.kind != "number"


def _spell(value: float) -> str:
    return "" if value != value else Stored(str(value).removesuffix(".0"))


def _join(parts: list[pd.Series]) -> pd.Series:
    """Concatenate, giving blocks that were empty the type of those that were not."""
    filled = [part for part in parts if part.notna().any()]
    if len(filled) in (0, len(parts)):
        return pd.concat(parts)
    return pd.concat(filled).reindex(np.concatenate([part.index for part in parts]))


def _finish(values: pd.Series, column: Column) -> pd.Series:
    if column.kind == "verbatim" and values.notna().all():
        if all(re.fullmatch(r"0|[1-9][0-9]{0,17}", cell) for cell in values.unique()):
            return values.astype(np.int64)
    elif column.kind == "text":
        if values.nunique() <= 1000:
            warn_of_near_twins(values, "categories")
        _warn_of_suffixes(values)
    elif values.dtype.kind == "f" and ((values.abs() < 2**53) & (values == values.round())).all():
        return values.astype(np.int64)
    return values


def _warn_of_suffixes(values: pd.Series) -> None:
    distinct = values.dropna().unique()[:100]
    amounts = [word for word in distinct if re.fullmatch(r"\W{0,2}\d[\d.,]* ?[a-zA-Z]{1,6}", word)]
    if len(amounts) > max(20, 0.9 * len(distinct)):
        warn(
            f"Column {quote(values.name)} is read as text, as its numbers carry letters, such as "
            f"{quote(amounts[0])}. If they are amounts, write them without."
        )


def warn_of_near_twins(values: pd.Series, what: str) -> None:
    """Warn of the first two words that differ only in their case or a last point."""
    seen: dict[str, str] = {}
    for row, word in values.dropna().drop_duplicates().items():
        if (twin := seen.setdefault(fold(word).rstrip("."), word)) != word:
            warn(
                f"Row {row}, column {quote(values.name)}: {quote(word)} and {quote(twin)} count "
                f"as two {what}. If they are one, spell them alike."
            )
            return
