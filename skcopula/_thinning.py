"""Subsamples that are spread evenly over the rows, and drawn without chance."""

import numpy as np
from scipy import constants

from skcopula._typing import Floats, Ints


def golden_sequence(n_points: int) -> Floats:
    """Return the fractional parts of 0, φ, 2φ and so on, for the golden ratio φ.

    Any run of them covers [0, 1) evenly, and none falls in step with a period of the rows.
    """
    return np.arange(n_points) * (constants.golden - 1) % 1


def thin(rows: Ints, most: int) -> Ints:
    """Return at most `most` of the rows, one from each of equal stretches."""
    if len(rows) <= most:
        return rows
    edges = np.arange(most + 1) * len(rows) // most
    # A fixed place in each stretch could fall in step with a panel, and take only Januaries.
    places = golden_sequence(most)
    return rows[edges[:-1] + (places * np.diff(edges)).astype(np.int64)]


def thin_weighted(weights: Floats, most: int) -> tuple[Ints, Floats]:
    """Return the positions and weights of at most `most` rows that stand for all of them."""
    if len(weights) <= most:
        return np.arange(len(weights)), weights
    cumulative = np.cumsum(weights)
    marks = np.sort(golden_sequence(most + 1)[1:]) * cumulative[-1]
    return np.searchsorted(cumulative, marks), np.full(most, cumulative[-1] / most)
