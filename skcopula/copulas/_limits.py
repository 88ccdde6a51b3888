"""The limits that all the copulas share."""

from typing import Any

from skcopula._validation import check_integer

MAX_THETA = 1e4
# A parameter this close to that of independence is taken for it; formulas divide by the gap.
INDEPENDENT_WITHIN = 1e-100
MAX_SAMPLE_CELLS = 10**9
FARTHEST_SCORE = 8.0  # a normal score beyond which Φ rounds to 1


def check_n_samples(n_samples: Any, n_columns: int) -> int:
    """Refuse to draw more than `MAX_SAMPLE_CELLS` values in one call."""
    return check_integer("n_samples", n_samples, 1, MAX_SAMPLE_CELLS // n_columns)
