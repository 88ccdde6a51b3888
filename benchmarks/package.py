"""The cost of importing skcopula, and how the estimators without a table of their own scale.

python benchmarks/package.py [imports] [scale]
"""

import subprocess
import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from common import best_time, markdown, peak_megabytes, publish, run_parts, setup

from skcopula import (
    BalanceSheetPDClassifier,
    BalanceSheetPDEstimator,
    CopulaIntensitySimulator,
    MixtureMarginalTransformer,
)
from skcopula.datasets import make_balance_sheets, make_credit_panel
from skcopula.structural import stack_histories

PAGE = "docs/benchmarks/README.md"


def imports():
    peers = "import sklearn.discriminant_analysis, pandas"
    commands = {
        f"`{peers}`": ["-c", peers],
        "The same, and `import skcopula`": ["-c", f"{peers}, skcopula"],
        "The same, and `CODAClassifier`": ["-c", f"{peers}; from skcopula import CODAClassifier"],
        "The same, and all six estimators": ["-c", f"{peers}; from skcopula import *"],
        "`skcopula --help`": ["-m", "skcopula.cli", "--help"],
    }
    runs = [partial(subprocess.check_output, [sys.executable, *c]) for c in commands.values()]
    # Taking turns spreads the machine's slow spells over all the commands.
    seconds = np.min([[best_time(run, 1) for run in runs] for _ in range(3)], axis=0)
    table = pd.DataFrame({"Seconds": seconds, "Ratio": seconds / seconds[0]}, list(commands))
    publish(PAGE, "imports", markdown(table, "{:.2f}"))


def mixture(n_rows):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_rows, 4)) + 4 * (rng.random((n_rows, 4)) < 0.3)
    return partial(MixtureMarginalTransformer(random_state=0).fit_transform, X)


def one_firm(n_simulations):
    firm = BalanceSheetPDEstimator(dynamics="changes", n_simulations=n_simulations, random_state=0)
    return partial(firm.fit, make_balance_sheets(1, n_periods=40, random_state=31))


def many_firms(n_firms):
    panel = make_balance_sheets(n_firms, random_state=0)
    X = stack_histories(panel, n_periods=5)
    y = panel.groupby("firm")["default"].max().loc[X.index]
    return partial(BalanceSheetPDClassifier(random_state=0).fit, X, y)


def intensities(n_dates):
    panel = make_credit_panel(n_dates=n_dates, random_state=0)
    return partial(CopulaIntensitySimulator(random_state=0).fit, panel)


def scale():
    cases = {
        "`MixtureMarginalTransformer.fit_transform`, 50,000 rows": (mixture, 50_000),
        "`BalanceSheetPDEstimator.fit` on changes, 100,000 simulations": (one_firm, 100_000),
        "`BalanceSheetPDClassifier.fit`, 3,000 firms": (many_firms, 3_000),
        "`CopulaIntensitySimulator.fit`, 120 dates": (intensities, 120),
    }
    rows = {}
    for name, (prepare, size) in cases.items():
        calls = prepare(size), prepare(10 * size)
        seconds, peaks = [best_time(c, 1) for c in calls], [peak_megabytes(c) for c in calls]
        rows[name] = [seconds[0], seconds[1] / seconds[0], peaks[0], peaks[1] / peaks[0]]
    columns = ["Seconds", "Ratio at ten times the size", "Peak MB", "Its ratio"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    publish(PAGE, "scale", f"{markdown(table, '{:.2f}')}\n\n{setup()}")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="skcopula")
    run_parts(imports, scale)
