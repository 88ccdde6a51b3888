"""Newton's method for many equations at once, as the inverse h-functions need it."""

from collections.abc import Callable

import numpy as np

from skcopula._typing import Floats, Ints

_MAX_STEPS = 100
# A step leaves an error of about its length times the miss that it corrects.
_TOLERANCE = 1e-12
_NARROWEST_BRACKET = 1e-9
# Where the function is flat, this keeps the step finite; the bracket then cuts it short.
_LOWEST_LOG_SLOPE = -50.0
# Steps that overshoot by more than this share of the last miss may circle for ever.
_LARGEST_OVERSHOOT = 0.5


def solve_rising(
    function: Callable[..., tuple[Floats, Floats]],
    target: Floats,
    low: Floats,
    high: Floats,
    *arguments: Floats,
) -> Floats:
    """Return for each row the x between `low` and `high` at which a rising function is `target`.

    `function(x, *arguments)` gives its value and the logarithm of its slope. The search starts
    at `low`, and bisects where a step leaves the bracket or overshoots. NaN passes through.
    """
    x, solution = low, np.empty_like(target)
    last_miss = np.full_like(target, np.inf)
    rows: Ints = np.arange(len(target))
    for _ in range(_MAX_STEPS):
        value, log_slope = function(x, *arguments)
        miss = target - value
        is_short = miss > 0
        low, high = np.where(is_short, x, low), np.where(is_short, high, x)
        step = miss * np.exp(-np.maximum(log_slope, _LOWEST_LOG_SLOPE))
        x = x + step
        solution[rows] = np.clip(x, low, high)
        unsolved = np.flatnonzero((miss * step > _TOLERANCE) & (high - low > _NARROWEST_BRACKET))
        if not len(unsolved):
            break
        if len(unsolved) < len(rows):
            rows = rows[unsolved]
            x, target, miss, last_miss, low, high = (
                array[unsolved] for array in (x, target, miss, last_miss, low, high)
            )
            arguments = tuple(array[unsolved] for array in arguments)
        is_sound = (low < x) & (x < high) & (miss / last_miss > -_LARGEST_OVERSHOOT)
        x, last_miss = np.where(is_sound, x, (low + high) / 2), miss
    return solution
