"""Cross-validation splits for judging models: stratified, by firm, or out of time."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import (
    StratifiedGroupKFold,
    StratifiedKFold,
    TimeSeriesSplit,
    check_cv,
)

from skcopula._inputs import label_codes, time_keys
from skcopula._messages import advice
from skcopula._random import as_int_seed
from skcopula._typing import Bools, Ints, Seed
from skcopula._validation import check_integer

Split = tuple[Ints, Ints]


def make_splits(
    cv: Any,
    X: Any,
    y: Ints,
    defaulted: Bools,
    groups: Any = None,
    time: Any = None,
    random_state: Seed = None,
) -> list[Split]:
    """Return (train, test) rows, with defaulters and others on both sides and no group on both."""
    codes = None if groups is None else label_codes(groups, "groups", len(y))
    if isinstance(cv, Integral):
        n_splits = check_integer("cv", cv, 2)
        if time is None:
            splits = _stratified(n_splits, defaulted, y, codes, random_state)
        else:
            splits = _out_of_time(n_splits, _periods(time, len(y)), codes)
    elif time is None:
        splits = list(check_cv(cv, y, classifier=True).split(X, y, groups))
    else:
        raise ValueError("time makes its own splits, so cv must be their number.")

    for k, (train, test) in enumerate(splits, start=1):
        if len(np.unique(defaulted[train])) < 2 or len(np.unique(defaulted[test])) < 2:
            raise ValueError(
                f"Split {k} has no defaulters, or only defaulters, on one side. Use fewer "
                f"{advice('splits', '--folds')}."
            )
        if codes is not None and np.isin(codes[test], codes[train]).any():
            raise ValueError(f"Split {k} has a group on both sides. Set cv to a number of splits.")
    if not splits:
        raise ValueError("cv has no splits. If it is a generator, make it a list.")
    return splits


def _periods(time: Any, n_rows: int) -> Ints:
    """Number the periods in the order of time, which is not that of the alphabet."""
    periods = label_codes(time, "time", n_rows, sort=True)
    labels = pd.Index(np.ravel(time)[np.unique(periods, return_index=True)[1]].tolist())
    if labels.inferred_type != "string" or getattr(getattr(time, "dtype", None), "ordered", False):
        return periods
    if (keys := time_keys(labels)) is None:
        raise ValueError(
            f"time holds text such as {labels[0]!r}, which cannot be read as dates. Give numbers, "
            "dates or an ordered category."
        )
    return pd.factorize(keys, sort=True)[0][periods]


def _stratified(
    n_splits: int, defaulted: Bools, y: Ints, groups: Ints | None, random_state: Seed
) -> list[Split]:
    n_rarer = int(min(defaulted.sum(), (~defaulted).sum()))
    if n_rarer < 2:
        raise ValueError(
            f"Defaulters (see {advice('pos_label', '--positive')}) or the others have only 1 "
            "sample, but cross-validation needs at least two."
        )
    seed = as_int_seed(random_state)
    splitter = StratifiedKFold if groups is None else StratifiedGroupKFold
    folds = splitter(min(n_splits, n_rarer), shuffle=seed is not None, random_state=seed)
    strata = y if np.bincount(y).min() >= folds.n_splits else defaulted
    return list(folds.split(y, strata, groups))


def _out_of_time(n_splits: int, periods: Ints, groups: Ints | None) -> list[Split]:
    """Train on the past and test on what follows; with groups, on a share that is held out too."""
    n_periods = periods.max() + 1
    if n_periods < 2:
        raise ValueError("time has one period only, so nothing is out of time.")
    n_splits = min(n_splits, n_periods - 1)
    blocks = [([0], [1])] if n_splits == 1 else TimeSeriesSplit(n_splits).split(range(n_periods))
    splits: list[Split] = []
    for k, (past, following) in enumerate(blocks):
        train, test = np.isin(periods, past), np.isin(periods, following)
        if groups is not None:
            # Dropping the tested firms' history alone would leave only the firms that vanished.
            is_held_out = groups % max(n_splits, 2) == k
            train, test = train & ~is_held_out, test & is_held_out
        splits.append((np.flatnonzero(train), np.flatnonzero(test)))
    return splits
