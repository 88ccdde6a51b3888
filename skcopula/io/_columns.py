"""What each column holds, and its conversion from cells."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, NoReturn

import numpy as np
import pandas as pd

from skcopula._inputs import (
    MISSING,
    MISSING_NUMBER,
    TRUTH_VALUES,
    Number,
    day_comes_first,
    is_date,
    is_number,
    name_key,
    names_a_date,
    parse_date,
    parse_date_number,
    parse_number,
    spell_category,
    spell_fiscal_years,
)
from skcopula._messages import advice, argument
from skcopula._spelling import fold, quote, tidy
from skcopula._typing import Ints
from skcopula.io._cells import Cells, as_list
from skcopula.io._errors import FileError
from skcopula.io._numbers import decimal_mark, parse_plain

Kind = Literal["number", "date", "text", "verbatim"]
_SAMPLE_SIZE = 200  # distinct cells that settle a column's kind


@dataclass
class Column:
    """How one column is read. What is still None is settled by the first cells that show it."""

    name: str
    kind: Kind | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    missing: Collection[str] = ()
    period_end: bool = False
    is_required: bool = False  # whether the caller takes no other kind, and true for 1
    is_declared: bool = False  # whether the file states its type, and so which cells are gaps
    is_plain: bool = False  # whether the latest cells were bare numbers
    # The first row and cell written with each unit, and under "" the first bare number beyond 1.
    units: dict[str, tuple[int, str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.missing = {fold(cell) for cell in as_list(self.missing)}
        numbers = (parse_number(cell, self.decimal or ".") for cell in self.missing)
        self._missing_codes = [number.value for number in numbers if number and not number.unit]

    def learn(self, cells: Cells) -> None:
        """Settle the kind, the decimal mark and the order of day and month, if the cells can."""
        if self.kind is None:
            self.kind = self._infer_kind(cells)
        if self.kind == "number" and self.decimal is None:
            self.decimal = decimal_mark(cells)
        if self.kind == "date" and self.dayfirst is None:
            self.dayfirst = day_comes_first(pd.unique(cells))

    def _infer_kind(self, cells: Cells) -> Kind | None:
        counts = list(Counter(cells.tolist()).items())
        sample = dict(counts[:: len(counts) // _SAMPLE_SIZE + 1])
        gaps = MISSING_NUMBER.union(self.missing)
        found = {cell: n for cell, n in sample.items() if fold(cell) not in gaps}
        if not found:
            return "text" if any(fold(cell) in ("none", "nil") for cell in sample) else None
        if names_a_date(self.name) and _prevails(found, parse_date_number):
            return "date"
        if self.is_declared:
            return "date" if all(map(is_date, found)) else "text"
        if _prevails(found, is_number):
            return "text" if _are_codes(list(found)) else "number"
        return "date" if _prevails(found, is_date) else "text"

    def convert(self, cells: Any, rows: Ints) -> Any:
        """Return the values of the cells, or refuse the first that does not fit, by its row."""
        if isinstance(cells, pd.Series):
            return self._as_stored(cells)
        if cells.dtype != object:
            return self._accept(cells, rows)
        if self.kind == "verbatim":
            return np.array([str.strip(cell) or np.nan for cell in cells], dtype=object)
        if self.kind is None:
            return np.full(len(cells), np.nan)
        plain = parse_plain(cells, self.decimal) if self.kind == "number" else None
        self.is_plain = plain is not None
        if plain is not None:
            return self._accept(plain, rows)
        codes, distinct = pd.factorize(cells)
        first_rows = rows[np.unique(codes, return_index=True)[1]]
        found = [("" if self.missing and fold(c) in self.missing else c) for c in distinct]
        if self.kind == "text":
            gaps = {""} if self.is_declared else MISSING
            words = [np.nan if fold(cell) in gaps else tidy(cell) for cell in found]
            return np.array(words, dtype=object)[codes]
        if self.kind == "date":
            found = spell_fiscal_years(found)
            dates = [self._date(cell, row) for cell, row in zip(found, first_rows, strict=True)]
            return np.array(dates, dtype="datetime64[us]")[codes]
        numbers = [self._number(cell, row) for cell, row in zip(found, first_rows, strict=True)]
        for number, cell, row in zip(numbers, found, first_rows, strict=True):
            if number.unit or (abs(number.value) > 1 and number.value not in self._missing_codes):
                self._note_unit(number.unit, row, cell)
        return self._without_codes(np.array([number.value for number in numbers]))[codes]

    def _as_stored(self, values: pd.Series) -> Any:
        """Return a column of a declared type as it is, but for the user's own marks of a gap."""
        if self.missing:
            marks = [v for v in values.dropna().unique() if fold(spell_category(v)) in self.missing]
            values = values.mask(values.isin(marks))
        return values.to_numpy() if isinstance(values.dtype, np.dtype) else values.array

    def _accept(self, numbers: np.ndarray, rows: Ints) -> np.ndarray:
        """Return bare numbers that are parsed already."""
        numbers = self._without_codes(numbers)
        if "" not in self.units and (large := np.abs(numbers) > 1).any():
            self._note_unit("", rows[large.argmax()], f"{numbers[large.argmax()]:.15g}")
        return numbers

    def _without_codes(self, numbers: np.ndarray) -> np.ndarray:
        """A code such as -999 is missing however it is written."""
        if self._missing_codes and (is_code := np.isin(numbers, self._missing_codes)).any():
            return np.where(is_code, np.nan, numbers)
        return numbers

    def _number(self, cell: str, row: int) -> Number:
        if self.is_required and fold(cell) in TRUTH_VALUES:
            return Number(TRUTH_VALUES[fold(cell)])
        readings = [n for mark in self.decimal or ".," if (n := parse_number(cell, mark))]
        if not readings and is_number(cell):
            mark = "point" if self.decimal == "." else "comma"
            self._refuse(row, cell, f"is not a number with a decimal {mark}, as the others are")
        if not readings:
            self._refuse_stray(row, cell, "a number")
        if abs(readings[0].value - readings[-1].value) > 0:
            self._refuse(
                row,
                cell,
                f"is {readings[0].value:g} or {readings[-1].value:g}, and nothing in the file "
                f"says which: pass {argument('decimal', '.')} or {argument('decimal', ',')}",
            )
        return readings[0]

    def _note_unit(self, unit: str, row: int, cell: str) -> None:
        if unit in self.units:
            return
        for other, (other_row, other_cell) in self.units.items():
            # 4 fits beside $5, and 0.04 beside 5%; but of 4 and 5% one is off by a hundred.
            if (unit and other) or "%" in (unit, other):
                cause = f"is in another unit than {quote(other_cell)} in row {other_row}"
                self._refuse(row, cell, f"{cause}. Write them alike")
        self.units[unit] = row, cell

    def _date(self, cell: str, row: int) -> datetime | None:
        if fold(cell) in MISSING_NUMBER:
            return None
        orders = (True, False) if self.dayfirst is None else (self.dayfirst,)
        readings = [d for first in orders if (d := parse_date(cell, first, end=self.period_end))]
        if len(set(readings)) > 1:
            options = advice("dayfirst=True or dayfirst=False", "--dayfirst or --monthfirst")
            self._refuse(
                row,
                cell,
                f"is {readings[0]:%d %B} or {readings[1]:%d %B}, and nothing in the file says "
                f"which: pass {options}",
            )
        if not readings and is_date(cell):
            first = "day" if self.dayfirst else "month"
            self._refuse(row, cell, f"is not a date with the {first} first, as the others are")
        date = readings[0] if readings else parse_date_number(cell, end=self.period_end)
        return date or self._refuse_stray(row, cell, "a date")

    def _refuse_stray(self, row: int, cell: str, expected: str) -> NoReturn:
        if name_key(cell) == name_key(self.name):
            self._refuse(row, cell, "repeats the header. Remove that row")
        fix = f"Correct it, or pass {argument('missing', [tidy(cell)])} to read it as missing"
        if not self.is_required:
            fix += f", or {argument('text', [self.name])} to read the column as categories"
        self._refuse(row, cell, f"is not {expected}. {fix}")

    def _refuse(self, row: int, cell: str, cause: str) -> NoReturn:
        raise FileError(f"Row {row}, column {quote(self.name)}: {quote(cell)} {cause}.")


def _are_codes(cells: list[str]) -> bool:
    """Tell digits with leading zeros, or more than a float holds, from one padded amount."""
    n_codes = sum(bool(re.fullmatch(r"0\d+|\d{17,}", cell)) for cell in cells)
    is_regular = len(set(map(len, cells))) == 1 or n_codes > max(len(cells) / 5, 1)
    return n_codes > 0 and is_regular and not re.search("[.,]", "".join(cells))


def _prevails(counts: dict[str, int], test: Callable[[str], Any]) -> bool:
    """Tell whether half the cells pass a test, or more than half the distinct cells do."""
    passing = [count for cell, count in counts.items() if test(cell)]
    return 2 * sum(passing) >= sum(counts.values()) or 2 * len(passing) > len(counts)


def settle(
    columns: Sequence[Column], cells: Sequence[Cells], others: Iterable[str], separator: str | None
) -> None:
    """Let each column learn from its cells, then from the other columns, then from `others`."""
    for column, own in zip(columns, cells, strict=True):
        column.learn(own)
    for convention in ("decimal", "dayfirst"):
        proven = {getattr(column, convention) for column in columns} - {None}
        if len(proven) == 1:
            for column in columns:
                setattr(column, convention, *proven)
    doubtful = [
        (column, marks[0])
        for column, own in zip(columns, cells, strict=True)
        if column.kind == "number" and column.decimal is None
        if (marks := re.search("[.,]", "".join(own)))
    ]
    elsewhere = decimal_mark(others) if doubtful else None
    for column, mark in doubtful:
        # Where commas separate the cells, 1.234 is what it seems.
        column.decimal = elsewhere or ("." if (separator, mark) == (",", ".") else None)
