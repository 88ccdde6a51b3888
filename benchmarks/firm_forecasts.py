"""The one-firm PD against what happened to real firms. balance_sheets.py runs these parts."""

import time
from dataclasses import asdict
from functools import cache

import numpy as np
import pandas as pd
from common import DATA, best_time, markdown, publish, setup
from scipy import special, stats
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skcopula import BalanceSheetPDEstimator

PAGE = "docs/benchmarks/balance-sheets.md"
LAST_TRAINING_YEAR = 2009
BANDS = [0, 0.001, 0.01, 0.05, 0.2, 1]
BAND_NAMES = ["Under 0.1%", "0.1% to 1%", "1% to 5%", "5% to 20%", "Over 20%"]
LEAST_DRAWN_PD = 3e-5  # what "changes" reports when none of its draws defaults


@cache
def us_statements():
    panel = pd.read_csv(DATA / "us_firm_years.csv.gz").sort_values(["firm", "period"])
    return panel.assign(equity=panel["total_assets"] - panel["total_liabilities"])


@cache
def named_firms():
    panel = pd.read_csv(DATA / "named_firms_quarterly.csv.gz", parse_dates=["period"])
    panel = panel.dropna(subset="current_assets")
    return dict(list(panel.groupby("firm")))


def history(start):
    """Return the statements that were known at the start of a firm-year."""
    panel = us_statements()
    known = panel.loc[start.Index - start.n_statements + 1 : start.Index]
    return known.filter(regex="period|assets|liabilities")


def shipped_prior():
    return BalanceSheetPDEstimator().fit(named_firms()["SYY"]).prior_


@cache
def firm_years():
    """Return each statement with its one-year PDs, for all firms at once, and what came next."""
    panel, prior = us_statements(), shipped_prior()
    firm, place = pd.factorize(panel["firm"])[0], panel.groupby("firm").cumcount().to_numpy()
    wide = np.full((3, firm.max() + 1, place.max() + 1), np.nan)
    wide[:, firm, place] = panel[["total_assets", "equity", "period"]].to_numpy().T
    assets, equity, years = wide
    changes, lengths, cushions = np.diff(equity) / assets[:, :-1], np.diff(years), equity / assets

    pooled = prior.law(prior.records(changes, lengths), cushions, 1.0).cdf(-cushions)
    last = prior.records(changes[..., None], lengths[..., None])
    two = prior.law(last, cushions[:, 1:, None], 1.0).cdf(-cushions[:, 1:, None])[..., 1]
    # With under 30 changes, "changes" is a normal law of the change in equity.
    past = pd.DataFrame(changes.T).expanding(2)
    distance = (cushions[:, 1:] + past.mean().to_numpy().T) / past.std(ddof=0).to_numpy().T
    normal = np.clip(special.ndtr(-distance), LEAST_DRAWN_PD, 1 - LEAST_DRAWN_PD)

    following = panel.groupby("firm").shift(-1)
    return panel.assign(
        n_statements=place + 1,
        pooled=pooled[firm, place],
        two=two[firm, place - 1],
        normal=normal[firm, place - 1],
        has_next=following["period"] == panel["period"] + 1,
        event=following["equity"] <= 0,
        current_growth=following["current_assets"] / panel["current_assets"] - 1,
    )


def held_out(statements=range(5, 100)):
    """Return the firm-years that end after the prior's, and that start with positive equity."""
    rows = firm_years()
    is_late = rows["period"] >= LAST_TRAINING_YEAR
    is_long = rows["n_statements"].isin(statements)
    return rows[is_late & is_long & rows["has_next"] & (rows["equity"] > 0)]


def mean_by_sample(rows, pd_of, n_rows):
    """Estimate a mean PD from a systematic sample that favours risky rows, weighted back."""
    rows = rows.sort_values("pooled")
    shares = np.sqrt(rows["pooled"]) / np.sqrt(rows["pooled"]).sum()
    chosen = np.searchsorted(shares.cumsum(), (np.arange(n_rows) + 0.5) / n_rows)
    pds = [pd_of(start) for start in rows.iloc[chosen].itertuples()]
    return np.mean(pds / shares.iloc[chosen]) / len(rows)


def prior():
    panel = us_statements()
    training = panel[panel["period"] <= LAST_TRAINING_YEAR]
    refitted = BalanceSheetPDEstimator(prior=training).fit(named_firms()["SYY"]).prior_
    table = pd.DataFrame({"Shipped": asdict(shipped_prior()), "Refitted": asdict(refitted)})
    publish(PAGE, "prior", markdown(table.loc[:"item_scale"].rename_axis("Number")))


def one_year():
    rows, young = held_out(), held_out(range(2, 5))
    for start in rows.iloc[::500].itertuples():  # the arrays give what the estimator gives
        assert np.isclose(BalanceSheetPDEstimator().fit(history(start)).pd_, start.pooled)
    forecasts = {
        '**`"pooled"`**': (rows, "pooled"),
        '`"changes"`': (rows, "normal"),
        '`"pooled"`, from the last two statements': (rows, "two"),
        '`"pooled"`, firms with two to four statements': (young, "pooled"),
    }
    table = {}
    for name, (cases, column) in forecasts.items():
        pds, events = cases[column], cases["event"]
        bands = pd.cut(pds, BANDS, labels=BAND_NAMES)
        expected, happened = (x.groupby(bands, observed=False).sum() for x in (pds, events))
        table[name] = {
            "Firm-years": f"{len(cases):,}",
            "Log-loss": f"{-np.log(np.where(events, pds, 1 - pds)).mean():.4f}",
            "Mean PD": f"{pds.mean():.2%}",
            "Rate": f"{events.mean():.2%}",
            **{band: f"{expected[band]:.1f}, {happened[band]}" for band in BAND_NAMES},
        }
    publish(PAGE, "one_year", markdown(pd.DataFrame(table).T.rename_axis("Dynamics")))


def three_years():
    panel, rows = us_statements(), firm_years()
    is_late = rows["period"].between(LAST_TRAINING_YEAR, panel["period"].max() - 3)
    rows = rows[is_late & (rows["n_statements"] >= 5) & (rows["equity"] > 0)]
    by_year = panel.set_index(["firm", "period"])

    def later(column, years):
        keys = pd.MultiIndex.from_arrays([rows["firm"], rows["period"] + years])
        return by_year[column].reindex(keys).to_numpy()

    survival, at_risk = 1.0, np.ones(len(rows), dtype=bool)
    defaulted, filed = np.zeros((2, len(rows)), dtype=bool)
    for year in (1, 2, 3):
        equity = later("equity", year)
        at_risk &= ~np.isnan(equity)
        survival *= 1 - (equity[at_risk] <= 0).mean()
        at_risk &= equity > 0
        defaulted |= equity <= 0
        filed |= later("bankrupt_next_year", year - 1) == 1

    table = {}
    for dynamics in ("pooled", "changes"):
        model = BalanceSheetPDEstimator(
            dynamics=dynamics, horizon=3, n_simulations=3000, random_state=0
        )
        mean = mean_by_sample(rows, lambda start, m=model: m.fit(history(start)).pd_, 100)
        table[f'Mean PD, `"{dynamics}"`'] = mean
    table["Rate, leaving a firm out once it stops reporting (Kaplan–Meier)"] = 1 - survival
    table["Rate, if firms that stop reporting never default"] = defaulted.mean()
    table["Rate, if those that file for bankruptcy default and the rest never"] = np.mean(
        defaulted | filed
    )
    table = pd.DataFrame({"Within three years": table}).rename_axis(f"{len(rows):,} firm-years")
    publish(PAGE, "three_years", markdown(table, "{:.2%}"))


def stress():
    rows = held_out()
    rows = rows[rows["current_growth"].between(-0.25, -0.15)]
    model = BalanceSheetPDEstimator(random_state=0)
    stressed = mean_by_sample(
        rows, lambda start: model.fit(history(start)).stress_pd({"current_assets": -0.2}), 50
    )
    text = (
        f"Current assets fell by 15% to 25% in {len(rows):,} of those firm-years, and "
        f"{rows['event'].mean():.1%} of these ended without positive equity. Their mean PD was "
        f"{rows['pooled'].mean():.1%}, and their mean `stress_pd` for a fall by a fifth was "
        f"{stressed:.1%}."
    )
    publish(PAGE, "stress", text)


def quarters():
    ranks = {"pooled": [], "undated": [], "normal": []}
    for X in named_firms().values():
        equity = (X["total_assets"] - X["total_liabilities"]).to_numpy()
        for n in range(32, len(X)):
            known = X[:n].filter(regex="period|assets|liabilities")
            models = {"pooled": BalanceSheetPDEstimator(random_state=0).fit(known)}
            if n % 4 == 0:
                undated = known.drop(columns="period")
                models["undated"] = BalanceSheetPDEstimator(random_state=0).fit(undated)
            for name, model in models.items():
                ranks[name].append(stats.percentileofscore(model.sample_equity(), equity[n]))
            changes = np.diff(equity[: n + 1]) / X["total_assets"].to_numpy()[:n]
            normal = stats.norm(changes[:-1].mean(), changes[:-1].std())
            ranks["normal"].append(100 * normal.cdf(changes[-1]))
    names = {
        "pooled": '**`"pooled"`**',
        "undated": '`"pooled"` without the dates, so taken as years; every fourth quarter',
        "normal": "A normal law of the firm's own changes in equity",
    }
    table = coverage(ranks).rename(index=names)
    publish(PAGE, "quarters", markdown(table.rename_axis("Dynamics")))


def coverage(ranks):
    """Summarise where outcomes fell in their forecasts, as percentiles."""
    table = {
        name: {
            "Forecasts": f"{len(found):,}",
            "Inside the 90% interval": f"{np.mean(np.abs(np.array(found) - 50) < 45):.1%}",
            "Below the 1% quantile": f"{np.mean(np.array(found) < 1):.1%}",
        }
        for name, found in ranks.items()
    }
    return pd.DataFrame(table).T


def four_quarters():
    ways = {"`horizon=4`": {"horizon": 4}, "`periods_per_year=1`": {"periods_per_year": 1}}
    ranks = {name: [] for name in ways}
    for X in named_firms().values():
        equity = (X["total_assets"] - X["total_liabilities"]).to_numpy()
        for n in range(32, len(X) - 3, 4):
            known = X[:n].filter(regex="period|assets|liabilities")
            for name, settings in ways.items() if equity[n - 1] > 0 else ():
                model = BalanceSheetPDEstimator(n_simulations=1000, random_state=0, **settings)
                draws = model.fit(known).sample_equity(2000)
                ranks[name].append(stats.percentileofscore(draws, equity[n + 3]))
    publish(PAGE, "four_quarters", markdown(coverage(ranks).rename_axis("A year ahead")))


def grid():
    choices = {"dynamics": ["pooled", "changes", "levels"]}
    model = BalanceSheetPDEstimator(n_simulations=1000, random_state=0)
    search = GridSearchCV(model, choices, cv=TimeSeriesSplit(5)).fit(named_firms()["SYY"])
    scores = pd.Series(search.cv_results_["mean_test_score"], choices["dynamics"], name="Score")
    publish(PAGE, "grid", markdown(scores.rename_axis("Dynamics").to_frame(), "{:.2f}"))


def speed():
    X, table = named_firms()["SYY"].tail(40), {}
    for dynamics in ("pooled", "changes"):
        one, four = (
            BalanceSheetPDEstimator(dynamics=dynamics, horizon=h, random_state=0) for h in (1, 4)
        )
        seconds = [best_time(lambda model=model: model.fit(X), repeats=2) for model in (one, four)]
        start = time.perf_counter()
        one.pd_interval()
        table[f'`"{dynamics}"`'] = [*seconds, time.perf_counter() - start]
    table = pd.DataFrame(table, ["`fit`", "`fit`, four periods ahead", "`pd_interval`"]).T
    publish(PAGE, "speed", f"{markdown(table.rename_axis('Seconds'))}\n\n{setup()}")
