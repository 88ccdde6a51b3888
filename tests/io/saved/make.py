"""Write one small saved model per case, with its results: `python tests/io/saved/make.py`.

The files go to the folder of the current format version. Once that version is released they
never change again, for they stand in for the files that users hold. Nor does the way a case is
evaluated. To add cases to a released version, call `write` under that release, with a new name
for the results.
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
    ScorecardClassifier,
    io,
)
from skcopula.copulas import DVine, PairCopula
from skcopula.datasets import load_published_firm
from skcopula.io._saved import FORMAT_VERSION
from skcopula.margins import Exponential, Gamma, Student, TruncatedNormal, Weibull, fit_margin
from skcopula.model_selection import SingleFactorSelector, SubsetSelector

SPECIAL_CODES = {"debt": [-9, -8]}
UNUSUAL_PARAMETERS = {
    "strategy": "T2",
    "margins": "mixture",
    "copulas": ["frank", "student"],
    "weighting": None,
    "n_pairs": 7,
    "priors": {"default": 0.03, "ok": 0.97},
    "pos_label": "default",
    "cv": 3,
    "categorical_features": ["sector"],
    "special_codes": SPECIAL_CODES,
    "monotonic_cst": {"debt": 1},
    "n_jobs": 2,
    "random_state": 5,
    "verbose": 1,
}
# Ordinary rows, gaps, infinities, both special codes, an unseen category and far outliers.
APPLICANTS = pd.DataFrame(
    [
        (1.1, 0.2, -0.1, "retail"),
        (2.9, 1.3, 0.4, "energy"),
        (0.3, -1.6, 1.2, "farming"),
        (np.nan, 0.7, 0.9, "retail"),
        (0.8, np.nan, -1.4, "energy"),
        (1.7, -0.4, np.nan, None),
        (np.nan, np.nan, np.nan, None),
        (np.inf, 0.5, -np.inf, "farming"),
        (0.6, np.inf, 0.3, "shipping"),
        (-9, 1.1, 1.5, "energy"),
        (-8, -0.9, -0.7, "shipping"),
        (-0.5, -40.0, 1e6, "retail"),
    ],
    columns=["debt", "margin", "size", "sector"],
)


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


def loans(n_rows=600):
    """Return a table with gaps, codes and categories, and labels that need pairs and copulas."""
    rng = np.random.RandomState(0)  # its stream is the same in every NumPy
    sector = rng.choice(["retail", "energy", "farming", None], n_rows, p=[0.4, 0.3, 0.2, 0.1])
    common, *own = rng.standard_normal((4, n_rows))
    defaulted = rng.random_sample(n_rows) < 0.35
    loading = np.where(defaulted, 0.95, 0.5)
    debt, margin, size = loading * common + np.sqrt(1 - loading**2) * own
    # In one sector defaulters have more debt, and in the others less.
    debt += defaulted * np.where(sector == "retail", 1.5, -0.8)
    X = pd.DataFrame({"debt": np.exp(debt / 2), "margin": margin - defaulted / 2, "size": size})
    X = X.mask(rng.random_sample(X.shape) < np.where(defaulted, 0.08, 0.03)[:, None])
    X.loc[rng.random_sample(n_rows) < np.where(defaulted, 0.1, 0.03), "debt"] = -9
    X.loc[rng.random_sample(n_rows) < 0.04, "debt"] = -8
    return X.assign(sector=sector), np.where(defaulted, "default", "ok")


def coda(**parameters):
    return CODAClassifier(special_codes=SPECIAL_CODES, **parameters).fit(*loans())


def coda_with_opposed_columns():
    """One turned pair is negatively correlated, and default is the second class."""
    X, y = loans()
    model = CODAClassifier(n_pairs=6, copulas="independence", special_codes=SPECIAL_CODES)
    return model.fit(X.assign(size=-X["size"]), (y == "default").astype(int))


def coda_with_three_classes():
    X, y = loans()
    is_late = (y == "ok") & (X["margin"] + np.sin(np.arange(len(y)) ** 2) < -0.3)
    model = CODAClassifier(n_pairs=2, copulas="gaussian", special_codes=SPECIAL_CODES)
    return model.fit(X, np.where(is_late, "late", y))


def coda_results(model):
    terms = model.explain(APPLICANTS)
    positions = {"": -1} | {name: j for j, name in enumerate(APPLICANTS)}
    return {
        "predict_proba": model.predict_proba(APPLICANTS),
        "explain": terms,
        "terms": list(terms),
        "predict": model.predict(APPLICANTS),
        "reason_codes": model.reason_codes(APPLICANTS).map(positions.get),
        "feature_importances_": model.feature_importances_,
    }


def parameter_results(model):
    return {name: repr(getattr(model, name)) for name in UNUSUAL_PARAMETERS}


def density_of_many_families():
    margins = [
        Exponential(1.5),
        Gamma(2.0, 0.7),
        Student(4.0, 0.3, 1.2),
        TruncatedNormal(0.5, 1.1),
        Weibull(1.4, 2.0),
        fit_margin("normal", [1.0, 1.0]),
    ]
    first = [("student", (0.4, 5)), ("clayton", 1.2, 90), ("gumbel", 1.5, 180), ("joe", 1.7, 270)]
    second = [("bb1", (0.5, 1.3)), ("bb6", (1.2, 1.4)), ("bb7", (1.5, 0.8)), ("bb8", (2, 0.7))]
    trees = [[PairCopula(*pair) for pair in tree] for tree in ([*first, ("frank", -3)], second)]
    return DVineDensity.from_parameters(margins, DVine([2, 0, 1, 4, 3, 5], trees))


def uniforms(n_rows):
    return table(n_rows).iloc[:, :2].rank() / (n_rows + 1)


def turbulent_pds():
    """Return monthly PDs whose moves are calm, wild, and then all but absent."""
    sizes = np.repeat([0.03, 0.3, 0.002], [30, 20, 30])[:, None]
    moves = sizes * np.random.RandomState(0).standard_normal((80, 2))
    dates = pd.date_range("2010-01-01", periods=80, freq="MS")
    return pd.DataFrame([0.01, 0.04] * np.exp(moves.cumsum(axis=0)), dates, ["A", "B"])


def turbulent_simulator():
    model = CopulaIntensitySimulator(
        None, method="bayes", scale="log", n_lags=1, volatility="garch", n_draws=5, random_state=0
    )
    return model.fit(turbulent_pds()[:60])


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
        lambda: BalanceSheetPDEstimator(dynamics="changes", n_simulations=1000, random_state=0).fit(
            histories(2)[0].reshape(12, 4)
        ),
        lambda model: model.density_.score_samples(
            pd.DataFrame(0.1 * np.eye(4), columns=model.density_.feature_names_in_)
        ),
    ),
    "balance_sheet_pooled": (
        lambda: BalanceSheetPDEstimator(horizon=2, n_simulations=1000, random_state=0).fit(
            histories(2)[0].reshape(12, 4)
        ),
        lambda model: model.sample_equity(5, random_state=0),
    ),
    "balance_sheet_classifier_on_density": (
        lambda: BalanceSheetPDClassifier(
            CODAClassifier(margins="normal", copulas="independence", weighting=None),
            density=DVineDensity(margins="normal", families="gaussian"),
            random_state=0,
        ).fit(*histories(40)),
        lambda model: model.predict_proba(histories(3)[0]),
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
    "coda_pairs": (coda_with_opposed_columns, coda_results),
    "coda_student": (lambda: coda(n_pairs=0, copulas="student"), coda_results),
    "coda_archimedean": (lambda: coda(n_pairs=0, copulas="archimedean"), coda_results),
    "coda_dvine": (lambda: coda(n_pairs=0, copulas="dvine", cv=2), coda_results),
    "coda_three_classes": (coda_with_three_classes, coda_results),
    "coda_parametric": (
        lambda: coda(margins="parametric", n_pairs=2, copulas="student"),
        coda_results,
    ),
    "coda_unweighted": (
        lambda: coda(weighting=None, copulas="gaussian", priors=[0.05, 0.95]),
        coda_results,
    ),
    "coda_unweighted_laws": (
        lambda: coda(margins="parametric", weighting=None, copulas="archimedean"),
        coda_results,
    ),
    "coda_monotonic": (lambda: coda(n_pairs=2, monotonic_cst={"margin": -1}), coda_results),
    "scorecard": (
        lambda: ScorecardClassifier(special_codes=SPECIAL_CODES).fit(*loans()),
        lambda model: coda_results(model) | {"points": model.points(APPLICANTS)},
    ),
    "coda_unfitted": (lambda: CODAClassifier(**UNUSUAL_PARAMETERS), parameter_results),
    "dvine_many_families": (
        density_of_many_families,
        # Some of these values are negative, and so outside the positive laws' support.
        lambda model: model.score_samples(0.7 + np.sin(np.arange(48).reshape(8, 6) ** 2)),
    ),
    "dvine_uniform": (
        lambda: DVineDensity(margins="uniform", families="tll", random_state=0).fit(uniforms(60)),
        lambda model: model.score_samples(uniforms(5)),
    ),
    "mixture_selected": (
        lambda: MixtureMarginalTransformer("auto", method="em", max_components=2).fit(
            table(60).assign(margin=1.0)
        ),
        density_results,
    ),
    "published_firm": (lambda: load_published_firm("Enron"), lambda model: model.summary()),
    "intensity_given": (
        lambda: CopulaIntensitySimulator.from_parameters(0.5, [0.02, 0.05], 0.004, phi=0.2, df=5),
        lambda model: model.score([0.02, 0.05] * np.exp(table(5).to_numpy()[:, :2] / 9)),
    ),
    "intensity_garch": (
        turbulent_simulator,
        # The rows carry on from the training data, and skip a month.
        lambda model: model.score(turbulent_pds().iloc[np.r_[60:70, 71:80]]),
    ),
}


def fit(case):
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of such tiny samples
        return CASES[case][0]()


def evaluate(case, model):
    """Return a case's results as they are recorded: a flat list, or arrays by name."""
    results = CASES[case][1](model)
    if isinstance(results, dict):
        return {name: np.asarray(values).tolist() for name, values in results.items()}
    return np.ravel(results).tolist()


def write(cases, results_name="results.json"):
    folder = Path(__file__).parent / f"v{FORMAT_VERSION}"
    folder.mkdir(exist_ok=True)
    results = {}
    for case in cases:
        model = fit(case)
        io.save(model, folder / f"{case}.json")
        results[case] = evaluate(case, model)
    (folder / results_name).write_text(json.dumps(results, indent=1) + "\n")


if __name__ == "__main__":
    write(CASES)
