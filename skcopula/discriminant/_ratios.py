"""Tables of log-density ratios between the classes, from smoothed counts on grids."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from math import prod
from typing import NamedTuple

import numpy as np

from skcopula._typing import Floats, Ints
from skcopula.discriminant._folds import Fold
from skcopula.discriminant._grid import REACH, Axis

# Both densities gain this many rows of the rarer class under each kernel, so that an empty
# region gives a ratio near one.
_PSEUDO_ROWS = 0.6
# Bandwidths in normal scores, before the factor n^(−1/(d + 4)), in one and two dimensions.
_BANDWIDTHS = {1: 0.6, 2: 0.9}

Shape = tuple[Axis, ...]


@dataclass(frozen=True, eq=False)
class Tables:
    """Tables laid end to end, with a row for each class but the first, which they compare with."""

    entries: Floats
    starts: Ints

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, t: int) -> Floats:
        return self.entries[:, self.starts[t] : self.starts[t + 1]]

    def look_up(self, cells: Ints) -> Floats:
        """Return the entries (n_classes − 1, n_tables, n_rows) at cells (n_tables, n_rows)."""
        from skcopula.discriminant._kernels import look_up

        out = np.empty((len(self.entries), *cells.shape))
        for entries, plane in zip(self.entries, out, strict=True):
            look_up(cells, self.starts, entries, plane)
        return out

    def add_up(self, cells: Ints, weights: Floats) -> Floats:
        """Return `weights @ look_up(cells)` without holding the entries."""
        from skcopula.discriminant._kernels import add_up

        return np.array([add_up(cells, self.starts, entries, weights) for entries in self.entries])


class Sample(NamedTuple):
    """The classes and weights of the training rows, and the folds to be left out in turn."""

    y: Ints
    weights: Floats
    folds: list[Fold]
    totals: Floats  # the weight of each class
    design_effect: float  # how many rows are worth one independent row

    @property
    def training_weights(self) -> list[Floats]:
        """The weights in each fold's training part, and last in the whole sample."""
        return [*(fold.train for fold in self.folds), self.weights]

    @property
    def n_rarer(self) -> float:
        """The size that limits how much detail can be learnt: that of the runner-up class."""
        return float(np.sort(self.totals)[-2])


class Densities(NamedTuple):
    """Smoothed counts (n_folds + 1, n_classes, n_cells) of one table, and the kernel's height."""

    counts: Floats
    overlap: Floats

    def log_ratios(self) -> Floats:
        """Return each class's log-density less the first's; zero where a fold lacks a class."""
        totals = self.counts.sum(axis=2, keepdims=True)
        largest = totals[-1].argmax()
        densities = self.counts / np.maximum(totals, 1e-100)
        n_rarer = np.maximum(np.minimum(totals, totals[:, [largest]]), 1e-100)
        floor = _PSEUDO_ROWS * self.overlap / n_rarer
        ratios = np.log((densities + floor) / (densities[:, [largest]] + floor))
        return ratios[:, 1:] - ratios[:, :1]


@lru_cache(maxsize=16)
def _smoother(axis: Axis, bandwidth: float) -> Floats:
    """The matrix that spreads a count in an ordered cell (row) over its neighbours (columns)."""
    centres = np.arange(axis.n_ordered) * 2 * REACH / axis.n_ordered
    # The floor keeps products clear of subnormal numbers, which are slow.
    kernel = np.exp(-np.minimum(((centres[:, None] - centres) / bandwidth) ** 2 / 2, 50))
    matrix = np.eye(axis.size)
    matrix[: axis.n_ordered, : axis.n_ordered] = kernel / kernel.sum(axis=1, keepdims=True)
    return matrix


def smooth(counts: Floats, shape: Shape, n_rows: float) -> Densities:
    """Spread counts (..., n_cells) with a Gaussian kernel along each ordered axis."""
    bandwidth = _BANDWIDTHS[len(shape)] * max(n_rows, 1e-100) ** (-1 / (len(shape) + 4))
    grid = counts.reshape(-1, *(axis.size for axis in shape))
    overlaps = [np.ones(axis.size) for axis in shape]
    for k, axis in enumerate(shape):
        if axis.n_ordered:
            matrix = _smoother(axis, bandwidth)
            grid = grid @ matrix if k == len(shape) - 1 else matrix.T @ grid
            overlaps[k][: axis.n_ordered] = np.sum(matrix[axis.n_ordered // 2] ** 2)
    return Densities(grid.reshape(counts.shape), reduce(np.multiply.outer, overlaps).ravel())


def count_cells(cells: Ints, shapes: Sequence[Shape], sample: Sample) -> list[Floats]:
    """Return, per table, each class's counts in each fold's training rows and last in all rows."""
    from skcopula.discriminant._kernels import count

    starts = _starts([prod(axis.size for axis in shape) for shape in shapes])
    counts = np.empty((len(sample.folds) + 1, len(sample.totals), starts[-1]))
    for k in range(len(sample.totals)):
        members = np.flatnonzero(sample.y == k)
        weights = sample.weights[members]
        counts[-1, k] = count(cells, starts, members, weights)
        for f, fold in enumerate(sample.folds):
            # The rows that a fold leaves out are fewer than those it keeps.
            left_out = weights - fold.train[members]
            gone = count(cells, starts, members[left_out > 0], left_out[left_out > 0])
            np.maximum(counts[-1, k] - gone, 0, out=counts[f, k])
    return np.split(counts, starts[1:-1], axis=2) if shapes else []


def join(tables: Sequence[Floats], sample: Sample) -> list[Tables]:
    """Lay tables (n_folds + 1, n_classes − 1, n_cells) end to end, for each fold and the whole."""
    nothing = np.empty((len(sample.folds) + 1, len(sample.totals) - 1, 0))
    starts = _starts([table.shape[2] for table in tables])
    return [Tables(entries.copy(), starts) for entries in np.concatenate([nothing, *tables], 2)]


def estimate_ratios(cells: Ints, shapes: Sequence[Shape], sample: Sample) -> list[Tables]:
    """Return the log-ratio tables of each fold's training rows, and last of all rows."""
    counts = count_cells(cells, shapes, sample)
    n_rarer = sample.n_rarer
    ratios = [smooth(c, s, n_rarer).log_ratios() for c, s in zip(counts, shapes, strict=True)]
    return join(ratios, sample)


def _starts(sizes: Sequence[int]) -> Ints:
    return np.cumsum([0, *sizes])
