"""Defaults and losses of a portfolio, given its PDs."""

from skcopula.portfolio._basel import asset_correlations as asset_correlations
from skcopula.portfolio._basel import irb_capital
from skcopula.portfolio._book import Risk as Risk
from skcopula.portfolio._correlation import AssetCorrelationFit, fit_asset_correlation
from skcopula.portfolio._correlation import implied_correlation as implied_correlation
from skcopula.portfolio._distribution import LossDistribution
from skcopula.portfolio._distribution import pd_label as pd_label
from skcopula.portfolio._factors import Conditions as Conditions
from skcopula.portfolio._loans import DEFAULT_LGD as DEFAULT_LGD
from skcopula.portfolio._loans import Loans as Loans
from skcopula.portfolio._loans import align_loans as align_loans
from skcopula.portfolio._scenarios import Classes as Classes
from skcopula.portfolio._scenarios import Scenarios as Scenarios
from skcopula.portfolio._simulate import simulate_losses

__all__ = [
    "AssetCorrelationFit",
    "LossDistribution",
    "fit_asset_correlation",
    "irb_capital",
    "simulate_losses",
]
