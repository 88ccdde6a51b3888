"""A result for the terminal, as JSON, or as a page."""

import base64
import io
import json
import math
import platform
import shutil
import textwrap
from importlib.metadata import version
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
import rich.box
import rich.console
import rich.table
from rich.text import Text

from skcopula import __version__
from skcopula._inputs import spell_period
from skcopula.cli._request import Options, printable
from skcopula.cli._result import Plot, Result, Table
from skcopula.io import replacing

_PLOT_INCHES = 5.6
_LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn", "numba", "pyvinecopulib")


def write_report(result: Result, options: Options) -> None:
    if options.report:
        page = as_page(result, options.warnings)
        with replacing(options.report) as file:
            file.write(page.encode(errors="replace"))


def deliver(result: Result, options: Options) -> None:
    """Write the report if one is asked for, and print the result."""
    write_report(result, options)
    if options.json:
        print(json.dumps(as_json(result, options.warnings), indent=2))
    else:
        _print(result)


def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in _LIBRARIES}
    return {"skcopula": __version__, "python": platform.python_version(), **libraries}


def as_json(result: Result, warnings: list[str]) -> dict[str, Any]:
    """Return the result at full precision, with null for what is missing or infinite."""
    tables = {key: t.frame.reset_index().to_dict("records") for key, t in result.tables.items()}
    context = {"settings": result.settings, "versions": _versions(), "warnings": warnings}
    return _plain({"answer": " ".join(result.answer), **result.facts, **tables, **context})


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, int | str):
        return value
    return spell_period(value)


def _print(result: Result) -> None:
    # The console is as wide as any table, so that no number is ever cut short.
    console = rich.console.Console(width=10_000, highlight=False)
    width = min(shutil.get_terminal_size().columns, 100) - 1

    def say(words: str, style: str = "") -> None:
        lines = textwrap.wrap(printable(words), width, break_on_hyphens=False)
        console.print(Text("\n".join(lines), style))

    say(result.title, "bold")
    for table in result.tables.values():
        if table.in_terminal:
            console.print()
            say(table.title)
            console.print(_grid(table))
            if table.note:
                say(table.note, "dim")
    console.print()
    say(" ".join(result.answer))


def _grid(table: Table) -> rich.table.Table:
    grid = rich.table.Table(
        box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)
    )
    for heading, is_text in zip(table.headings, table.is_text, strict=True):
        grid.add_column(Text(heading), justify="left" if is_text else "right")
    for row in table.rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    return grid


def as_page(result: Result, warnings: list[str]) -> str:
    """Return one HTML page that needs no other file."""
    template = files("skcopula.cli").joinpath("report.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(template).render(
        result=result, draw=_draw, warnings=warnings, versions=_versions()
    )


def _draw(plot: Plot) -> str:
    """Return a PNG in base 64, drawn without pyplot so that no window system is needed."""
    from matplotlib.figure import Figure

    figure, file = (
        Figure(figsize=(_PLOT_INCHES * (1 + plot.is_wide), plot.height), layout="constrained"),
        io.BytesIO(),
    )
    plot.draw(ax=figure.subplots())
    figure.savefig(file, format="png", dpi=150, metadata={"Software": None})
    return base64.b64encode(file.getvalue()).decode()
