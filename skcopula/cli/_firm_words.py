"""What the answers of `skcopula firm` share."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from skcopula.cli._request import Options
from skcopula.structural import BalanceSheetPDEstimator, is_calendar, name_periods

MEANING = "Default here means that book equity is not positive; that need not be bankruptcy."
_FIGURES = ("pd", "pd_std_error", "pd_is_upper_bound", "equity_value", "latest_equity")


def figures(model: BalanceSheetPDEstimator) -> dict[str, Any]:
    return {name: getattr(model, f"{name}_") for name in (*_FIGURES, "periods_per_year")}


def settings(options: Options) -> dict[str, Any]:
    """Return the settings for a report: the usual ones, and the rarer ones that were given."""
    rarer = options.chosen("more_files periods_per_year target positive extra item")
    given = {
        name: [str(entry) for entry in value] if isinstance(value, list) else value
        for name, value in rarer.items()
        if value
    }
    return options.chosen("file dynamics horizon firm period seed") | given


def _spans(lengths: Iterable[float], count: int = 1) -> str:
    return " or ".join(name_periods(years, count) for years in sorted(set(lengths)))


def ahead(options: Options, lengths: Iterable[float]) -> str:
    """Say how far the PDs look, given the lengths of the firms' periods in years."""
    if options.dynamics == "levels":
        return "at a statement like those of its history"
    return f"within {_spans(lengths, options.horizon)}"


def period_length(periods: pd.Index, lengths: Iterable[float], options: Options) -> str:
    """Say how long a period was taken to be, and why."""
    spans = _spans(lengths)
    if options.periods_per_year is not None:
        return f"Each step ahead is {spans}, from --periods-per-year."
    if is_calendar(periods):
        return f"Each step ahead is {spans}, the usual gap between the statements' dates."
    return (
        f"The statements have no dates, and are taken to be {spans} apart; for quarters, pass "
        "--periods-per-year 4."
    )
