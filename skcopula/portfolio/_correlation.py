"""The asset correlation that defaults show."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas
from scipy import optimize, special, stats

from skcopula._inputs import as_numbers, spell_period, to_pandas
from skcopula._messages import warn
from skcopula._spelling import quote
from skcopula._typing import Floats
from skcopula._validation import check_number
from skcopula.portfolio._probit import profile_likelihood

_HIGHEST = 0.95
_FEWEST_PERIODS = 2
_BISECTIONS = 40


@dataclass(frozen=True, eq=False)
class AssetCorrelationFit:
    """What `fit_asset_correlation` found.

    Attributes
    ----------
    correlation : float
        The asset correlation of greatest likelihood.
    pd : Series of shape (n_grades,)
        Each grade's long-run PD for one period; zero if it never had a default.
    log_likelihood : float

    Examples
    --------
    >>> from skcopula.portfolio import fit_asset_correlation
    >>> fit = fit_asset_correlation([4, 0, 19, 7, 2, 31, 9, 5], 1000)
    >>> low, high = fit.interval(0.9)
    >>> low < fit.correlation < high
    True
    """

    correlation: float
    pd: pandas.Series
    log_likelihood: float
    _defaults: Floats = field(repr=False)
    _obligors: Floats = field(repr=False)

    def interval(self, level: float = 0.9) -> tuple[float, float]:
        """Return the correlations that a likelihood-ratio test at this level does not reject."""
        level = check_number("level", level, 0, 1, "neither")
        cutoff = self.log_likelihood - stats.chi2.ppf(level, 1) / 2

        def surplus(correlation: float) -> float:
            return profile_likelihood(self._defaults, self._obligors, correlation)[0] - cutoff

        low, high = 0.0, 1.0
        if surplus(0.0) < 0:
            low = optimize.brentq(surplus, 0.0, self.correlation, rtol=1e-6)
        if surplus(_HIGHEST) < 0:
            high = optimize.brentq(surplus, self.correlation, _HIGHEST, rtol=1e-6)
        return low, high


def fit_asset_correlation(defaults: Any, obligors: Any) -> AssetCorrelationFit:
    """Estimate one asset correlation, and each grade's PD, from counts of defaults.

    In each period a normal factor Z is drawn afresh, and a grade's defaults are binomial with the
    probability Φ((Φ⁻¹(PD) + √ρ·Z) / √(1 − ρ)). The factor is integrated out of the likelihood, so
    periods without a default are ordinary, and binomial noise is not mistaken for correlation.

    Parameters
    ----------
    defaults : array-like of shape (n_periods, n_grades) or (n_periods,)
        The defaults within each period. The periods must not overlap.
    obligors : array-like of the same shape, or one number for all or for each grade
        The obligors at the start of each period. Frames are matched by their labels. Where a
        grade was not observed, give zero or NaN in both.

    Returns
    -------
    AssetCorrelationFit

    References
    ----------
    Gordy and Heitfield, "Estimating default correlations from short panels of credit rating
    performance data", Federal Reserve Board, 2002.

    Examples
    --------
    >>> import pandas as pd
    >>> from skcopula.portfolio import fit_asset_correlation
    >>> defaults = pd.DataFrame({"BB": [4, 0, 19, 7, 2, 11], "B": [31, 18, 77, 52, 25, 60]})
    >>> fit = fit_asset_correlation(defaults, obligors=[900, 800])
    >>> round(fit.correlation, 2), fit.pd.round(3).to_dict()
    (0.06, {'BB': 0.008, 'B': 0.055})
    """
    frame = pandas.DataFrame(to_pandas(defaults))
    failed, exposed = _check_counts(frame, _like(frame, obligors))
    rates = failed.sum(axis=0) / exposed.sum(axis=0)
    # A grade in which none or all default says nothing about the correlation.
    is_mixed = (rates > 0) & (rates < 1)
    if not is_mixed.any():
        raise ValueError("No grade has both defaults and survivors, so no correlation shows.")
    counts = failed[:, is_mixed], exposed[:, is_mixed]
    if (n_periods := counts[1].any(axis=1).sum()) < _FEWEST_PERIODS:
        raise ValueError(
            f"A correlation shows in how defaults vary between periods, but there is {n_periods}. "
            "Give a row for each of several periods."
        )

    def loss(loading: float) -> float:
        return -profile_likelihood(*counts, loading**2)[0]

    best = optimize.minimize_scalar(loss, bounds=(0, np.sqrt(_HIGHEST)), options={"xatol": 1e-6})
    correlation = float(best.x**2) if best.fun < loss(0.0) else 0.0
    if np.isclose(correlation, _HIGHEST, atol=1e-3):
        warn(f"The defaults come all at once, so the correlation stops at its limit, {_HIGHEST}.")
    log_likelihood, rates[is_mixed] = profile_likelihood(*counts, correlation)
    pds = pandas.Series(rates, frame.columns, name="pd")
    return AssetCorrelationFit(correlation, pds, log_likelihood, *counts)


def _like(defaults: pandas.DataFrame, obligors: Any) -> Floats:
    """Return the obligors in the layout of the defaults."""
    obligors = to_pandas(obligors)
    is_one_grade = defaults.shape[1] == 1
    if isinstance(obligors, pandas.Series) and is_one_grade and len(obligors) > 1:
        obligors = obligors.to_frame(defaults.columns[0])
    if isinstance(obligors, pandas.Series | dict):
        obligors = pandas.DataFrame(dict(obligors), defaults.index)
    if isinstance(obligors, pandas.DataFrame):
        if any(set(a) != set(b) for a, b in zip(defaults.axes, obligors.axes, strict=True)):
            raise ValueError(
                "defaults and obligors must be labelled by the same periods and grades."
            )
        return as_numbers(obligors.reindex_like(defaults))
    counts = np.asarray(obligors, dtype=np.float64)
    try:
        return np.broadcast_to(counts.reshape(-1, 1) if is_one_grade else counts, defaults.shape)
    except ValueError:
        raise ValueError(
            f"obligors must have the shape of defaults, {defaults.shape}; got {counts.shape}."
        ) from None


def _check_counts(frame: pandas.DataFrame, obligors: Floats) -> tuple[Floats, Floats]:
    """Return both counts, with zeros where a grade was not observed."""
    defaults = as_numbers(frame)
    unobserved = (np.nan_to_num(obligors) == 0) & (np.nan_to_num(defaults) == 0)
    defaults, obligors = np.where(unobserved, 0, defaults), np.where(unobserved, 0, obligors)
    # Obligors may be fractional, as when those withdrawn within a period count half.
    are_counts = (defaults >= 0) & (defaults <= obligors) & np.isfinite(obligors)
    if (wrong := np.argwhere(~(are_counts & np.isclose(defaults, defaults.round())))).size:
        row, column = wrong[0]
        raise ValueError(
            f"Grade {quote(frame.columns[column])} has {defaults[row, column]:g} defaults among "
            f"{obligors[row, column]:g} obligors in period {spell_period(frame.index[row])}. "
            "Give whole counts of defaults, from zero to the obligors, or leave both empty."
        )
    if (empty := frame.columns[~obligors.any(axis=0)]).size:
        raise ValueError(f"Grade {quote(empty[0])} has no obligors in any period: leave it out.")
    return defaults, obligors


def implied_correlation(pds: Floats, joint_pds: Floats) -> Floats:
    """Return the asset correlation at which two like obligors both default this often."""
    thresholds = special.ndtri(pds)
    low, high = np.zeros_like(pds), np.ones_like(pds)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        # The bivariate normal distribution function on its diagonal, by Owen's T.
        joint = pds - 2 * special.owens_t(thresholds, np.sqrt((1 - middle) / (1 + middle)))
        is_short = joint < joint_pds
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return low
