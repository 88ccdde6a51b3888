"""What a verb found, apart from how it is shown."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import pandas as pd

Format = Callable[[Any], str]

_MOST_BARS = 15


def percent(value: float) -> str:
    """Write a probability so that a small one does not read as zero."""
    if value == 0 or value >= 0.001:
        return f"{value:.1%}" if value >= 0.1 else f"{value:.2%}"
    return f"{value:.3%}" if value >= 1e-5 else "<0.001%"


def count(value: float) -> str:
    return f"{value:,.0f}"


def three_decimals(value: float) -> str:
    return f"{value:.3f}"


def pvalue(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def amount(value: float) -> str:
    """Write money or an estimate with at least three significant digits."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


@dataclass(frozen=True)
class Table:
    """Numbers under their own names for JSON, and a heading and format for each shown column."""

    title: str
    frame: pd.DataFrame
    shown: Mapping[Any, tuple[str, Format]]
    note: str = ""
    in_terminal: bool = True
    plots: Callable[[], list["Plot"]] = list  # called for a report only, as it loads matplotlib

    @property
    def headings(self) -> list[str]:
        """The heading of the index, then those of the columns."""
        corner = str(self.frame.index.name or "").replace("_", " ").capitalize()
        return [corner, *(heading for heading, _ in self.shown.values())]

    @property
    def rows(self) -> list[list[str]]:
        """The cells as text."""
        columns = [
            ["" if pd.isna(value) else write(value) for value in self.frame[name]]
            for name, (_, write) in self.shown.items()
        ]
        names = self.frame.index.astype(str).tolist()
        shown_once = ["" if name == before else name for before, name in pairwise([None, *names])]
        return [list(row) for row in zip(shown_once, *columns, strict=True)]

    @property
    def is_text(self) -> list[bool]:
        """Which columns are words, and so align to the left."""
        return [True, *(write is str for _, write in self.shown.values())]


@dataclass(frozen=True)
class Plot:
    """A caption, and a function that draws its picture on `ax`."""

    caption: str
    draw: Callable[..., object]
    height: float = 4.0  # in inches
    is_wide: bool = False  # it takes a row of the page to itself

    @classmethod
    def of_shares(cls, caption: str, shares: pd.Series) -> "Plot":
        """Return bars for the first few of some shares, named by the user."""
        from matplotlib.ticker import PercentFormatter

        from skcopula.plotting import plain, shorten

        def draw(ax: Any) -> None:
            labels = [plain(shorten(name)) for name in shares.index[:_MOST_BARS]]
            ax.barh(range(len(labels)), shares.iloc[:_MOST_BARS], tick_label=labels)
            ax.xaxis.set_major_formatter(PercentFormatter(1))
            ax.locator_params(axis="x", nbins=5)
            ax.invert_yaxis()

        return cls(caption, draw)


@dataclass(frozen=True)
class Result:
    """The answer in words, then its evidence."""

    title: str
    answer: list[str]
    tables: dict[str, Table]
    settings: dict[str, Any]
    facts: dict[str, Any] = field(default_factory=dict)
    plots: Callable[[], list[Plot]] = list  # they follow the first table
    appendix: Callable[[], list[Table]] = list  # each beside its plot, in a report only
