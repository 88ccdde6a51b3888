"""Delimited text as rows of cells, and a short cut for lines of plain numbers."""

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from skcopula._inputs import is_date, is_number
from skcopula._spelling import quote
from skcopula.io import _errors
from skcopula.io._cells import Row
from skcopula.io._errors import FileError
from skcopula.io._numbers import MISSING_SPELLINGS

BATCH_CHARACTERS = 2**22
_HEAD_LINES, _TAIL_LINES = 200, 20
_SUBTOTAL = re.compile(r'\n"?(sub-?|grand )?total', re.IGNORECASE)
_SEPARATORS = "\t;|,"  # a comma is the likeliest to be part of a value, so it loses a tie
# Before 3.1, pandas rounds the last digit wrongly unless asked not to.
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_EXACTLY: dict[str, Any] = {} if _IS_EXACT else {"float_precision": "round_trip"}


class Records:
    """The lines of a file, handed out in batches that are then split or parsed."""

    def __init__(self, head: list[str], file: Any, separator: str | None) -> None:
        if head and (declared := re.fullmatch(r'"?sep=(.)"?\s*', head[0], re.IGNORECASE)):
            separator, head = separator or declared[1], ["\n", *head[1:]]
        self.separator = separator or _find_separator(head[:_HEAD_LINES])
        if len(self.separator) != 1 or self.separator in '"\r\n':
            raise FileError(f"The separator must be one character; got {quote(self.separator)}.")
        self._file, self._ahead, self._n_rows = file, deque(head), 0

    def __iter__(self) -> Iterator[Row]:
        while lines := self.take():
            yield from self.split(lines)

    def take(self) -> list[str]:
        """Return the next lines. The last batch is never so short as to be all footer."""
        lines = [*self._ahead, *self._file.readlines(BATCH_CHARACTERS)]
        self._ahead = deque(filter(None, (self._file.readline() for _ in range(_TAIL_LINES))))
        if len(self._ahead) < _TAIL_LINES:
            lines += self._ahead
            self._ahead.clear()
        return lines

    def _continuation(self) -> Iterator[str]:
        while line := self._ahead.popleft() if self._ahead else self._file.readline():
            yield line

    def split(self, lines: list[str]) -> list[Row]:
        """Return the rows of a batch, reading on if it ends inside a quoted cell."""
        text = chain(lines, self._continuation())
        reader = csv.reader(text, delimiter=self.separator, skipinitialspace=True, strict=True)
        rows = []
        # The limit is the process's, so it is only ever raised.
        csv.field_size_limit(max(csv.field_size_limit(), 2 * _errors.MAX_LINE_BYTES))
        try:
            while reader.line_num < len(lines):
                rows.append((self._n_rows + 1, next(reader)))
                self._n_rows += 1
        except csv.Error as error:
            raise FileError(
                f"Row {self._n_rows + 1} has a stray or unclosed quotation mark, or too long a "
                f"cell ({error})."
            ) from None
        return rows

    def parse(
        self, lines: list[str], width: int, plain: Mapping[int, str | None]
    ) -> tuple[np.ndarray, list[np.ndarray]] | None:
        """Return a batch's row numbers and columns from pandas' parser, which is far faster.

        `plain` gives the decimal mark of each column that has held bare numbers so far. Return
        None at anything irregular, for `split` to read or refuse.
        """
        may_hold_footer = not self._ahead or self.is_empty(self._ahead[-1])
        if not plain or may_hold_footer or self.separator == " " or any(map(self.is_empty, lines)):
            return None
        text = "".join(lines)
        n_separators = _unquoted(text).count(self.separator)
        if (
            "\0" in text
            or _SUBTOTAL.search(f"\n{text}")
            or n_separators != len(lines) * (width - 1)
        ):
            return None
        decimal = next(iter(plain.values()))
        numeric = {i for i, mark in plain.items() if mark == decimal}
        try:
            frame = pd.read_csv(
                io.BytesIO(text.encode()),
                sep=self.separator,
                header=None,
                dtype={i: np.float64 if i in numeric else object for i in range(width)},
                decimal=decimal or "\x01",  # while the mark is unknown, none is accepted
                na_values=dict.fromkeys(numeric, MISSING_SPELLINGS),
                keep_default_na=False,
                skipinitialspace=True,
                low_memory=False,
                engine="c",
                **_EXACTLY,
            )
        except ValueError:
            return None
        if frame.shape != (len(lines), width):
            return None
        self._n_rows += len(lines)
        numbers = np.arange(self._n_rows - len(lines), self._n_rows) + 1
        return numbers, [frame[i].to_numpy() for i in range(width)]

    def is_empty(self, line: str) -> bool:
        """Tell a line of nothing but separators, quotation marks and spaces."""
        return not line.strip(f'{self.separator}" \t\r\n')


def _unquoted(text: str) -> str:
    return re.sub(r'"[^"]*"', "x", text) if '"' in text else text


def _find_separator(lines: list[str]) -> str:
    """Return the mark that splits the most lines into the same number of cells."""
    bare = _unquoted("".join(lines)).splitlines()

    def regularity(mark: str) -> float:
        counts = Counter(line.count(mark) for line in bare if mark in line)
        return max(counts.values(), default=0.5 * (mark == ","))

    best = max(_SEPARATORS, key=regularity)
    filled = [line.split() for line in bare if line.strip()]
    return " " if regularity(best) < len(filled) and _are_spaced(filled) else best


def _are_spaced(lines: list[list[str]]) -> bool:
    """Tell columns between spaces from one column of phrases, or of numbers such as 1 234."""
    is_regular = len(lines) > 2 and len(lines[0]) > 1 and len(set(map(len, lines[1:]))) == 1
    # R writes no name above the rows' numbers.
    if not (is_regular and len(lines[1]) - len(lines[0]) in (0, 1)):
        return False
    has_numbers = any(map(is_number, lines[1] + lines[2]))
    if len(lines[1]) == 2 and len({line[1] for line in lines[1:]}) == 1:
        return False  # an amount and its unit, such as "36 months"
    is_one_value = (is_number(text) or is_date(text) for text in map(" ".join, lines[1:]))
    return has_numbers and not all(is_one_value)
