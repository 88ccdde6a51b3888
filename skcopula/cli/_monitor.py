"""How the rows being scored, and their outcomes, differ from those of the model's development."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from skcopula._messages import warn
from skcopula._scoring import Profile, ScoringModel
from skcopula._spelling import listing, quote
from skcopula._typing import Floats
from skcopula.cli._result import Plot, Table, percent, three_decimals
from skcopula.cli._validation import PERFORMANCE, calibration, calibration_in_words
from skcopula.io import known_outcomes
from skcopula.metrics import MasterScale, Outcomes, differ_beyond_chance, divergence
from skcopula.model_selection import performance

_SMALL_SHIFT, _LARGE_SHIFT = 0.1, 0.25  # of the population stability index, by custom

Findings = tuple[list[str], dict[str, Table]]  # sentences, and the tables behind them


class FactorDrift:
    """Counts each factor's values in the training data's bins, a block at a time."""

    def __init__(self, model: ScoringModel, profile: Profile, columns: list[int]) -> None:
        self._baselines = {model.names[j]: profile.baselines[j] for j in columns}
        self._counts = {name: np.zeros_like(b.counts) for name, b in self._baselines.items()}

    def observe(self, X: pd.DataFrame) -> None:
        """Count a block that has these factors, in order."""
        for (name, baseline), (_, column) in zip(self._baselines.items(), X.items(), strict=True):
            self._counts[name] += baseline.count(column)

    def conclude(self) -> Findings:
        """Warn of what has drifted, and return every factor's stability index."""
        rows = {}
        for name, baseline in self._baselines.items():
            old, new = baseline.counts, self._counts[name]
            psi = divergence(new, old)
            rows[name] = {
                "psi": psi,
                "drifted": psi > _LARGE_SHIFT and differ_beyond_chance(new, old),
                "missing_before": old[-1] / old.sum(),
                "missing": new[-1] / new.sum(),
            }
        frame = pd.DataFrame.from_dict(rows, orient="index")
        frame = frame.sort_values("psi", ascending=False, kind="stable").rename_axis("factor")
        sentence = "No factor has drifted far from the training data."
        if (drifted := frame["psi"][frame["drifted"]]).size:
            sentence = (
                f"Drift from the training data in {listing(drifted.index)}, with a population "
                f"stability index of up to {drifted.iloc[0]:.2f}. Check their units and coding."
            )
            warn(sentence)
        shown: dict[str, Any] = {
            "psi": ("PSI", three_decimals),
            "missing_before": ("Missing in development", percent),
            "missing": ("now", percent),
        }
        note = (
            f"PSI is the population stability index. Under {_SMALL_SHIFT} is stable by custom, and "
            f"over {_LARGE_SHIFT} a large shift. Chance alone makes it large for a few rows."
        )
        return [sentence], {
            "drift": Table("Drift by factor", frame, shown, note, in_terminal=False)
        }


def grade_drift(counts: Floats, development: Outcomes | None, scale: MasterScale) -> Findings:
    if development is None:
        return ["The model's file has no record of its development. Fit it again to get one."], {}
    before, _ = development.by_grade(scale)
    psi = divergence(counts, before)
    verdict = (
        "stable" if psi < _SMALL_SHIFT else "a shift" if psi < _LARGE_SHIFT else "a large shift"
    )
    if psi >= _SMALL_SHIFT and not differ_beyond_chance(counts, before):
        verdict = "within chance for so few rows"
    frame = pd.DataFrame(
        {"before": before / before.sum(), "now": counts / counts.sum()}, scale.summary().index
    )

    def draw(ax: Any) -> None:
        from skcopula.plotting import plain

        shares = (100 * frame).set_axis(["Development", "Now"], axis=1).rename(index=plain)
        shares.plot.bar(
            ax=ax, rot=0, color=["0.7", "C0"], xlabel="Grade", ylabel="Per cent of borrowers"
        )

    shown: dict[str, Any] = {"before": ("Development", percent), "now": ("Now", percent)}
    plots = [Plot("The share of borrowers in each grade.", draw)]
    table = Table("Drift by grade", frame, shown, in_terminal=False, plots=lambda: plots)
    sentence = (
        f"On the training rows the mean PD was {percent(development.mean_pd)}. The grades have a "
        f"population stability index of {psi:.3f}, which is {verdict}."
    )
    return [sentence], {"grade_drift": table}


class Backtest:
    """Keeps each row's PD and outcome, as written, to test the one against the other."""

    def __init__(self, target: str, positive: list[str], negative: list[str] | None) -> None:
        self.target, self._labels = target, (positive, negative)
        self._pds: list[Floats] = []
        self._cells: list[pd.Categorical] = []
        self._rows: list[np.ndarray] = []

    def observe(self, cells: pd.Series, pds: Floats) -> None:
        self._cells.append(pd.Categorical(cells.fillna("").astype(str)))
        self._rows.append(cells.index.to_numpy())
        self._pds.append(pds)

    def conclude(self, development: Outcomes | None, scale: MasterScale) -> Findings:
        cells = pd.Series(
            union_categoricals(self._cells), np.concatenate(self._rows), name=self.target
        )
        is_known, defaulted = known_outcomes(cells.astype(object), *self._labels)
        if not is_known.any():
            return [f"Column {quote(self.target)} holds no outcomes yet."], {}
        pds = np.concatenate(self._pds)[is_known]
        now = performance(defaulted, pds)
        sentences = [
            f"Among the {len(pds):,} rows with an outcome in {quote(self.target)}, "
            f"{calibration_in_words(now)}",
            _ranking_in_words(now, development),
            f"{listing(cells[is_known][defaulted].unique()) or 'No label'} counts as a default.",
        ]
        rows, note = {"now": now}, ""
        by_grade = calibration("Calibration by grade", defaulted, pds, scale)
        if development is not None:
            rows["development"] = {
                name: getattr(development, name) for name in ("mean_pd", "default_rate", "auc")
            }
            rows["development"] |= {
                "gini": 2 * development.auc - 1,
                "rows": development.sound.sum() + development.defaults.sum(),
                "defaults": development.defaults.sum(),
            }
            note = "Development's figures are " + (
                "out of fold."
                if development.is_held_out
                else "from the training rows, which flatter the model."
            )
            borrowers, defaults = (
                pd.Series(own, scale.summary().index) for own in development.by_grade(scale)
            )
            frame = by_grade.frame.assign(
                rate_before=(defaults / borrowers).reindex(by_grade.frame.index.tolist()).to_numpy()
            )
            shown = {**by_grade.shown, "rate_before": ("Default rate in development", percent)}
            by_grade = replace(by_grade, frame=frame, shown=shown)

        def plots() -> list[Plot]:
            from skcopula.plotting import CAPDisplay, GradeCalibrationDisplay

            profile = partial(CAPDisplay.from_predictions, defaulted, pds, name="now")
            return [
                Plot(
                    "Each grade's PD beside its default rate.",
                    GradeCalibrationDisplay(by_grade.frame).plot,
                ),
                *[Plot("The share of defaulters found among the riskiest borrowers.", profile)]
                * bool(np.isfinite(now["auc"])),
            ]

        frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("sample")
        ranking = Table("Ranking and calibration", frame, PERFORMANCE, note, plots=plots)
        return sentences, {"performance": ranking, "calibration": by_grade}


def _ranking_in_words(now: dict[str, float], development: Outcomes | None) -> str:
    if np.isnan(now["auc"]):
        return "There are too few defaulters, or too few others, to measure the ranking."
    sentence = f"The AUC is {now['auc']:.3f} (95% interval {now['low']:.3f} to {now['high']:.3f})."
    if development is None:
        return sentence
    place = (
        "above"
        if development.auc > now["high"]
        else "below"
        if development.auc < now["low"]
        else "within"
    )
    sample = "out of fold" if development.is_held_out else "on the training rows"
    return (
        f"{sentence} In development it was {development.auc:.3f} {sample}, {place} that interval."
    )
