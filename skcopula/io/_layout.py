"""Where the table is among a file's rows: below any title, and above any total or note."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from skcopula._inputs import MISSING_NUMBER, is_date, is_number
from skcopula._spelling import fold, listing, quote, tidy
from skcopula.io import _errors
from skcopula.io._cells import Row
from skcopula.io._errors import FileError, check_limit, warn

_MOST_FOOTER_ROWS = 10
_TOTAL = re.compile(r"((grand )?totals?( \(.*\))?|sum|average):?")


def filled_rows(rows: Iterable[Row]) -> list[Row]:
    """Skip rows that hold nothing but separators and spaces."""
    return [row for row in rows if any(map(str.strip, row[1]))]


def find_table(rows: list[Row], header: int | None) -> tuple[list[str], list[Row]]:
    """Return the column names, empty where there is none, and the rows below them."""
    rows = filled_rows(row for row in rows if row[0] >= (header or 0))
    head = rows[:100]
    if not head:
        raise FileError("The file is empty" + (f" from row {header} on." if header else "."))
    check_limit(max(len(cells) for _, cells in head), _errors.MAX_COLUMNS, "columns")
    start = 0 if header else _header_position(head)
    names, body = [tidy(cell) for cell in head[start][1]], head[start + 1 :]
    if _has_row_names(names, body):
        warn("Each row has one cell more than the header, which is taken as its number: left out.")
        names.insert(0, "")
    while len(names) > 1 and not names[-1] and any(len(cells) < len(names) for _, cells in body):
        names.pop()  # a separator that ends the header but not every row
    if len(body) > 1 and _states_units(body[0][1]) and not _states_units(body[1][1]):
        warn(f"Row {body[0][0]}, {quote(' '.join(body[0][1]))}, holds units, not data: left out.")
        body = body[1:]
    return names, body + rows[len(head) :]


def count_filled(cells: list[str]) -> int:
    """Count the cells that hold more than spaces."""
    return sum(1 for cell in cells if cell.strip())


def _header_position(head: list[Row]) -> int:
    counts = [count_filled(cells) for _, cells in head]
    usual = sorted(counts)[len(counts) * 3 // 4]
    start = next(
        i
        for i, (_, cells) in enumerate(head)
        if counts[i] > usual / 2 or (counts[i] == usual - 1 and not cells[0].strip())
    )
    # Export details or group names give way to a fuller row of names below them.
    fuller = next((i for i in range(start, len(head)) if counts[i] > counts[start]), start)
    lacks_only_corner = not head[start][1][0].strip() and counts[start] == counts[fuller] - 1
    if not (lacks_only_corner or _holds_data(head[fuller][1], below=head[fuller + 1 :])):
        start = fuller
    _check_is_header(*head[start])
    if len(head) > start + 2:
        _check_is_data(*head[start + 1], below=head[start + 2][1])
    return start


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def _holds_data(cells: list[str], below: list[Row]) -> bool:
    """Tell a row with a number or a date, or with a category that comes again in its column."""
    pairs = (pair for _, row in below if row != cells for pair in zip(cells, row, strict=False))
    return any(map(_is_value, cells)) or any(a == b and a.strip() for a, b in pairs)


def _check_is_header(number: int, cells: list[str]) -> None:
    numbers = [cell.strip() for cell in cells if is_number(cell)]
    are_labels = all(cell.isdigit() for cell in numbers) and len(set(numbers)) == len(numbers)
    are_years = all(re.fullmatch(r"(19|20)\d\d", cell) for cell in numbers)
    are_positions = numbers == [str(i) for i in range(len(numbers))]
    only_numbers = len(numbers) == count_filled(cells) and not (are_years or are_positions)
    if only_numbers or (not are_labels and len(numbers) >= count_filled(cells) / 2):
        raise FileError(
            f"Row {number} should name the columns, but holds numbers: {listing(numbers, 3)}. "
            "Add a row of names, or pass header=ROW."
        )


def _check_is_data(number: int, cells: list[str], below: list[str]) -> None:
    words = [
        cell
        for cell, value in zip(cells, below, strict=False)
        if is_number(value) and fold(cell) not in MISSING_NUMBER
    ]
    if len(words) > 1 and not any(map(_is_value, cells)) and not _states_units(cells):
        raise FileError(
            f"Row {number} has words above numbers: {listing(words, 3)}. If it names the columns, "
            f"pass header={number}; if it gives their units, remove it."
        )


def _states_units(cells: list[str]) -> bool:
    """Tell a row of signs such as `%`, `-` and `[EUR]`."""
    signs = [cell.strip() for cell in cells if cell.strip()]
    return len(cells) > 1 and all(re.fullmatch(r"[^\w?]+|[(\[]\D+[)\]]", sign) for sign in signs)


def _has_row_names(names: list[str], body: list[Row]) -> bool:
    """R's write.table starts each row with its number, and gives that column no name."""
    return min(len(names), len(body)) > 1 and all(
        len(cells) == len(names) + 1 and cells[0] == str(i) and cells[-1].strip()
        for i, (_, cells) in enumerate(body, start=1)
    )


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
    return bool(is_marked) or (row[0] > previous_number + 1 and not _is_value(text))


def fit_width(row: Row, width: int) -> list[str]:
    """Return a row's cells if they fill the header's columns, spare separators aside."""
    number, cells = row
    if len(cells) < width or count_filled(cells[width:]):
        cause = "The row may be cut short"
        if len(cells) > width:
            cause = "A value that holds the separator needs quotation marks"
        raise FileError(
            f"Row {number} has {len(cells)} cells where the header has {width}. {cause}; "
            "if the header is another row, pass header=ROW."
        )
    return cells[:width]


def check_unique(names: Iterable[str]) -> None:
    """Refuse a header that names two columns alike."""
    if repeated := [name for name, count in Counter(names).items() if name and count > 1]:
        raise FileError(f"More than one column is named {listing(repeated)}: rename one.")
