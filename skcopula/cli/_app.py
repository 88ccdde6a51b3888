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
    target: Annotated[str | None, option("The column that says who defaulted.", "COLUMN")] = None,
    positive: Annotated[str | None, option("The label of default, if unusual.", "LABEL")] = None,
    group: Annotated[str | None, option("Keep each firm's rows in one fold.", "COLUMN")] = None,
    time: Annotated[str | None, option("Test on later periods than training.", "COLUMN")] = None,
    drop: Annotated[list[str] | None, option("Not a factor. Repeatable.", "COLUMN")] = None,
    keep: Annotated[
        list[str] | None, option("A factor that looks like an identifier. Repeatable.", "COLUMN")
    ] = None,
    folds: Annotated[int, option("Folds of cross-validation.", "N", min=2, max=100)] = 5,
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


@app.command(epilog="Example: skcopula score coda.json applicants.csv --output scores.csv")
def score(
    model: Annotated[Path, typer.Argument(help="A classifier from compare --save or io.save.")],
    file: Annotated[Path, typer.Argument(help="The borrowers; a CSV may be of any length.")],
    output: Annotated[
        Path | None, option("Write here, not to standard output.", "OUT.csv", "--output", "-o")
    ] = None,
    reasons: Annotated[int, option("Adverse factors to name per row.", "N", min=0, max=100)] = 3,
    grades: Annotated[
        str | None, option("Your own scale, as in A=0.01,B=0.05,C=1.", "SCALE")
    ] = None,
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
    horizon: Annotated[int, option("Statement periods to look ahead.", "N", min=1, max=100)] = 1,
    dynamics: Annotated[
        Dynamics, option("Model the items' changes, or their levels as the paper does.")
    ] = Dynamics.CHANGES,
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
        typer.Argument(help="A row per date, a column per issuer; without one, a generated panel."),
    ] = None,
    exposures: Annotated[
        Path | None, option("A row per obligor: issuer or class, exposure, and any lgd.", "FILE")
    ] = None,
    values: Annotated[
        Values, option("What the panel holds: pd, percent, intensity or spread_bp.", "KIND")
    ] = Values.PD,
    classes: Annotated[
        int | None,
        option("Classes to form. By default 6, or one per column up to 12 columns.", "N", min=1),
    ] = None,
    lgd: Annotated[float, number("Loss given default.", 0, 1, closed=True)] = 0.45,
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
    """Fit default intensities, and give PDs by horizon, VaR and ES."""
    run_verb("portfolio", locals())
