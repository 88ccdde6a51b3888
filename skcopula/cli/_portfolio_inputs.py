"""What `skcopula portfolio` reads: a panel in its stated unit, and a book of loans."""

from pathlib import Path

import numpy as np
import pandas as pd

from skcopula._inputs import unit_in_name
from skcopula._messages import warn
from skcopula._spelling import listing, quote
from skcopula.cli._request import Options, UsageError, about
from skcopula.datasets import make_credit_panel
from skcopula.intensity import CopulaIntensitySimulator
from skcopula.io import (
    Book,
    Panel,
    file_format,
    holds_pds,
    match_panel,
    names_classes,
    names_obligors,
    read_book,
    read_panel,
)
from skcopula.portfolio import DEFAULT_LGD

_LOANS_PER_CLASS = 1000
_PANEL_OPTIONS = ("values", "classes", "max_stale", "dt")
_TAKEN_AS = {
    "pd": "PDs, 0.06 being 6%",
    "percent": "per cent, 0.06 being 0.06%",
    "intensity": "intensities a year",
    "spread_bp": "spreads in basis points",
}


def _book_options(options: Options, path: Path) -> dict[str, object]:
    """Beside a panel, the other options of reading say where it lies in its own file."""
    if options.file in (None, path):
        return options.reading
    return {k: v for k, v in options.reading.items() if k in ("decimal", "encoding", "missing")}


def file_of_pds(options: Options) -> Path | None:
    """Return the file of loans with their own PDs, if there is one and no panel."""
    if (path := options.file or options.exposures) is None:
        return None
    with about(path):
        if not holds_pds(path, **options.reading):
            return None
    if options.file and options.exposures:
        raise UsageError(
            f"{path} is a book of loans with their PDs. Put the exposures in a column of it, and "
            "leave out --exposures."
        )
    if unused := [name for name in _PANEL_OPTIONS if getattr(options, name) is not None]:
        flag = f"--{unused[0].replace('_', '-')}"
        hint = " For PDs in per cent, name their column 'pd (%)'." * (flag == "--values")
        raise UsageError(f"{flag} is for a panel, but {path} is a book of loans: omit it.{hint}")
    return path


def _default_lgd(options: Options, model: CopulaIntensitySimulator | None) -> str:
    """Settle the LGD of loans that have none, and return where it came from."""
    if options.lgd is not None:
        return "from --lgd"
    if model is not None and model.risk_neutral_:
        options.lgd = 1 - model.recovery
        return f"by default: 1 less the spreads' recovery of {model.recovery:g}"
    options.lgd = DEFAULT_LGD
    return "by default"


def book_with_pds(options: Options, path: Path) -> Book:
    lgd_source = _default_lgd(options, None)
    with about(path):
        return read_book(path, options.lgd, lgd_source, True, **options.reading)


def load_panel(options: Options) -> tuple[Panel, dict[str, str]]:
    """Return the panel with any per cents as shares, and how its values and dates were taken."""
    if options.file is None:
        options.values = "pd"
        rates = make_credit_panel(n_issuers=300, random_state=options.seed)
        return Panel(rates, [], None), {"values": "generated PDs"}
    with about(options.file):
        panel = read_panel(options.file, **options.reading)
    reason = "" if options.values else ", by default"
    options.values, is_named = _values(options, panel)
    reason = ", from the columns' names" if is_named else reason
    taken = f"{_TAKEN_AS[options.values]} (--values {options.values}{reason})"
    if panel.defaults is not None:
        taken = "defaults over obligors"
    elif panel.shares:
        taken += "; a cell with a % sign is a share"
    if options.values == "percent":
        divisors = np.where(panel.rates.columns.isin(panel.shares), 1, 100)
        panel = panel._replace(rates=panel.rates / divisors)
    dates = f"column {quote(panel.dated_by)}" if panel.dated_by else "none; rows are oldest first"
    return panel, {"values": taken, "dates": dates}


def _values(options: Options, panel: Panel) -> tuple[str, bool]:
    """Return what the panel holds, and whether its names said so; refuse what they contradict."""
    path, values = options.file, options.values and str(options.values)
    bare = panel.rates.drop(columns=panel.shares)
    in_per_cent = [name for name in bare if unit_in_name(name) == "%"]
    in_points = [name for name in bare if unit_in_name(name) == "bp"]
    if is_named := values is None and 0 < len(in_per_cent) == bare.shape[1]:
        values = "percent"
    largest = bare.max().max()

    if in_points and values != "spread_bp":
        raise ValueError(
            f"{path}: column {quote(in_points[0])} is named as basis points. Give --values "
            "spread_bp if it holds spreads; if not, restate it and take the unit out of its name."
        )
    if values == "spread_bp" and (others := [*panel.shares, *in_per_cent]):
        raise ValueError(
            f"{path}: column {quote(others[0])} does not hold basis points. For default rates, "
            "give --values percent; restate spreads in basis points, with no % in cells or names."
        )
    if in_per_cent and values is None:
        raise ValueError(
            f"{path}: column {quote(in_per_cent[0])} is named as per cent, but not all are. Say "
            "what the panel holds with --values percent or --values pd."
        )
    if values in (None, "pd") and largest > 1:
        raise ValueError(
            f"{path} holds {largest:g}, but a PD is at most 1. "
            "Say what it holds with --values percent, --values spread_bp or --values intensity."
        )
    if in_per_cent and values != "percent":
        warn(
            f"Column {quote(in_per_cent[0])} is named as per cent, but --values {values} takes "
            "0.06 as 6%. If it means 0.06%, give --values percent."
        )
    if values == "percent" and file_format(path) == "workbook" and largest <= 1:
        warn(
            "Every rate is taken as at most 1%. If the cells are formatted as per cent, they are "
            "shares already: give --values pd."
        )
    return values or "pd", is_named


def book_for_panel(options: Options, model: CopulaIntensitySimulator, issuers: pd.Series) -> Book:
    """Return the loans, each with its `class` and, if its PD is a column's own, that `series`."""
    lgd_source = _default_lgd(options, model)
    if options.exposures is None:
        return _even_book(issuers.dropna(), model.n_classes is None, options.lgd, lgd_source)
    path = options.exposures
    with about(path):
        book = read_book(path, options.lgd, lgd_source, False, **_book_options(options, path))
        match = match_panel(book.labels, issuers)
    loans, source = book.loans, f"column {quote(match.column)}"
    # Under a name that says neither, columns are issuers if they were grouped or are spreads.
    are_issuers = model.n_classes is not None or model.risk_neutral_
    if names_obligors(match.column) or (are_issuers and not names_classes(match.column)):
        loans["obligor"] = loans["series"] = match.series
        book.sources["obligor"] = f"{source}, matched to the panel's issuers"
    else:
        loans["series"] = None
        book.sources["class"] = source
    loans["class"] = match.classes
    is_split = loans.groupby("obligor")["class"].transform("nunique") > 1
    if is_split.any():
        warn(
            f"The loans of {listing(loans['obligor'][is_split].unique(), 3)} are in several "
            "classes, and default together only within each. Give an obligor one class."
        )
        loans.loc[is_split, "obligor"] = loans["obligor"] + " (" + loans["class"] + ")"
    return book


def _even_book(issuers: pd.Series, are_classes: bool, lgd: float, lgd_source: str) -> Book:
    loans = pd.DataFrame({"series": issuers.index, "class": issuers.to_numpy()})
    loans["obligor"], each = loans["series"], "one loan of 1 to each issuer"
    if are_classes:
        loans = loans.loc[loans.index.repeat(_LOANS_PER_CLASS)].reset_index(drop=True)
        loans["obligor"] += [f" #{row % _LOANS_PER_CLASS + 1}" for row in loans.index]
        each = f"{_LOANS_PER_CLASS:,} loans of 1 in each class"
    sources = {"exposure": f"{each}, without --exposures", "lgd": f"{lgd:g}, {lgd_source}"}
    return Book(loans.assign(exposure=1.0, lgd=lgd), sources, pd.DataFrame())
