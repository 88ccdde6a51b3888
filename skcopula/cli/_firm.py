"""`skcopula firm`: PDs from balance sheets."""

from functools import partial
from typing import Any

import pandas as pd

from skcopula._inputs import spell_period
from skcopula.cli._firm_files import read_files
from skcopula.cli._firm_panel import each_firm, learn_from_outcomes
from skcopula.cli._firm_words import MEANING, ahead, figures, period_length, settings
from skcopula.cli._request import Options, UsageError
from skcopula.cli._result import Plot, Result, Table, amount, percent
from skcopula.datasets import PUBLISHED_FIRMS, load_published_firm
from skcopula.structural import BalanceSheetPDEstimator, name_periods

_N_LATEST = 8


def run(options: Options) -> Result:
    """Answer for the published firms, one firm's files or a panel."""
    if options.target is None and (options.positive or options.extra):
        raise UsageError("--positive and --extra need --target, the column of outcomes.")
    if options.file is None:
        return _published(options)
    options.files = [options.file, *(options.more_files or [])]
    statements = read_files(options)
    if options.target is not None:
        return learn_from_outcomes(statements, options)
    model = BalanceSheetPDEstimator(
        dynamics=str(options.dynamics),
        periods_per_year=options.periods_per_year,
        horizon=options.horizon,
        random_state=options.seed,
    )
    return (each_firm if "firm" in statements else _one_firm)(model, statements, options)


def _one_firm(model: BalanceSheetPDEstimator, statements: pd.DataFrame, options: Options) -> Result:
    model.set_params(n_jobs=options.jobs, verbose=True).fit(statements)
    low, high = model.pd_interval()
    years = 1 / (model.periods_per_year_ or 1)
    when = ahead(options, [years])
    chance = (
        f"{'at most ' * model.pd_is_upper_bound_}{percent(model.pd_)}, with a 95% interval from "
        f"{percent(low)} to {percent(high)}"
    )
    latest = statements.tail(_N_LATEST).rename(index=spell_period)
    equity = f"Book equity in the latest statement, {latest.index[-1]}, is"
    if model.latest_equity_ > 0:
        answer = [
            f"The chance of default {when} is {chance}.",
            f"{equity} {amount(model.latest_equity_)}.",
            MEANING,
        ]
    else:
        answer = [
            f"{equity} already {amount(model.latest_equity_)}; that need not mean bankruptcy.",
            f"The chance of another statement without positive equity {when} is {chance}.",
        ]
    if options.dynamics != "levels":
        answer.append(period_length(statements.index, [years], options))

    items = {
        name: (name.replace("g_", "g-").replace("_", " ").capitalize(), amount)
        for name in statements
    }
    names = ", ".join(path.name for path in options.files)
    return Result(
        title=f"PD from {names}: {len(statements)} statements",
        answer=answer,
        tables={
            "term_structure": _term_structure(model, years),
            "latest_statements": Table("The latest statements", latest, items, in_terminal=False),
        },
        facts={**figures(model), "pd_interval": [low, high]},
        settings=settings(options),
        plots=lambda: [
            _equity_plot("Simulated equity, shaded where it is not positive.", model),
            Plot("The balance sheet over time.", partial(_draw_history, statements)),
        ],
    )


def _term_structure(model: BalanceSheetPDEstimator, years: float) -> Table:
    frame = model.summary().reset_index()
    frame.index = pd.Index([name_periods(years, k) for k in frame["periods_ahead"]], name="within")
    shown: dict[str, Any] = {
        "pd": ("PD", percent),
        "pd_std_error": ("±", percent),
        "equity_value": ("Mean equity", amount),
    }
    note = "± is the error of simulation alone; the interval also carries that of the fit."
    if not frame["pd_std_error"].any():
        del shown["pd_std_error"]
        note = ""
    return Table("PD by horizon", frame, shown, note)


def _published(options: Options) -> Result:
    if options.horizon != 1 or options.target is not None:
        raise UsageError(
            "--horizon and --target need a FILE: the published firms have no statements."
        )
    models = {
        name: load_published_firm(name, random_state=options.seed) for name in PUBLISHED_FIRMS
    }
    frame = pd.DataFrame(
        list(map(figures, models.values())), pd.Index(PUBLISHED_FIRMS, name="firm")
    )
    failed = frame["pd"].drop("Sysco")
    shown = {"pd": ("PD", percent), "pd_std_error": ("±", percent)}
    return Result(
        title="The five firms of Dalla Valle et al., from the paper's tables",
        answer=[
            f"The four firms that failed have PDs from {percent(failed.min())} to "
            f"{percent(failed.max())}; Sysco, which did not, has {percent(frame['pd']['Sysco'])}.",
            MEANING,
            "Give a FILE of statements for a firm of your own.",
        ],
        tables={"firms": Table("Firms", frame, shown, "± is the error of simulation.")},
        settings={"dynamics": "levels", "seed": options.seed},
        plots=lambda: [_equity_plot(f"{name}'s equity.", m) for name, m in models.items()],
    )


def _equity_plot(caption: str, model: BalanceSheetPDEstimator) -> Plot:
    from skcopula.plotting import EquityDisplay

    return Plot(caption, partial(EquityDisplay.from_estimator, model))


def _draw_history(statements: pd.DataFrame, ax: Any) -> None:
    for side in ("assets", "liabilities"):
        ax.plot(statements.filter(like=side).sum(axis=1), label=f"Total {side}")
    if statements.index.dtype.kind == "i":
        ax.locator_params(axis="x", integer=True)
    else:
        ax.figure.autofmt_xdate()
    ax.legend()
