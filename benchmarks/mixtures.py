"""The Gibbs sampler beside JAGS: the same model, prior and data, on one core each.

Needs the `jags` program on the path.
"""

import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import ROOT, best_time, markdown, publish, run_parts, setup

from skcopula import MixtureMarginalTransformer

PAGE = "docs/benchmarks/mixtures.md"
PRIORS = {
    "separated": {"b": 70, "B": 10000, "nu": 2, "S": 100},
    "overlapping": {"b": 1, "B": 25, "nu": 2, "S": 1},
}
PARAMETERS = {"weight_1": "eta[1]", "mean_1": "mu[1]", "mean_2": "mu[2]", "variance": "variance"}
MODEL = """model {
  for (i in 1:length(x)) { z[i] ~ dcat(eta); x[i] ~ dnorm(mu[z[i]], precision) }
  for (k in 1:2) { free[k] ~ dnorm(b, 1 / B) }
  mu <- sort(free)
  eta ~ ddirch(alpha)
  precision ~ dgamma(nu / 2, nu * S / 2)
  variance <- 1 / precision
}"""
SCRIPT = """model in model.bug
data in data.R
compile
parameters in start.R
initialize
update {burn_in}
monitor eta
monitor mu
monitor variance
update {kept}
coda *
"""


def load(sample):
    return np.loadtxt(ROOT / "tests" / "reference" / f"mixture_{sample}.txt").ravel()


def in_r(**values):
    return "".join(
        f"{name} <- c({', '.join(map(str, np.ravel(v)))})\n" for name, v in values.items()
    )


def run_jags(sample, n_iter, burn_in):
    """Return JAGS's draws after burn-in, by our names for the parameters."""
    x = load(sample)
    seeded = '.RNG.name <- "base::Mersenne-Twister"\n.RNG.seed <- 1\n'
    files = {
        "model.bug": MODEL,
        "data.R": in_r(x=x, alpha=[1, 1], **PRIORS[sample]),
        "start.R": seeded + in_r(free=np.quantile(x, [0.25, 0.9]), precision=4 / x.var()),
        "script": SCRIPT.format(burn_in=burn_in, kept=n_iter - burn_in),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text)
        subprocess.run(["jags", "script"], cwd=folder, check=True, capture_output=True)
        index = pd.read_csv(Path(folder, "CODAindex.txt"), sep=r"\s+", header=None, index_col=0)
        values = np.loadtxt(Path(folder, "CODAchain1.txt"), usecols=1)
    return {
        ours: values[index.at[name, 1] - 1 : index.at[name, 2]] for ours, name in PARAMETERS.items()
    }


def fit(sample, n_iter):
    model = MixtureMarginalTransformer(prior=PRIORS[sample], n_iter=n_iter, random_state=0)
    return model.fit(load(sample).reshape(-1, 1))


def speed():
    runs = (
        lambda: fit("separated", 4000),
        lambda: run_jags("separated", 4000, 1000),
        lambda: run_jags("separated", 4, 2),
    )
    # In turns, so that a busy moment of the machine does not fall on one side alone.
    ours, whole, start_up = np.min([[best_time(run, 2) for run in runs] for _ in range(6)], axis=0)
    seconds = {
        "skcopula, the whole `fit`": ours,
        "JAGS, less its start-up": whole - start_up,
        "JAGS, the whole run": whole,
    }
    table = pd.DataFrame({"Milliseconds": pd.Series(seconds) * 1000})
    table["Times as long"] = table["Milliseconds"] / (1000 * ours)
    publish(PAGE, "speed", f"{markdown(table, '{:.1f}')}\n\n{setup()}")


def posterior():
    rows = {}
    for sample, n_iter in (("separated", 20_000), ("overlapping", 150_000)):
        ours, theirs = fit(sample, n_iter).summary().loc["x0"], run_jags(sample, n_iter, 1000)
        for name, draws in theirs.items():
            rows[sample, name] = {
                "skcopula": "{mean:.3f} ({lower:.3f}, {upper:.3f})".format(**ours.loc[name]),
                "JAGS": "{:.3f} ({:.3f}, {:.3f})".format(
                    draws.mean(), *np.quantile(draws, [0.025, 0.975])
                ),
                "Our effective draws": f"{ours.at[name, 'ess']:,.0f}",
            }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["Sample", "Parameter"])
    publish(PAGE, "posterior", markdown(table))


def evidence():
    x = np.array([1.2, 0.4, -0.7, 0.1, 0.9, 5.3, 4.6, 6.1, 5.0, -0.2]).reshape(-1, 1)
    exact = np.array([-27.144, -23.313, -23.341])
    model = MixtureMarginalTransformer(
        "auto", max_components=3, prior={"b": 2.5, "B": 25, "nu": 2, "S": 1}
    )
    with warnings.catch_warnings(action="ignore"):
        runs = np.array(
            [model.set_params(random_state=s).fit(x).log_evidence_[0] for s in range(50)]
        )
    table = pd.DataFrame(
        {
            "Exact": exact,
            "Mean of 50 seeds": runs.mean(0),
            "Largest error": np.abs(runs - exact).max(0),
        },
        index=pd.RangeIndex(1, 4, name="Components"),
    )
    publish(PAGE, "evidence", markdown(table))


if __name__ == "__main__":
    run_parts(speed, posterior, evidence)
