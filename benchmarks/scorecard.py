"""ScorecardClassifier beside optbinning, and the exports in their own engines.

python benchmarks/scorecard.py [accuracy] [example] [speed] [exports] [latency]

Set SKCOPULA_POSTGRES to what `.ci/postgres start` prints to include PostgreSQL.
"""

import os
import sys
import warnings

import numpy as np
import pandas as pd
from common import ROOT, best_time, markdown, publish, run_parts, setup
from credit_sets import FOLDS, SETS, load, over_folds, text_columns
from scipy import special
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

from skcopula import CODAClassifier, ScorecardClassifier
from skcopula.datasets import make_credit_ratios
from skcopula.export import to_shap

sys.path.append(str(ROOT / "tests" / "export"))
import engines

PAGE = "docs/benchmarks/scorecard.md"
SIZES = (4, 8, 12, 20)
MAX_BINS, LEAST_BIN_SHARE = 6, 0.02
SPECIAL_CODE = -999
N_HARD_ROWS = 200


def weights_of_evidence(X, y, X_test):
    """Bin each column with optbinning. Gaps get the evidence of their own bin."""
    from optbinning import BinningProcess

    process = BinningProcess(
        list(X.columns),
        categorical_variables=list(X.columns[text_columns(X)]),
        max_n_bins=MAX_BINS,
        min_prebin_size=LEAST_BIN_SHARE,
        min_bin_size=LEAST_BIN_SHARE,
    )
    with warnings.catch_warnings(action="ignore"):
        process.fit(X, y)
        return [process.transform(x, metric_missing="empirical").to_numpy() for x in (X, X_test)]


def forward_selection(woe, y):
    """Yield logistic regressions, each with the further column whose score test is the largest."""
    chosen, pds = [], np.full(len(y), y.mean())
    while len(chosen) < min(max(SIZES), woe.shape[1]):
        root = np.sqrt(pds * (1 - pds))[:, None]
        basis = np.linalg.qr(root * np.column_stack([np.ones(len(y)), woe[:, chosen]]))[0]
        unexplained = root * woe - basis @ (basis.T @ (root * woe))
        pulls = unexplained.T @ ((y - pds) / root[:, 0])
        statistics = pulls**2 / ((unexplained**2).sum(axis=0) + 1e-9)
        statistics[chosen] = -1
        chosen = [*chosen, int(statistics.argmax())]
        model = LogisticRegression(max_iter=1000).fit(woe[:, chosen], y)
        pds = special.expit(model.decision_function(woe[:, chosen]))
        yield chosen, model


def aucs_of_fold(X, y, X_test, y_test):
    coda = CODAClassifier().fit(X, y)
    aucs = {"CODA": roc_auc_score(y_test, coda.decision_function(X_test))}
    woe, woe_test = weights_of_evidence(X, y, X_test)
    steps = list(forward_selection(woe, y.to_numpy()))
    for size in SIZES:
        card = ScorecardClassifier(max_factors=size, max_bins=MAX_BINS).fit(X, y)
        chosen, peer = steps[:size][-1]
        aucs[f"card {size}"] = roc_auc_score(y_test, -card.points(X_test))
        aucs[f"peer {size}"] = roc_auc_score(y_test, peer.decision_function(woe_test[:, chosen]))
    return aucs


def accuracy():
    aucs = pd.DataFrame({title: over_folds(aucs_of_fold, n) for n, title in SETS.items()}).T
    aucs.loc["Mean"] = aucs.mean()
    names = {"card": "Scorecard", "peer": "optbinning"}
    twelve = aucs[["CODA", "card 12", "peer 12"]].set_axis(["CODA", *names.values()], axis=1)
    curve = pd.DataFrame(
        {name: {n: aucs.loc["Mean", f"{key} {n}"] for n in SIZES} for key, name in names.items()}
    )
    for table in (twelve, curve):
        table["Lead"] = table["Scorecard"] - table["optbinning"]
    publish(PAGE, "accuracy", markdown(twelve.rename_axis("AUC"), "{:.4f}"))
    table = markdown(curve.rename_axis("Factors"), "{:.4f}")
    publish(PAGE, "curve", f"{table}\n\n{setup('optbinning')}")


def example():
    card = ScorecardClassifier(max_factors=3, max_bins=3).fit(*make_credit_ratios(random_state=0))
    table = card.summary().set_index("factor")[["bin", "points", "rows", "default_rate"]]
    publish("README.md", "card", markdown(table, "{:.1%}"))


def speed():
    seconds = {}
    with threadpool_limits(1):
        for name, title in SETS.items():
            X, y = load(name)
            train = next(FOLDS.split(X, y))[0]
            seconds[title] = [
                best_time(lambda m=m, X=X.iloc[train], y=y.iloc[train]: m.fit(X, y), 2)
                for m in (CODAClassifier(), ScorecardClassifier())
            ]
    table = pd.DataFrame(seconds, ["CODA (s)", "Scorecard (s)"]).T
    table["Ratio"] = table["Scorecard (s)"] / table["CODA (s)"]
    table = table.agg(["min", "median", "max"]).set_axis(["Least", "Median", "Most"])
    publish(PAGE, "speed", markdown(table, "{:.2f}"))


def export_errors(name):
    """Return each export's largest error in a PD, on rows that are hard for it."""
    X, y = load(name)
    numeric = X.columns[~text_columns(X)]
    is_coded = np.random.default_rng(0).random(X[numeric].shape) < 0.01
    X[numeric] = X[numeric].mask(is_coded, SPECIAL_CODE)
    coda = CODAClassifier(special_codes=[SPECIAL_CODE]).fit(X, y)
    card = ScorecardClassifier(special_codes=[SPECIAL_CODE]).fit(X, y)
    errors = {}
    for label, model in (("CODA", coda), ("card", card)):
        rows = engines.hard_rows(model, X, N_HARD_ROWS, [SPECIAL_CODE])
        pds = model.predict_proba(rows)[:, 1]
        shares = to_shap(model, rows)
        summed = special.expit(shares.base_values + shares.values.sum(axis=1))
        errors[f"ONNX, {label}"] = np.abs(engines.run_onnx(model, rows)[:, 1] - pds).max()
        errors[f"shap, {label}"] = np.abs(summed - pds).max()
    dialects = ["sqlite", "duckdb"] + ["postgresql"] * bool(os.environ.get("SKCOPULA_POSTGRES"))
    results = {f"SQL, {d}": engines.run_sql(card, rows[card.factors_], d) for d in dialects}
    results["PMML"] = engines.run_pmml(card, rows)
    wrong_points = {}
    for label, result in results.items():
        errors[label] = np.abs(result["pd"].to_numpy() - pds).max()
        wrong_points[label] = np.sum(result["points"].to_numpy() != card.points(rows))
    return pd.DataFrame({"error": errors, "wrong": wrong_points})


def exports():
    with warnings.catch_warnings(action="ignore"):  # of infinities and unseen categories
        by_export = pd.concat(map(export_errors, SETS)).groupby(level=0)
    table = pd.DataFrame(
        {
            "Largest error in a PD": by_export["error"].max(skipna=False).map("{:.0e}".format),
            "Rows with other points": by_export["wrong"].sum(min_count=1),
        }
    )
    versions = setup("onnxruntime", "duckdb", "pypmml", "shap")
    publish(PAGE, "exports", f"{markdown(table, '{:.0f}')}\n\n{versions}")


def latency():
    tables = {
        "Generated ratios": make_credit_ratios(5000, n_noise=12, random_state=0),
        "German loans": load("south_german_credit"),
        "Brazilian cards": load("brazil_pakdd2009"),
    }
    rows = {}
    with threadpool_limits(1):
        for title, (X, y) in tables.items():
            model, row = CODAClassifier().fit(X, y), X[:1]
            session = engines.onnx_session(model)
            feed = engines.onnx_feed(session, row)
            rows[title] = [
                1e3 * best_time(lambda m=model, row=row: m.predict_proba(row), 200),
                1e3 * best_time(lambda s=session, feed=feed: s.run(None, feed), 200),
            ]
    table = pd.DataFrame(rows, ["`predict_proba` (ms)", "onnxruntime (ms)"]).T
    table["Ratio"] = table.iloc[:, 0] / table.iloc[:, 1]
    publish(PAGE, "latency", markdown(table, "{:.2f}"))


if __name__ == "__main__":
    run_parts(accuracy, example, speed, exports, latency)
