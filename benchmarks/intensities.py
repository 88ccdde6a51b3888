"""Forecasts, calibration and speed of CopulaIntensitySimulator.

python benchmarks/intensities.py [part ...], the parts being named at the end of this file.
"""

import os
import signal
import subprocess
import sys
import threading
import time
from functools import partial

import numpy as np
import pandas as pd
from common import DATA, best_time, markdown, publish, run_parts, setup
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from skcopula.datasets import make_credit_panel
from skcopula.intensity import CopulaIntensitySimulator, backtest
from skcopula.metrics import crps, d_bar, energy_score, interval_coverage

PAGE = "docs/benchmarks/intensities.md"
PAPER = {"scale": "level", "n_lags": 0}
N_DRAWS = 20_000


def cds_spreads():
    return pd.read_csv(DATA / "cds_spreads_monthly.csv.gz", index_col=0, parse_dates=True)


def panels():
    """Yield the name, data, default estimator and first window of each real panel."""
    spreads = cds_spreads()
    is_clean = spreads.notna().all() & ((spreads.diff() == 0).iloc[1:].mean() < 0.1)
    yield "CDS", spreads.loc[:, is_clean], CopulaIntensitySimulator(values="spread_bp"), 96
    rates = pd.read_csv(DATA / "fed_delinquency_percent.csv", index_col=0, parse_dates=True) / 100
    yield "Federal Reserve", rates, CopulaIntensitySimulator(None), 60


def var_scores(intensities, first_window, order):
    """Backtest statsmodels' VAR on the logs, with normal errors."""
    from statsmodels.tsa.api import VAR

    rng, logs = np.random.default_rng(0), np.log(intensities)
    units, scores = intensities[:first_window].mean(axis=0), []
    for date in range(first_window, len(logs)):
        fit = VAR(logs[:date]).fit(order)
        mean = fit.forecast(logs[date - order : date], 1)[0]
        draws = np.exp(rng.multivariate_normal(mean, fit.sigma_u, N_DRAWS))
        pair = intensities[date] / units, draws / units
        scores.append([f(*pair) for f in (energy_score, crps, interval_coverage, d_bar)])
    return np.mean(scores, axis=0)


def forecasts():
    tables = {}
    for name, panel, model, first_window in panels():
        paper = {key: [value] for key, value in PAPER.items()}
        grid = [{}, paper, paper | {"refine": [False]}]
        table = backtest(
            model, panel, grid, first_window=first_window, n_paths=N_DRAWS, random_state=0
        ).set_axis(["default", "paper's setting", "the same, `refine=False`"])
        labels = model.fit(panel[:first_window]).labels_
        issuers = panel / 1e4 / 0.6 if model.values == "spread_bp" else -np.log1p(-panel)
        intensities = issuers.T.groupby(labels).mean().T.to_numpy()
        for order in (1, 2):
            table.loc[f"VAR({order}) on logs"] = var_scores(intensities, first_window, order)
        table["against paper's"] = table.energy_score / table.energy_score["paper's setting"] - 1
        table["against paper's"] = table["against paper's"].map("{:+.1%}".format)
        tables[name] = table
    table = pd.concat(tables, names=["panel", "model"])
    publish(PAGE, "forecasts", f"{markdown(table, '{:.4f}')}\n\n{setup('statsmodels')}")


def horizons():
    name, panel, model, first_window = list(panels())[1]
    grid = [{}, {"uncertain_drift": [False]}]
    tables = {
        n_steps: backtest(
            model, panel, grid, n_steps=n_steps, first_window=first_window, random_state=0
        ).set_axis(["default", "`uncertain_drift=False`"])
        for n_steps in (4, 12)
    }
    table = pd.concat(tables, names=[f"{name}: quarters ahead", "model"])
    publish(PAGE, "horizons", markdown(table[["crps", "coverage"]]))


def own_quotes():
    spreads = cds_spreads()
    model = CopulaIntensitySimulator(values="spread_bp", random_state=0).fit(spreads)
    quoted = -np.expm1(-spreads.iloc[-1].dropna() / 1e4 / (1 - model.recovery))
    of_class = pd.Series(model.cumulative_pd(1)[1.0].to_numpy()[model.labels_], spreads.columns)
    pds = {"its own quote": model.cumulative_pd(1, by="issuer")[1.0], "its class": of_class}
    ratios = pd.DataFrame(pds).loc[quoted.index].div(quoted, axis=0)
    columns = {
        "issuers": ratios.count(),
        "over twofold off": ((ratios > 2) | (ratios < 0.5)).sum(),
        "lowest ratio": ratios.min(),
        "highest ratio": ratios.max(),
    }
    table = pd.DataFrame(columns).rename_axis("an issuer starts from")
    publish(PAGE, "own_quotes", markdown(table, "{:.2f}"))


def tuning():
    spreads = make_credit_panel(n_classes=3, values="spread_bp", random_state=0)
    grid = {"n_classes": [1, 3, 12], "recovery": [0.0, 0.4, 0.8]}
    model = CopulaIntensitySimulator(values="spread_bp")
    search = GridSearchCV(model, grid, cv=TimeSeriesSplit(3), refit=False).fit(spreads)
    table = pd.DataFrame(
        search.cv_results_["mean_test_score"].reshape(3, 3),
        pd.Index(grid["n_classes"], dtype=str, name="n_classes"),
        [f"recovery {recovery}" for recovery in grid["recovery"]],
    )
    publish(PAGE, "tuning", markdown(table))


def variants():
    _, panel, model, _ = next(panels())
    grid = [{"copula": ["gaussian", "student"], "method": ["mle", "bayes"]}, {"df": [13, 43]}]
    model.set_params(**PAPER, refine=False)
    table = backtest(model, panel, grid, in_sample=True, n_paths=4000, random_state=0)
    publish(PAGE, "variants", markdown(table, "{:.4f}"))


def known_model(correlation, df):
    parameters = {"kappa": 2.0, "sigma": 0.05, "q": 0.15, "mu": 0.05, "delta": 0.2}
    theta = np.log(np.geomspace(0.002, 0.1, 6))
    model = CopulaIntensitySimulator.from_parameters(
        **parameters, theta=theta, correlation=correlation, df=df, scale="log", dt=0.25
    )
    return model, partial(CopulaIntensitySimulator, None, values="intensity", dt=0.25)


def recovery():
    truth, estimator = known_model(0.6, df=6)
    names, errors = ["kappa", "theta", "sigma", "q", "mu", "delta"], []
    for panel in truth.simulate(5000, 20, random_state=0):
        model = estimator().fit(panel)
        fitted, pairs = model.summary(), model.copula_summary()
        errors += [
            (n, e) for n in names for e in (fitted[n] - truth.summary()[n]) / fitted[f"{n}_se"]
        ]
        errors += [("correlation", e) for e in (pairs.correlation - 0.6) / pairs.correlation_se]
        errors.append(("df", (model.df_ - 6) / model.df_se_))
    errors = pd.DataFrame(errors, columns=["parameter", "error"])
    errors = pd.concat([errors, errors.assign(parameter="all")])
    table = errors.groupby("parameter", sort=False).error.agg(
        estimates="size", within_3_se=lambda e: (e.abs() < 3).mean(), std_in_se="std"
    )
    publish(PAGE, "recovery", markdown(table))


def posterior():
    rows = {}
    for copula, df in (("gaussian", None), ("student", 6)):
        for correlation in (0.0, 0.5, 0.8):
            truth, estimator = known_model(correlation, df)
            model = estimator(copula=copula, method="bayes", scale="log", n_lags=0, random_state=0)
            panels = truth.simulate(41, 150, random_state=1)
            pairs = pd.concat(model.fit(panel).copula_summary(0.9) for panel in panels)
            covered = (pairs.lower <= correlation) & (correlation <= pairs.upper)
            rows.setdefault(copula, {})[f"correlation {correlation}"] = covered.mean()
    publish(PAGE, "posterior", markdown(pd.DataFrame(rows).T.rename_axis("copula")))


def cds_model_at_two_per_cent(**params):
    """The dynamics of the clean CDS panel, with each class rescaled to a PD near 2%."""
    _, panel, model, _ = next(panels())
    model.fit(panel)
    intensities = model.intensities_ * 0.02 / model.cumulative_pd([1]).to_numpy().ravel()
    return CopulaIntensitySimulator(None, values="intensity", dt=1 / 12, **params).fit(intensities)


def portfolio_losses(model, n_scenarios=100_000, exposure=None, **correlations):
    if exposure is None:
        exposure = np.random.default_rng(0).lognormal(size=10_000)
    labels = np.arange(10_000) % 6
    return model.simulate_losses(
        exposure, 0.45, 1, n_scenarios, labels, **correlations, random_state=0
    )


def correlation():
    model, rows = cds_model_at_two_per_cent(), {}
    for name, value in (
        ("asset_correlation", 0.0),
        ("total_correlation", "basel"),
        ("asset_correlation", "basel"),
    ):
        losses = portfolio_losses(model, 100_000, 1 / 4500, **{name: value})
        rows[f"`{name}={value!r}`"] = {
            "mean default rate": losses.expected_loss,
            "99.9% default rate": losses.var(0.999),
            "default correlation within a class": np.diag(losses.default_correlation).mean(),
        }
    table = pd.DataFrame(rows).T.rename_axis("setting")
    publish(PAGE, "correlation", markdown(table, "{:.2%}"))


def peak_megabytes(n_scenarios):
    """The peak resident memory of a fresh interpreter that fits and simulates, on Linux."""
    code = (
        "import intensities as b;"
        f"b.portfolio_losses(b.cds_model_at_two_per_cent(), {n_scenarios}).summary();"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    folder = os.path.dirname(__file__)
    return int(subprocess.check_output([sys.executable, "-c", code], cwd=folder)) / 1024


def seconds_to_stop(model):
    """Send ourselves Ctrl-C during a very long simulation, and time the way out."""
    sent = []

    def interrupt():
        sent.append(time.perf_counter())
        os.kill(os.getpid(), signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    threading.Timer(1, interrupt).start()
    try:
        portfolio_losses(model, 10**7)
    except KeyboardInterrupt:
        return time.perf_counter() - sent[0]


def scale():
    one, two = (cds_model_at_two_per_cent(n_jobs=n_jobs) for n_jobs in (1, 2))

    def seconds(model, n, repeats):
        return best_time(lambda: portfolio_losses(model, n).summary(), repeats)

    rows = {
        f"{n:,}": {
            "seconds, one core": seconds(one, n, repeats),
            "seconds, two cores": seconds(two, n, repeats),
            "peak MB": peak_megabytes(n),
        }
        for n, repeats in ((100_000, 5), (1_000_000, 1))
    }
    table = pd.DataFrame(rows).T.rename_axis("scenarios")
    table.insert(2, "speed-up", table["seconds, one core"] / table["seconds, two cores"])
    time_ratio, _, _, memory_ratio = table.iloc[1] / table.iloc[0]
    text = (
        f"Ten times the scenarios take {time_ratio:.1f} times the time and {memory_ratio:.2f} "
        f"times the memory. Ctrl-C stops a run in {seconds_to_stop(one):.3f} s on one core and "
        f"{seconds_to_stop(two):.3f} s on two."
    )
    publish(PAGE, "scale", f"{markdown(table, '{:.2f}')}\n\n{text}\n\n{setup('joblib')}")


if __name__ == "__main__":
    run_parts(
        forecasts, horizons, own_quotes, tuning, variants, recovery, posterior, correlation, scale
    )
