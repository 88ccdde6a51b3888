"""Accuracy, errors and speed of skcopula.portfolio.

python benchmarks/portfolio.py [part ...], the parts being named at the end of this file.
"""

import json
import os
import subprocess
import sys
import time

import numpy as np
import pandas as pd
from common import DATA, markdown, publish, run_parts, setup
from scipy import special, stats

from skcopula.portfolio import LossDistribution, fit_asset_correlation, simulate_losses

PAGE = "docs/benchmarks/portfolio.md"
LEVELS = [0.99, 0.999, 0.9997]


def lognormal_book(n_loans):
    """Return PDs around 1%, and exposures."""
    rng = np.random.default_rng(0)
    return rng.lognormal(np.log(0.01), 1, n_loans).clip(max=0.5), rng.lognormal(size=n_loans)


def exact_distribution(pds, units, rho):
    """Recurse over the loans, and integrate over the factor."""
    factors, step = np.linspace(-8, 8, 321, retstep=True)
    given = special.ndtr((special.ndtri(pds)[:, None] + np.sqrt(rho) * factors) / np.sqrt(1 - rho))
    chances = np.eye(1, units.sum() + 1).repeat(len(factors), axis=0)
    for loan_pds, size in zip(given, units, strict=True):
        chances += loan_pds[:, None] * (np.roll(chances, size, axis=1) - chances)
    return step * stats.norm.pdf(factors) @ chances


def exact():
    pds, exposure = lognormal_book(300)
    units = np.ceil(20 * exposure).astype(int)
    chances = exact_distribution(pds, units, 0.2)
    terms = {"asset_correlation": 0.2, "n_scenarios": 20_000}
    runs = (simulate_losses(pds, units, 1, **terms, random_state=seed) for seed in range(100))
    tables, rows = pd.concat(run.summary(LEVELS) for run in runs), {}
    for level in LEVELS:
        var = np.searchsorted(np.cumsum(chances), level)
        es = var + chances @ np.maximum(np.arange(len(chances)) - var, 0) / (1 - level)
        for name, key, truth in (("VaR", "var", var), ("ES", "es", es)):
            found, errors = tables.loc[level, key], tables.loc[level, f"{key}_se"]
            rows[f"{100 * level:g}% {name}"] = {
                "exact": truth,
                "mean of the runs": found.mean(),
                "their scatter": found.std(),
                "reported error": errors.mean(),
                "share within 2 errors": ((found - truth).abs() <= 2 * errors).mean(),
            }
    publish(PAGE, "exact", markdown(pd.DataFrame(rows).T, "{:.2f}"))


def numpy_losses(pds, amounts, rho, n_scenarios, sectors=None, between=1.0, df=None, block=100):
    """One normal per obligor and scenario, in blocks that stay in the cache."""
    rng, losses = np.random.default_rng(0), []
    thresholds = (stats.t(df) if df else stats.norm).ppf(pds) / np.sqrt(1 - rho)
    for _ in range(n_scenarios // block):
        factors = rng.standard_normal((block, 1))
        if sectors is not None:
            own = rng.standard_normal((block, sectors.max() + 1))
            factors = (np.sqrt(between) * factors + np.sqrt(1 - between) * own)[:, sectors]
        scales = np.sqrt(rng.chisquare(df, (block, 1)) / df) if df else 1.0
        bounds = thresholds * scales - np.sqrt(rho / (1 - rho)) * factors
        losses.append((rng.standard_normal((block, len(pds))) < bounds) @ amounts)
    return LossDistribution(np.concatenate(losses))


def copulas():
    (pds, exposure), sectors, rows = lognormal_book(300), np.arange(300) % 2, {}
    terms = {"sector": sectors, "sector_correlation": 0.4, "asset_correlation": 0.2}
    for name, df in (("Gaussian", None), ("t, 5 degrees of freedom", 5)):
        ours = simulate_losses(pds, exposure, 1, **terms, df=df, random_state=0)
        plain = numpy_losses(pds, exposure, 0.2, 1_000_000, sectors, 0.4, df)
        for key in ("var", "es"):
            rows[name, {"var": "VaR", "es": "ES"}[key]] = {
                who: "{:.2f} ± {:.2f}".format(*run.summary(0.999).iloc[0][[key, f"{key}_se"]])
                for who, run in (("skcopula", ours), ("NumPy", plain))
            }
    publish(PAGE, "copulas", markdown(pd.DataFrame(rows).T.rename_axis(["copula", "at 99.9%"])))


def steadiness():
    (pds, exposure), rows = lognormal_book(1000), {}
    for name, aimed in (("default", True), ("`importance_sampling=False`", False)):
        runs = [
            simulate_losses(pds, exposure, importance_sampling=aimed, random_state=seed)
            for seed in range(10)
        ]
        es, tables = pd.Series([run.es() for run in runs]), [run.contributions() for run in runs]
        shares, errors = (pd.DataFrame([table[key] for table in tables]) for key in ("es", "es_se"))
        rows[name] = {
            "ES varies by": es.std() / es.mean(),
            "reported": np.mean([run.es_std_error() for run in runs]) / es.mean(),
            "the median share varies by": (shares.std() / shares.mean()).median(),
            "reported for it": (errors.mean() / shares.mean()).median(),
            "shares over the ES": (shares.sum(axis=1).to_numpy() / es).mean(),
        }
    publish(PAGE, "steadiness", markdown(pd.DataFrame(rows).T, "{:.2%}"))


def counts():
    path = DATA / "sp_default_counts.csv"
    table = pd.read_csv(path, index_col=["year", "rating"])
    fit = fit_asset_correlation(table.defaults.unstack(), table.obligors.unstack())
    command = [sys.executable, "-m", "skcopula.cli", "portfolio", path, "--json"]
    result = json.loads(subprocess.check_output(command))
    capital = {row["model"]: row["capital"] for row in result["comparison"]}
    capital |= {row["model"]: row["economic_capital"] for row in result["losses"]}
    intervals = ["{:.1%} to {:.1%}".format(*fit.interval(level)) for level in (0.9, 0.95)]
    text = (
        f"The asset correlation is {fit.correlation:.2%}. Its 90% interval is {intervals[0]}, and "
        f"its 95% interval {intervals[1]}."
    )
    table = pd.Series(capital, name="capital").rename_axis("model").to_frame()
    publish(PAGE, "counts", f"{text}\n\n{markdown(table, '{:.0f}')}")


def timed(simulate):
    start = time.process_time()
    losses = simulate()
    return {"seconds": time.process_time() - start, "error": losses.es_std_error() / losses.es()}


def speed():
    rng = np.random.default_rng(0)
    pds, amounts = rng.uniform(0.015, 0.025, 10_000), rng.lognormal(size=10_000)

    def ours(n_scenarios, aimed):
        terms = {"n_scenarios": n_scenarios, "importance_sampling": aimed, "random_state": 0}
        return timed(lambda: simulate_losses(pds, amounts, 1, asset_correlation=0.16, **terms))

    ours(100, True)  # compiles
    # The shortest run that reaches 1% includes the pilot, which scaling a long run would hide.
    sizes = 1000 * 2 ** np.arange(8)
    enough = next(size for size in sizes.tolist() if ours(size, True)["error"] <= 0.01)
    rows = {
        ("NumPy, one normal per obligor", 100_000): timed(
            lambda: numpy_losses(pds, amounts, 0.16, 100_000)
        ),
        ("`importance_sampling=False`", 100_000): ours(100_000, False),
        ("default", enough): ours(enough, True),
    }
    table = pd.DataFrame(rows).T.rename_axis([" ", "scenarios"])
    table["seconds to 1%"] = table["seconds"] * np.maximum(table["error"] / 0.01, 1) ** 2
    table["times as soon"] = table["seconds to 1%"].iloc[0] / table["seconds to 1%"]
    table["error"] = table["error"].map("{:.2%}".format)
    ratio = table["seconds"].iloc[0] / table["seconds"].iloc[1]
    text = f"Without importance sampling, the same scenarios run {ratio:.0f} times as fast."
    publish(PAGE, "speed", f"{markdown(table, '{:.2f}')}\n\n{text}\n\n{setup()}")


def memory():
    """Measure the peak resident memory of a fresh interpreter, on Linux."""
    code = (
        "import portfolio as b;"
        "print(b.timed(lambda: b.simulate_losses(*b.lognormal_book(10**6), n_scenarios=10_000,"
        " random_state=0))['seconds']);"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    output = subprocess.check_output([sys.executable, "-c", code], cwd=os.path.dirname(__file__))
    seconds, kilobytes = map(float, output.split())
    text = (
        f"A million loans × 10,000 scenarios, with importance sampling, take {seconds:.0f} s on "
        f"one core. The whole process peaks at {kilobytes / 1024:,.0f} MB."
    )
    publish(PAGE, "memory", f"{text}\n\n{setup()}")


if __name__ == "__main__":
    run_parts(exact, copulas, steadiness, counts, speed, memory)
