"""Correlated default intensities, and the portfolio losses that follow from them."""

from skcopula.intensity._backtest import backtest
from skcopula.intensity._losses import LossDistribution
from skcopula.intensity._simulator import CopulaIntensitySimulator

__all__ = ["CopulaIntensitySimulator", "LossDistribution", "backtest"]
