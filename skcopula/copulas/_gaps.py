"""Missing coordinates of an elliptical law, for many rows at once.

Given the observed coordinates, the missing ones have as their covariance the inverse of their
block of the precision matrix. Rows with the same gaps share that inverse.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from skcopula._typing import Bools, Floats, Ints

_BATCH_CELLS = 2**20
_WIDTHS = np.append(0, 2 ** np.arange(16))


class Gaps(NamedTuple):
    """Rows with about equally many gaps. Observed columns pad the shorter lists, with zeros."""

    rows: Ints
    patterns: Ints  # of each row
    columns: Ints  # (n_patterns, width)
    covariances: Floats  # (n_patterns, width, width)
    log_dets: Floats  # of each pattern's block of the precision


def group_gaps(missing: Bools, precision: Floats) -> Iterator[Gaps]:
    """Yield all the rows that have any gap, in batches."""
    codes = _pattern_codes(missing)
    examples = np.empty(codes.max() + 1, dtype=np.intp)
    examples[codes] = np.arange(len(codes))
    patterns = missing[examples]
    n_gaps = patterns.sum(axis=1)
    # Rounding the widths up to a few sizes keeps the batches few.
    widths = _WIDTHS.take(np.searchsorted(_WIDTHS, n_gaps))
    widths = np.minimum(widths, len(precision))
    row_widths = widths.take(codes)
    for width in sorted(set(widths.tolist()) - {0}):
        members = np.flatnonzero(row_widths == width)
        size = max(_BATCH_CELLS // width**2, 1)
        if len(members) > size:
            members = members[np.argsort(codes[members], kind="stable")]
        for start in range(0, len(members), size):
            rows = members[start : start + size]
            is_present = np.bincount(codes[rows], minlength=len(patterns)) > 0
            places = (np.cumsum(is_present) - 1).take(codes[rows])
            yield Gaps(rows, places, *_invert(patterns[is_present], width, precision))


def _pattern_codes(missing: Bools) -> Ints:
    """Number the distinct rows from zero, reading 64 columns at a time as one integer."""
    packed = np.packbits(missing, axis=1)
    words = np.zeros((len(packed), (packed.shape[1] + 7) // 8), dtype=np.uint64)
    words.view(np.uint8)[:, : packed.shape[1]] = packed
    codes, *further = (pd.factorize(word)[0] for word in words.T)
    for more in further:
        codes = pd.factorize(codes * len(codes) + more)[0]
    return codes


def _invert(patterns: Bools, width: int, precision: Floats) -> tuple[Ints, Floats, Floats]:
    columns = np.argsort(~patterns, axis=1, kind="stable")[:, :width]
    is_gap = np.arange(width) < patterns.sum(axis=1, keepdims=True)
    is_in_block = is_gap[:, :, None] & is_gap[:, None, :]
    blocks = precision.take(columns[:, :, None] * len(precision) + columns[:, None, :])
    blocks = np.where(is_in_block, blocks, np.eye(width))
    return columns, np.linalg.inv(blocks) * is_in_block, np.linalg.slogdet(blocks)[1]
