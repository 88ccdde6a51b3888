"""`skcopula firm`: PDs from balance sheets."""

import warnings
from functools import partial
from typing import Any

import pandas as pd
from sklearn.base import clone

from skcopula._inputs import spell_period
from skcopula._parallel import run_tasks
from skcopula.cli._result import Plot, Result, Table, amount, percent
from skcopula.cli._session import Options, UsageError, about
from skcopula.datasets import PUBLISHED_FIRMS, load_published_firm
from skcopula.io import read_statements
from skcopula.structural import BalanceSheetPDEstimator, BalanceSheetWarning

_MEANING = "Default here means that book equity is not positive; that need not be bankruptcy."
_SETTINGS = "file dynamics horizon firm period seed"


def run(options: Options) -> Result:
    """Answer for the published firms, one firm's file or a panel."""
    if options.file is None:
        return _published(options)
    with about(options.file):
        statements = read_statements(
            options.file, firm=options.firm, period=options.period, **options.reading
        )
    model = BalanceSheetPDEstimator(
        dynamics=str(options.dynamics), horizon=options.horizon, random_state=options.seed
    )
    return (_panel if "firm" in statements else _one_firm)(model, statements, options)


def _ahead(options: Options) -> str:
    if options.dynamics == "levels":
        return "in a period like those of its history"
    return "by the next statement" if options.horizon == 1 else f"within {options.horizon} periods"


def _one_firm(model: BalanceSheetPDEstimator, statements: pd.DataFrame, options: Options) -> Result:
    model.set_params(n_jobs=options.jobs, verbose=1).fit(statements)
    low, high = model.pd_interval()
    shown: dict[str, Any] = {
        "pd": ("PD", percent),
        "pd_std_error": ("±", percent),
        "equity_value": ("Mean equity", amount),
    }
    note = "± is the error of simulation alone; the interval also carries that of the fit."
    items = {
        name: (name.replace("g_", "g-").replace("_", " ").capitalize(), amount)
        for name in statements
    }
    latest = statements.tail(8).rename(index=spell_period)
    return Result(
        title=f"PD from {options.file.name}: {len(statements)} statements",
        answer=[
            f"The chance of default {_ahead(options)} is {'at most ' * model.pd_is_upper_bound_}"
            f"{percent(model.pd_)}, with a 95% interval from {percent(low)} to {percent(high)}.",
            f"Book equity in the latest statement, {latest.index[-1]}, is "
            f"{amount(model.latest_equity_)}.",
            _MEANING,
        ],
        tables={
            "term_structure": Table("PD by each period", model.summary(), shown, note),
            "latest_statements": Table("The latest statements", latest, items, in_terminal=False),
        },
        facts={**_figures(model), "pd_interval": [low, high]},
        settings=options.chosen(_SETTINGS),
        plots=lambda: [
            _equity_plot("Simulated equity, with default shaded.", model),
            Plot("The balance sheet over time.", partial(_draw_history, statements)),
        ],
    )


def _figures(model: BalanceSheetPDEstimator) -> dict[str, Any]:
    names = ("pd", "pd_std_error", "pd_is_upper_bound", "equity_value", "latest_equity")
    return {name: getattr(model, f"{name}_") for name in names}


def _fit_firm(model: BalanceSheetPDEstimator, statements: pd.DataFrame) -> dict[str, Any]:
    """Return a firm's figures and notes, or why it has none: one firm must not stop a panel."""
    row = {
        "statements": len(statements),
        "last_period": spell_period(statements["period"].iloc[-1]),
    }
    with warnings.catch_warnings(action="ignore", category=BalanceSheetWarning):
        try:
            fitted = clone(model).fit(statements)
        except ValueError as error:
            return {**row, "note": "not fitted", "messages": str(error)}
    note = "negative equity" if fitted.latest_equity_ < 0 else ""
    note = "upper bound" if fitted.pd_is_upper_bound_ else note
    messages = " ".join(fitted.notes_)
    if (statements.filter(like="long_term") < 0).any(axis=None):
        firm = statements["firm"].iloc[0]
        messages = f"Firm {firm} has a current item above its total. {messages}".strip()
    return {**row, **_figures(fitted), "note": note, "messages": messages}


def _panel(model: BalanceSheetPDEstimator, panel: pd.DataFrame, options: Options) -> Result:
    firms = dict(list(panel.groupby("firm")))
    tasks = [(model, statements) for statements in firms.values()]
    rows = run_tasks(_fit_firm, tasks, options.jobs, prefer="processes", progress="Firms")
    frame = pd.DataFrame(list(rows), pd.Index(list(firms), name="firm"))
    if "pd" not in frame:
        raise ValueError(f"No firm could be fitted. {frame['messages'].iloc[0]}")
    frame = frame.sort_values("pd", ascending=False, kind="stable")
    _warn_of_firms(frame)
    pds = frame["pd"].dropna()
    shown: dict[str, Any] = {
        "pd": ("PD", percent),
        "statements": ("Statements", "{:,}".format),
        "last_period": ("Last", str),
        "latest_equity": ("Equity", amount),
        "note": ("Note", str),
    }
    remarks = frame.loc[frame["messages"] != "", ["messages"]]
    tables = {"firms": Table("Firms, riskiest first", frame.drop(columns="messages"), shown)}
    if len(remarks):
        tables["notes"] = Table("Notes", remarks, {"messages": ("Note", str)}, in_terminal=False)
    return Result(
        title=f"PDs from {options.file.name}: {len(frame):,} firms",
        answer=[
            f"The riskiest of {len(pds):,} firms is {pds.index[0]}, with a {percent(pds.iloc[0])} "
            f"chance of default {_ahead(options)}. The median is {percent(pds.median())}.",
            _MEANING,
        ],
        tables=tables,
        settings=options.chosen(_SETTINGS),
        plots=lambda: [Plot.of_shares("The PDs of the riskiest firms.", pds)],
    )


def _warn_of_firms(frame: pd.DataFrame) -> None:
    failed = frame["pd"].isna()
    for rows, what in ((failed, "got no PD"), (~failed & (frame["messages"] != ""), "have notes")):
        if rows.any():
            warnings.warn(
                f"{rows.sum():,} of {len(frame):,} firms {what}; --json and --report give each. "
                f"The first: {frame['messages'][rows].iloc[0]}",
                stacklevel=1,
            )


def _published(options: Options) -> Result:
    if options.horizon != 1:
        raise UsageError("--horizon needs a FILE: the published firms have no statements.")
    models = {
        name: load_published_firm(name, random_state=options.seed) for name in PUBLISHED_FIRMS
    }
    frame = pd.DataFrame(
        list(map(_figures, models.values())), pd.Index(PUBLISHED_FIRMS, name="firm")
    )
    failed = frame["pd"].drop("Sysco")
    shown = {"pd": ("PD", percent), "pd_std_error": ("±", percent)}
    return Result(
        title="The five firms of Dalla Valle et al., from the paper's tables",
        answer=[
            f"The four firms that failed have PDs from {percent(failed.min())} to "
            f"{percent(failed.max())}; Sysco, which did not, has {percent(frame['pd']['Sysco'])}.",
            _MEANING,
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
