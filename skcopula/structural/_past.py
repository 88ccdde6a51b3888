"""Statements given to a fitted model, placed among those that it was fitted to."""

import numpy as np

from skcopula._messages import warn
from skcopula._typing import Ints
from skcopula.structural._periods import Timeline
from skcopula.structural._statements import BalanceSheetWarning

# Beyond these, statements without a firm's name are taken as another firm's.
_LARGEST_RESTATEMENT = 0.1  # of a statement's largest item
_LARGEST_GROWTH = 5  # of the largest item, from the nearest fitted statement


def with_past(
    fitted: Timeline, given: Timeline, follows: bool, is_same_firm: bool
) -> tuple[Timeline, Ints]:
    """Return the whole history of the given statements, and their places in it.

    `follows` says that the given statements are expected to come next.
    """
    joined = None
    if given.times is None:
        joined = _join_undated(fitted, given, follows)
    elif fitted.times is not None and _belong_together(fitted, given, follows, is_same_firm):
        joined = _join_by_date(fitted, given)
    return joined or (given, np.arange(len(given.statements)))


def _belong_together(fitted: Timeline, given: Timeline, follows: bool, is_same_firm: bool) -> bool:
    """Go by the firm's name, or else by the amounts, and warn where that is in doubt."""
    assert fitted.times is not None
    assert given.times is not None
    following = np.searchsorted(fitted.times, given.times)
    neighbours = np.clip([following - 1, following], 0, len(fitted.times) - 1)
    gaps = np.abs(fitted.times[neighbours] - given.times)
    sides, in_given = np.nonzero(gaps == gaps.min())  # the same dates, or else the nearest
    old, new = fitted.statements[neighbours[sides, in_given]], given.statements[in_given]
    sizes = np.abs([old, new]).max(axis=2)
    is_jump = (sizes.max(axis=0) > _LARGEST_GROWTH * sizes.min(axis=0)).any()
    if is_same_firm or (follows and given.times[0] > fitted.times[-1]):
        if is_jump:
            warn(
                f"These statements are over {_LARGEST_GROWTH} times as large or as small as the "
                "fitted ones, whose history they go on. Check that both are in one unit of money.",
                BalanceSheetWarning,
            )
        return True
    is_restated = np.abs(new - old).max(axis=1) > _LARGEST_RESTATEMENT * sizes[0]
    is_other_firm = is_jump or (gaps.min() == 0 and is_restated.any())
    if is_other_firm and fitted.times[0] < given.times[0]:
        warn(
            "These statements' amounts are far from the fitted ones, so they are taken as another "
            "firm's, without the fitted history. To settle it, give both tables a column 'firm'.",
            BalanceSheetWarning,
        )
    return not is_other_firm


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
