"""Correlated default intensities, and the portfolio losses that follow from them."""

from skcopula.intensity._backtest import backtest
from skcopula.intensity._simulator import CopulaIntensitySimulator
from skcopula.portfolio import LossDistribution

__all__ = ["CopulaIntensitySimulator", "LossDistribution", "backtest"]
