"""Statements given to a fitted model, placed among those that it was fitted to."""

import numpy as np

from skcopula._messages import warn
from skcopula._typing import Ints
from skcopula.structural._periods import Timeline
from skcopula.structural._statements import BalanceSheetWarning

# Beyond these, statements without a firm's name are taken as another firm's.
_LARGEST_RESTATEMENT = 0.1  # of a statement's largest item
_LARGEST_GROWTH = 5.0  # of the largest item, from the nearest fitted statement


def with_past(
    fitted: Timeline, given: Timeline, follows: bool, is_same_firm: bool
) -> tuple[Timeline, Ints]:
    """Return the whole history of the given statements, and their places in it.

    Unless the firm is known to be the same, the amounts must show it.
    """
    joined = None
    if given.times is None:
        joined = _join_undated(fitted, given, follows)
    elif fitted.times is not None:
        if is_same_firm or _have_like_amounts(fitted, given):
            joined = _join_by_date(fitted, given)
        elif fitted.times[0] < given.times[0]:
            warn(
                "These statements' amounts are far from the fitted ones, so they are taken as "
                "another firm's, without the fitted history. To settle it, give both tables a "
                "column 'firm'.",
                BalanceSheetWarning,
            )
    return joined or (given, np.arange(len(given.statements)))


def _have_like_amounts(fitted: Timeline, given: Timeline) -> bool:
    """Compare the statements of the same dates or, if there are none, the two nearest."""
    assert fitted.times is not None
    assert given.times is not None
    _, in_fitted, in_given = np.intersect1d(fitted.times, given.times, return_indices=True)
    if len(in_fitted):
        old, new = fitted.statements[in_fitted], given.statements[in_given]
        allowed = _LARGEST_RESTATEMENT * np.abs(old).max(axis=1, keepdims=True)
        return bool((np.abs(new - old) <= allowed).all())
    gaps = np.abs(np.subtract.outer(fitted.times, given.times))
    i, j = np.unravel_index(gaps.argmin(), gaps.shape)
    smaller, larger = sorted(np.abs([fitted.statements[i], given.statements[j]]).max(axis=1))
    return bool(larger <= _LARGEST_GROWTH * smaller)


def _join_by_date(fitted: Timeline, given: Timeline) -> tuple[Timeline, Ints]:
    """A given statement replaces the fitted one of its date."""
    assert fitted.times is not None
    assert given.times is not None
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
