"""Subsamples that are spread evenly over the rows, and drawn without chance."""

import numpy as np
from scipy import constants

from skcopula._typing import Ints


def thin(rows: Ints, most: int) -> Ints:
    """Return at most `most` of the rows, one from each of equal stretches."""
    if len(rows) <= most:
        return rows
    edges = np.arange(most + 1) * len(rows) // most
    # A fixed place in each stretch could fall in step with a panel, and take only Januaries.
    places = np.arange(most) * constants.golden % 1
    return rows[edges[:-1] + (places * np.diff(edges)).astype(np.int64)]
