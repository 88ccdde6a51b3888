"""`skcopula firm` on many firms: each by itself, or all learnt from their outcomes."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedGroupKFold, cross_val_predict

from skcopula._inputs import default_label, name_key, spell_category, spell_period
from skcopula._messages import muted, warn
from skcopula._parallel import run_tasks
from skcopula._spelling import listing, quote
from skcopula.cli._firm_words import MEANING, ahead, figures, period_length, settings
from skcopula.cli._request import Options, UsageError
from skcopula.cli._result import Plot, Result, Table, amount, count, percent
from skcopula.structural import (
    BalanceSheetPDClassifier,
    BalanceSheetPDEstimator,
    BalanceSheetWarning,
    stack_histories,
    usual_period,
)

_N_FOLDS = 5
_N_SHOWN = 15
_WINDOW = 8  # statements
_FEWEST_FIRMS = 10  # that default, and that do not: two for each fold


def _fit_firm(model: BalanceSheetPDEstimator, statements: pd.DataFrame) -> dict[str, Any]:
    """Return a firm's figures and notes, or why it has none: one firm must not stop a panel."""
    row = {
        "statements": len(statements),
        "last_period": spell_period(statements["period"].iloc[-1]),
    }
    with muted(BalanceSheetWarning):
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
    return {**row, **figures(fitted), "note": note, "messages": messages}


def each_firm(model: BalanceSheetPDEstimator, panel: pd.DataFrame, options: Options) -> Result:
    """Fit each firm by itself."""
    firms = dict(list(panel.groupby("firm")))
    tasks = [(model, statements) for statements in firms.values()]
    rows = run_tasks(_fit_firm, tasks, options.jobs, prefer="processes", progress="Firms")
    frame = pd.DataFrame(list(rows), pd.Index(list(firms), name="firm"))
    if "pd" not in frame:
        raise ValueError(f"No firm could be fitted. {frame['messages'].iloc[0]}")
    frame = frame.sort_values("pd", ascending=False, kind="stable")
    _warn_of_firms(frame)
    shown: dict[str, Any] = {
        "pd": ("PD", percent),
        "statements": ("Statements", count),
        "last_period": ("Last", str),
        "latest_equity": ("Equity", amount),
        "note": ("Note", str),
    }
    remarks = frame.loc[frame["messages"] != "", ["messages"]]
    tables = {"firms": Table("Firms, riskiest first", frame.drop(columns="messages"), shown)}
    if len(remarks):
        tables["notes"] = Table("Notes", remarks, {"messages": ("Note", str)}, in_terminal=False)
    answer = [*_riskiest(frame.dropna(subset="pd"), options), MEANING]
    if options.dynamics != "levels":
        lengths = 1 / frame["periods_per_year"].dropna()
        answer.append(period_length(pd.Index(panel["period"]), lengths, options))
    return Result(
        title=f"PDs from {options.file.name}: {len(frame):,} firms",
        answer=answer,
        tables=tables,
        settings=settings(options),
        plots=lambda: [Plot.of_shares("The PDs of the riskiest firms.", frame["pd"].dropna())],
    )


def _riskiest(fitted: pd.DataFrame, options: Options) -> list[str]:
    solvent, sentences = fitted[fitted["latest_equity"] > 0], []
    if len(solvent):
        when = ahead(options, [1 / solvent["periods_per_year"].iloc[0]])
        which = " with positive equity" * (len(solvent) < len(fitted))
        sentences.append(
            f"The riskiest of {len(solvent):,} firms{which} is {solvent.index[0]}, with a "
            f"{percent(solvent['pd'].iloc[0])} chance of default {when}. The median is "
            f"{percent(solvent['pd'].median())}."
        )
    if len(solvent) < len(fitted):
        sentences.append(
            f"Equity is already not positive in {len(fitted) - len(solvent):,} of the "
            f"{len(fitted):,} firms, whose PD is the chance of another such statement."
        )
    return sentences


def _warn_of_firms(frame: pd.DataFrame) -> None:
    failed = frame["pd"].isna()
    for rows, what in ((failed, "got no PD"), (~failed & (frame["messages"] != ""), "have notes")):
        if rows.any():
            warn(
                f"{rows.sum():,} of {len(frame):,} firms {what}; --json and --report give each. "
                f"The first: {frame['messages'][rows].iloc[0]}"
            )


def learn_from_outcomes(panel: pd.DataFrame, options: Options) -> Result:
    """Fit the classifier to every window with a known outcome, and score each firm's last."""
    if "firm" not in panel:
        raise UsageError("--target needs a panel of many firms; --firm names their column.")
    if options.horizon != 1 or options.dynamics != "pooled":
        raise UsageError("--horizon and --dynamics do not go with --target, which sets the event.")
    if name_key(options.target) in map(name_key, options.extra or []):
        raise UsageError("--extra names the column of outcomes, which would give the answer away.")
    panel = _usable(panel, options)
    X = stack_histories(
        panel, n_periods=_WINDOW, rolling=True, min_periods=2, extra=options.extra or ()
    )
    outcomes = panel.set_index(["firm", "period"]).loc[X.index, options.target]
    is_known = outcomes.notna().to_numpy()
    label = default_label(outcomes[is_known].to_list()) if is_known.any() else 1
    outcomes = (outcomes == label).astype(int)
    y, firms = outcomes[is_known], X.index.codes[0][is_known]
    _check_enough(y, options.target)
    n_defaults = y.groupby(firms).sum()
    if n_defaults[n_defaults > 0].median() > 1:
        warn(
            f"Most firms that defaulted have a default in several rows of {quote(options.target)}. "
            "The PDs are then not those of one period. Mark only the last statement before it."
        )

    years = 1 / options.periods_per_year if options.periods_per_year else usual_period(panel)
    model = BalanceSheetPDClassifier(
        periods_per_year=1 / years, n_jobs=options.jobs, random_state=options.seed
    )
    folds = StratifiedGroupKFold(_N_FOLDS, shuffle=True, random_state=options.seed)
    with muted(BalanceSheetWarning):  # stack_histories has given them
        held_out = cross_val_predict(
            model, X[is_known], y, groups=firms, cv=folds, method="predict_proba"
        )[:, 1]
        frame = _latest(model.fit(X[is_known], y), X, outcomes)
    frame["statements"] = panel["firm"].value_counts()

    auc, alive = roc_auc_score(y, held_out), frame.loc[frame["note"] == "", "pd"]
    answer = [
        f"Default here means {listing(options.positive or [spell_category(label)])} in the column "
        f"{options.target!r}, which follows {y.sum():,} of the {len(y):,} statements that have an "
        f"outcome and an earlier statement, or {percent(y.mean())}.",
        f"On firms that it had not seen, the model has an AUC of {auc:.3f} and a mean PD of "
        f"{percent(held_out.mean())}.",
        period_length(pd.Index(panel["period"]), [years], options),
    ]
    if len(alive):
        answer.insert(
            0,
            f"The riskiest of {len(alive):,} firms that have not defaulted is {alive.index[0]}, "
            f"with a PD of {percent(alive.iloc[0])}. The median is {percent(alive.median())}.",
        )
    shown: dict[str, Any] = {
        "pd": ("PD", percent),
        "last_period": ("Last", str),
        "reason": ("Main reason", str),
    }
    note = "--json and --report give every firm, and mark those that have defaulted."
    importance = model.summary()
    return Result(
        title=f"PDs from {options.file.name}: {len(frame):,} firms",
        answer=answer,
        tables={
            "riskiest": Table(
                "The riskiest firms at their last statement",
                frame.loc[alive.index[:_N_SHOWN]],
                shown,
                note,
            ),
            "firms": Table("All firms", frame, shown | {"note": ("Note", str)}, in_terminal=False),
            "features": Table(
                "Features", importance, {"importance": ("Importance", percent)}, in_terminal=False
            ),
        },
        facts={"auc": auc, "mean_pd": held_out.mean(), "default_rate": y.mean()},
        settings=settings(options),
        plots=lambda: [
            Plot.of_shares("The PDs of the riskiest firms that have not defaulted.", alive),
            Plot.of_shares("The most important features.", importance["importance"]),
        ],
    )


def _usable(panel: pd.DataFrame, options: Options) -> pd.DataFrame:
    """Leave out what the classifier would refuse: one firm must not stop a panel."""
    items = panel.drop(columns=["firm", "period", options.target, *(options.extra or [])])
    is_whole = np.isfinite(items).all(axis=1) & (items.filter(like="assets").sum(axis=1) > 0)
    is_usable = is_whole & (is_whole.groupby(panel["firm"]).transform("sum") > 1)
    if not is_usable.any():
        raise ValueError("No firm has two whole statements, which a change needs.")
    if not is_usable.all():
        warn(
            f"{(~is_usable).sum():,} of {len(panel):,} statements are left out, as they lack an "
            "item or positive assets, or are their firm's only one. They belong to "
            f"{listing(panel['firm'][~is_usable].unique())}."
        )
    return panel[is_usable]


def _check_enough(y: pd.Series, target: str) -> None:
    n_failed, n_sound = (y[y == k].index.get_level_values(0).nunique() for k in (1, 0))
    if min(n_failed, n_sound) < _FEWEST_FIRMS:
        raise ValueError(
            f"The column {target!r} shows {n_failed:,} firms in default and {n_sound:,} not, after "
            f"their first statements, and learning needs {_FEWEST_FIRMS} of each. Without "
            "--target, each firm gets a PD from its own statements."
        )


def _latest(model: BalanceSheetPDClassifier, X: pd.DataFrame, outcomes: pd.Series) -> pd.DataFrame:
    """Return each firm's PD at its last statement, with those that defaulted at the end."""
    last = X.groupby(level="firm").tail(1)
    rows = last.droplevel("period")
    frame = pd.DataFrame(
        {
            "pd": model.predict_proba(rows)[:, 1],
            "last_period": list(map(spell_period, last.index.get_level_values("period"))),
            "note": np.where(outcomes[last.index] == 1, "defaulted", ""),
        },
        rows.index,
    )
    frame["reason"] = model.reasons(rows, n_reasons=1).set_index("row")["reason"]
    return frame.sort_values(["note", "pd"], ascending=[True, False], kind="stable")
