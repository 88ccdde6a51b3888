"""A bounded summary of a long column, on which iterative fits run at a fixed cost."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from skcopula._typing import Floats

# Keeps the normal scores of the lightest values at the two ends finite.
_SMALLEST_TAIL = 1e-9


@dataclass(frozen=True)
class Cells:
    """Runs of neighbouring values: their mean, variance, share of the weight, and number."""

    means: Floats
    variances: Floats
    shares: Floats
    counts: Floats


def gather(y: Floats, shares: Floats, n_cells: int) -> Cells:
    """Pool ascending values into under 2·n_cells cells, narrow both in y and in normal score."""
    middle = (np.cumsum(shares) - shares / 2) / shares.sum()
    z = special.ndtri(np.clip(middle, _SMALLEST_TAIL, 1 - _SMALLEST_TAIL))
    label = sum(np.round((v - v[0]) / (np.ptp(v) or 1.0) * (n_cells - 1)) for v in (y, z))
    cell = np.cumsum(np.diff(label, prepend=0) > 0)
    share = np.bincount(cell, shares).astype(np.float64)
    means = np.bincount(cell, shares * y) / share
    variances = np.bincount(cell, shares * (y - means[cell]) ** 2) / share
    return Cells(means, variances, share, np.bincount(cell).astype(np.float64))
