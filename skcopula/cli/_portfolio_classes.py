"""What `skcopula portfolio` shows of a panel's classes and their intensities."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skcopula.cli._portfolio_capital import loss_table
from skcopula.cli._request import Options
from skcopula.cli._result import Plot, Table, amount, percent
from skcopula.intensity import CopulaIntensitySimulator
from skcopula.portfolio import LossDistribution


def class_tables(
    model: CopulaIntensitySimulator,
    issuers: pd.Series,
    by_model: dict[str, LossDistribution],
    options: Options,
) -> dict[str, Table]:
    """`by_model` holds the losses from the intensities alone, and with Basel's factor on top."""
    note = (
        "These are for comparison. The second row puts all of Basel's correlation on top of "
        "intensities that already carry the cycle, and so counts it twice."
    )
    members = {} if model.n_classes is None else {"members": _member_table(model, issuers)}
    return {
        "classes": _class_table(model, *by_model.values()),
        **members,
        "term_structure": _term_table(model),
        "dynamics": _dynamics_table(model),
        "losses": loss_table(by_model, options, note),
    }


def _member_table(model: CopulaIntensitySimulator, issuers: pd.Series) -> Table:
    names = pd.Index(model.class_names_, name="class")
    members = ["; ".join(issuers.index[issuers == name]) for name in names]
    note = "Classes group issuers by their mean over all dates. Each starts from its latest quote."
    frame = pd.DataFrame({"issuers": members}, names)
    shown = {"issuers": ("Issuers", str)}
    return Table("Who is in each class", frame, shown, note, in_terminal=False)


def _class_table(
    model: CopulaIntensitySimulator, alone: LossDistribution, basel: LossDistribution
) -> Table:
    frame = basel.class_summary()[["n_obligors", "exposure", "asset_correlation"]].assign(
        intensity=model.start_,
        default_correlation=np.diag(alone.default_correlation),
        default_correlation_basel=np.diag(basel.default_correlation),
    )
    shown: dict[str, Any] = {
        "intensity": ("Intensity", percent),
        "n_obligors": ("Obligors", "{:,}".format),
        "exposure": ("Exposure", amount),
        "default_correlation": ("Corr. alone", percent),
        "default_correlation_basel": ("With Basel", percent),
    }
    note = (
        "The latest intensity a year, and the correlation of two defaults within the class: from "
        "the intensities alone, and with all of Basel's correlation on top."
    )
    return Table("Classes", frame, shown, note)


def _term_table(model: CopulaIntensitySimulator) -> Table:
    pds = model.cumulative_pd()
    shown = {f"pd_{years:g}y": (f"{years:g} y", percent) for years in pds.columns}
    title = f"Cumulative {'risk-neutral ' * model.risk_neutral_}PD"
    note = "From the intensities. Obligors keep their class: these PDs ignore migration."
    return Table(title, pds.set_axis(list(shown), axis=1), shown, note)


def _dynamics_table(model: CopulaIntensitySimulator) -> Table:
    letters = {"kappa": "κ", "theta": "θ", "sigma": "σ", "q": "q", "mu": "μ", "delta": "δ"}
    shown = {name: (letter, amount) for name, letter in letters.items()}
    note = (
        f"On the {model.scale_} scale, each intensity reverts to θ at κ a year. A step adds noise "
        "of σ and, with chance q, a jump of mean μ and spread δ."
    )
    return Table("Dynamics", model.summary(), shown, note, in_terminal=False)


def class_plots(model: CopulaIntensitySimulator) -> list[Plot]:
    from skcopula.plotting import IntensityFanDisplay, SurvivalDisplay

    fan = partial(IntensityFanDisplay.from_estimator, model)
    survival = partial(SurvivalDisplay.from_estimator, model)
    return [
        Plot("Intensities, past and simulated.", fan),
        Plot("The chance of survival, by class.", survival),
    ]
