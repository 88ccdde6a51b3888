"""The headline of `skcopula portfolio`: capital, Basel's figure and the largest contributors."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skcopula.cli._request import Options
from skcopula.cli._result import Format, Plot, Result, Table, amount, percent
from skcopula.portfolio import LossDistribution, irb_capital

_MOST_CONTRIBUTORS = 10
_BASEL = "Basel's IRB formula"
_INPUT_NAMES = {"pd": "PD", "lgd": "LGD"}
# An error below this share of its figure is rounding in the sums, and no guide to the digits.
_EXACT = 1e-9


@dataclass(frozen=True)
class Headline:
    """The losses under the one source of systematic risk that the answer rests on."""

    key: str
    name: str
    words: str
    losses: LossDistribution
    correlation: float | None = None
    interval: tuple[float, float] | None = None
    beside: dict[str, LossDistribution] = field(default_factory=dict)


def to_error(value: float, error: float) -> str:
    """Write a figure down to the first digit of its standard error."""
    if not error > _EXACT * abs(value):
        return amount(value)
    decimals = -math.floor(math.log10(min(error, abs(value) or error)))
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def _rounding(values: pd.Series, errors: pd.Series) -> Format:
    """Return the format that writes each of these values to its own error."""
    error_of = dict(zip(values, errors, strict=True))
    return lambda value: to_error(value, error_of[value])


def _rounded_columns(frame: pd.DataFrame, headings: dict[str, str]) -> dict[str, Any]:
    return {
        key: (text, _rounding(frame[key], frame[f"{key}_se"])) for key, text in headings.items()
    }


def _error(value: float) -> str:
    return to_error(value, value)


def capital_result(
    headline: Headline, loans: pd.DataFrame, sources: dict[str, str], options: Options
) -> Result:
    """Return what is said of any portfolio, whatever its PDs came from."""
    capital = _capital_table(headline, loans, options)
    ours, basel = capital.frame.iloc[0], capital.frame.loc[_BASEL]
    tables = {"comparison": capital, **_contribution_tables(headline.losses, loans, options)}
    total = float(loans["exposure"].sum())
    facts = {
        "exposure": total,
        "risk_neutral": options.values == "spread_bp",
        "systematic_risk": headline.key,
        "asset_correlation": headline.correlation,
        "asset_correlation_interval": headline.interval,
        **ours.to_dict(),
        "basel_capital": basel["capital"],
    }
    return Result(
        title="",
        answer=_answer(headline, ours, basel["capital"], total, options),
        tables=tables | {"inputs": _input_table(sources)},
        facts=facts,
        plots=lambda: _plots(headline.losses, tables["contributors"], options.level),
        settings={},
    )


def _capital_table(headline: Headline, loans: pd.DataFrame, options: Options) -> Table:
    frame = _summaries({headline.name: headline.losses, **headline.beside}, options.level)
    frame = frame.rename(columns={"economic_capital": "capital"})
    # The VaR rests on the tail and the mean on the rest, so their errors are all but independent.
    frame["capital_se"] = np.hypot(frame["var_se"], frame["expected_loss_se"])
    basel = irb_capital(loans["pd"], loans["exposure"], loans["lgd"], maturity=options.maturity)
    frame.loc[_BASEL, "capital"] = basel.sum()
    frame.loc[_BASEL, "expected_loss"] = loans[["pd", "exposure", "lgd"]].prod(axis=1).sum()
    headings = {"expected_loss": "Expected", "var": "VaR", "es": "ES", "capital": "Capital"}
    shown = _rounded_columns(frame, headings)
    note = (
        f"Capital is VaR less expected loss, and ± its standard error from {options.scenarios:,} "
        "scenarios. Each figure is rounded to its own error. Basel's formula is for one year at "
        f"99.9%, a maturity of {options.maturity:g}, and a portfolio with no large loan."
    )
    shown["capital_se"] = ("±", _error)
    return Table(f"Capital at {100 * options.level:g}%", frame, shown, note)


def _summaries(losses: dict[str, LossDistribution], level: float) -> pd.DataFrame:
    rows = {name: loss.summary(level).iloc[0] for name, loss in losses.items()}
    return pd.DataFrame(rows).T.rename_axis(index="model", columns=None)


def loss_table(losses: dict[str, LossDistribution], options: Options, note: str = "") -> Table:
    frame = _summaries(losses, options.level)
    headings = {"expected_loss": "Expected", "var": "VaR", "es": "ES"}
    shown = _rounded_columns(frame, headings)
    shown["es_se"] = ("±", _error)
    note = f"± is the standard error of the ES. {note}".strip()
    return Table(f"Loss at {100 * options.level:g}%", frame, shown, note, in_terminal=False)


def _contribution_tables(
    losses: LossDistribution, loans: pd.DataFrame, options: Options
) -> dict[str, Table]:
    by_obligor = losses.contributions(options.level).nlargest(_MOST_CONTRIBUTORS, "es")
    frames = {"contributors": ("Largest contributors to the ES", by_obligor)}
    if "sector" in loans or "class" in loans:
        by = "class" if "class" in loans else "sector"
        by_group = losses.contributions(options.level, by).rename_axis(by)
        frames[f"{by}_contributions"] = (f"Contributions by {by}", by_group)
    tables = {}
    for key, (title, frame) in frames.items():
        frame["es_share"] = frame["es"] / (losses.es(options.level) or 1.0)
        shown: dict[str, Any] = {
            "exposure": ("Exposure", amount),
            "es": ("ES", _rounding(frame["es"], frame["es_se"])),
            "es_se": ("±", _error),
            "es_share": ("Share", percent),
        }
        tables[key] = Table(title, frame, shown, in_terminal=key == "contributors")
    return tables


def _input_table(sources: dict[str, str]) -> Table:
    names = pd.Index([_INPUT_NAMES.get(key, key.capitalize()) for key in sources], name="input")
    frame = pd.DataFrame({"source": list(sources.values())}, names)
    return Table("Inputs", frame, {"source": ("Taken from", str)})


def _answer(
    headline: Headline, figures: pd.Series, basel: float, total: float, options: Options
) -> list[str]:
    def written(key: str) -> str:
        return to_error(figures[key], figures[f"{key}_se"])

    span = "one year" if options.horizon == 1 else f"{options.horizon:g} years"
    return [
        f"Over {span} the portfolio can expect to lose {written('expected_loss')} of "
        f"{amount(total)} ({percent(figures['expected_loss'] / total)}). Its "
        f"{100 * options.level:g}% VaR is {written('var')} and its expected shortfall "
        f"{written('es')}, so it needs capital of {written('capital')}.",
        f"The systematic risk is {headline.words}.",
        f"{_BASEL} gives capital of {amount(basel)}, for one year at 99.9%.",
    ]


def _plots(losses: LossDistribution, contributors: Table, level: float) -> list[Plot]:
    from skcopula.plotting import LossDisplay

    return [
        Plot(
            "The distribution of the loss.", partial(LossDisplay.from_distribution, losses, level)
        ),
        Plot.of_shares("The largest shares of the ES.", contributors.frame["es_share"]),
    ]
