"""The folds in which terms are computed for rows that they have not seen."""

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.model_selection import check_cv

from skcopula._inputs import label_codes
from skcopula._random import as_generator
from skcopula._typing import Floats, Ints, Seed

MAX_FOLDS = 50
_PARTS_OF_ONE_SPLIT = 5
_HASH_MULTIPLIER = np.uint64(1_000_003)  # a prime


class Fold(NamedTuple):
    """How much of each row's weight trains the terms, and how much is held out to judge them."""

    train: Floats
    test: Floats


def row_hashes(values: Floats, y: Ints) -> np.ndarray:
    hashes = y.astype(np.uint64)
    for column in values:
        hashes = hashes * _HASH_MULTIPLIER + pd.util.hash_array(column)
    return hashes


def merge_copies(values: Floats, y: Ints, weights: Floats) -> tuple[Floats, Ints, Floats]:
    """Join equal rows, so that a row repeated and a row weighted are the same thing."""
    groups, distinct = pd.factorize(row_hashes(values, y))
    if len(distinct) == len(y):
        return values, y, weights
    first = np.unique(groups, return_index=True)[1]
    return values.take(first, axis=1), y[first], np.bincount(groups, weights).astype(np.float64)


def deal(y: Ints, weights: Floats, n_folds: int, is_crowded: bool, seed: Seed) -> list[Fold]:
    """Deal each class's distinct rows to the folds in turn, shuffled if there is a seed.

    Duplicate rows share a fold; otherwise a held-out row is also in the training set. But in a
    crowded table, one with few possible rows, equal rows are different borrowers, and their weight
    is dealt unit by unit.
    """
    order = np.arange(len(y)) if seed is None else as_generator(seed).permutation(len(y))
    order = order[np.argsort(y[order], kind="stable")]
    units = weights[order] if is_crowded else np.ones(len(y))
    dealt = np.append(0, np.cumsum(units))
    rounds, rest = np.divmod(dealt, n_folds)
    folds = []
    for k in range(n_folds):
        share = np.empty(len(y))
        share[order] = np.diff(rounds + np.clip(rest - k, 0, 1)) / units
        test = weights * np.clip(share, 0, 1)
        folds.append(Fold(weights - test, test))
    return [fold for fold in folds if fold.test.any()]


def design_effect(y: Ints, weights: Floats, clusters: Ints) -> float:
    """Return how many rows count as one, given that a cluster's rows share their luck."""
    rarer = y == np.bincount(y, weights).argmin()
    residuals = rarer - np.average(rarer, weights=weights)
    totals = np.bincount(clusters, weights * residuals)
    return max(float(totals @ totals / (weights @ residuals**2)), 1.0)


def _deal_groups(groups: Any, y: Ints, weights: Floats, n_folds: int, seed: Seed) -> list[Fold]:
    """Deal whole groups, each counting as the rarest class among its rows."""
    codes = label_codes(groups, "groups", len(y))
    if not codes.any():
        raise ValueError("groups needs at least two different labels.")
    rarity = np.argsort(np.argsort(-np.bincount(y, weights)))
    kinds = np.zeros(codes.max() + 1, dtype=np.int64)
    np.maximum.at(kinds, codes, rarity[y])
    folds = deal(kinds, np.ones(len(kinds)), n_folds, False, seed)
    return [Fold(weights * fold.train[codes], weights * fold.test[codes]) for fold in folds]


def split(cv: Any, X: Any, y: Ints, groups: Any, weights: Floats, seed: Seed) -> list[Fold]:
    """Return the folds of a splitter, of a list of (train, test) rows, or of a count of groups."""
    if isinstance(cv, Integral):
        return _deal_groups(groups, y, weights, int(cv), seed)
    folds: list[Fold] = []
    for train, test in check_cv(cv, y, classifier=True).split(X, y, groups):
        if len(folds) == MAX_FOLDS:
            raise ValueError(f"cv has more splits than the limit of {MAX_FOLDS}; five are enough.")
        fold = Fold(np.zeros(len(weights)), np.zeros(len(weights)))
        try:
            fold.train[train], fold.test[test] = weights[train], weights[test]
        except IndexError:
            raise ValueError(
                f"cv names rows that X, with {len(weights)} of them, does not have. Inside another "
                "cross-validation, give a splitter such as GroupKFold and pass groups to fit."
            ) from None
        if (fold.train * fold.test).any():
            raise ValueError("A split of cv has the same row in its training and its test part.")
        folds.append(fold)
    folds = [fold for fold in folds if fold.test.any()]
    if not folds:
        raise ValueError("cv holds out no rows. If it is a generator, make it a list.")
    if not any(fold.train.any() for fold in folds):
        raise ValueError("cv has no rows to train on.")
    if len(folds) == 1:
        # The penalty is judged across folds, so one is cut into several.
        (train, test), rows = folds[0], np.flatnonzero(folds[0].test)
        parts = deal(y[rows], test[rows], _PARTS_OF_ONE_SPLIT, False, seed)
        return [
            Fold(train, np.bincount(rows, part.test, len(y)).astype(np.float64)) for part in parts
        ]
    # A row that repeated splits hold out several times is still evidence only once.
    repeats = np.maximum(sum(fold.test > 0 for fold in folds), 1)
    return [Fold(fold.train, fold.test / repeats) for fold in folds]
