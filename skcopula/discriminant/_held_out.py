"""The rows on which terms are judged, each by the tables of a fold that did not train on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skcopula._thinning import thin
from skcopula._typing import Floats, Ints
from skcopula.discriminant._sample import Sample


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Rows of the sample, fold after fold. Repeated splits list a row several times."""

    rows: Ints
    folds: Ints
    y: Ints
    weights: Floats
    evidence: Floats  # the weights, counted in independent rows
    totals: Floats  # the weight of each class
    spans: list[slice]  # by fold
    are_repeated: bool = False

    @cached_property
    def rows_by_fold(self) -> list[Ints]:
        return [self.rows[span] for span in self.spans]

    @cached_property
    def evidence_without_folds(self) -> Floats:
        """The evidence (n_folds, n_rows) that is left to learn from when a fold is the judge."""
        # Repeated splits hold the same row out again, where it must not count either. But in a
        # crowded table, a row's other shares are other borrowers.
        is_left = self.folds != np.arange(len(self.spans))[:, None]
        if self.are_repeated:
            is_left = np.array([~np.isin(self.rows, own) for own in self.rows_by_fold])
        return self.evidence * is_left

    def look_up(self, tables: Floats, cells: Ints) -> Floats:
        """Return each row's entries (n_classes − 1, n_rows) in its own fold's table.

        `tables` are (n_folds + 1, n_classes − 1, n_cells), and `cells` those of all the sample.
        """
        side_by_side = tables.swapaxes(0, 1).reshape(tables.shape[1], -1)
        return side_by_side.take(self.folds * tables.shape[2] + cells.take(self.rows), axis=1)

    def frequencies(self, class_totals: Floats) -> Floats:
        """Return the weights that give the classes these totals."""
        return self.weights * (class_totals / self.totals)[self.y]


def hold_out(sample: Sample, most_rows: int, classes: np.ndarray) -> HeldOut:
    """Take each fold's test rows, thinned to `most_rows` of a class over all folds."""
    most = most_rows // len(sample.folds)
    by_fold = [thin_classes(sample, fold.test, most) for fold in sample.folds]
    sizes = list(map(len, by_fold))
    stops = np.cumsum(sizes).tolist()
    rows, folds = np.concatenate(by_fold), np.repeat(np.arange(len(sizes)), sizes)
    weights = np.concatenate([f.test[own] for f, own in zip(sample.folds, by_fold, strict=True)])
    totals = np.bincount(sample.y[rows], weights, len(classes)).astype(np.float64)
    if not totals.all():
        label = classes.tolist()[totals.argmin()]
        raise ValueError(f"cv never holds out a row of class {label!r}; use stratified splits.")
    spans = list(map(slice, [0, *stops[:-1]], stops))
    evidence = weights / sample.design_effect
    times_held_out = np.sum([(fold.test > 0) & (fold.train == 0) for fold in sample.folds], axis=0)
    are_repeated = bool(times_held_out.max() > 1)
    return HeldOut(rows, folds, sample.y[rows], weights, evidence, totals, spans, are_repeated)


def thin_classes(sample: Sample, weights: Floats, most: int) -> Ints:
    """Return at most `most` rows of each class, out of those that have any of these weights."""
    members = (np.flatnonzero((weights > 0) & (sample.y == k)) for k in sample.classes)
    return np.concatenate([thin(rows, most) for rows in members])
