"""CatBoost and interpret's EBM, whose results are kept between runs.

A fold's scores are filed in `slow_peers.json` under the peer's version and settings, the data's
hash and the fold's hash, so a change to any of these measures it again.

python benchmarks/slow_peers.py
"""

import hashlib
import json
import warnings
from importlib.metadata import version
from pathlib import Path

import pandas as pd
from credit_sets import FOLDS, SETS, fingerprint, held_out_scores, load, text_columns

KEPT = Path(__file__).with_suffix(".json")
# EBM's default of 14 bags takes minutes a fold on a wide table, so there it gets fewer.
WIDE_COLUMNS, WIDE_BAGS = 30, 4


def catboost_pds(X, y, X_test):
    from catboost import CatBoostClassifier

    text = list(X.columns[text_columns(X)])
    gaps = dict.fromkeys(text, "missing")  # CatBoost refuses NaN in a text column
    model = CatBoostClassifier(verbose=0, allow_writing_files=False, cat_features=text)
    return model.fit(X.fillna(gaps), y).predict_proba(X_test.fillna(gaps))[:, 1]


def ebm_pds(X, y, X_test, **settings):
    from interpret.glassbox import ExplainableBoostingClassifier

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Missing values detected")
        return (
            ExplainableBoostingClassifier(n_jobs=2, **settings)
            .fit(X, y)
            .predict_proba(X_test)[:, 1]
        )


PEERS = {"CatBoost": ("catboost", catboost_pds), "EBM": ("interpret-core", ebm_pds)}


def peer_scores(peer, name):
    """Return a peer's mean scores over the folds of one set, fitting those that are not kept."""
    package, predict = PEERS[peer]
    X, y = load(name)
    kept = json.loads(KEPT.read_text()) if KEPT.exists() else {}
    settings = {"outer_bags": WIDE_BAGS} if peer == "EBM" and X.shape[1] > WIDE_COLUMNS else {}
    model = " ".join([package, version(package), *(f"{k}={v}" for k, v in settings.items())])
    scores = []
    for train, test in FOLDS.split(X, y):
        fold = hashlib.sha256(test.astype("<i8").tobytes()).hexdigest()[:8]
        key = f"{model}, {name} {fingerprint(name)}, fold {fold}"
        if key not in kept:
            pds = predict(X.iloc[train], y.iloc[train], X.iloc[test], **settings)
            measured = held_out_scores(y.iloc[test], pds)
            kept[key] = {measure: round(value, 6) for measure, value in measured.items()}
            write(kept)
        scores.append(kept[key])
    return pd.DataFrame(scores).mean()


def write(kept):
    """Write a line a fold, and replace the file at once, so that a stopped run loses nothing."""
    lines = (f"{json.dumps(key)}: {json.dumps(kept[key])}" for key in sorted(kept))
    draft = KEPT.with_suffix(".draft")
    draft.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    draft.replace(KEPT)


if __name__ == "__main__":
    for peer in PEERS:
        for name in SETS:
            print(peer, name, peer_scores(peer, name).round(4).to_dict(), flush=True)
