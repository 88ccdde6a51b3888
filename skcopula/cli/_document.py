"""The model document: what a validator needs to know of one fitted classifier."""

import hashlib
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from skcopula._inputs import name_key, spell_period
from skcopula._spelling import listing, quote
from skcopula._typing import Bools
from skcopula.cli._borrowers import Borrowers, state_default
from skcopula.cli._model_tables import model_tables, worked_reasons
from skcopula.cli._request import Options
from skcopula.cli._result import Plot, Result, Table, count, percent, pvalue
from skcopula.cli._validation import PERFORMANCE, calibration, calibration_in_words
from skcopula.discriminant import ScorecardClassifier
from skcopula.io import match_names
from skcopula.metrics import MasterScale, scorecard_points
from skcopula.model_selection import (
    contrary_factors,
    performance,
    performance_by_segment,
    rounding_moves,
)

_SETTINGS = (
    "file target positive group time segment drop keep monotone special_code folds grades seed save"
)
_SUSPICIOUS_AUC, _STRONG_IV = 0.99, 0.3
_FEWEST_IN_A_BIN = 10
_LEAST_PD = 1e-300  # a bound of zero has no points


class Development(NamedTuple):
    """A model, its data, and the PDs of models that were fitted alike without each row."""

    model: Any
    borrowers: Borrowers
    defaulted: Bools
    out_of_fold: pd.Series
    out_of_time: pd.Series | None  # indexed by the rows' positions
    date: str | None
    segments: pd.Series | None
    scale: MasterScale


def model_document(work: Development, options: Options) -> Result:
    model, X, defaulted = work.model, work.borrowers.X, work.defaulted
    pds = model.predict_proba(X)[:, 1]
    tests = {"out of fold": work.out_of_fold}
    if work.out_of_time is not None:
        tests["out of time"] = work.out_of_time
    measures = {name: performance(defaulted[p.index], p.to_numpy()) for name, p in tests.items()}
    measures["training rows"] = performance(defaulted, pds)
    described, appendix = model_tables(model, X, defaulted)
    rounding = rounding_moves(model, X, work.scale)
    digest = _hash(options.file)

    tables = {"data": _data_table(work, options, digest)}
    if len(left_out := _left_out(work, options)):
        tables["left_out"] = Table(
            "Columns left out", left_out, {"reason": ("Reason", str)}, in_terminal=False
        )
    tables |= described
    tables["performance"] = _performance_table(measures, tests, work, options)
    for name, own in tests.items():
        key = f"calibration_{name.replace(' ', '_')}"
        tables[key] = calibration(f"Calibration, {name}", defaulted[own.index], own, work.scale)
    if work.segments is not None:
        tables["segments"] = _segment_table(work.segments, work)
    tables["rounding"] = _rounding_table(rounding)
    tables["grades"] = _grade_table(model, pds, work.scale)
    tables["reasons"] = worked_reasons(model, X, pds, work.scale)

    is_card = isinstance(model, ScorecardClassifier)
    parameters = {
        k: v
        for k, v in model.get_params().items()
        if k not in ("monotonic_cst", "special_codes", "random_state", "verbose")
    }
    return Result(
        title=f"Model document: {'a scorecard' if is_card else 'CODA'} for {options.file.name}",
        answer=[
            *_summary(work, measures, tables["factors"].frame, rounding),
            *_remarks(work, options, measures, tables["factors"].frame),
        ],
        tables=tables,
        facts={"rows": len(X), "sha256": digest},
        settings={"date": date.today().isoformat(), "model": type(model).__name__}
        | options.chosen(_SETTINGS)
        | parameters,
        appendix=appendix,
    )


def _summary(
    work: Development, measures: dict[str, Any], factors: pd.DataFrame, rounding: pd.DataFrame
) -> list[str]:
    model, fold = work.model, measures["out of fold"]
    if isinstance(model, ScorecardClassifier):
        kind = (
            f"a scorecard of {len(model.factors_)} factors, chosen from {model.n_features_in_}, "
            "whose bins and points were learnt from the PDs of a CODA model"
        )
    else:
        kind = f"a sum of terms in {model.n_features_in_} factors and {len(model.pairs_)} pairs"
    leading = factors["importance"].nlargest(3)
    sentences = [
        f"On borrowers that it has not seen, the model has an AUC of {fold['auc']:.3f} (95% "
        f"interval {fold['low']:.3f} to {fold['high']:.3f}), or a Gini of {fold['gini']:.2f}.",
        f"It is {kind}. It was fitted on {fold['rows']:,} rows with {fold['defaults']:,} defaults. "
        f"{listing(leading.index)} make up {leading.sum():.0%} of its effects.",
        f"Out of fold, {calibration_in_words(fold)} The final model's mean PD on its training "
        f"rows is {percent(measures['training rows']['mean_pd'])}.",
    ]
    if later := measures.get("out of time"):
        sentences.append(
            f"Out of time, by {quote(work.date)}, the AUC is {later['auc']:.3f}; there "
            f"{calibration_in_words(later)}"
        )
    else:
        sentences.append("It has not been tested out of time.")
    rounded = rounding.iloc[0]
    return [
        *sentences,
        f"Rounding every amount to two decimals regrades {percent(rounded['regraded'])} "
        f"of the borrowers, and doubles or halves the odds of {percent(rounded['doubled'])}.",
    ]


def _remarks(
    work: Development, options: Options, measures: dict[str, Any], factors: pd.DataFrame
) -> list[str]:
    remarks = []
    if measures["out of fold"]["auc"] > _SUSPICIOUS_AUC:
        remarks.append("So high an AUC is rare. Check that no factor is known only after default.")
    if len(
        telling := factors.index[(factors["iv_of_gaps"] > _STRONG_IV) & (factors["importance"] > 0)]
    ):
        remarks.append(
            f"A gap in {listing(telling)} is itself strong evidence. Check that such gaps arise "
            "before default, and will arise in the same way in use."
        )
    if isinstance(work.model, ScorecardClassifier):
        remarks += _card_remarks(work.model.summary())
    remarks.append(state_default(work.borrowers.target, options))
    if options.save:
        remarks.append(f"The model is saved in {options.save}.")
    return remarks


def _card_remarks(card: pd.DataFrame) -> list[str]:
    remarks = []
    if contrary := contrary_factors(card):
        remarks.append(
            f"The points of {listing(contrary)} run against the default rates of their own bins, "
            "as they correct for related factors. If that is unwanted, use --monotone or --drop."
        )
    if len(thin := card["factor"][card["rows"].between(1, _FEWEST_IN_A_BIN - 1)].unique()):
        remarks.append(
            f"{listing(thin)} have a bin of under {_FEWEST_IN_A_BIN} rows, for gaps or codes. "
            "Its points and its WoE rest on little evidence."
        )
    return remarks


def _hash(path: Path) -> str | None:
    if not path.is_file():  # a pipe cannot be read twice
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _data_table(work: Development, options: Options, digest: str | None) -> Table:
    X, is_gap = work.borrowers.X, work.borrowers.X.isna()
    n_text, n_with_gaps = X.select_dtypes(exclude="number").shape[1], is_gap.any(axis=1).sum()
    default = listing(work.borrowers.target.positive)
    facts = {
        "File": options.file.name,
        "SHA-256": digest,
        "Outcome": f"Column {quote(options.target)}, where a default is {default}",
        "Rows": count(len(X)),
        "Defaults": f"{count(work.defaulted.sum())} ({percent(work.defaulted.mean())})",
        "Candidate factors": f"{X.shape[1]:,}, of which {n_text} hold text",
        "Gaps": f"{percent(is_gap.mean(axis=None))} of the cells, in {n_with_gaps:,} rows",
        "Repeated rows": count(X.duplicated().sum()),
    }
    if work.borrowers.groups is not None:
        facts["Groups"] = count(len(pd.unique(work.borrowers.groups)))
    frame = pd.DataFrame({"value": facts}).rename_axis("fact")
    note = "Every row is used. A gap is a value of its own, and nothing is imputed."
    if work.borrowers.groups is None and X.duplicated().any():
        note += " Repeated rows may fall in different folds, which flatters the model."
    return Table("The data", frame, {"value": ("Value", str)}, note, in_terminal=False)


def _left_out(work: Development, options: Options) -> pd.DataFrame:
    told = dict.fromkeys(map(name_key, options.drop or []), "Dropped with --drop.")
    told[name_key(options.group or "")] = "It groups the rows."
    told[name_key(options.time or "")] = "It dates the rows."
    reasons = {
        name: told.get(
            name_key(name),
            "It holds dates." if own.dtype.kind == "M" else "It identifies the rows.",
        )
        for name, own in work.borrowers.others.items()
    }
    return pd.DataFrame({"reason": reasons}).rename_axis("column")


def _performance_table(
    measures: dict[str, Any], tests: dict[str, pd.Series], work: Development, options: Options
) -> Table:
    def plots() -> list[Plot]:
        from skcopula.plotting import CAPDisplay, GradeCalibrationDisplay

        def draw_profiles(ax: Any) -> None:
            for name, own in tests.items():
                CAPDisplay.from_predictions(work.defaulted[own.index], own, name=name, ax=ax)

        def draw_grades(ax: Any) -> None:
            GradeCalibrationDisplay.from_predictions(
                work.defaulted, work.out_of_fold, grades=work.scale, ax=ax
            )

        return [
            Plot("The share of defaulters found among the riskiest borrowers.", draw_profiles),
            Plot("Each grade's PD beside its default rate, out of fold.", draw_grades),
        ]

    note = (
        f"Out of fold, the whole fit is repeated without each of up to {options.folds} "
        f"{'grouped' if options.group else 'stratified'} folds, and the folds' PDs are pooled. "
        + _windows(work)
        + "The training rows flatter the model. The intervals take the rows as independent."
    )
    frame = pd.DataFrame.from_dict(measures, orient="index").rename_axis("sample")
    return Table("Ranking and calibration", frame, PERFORMANCE, note, plots=plots)


def _windows(work: Development) -> str:
    if work.out_of_time is None or work.date is None:
        return ""
    others = work.borrowers.others
    dates = others[match_names([work.date], list(others))[0]].iloc[work.out_of_time.index]
    first, last = spell_period(dates.min()), spell_period(dates.max())
    span = "" if dates.dtype.kind == "O" else f", which run from {first} to {last}"
    return f"Out of time, it is repeated on earlier rows and tested on those that follow{span}. "


def _segment_table(segments: pd.Series, work: Development) -> Table:
    frame = performance_by_segment(segments, work.defaulted, work.out_of_fold.to_numpy())
    shown = {name: how for name, how in PERFORMANCE.items() if name not in ("gini", "ks")}
    shown["pvalue"] = ("Binomial p", pvalue)
    note = (
        "A small p-value says that the segment's PDs are too low. An AUC needs two of each class."
    )
    return Table(f"By {segments.name}, out of fold", frame, shown, note)


def _rounding_table(rounding: pd.DataFrame) -> Table:
    shown: dict[str, Any] = {
        "median_move": ("Median move in the odds", percent),
        "top_move": ("99th percentile", percent),
        "doubled": ("Odds doubled or halved", percent),
        "regraded": ("Grade changed", percent),
    }
    note = "Every amount of up to 5,000 training rows is rounded at once. Special codes are kept."
    return Table("How PDs move under rounding", rounding, shown, note, in_terminal=False)


def _grade_table(model: Any, pds: Any, scale: MasterScale) -> Table:
    frame = scale.summary().assign(rows=scale.grade(pds).value_counts().to_numpy())
    shown: dict[str, Any] = {"lower": ("PD above", percent), "upper": ("up to", percent)}
    if isinstance(model, ScorecardClassifier):
        scaling = {name: getattr(model, name) for name in ("base_points", "base_odds", "pdo")}
        points = scorecard_points(
            special.logit(np.maximum(scale.upper_bounds[:-1], _LEAST_PD)), **scaling
        )
        fewest = np.append(np.ceil(np.round(points, 9)), np.nan)
        frame["fewest_points"], frame["most_points"] = fewest, np.append(np.nan, fewest[:-1] - 1)
        shown |= {"fewest_points": ("Points from", count), "most_points": ("to", count)}
    shown["rows"] = ("Training rows", count)
    return Table("Grade bounds", frame, shown, in_terminal=False)
