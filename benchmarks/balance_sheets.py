"""PDs from balance sheets: the paper's firms, real firms, and the time they take."""

import time
import warnings

import firm_forecasts
import numpy as np
import pandas as pd
from common import markdown, publish, run_parts
from firm_forecasts import PAGE, named_firms, us_statements
from scipy import stats
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import brier_score_loss, roc_auc_score
from sklearn.model_selection import (
    StratifiedGroupKFold,
    StratifiedKFold,
    cross_val_predict,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skcopula import BalanceSheetPDClassifier, BalanceSheetPDEstimator, CODAClassifier
from skcopula.datasets import PUBLISHED_FIRMS, load_published_firm
from skcopula.structural import (
    BalanceSheetWarning,
    altman_z,
    merton_pd,
    stack_histories,
)

FOLDS = StratifiedKFold(5, shuffle=True, random_state=0)
STRUCTURAL = ["structural_pd", "distance_to_default"]
ACCOUNTS = ["retained_earnings", "ebit", "net_sales"]


def us_panel():
    """Return the statements, each firm's last eight as a row, and whether it failed."""
    panel = us_statements()
    return panel, stack_histories(panel), panel.groupby("firm")["bankrupt_next_year"].max()


def forest():
    return RandomForestClassifier(random_state=0)


def fixed_scores(panel, X):
    """Return the scores that need no labels, each higher for a riskier firm."""
    items = X.to_numpy().reshape(len(X), -1, 4)
    assets, debt = items[..., :2].sum(axis=2), items[..., 2:].sum(axis=2)
    equity = assets - debt
    changes = np.diff(equity) / assets[:, :-1]
    prices = panel.groupby("firm").tail(8)["market_value"].to_numpy().reshape(len(X), -1)
    returns, price = np.diff(np.log(prices)), prices[:, -1]
    volatility = returns.std(axis=1)
    # Bharath and Shumway's shortcut: assets are equity plus debt, and debt has a set volatility.
    value = price + debt[:, -1]
    spread = (price * volatility + debt[:, -1] * (0.05 + 0.25 * volatility)) / value
    naive = (np.log(value / debt[:, -1]) - spread**2 / 2) / spread
    return {
        "The paper's PD, in a normal approximation": stats.norm.logcdf(
            -equity.mean(1) / equity.std(1)
        ),
        "Altman's Z, `altman_z`": -altman_z(panel.groupby("firm").tail(1))["z"].to_numpy(),
        "Latest liabilities over assets": debt[:, -1] / assets[:, -1],
        "Next period's equity against the spread of its changes": -(
            equity[:, -1] / assets[:, -1] + changes.mean(1)
        )
        / changes.std(1),
        "Merton's distance to default, `merton_pd` (needs share prices)": -merton_pd(
            price, volatility, debt[:, -1]
        )["distance_to_default"].to_numpy(),
        "Merton's, simplified (needs share prices)": -naive,
        "Merton's, simplified, drifting at the mean return (needs share prices)": -naive
        - returns.mean(axis=1) / spread,
    }


def with_features(select):
    """Return the default model, with its classifier shown only some of the features."""
    return BalanceSheetPDClassifier(
        make_pipeline(FunctionTransformer(select), CODAClassifier(random_state=0)), random_state=0
    )


def ranking():
    panel, X, y = us_panel()
    aucs = {name: [roc_auc_score(y, s), np.nan] for name, s in fixed_scores(panel, X).items()}
    models = {
        "Random forest on the 32 raw values": forest(),
        "Random forest on our features": BalanceSheetPDClassifier(forest(), random_state=0),
        "CODA on the pooled structural PD and distance alone": with_features(
            lambda F: F[STRUCTURAL]
        ),
        "CODA on the ratios alone": with_features(lambda F: F.drop(columns=STRUCTURAL)),
        "**`BalanceSheetPDClassifier()`**: both": BalanceSheetPDClassifier(random_state=0),
    }
    cases = {name: (model, X) for name, model in models.items()}
    for name, extra in (
        ("**With retained earnings, EBIT and sales**", ACCOUNTS),
        ("**With those and market value** (needs share prices)", [*ACCOUNTS, "market_value"]),
    ):
        cases[name] = BalanceSheetPDClassifier(random_state=0), stack_histories(panel, extra=extra)
    for name, (model, rows) in cases.items():
        scores = cross_val_score(model, rows, y, cv=FOLDS, scoring="roc_auc")
        aucs[name] = [scores.mean(), scores.std(ddof=1)]
    table = pd.DataFrame(aucs, ["AUC", "Spread over folds"]).T.sort_values("AUC")
    publish(PAGE, "ranking", markdown(table.rename_axis("Score")).replace("| nan |", "| |"))


def one_firm():
    panel, X, y = us_panel()
    chosen = y.index.isin(y[y == 0].sample(400, random_state=0).index) | (y == 1).to_numpy()
    scores = {name: score[chosen] for name, score in list(fixed_scores(panel, X).items())[:4]}
    for dynamics in ("levels", "changes", "pooled"):
        model = BalanceSheetPDEstimator(dynamics=dynamics, n_simulations=6000, random_state=0)
        pds = [model.fit(row.reshape(-1, 4)).pd_ for row in X[chosen].to_numpy()]
        scores[f'`BalanceSheetPDEstimator(dynamics="{dynamics}")`'] = pds
    aucs = pd.Series({name: roc_auc_score(y[chosen], s) for name, s in scores.items()}, name="AUC")
    publish(PAGE, "one_firm", markdown(aucs.sort_values().rename_axis("Score").to_frame()))


def rolling():
    panel = us_panel()[0]
    X = stack_histories(panel, rolling=True)
    y = panel.set_index(["firm", "period"]).loc[X.index, "bankrupt_next_year"]
    folds = StratifiedGroupKFold(5, shuffle=True, random_state=0)
    model = BalanceSheetPDClassifier(random_state=0)
    pds = cross_val_predict(model, X, y, groups=X.index.codes[0], cv=folds, method="predict_proba")[
        :, 1
    ]
    text = (
        f"{len(X):,} windows, of which {y.mean():.3%} end in default. The mean PD is "
        f"{pds.mean():.3%}, the AUC {roc_auc_score(y, pds):.3f}, and the Brier score "
        f"{brier_score_loss(y, pds):.5f} against {y.var(ddof=0):.5f} for a constant PD."
    )
    publish(PAGE, "rolling", text)


def shown(firm):
    return f"{'≤ ' * firm.pd_is_upper_bound_}{100 * firm.pd_:.3g}%"


def firms():
    published = {name: load_published_firm(name) for name in PUBLISHED_FIRMS}
    table = pd.DataFrame(
        {
            "PD": [f.pd_ for f in published.values()],
            "Standard error": [f.pd_std_error_ for f in published.values()],
        },
        pd.Index(PUBLISHED_FIRMS, name="Firm"),
    )
    table["The paper's text"] = ["0.4468 to 0.6892"] * 4 + ["0.0026"]
    publish(PAGE, "published", markdown(table, "{:.4f}"))

    named = named_firms()
    sysco = named["SYY"][named["SYY"]["period"] < "2004"]
    histories = {
        "Sysco, to 2003": sysco,
        "Sysco": named["SYY"],
        "Microsoft": named["MSFT"],
        "RadioShack": named["RSH"],
        "McDonald's": named["MCD"],
    }
    rows = {}
    for name, X in histories.items():
        models = [
            BalanceSheetPDEstimator(dynamics=dynamics, random_state=0).fit(X)
            for dynamics in ("levels", "changes", "pooled")
        ]
        equity = models[0].latest_equity_ / models[0].statements_[-1, :2].sum()
        rows[name] = [len(X), f"{equity:.0%}", *map(shown, models)]
    columns = ["Statements", "Latest equity over assets", "Levels", "Changes", "Pooled"]
    publish(PAGE, "named", markdown(pd.DataFrame(rows, columns).T.rename_axis("Firm")))


def panel_speed():
    _, X, y = us_panel()
    models = {
        "`BalanceSheetPDClassifier()`": BalanceSheetPDClassifier(random_state=0),
        "Random forest, 100 trees": forest(),
    }
    seconds = {}
    for name, model in models.items():
        model.fit(X[:1000], y[:1000]).predict_proba(X[:10])
        start = time.perf_counter()
        cross_val_score(model, X, y, cv=FOLDS, scoring="roc_auc")
        seconds[name] = time.perf_counter() - start
    publish(PAGE, "panel_speed", markdown(pd.DataFrame({"Seconds": seconds}), "{:.1f}"))


if __name__ == "__main__":
    warnings.simplefilter("ignore", BalanceSheetWarning)
    warnings.filterwarnings("ignore", "The Gibbs chains")
    run_parts(
        firm_forecasts.prior,
        firm_forecasts.one_year,
        firm_forecasts.three_years,
        firm_forecasts.stress,
        firm_forecasts.quarters,
        firm_forecasts.four_quarters,
        firm_forecasts.grid,
        firm_forecasts.speed,
        firms,
        ranking,
        one_firm,
        rolling,
        panel_speed,
    )
