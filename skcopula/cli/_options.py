"""The options that several verbs share."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer


def option(text: str, metavar: str = " ", *names: str, **settings: Any) -> Any:
    """Declare an option by its help and the name of its value."""
    return typer.Option(*names, help=text, metavar=metavar, **settings)


def number(text: str, low: float, high: float = math.inf, *, closed: bool = False) -> Any:
    """Declare a number between two bounds, which typer's own range would let be NaN."""

    def check(value: float | None) -> float | None:
        if value is None or low < value < high or (closed and value in (low, high)):
            return value
        bounds = f"above {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise typer.BadParameter(f"{value:g} is not {bounds}.")

    return option(text, "X", callback=check)


def _not_zero(jobs: int | None) -> int | None:
    if jobs == 0:
        raise typer.BadParameter("give a number of workers, or -1 for one per core.")
    return jobs


def _point_or_comma(mark: str | None) -> str | None:
    if mark not in (".", ",", None):
        raise typer.BadParameter("give a point or a comma.")
    return mark


def _reading(text: str, metavar: str, *names: str, **settings: Any) -> Any:
    panel = "Reading the file"
    return option(text, metavar, *names, rich_help_panel=panel, show_default=False, **settings)


Seed = Annotated[int, option("Seed of everything random.", "N", min=0, max=2**32 - 1)]
Json = Annotated[bool, option("Print the result as JSON.", " ", "--json")]
Report = Annotated[Path | None, option("Also write a self-contained page.", "OUT.html")]
Jobs = Annotated[int | None, option("Workers; -1 for one per core.", "N", callback=_not_zero)]
Scheduler = Annotated[str | None, option("Run on this Dask scheduler's workers.", "ADDRESS")]

Target = Annotated[str | None, option("The column that says who defaulted.", "COLUMN")]
Positive = Annotated[list[str] | None, option("A label of default. Repeatable.", "LABEL")]
Group = Annotated[str | None, option("Keep each firm's rows in one fold.", "COLUMN")]
Time = Annotated[str | None, option("Test on later periods than training.", "COLUMN")]
Drop = Annotated[list[str] | None, option("Not a factor. Repeatable.", "COLUMN")]
Keep = Annotated[
    list[str] | None, option("A factor that looks like an identifier. Repeatable.", "COLUMN")
]
Folds = Annotated[int, option("Folds of cross-validation.", "N", min=2, max=100)]
Grades = Annotated[str | None, option("Your own scale, as in A=0.01,B=0.05,C=1.", "SCALE")]

Missing = Annotated[list[str] | None, _reading("A cell that means missing. Repeatable.", "WORD")]
Text = Annotated[list[str] | None, _reading("A column of categories. Repeatable.", "COLUMN")]
Decimal = Annotated[
    str | None, _reading("The decimal mark, a point or a comma.", "MARK", callback=_point_or_comma)
]
DayFirst = Annotated[
    bool | None, _reading("How to read 01/02/2024.", " ", "--dayfirst/--monthfirst")
]
Sheet = Annotated[str | None, _reading("The sheet of a workbook.", "NAME")]
Header = Annotated[int | None, _reading("The row of column names; 0 for none.", "ROW", min=0)]
Encoding = Annotated[str | None, _reading("Such as cp1250.", "NAME")]
Separator = Annotated[str | None, _reading("One character, or tab.", "MARK")]
