"""`skcopula compare`: CODA beside the usual classifiers."""

from typing import Any

import numpy as np
import pandas as pd

from skcopula._scoring import record_validation
from skcopula.cli._borrowers import Borrowers, Target, read_borrowers, state_default
from skcopula.cli._request import Options, UsageError
from skcopula.cli._result import Plot, Result, Table, percent, pvalue, three_decimals
from skcopula.cli._validation import SIGNIFICANCE, calibration
from skcopula.datasets import make_credit_ratios
from skcopula.discriminant import CODAClassifier
from skcopula.io import save
from skcopula.metrics import (
    MasterScale,
    Outcomes,
    auc_interval,
    compare_auc,
    gini_score,
    ks_statistic,
)
from skcopula.model_selection import run_comparison

_SYNTHETIC_ROWS = 3000
_SETTINGS = "file target positive group time drop keep folds type1 seed save"


def run(options: Options) -> Result:
    """Cross-validate the default models, and save CODA if asked."""
    X, target, groups, time, _ = _read(options)
    y, label = target.y, target.label
    table, pds = run_comparison(
        X,
        y,
        cv=options.folds,
        groups=groups,
        time=time,
        pos_label=label,
        type1=options.type1,
        n_jobs=options.jobs,
        random_state=options.seed,
        verbose=1,
    )
    model = CODAClassifier(pos_label=label, n_jobs=options.jobs, random_state=options.seed)
    model.fit(X, y, groups=groups)
    factors = _factor_table(model, X)
    defaulted = target.defaulted
    tested = defaulted[pds.index]
    coda, rival = table.index[0], table["auc"][~table.index.str.contains("CODA|Scorecard")].idxmax()
    by_grade = calibration("CODA's calibration, out of fold", tested, pds[coda], MasterScale())
    if options.save:
        outcomes = Outcomes.of(pds[coda].to_numpy(), tested, np.ones(len(pds)), is_held_out=True)
        record_validation(model, outcomes, options.target, target.positive, target.negative)
        save(model.set_params(n_jobs=None), options.save)
    source = options.file.name if options.file else "synthetic data"
    return Result(
        title=f"Classifiers on {source}: {len(X):,} rows, {X.shape[1]:,} "
        f"factor{'s' * (X.shape[1] > 1)}, {percent(defaulted.mean())} defaults",
        answer=[*_answer(table, pds, tested, coda, rival), *_remarks(options, target)],
        tables={
            "models": _model_table(table, options),
            "spread": _spread_table(table),
            "ranking": _ranking_table(pds, tested, coda),
            "calibration": by_grade,
            "factors": factors,
        },
        facts={"rows": len(X), "default_label": label},
        settings=options.chosen(_SETTINGS),
        plots=lambda: [
            *_plots(table, pds[[coda, rival]], tested, by_grade.frame),
            Plot.of_shares("CODA's most important factors.", factors.frame["importance"]),
        ],
    )


def _read(options: Options) -> Borrowers:
    if options.file is not None:
        return read_borrowers(options)
    for name in ("target", "positive", "group", "time", "drop", "keep"):
        if getattr(options, name):
            raise UsageError(f"--{name} needs a FILE.")
    X, y = make_credit_ratios(n_samples=_SYNTHETIC_ROWS, random_state=options.seed)
    return Borrowers(X, Target(np.asarray(y), 1, ["1"], ["0"]), None, None, pd.DataFrame())


def _answer(table: pd.DataFrame, pds: pd.DataFrame, y: Any, coda: str, rival: str) -> list[str]:
    aucs = table["auc"]
    best = aucs.idxmax()
    chance = compare_auc(y, pds[coda], pds[rival]).pvalue
    verdict = "beyond" if chance < SIGNIFICANCE else "within"
    lead = aucs[coda] - aucs[rival]
    return [
        f"{best} ranks the borrowers best, with an AUC of {aucs[best]:.3f}.",
        f"{coda} is {abs(lead):.3f} {'ahead of' if lead >= 0 else 'behind'} the best of the usual "
        f"models ({rival}), which is {verdict} chance: DeLong's p-value is {pvalue(chance)}.",
    ]


def _remarks(options: Options, target: Target) -> list[str]:
    remarks = []
    if options.file is None:
        remarks.append("The data are synthetic: give a FILE and --target to use your own.")
    else:
        remarks.append(state_default(target, options))
    if options.save:
        remarks.append(f"CODA, fitted on all rows, is saved in {options.save}.")
    return remarks


def _points(share: float) -> str:
    return f"{100 * share:.1f}"


_MEASURES: dict[str, Any] = {
    "auc": ("AUC", three_decimals),
    "auc_std": ("±", three_decimals),
    "brier": ("Brier", "{:.4f}".format),
    "hit_rate": ("HR", _points),
    "type1_error": ("T1", _points),
    "type2_error": ("T2", _points),
    "hit_rate_at_type1": ("HR*", _points),
    "type2_at_type1": ("T2*", _points),
    "fit_time": ("Fit s", "{:.2f}".format),
}


def _model_table(table: pd.DataFrame, options: Options) -> Table:
    note = (
        "HR: hit rate. T1: defaulters missed. T2: sound borrowers flagged. All in per cent; "
        f"* at a common T1 of {100 * options.type1:g}%. ± is the spread across folds."
    )
    kind = "out-of-time" if options.time else "grouped" if options.group else "stratified"
    return Table(f"Means over {kind} folds", table, _MEASURES, note)


def _spread_table(table: pd.DataFrame) -> Table:
    shown = {f"{name}_std": how for name, how in _MEASURES.items() if name != "auc_std"}
    return Table("Standard deviations across folds", table[list(shown)], shown, in_terminal=False)


def _ranking_table(pds: pd.DataFrame, y: Any, coda: str) -> Table:
    rows = {
        name: {
            **auc_interval(y, scores)._asdict(),
            "gini": gini_score(y, scores),
            "ks": ks_statistic(y, scores),
            "pvalue": np.nan if name == coda else compare_auc(y, pds[coda], scores).pvalue,
        }
        for name, scores in pds.items()
    }
    frame = pd.DataFrame(rows).T.rename_axis("model")
    headings = {"auc": "AUC", "low": "95% from", "high": "to", "gini": "Gini", "ks": "KS"}
    shown: dict[str, Any] = {name: (text, three_decimals) for name, text in headings.items()}
    shown["pvalue"] = (f"p-value against {coda}", pvalue)
    note = "DeLong's intervals and paired tests take the rows as independent."
    return Table("Ranking, with the folds' PDs pooled", frame, shown, note, in_terminal=False)


def _factor_table(model: CODAClassifier, X: pd.DataFrame) -> Table:
    frame = pd.DataFrame({"importance": model.feature_importances_, "missing": X.isna().mean()})
    frame = frame.sort_values("importance", ascending=False, kind="stable").rename_axis("factor")
    shown = {"importance": ("Importance", percent), "missing": ("Missing", percent)}
    note = "Importance is a factor's share of the effects on the log-odds."
    return Table("CODA's factors, fitted on all rows", frame, shown, note, in_terminal=False)


def _plots(table: pd.DataFrame, pds: pd.DataFrame, y: Any, by_grade: pd.DataFrame) -> list[Plot]:
    from skcopula.plotting import CAPDisplay, GradeCalibrationDisplay

    def draw_aucs(ax: Any) -> None:
        ranked = table.sort_values("auc")
        ax.errorbar(ranked["auc"], ranked.index, xerr=ranked["auc_std"], fmt="o")
        ax.set_xlabel("AUC")
        ax.grid(alpha=0.3)

    def draw_profiles(ax: Any) -> None:
        for name, scores in pds.items():
            CAPDisplay.from_predictions(y, scores, name=name, ax=ax)

    return [
        Plot("Each model's AUC, with its spread across folds.", draw_aucs),
        Plot("The share of defaulters found among the riskiest borrowers.", draw_profiles),
        Plot("CODA's PDs beside the default rates.", GradeCalibrationDisplay(by_grade).plot),
    ]
