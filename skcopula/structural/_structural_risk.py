"""The structural PD and distance to default of many windows of statements at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from sklearn.base import clone
from sklearn.utils import gen_batches

from skcopula._inputs import ITEMS
from skcopula._typing import Floats
from skcopula._validation import check_integer, check_positive, check_shapes
from skcopula.density import DVineDensity
from skcopula.structural._equity import equity_shares, over_assets, relative_changes, signs, sobol
from skcopula.structural._prior import Prior, at
from skcopula.structural._statements import IS_LIABILITY

_TO_EQUITY = signs(IS_LIABILITY)
# The panel counts as this many further changes of each firm's own.
_PANEL_WEIGHT = 3.0
_SMALLEST_SPREAD = 1e-6
# Added to the shocks that are fatal and to those that are not, so that no PD is zero or one.
_PSEUDO_COUNT = 0.5
# One density of four columns learns little from more changes than these.
_MOST_CHANGES = 5000
_N_SHOCKS = 2048


@dataclass(frozen=True, eq=False)
class Pooling:
    """The typical firm's mean and spread of each item's changes, toward which all are shrunk.

    It keeps the constants of `VineRisk` too, since a classifier has learnt from its results.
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

    def draw(self, changes: Floats, rng: np.random.Generator) -> Floats:
        """Return some of the standardised changes, (n, 4), taken at random."""
        firm, period = np.nonzero(~np.isnan(changes[..., 0]))
        kept = rng.choice(len(firm), min(len(firm), _MOST_CHANGES), replace=False)
        return self.standardise(changes[firm[kept]])[np.arange(len(kept)), period[kept]]


@dataclass(frozen=True, eq=False)
class PooledRisk:
    """The pooled law of equity, as in `BalanceSheetPDEstimator`."""

    prior: Prior
    length: float  # of a period, in years
    # For `density`, which describes the panel and is fitted when it is first asked for.
    unfitted: Any
    changes: Floats

    def _check_state(self) -> None:
        check_positive(self, "length")
        check_shapes(self, changes=[None, len(ITEMS)])

    @cached_property
    def density(self) -> DVineDensity:
        return clone(self.unfitted).fit(pd.DataFrame(self.changes, columns=ITEMS))

    def features(self, windows: Floats) -> dict[str, Floats]:
        cushions, changes = equity_shares(windows, IS_LIABILITY)
        record = at(self.prior.records(changes, self.length), -1)
        law = self.prior.law(record, cushions[:, -1], self.length)
        z = law.to_normal(-cushions[:, -1])
        return {"structural_pd": special.ndtr(z), "distance_to_default": -z}


@dataclass(frozen=True, eq=False)
class VineRisk:
    """Equity as the sum of the items, with one density of all firms' standardised changes."""

    pooling: Pooling
    density: DVineDensity
    shocks: Floats

    @classmethod
    def of(cls, pooling: Pooling, density: DVineDensity, rng: np.random.Generator) -> "VineRisk":
        return cls(pooling, density, density.inverse_rosenblatt(sobol(len(ITEMS), rng)(_N_SHOCKS)))

    def _check_state(self) -> None:
        check_shapes(self, shocks=[None, len(ITEMS)])
        check_integer("The number of shocks", len(self.shocks), 2)
        check_shapes(self.density, margins_=[len(ITEMS)])

    def features(self, windows: Floats) -> dict[str, Floats]:
        mean, spread = self.pooling.moments(relative_changes(windows, IS_LIABILITY))
        latest = windows[:, -1]
        cushion = over_assets(latest @ _TO_EQUITY, latest[:, :2].sum(axis=1)) + mean @ _TO_EQUITY
        loadings, defaults = spread * _TO_EQUITY, np.empty(len(windows))
        for rows in gen_batches(len(windows), 64):
            is_fatal = loadings[rows] @ self.shocks.T <= -cushion[rows, None]
            defaults[rows] = np.count_nonzero(is_fatal, axis=1)
        variance = np.einsum("ij,jk,ik->i", loadings, np.cov(self.shocks.T), loadings)
        std = np.sqrt(np.maximum(variance, self.pooling.smallest_spread**2))
        added = self.pooling.pseudo_count
        return {
            "structural_pd": (defaults + added) / (len(self.shocks) + 2 * added),
            # It goes on ranking the firms for which no shock, or every shock, is fatal.
            "distance_to_default": cushion / std,
        }
