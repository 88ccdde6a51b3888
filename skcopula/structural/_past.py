"""Statements given to a fitted model, placed among those that it was fitted to."""

import numpy as np

from skcopula._typing import Ints
from skcopula.structural._periods import Timeline


def with_past(fitted: Timeline, given: Timeline, follows: bool) -> tuple[Timeline, Ints]:
    """Return the whole history of the given statements, and their places in it.

    Dated statements join the fitted ones, unless the two disagree at some date. Undated ones
    that were all fitted keep their places, and new ones come next if `follows`.
    """
    places = np.arange(len(given.statements))
    if fitted.times is not None and given.times is not None:
        _, in_fitted, in_given = np.intersect1d(fitted.times, given.times, return_indices=True)
        if not np.allclose(fitted.statements[in_fitted], given.statements[in_given], atol=0):
            return given, places
        times, firsts = np.unique(np.append(given.times, fitted.times), return_index=True)
        statements = np.vstack([given.statements, fitted.statements])[firsts]
        return Timeline(statements, times), np.searchsorted(times, given.times)

    n_shared = min(len(places), len(fitted.statements))
    if given.times is not None or np.array_equal(
        fitted.statements[:n_shared], given.statements[:n_shared]
    ):
        return given, places
    known = {row.tobytes(): place for place, row in enumerate(fitted.statements)}
    found = np.array([known.get(row.tobytes(), -1) for row in given.statements])
    if (found >= 0).all():
        return fitted, found
    if follows and found[0] < 0:
        statements = np.vstack([fitted.statements, given.statements])
        return Timeline(statements, None), len(fitted.statements) + places
    return given, places
