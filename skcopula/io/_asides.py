"""Rows in or below a table that are not data: section titles, totals, statistics and notes."""

import math
import re
from collections.abc import Sequence
from itertools import chain

from skcopula._inputs import MISSING_NUMBER, is_number, parse_any_number
from skcopula._spelling import fold, listing, quote
from skcopula.io._cells import Row
from skcopula.io._errors import warn
from skcopula.io._layout import count_filled, is_value

_MOST_FOOTER_ROWS = 10
_STATISTICS = (
    r"(grand |sub-? ?)?totals?( \(.*\))?|sum|(zwischen|gesamt)?summe|gesamt|average|avg\.?"
    r"|mean|median|count|min(imum)?|max(imum)?|std|st(d|andard)?\.? ?dev(iation)?\.?"
)
_TOTAL = re.compile(rf"({_STATISTICS}):?")
_SUBTOTAL = re.compile(rf"\s*(({_STATISTICS})\b.*|.* (sub-?)?total:?\s*)", re.IGNORECASE)
_SURELY_A_SUBTOTAL = re.compile("sub-? ?total|zwischensumme")
_LONGEST_LABEL = 100
_ROUNDING = 0.005


def without_asides(rows: list[Row], names: list[str], head: Sequence[Row]) -> list[Row]:
    """Return the rows without section titles and subtotals, which a warning names."""
    if len(names) < 2:
        return rows
    starts_with_values = 2 * sum(is_value(cells[0]) for _, cells in head[:20]) > len(head[:20])
    data: list[Row] = []
    asides: list[Row] = []
    section_start, previous = 0, math.inf
    for row in rows:
        number, cells = row
        if cells[0][-1:].isdigit() and len(cells) > 1 and cells[1] and cells[0][0].isdigit():
            is_aside = False  # the usual case, told quickly
        elif asides and asides[-1][0] == previous and cells == names:
            is_aside = True  # a section's own header
        elif not any(cells[1:]):
            is_aside = _is_word(cells[0]) and (starts_with_values or number > previous + 1)
        else:
            is_aside = _is_subtotal(cells, starts_with_values, data, section_start)
        (asides if is_aside else data).append(row)
        section_start, previous = len(data) if is_aside else section_start, number
    if asides:
        numbers = ", ".join(str(number) for number, _ in asides[:8]) + ", …" * (len(asides) > 8)
        warn(
            f"Left out as titles, subtotals or statistics: row{'s' * (len(asides) > 1)} {numbers}, "
            f"{listing((' '.join(cells).strip() for _, cells in asides), 2)}."
        )
    return data


def _is_word(cell: str) -> bool:
    return fold(cell) not in MISSING_NUMBER and not is_value(cell)


def _is_subtotal(cells: list[str], starts_with_values: bool, data: list[Row], start: int) -> bool:
    """Among names, such as those of firms, a total must also add up."""
    label = cells[0] or next(cell for cell in cells if cell)
    if len(label) > _LONGEST_LABEL or not _SUBTOTAL.fullmatch(label):
        return False
    is_bare = _TOTAL.fullmatch(fold(label))
    if (is_bare and starts_with_values and cells[0]) or _SURELY_A_SUBTOTAL.match(fold(label)):
        return True
    if not re.search("total|sum", fold(label)) or len(data) - start < 2:
        return False
    sums = [
        any(_adds_up(cell, [row[j : j + 1] for _, row in data[first:]]) for first in {start, 0})
        for j, cell in enumerate(cells)
        if is_number(cell)
    ]
    if any(sums) and 2 * sum(sums) <= len(sums):
        warn(f"The row {quote(label)} is kept as data, though it may be a total. If so, remove it.")
    return 2 * sum(sums) > len(sums)


def _adds_up(total: str, parts: list[list[str]]) -> bool:
    def value(cell: str) -> float:
        number = parse_any_number(cell)
        return number.value if number and math.isfinite(number.value) else 0.0

    amounts = [amount for amount in map(value, chain(*parts)) if amount]
    return len(amounts) > 1 and math.isclose(sum(amounts), value(total), rel_tol=_ROUNDING)


def without_footer(rows: list[Row], width: int, head: Sequence[Row] = ()) -> list[Row]:
    """Return the last rows of a file without totals or notes, which a warning names.

    `head` holds the file's first rows, if those have been read already.
    """
    end = len(rows)
    while (
        end > max(len(rows) - _MOST_FOOTER_ROWS, 1)
        and width > 1
        and count_filled(rows[end - 1][1]) == 1
    ):
        end -= 1
    # A lone cell is a note only if a gap or its own words set it apart from the data.
    while end < len(rows) and not _starts_notes(rows[end], rows[end - 1][0]):
        end += 1
    if end > 2 and _first_cell(rows[end - 1]) in ("n", "obs") and _is_total(rows[end - 2], rows):
        end -= 1  # the count that closes a block of statistics
    while end > 1 and _is_total(rows[end - 1], [*head, *rows]):
        end -= 1
    for number, cells in rows[end:]:
        warn(f"Row {number}, {quote(' '.join(cells).strip())}, is a total or a note: left out.")
    return rows[:end]


def _first_cell(row: Row) -> str:
    return next(fold(cell) for cell in row[1] if cell.strip())


def _is_total(row: Row, rows: list[Row]) -> bool:
    """A word that starts other rows too is data: a rating of "average", or the firm Total."""
    if not _TOTAL.fullmatch(word := _first_cell(row)):
        return False
    return not any(other is not row and _first_cell(other) == word for other in rows)


def _starts_notes(row: Row, previous_number: int) -> bool:
    text = _first_cell(row)
    is_marked = re.match(r"(sources?|notes?)\b.*:|[*#`]|\(\d+ rows", text)
    return bool(is_marked) or (row[0] > previous_number + 1 and not is_value(text))
