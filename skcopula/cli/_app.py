"""The verbs and their arguments. Each verb's work is imported only once it is chosen."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from skcopula import __version__
from skcopula.cli import _options as shared
from skcopula.cli._options import number, option
from skcopula.cli._session import run_verb

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"skcopula {__version__}")
        raise typer.Exit


@app.callback(epilog="Example: skcopula compare borrowers.csv --target default")
def _main(
    version: Annotated[
        bool, option("Show the version.", " ", "--version", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Copula models of credit default."""


@app.command(epilog="Example: skcopula compare borrowers.csv --target default --save coda.json")
def compare(
    file: Annotated[
        Path | None, typer.Argument(help="A table of borrowers; without one, synthetic data.")
    ] = None,
    target: shared.Target = None,
    positive: shared.Positive = None,
    group: shared.Group = None,
    time: shared.Time = None,
    drop: shared.Drop = None,
    keep: shared.Keep = None,
    folds: shared.Folds = 5,
    type1: Annotated[float, number("The Type I error at which to compare all.", 0, 1)] = 0.25,
    save: Annotated[Path | None, option("Also save CODA, fitted on all rows.", "MODEL")] = None,
    report: shared.Report = None,
    json: shared.Json = False,
    seed: shared.Seed = 0,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    missing: shared.Missing = None,
    text: shared.Text = None,
    decimal: shared.Decimal = None,
    dayfirst: shared.DayFirst = None,
    sheet: shared.Sheet = None,
    header: shared.Header = None,
    encoding: shared.Encoding = None,
    separator: shared.Separator = None,
) -> None:
    """Cross-validate CODA beside the usual classifiers."""
    run_verb("compare", locals())


@app.command(
    epilog="Example: skcopula fit loans.xlsx --target default --scorecard --save card.json"
)
def fit(
    file: Annotated[Path, typer.Argument(help="A table of borrowers, with their outcomes.")],
    target: shared.Target = None,
    positive: shared.Positive = None,
    group: shared.Group = None,
    time: shared.Time = None,
    drop: shared.Drop = None,
    keep: shared.Keep = None,
    folds: shared.Folds = 5,
    segment: Annotated[str | None, option("Also give results by this column.", "COLUMN")] = None,
    monotone: Annotated[
        list[str] | None,
        option("The PD only goes up, or down, with it. Repeatable.", "COLUMN=up|down"),
    ] = None,
    special_code: Annotated[
        list[str] | None, option("A number that is no amount: -9, or age=-9. Repeatable.", "CODE")
    ] = None,
    scorecard: Annotated[bool, option("Fit a points card, not CODA.", " ", "--scorecard")] = False,
    max_factors: Annotated[int | None, option("Of a card; 12 by default.", "N", min=1)] = None,
    max_bins: Annotated[
        int | None, option("Of a card's factor; 6 by default.", "N", min=2, max=100)
    ] = None,
    base_points: Annotated[
        float | None, number("Points at the base odds; 600 by default.", -1e9, 1e9)
    ] = None,
    base_odds: Annotated[
        float | None, number("Sound borrowers to a defaulter; 50 by default.", 0)
    ] = None,
    pdo: Annotated[
        float | None, number("Points that double the odds; 20 by default.", 1, 1e9, closed=True)
    ] = None,
    grades: shared.Grades = None,
    save: Annotated[Path | None, option("Save the model.", "MODEL")] = None,
    report: shared.Report = None,
    json: shared.Json = False,
    seed: shared.Seed = 0,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    missing: shared.Missing = None,
    text: shared.Text = None,
    decimal: shared.Decimal = None,
    dayfirst: shared.DayFirst = None,
    sheet: shared.Sheet = None,
    header: shared.Header = None,
    encoding: shared.Encoding = None,
    separator: shared.Separator = None,
) -> None:
    """Fit CODA or a scorecard, validate it, and write its model document."""
    run_verb("fit", locals())


class Format(StrEnum):
    ONNX = "onnx"
    SQL = "sql"
    PMML = "pmml"
    CSV = "csv"


class Dialect(StrEnum):
    POSTGRESQL = "postgresql"
    SQLITE = "sqlite"
    DUCKDB = "duckdb"


@app.command(epilog="Example: skcopula export card.json --to sql --table applicants")
def export(
    model: Annotated[Path, typer.Argument(help="A classifier from fit --save or io.save.")],
    to: Annotated[
        Format, option("onnx; sql or pmml for a card; csv for the card or the terms.", "FORMAT")
    ],
    output: Annotated[
        Path | None, option("Write here, not to standard output.", "FILE", "--output", "-o")
    ] = None,
    table: Annotated[
        str | None, option("The table to score; borrowers by default.", "NAME")
    ] = None,
    schema: Annotated[str | None, option("The table's schema.", "NAME")] = None,
    dialect: Annotated[
        Dialect | None, option("postgresql (the default), sqlite or duckdb.", "NAME")
    ] = None,
) -> None:
    """Write a saved classifier as ONNX, SQL, PMML or CSV."""
    run_verb("export", locals())


@app.command(epilog="Example: skcopula score coda.json applicants.csv --output scores.csv")
def score(
    model: Annotated[Path, typer.Argument(help="A classifier from fit --save or io.save.")],
    file: Annotated[Path, typer.Argument(help="The borrowers; a CSV may be of any length.")],
    output: Annotated[
        Path | None, option("Write here, not to standard output.", "OUT.csv", "--output", "-o")
    ] = None,
    reasons: Annotated[int, option("Adverse factors to name per row.", "N", min=0, max=100)] = 3,
    grades: shared.Grades = None,
    target: Annotated[str | None, option("Outcomes to test the PDs against.", "COLUMN")] = None,
    positive: shared.Positive = None,
    report: Annotated[Path | None, option("Also write a monitoring page.", "OUT.html")] = None,
    json: shared.Json = False,
    seed: Annotated[int, option("Has no effect: scoring draws nothing.", "N")] = 0,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    missing: shared.Missing = None,
    decimal: shared.Decimal = None,
    sheet: shared.Sheet = None,
    header: shared.Header = None,
    encoding: shared.Encoding = None,
    separator: shared.Separator = None,
) -> None:
    """Give each row's PD, grade and top reasons, as CSV."""
    run_verb("score", locals())


class Dynamics(StrEnum):
    POOLED = "pooled"
    CHANGES = "changes"
    LEVELS = "levels"


@app.command(epilog="Example: skcopula firm balance_sheets.xlsx --horizon 4 --report firm.html")
def firm(
    file: Annotated[
        Path | None,
        typer.Argument(
            help="One firm's statements, or a panel; without one, five published firms."
        ),
    ] = None,
    more_files: Annotated[
        list[Path] | None, typer.Argument(help="Further files of that firm, joined by date.")
    ] = None,
    horizon: Annotated[int, option("Quarters or years to look ahead.", "N", min=1, max=100)] = 1,
    dynamics: Annotated[
        Dynamics,
        option("Model equity with a prior from many firms, the items' changes, or their levels."),
    ] = Dynamics.POOLED,
    periods_per_year: Annotated[
        float | None, number("4 for quarters; by default, from the dates.", 0.1, 366, closed=True)
    ] = None,
    target: Annotated[
        str | None, option("In a panel, learn from this column of outcomes.", "COLUMN")
    ] = None,
    positive: shared.Positive = None,
    extra: Annotated[
        list[str] | None, option("With --target, a further item, such as EBIT. Repeatable.", "NAME")
    ] = None,
    item: Annotated[
        list[str] | None, option("The file's own name for an item. Repeatable.", "ITEM=NAME")
    ] = None,
    firm: Annotated[str | None, option("The column of firms, if unusual.", "COLUMN")] = None,
    period: Annotated[str | None, option("The column of periods, if unusual.", "COLUMN")] = None,
    report: shared.Report = None,
    json: shared.Json = False,
    seed: shared.Seed = 0,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    missing: shared.Missing = None,
    decimal: shared.Decimal = None,
    dayfirst: shared.DayFirst = None,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
    separator: shared.Separator = None,
) -> None:
    """Estimate a firm's PD from its balance sheets."""
    run_verb("firm", locals())


class Values(StrEnum):
    PD = "pd"
    PERCENT = "percent"
    INTENSITY = "intensity"
    SPREAD_BP = "spread_bp"


@app.command(
    epilog="Example: skcopula portfolio spreads.csv --values spread_bp --exposures book.csv"
)
def portfolio(
    file: Annotated[
        Path | None,
        typer.Argument(
            help="A panel of rates by date, or loans with a pd; without one, a generated panel."
        ),
    ] = None,
    exposures: Annotated[
        Path | None, option("A row per loan: issuer, class or pd; exposure; any lgd.", "FILE")
    ] = None,
    values: Annotated[
        Values | None,
        option("What the panel holds: pd (the default), percent, intensity or spread_bp.", "KIND"),
    ] = None,
    classes: Annotated[
        int | None,
        option("Classes to form. By default 6, or one per column up to 12 columns.", "N", min=1),
    ] = None,
    lgd: Annotated[
        float | None, number("Loss given default; 0.45, or 0.6 for spreads.", 0, 1, closed=True)
    ] = None,
    correlation: Annotated[
        float | None,
        number("An asset correlation, as the only systematic risk.", 0, 1, closed=True),
    ] = None,
    maturity: Annotated[float, number("Years, for Basel's formula.", 1, 5, closed=True)] = 1.0,
    horizon: Annotated[float, number("Years over which losses arise.", 0, 100)] = 1.0,
    level: Annotated[float, number("The level of VaR and ES.", 0, 1)] = 0.999,
    scenarios: Annotated[int, option("Scenarios to draw.", "N", min=100, max=10**8)] = 100_000,
    max_stale: Annotated[
        int | None, option("Ignore a quote once it has repeated so many times.", "N", min=0)
    ] = None,
    dt: Annotated[float | None, number("Years between rows, if they have no dates.", 0)] = None,
    report: shared.Report = None,
    json: shared.Json = False,
    seed: shared.Seed = 0,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    missing: shared.Missing = None,
    decimal: shared.Decimal = None,
    dayfirst: shared.DayFirst = None,
    sheet: shared.Sheet = None,
    header: shared.Header = None,
    encoding: shared.Encoding = None,
    separator: shared.Separator = None,
) -> None:
    """Give a portfolio's VaR, ES, capital and largest contributors."""
    run_verb("portfolio", locals())
