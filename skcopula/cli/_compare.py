"""`skcopula compare`: CODA beside the usual classifiers."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from skcopula.cli._result import Plot, Result, Table, percent
from skcopula.cli._session import Options, UsageError, about
from skcopula.datasets import make_credit_ratios
from skcopula.discriminant import CODAClassifier
from skcopula.io import FileError, read_factors, save
from skcopula.io._cells import match_names
from skcopula.io._columns import names_an_identifier
from skcopula.io._errors import quote
from skcopula.metrics import (
    auc_interval,
    calibration_table,
    compare_auc,
    gini_score,
    hosmer_lemeshow_test,
    ks_statistic,
)
from skcopula.metrics._errors import default_label
from skcopula.model_selection import run_comparison

_SYNTHETIC_ROWS = 3000
_SETTINGS = "file target positive group time drop keep folds type1 seed save"


def run(options: Options) -> Result:
    """Cross-validate the default models, and save CODA if asked."""
    X, y, groups, time = _read(options)
    label = default_label(y)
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
        verbose=options.progress,
    )
    model = CODAClassifier(n_jobs=options.jobs, random_state=options.seed).fit(X, y, groups=groups)
    if options.save:
        save(model.set_params(n_jobs=None), options.save)
    factors = _factor_table(model, X)
    defaulted = np.asarray(y == label)
    tested = defaulted[pds.index]
    coda, rival = table.index[0], table["auc"][~table.index.str.contains("CODA")].idxmax()
    calibration = calibration_table(tested, pds[coda])
    source = options.file.name if options.file else "synthetic data"
    return Result(
        title=f"Classifiers on {source}: {len(X):,} rows, {X.shape[1]:,} "
        f"factor{'s' * (X.shape[1] > 1)}, {percent(defaulted.mean())} defaults",
        answer=[*_answer(table, pds, tested, coda, rival), *_remarks(options, y, label)],
        tables={
            "models": _model_table(table, options),
            "spread": _spread_table(table),
            "ranking": _ranking_table(pds, tested, coda),
            "calibration": _calibration_table(
                calibration, hosmer_lemeshow_test(tested, pds[coda]).pvalue
            ),
            "factors": factors,
        },
        facts={"rows": len(X), "default_label": label},
        settings=options.chosen(_SETTINGS),
        plots=lambda: [
            *_plots(table, pds[[coda, rival]], tested, calibration),
            Plot.of_shares("CODA's most important factors.", factors.frame["importance"]),
        ],
    )


def _read(options: Options) -> tuple[pd.DataFrame, Any, Any, Any]:
    """Return the factors, the outcomes, and each row's group and period if those are named."""
    if options.file is None:
        for name in ("target", "positive", "group", "time", "drop", "keep"):
            if getattr(options, name):
                raise UsageError(f"--{name} needs a FILE.")
        X, y = make_credit_ratios(n_samples=_SYNTHETIC_ROWS, random_state=options.seed)
        return X, y, None, None
    if options.target is None:
        raise UsageError("Name the column that says who defaulted with --target COLUMN.")
    with about(options.file):
        X, y = read_factors(
            options.file,
            options.target,
            positive=options.positive,
            identifiers=[*(options.drop or []), *filter(None, [options.group])],
            keep=options.keep or [],
            **options.reading,
        )
        if y.nunique() < 2:
            raise FileError(
                f"The target, {quote(options.target)}, has one class only. "
                "A comparison needs both defaulters and others."
            )
        labels = X.index.to_frame(index=False) if X.index.names != [None] else pd.DataFrame()
        X, y = X.reset_index(drop=True), y.to_numpy()
        groups, time = (_take(name, X, labels) for name in (options.group, options.time))
    if groups is None:
        _warn_of_repeated_firms(labels)
    return X, y, groups, time


def _take(name: str | None, X: pd.DataFrame, labels: pd.DataFrame) -> Any:
    """Return a column that defines the folds, and so is no longer a factor."""
    if name is None:
        return None
    (found,) = match_names([name], [*labels, *X])
    column = X.pop(found) if found in X else labels[found]
    if n_missing := column.isna().sum():
        raise FileError(f"Column {quote(found)} is empty in {n_missing:,} rows: fill them in.")
    return column.to_numpy()


def _warn_of_repeated_firms(labels: pd.DataFrame) -> None:
    for name in filter(names_an_identifier, labels):
        if labels[name].dropna().duplicated().any():
            warnings.warn(
                f"Column {quote(name)} repeats. A borrower on both sides of a split flatters "
                f"the models: prevent that with --group {quote(name)}.",
                stacklevel=1,
            )
            return


def _answer(table: pd.DataFrame, pds: pd.DataFrame, y: Any, coda: str, rival: str) -> list[str]:
    aucs = table["auc"]
    best = aucs.idxmax()
    pvalue = compare_auc(y, pds[coda], pds[rival]).pvalue
    lead = aucs[coda] - aucs[rival]
    return [
        f"{best} ranks the borrowers best, with an AUC of {aucs[best]:.3f}.",
        f"{coda} is {abs(lead):.3f} {'ahead of' if lead >= 0 else 'behind'} the best of the usual "
        f"models ({rival}), which is {'beyond' if pvalue < 0.05 else 'within'} chance: DeLong's "
        f"p-value is {_pvalue(pvalue)}.",
    ]


def _remarks(options: Options, y: Any, label: Any) -> list[str]:
    remarks = []
    if options.file is None:
        remarks.append("The data are synthetic: give a FILE and --target to use your own.")
    if set(y) != {0, 1}:
        remarks.append(f"{quote(label)} is taken to mean default; if not, pass --positive.")
    if options.save:
        remarks.append(f"CODA, fitted on all rows, is saved in {options.save}.")
    return remarks


def _pvalue(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def _points(share: float) -> str:
    return f"{100 * share:.1f}"


_MEASURES: dict[str, Any] = {
    "auc": ("AUC", "{:.3f}".format),
    "auc_std": ("±", "{:.3f}".format),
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
    shown: dict[str, Any] = {name: (text, "{:.3f}".format) for name, text in headings.items()}
    shown["pvalue"] = (f"p-value against {coda}", _pvalue)
    note = "DeLong's intervals and paired tests take the rows as independent."
    return Table("Ranking, with the folds' PDs pooled", frame, shown, note, in_terminal=False)


def _calibration_table(calibration: pd.DataFrame, overall: float) -> Table:
    shown: dict[str, Any] = {
        "borrowers": ("Borrowers", "{:,}".format),
        "defaults": ("Defaults", "{:,}".format),
        "pd": ("Mean PD", percent),
        "default_rate": ("Default rate", percent),
        "binomial_pvalue": ("Binomial p", _pvalue),
        "jeffreys_pvalue": ("Jeffreys p", _pvalue),
    }
    note = (
        "A small p-value says that the grade's PD is too low. Over deciles of PD, the "
        f"Hosmer–Lemeshow test has a p-value of {_pvalue(overall)}."
    )
    return Table("CODA's calibration, out of fold", calibration, shown, note, in_terminal=False)


def _factor_table(model: CODAClassifier, X: pd.DataFrame) -> Table:
    frame = pd.DataFrame({"importance": model.feature_importances_, "missing": X.isna().mean()})
    frame = frame.sort_values("importance", ascending=False, kind="stable").rename_axis("factor")
    shown = {"importance": ("Importance", percent), "missing": ("Missing", percent)}
    note = "Importance is a factor's share of the effects on the log-odds."
    return Table("CODA's factors, fitted on all rows", frame, shown, note, in_terminal=False)


def _plots(table: pd.DataFrame, pds: pd.DataFrame, y: Any, calibration: pd.DataFrame) -> list[Plot]:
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
        Plot("CODA's PDs beside the default rates.", GradeCalibrationDisplay(calibration).plot),
    ]
