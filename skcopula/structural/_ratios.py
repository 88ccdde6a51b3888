"""What a window of statements says about a firm, from the four items alone.

Windows are arrays (firms, periods, 4), NaN on the left. No ratio reads the calendar or counts
the statements, since in a panel both can give the label away.
"""

from dataclasses import dataclass

import numpy as np
from sklearn.utils import gen_batches

from skcopula._inputs import ITEMS
from skcopula._typing import Floats
from skcopula._validation import check_positive, check_shapes
from skcopula.structural._equity import over_assets, relative_changes, signs
from skcopula.structural._statements import IS_LIABILITY

_TO_EQUITY = signs(IS_LIABILITY)
# The panel counts as this many further changes of each firm's own.
_PANEL_WEIGHT = 3.0
_SMALLEST_SPREAD = 1e-6
# Added to the shocks that are fatal and to those that are not, so that no PD is zero or one.
_PSEUDO_COUNT = 0.5


def _contrast(a: Floats, b: Floats) -> Floats:
    """Return (a − b) / (|a| + |b|), which orders like a / b and is zero for 0 / 0."""
    total = np.abs(a) + np.abs(b)
    return (a - b) / np.where(total == 0, 1, total)


def ratios(windows: Floats) -> dict[str, Floats]:
    """Return each firm's ratios by name."""
    assets = windows[..., :2].sum(axis=-1)
    shares = over_assets(windows, assets[..., None])
    leverage = shares[..., 2:].sum(axis=-1)
    liquidity = _contrast(windows[..., 0], windows[..., 2])
    changes = relative_changes(windows, IS_LIABILITY)
    equity_changes, growth = changes @ _TO_EQUITY, np.diff(np.log(assets))
    equity, current_assets = windows @ _TO_EQUITY, windows[..., 0]
    return {
        "leverage": leverage[:, -1],
        "current_assets_share": shares[:, -1, 0],
        "current_liabilities_share": shares[:, -1, 2],
        "long_term_liabilities_share": shares[:, -1, 3],
        "liquidity": liquidity[:, -1],
        "log_assets": np.log(assets[:, -1]),
        **{f"{item}_change": changes[:, -1, j] for j, item in enumerate(ITEMS)},
        "equity_change": equity_changes[:, -1],
        "leverage_change": leverage[:, -1] - leverage[:, -2],
        "liquidity_change": liquidity[:, -1] - liquidity[:, -2],
        "growth": growth[:, -1],
        "mean_equity_change": np.nanmean(equity_changes, axis=1),
        "equity_change_spread": np.nanstd(equity_changes, axis=1),
        "mean_growth": np.nanmean(growth, axis=1),
        "growth_spread": np.nanstd(growth, axis=1),
        "mean_leverage": np.nanmean(leverage, axis=1),
        "fall_from_peak_assets": 1 - assets[:, -1] / np.nanmax(assets, axis=1),
        "fall_from_peak_current_assets": _contrast(
            np.nanmax(current_assets, axis=1), current_assets[:, -1]
        ),
        "fall_from_peak_equity": over_assets(
            np.nanmax(equity, axis=1) - equity[:, -1], assets[:, -1]
        ),
    }


@dataclass(frozen=True, eq=False)
class Pooling:
    """The typical firm's mean and spread of each item's changes, toward which all are shrunk.

    It keeps the constants of `structural_risk` too, since a classifier has learnt from its results.
    """

    mean: Floats
    spread: Floats
    weight: float
    smallest_spread: float
    pseudo_count: float

    @classmethod
    def of(cls, changes: Floats) -> "Pooling":
        """Take medians over firms, which the few firms that grow a hundredfold do not move."""
        mean = np.median(np.nanmean(changes, axis=1), axis=0)
        spread = np.median(np.sqrt(np.nanmean((changes - mean) ** 2, axis=1)), axis=0)
        spread = np.maximum(spread, _SMALLEST_SPREAD)
        return cls(mean, spread, _PANEL_WEIGHT, _SMALLEST_SPREAD, _PSEUDO_COUNT)

    def _check_state(self) -> None:
        check_shapes(self, mean=[len(ITEMS)], spread=[len(ITEMS)])
        check_positive(self, "spread", "weight", "smallest_spread", "pseudo_count")

    def moments(self, changes: Floats) -> tuple[Floats, Floats]:
        """Return each firm's shrunken means and spreads, both (firms, 4)."""
        count = (~np.isnan(changes)).sum(axis=1) + self.weight
        mean = (np.nansum(changes, axis=1) + self.weight * self.mean) / count
        squares = np.nansum((changes - mean[:, None]) ** 2, axis=1)
        return mean, np.sqrt((squares + self.weight * self.spread**2) / count)

    def standardise(self, changes: Floats) -> Floats:
        mean, spread = self.moments(changes)
        return (changes - mean[:, None]) / spread[:, None]


def structural_risk(windows: Floats, pooling: Pooling, shocks: Floats) -> dict[str, Floats]:
    """Return each firm's chance of non-positive equity next period, from standardised `shocks`."""
    mean, spread = pooling.moments(relative_changes(windows, IS_LIABILITY))
    latest = windows[:, -1]
    cushion = over_assets(latest @ _TO_EQUITY, latest[:, :2].sum(axis=1)) + mean @ _TO_EQUITY
    loadings, defaults = spread * _TO_EQUITY, np.empty(len(windows))
    for rows in gen_batches(len(windows), 64):
        defaults[rows] = np.count_nonzero(loadings[rows] @ shocks.T <= -cushion[rows, None], axis=1)
    variance = np.einsum("ij,jk,ik->i", loadings, np.cov(shocks.T), loadings)
    added = pooling.pseudo_count
    return {
        "structural_pd": (defaults + added) / (len(shocks) + 2 * added),
        # It goes on ranking the firms for which no shock, or every shock, is fatal.
        "distance_to_default": cushion / np.sqrt(np.maximum(variance, pooling.smallest_spread**2)),
    }
