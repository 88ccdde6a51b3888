"""A scorecard as one SELECT."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from skcopula._inputs import TRUTH_VALUES
from skcopula._scoring import Bin, exact_number, scoring_model
from skcopula._validation import check_choice
from skcopula.export._checks import card_of, check_names, check_text
from skcopula.export._spellings import GAP_MARKS, spell_out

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
        if (categories := scoring.encoder.schema.categories[j]) is None:
            branches = _ranges(column, bins, dialect)
        else:
            branches = _groups(column, bins, categories, dialect)
        lines = "".join(f"{3 * _INDENT}{branch}\n" for branch in branches)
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
    if dialect == "sqlite":
        number = f"CAST({column} AS REAL)"
        yield from _text_among_numbers(column, bins)
    elif _is_flag(bins):
        # A flag may be stored as a boolean or as a word, which have no cast to a number.
        digits = f"REPLACE(REPLACE(LOWER(CAST({column} AS TEXT)), 'true', '1'), 'false', '0')"
        number = f"CAST({digits} AS DOUBLE PRECISION)"
    is_nan = "" if dialect == "sqlite" else f" OR {number} = 'NaN'"
    yield f"WHEN {number} IS NULL{is_nan} THEN {_gap_points(bins)}"
    for own in bins:
        for code in own.codes:
            yield f"WHEN {number} = {_double(code, dialect)} THEN {own.points}"
    for upper, points in ranges[:-1]:
        yield f"WHEN {number} < {_double(upper)} THEN {points}"
    yield f"ELSE {ranges[-1][1]}"


def _groups(column: str, bins: list[Bin], categories: list[str], dialect: str) -> Iterator[str]:
    text = f"CAST({column} AS TEXT)"
    if len({category.strip() for category in categories}) == len(categories):
        text = f"TRIM({text})"
    spellings, gaps = spell_out(categories)
    yield f"WHEN {column} IS NULL OR {text} IN ({_strings(gaps, dialect)}) THEN {_gap_points(bins)}"
    for own in bins:
        if own.categories and not own.takes_others:
            words = [word for category in own.categories for word in spellings[category]]
            yield f"WHEN {text} IN ({_strings(words, dialect)}) THEN {own.points}"
    yield f"ELSE {next(own.points for own in bins if own.takes_others)}"


def _text_among_numbers(column: str, bins: list[Bin]) -> Iterator[str]:
    """SQLite lets any column hold text, and casts a word to 0. Such a row gets no points."""
    yield f"WHEN TRIM({column}) IN ({_strings(GAP_MARKS, 'sqlite')}) THEN {_gap_points(bins)}"
    for word, value in TRUTH_VALUES.items() if _is_flag(bins) else ():
        points = next(own.points for own in bins if own.bounds and value < own.bounds[1])
        yield f"WHEN LOWER({column}) = '{word}' THEN {points}"
    is_word = f"TRIM({column}) GLOB '*[^0-9.eE+-]*' OR {column} NOT GLOB '*[0-9]*'"
    yield f"WHEN TYPEOF({column}) = 'text' AND ({is_word}) THEN NULL"


def _is_flag(bins: list[Bin]) -> bool:
    return [own.bounds[1] for own in bins if own.bounds] == [1, math.inf]


def _gap_points(bins: list[Bin]) -> int:
    return next(own.points for own in bins if own.takes_gaps)


def _strings(words: Iterable[str], dialect: str) -> str:
    return ", ".join(_string(word, dialect) for word in words)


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
