"""A file of borrowers with known outcomes, as `compare` and `fit` read it."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcopula._inputs import default_label, names_an_identifier
from skcopula._spelling import quote
from skcopula.cli._session import Options, UsageError, about
from skcopula.io import FileError, read_factors
from skcopula.io._cells import match_names


class Borrowers(NamedTuple):
    X: pd.DataFrame
    y: np.ndarray
    groups: Any
    time: Any
    others: pd.DataFrame  # the columns that are neither factors nor the target


def read_borrowers(options: Options) -> Borrowers:
    """Return the factors, the outcomes, and each row's group and period if those are named."""
    if options.target is None:
        raise UsageError("Name the column that says who defaulted with --target COLUMN.")
    with about(options.file):
        X, y = read_factors(
            options.file,
            options.target,
            positive=options.positive,
            identifiers=[*(options.drop or []), *filter(None, [options.group])],
            keep=options.keep or [],
            **options.reading,
        )
        if y.nunique() < 2:
            raise FileError(
                f"The target, {quote(options.target)}, has one class only. "
                "A model needs both defaulters and others."
            )
        others = X.index.to_frame(index=False) if X.index.names != [None] else pd.DataFrame()
        X = X.reset_index(drop=True)
        groups, time = (_take(name, X, others) for name in (options.group, options.time))
    if groups is None:
        _warn_of_repeated_firms(others)
    return Borrowers(X, y.to_numpy(), groups, time, others)


def labels_of_default(y: np.ndarray, options: Options) -> list[str]:
    """Return how the file spells a default, unless that is one of the usual ways."""
    if options.positive:
        return [options.positive]
    return [] if set(y) == {0, 1} else [str(default_label(y))]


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
            warnings.warn(
                f"Column {quote(name)} repeats. A borrower on both sides of a split flatters "
                f"the models: prevent that with --group {quote(name)}.",
                stacklevel=1,
            )
            return
