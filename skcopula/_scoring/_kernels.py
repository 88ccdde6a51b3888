"""The one compiled loop of scoring, which only large tables call."""

import numpy as np

from skcopula._compile import compiled
from skcopula._typing import Floats, Ints

_BLOCK = 1024


@compiled
def interpolate(values: Floats, knots: Floats, levels: Floats, gap: int, out: Ints) -> None:
    """Write one column's rounded levels, as `Encoder` computes them for a few rows, bit for bit."""
    below = np.empty(_BLOCK, dtype=np.uint64)  # unsigned, to spare numba a test of the sign
    for start in range(0, len(values), _BLOCK):
        block, positions = values[start : start + _BLOCK], out[start : start + _BLOCK]
        # All rows take each step of the bisection together, so that none waits on a branch.
        below[:] = 0
        span = len(knots) - 1
        while span > 1:
            half = np.uint64(span // 2)
            for i in range(len(block)):
                below[i] += half * np.uint64(knots[below[i] + half] <= block[i])
            span -= span // 2
        for i in range(len(block)):
            k, after = below[i], below[i] + np.uint64(1)
            share = min(max((block[i] - knots[k]) / (knots[after] - knots[k]), 0.0), 1.0)
            level = np.rint(levels[k] + share * (levels[after] - levels[k]))
            positions[i] = gap if np.isnan(block[i]) else level
