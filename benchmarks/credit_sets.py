"""The fifteen real classification sets, and the folds that every model gets on them."""

import hashlib

import numpy as np
import pandas as pd
from common import DATA
from joblib import Parallel, delayed
from sklearn.metrics import brier_score_loss, log_loss, roc_auc_score
from sklearn.model_selection import StratifiedKFold

SETS = {
    "polish_5year": "Polish firms, 1 year ahead",
    "polish_1year": "Polish firms, 5 years ahead",
    "taiwan_bankruptcy": "Taiwanese firms",
    "spain_companies": "Spanish firms",
    "italy_smes": "Small firms",
    "south_german_credit": "German loans",
    "taiwan_credit_card": "Taiwanese cards",
    "give_me_some_credit": "Give Me Some Credit",
    "brazil_pakdd2009": "Brazilian cards",
    "credit_data": "Credit data",
    "lending_club": "Lending Club",
    "prosper": "Prosper",
    "bondora": "Bondora",
    "home_credit": "Home Credit",
    "thomas": "Thomas",
}
FOLDS = StratifiedKFold(5, shuffle=True, random_state=0)


def load(name):
    X = pd.read_csv(DATA / f"{name}.csv.gz")
    return X, X.pop("default")


def fingerprint(name):
    """Return a short hash of a set's file."""
    return hashlib.sha256((DATA / f"{name}.csv.gz").read_bytes()).hexdigest()[:12]


def text_columns(X):
    return np.array([not pd.api.types.is_numeric_dtype(dtype) for dtype in X.dtypes])


def held_out_scores(y, pds):
    return {
        "auc": roc_auc_score(y, pds),
        "log_loss": log_loss(y, pds),
        "brier": brier_score_loss(y, pds),
    }


def over_folds(measure, name, *arguments):
    """Return the mean over a set's folds of `measure(X, y, X_test, y_test, *arguments)`."""
    X, y = load(name)
    tasks = (
        delayed(measure)(X.iloc[train], y.iloc[train], X.iloc[test], y.iloc[test], *arguments)
        for train, test in FOLDS.split(X, y)
    )
    return pd.DataFrame(Parallel(2)(tasks)).mean()
