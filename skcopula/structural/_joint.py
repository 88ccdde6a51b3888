"""The D-vine that joins a firm's change in equity to the changes in its items."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from skcopula._typing import Bools, Floats
from skcopula.copulas import DVine
from skcopula.density import DVineDensity
from skcopula.structural._equity import signs, sobol
from skcopula.structural._prior import ChangeLaw

_EQUITY = "equity_change"
# A short history cannot fit a vine. Rows drawn from the prior are added to it, which together
# count as this many of the firm's own.
_N_PRIOR_ROWS, _PRIOR_WEIGHT = 128, 8.0
# The law of an item's growth in those rows, scaled so that its median size is one.
_GROWTH = stats.t(3, scale=1 / stats.t.ppf(0.75, 3))


def prior_changes(latest: Floats, is_liability: Bools, law: ChangeLaw, item_scale: float) -> Floats:
    """Return changes of the items that suit the prior and keep the sheet in balance."""
    shares = np.abs(latest) / latest[~is_liability].sum()
    uniforms = sobol(len(latest) + 1, 0)(_N_PRIOR_ROWS)
    changes = shares * item_scale * _GROWTH.ppf(uniforms[:, 1:])
    equity_changes = law.from_normal(special.ndtri(uniforms[:, 0]))
    # What equity and the liabilities leave over goes to the assets, each by its size.
    imbalance = equity_changes - changes @ signs(is_liability)
    asset_shares = np.where(is_liability, 0, shares)
    return changes + np.outer(imbalance, asset_shares / asset_shares.sum())


def fit_joint(
    density: DVineDensity, own: Floats, from_prior: Floats, names: list[str], is_liability: Bools
) -> DVineDensity:
    """Fit a density to the items' changes and, at the end of its path, to that of equity."""
    rows = pd.DataFrame(np.vstack([own, from_prior]), columns=names)
    weights = np.ones(len(rows))
    weights[len(own) :] = _PRIOR_WEIGHT / len(from_prior)
    path: Any = rows.columns if isinstance(density.order, str) else density.order
    rows[_EQUITY] = rows.to_numpy() @ signs(is_liability)
    density.set_params(order=[*path, _EQUITY])
    return density.fit(rows, sample_weight=weights / weights.mean())


def without_equity(joint: DVineDensity) -> DVineDensity:
    """Return the density of the items alone: cutting the end off a D-vine leaves a D-vine."""
    order, trees = joint.copula_.order[:-1], joint.copula_.trees
    copula = DVine(order, tuple(tree[:-1] for tree in trees if len(tree) > 1))
    names = list(joint.feature_names_in_[:-1])
    return DVineDensity.from_parameters(joint.margins_[:-1], copula, names)


def chance_below(joint: DVineDensity, z: float, items: Floats) -> Floats:
    """Return the chance that equity's normal score is below z, given each row of item changes."""
    equity_change = np.full(len(items), joint.margins_[-1].from_normal(z))
    rows = pd.DataFrame(np.column_stack([items, equity_change]), columns=joint.feature_names_in_)
    return joint.rosenblatt(rows)[:, -1]
