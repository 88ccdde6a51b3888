"""Classifiers side by side, on the same folds."""

from collections.abc import Mapping
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from skcopula._groups import fit_clone
from skcopula._inputs import Schema, as_table, check_labels, default_label, take_rows
from skcopula._parallel import one_thread, run_tasks
from skcopula._random import as_int_seed
from skcopula._typing import Bools, Floats, Ints, Seed
from skcopula._validation import check_number
from skcopula.metrics import type1_error, type2_error
from skcopula.model_selection._baselines import default_estimators
from skcopula.model_selection._splits import make_splits


class Comparison(NamedTuple):
    """The table, and each model's out-of-fold PDs, indexed by the rows' positions."""

    table: pd.DataFrame
    pds: pd.DataFrame


class _Trial(NamedTuple):
    """One model on one fold."""

    pds: Floats
    scores: Floats
    predicted: Any
    fit_time: float
    predict_time: float


def compare_classifiers(
    X: Any,
    y: Any,
    *,
    estimators: Any = None,
    cv: Any = 5,
    groups: Any = None,
    time: Any = None,
    pos_label: Any = None,
    type1: float = 0.25,
    n_jobs: int | None = None,
    random_state: Seed = 0,
    verbose: int = 0,
) -> pd.DataFrame:
    """Cross-validate classifiers on the same folds.

    Parameters
    ----------
    X : array-like or DataFrame of shape (n_samples, n_features)
    y : array-like of shape (n_samples,)
    estimators : dict or list, optional
        Classifiers with `predict_proba`, by name. By default `CODAClassifier()`, the paper's model
        under its four strategies, LDA, QDA, logistic regression, a forest of 200 trees, gradient
        boosting and, for two classes, `ScorecardClassifier()`. The linear peers get values capped
        at the 1st and 99th percentiles, medians and flags for gaps, one-hot categories and
        standardised columns.
    cv : int, splitter or list of (train, test), default=5
        An int gives stratified folds, fewer if there are fewer defaulters than that.
    groups : array-like of shape (n_samples,), optional
        Such as firms. No group is then on both sides of a split, nor of a model's inner folds.
    time : array-like of shape (n_samples,), optional
        Each row's period. Models are then trained on earlier periods and tested on later ones.
        Text is read as dates, such as "Q4 2019" or "2019-12-31".
    pos_label : label, optional
        The label of default, by default as in `CODAClassifier.pos_label_`.
    type1 : float, default=0.25
        The common share of defaulters missed, at which the hit rate and Type II error are given
        again. Each model's threshold comes from its pooled out-of-fold scores.
    n_jobs : int, optional
        How many fits run at once; they then slow each other's times.
    random_state : int, Generator or None, default=0
        Shuffles the folds, and seeds the default peers.
    verbose : int, default=0
        If positive, finished fits are counted on standard error.

    Returns
    -------
    DataFrame
        A row per model, with the mean over the folds of auc, brier, hit_rate, type1_error,
        type2_error, hit_rate_at_type1, type2_at_type1, fit_time and predict_time (seconds), and
        each one's standard deviation under its name with "_std".

    Examples
    --------
    >>> from sklearn.naive_bayes import GaussianNB
    >>> from skcopula import CODAClassifier
    >>> from skcopula.datasets import make_credit_ratios
    >>> X, y = make_credit_ratios(random_state=0)
    >>> table = compare_classifiers(X, y, estimators=[CODAClassifier(), GaussianNB()], cv=3)
    >>> table["auc"].idxmax()
    'CODAClassifier'
    """
    return run_comparison(
        X, y, estimators, cv, groups, time, pos_label, type1, n_jobs, random_state, verbose
    ).table


def run_comparison(
    X: Any,
    y: Any,
    estimators: Any = None,
    cv: Any = 5,
    groups: Any = None,
    time: Any = None,
    pos_label: Any = None,
    type1: float = 0.25,
    n_jobs: int | None = None,
    random_state: Seed = 0,
    verbose: int = 0,
) -> Comparison:
    """Do the work of `compare_classifiers`, and keep the predictions too."""
    check_number("type1", type1, 0, 1, "left")
    table = as_table(X)
    ones = np.ones(len(table))
    classes, codes = check_labels(y, ones)
    labels = classes[codes]
    pos_label = default_label(labels, pos_label)
    defaulted = labels == pos_label
    splits = make_splits(cv, table, codes, defaulted, groups, time, random_state)
    if estimators is None:
        is_categorical = Schema.of(table).is_categorical
        estimators = default_estimators(is_categorical, pos_label, as_int_seed(random_state))
        if len(classes) > 2:
            del estimators["Scorecard"]
    models = _by_name(estimators)

    tasks = [
        (*entry, table, labels, groups, pos_label, *split)
        for entry in models.items()
        for split in splits
    ]
    progress = "Fitting models" if verbose else None
    trials = run_tasks(_try, tasks, n_jobs, prefer="processes", progress=progress)
    trials = iter(list(trials))
    tests = [test for _, test in splits]
    rows, pds = {}, {}
    for name in models:
        own = [next(trials) for _ in splits]
        rows[name] = _summarise(own, [labels[test] for test in tests], pos_label, type1)
        pds[name] = np.concatenate([trial.pds for trial in own])
    return Comparison(
        pd.DataFrame.from_dict(rows, orient="index").rename_axis("model"),
        pd.DataFrame(pds, index=np.concatenate(tests)).sort_index(kind="stable"),
    )


def _by_name(estimators: Any) -> dict[str, Any]:
    if isinstance(estimators, Mapping):
        estimators = estimators.items()
    named: dict[str, Any] = {}
    for entry in [estimators] if hasattr(estimators, "fit") else estimators:
        name, model = entry if isinstance(entry, tuple) else (type(entry).__name__, entry)
        if not hasattr(model, "predict_proba"):
            raise ValueError(
                f"{name} has no predict_proba, which the comparison needs. Wrap it in "
                "CalibratedClassifierCV."
            )
        named[f"{name} ({len(named) + 1})" if name in named else name] = model
    if not named:
        raise ValueError("estimators is empty; leave it out to compare the default models.")
    return named


@one_thread()  # the fits run side by side, and boosting's threads spin on a busy machine
def _try(
    name: str, model: Any, X: Any, y: Any, groups: Any, pos_label: Any, train: Ints, test: Ints
) -> _Trial:
    start = perf_counter()
    try:
        model = fit_clone(model, X, y, groups, train)
    except Exception as error:
        error.add_note(f"This was while fitting {name!r}.")
        raise
    fitted, held_out = perf_counter(), take_rows(X, test)
    probabilities = model.predict_proba(held_out)
    predict_time = perf_counter() - fitted

    k = model.classes_.tolist().index(pos_label)
    scores = probabilities[:, k]
    # Probabilities that round to 0 or 1 would tie rows that the model does tell apart.
    if len(model.classes_) == 2 and hasattr(model, "decision_function"):
        scores = model.decision_function(held_out) * (1 if k else -1)
    return _Trial(
        probabilities[:, k], scores, model.predict(held_out), fitted - start, predict_time
    )


def _flags_at(type1: float, scores: Floats, defaulted: Bools) -> Floats:
    """Flag the riskiest rows so as to miss exactly `type1`; rows on the threshold count in part."""
    theirs = np.sort(scores[defaulted])
    threshold = theirs[int(type1 * len(theirs))]
    wanted = (1 - type1) * len(theirs) - np.sum(theirs > threshold)
    return (scores > threshold) + (scores == threshold) * wanted / np.sum(theirs == threshold)


def _summarise(trials: list[_Trial], truths: list[Any], pos_label: Any, type1: float) -> pd.Series:
    scores = np.concatenate([trial.scores for trial in trials])
    flags = _flags_at(type1, scores, np.concatenate(truths) == pos_label)
    by_fold = np.split(flags, np.cumsum([len(truth) for truth in truths])[:-1])
    folds = []
    for trial, truth, flagged in zip(trials, truths, by_fold, strict=True):
        defaulted = truth == pos_label
        folds.append(
            {
                "auc": roc_auc_score(defaulted, trial.scores),
                "brier": np.mean((trial.pds - defaulted) ** 2),
                "hit_rate": np.mean(trial.predicted == truth),
                "type1_error": type1_error(truth, trial.predicted, pos_label=pos_label),
                "type2_error": type2_error(truth, trial.predicted, pos_label=pos_label),
                "hit_rate_at_type1": 1 - np.abs(flagged - defaulted).mean(),
                "type2_at_type1": flagged[~defaulted].mean(),
                "fit_time": trial.fit_time,
                "predict_time": trial.predict_time,
            }
        )
    frame = pd.DataFrame(folds)
    return pd.concat([frame.mean(), frame.std(ddof=int(len(frame) > 1)).add_suffix("_std")])
