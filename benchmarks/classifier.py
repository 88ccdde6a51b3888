"""CODAClassifier beside its peers.

python benchmarks/classifier.py [accuracy] [stability] [stress] [small] [strategy] [cap] [speed]
                                [scale]
"""

import warnings

import numpy as np
import pandas as pd
from common import best_time, markdown, peak_megabytes, publish, run_parts, setup
from credit_sets import FOLDS, SETS, held_out_scores, load, over_folds, text_columns
from joblib import Parallel, delayed
from scipy import special
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import StratifiedShuffleSplit, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from slow_peers import PEERS, peer_scores
from threadpoolctl import threadpool_limits

from skcopula import CODAClassifier
from skcopula.datasets import make_credit_ratios
from skcopula.model_selection import compare_classifiers, default_estimators

PAGE = "docs/benchmarks/classifier.md"
QUICK_PEERS = ("Gradient boosting", "Random forest", "Logistic regression", "LDA", "QDA")
HEADLINE = ["CODA", "EBM", "CatBoost", "Gradient boosting", "Random forest", "Logistic regression"]


def by_set(tables, column):
    frame = pd.DataFrame({SETS[name]: table[column] for name, table in tables.items()})
    return frame.assign(Mean=frame.mean(axis=1))


def scores(X, y, X_test, y_test, model):
    warnings.filterwarnings("ignore", "The columns depend negatively")
    return held_out_scores(y_test, clone(model).fit(X, y).predict_proba(X_test)[:, 1])


def accuracy():
    tables = {}
    for name in SETS:
        models = default_estimators(text_columns(load(name)[0]), 1, 0)
        rows = {
            m: over_folds(scores, name, models[m]) for m in ("CODA", *QUICK_PEERS, "Paper LL-CODA")
        }
        tables[name] = pd.DataFrame(rows | {peer: peer_scores(peer, name) for peer in PEERS}).T
    auc = by_set(tables, "auc").sort_values("Mean", ascending=False).T.rename_axis("AUC")
    log_loss = by_set(tables, "log_loss").T[auc.columns].rename_axis("Log-loss")
    both = "\n\n".join(markdown(table, "{:.4f}") for table in (auc, log_loss))
    publish(PAGE, "accuracy", f"{both}\n\n{setup('catboost', 'interpret-core')}")
    publish("README.md", "accuracy", markdown(auc[[m for m in auc if m in HEADLINE]]))


def shaken_share(model, X):
    """The share of rows whose odds rounding to two decimals doubles or halves."""
    moves = model.decision_function(X.round(2)) - model.decision_function(X)
    return 100 * np.mean(np.abs(moves) >= np.log(2))


def most_turns(model, X):
    """The most turns of any numeric column's term, over the values that it takes in X."""
    terms, turns = model.explain(X), [0]
    for name in X.columns[~text_columns(X)]:
        steps = np.diff(terms[name][X[name].dropna().sort_values().index])
        turns.append(np.count_nonzero(np.diff(np.sign(steps[np.abs(steps) > 1e-12]))))
    return max(turns)


def stability_of_fold(X, y, X_test, y_test):
    boosting = default_estimators(text_columns(X), 1, 0)["Gradient boosting"].fit(X, y)
    model, free = CODAClassifier().fit(X, y), CODAClassifier(shape="free", resolution=0).fit(X, y)
    return {
        "CODA (%)": shaken_share(model, X_test),
        "without its limits (%)": shaken_share(free, X_test),
        "Gradient boosting (%)": shaken_share(boosting, X_test),
        "Most turns": most_turns(model, X),
        "without its limits": most_turns(free, X),
        "AUC lost to the limits": roc_auc_score(y_test, free.decision_function(X_test))
        - roc_auc_score(y_test, model.decision_function(X_test)),
        "Pairs": len(model.pairs_),
    }


def stability():
    table = pd.DataFrame({title: over_folds(stability_of_fold, n) for n, title in SETS.items()}).T
    table.loc["Mean"] = table.mean()
    table["AUC lost to the limits"] = table["AUC lost to the limits"].map("{:.4f}".format)
    publish(PAGE, "stability", markdown(table, "{:.1f}"))


def stress():
    rows = {}
    for seed in range(5):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(5000, 22))
        truth = special.expit(2 * np.sign(X[:, 3] * X[:, 14]))
        y = rng.random(5000) < truth
        pds = cross_val_predict(CODAClassifier(), X, y, cv=FOLDS, method="predict_proba")[:, 1]
        rows[seed] = {"CODA": roc_auc_score(y, pds), "Bayes rule": roc_auc_score(y, truth)}
    publish(PAGE, "chequerboard", markdown(pd.DataFrame(rows).rename_axis("AUC by seed")))

    rows = {}
    for name, title in SETS.items():
        X, y = load(name)
        y = np.random.default_rng(0).permutation(y)
        pds = cross_val_predict(CODAClassifier(), X, y, cv=FOLDS, method="predict_proba")[:, 1]
        low, high = np.quantile(pds, [0.01, 0.99])
        rows[title] = {
            "AUC": np.mean([roc_auc_score(y[t], pds[t]) for _, t in FOLDS.split(X, y)]),
            "its standard error": np.sqrt(1 / (12 * len(y) * y.var())),
            "default rate": y.mean(),
            "1st percentile of PD": low,
            "99th": high,
        }
    publish(PAGE, "shuffled", markdown(pd.DataFrame(rows).T))


def small():
    tables = {}
    for name in ("polish_5year", "polish_1year", "south_german_credit"):
        X, y = load(name)
        peers = default_estimators(text_columns(X), 1, 0)
        models = {
            "CODA": CODAClassifier(),
            "Logistic regression, standardised": make_pipeline(
                SimpleImputer(strategy="median"),
                StandardScaler(),
                LogisticRegression(max_iter=2000),
            ),
            "Logistic regression, also capped and with flags for gaps": peers[
                "Logistic regression"
            ],
            "Random forest": peers["Random forest"],
        }
        cv = StratifiedShuffleSplit(20, train_size=300, test_size=len(y) - 300, random_state=0)
        tables[name] = compare_classifiers(X, y, estimators=models, cv=cv, n_jobs=2)
    publish(PAGE, "small", markdown(by_set(tables, "auc").rename_axis("AUC")))


def strategy():
    models = {f'`strategy="{name}"`': CODAClassifier(name) for name in ("LL", "T1", "T2")}
    models["`max_type1=0.2`"] = CODAClassifier(max_type1=0.2)
    tables = [compare_classifiers(*load(n), estimators=models, cv=FOLDS, n_jobs=2) for n in SETS]
    means = (sum(tables) / len(tables))[["auc", "hit_rate", "type1_error", "type2_error"]]
    publish(PAGE, "strategy", markdown(means.set_axis(["AUC", "HR", "T1", "T2"], axis=1), "{:.4f}"))


def capped_type1(n_rows, seed, defaulters):
    X, y = make_credit_ratios(n_rows, random_state=seed)
    return np.mean(CODAClassifier(max_type1=0.2).fit(X, y).predict(defaulters) == 0)


def cap(n_samples=300):
    X, y = make_credit_ratios(200_000, random_state=n_samples)
    rows = {}
    for n_rows in (300, 1_000, 4_000):
        tasks = (delayed(capped_type1)(n_rows, seed, X[y == 1]) for seed in range(n_samples))
        errors = np.array(Parallel(2)(tasks))
        rows[f"{n_rows:,}"] = {
            "Mean true T1": errors.mean(),
            "Share over 0.2": np.mean(errors > 0.2),
        }
    publish(PAGE, "cap", markdown(pd.DataFrame(rows).T.rename_axis("Rows")))


def speed():
    fits = {}
    with threadpool_limits(1):
        for name, title in SETS.items():
            X, y = load(name)
            train = next(FOLDS.split(X, y))[0]
            boosting = default_estimators(text_columns(X), 1, 0)["Gradient boosting"]
            fits[title] = [
                best_time(lambda m=m, X=X.iloc[train], y=y.iloc[train]: m.fit(X, y), 2)
                for m in (CODAClassifier(), boosting)
            ]
        X, y = load("polish_5year")
        models = CODAClassifier().fit(X, y), HistGradientBoostingClassifier().fit(X, y)
        predictions = {
            task: [
                1e3 * best_time(lambda m=m, rows=rows: m.predict_proba(rows), 50) for m in models
            ]
            for task, rows in (("All 5,910 rows", X), ("One row", X[:1]))
        }
    fit = pd.DataFrame(fits, ["CODA (s)", "Boosting (s)"]).T.rename_axis("Fit")
    fit["CODA ÷ boosting"] = fit["CODA (s)"] / fit["Boosting (s)"]
    fit.loc["Median"] = fit.median()
    predict = pd.DataFrame(predictions, ["CODA (ms)", "Boosting (ms)"]).T.rename_axis("Predict")
    predict["Boosting ÷ CODA"] = predict["Boosting (ms)"] / predict["CODA (ms)"]
    tables = "\n\n".join(markdown(table, "{:.2f}") for table in (fit, predict))
    publish(PAGE, "speed", f"{tables}\n\n{setup()}")


def measure(function):
    return {"seconds": best_time(function, 2), "peak MB": peak_megabytes(function)}


def scale():
    X, y = make_credit_ratios(1_000_000, n_noise=22, missing_rate=0.01, random_state=0)
    model = CODAClassifier(n_jobs=2).fit(X[:5000], y[:5000])
    boosting = HistGradientBoostingClassifier(max_iter=100, early_stopping=False)
    rows = {}
    for n in (100_000, 1_000_000):
        rows["CODA fit", f"{n:,}"] = measure(lambda n=n: model.fit(X[:n], y[:n]))
        rows["CODA predict", f"{n:,}"] = measure(lambda n=n: model.predict_proba(X[:n]))
    rows["Gradient boosting fit, 100 trees", f"{n:,}"] = measure(lambda: boosting.fit(X, y))
    table = (
        pd.DataFrame(rows).T.rename_axis(["task", "rows"]).sort_index(level=0, sort_remaining=False)
    )
    publish(PAGE, "scale", markdown(table, "{:,.2f}"))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The columns depend negatively")
    run_parts(accuracy, stability, stress, small, strategy, cap, speed, scale)
