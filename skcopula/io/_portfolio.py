"""A portfolio's book of loans."""

from pathlib import Path
from string import digits
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcopula._inputs import (
    OBLIGOR_NAMES,
    bare_name,
    find_name,
    name_words,
    names_a_date,
    names_an_identifier,
    unit_in_name,
)
from skcopula._spelling import listing, quote
from skcopula.io._errors import FileError, warn
from skcopula.io._formats import file_format
from skcopula.io._reader import open_table, warn_of_near_twins

# Each list has the surest name first.
_NAMES = {
    "exposure": "exposure ead exposureatdefault exposureamount notional amount balance outstanding "
    "outstandingbalance currentbalance loanamount principal nominal exposition encours montant "
    "exposicion saldo importe esposizione exposicao betrag kreditbetrag forderung obligo",
    "lgd": "lgd lossgivendefault lossseverity severity verlustquote perteencasdedefaut severidad",
    "recovery": "recovery recoveryrate rr erlosquote verwertungsquote tauxderecouvrement "
    "recouvrement tasaderecuperacion recuperacion tassodirecupero taxaderecuperacao",
    "pd": "pd probabilityofdefault defaultprobability probdefault ausfallwahrscheinlichkeit "
    "probabilitededefaut probabilidaddeincumplimiento probabilitadidefault",
    "obligor": OBLIGOR_NAMES,
    "sector": "sector industry branche sektor secteur settore setor",
    "class": "class rating grade segment pool type loantype sector industry klasse classe clase",
}
# Words that name an input also within a longer name, such as `downturn_lgd` or `PD 1y`.
_KEYWORDS = {"exposure": {"ead", "exposure"}, "lgd": {"lgd"}, "pd": {"pd"}}
# A keyword with no more than a date, such as `EAD 2024`, beats these whole names.
_VAGUE = {"amount", "balance", "principal", "loanamount"}
_QUALIFIERS = {"std", "sd", "vol", "class", "type", "band", "grade", "model", "currency", "flag"}
_PER_UNIT = {"%": 100, "bp": 10_000}
_UNIT_WORDS = {"%": "in per cent", "bp": "in basis points"}
_SCORES = {"row", "pd", "grade"}  # the columns that `skcopula score` always writes


class Book(NamedTuple):
    loans: pd.DataFrame  # `exposure`, `lgd` and `obligor`, and any `pd` and `sector`, by row
    sources: dict[str, str]  # where each input came from, in words
    labels: pd.DataFrame  # the file's other columns, as written


class Match(NamedTuple):
    column: str
    series: pd.Series  # the panel's column for each loan, or NaN where a class is named
    classes: pd.Series


def _find(field: str, names: list[str]) -> str | None:
    """Return the column of an input: by its whole name, or else by a word within one."""
    if field == "exposure":  # `Exposure (%)` is a share of the book, and so a last resort
        amounts = [name for name in names if unit_in_name(name) is None]
        if amounts != names and (amount := _find(field, amounts)):
            return amount
    found = find_name(_NAMES[field], names)
    if field not in _KEYWORDS or (found is not None and bare_name(found) not in _VAGUE):
        return found
    partly = [
        name
        for name in names
        if _KEYWORDS[field] & (words := set(name_words(name)))
        and not (_QUALIFIERS & words or names_an_identifier(name) or names_a_date(name))
    ]
    if found is None:
        if len(partly) > 1:
            raise FileError(
                f"Each of {listing(partly)} could be the {field}: rename one to '{field}'."
            )
        return next(iter(partly), None)
    if len(partly) == 1 and bare_name(partly[0]).strip(digits) in _KEYWORDS[field]:
        return partly[0]
    if partly:
        warn(
            f"The {field} is column {quote(found)}, and not {listing(partly)}. To use another "
            f"column, rename it to '{field}'."
        )
    return found


def holds_pds(path: Path, **options: Any) -> bool:
    """Tell a book of loans with their PDs from a panel, which may also have a column `pd`."""
    try:
        with open_table(path, streamed=True, **options) as reader:
            names = reader.names
    except FileError:  # a vendor's panel may have no plain header, and has a reader of its own
        return False
    if not any(_KEYWORDS["pd"] & {*name_words(n)} or find_name(_NAMES["pd"], [n]) for n in names):
        return False
    is_undated_list = any(map(names_an_identifier, names)) and not any(map(names_a_date, names))
    is_undated_list &= find_name("year quarter month time unnamed1", names) is None
    return _find("exposure", names) is not None or set(names) >= _SCORES or is_undated_list


def read_book(path: Path, lgd: float, lgd_source: str, with_pds: bool, **options: Any) -> Book:
    """Read a row for each loan. `lgd` stands in where the file has none, for the stated reason."""
    with open_table(path, **options) as reader:
        names = reader.names
        found = {field: _find(field, names) for field in ("exposure", "lgd")}
        found["recovery"] = None if found["lgd"] else _find("recovery", names)
        found["pd"] = _find("pd", names) if with_pds else None
        if found["exposure"] is None and not with_pds:
            raise FileError(f"No column is named 'exposure'. The columns are {listing(names)}.")
        numbers = {field: name for field, name in found.items() if name is not None}
        if len(set(numbers.values())) < len(numbers):
            raise FileError(f"Name the columns {listing(numbers)} apart; found {listing(names)}.")
        reader.expect(names, "verbatim")
        reader.expect(list(numbers.values()), "number")
        table = reader.read()
    signed = {column.name for column in reader.columns.values() if "%" in column.units}
    loans, sources = pd.DataFrame(index=table.index), {}

    if name := numbers.get("exposure"):
        loans["exposure"], sources["exposure"] = _amounts(table[name]), f"column {quote(name)}"
    else:
        warn("No column is named 'exposure', so each row is a loan of 1. Add one to get money.")
        loans["exposure"], sources["exposure"] = 1.0, "1 for each loan, by default"
    if name := numbers.get("pd"):
        loans["pd"], sources["pd"] = _pds(table[name], name in signed, file_format(path))
    elif not with_pds and (unused := find_name(_NAMES["pd"], names)):
        warn(f"The PDs come from the panel. To use column {quote(unused)}, give this file alone.")
    loans["lgd"], sources["lgd"] = lgd, f"{lgd:g}, {lgd_source}"
    if name := numbers.get("lgd") or numbers.get("recovery"):
        loans["lgd"], sources["lgd"] = _lgds(table[name], name in signed, "lgd" in numbers, lgd)

    labels = table.drop(columns=list(numbers.values()))
    loans["obligor"], sources["obligor"] = _obligors(labels)
    if with_pds and (name := _find("sector", list(labels))):
        loans["sector"] = _text(labels[name]).replace("", "(none)")
        sources["sector"] = f"column {quote(name)}"
    _warn_of_unused(labels, loans["obligor"])
    return Book(loans, sources, labels)


def _warn_of_unused(labels: pd.DataFrame, obligors: pd.Series) -> None:
    if name := find_name("maturity effectivematurity", labels):
        warn(f"Column {quote(name)} is not used; --maturity gives one maturity for all loans.")
    for name in labels:
        is_snapshot = bare_name(name) in (
            "date",
            "asof",
            "asofdate",
            "reportdate",
            "period",
            "year",
        )
        if is_snapshot and labels[name].groupby(obligors).nunique().median() > 1:
            warn(
                f"Most obligors have rows for several dates in {quote(name)}, and all rows are "
                "added up. If they are snapshots of one book, keep only the latest."
            )


def _text(column: pd.Series) -> pd.Series:
    return column.astype(object).where(column.notna(), "").astype(str).str.strip()


def _check(values: pd.Series, is_right: pd.Series, rule: str) -> None:
    if (wrong := values[~is_right]).size:
        cell = "a missing value" if np.isnan(wrong.iloc[0]) else f"{wrong.iloc[0]:g}"
        raise FileError(f"Row {wrong.index[0]}, column {quote(values.name)}: {cell} is not {rule}.")


def _amounts(values: pd.Series) -> pd.Series:
    _check(values, (values >= 0) & np.isfinite(values), "an amount of at least 0")
    if not values.any():
        raise FileError("Every exposure is zero.")
    return values.astype(np.float64)


def _shares(values: pd.Series, unit: str | None) -> tuple[pd.Series, str]:
    """Return a column as shares from 0 to 1, and how it was taken."""
    source = f"column {quote(values.name)}"
    if unit is None:
        rule = "a share from 0 to 1, such as 0.45 or 45%"
        if values.max() > 1 and unit_in_name(values.name) is None:
            rule += f". If the column is in per cent, name it {quote(f'{values.name} (%)')}"
        _check(values, values.between(0, 1), rule)
        return values.astype(np.float64), source
    _check(values, values.between(0, _PER_UNIT[unit]), f"from 0 to {_PER_UNIT[unit]:,} {unit}")
    return values / _PER_UNIT[unit], f"{source}, {_UNIT_WORDS[unit]}"


def _pds(values: pd.Series, has_signs: bool, file_kind: str) -> tuple[pd.Series, str]:
    unit = None if has_signs else unit_in_name(values.name)
    if unit == "%" and values.max() <= 1:
        formatted = ", as cells formatted as per cent do" * (file_kind == "workbook")
        warn(
            f"Column {quote(values.name)} is taken in per cent, so that no PD is above 1%. If it "
            f"holds shares{formatted}, name it 'pd'."
        )
    return _shares(values, unit)


def _lgds(values: pd.Series, has_signs: bool, is_lgd: bool, lgd: float) -> tuple[pd.Series, str]:
    """Return the LGDs from a column of them, or of recovery rates."""
    unit = None if has_signs else unit_in_name(values.name)
    # No book loses or recovers at most 1% on every loan.
    if unit == "%" and 0 < values.max() <= 1:
        warn(f"Column {quote(values.name)} is never above 1, so it is taken as shares, not as %.")
        unit = None
    shares, source = _shares(values.dropna(), unit)
    if not is_lgd:
        shares, source = 1 - shares, f"1 less {source}"
    if n_missing := values.isna().sum():
        warn(f"The LGD is missing for {n_missing:,} of the loans: {lgd:g} is used.")
        source += f"; {lgd:g} where it is empty"
    return shares.reindex(values.index, fill_value=lgd), source


def _obligors(labels: pd.DataFrame) -> tuple[pd.Series, str]:
    """Name who owes each loan. Without such a column, each loan is named and stands alone."""
    numbers = labels["row"] if "row" in labels and labels["row"].is_unique else labels.index
    rows = "Row " + pd.Series(numbers, labels.index).astype(str)
    if name := _find("obligor", list(labels)):
        obligors = _text(labels[name]).rename(name)
        if n_missing := (obligors == "").sum():
            warn(f"Column {quote(name)} is empty in {n_missing:,} rows, whose loans stand alone.")
        warn_of_near_twins(obligors, "obligors")
        return obligors.where(obligors != "", rows), f"column {quote(name)}"
    keys = (_text(labels[name]) for name in labels if names_an_identifier(name))
    names = next((key for key in keys if key.is_unique and key.ne("").all()), rows)
    return names, "one for each loan, by default"


def names_classes(column: str) -> bool:
    return _find("class", [column]) is not None


def names_obligors(column: str) -> bool:
    return _find("obligor", [column]) is not None


def _loose_key(name: str) -> str:
    """Drop a name's case, unit and punctuation, but not the sign that tells A- and A+ from A."""
    return bare_name(name) + name[len(name.rstrip("+-−")) :]


def match_panel(labels: pd.DataFrame, issuers: pd.Series) -> Match:
    """Find the column that best matches the panel's issuers or classes.

    `issuers` gives the class of each column of the panel.
    """
    rated = issuers.dropna()
    exact = {name: name for name in rated.index}
    keys = pd.Series(rated.index, rated.index.map(_loose_key))
    loose = keys[~keys.index.duplicated(keep=False)].to_dict()
    matches = []
    for column in labels:
        cells = _text(labels[column])
        found = {cell: exact.get(cell, loose.get(_loose_key(cell))) for cell in cells.unique()}
        series = cells.map(found).astype(object)
        classes = series.map(rated).astype(object)
        if names_classes(column):
            is_class = cells.isin(rated) & (classes != cells)
            series, classes = series.mask(is_class), classes.mask(is_class, cells)
        matches.append(Match(column, series, classes))
    # Of columns that match equally well, that of the issuers says the most.
    best = max(matches, key=lambda m: (m.classes.count(), names_obligors(m.column)), default=None)
    if best is None or not best.classes.count():
        raise FileError(
            f"No column names the panel's issuers, such as {listing(issuers.index, 3)}."
        )
    if (unknown := _text(labels[best.column])[best.classes.isna()]).size:
        raise FileError(
            f"Row {unknown.index[0]}, column {quote(best.column)}: the panel has no quotes for "
            f"{listing(unknown.unique(), 5)}."
        )
    return best
