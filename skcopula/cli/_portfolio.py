"""`skcopula portfolio`: from a panel of rates to a portfolio's losses."""

import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skcopula._spelling import quote
from skcopula.cli._result import Plot, Result, Table, amount, percent
from skcopula.cli._session import Options, about
from skcopula.datasets import make_credit_panel
from skcopula.intensity import CopulaIntensitySimulator, LossDistribution
from skcopula.io._formats import file_format
from skcopula.io._panel import read_panel
from skcopula.io._portfolio import match_classes, read_exposures

_MOST_COLUMNS_AS_CLASSES = 12
_OBLIGORS_PER_CLASS = 1000
_CORRELATIONS = {"Intensities alone": 0.0, "With Basel's correlation": "basel"}


def run(options: Options) -> Result:
    """Fit the panel, and simulate the losses with and without Basel's asset correlation."""
    panel, exposures = _panel(options), _exposures(options)
    model = CopulaIntensitySimulator(
        options.classes or (None if panel.shape[1] <= _MOST_COLUMNS_AS_CLASSES else 6),
        values="pd" if options.values == "percent" else str(options.values),
        dt=options.dt,
        max_stale=options.max_stale,
        n_jobs=options.jobs,
        random_state=options.seed,
        verbose=1,
    ).fit(panel)
    issuers = pd.Series(np.array([*model.class_names_, None])[model.labels_], panel.columns)
    book, about_book = _book(options, exposures, issuers, model)
    losses = {
        name: model.simulate_losses(
            book["exposure"], book["lgd"], options.horizon, options.scenarios, book["class"], rho
        )
        for name, rho in _CORRELATIONS.items()
    }
    source = options.file.name if options.file else "a synthetic panel"
    total = float(book["exposure"].sum())
    return Result(
        title=f"Portfolio loss from {source}: {panel.shape[1]:,} series, {len(panel):,} dates",
        answer=[*_answer(losses, total, options), *about_book, *_caveats(model, options)],
        tables={
            "classes": _class_table(model, *losses.values()),
            "term_structure": _term_table(model),
            "dynamics": _dynamics_table(model),
            "losses": _loss_table(losses, options),
        },
        facts={"exposure": total, "risk_neutral": model.risk_neutral_},
        plots=lambda: _plots(model, losses, options.level),
        settings={
            **options.chosen("file exposures values max_stale lgd horizon level scenarios seed"),
            "scale": model.scale_,
            "years_between_rows": round(model.dt_, 6),
            "copula_degrees_of_freedom": round(model.df_, 2),
        },
    )


def _panel(options: Options) -> pd.DataFrame:
    if options.file is None:
        options.values = "pd"
        return make_credit_panel(n_issuers=300, random_state=options.seed)
    with about(options.file):
        panel, shares = read_panel(options.file, **options.reading)[:2]
    if options.values == "spread_bp" and shares:
        raise ValueError(f"{options.file}: column {quote(shares[0])} does not hold basis points.")
    if options.values == "pd" and (largest := panel.max().max()) > 1:
        raise ValueError(
            f"{options.file} holds {largest:g}, but a PD is at most 1. "
            "Say what it holds with --values percent, --values spread_bp or --values intensity."
        )
    if options.values != "percent":
        return panel
    if file_format(options.file) == "workbook" and not shares and panel.max().max() <= 1:
        warnings.warn(
            "Every rate is taken as at most 1%. If the cells are formatted as per cent, they are "
            "shares already: leave out --values percent.",
            stacklevel=1,
        )
    return panel / np.where(panel.columns.isin(shares), 1, 100)


def _exposures(options: Options) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    if options.exposures is None:
        return None
    # The other options say where the panel lies in its own file.
    shared = {k: v for k, v in options.reading.items() if k in ("decimal", "encoding", "missing")}
    with about(options.exposures):
        return read_exposures(options.exposures, options.lgd, **shared)


def _book(
    options: Options,
    exposures: tuple[pd.DataFrame, pd.DataFrame] | None,
    issuers: pd.Series,
    model: CopulaIntensitySimulator,
) -> tuple[pd.DataFrame, list[str]]:
    """Return the obligors, and a sentence on them if they are not the user's."""
    if exposures is not None:
        book, labels = exposures
        with about(options.exposures):
            book["class"] = match_classes(labels, issuers)
        return book.reset_index(drop=True), []
    classes, each = issuers.dropna().to_numpy(), "one loan of 1 to each issuer"
    if model.n_classes is None:
        classes = classes.repeat(_OBLIGORS_PER_CLASS)
        each = f"{_OBLIGORS_PER_CLASS:,} loans of 1 in each class"
    book = pd.DataFrame({"class": classes, "exposure": 1.0, "lgd": options.lgd})
    return book, [f"With no --exposures, the portfolio is {each}."]


def _answer(losses: dict[str, LossDistribution], total: float, options: Options) -> list[str]:
    alone, basel = losses.values()
    level, years = options.level, options.horizon
    span = "one year" if years == 1 else f"{years:g} years"
    return [
        f"Over {span} the portfolio can expect to lose {amount(basel.expected_loss)} of "
        f"{amount(total)} ({percent(basel.expected_loss / total)}). With Basel's asset "
        f"correlation, its {100 * level:g}% VaR is {amount(basel.var(level))} and its expected "
        f"shortfall {amount(basel.es(level))}.",
        f"Moving intensities alone, which tie defaults less closely, give "
        f"{amount(alone.var(level))} and {amount(alone.es(level))}.",
    ]


def _caveats(model: CopulaIntensitySimulator, options: Options) -> list[str]:
    if model.risk_neutral_:
        return ["The PDs are risk-neutral: spreads include a premium, so they overstate defaults."]
    return [] if options.file else ["The data are synthetic: give a FILE to use your own."]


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
    note = "The latest intensity a year, and the correlation of two defaults within the class."
    return Table("Classes", frame, shown, note)


def _term_table(model: CopulaIntensitySimulator) -> Table:
    pds = model.cumulative_pd()
    shown = {f"pd_{years:g}y": (f"{years:g} y", percent) for years in pds.columns}
    title = f"Cumulative {'risk-neutral ' * model.risk_neutral_}PD"
    return Table(title, pds.set_axis(list(shown), axis=1), shown)


def _dynamics_table(model: CopulaIntensitySimulator) -> Table:
    letters = {"kappa": "κ", "theta": "θ", "sigma": "σ", "q": "q", "mu": "μ", "delta": "δ"}
    shown = {name: (letter, amount) for name, letter in letters.items()}
    note = (
        f"On the {model.scale_} scale, each intensity reverts to θ at κ a year. A step adds noise "
        "of σ and, with chance q, a jump of mean μ and spread δ."
    )
    return Table("Dynamics", model.summary(), shown, note, in_terminal=False)


def _loss_table(losses: dict[str, LossDistribution], options: Options) -> Table:
    rows = {name: loss.summary(options.level).iloc[0] for name, loss in losses.items()}
    shown = {
        "expected_loss": ("Expected", amount),
        "var": ("VaR", amount),
        "es": ("ES", amount),
        "es_se": ("±", amount),
    }
    frame = pd.DataFrame(rows).T.rename_axis("model")
    note = f"± is the standard error of the ES from {options.scenarios:,} scenarios."
    return Table(f"Loss at {100 * options.level:g}%", frame, shown, note)


def _plots(
    model: CopulaIntensitySimulator, losses: dict[str, LossDistribution], level: float
) -> list[Plot]:
    from skcopula.plotting import IntensityFanDisplay, LossDisplay, SurvivalDisplay

    loss_plots = [
        Plot(f"Losses: {name}.", partial(LossDisplay.from_distribution, loss, level=level))
        for name, loss in losses.items()
    ]
    return [
        *loss_plots,
        Plot(
            "Intensities, past and simulated.", partial(IntensityFanDisplay.from_estimator, model)
        ),
        Plot("The chance of survival, by class.", partial(SurvivalDisplay.from_estimator, model)),
    ]
