"""Write one small saved model per case, with its results: `python tests/io/saved/make.py`.

The files go to the folder of the current format version. Once that version is released they
never change again, for they stand in for the files that users hold.
"""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from skcopula import (
    BalanceSheetPDClassifier,
    BalanceSheetPDEstimator,
    CODAClassifier,
    CopulaIntensitySimulator,
    DVineDensity,
    MixtureMarginalTransformer,
    io,
)
from skcopula.discriminant import SingleFactorSelector, SubsetSelector
from skcopula.io._saved import FORMAT_VERSION


def table(n_rows):
    """Return rows that no change in a random generator can alter, nor the results on them."""
    i = np.arange(n_rows)
    a, b = np.sin(i * 1.7), np.cos(i * 0.9) ** 3
    return pd.DataFrame({"debt": np.exp(a), "margin": a + b, "size": 5 * (a > 0.3) + np.sin(i * i)})


def borrowers(n_rows):
    X = table(n_rows).assign(sector=np.resize(["retail", "energy", None], n_rows))
    return X, np.where(X["debt"] + np.sin(np.arange(n_rows) ** 3) > 1.6, "default", "ok")


def histories(n_firms):
    i = np.arange(n_firms * 24).reshape(n_firms, 24)
    return np.tile([50, 60, 40, 45], 6) + 15 * np.sin(i * i), np.arange(n_firms) % 3 == 0


def mixture():
    return MixtureMarginalTransformer(n_iter=40, burn_in=20, random_state=0)


def density_results(model):
    return model.score_samples(table(5))


# Each case: how to fit it, and results that involve no random draws.
CASES = {
    "coda": (
        lambda: CODAClassifier(n_pairs=2).fit(*borrowers(150)),
        lambda model: model.predict_proba(borrowers(5)[0]),
    ),
    "coda_paper": (
        lambda: CODAClassifier("T1", margins="normal", copulas="archimedean", weighting=None).fit(
            table(90), borrowers(90)[1]
        ),
        lambda model: model.predict_proba(table(5)),
    ),
    "single_factor_selector": (
        lambda: SingleFactorSelector().fit(table(60), borrowers(60)[1]),
        lambda model: model.transform(table(2)),
    ),
    "subset_selector": (
        lambda: SubsetSelector().fit(table(60).iloc[:, :2], borrowers(60)[1]),
        lambda model: model.transform(table(2).iloc[:, :2]),
    ),
    "balance_sheet": (
        lambda: BalanceSheetPDEstimator(n_simulations=1000, random_state=0).fit(
            histories(2)[0].reshape(12, 4)
        ),
        lambda model: model.density_.score_samples(
            pd.DataFrame(0.1 * np.eye(4), columns=model.density_.feature_names_in_)
        ),
    ),
    "balance_sheet_classifier": (
        lambda: BalanceSheetPDClassifier(
            CODAClassifier(margins="normal", copulas="independence", weighting=None), random_state=0
        ).fit(*histories(40)),
        lambda model: model.predict_proba(histories(3)[0]),
    ),
    "mixture": (lambda: mixture().fit(table(60)), density_results),
    "dvine": (
        lambda: DVineDensity(margins="parametric", random_state=0).fit(table(60)),
        density_results,
    ),
    "dvine_kernel": (
        lambda: DVineDensity(families="gaussian", random_state=0).fit(table(40)),
        density_results,
    ),
    "dvine_holding_mixture": (
        lambda: DVineDensity(margins=mixture(), families="frank", random_state=0).fit(table(60)),
        density_results,
    ),
    "intensity": (
        lambda: CopulaIntensitySimulator(None, dt=0.25, random_state=0).fit(
            0.02 * np.exp(table(30) / 5)
        ),
        lambda model: model.score(0.02 * np.exp(table(5) / 5)),
    ),
}


def fit(case):
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of such tiny samples
        return CASES[case][0]()


if __name__ == "__main__":
    folder = Path(__file__).parent / f"v{FORMAT_VERSION}"
    folder.mkdir(exist_ok=True)
    results = {}
    for case, (_, evaluate) in CASES.items():
        io.save(model := fit(case), folder / f"{case}.json")
        results[case] = np.ravel(evaluate(model)).tolist()
    (folder / "results.json").write_text(json.dumps(results, indent=1) + "\n")
