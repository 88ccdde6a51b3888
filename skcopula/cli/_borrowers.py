"""A file of borrowers with known outcomes, as `compare` and `fit` read it."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcopula._inputs import MOST_DEFAULTS, default_label, names_an_identifier, says_default
from skcopula._messages import argument, warn
from skcopula._spelling import listing, quote
from skcopula._typing import Bools
from skcopula.cli._request import Options, UsageError, about
from skcopula.io import FileError, encode_target, match_names, split_factors


class Target(NamedTuple):
    y: np.ndarray  # 1 and 0, unless the labels are unknown to us
    label: Any  # of default, in y
    # How the file spells a default, and how the other outcomes.
    positive: list[str]
    negative: list[str]

    @property
    def defaulted(self) -> Bools:
        return np.asarray(self.y == self.label)


class Borrowers(NamedTuple):
    X: pd.DataFrame
    target: Target
    groups: Any
    time: Any
    others: pd.DataFrame  # the columns that are neither factors nor the target


def read_borrowers(options: Options) -> Borrowers:
    """Return the factors, the outcomes, and each row's group and period if those are named."""
    if options.target is None:
        raise UsageError("Name the column that says who defaulted with --target COLUMN.")
    with about(options.file):
        identifiers = [*(options.drop or []), *filter(None, [options.group])]
        X, labels = split_factors(
            options.file, options.target, identifiers, options.keep or [], **options.reading
        )
        target = _target(labels, options.positive)
        others = X.index.to_frame(index=False) if X.index.names != [None] else pd.DataFrame()
        X = X.reset_index(drop=True)
        groups, time = (_take(name, X, others) for name in (options.group, options.time))
    if groups is None:
        _warn_of_repeated_firms(others)
    return Borrowers(X, target, groups, time, others)


def _target(labels: pd.Series, given: list[str] | None) -> Target:
    y = encode_target(labels, given or None)
    if y.nunique() < 2:
        raise FileError(
            f"The target, {quote(labels.name)}, has one class only. "
            "A model needs both defaulters and others."
        )
    classes = list(y.value_counts().index)
    if len(classes) > 2 and (named := list(filter(says_default, classes))):
        y = y.isin(named).astype(np.int64)
    defaulted = y == (label := default_label(y))
    positive, sound = (list(labels[own].astype(str).unique()) for own in (defaulted, ~defaulted))
    if not given and len(classes) > 2:
        warn(
            f"In {quote(labels.name)}, {listing(positive)} is taken to mean default, and "
            f"{listing(sound)} are taken as sound. To choose, pass --positive for each default."
        )
    elif not given and defaulted.mean() > MOST_DEFAULTS:
        warn(
            f"Most rows ({defaulted.mean():.0%}) are taken as defaults, since {quote(labels.name)} "
            f"is {listing(positive)}. If it is the other way round, pass "
            f"{argument('positive', sound[:1])}."
        )
    return Target(y.to_numpy(), label, positive, sound)


def state_default(target: Target, options: Options) -> str:
    """Say which labels were taken for a default."""
    doubt = "" if options.positive else "; if not, pass --positive"
    labels = listing(target.positive)
    return f"In {quote(options.target)}, {labels} is taken to mean default{doubt}."


def _take(name: str | None, X: pd.DataFrame, others: pd.DataFrame) -> Any:
    """Return a column that defines the folds, and so is no longer a factor."""
    if name is None:
        return None
    (found,) = match_names([name], [*others, *X])
    if found in X:
        others[found] = X.pop(found)
    if n_missing := others[found].isna().sum():
        raise FileError(f"Column {quote(found)} is empty in {n_missing:,} rows: fill them in.")
    return others[found].to_numpy()


def _warn_of_repeated_firms(others: pd.DataFrame) -> None:
    for name in filter(names_an_identifier, others):
        if others[name].dropna().duplicated().any():
            warn(
                f"Column {quote(name)} repeats. A borrower on both sides of a split flatters "
                f"the models: prevent that with --group {quote(name)}.",
            )
            return
