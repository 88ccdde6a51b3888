"""Where the table is among a file's rows: its header, below any title."""

import re
from collections import Counter
from collections.abc import Iterable

from skcopula._inputs import MISSING_NUMBER, is_date, is_number
from skcopula._messages import advice, argument
from skcopula._spelling import fold, listing, quote, tidy
from skcopula.io import _errors
from skcopula.io._cells import Row
from skcopula.io._errors import FileError, check_limit, warn

NO_HEADER = 0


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
    if header == NO_HEADER or (header is None and _starts_with_data(head)):
        names = [f"column_{j + 1}" for j in range(len(head[0][1]))]
        if header is None:
            warn(
                f"Row {head[0][0]} looks like data, so the columns are named {listing(names, 2)}. "
                f"If it holds their names, pass {argument('header', head[0][0])}."
            )
        return names, rows
    start = 0 if header else _header_position(head)
    names, body = [tidy(cell) for cell in head[start][1]], head[start + 1 :]
    if _has_row_names(names, body):
        warn("Each row has one cell more than the header, which is taken as its number: left out.")
        names.insert(0, "")
    while len(names) > 1 and not names[-1] and any(len(cells) < len(names) for _, cells in body):
        names.pop()  # a separator that ends the header but not every row
    if len(body) > 1 and states_units(body[0][1]) and not states_units(body[1][1]):
        warn(f"Row {body[0][0]}, {quote(' '.join(body[0][1]))}, holds units, not data: left out.")
        body = body[1:]
    return names, body + rows[len(head) :]


def count_filled(cells: list[str]) -> int:
    """Count the cells that hold more than spaces."""
    return sum(1 for cell in cells if cell.strip())


def _starts_with_data(head: list[Row]) -> bool:
    """Tell a first row with numbers above numbers, and with words that come again below it."""
    first = head[0][1]
    below = [cells for _, cells in head[1:] if len(cells) == len(first)]
    if len(below) < 2 or len(first) < 2:
        return False
    n_recurring = 0
    for cell, *others in zip(first, *below, strict=True):
        if fold(cell) in MISSING_NUMBER:
            continue
        if is_value(cell) != any(map(is_value, others[:5])):
            return False
        n_recurring += not is_value(cell) and cell in others
    is_repeated_header = first in below and not any(map(is_value, first))
    return not is_repeated_header and n_recurring >= (
        1 if any(map(is_value, first)) else len(first)
    )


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


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def _holds_data(cells: list[str], below: list[Row]) -> bool:
    """Tell a row with a number or a date, or with a category that comes again in its column."""
    pairs = (pair for _, row in below if row != cells for pair in zip(cells, row, strict=False))
    return any(map(is_value, cells)) or any(a == b and a.strip() for a, b in pairs)


def _check_is_header(number: int, cells: list[str]) -> None:
    numbers = [cell.strip() for cell in cells if is_number(cell)]
    are_labels = all(cell.isdigit() for cell in numbers) and len(set(numbers)) == len(numbers)
    are_years = all(re.fullmatch(r"(19|20)\d\d", cell) for cell in numbers)
    are_positions = numbers == [str(i) for i in range(len(numbers))]
    only_numbers = len(numbers) == count_filled(cells) and not (are_years or are_positions)
    if only_numbers or (not are_labels and len(numbers) >= count_filled(cells) / 2):
        raise FileError(
            f"Row {number} should name the columns, but holds numbers: {listing(numbers, 3)}. "
            f"If the file has no names, pass {argument('header', NO_HEADER)}."
        )
    values = [int(cell) for cell in numbers if cell.isdecimal()]
    if 2 * len(numbers) >= count_filled(cells) and not are_years and values != sorted(values):
        warn(
            f"Row {number} is taken as the columns' names, though it holds numbers. If the file "
            f"has no names, pass {argument('header', NO_HEADER)}."
        )


def _check_is_data(number: int, cells: list[str], below: list[str]) -> None:
    words = [
        cell
        for cell, value in zip(cells, below, strict=False)
        if is_number(value) and fold(cell) not in MISSING_NUMBER
    ]
    if len(words) > 1 and not any(map(is_value, cells)) and not states_units(cells):
        raise FileError(
            f"Row {number} has words above numbers: {listing(words, 3)}. If it names the columns, "
            f"pass {argument('header', number)}; if it gives their units, remove it."
        )


def states_units(cells: list[str]) -> bool:
    """Tell a row of signs such as `%`, `-` and `[EUR]`."""
    signs = [cell.strip() for cell in cells if cell.strip()]
    return len(cells) > 1 and all(re.fullmatch(r"[^\w?]+|[(\[]\D+[)\]]", sign) for sign in signs)


def _has_row_names(names: list[str], body: list[Row]) -> bool:
    """R's write.table starts each row with its number, and gives that column no name."""
    return min(len(names), len(body)) > 1 and all(
        len(cells) == len(names) + 1 and cells[0] == str(i) and cells[-1].strip()
        for i, (_, cells) in enumerate(body, start=1)
    )


def fit_width(row: Row, width: int) -> list[str]:
    """Return a row's cells if they fill the header's columns, spare separators aside."""
    number, cells = row
    if len(cells) < width or count_filled(cells[width:]):
        cause = "The row may be cut short"
        if len(cells) > width:
            cause = "A value that holds the separator needs quotation marks"
        raise FileError(
            f"Row {number} has {len(cells)} cells where the header has {width}. {cause}; "
            f"if the header is another row, pass {advice('header=ROW', '--header ROW')}."
        )
    return cells[:width]


def check_unique(names: Iterable[str]) -> None:
    """Refuse a header that names two columns alike."""
    if repeated := [name for name, count in Counter(names).items() if name and count > 1]:
        raise FileError(f"More than one column is named {listing(repeated)}: rename one.")
