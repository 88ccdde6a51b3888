"""CODAClassifier beside its peers.

python benchmarks/classifier.py [accuracy] [stress] [small] [strategy] [speed] [scale]
"""

import warnings

import numpy as np
import pandas as pd
from common import DATA, best_time, markdown, peak_megabytes, publish, run_parts, setup
from scipy import special
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import (
    StratifiedKFold,
    StratifiedShuffleSplit,
    TunedThresholdClassifierCV,
    cross_val_predict,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from skcopula import CODAClassifier
from skcopula.datasets import make_credit_ratios
from skcopula.metrics import coda_utility_scorer
from skcopula.model_selection import compare_classifiers, default_estimators

PAGE = "docs/benchmarks/classifier.md"
SETS = {
    "polish_5year": "Polish, 1 year ahead",
    "polish_1year": "Polish, 5 years ahead",
    "taiwan_bankruptcy": "Taiwanese firms",
    "spain_companies": "Spanish firms",
    "south_german_credit": "German loans",
    "taiwan_credit_card": "Taiwanese cards",
}
FOLDS = StratifiedKFold(5, shuffle=True, random_state=0)


def load(name):
    X = pd.read_csv(DATA / f"{name}.csv.gz")
    return X, X.pop("default")


def text_columns(X):
    return np.array([not pd.api.types.is_numeric_dtype(dtype) for dtype in X.dtypes])


class CatBoost(ClassifierMixin, BaseEstimator):
    """CatBoost at its defaults, told which columns are text."""

    def fit(self, X, y):
        from catboost import CatBoostClassifier

        text = list(X.columns[text_columns(X)])
        self.model_ = CatBoostClassifier(verbose=0, allow_writing_files=False, cat_features=text)
        self.classes_ = self.model_.fit(X, y).classes_
        return self

    def predict_proba(self, X):
        return self.model_.predict_proba(X)

    def predict(self, X):
        return self.model_.predict(X)


def by_set(tables, column):
    frame = pd.DataFrame({SETS[name]: table[column] for name, table in tables.items()})
    return frame.assign(Mean=frame.mean(axis=1))


def accuracy():
    tables = {}
    for name in SETS:
        X, y = load(name)
        models = default_estimators(text_columns(X), 1, 0) | {"CatBoost": CatBoost()}
        for strategy in ("HR", "T1", "T2"):
            del models[f"Paper {strategy}-CODA"]
        tables[name] = compare_classifiers(X, y, estimators=models, cv=FOLDS, n_jobs=2, verbose=1)
    auc = by_set(tables, "auc").sort_values("Mean", ascending=False).rename_axis("AUC")
    brier = by_set(tables, "brier").loc[auc.index].rename_axis("Brier score")
    publish(
        PAGE,
        "accuracy",
        f"{markdown(auc, '{:.4f}')}\n\n{markdown(brier, '{:.4f}')}\n\n{setup('catboost')}",
    )
    publish("README.md", "accuracy", markdown(auc))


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
    models = {f'`strategy="{name}"`': CODAClassifier(name) for name in ("LL", "HR", "T1", "T2")}
    models["`priors=[0.5, 0.5]`"] = CODAClassifier(priors=[0.5, 0.5])
    models["Threshold tuned for `coda_utility`"] = TunedThresholdClassifierCV(
        CODAClassifier(), scoring=coda_utility_scorer, cv=3
    )
    tables = [compare_classifiers(*load(n), estimators=models, cv=FOLDS, n_jobs=2) for n in SETS]
    means = (sum(tables) / len(tables))[["auc", "hit_rate", "type1_error", "type2_error"]]
    publish(PAGE, "strategy", markdown(means.set_axis(["AUC", "HR", "T1", "T2"], axis=1)))


def speed():
    X, y = load("polish_5year")
    rows = {}
    for n_cores in (1, 2):
        models = CODAClassifier(n_jobs=n_cores), RandomForestClassifier(200, n_jobs=n_cores)
        tasks = {
            "fit": (lambda model: model.fit(X, y), 3),
            "predict 5,910 rows": (lambda model: model.predict_proba(X), 20),
            "predict one row": (lambda model, row=X[:1]: model.predict_proba(row), 100),
        }
        for task, (run, repeats) in tasks.items():
            with threadpool_limits(n_cores):
                ours, theirs = (
                    1e3 * best_time(lambda m=m, run=run: run(m), repeats) for m in models
                )
            rows[n_cores, task] = {"CODA (ms)": ours, "forest (ms)": theirs, "ratio": theirs / ours}
    table = pd.DataFrame(rows).T.rename_axis(["cores", "task"])
    publish(PAGE, "speed", f"{markdown(table, '{:,.1f}')}\n\n{setup()}")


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
    run_parts(accuracy, stress, small, strategy, speed, scale)
