"""`skcopula portfolio`: from a panel of rates, or from loans with PDs, to losses and capital."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skcopula._messages import warn
from skcopula._spelling import listing, quote
from skcopula._typing import Floats
from skcopula.cli._portfolio_capital import Headline, capital_result, loss_table
from skcopula.cli._portfolio_classes import class_plots, class_tables
from skcopula.cli._portfolio_inputs import book_for_panel, book_with_pds, file_of_pds, load_panel
from skcopula.cli._request import Options
from skcopula.cli._result import Result, percent
from skcopula.intensity import CopulaIntensitySimulator
from skcopula.io import Panel
from skcopula.portfolio import (
    LossDistribution,
    asset_correlations,
    fit_asset_correlation,
    simulate_losses,
)

_MOST_COLUMNS_AS_CLASSES = 12
_USUAL_CLASSES = 6
_INTERVAL_LEVEL = 0.9
# Quotes are stale after this many years, and this many rows, without a new one.
_STALE_YEARS, _STALE_ROWS = 2, 4
_ADDED_CORRELATIONS = {"Intensities alone": 0.0, "With Basel's correlation": "basel"}
_SETTINGS = "file exposures values max_stale lgd correlation maturity horizon level scenarios seed"


def run(options: Options) -> Result:
    """Simulate the losses under one source of systematic risk, and set Basel's figure beside."""
    path = file_of_pds(options)
    return _from_panel(options) if path is None else _from_book(options, path)


def _from_book(options: Options, path: Path) -> Result:
    loans, sources, _ = book_with_pds(options, path)
    headline = _stated_headline(loans, _at_constant_hazard(loans["pd"], options), options)
    result = capital_result(headline, loans, sources, options)
    return Result(
        title=f"Portfolio loss from {path.name}: {len(loans):,} loans",
        answer=result.answer,
        tables=result.tables | {"losses": loss_table({headline.name: headline.losses}, options)},
        facts=result.facts,
        plots=result.plots,
        settings=options.chosen(_SETTINGS),
    )


def _from_panel(options: Options) -> Result:
    panel, panel_sources = load_panel(options)
    n_dates, n_series = panel.rates.shape
    model = CopulaIntensitySimulator(
        options.classes or (None if n_series <= _MOST_COLUMNS_AS_CLASSES else _USUAL_CLASSES),
        values="pd"
        if options.values == "percent" or panel.defaults is not None
        else options.values,
        dt=options.dt,
        max_stale=options.max_stale,
        n_jobs=options.jobs,
        random_state=options.seed,
        verbose=1,
    ).fit(panel.rates)
    issuers = pd.Series(np.array([*model.class_names_, None])[model.labels_], panel.rates.columns)
    loans, sources, _ = book_for_panel(options, model, issuers)
    if panel.defaults is not None:
        loans["pd"], headline = _counts_headline(panel, model, issuers, loans, options)
        sources["pd"] = "each grade's long-run rate"
    else:
        _warn_of_stale_classes(model, options)
        _warn_of_departed_issuers(panel.rates, model, loans)
        loans["pd"], headline = _intensity_headline(model, loans, options)
        sources["pd"] = "simulated from the latest quotes"

    result = capital_result(headline, loans, panel_sources | sources, options)
    by_model = {
        name: _intensity_losses(model, loans, options, asset_correlation=added)
        for name, added in _ADDED_CORRELATIONS.items()
    }
    source = options.file.name if options.file else "a synthetic panel"
    return Result(
        title=f"Portfolio loss from {source}: {n_series:,} series, {n_dates:,} dates",
        answer=[*result.answer, *_caveats(model, panel_sources["values"], options)],
        tables=result.tables | class_tables(model, issuers, by_model, options),
        facts=result.facts | {"class_of_issuer": issuers.to_dict()},
        plots=lambda: [*result.plots(), *class_plots(model)],
        settings={
            **options.chosen(_SETTINGS),
            "scale": model.scale_,
            "years_between_rows": round(model.dt_, 6),
            "copula_degrees_of_freedom": round(model.df_, 2),
        },
    )


def _at_constant_hazard(pds: pd.Series, options: Options) -> pd.Series:
    """Carry one-year PDs to the horizon."""
    return pds if options.horizon == 1 else 1 - (1 - pds) ** options.horizon


def _factor_losses(
    loans: pd.DataFrame, pds: pd.Series, correlation: float | Floats, options: Options
) -> LossDistribution:
    return simulate_losses(
        pds,
        loans["exposure"],
        loans["lgd"],
        obligor=loans["obligor"],
        sector=loans.get("class", loans.get("sector")),
        asset_correlation=correlation,
        n_scenarios=options.scenarios,
        n_jobs=options.jobs,
        random_state=options.seed,
        verbose=1,
    )


def _intensity_losses(
    model: CopulaIntensitySimulator, loans: pd.DataFrame, options: Options, **settings: Any
) -> LossDistribution:
    return model.simulate_losses(
        loans["exposure"],
        loans["lgd"],
        options.horizon,
        options.scenarios,
        loans["class"],
        obligor=loans["obligor"],
        **settings,
    )


def _stated_headline(loans: pd.DataFrame, pds: pd.Series, options: Options) -> Headline:
    """Take the correlation of --correlation, or else Basel's."""
    if (stated := options.correlation) is not None:
        words = f"one factor with an asset correlation of {percent(stated)}, from --correlation"
        losses = _factor_losses(loans, pds, stated, options)
        return Headline("correlation", "Stated correlation", words, losses, stated)
    words = "one factor with Basel's corporate asset correlation; --correlation gives your own"
    # Basel's formula takes one-year PDs, whatever the horizon.
    one_year = 1 - (1 - pds.groupby(loans["obligor"]).transform("max")) ** (1 / options.horizon)
    correlations = asset_correlations("correlation", "basel", one_year.to_numpy())
    losses = _factor_losses(loans, pds, correlations, options)
    return Headline("basel", "Basel's correlation", words, losses)


def _counts_headline(
    panel: Panel,
    model: CopulaIntensitySimulator,
    issuers: pd.Series,
    loans: pd.DataFrame,
    options: Options,
) -> tuple[pd.Series, Headline]:
    """Return the loans' one-year PDs, and their losses at the correlation that the counts show."""
    if model.dt_ != 1:
        warn(
            f"The counts are {model.dt_:.3g} years apart, but each is taken as a whole year's "
            "defaults. Give one row for each year and grade."
        )
    fit = fit_asset_correlation(panel.defaults, panel.obligors)
    one_year = _by_loan(loans, fit.pd, fit.pd.groupby(issuers).mean())
    if (spotless := loans["class"][one_year == 0]).size:
        warn(f"Grade {quote(spotless.iloc[0])} never had a default, so its loans never lose here.")
    pds = _at_constant_hazard(one_year, options)
    if options.correlation is not None:
        return one_year, _stated_headline(loans, pds, options)
    low, high = fit.interval(_INTERVAL_LEVEL)
    words = (
        f"one factor with an asset correlation of {percent(fit.correlation)}, estimated from the "
        f"counts ({_INTERVAL_LEVEL:.0%} interval: {percent(low)} to {percent(high)})"
    )
    losses = _factor_losses(loans, pds, fit.correlation, options)
    beside = {f"At a correlation of {percent(high)}": _factor_losses(loans, pds, high, options)}
    name = "Estimated correlation"
    return one_year, Headline("counts", name, words, losses, fit.correlation, (low, high), beside)


def _intensity_headline(
    model: CopulaIntensitySimulator, loans: pd.DataFrame, options: Options
) -> tuple[pd.Series, Headline]:
    """Return the loans' one-year PDs, and their losses at Basel's total correlation."""
    tables = [model.cumulative_pd([1, options.horizon], by=by) for by in ("issuer", "class")]
    one_year, pds = (_by_loan(loans, *(table.iloc[:, k] for table in tables)) for k in (0, 1))
    if options.correlation is not None:
        return one_year, _stated_headline(loans, pds, options)
    words = (
        "the moving intensities, with only as much of a common factor as brings their asset "
        "correlation up to Basel's (12% to 24%, by PD); --correlation gives your own"
    )
    losses = _intensity_losses(
        model, loans, options, total_correlation="basel", importance_sampling=True
    )
    return one_year, Headline("intensities", "Intensities, topped up", words, losses)


def _by_loan(loans: pd.DataFrame, by_series: pd.Series, by_class: pd.Series) -> pd.Series:
    own = loans["series"].map(by_series).astype(np.float64)
    return own.fillna(loans["class"].map(by_class))


def _stale_from(model: CopulaIntensitySimulator) -> float:
    return max(_STALE_YEARS, _STALE_ROWS * model.dt_)


def _warn_of_departed_issuers(
    rates: pd.DataFrame, model: CopulaIntensitySimulator, loans: pd.DataFrame
) -> None:
    years_unquoted = model.dt_ * rates[::-1].isna().cummin().sum()
    departed = rates.columns[years_unquoted >= _stale_from(model)]
    if (owing := departed[departed.isin(loans["series"])]).size:
        warn(
            f"There has been no quote for years for {listing(owing, 3)}. They have moved with "
            "their classes since; if they no longer owe, give --exposures without them."
        )


def _warn_of_stale_classes(model: CopulaIntensitySimulator, options: Options) -> None:
    years = model.stale_years()
    repeats = " --max-stale 2 keeps repeated quotes out of the fit." * (options.max_stale is None)
    for name, spell in years[years >= _stale_from(model)].items():
        warn(
            f"Class {name} has no new quote for {spell:.1f} years on end, so its PDs and their "
            f"risk rest on stale figures. Leave out issuers that no longer trade.{repeats}"
        )


def _caveats(model: CopulaIntensitySimulator, values: str, options: Options) -> list[str]:
    if model.risk_neutral_:
        return ["The PDs are risk-neutral: spreads include a premium, so they overstate defaults."]
    if options.file is None:
        return ["The data are synthetic: give a FILE to use your own."]
    return [f"The panel's values are taken as {values}."]
