"""Statements given to a fitted model, placed among those that it was fitted to."""

import numpy as np

from skcopula._typing import Ints
from skcopula.structural._periods import Timeline

_LARGEST_RESTATEMENT = 0.1  # of a statement's largest item; beyond it, the firm is another one


def with_past(fitted: Timeline, given: Timeline, follows: bool) -> tuple[Timeline, Ints]:
    """Return the whole history of the given statements, and their places in it."""
    if given.times is None:
        joined = _join_undated(fitted, given, follows)
    else:
        joined = None if fitted.times is None else _join_by_date(fitted, given)
    return joined or (given, np.arange(len(given.statements)))


def _join_by_date(fitted: Timeline, given: Timeline) -> tuple[Timeline, Ints] | None:
    """A given statement replaces the fitted one of its date, unless they are far apart."""
    assert fitted.times is not None
    assert given.times is not None
    _, in_fitted, in_given = np.intersect1d(fitted.times, given.times, return_indices=True)
    old, new = fitted.statements[in_fitted], given.statements[in_given]
    if (np.abs(new - old) > _LARGEST_RESTATEMENT * np.abs(old).max(axis=1, keepdims=True)).any():
        return None
    times, firsts = np.unique(np.append(given.times, fitted.times), return_index=True)
    statements = np.vstack([given.statements, fitted.statements])[firsts]
    return Timeline(statements, times), np.searchsorted(times, given.times)


def _join_undated(fitted: Timeline, given: Timeline, follows: bool) -> tuple[Timeline, Ints] | None:
    """Rows that were all fitted keep their places, and new ones come next if `follows`."""
    n_shared = min(len(given.statements), len(fitted.statements))
    if np.array_equal(fitted.statements[:n_shared], given.statements[:n_shared]):
        return None  # they start where the fitted ones do
    known = {row.tobytes(): place for place, row in enumerate(fitted.statements)}
    found = np.array([known.get(row.tobytes(), -1) for row in given.statements])
    if (found >= 0).all():
        return fitted, found
    if not (follows and found[0] < 0):
        return None
    statements = np.vstack([fitted.statements, given.statements])
    return Timeline(statements, None), len(fitted.statements) + np.arange(len(found))
