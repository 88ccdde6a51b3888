"""Fitting the prior to a panel of firms."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize, special
from sklearn.exceptions import ConvergenceWarning

from skcopula._messages import warn
from skcopula._typing import Floats
from skcopula.structural._equity import equity_shares, over_assets
from skcopula.structural._panel import read_panel
from skcopula.structural._prior import US_LISTED, Prior, Record
from skcopula.structural._statements import IS_LIABILITY, check_assets

# What is fitted, and within which bounds.
_BOUNDS = {
    "prior_years": (0.05, 50),
    "intercept": (-10, 5),
    "no_record": (-10, 5),
    "own_spread": (0, 2),
    "losses": (0, 20),
    "cushion": (-5, 5),
    "deficit": (0, 2),
    "persistence": (-1, 1),
    "drift": (-2, 2),
    "lower_tail": (0.2, 3),
    "upper_tail": (0.2, 3),
}
# The likelihood alone attends to the many ordinary changes and overstates PDs. So the fit also
# counts, this many times, the log-loss on whether equity ended positive. Both scores are proper.
_DEFAULT_WEIGHT = 3.0
# Each number is drawn toward the shipped one by a normal penalty of this standard deviation. It
# settles what a panel cannot show, such as the effect of a deficit where no firm has one.
_PENALTY_STD = 0.5
_FEWEST_CHANGES = 30


def choose_prior(prior: Any, periods_per_year: float | None) -> Prior:
    """Return the prior that an estimator's argument stands for."""
    if isinstance(prior, Prior):
        return prior
    if isinstance(prior, str) and prior == "us_listed":
        return US_LISTED
    if not (hasattr(prior, "columns") or isinstance(prior, dict)):
        raise ValueError(
            "prior must be 'us_listed', a frame of statements with the columns firm and period, "
            f"or the prior_ of a fitted model; got {prior!r:.60}."
        )
    return fit_prior(prior, periods_per_year)


def fit_prior(frame: Any, periods_per_year: float | None = None) -> Prior:
    """Return the prior that best forecasts each statement of a panel from earlier ones."""
    panel = read_panel(frame, "firm", "period", who="The panel in prior")
    panel.check(np.arange(len(panel.items)))
    check_assets(panel.items[:, ~IS_LIABILITY].sum(axis=1), panel.locate)
    is_change = panel.positions[1:] > 0
    if is_change.sum() < _FEWEST_CHANGES:
        raise ValueError(
            f"The panel in prior has {is_change.sum()} changes from one statement to the next, "
            f"and needs {_FEWEST_CHANGES}. Add firms, or use prior='us_listed'."
        )
    lengths = panel.spacing(periods_per_year).lengths
    equity, changes = equity_shares(panel.items, IS_LIABILITY)
    equity, changes = equity[:-1][is_change], changes[is_change]
    records = _records_before(changes, lengths, panel.positions[:-1][is_change])

    start = np.array([getattr(US_LISTED, name) for name in _BOUNDS])
    sign = np.where(equity + changes <= 0, 1, -1)

    def loss(numbers: Floats) -> float:
        law = _with(numbers).law(records, equity, lengths)
        of_default = special.log_ndtr(sign * law.to_normal(-equity))
        score = law.logpdf(changes).sum() + _DEFAULT_WEIGHT * of_default.sum()
        penalty = np.sum(((numbers - start) / _PENALTY_STD) ** 2) / 2
        return (penalty - score) / len(changes)

    best = optimize.minimize(loss, start, method="SLSQP", bounds=_BOUNDS.values(), tol=1e-9)
    if not best.success:
        warn(f"The fit of the prior stopped early: {best.message}.", ConvergenceWarning)
    debt = panel.items[:, IS_LIABILITY].sum(axis=1)
    item_scale = _item_scale(debt[:-1][is_change], debt[1:][is_change], lengths)
    return replace(_with(best.x), item_scale=item_scale)


def _with(numbers: Floats) -> Prior:
    return replace(US_LISTED, **dict(zip(_BOUNDS, numbers.tolist(), strict=True)))


def _records_before(changes: Floats, lengths: Floats, positions: np.ndarray) -> Record:
    """Return the firm's record before each change, given how many of its changes came earlier."""
    firms = np.cumsum(positions == 0) - 1
    by_firm = np.full((2, firms[-1] + 1, positions.max() + 1), np.nan)
    by_firm[:, firms, positions] = changes, lengths
    return Record(*(field[firms, positions] for field in US_LISTED.records(*by_firm)))


def _item_scale(before: Floats, after: Floats, lengths: Floats) -> float:
    moved = (before > 0) & (after != before)
    if not moved.any():
        return US_LISTED.item_scale
    growth = over_assets((after - before)[moved], before[moved])
    return float(np.median(np.abs(growth) / lengths[moved] ** US_LISTED.period_power))
