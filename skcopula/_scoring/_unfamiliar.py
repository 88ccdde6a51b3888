"""Warnings of columns that hold, at prediction, what the training data never did."""

import numpy as np

from skcopula._messages import warn
from skcopula._scoring._encoder import GAP, UNORDERED, UNSEEN_CATEGORY, Rows
from skcopula._scoring._model import ScoringModel
from skcopula._scoring._profile import Profile
from skcopula._spelling import listing
from skcopula._typing import Ints

_FEWEST_ROWS = 10  # a few odd borrowers are ordinary
_MANY_GAPS, _MANY_UNSEEN = 0.2, 0.5  # as shares of the rows


def count_unfamiliar(rows: Rows) -> Ints:
    """Count each column's gaps, and its unseen categories if it has categories (2, n_columns)."""
    places = UNORDERED + GAP, UNORDERED + UNSEEN_CATEGORY
    return np.array([(rows.positions == place).sum(axis=1, dtype=np.int32) for place in places])


def warn_of_unfamiliar(model: ScoringModel, profile: Profile, counts: Ints, n_rows: int) -> None:
    if counts.max() < _FEWEST_ROWS:
        return
    gaps, unseen = np.where(counts >= _FEWEST_ROWS, counts, 0)
    had_no_gaps = np.array([not baseline.counts[-1] for baseline in profile.baselines])

    def names(is_flagged: np.ndarray) -> str:
        return listing(
            model.names[j] for j in np.flatnonzero(is_flagged) if j in model.used_columns
        )

    if columns := names(had_no_gaps & (gaps >= _MANY_GAPS * n_rows)):
        warn(
            f"Many values are missing in {columns}, where the training data had next to no gaps. "
            "The model has not learnt what a gap means there; check where the data came from."
        )
    is_mostly_unseen = unseen > _MANY_UNSEEN * (n_rows - gaps)
    if columns := names(is_mostly_unseen & model.encoder.schema.is_categorical):
        warn(
            f"Most categories in {columns} are unseen: the training data did not have them, so "
            "they say little. Check their spelling and coding."
        )
