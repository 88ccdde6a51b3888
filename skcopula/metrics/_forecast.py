"""Scores of a forecast that is given as simulated draws."""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from skcopula._typing import Floats
from skcopula._validation import check_number

# Pairs of draws are compared within blocks, so the cost grows with the draws and not their square.
_BLOCK = 512


def _check_forecast(observed: Any, draws: Any) -> tuple[Floats, Floats]:
    """Return the outcome as (n_variables,) and the draws as (n_draws, n_variables)."""
    observed, draws = np.asarray(observed, dtype=np.float64), np.asarray(draws, dtype=np.float64)
    if draws.ndim == 0 or draws.shape[1:] != observed.shape or len(draws) < 2 or not observed.size:
        raise ValueError(
            "draws must hold two or more draws along its first axis, each shaped like observed; "
            f"got draws of shape {draws.shape} and observed of shape {observed.shape}."
        )
    if not (np.isfinite(observed).all() and np.isfinite(draws).all()):
        raise ValueError("observed and draws must be finite; leave out the unobserved variables.")
    return observed.ravel(), draws.reshape(len(draws), -1)


def energy_score(observed: Any, draws: Any) -> float:
    """Energy score of a joint forecast, E‖X − y‖ − ½ E‖X − X′‖. Lower is better.

    The score is proper: on average, no forecast beats the true distribution. The estimate is
    unbiased for independent draws in the order drawn, so do not sort them.

    Parameters
    ----------
    observed : array-like of shape (n_variables,)
        What happened.
    draws : array-like of shape (n_draws, n_variables)
        Draws from the forecast.

    Returns
    -------
    float

    Examples
    --------
    >>> from skcopula.metrics import energy_score
    >>> energy_score([0, 0], [[3, 4], [3, 4]])
    5.0
    """
    observed, draws = _check_forecast(observed, draws)
    blocks = np.array_split(draws, 1 + len(draws) // _BLOCK)
    spreads = [cdist(block, block).sum() / (len(block) * (len(block) - 1)) for block in blocks]
    return float(np.linalg.norm(draws - observed, axis=1).mean() - np.mean(spreads) / 2)


def crps(observed: Any, draws: Any) -> float:
    """Continuous ranked probability score, averaged over the variables. Lower is better.

    This is the energy score of each variable alone, so it is proper but blind to dependence.

    Parameters
    ----------
    observed : float or array-like of shape (n_variables,)
        What happened.
    draws : array-like of shape (n_draws,) or (n_draws, n_variables)
        Draws from the forecast.

    Returns
    -------
    float

    Examples
    --------
    >>> from skcopula.metrics import crps
    >>> crps(5.0, [1.0, 3.0])
    2.0
    """
    observed, draws = _check_forecast(observed, draws)
    n = len(draws)
    # The sum of all pairwise distances, from the order statistics.
    half_spread = (2 * np.arange(n) + 1 - n) @ np.sort(draws, axis=0) / (n * (n - 1))
    return float(np.abs(draws - observed).mean() - half_spread.mean())


def interval_coverage(observed: Any, draws: Any, level: float = 0.9) -> float:
    """Share of the variables that fall inside the forecast's central interval.

    Parameters
    ----------
    observed : float or array-like of shape (n_variables,)
        What happened.
    draws : array-like of shape (n_draws,) or (n_draws, n_variables)
        Draws from the forecast.
    level : float, default=0.9
        The interval's probability, which the share should come close to.

    Returns
    -------
    float

    Examples
    --------
    >>> from skcopula.metrics import interval_coverage
    >>> interval_coverage([1, 9], [[0, 0], [2, 2]])
    0.5
    """
    observed, draws = _check_forecast(observed, draws)
    level = check_number("level", level, 0, 1, "neither")
    low, high = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return float(np.mean((low <= observed) & (observed <= high)))


def d_bar(observed: Any, draws: Any) -> float:
    """Mean absolute distance from a draw to the outcome.

    It is not a proper score. A forecast with no noise at all, set at the median, beats the true
    distribution, so read it beside `crps` or `energy_score`.

    Parameters
    ----------
    observed : float or array-like of shape (n_variables,)
        What happened.
    draws : array-like of shape (n_draws,) or (n_draws, n_variables)
        Draws from the forecast.

    Returns
    -------
    float

    Examples
    --------
    >>> from skcopula.metrics import d_bar
    >>> d_bar(5.0, [1.0, 3.0])
    3.0
    """
    observed, draws = _check_forecast(observed, draws)
    return float(np.abs(draws - observed).mean())
