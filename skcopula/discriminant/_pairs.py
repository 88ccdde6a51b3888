"""A pair's table, and its estimate from the classes' joint densities."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skcopula._scoring import Axis, Table, flat_cells
from skcopula._typing import Floats
from skcopula.discriminant._grid import is_informed_in_pair
from skcopula.discriminant._held_out import HeldOut
from skcopula.discriminant._ratios import TINY, smooth
from skcopula.discriminant._resolution import blur, noise_matrix
from skcopula.discriminant._sample import Sample

_CENTRING_ROUNDS = 3


class PairEstimate(NamedTuple):
    table: Table  # from all rows
    held_out: Floats  # (n_classes − 1, n_held_out_rows), from the folds' tables

    def scaled(self, weight: float) -> "PairEstimate":
        table = replace(self.table, log_odds=weight * self.table.log_odds)
        return PairEstimate(table, weight * self.held_out)

    def plus(self, other: "PairEstimate") -> "PairEstimate":
        """Add another estimate on the same axes."""
        table = replace(self.table, log_odds=self.table.log_odds + other.table.log_odds)
        return PairEstimate(table, self.held_out + other.held_out)


def estimate_pair(
    axes: tuple[Axis, ...], sample: Sample, held_out: HeldOut, resolution: float
) -> PairEstimate:
    """Return the log-ratio of the joint densities, net of what the columns' own terms can say.

    A curve could otherwise wiggle unseen inside a pair.
    """
    shape = [axis.size for axis in axes]
    cells = flat_cells(axes, sample.rows.positions)
    counts = sample.count_by_fold(cells, shape[0] * shape[1])
    noise = [noise_matrix(axis, resolution) for axis in axes]
    densities = smooth(counts, axes, sample.n_rarer, noise)
    ratios = blur(densities.log_ratios(), axes, resolution)

    grids = ratios.reshape(*ratios.shape[:2], *shape)
    mass = densities.counts.sum(axis=1).reshape(-1, 1, *shape) + TINY
    whole_counts = counts[-1].reshape(-1, *shape)
    if axes[0].sign:
        # The columns' own terms can stand in for their sum and their gaps, but not for the
        # difference of near copies.
        grids -= _row_means(grids, mass)
        grids[..., -1, :] = grids[..., -1] = 0
    else:
        for _ in range(_CENTRING_ROUNDS):
            grids -= _row_means(grids, mass)
            grids -= _row_means(grids.mT, mass.mT).mT
        grids *= is_informed_in_pair(axes, whole_counts.sum(axis=0))
    table = Table(axes, grids[-1].copy(), whole_counts * sample.weight_unit)
    return PairEstimate(table, held_out.look_up(grids.reshape(ratios.shape), cells))


def _row_means(grids: Floats, mass: Floats) -> Floats:
    """Return the weighted means along the last axis, keeping it."""
    ones = np.ones((mass.shape[-1], 1))  # a product sums short rows far faster than `sum` does
    return (grids * mass) @ ones / (mass @ ones)
