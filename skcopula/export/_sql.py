"""A scorecard as one SELECT."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from skcopula._scoring import Bin, exact_number, scoring_model
from skcopula._validation import check_choice
from skcopula.export._checks import card_of, check_names, check_text

DIALECTS = ("postgresql", "sqlite", "duckdb")
_INDENT = "    "
_EXACT_DIGITS = 15  # a decimal literal this short becomes the nearest double in every engine


def to_sql(model: Any, table: str | Sequence[str], *, dialect: str = "postgresql") -> str:
    """Return a SELECT that gives `pd` and `points`, and then the table's own columns.

    NULL, NaN and empty text are gaps. Categories are compared as text, exactly as the card spells
    them. SQLite needs its mathematical functions, which it has had since version 3.35.

    Parameters
    ----------
    model : ScorecardClassifier
    table : str, or tuple of str
        The table's name, or its parts such as ``("risk", "applicants")``. Each is quoted, so its
        case counts, and a dot in it is part of the name.
    dialect : {"postgresql", "sqlite", "duckdb"}, default="postgresql"

    Examples
    --------
    >>> import sqlite3
    >>> from skcopula import ScorecardClassifier
    >>> from skcopula.datasets import make_credit_ratios
    >>> X, y = make_credit_ratios(random_state=0)
    >>> card = ScorecardClassifier().fit(X, y)
    >>> database = sqlite3.connect(":memory:")
    >>> _ = X.to_sql("firms", database)
    >>> pd, points, *_ = database.execute(to_sql(card, "firms", dialect="sqlite")).fetchone()
    >>> bool(points == card.points(X)[0])
    True
    >>> database.close()
    """
    scoring, _ = scoring_model(model)
    card = card_of(scoring, "SQL")
    check_choice("dialect", dialect, DIALECTS)
    check_names(scoring, ["pd", "points"], "SQL")
    parts: list[Any] = list(table) if isinstance(table, list | tuple) else [table]
    if not parts or not all(isinstance(part, str) and part for part in parts):
        raise ValueError(
            f'table must be a name, or parts such as ("risk", "loans"); got {table!r}.'
        )

    cases = []
    for j, bins in scoring.bins().items():
        # Unless it is qualified, SQLite takes the name of a missing column for a string.
        column = f"borrower.{_identifier(scoring.names[j])}"
        branches = _groups if scoring.encoder.schema.is_categorical[j] else _ranges
        lines = "".join(f"{3 * _INDENT}{branch}\n" for branch in branches(column, bins, dialect))
        cases.append(f"CASE\n{lines}{2 * _INDENT}END")
    points = f"\n{2 * _INDENT}+ ".join(cases)
    log_odds = (
        f"({_double(card.offset)} - CAST(points AS DOUBLE PRECISION)) / {_double(card.slope)}"
    )
    # Our columns come first, so that they keep their names beside any of the same name.
    return (
        f"SELECT 1 / (1 + EXP(-{log_odds})) AS pd, scored.*\n"
        "FROM (\n"
        f"{_INDENT}SELECT\n"
        f"{2 * _INDENT}{points} AS points,\n"
        f"{2 * _INDENT}borrower.*\n"
        f"{_INDENT}FROM {'.'.join(map(_identifier, parts))} AS borrower\n"
        ") AS scored\n"
    )


def _ranges(column: str, bins: list[Bin], dialect: str) -> Iterator[str]:
    ranges = [(own.bounds[1], own.points) for own in bins if own.bounds is not None]
    number = f"CAST({column} AS DOUBLE PRECISION)"
    if dialect == "sqlite":  # which has no NaN, and imports an empty cell as text
        number = f"CAST(NULLIF({column}, '') AS REAL)"
    elif dialect == "postgresql" and len(ranges) == 2 and ranges[0][0] == 1:
        # A flag may be stored as a boolean, which has no cast to a number.
        digits = f"REPLACE(REPLACE(CAST({column} AS TEXT), 'true', '1'), 'false', '0')"
        number = f"CAST({digits} AS DOUBLE PRECISION)"
    is_nan = "" if dialect == "sqlite" else f" OR {number} = 'NaN'"
    yield f"WHEN {number} IS NULL{is_nan} THEN {_gap_points(bins)}"
    for own in bins:
        for code in own.codes:
            yield f"WHEN {number} = {_double(code, dialect)} THEN {own.points}"
    for upper, points in ranges[:-1]:
        yield f"WHEN {number} < {_double(upper)} THEN {points}"
    yield f"ELSE {ranges[-1][1]}"


def _groups(column: str, bins: list[Bin], dialect: str) -> Iterator[str]:
    text = f"CAST({column} AS TEXT)"
    known = {category for own in bins for category in own.categories}
    yield f"WHEN {column} IS NULL OR {text} = '' THEN {_gap_points(bins)}"
    for own in bins:
        spellings = [other for c in own.categories for other in _stored_as(c) if other not in known]
        if own.categories and not own.takes_others:
            strings = ", ".join(_string(word, dialect) for word in [*own.categories, *spellings])
            yield f"WHEN {text} IN ({strings}) THEN {own.points}"
    yield f"ELSE {next(own.points for own in bins if own.takes_others)}"


def _gap_points(bins: list[Bin]) -> int:
    return next(own.points for own in bins if own.takes_gaps)


def _stored_as(category: str) -> list[str]:
    """Return how else an engine may spell a code that is stored as a number or a boolean."""
    if category.removeprefix("-").isdecimal():
        return [f"{category}.0"]
    return {"True": ["true", "1"], "False": ["false", "0"]}.get(category, [])


def _identifier(name: str) -> str:
    return '"{}"'.format(check_text(name, "\0", "SQL").replace('"', '""'))


def _string(text: str, dialect: str) -> str:
    quoted = check_text(text, "\0", "SQL").replace("'", "''")
    # What a backslash means in a plain string depends on a setting of PostgreSQL's.
    if dialect == "postgresql" and "\\" in quoted:
        return "E'{}'".format(quoted.replace("\\", "\\\\"))
    return f"'{quoted}'"


def _double(value: float, dialect: str = "") -> str:
    if math.isinf(value):
        sign = "-" * (value < 0)
        return f"{sign}9e999" if dialect == "sqlite" else f"'{sign}Infinity'"
    text = exact_number(value)
    return text if len(text) <= _EXACT_DIGITS or "e" in text else f"{text}e0"
