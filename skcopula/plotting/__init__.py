"""Plots of fitted models, in the manner of scikit-learn's displays."""

from skcopula.plotting._axes import plain as plain
from skcopula.plotting._axes import shorten as shorten
from skcopula.plotting._intensity import IntensityFanDisplay, LossDisplay, SurvivalDisplay
from skcopula.plotting._mixture import (
    MixtureDensityDisplay,
    MixtureMeansDisplay,
    MixtureTraceDisplay,
)
from skcopula.plotting._structural import EquityDisplay, PDHistoryDisplay
from skcopula.plotting._terms import MarginTermDisplay, PairTermDisplay, WaterfallDisplay
from skcopula.plotting._validation import CAPDisplay, GradeCalibrationDisplay
from skcopula.plotting._vine import PairContourDisplay, VineTreesDisplay

__all__ = [
    "CAPDisplay",
    "EquityDisplay",
    "GradeCalibrationDisplay",
    "IntensityFanDisplay",
    "LossDisplay",
    "MarginTermDisplay",
    "MixtureDensityDisplay",
    "MixtureMeansDisplay",
    "MixtureTraceDisplay",
    "PDHistoryDisplay",
    "PairContourDisplay",
    "PairTermDisplay",
    "SurvivalDisplay",
    "VineTreesDisplay",
    "WaterfallDisplay",
]
