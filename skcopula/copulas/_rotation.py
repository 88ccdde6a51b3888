"""Rotations of a bivariate copula c: 90 is c(v, 1−u), 180 is c(1−u, 1−v), 270 is c(1−v, u).

For an exchangeable copula these are reflections: 90 is c(1−u, v) and 270 is c(u, 1−v).
"""

from numbers import Integral
from typing import Any

# The factors that reflect the logits of u and v.
SIGNS = {0: (1, 1), 90: (-1, 1), 180: (-1, -1), 270: (1, -1)}


def check_rotation(rotation: Any) -> int:
    if not isinstance(rotation, Integral) or int(rotation) not in SIGNS:
        raise ValueError(f"rotation must be 0, 90, 180 or 270; got {rotation!r}.")
    return int(rotation)
