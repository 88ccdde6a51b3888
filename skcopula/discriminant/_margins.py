"""The terms of single columns, and the class-wise normal scores that the copulas join."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from skcopula._parallel import run_tasks
from skcopula._typing import Floats, Ints
from skcopula.discriminant._dependence import FEW_ROWS, NO_SCORE, tabulate_scores
from skcopula.discriminant._grid import CENTRES, N_CELLS, Axis, Coded, Grid
from skcopula.discriminant._ratios import Densities, Sample, Tables, count_cells, join, smooth
from skcopula.margins import Margin, Normal, fit_margin


@dataclass(frozen=True, eq=False)
class KernelMargins:
    """Kernel densities on the grid."""

    ratios: Tables
    score_tables: Ints  # (n_classes, n_joined, N_CELLS + 1), as indices of tabulated scores
    joined: Ints  # the columns that the copulas join

    def terms(self, rows: Coded) -> Floats:
        """Return the log-density ratios (n_classes − 1, n_columns, n_rows)."""
        return self.ratios.look_up(rows.cells)

    def scores(self, rows: Coded, k: int) -> Ints:
        """Return the normal scores (n_rows, n_joined) under the margins of class `k`."""
        from skcopula.discriminant._kernels import look_up_rows

        return look_up_rows(rows.cells, self.joined, self.score_tables[k])


@dataclass(frozen=True, eq=False)
class LawMargins:
    """A fitted law for each class and numeric column; categories and codes keep frequencies."""

    ratios: Tables
    laws: list[list[Margin] | None]  # by column, then by class
    joined: Ints

    def terms(self, rows: Coded) -> Floats:
        terms = self.ratios.look_up(rows.cells)
        for j, laws in enumerate(self.laws):
            if laws:
                x = _finite(rows.values[j])
                log_densities = np.nan_to_num([law.logpdf(x) for law in laws])
                terms[:, j] += log_densities[1:] - log_densities[0]
        return terms

    def scores(self, rows: Coded, k: int) -> Floats:
        scores = np.full((rows.values.shape[1], len(self.joined)), np.nan)
        for place, j in enumerate(self.joined):
            if (laws := self.laws[j]) and laws[k].family != "constant":
                scores[:, place] = laws[k].to_normal(_finite(rows.values[j]))
        return scores


Margins = KernelMargins | LawMargins


def _finite(x: Floats) -> Floats:
    """No law gives infinity a density, so there it counts as missing."""
    return np.where(np.isfinite(x), x, np.nan)


def count_margins(grid: Grid, rows: Coded, sample: Sample) -> list[Floats]:
    return count_cells(rows.cells, [(axis,) for axis in grid.axes], sample)


def fit_kernel_margins(
    counts: list[Floats], grid: Grid, sample: Sample, joined: Ints, directions: Ints
) -> list[Margins]:
    """Return the margins of each fold's training rows, and last of all rows."""
    n_rarer = sample.n_rarer
    densities = [smooth(c, (axis,), n_rarer) for c, axis in zip(counts, grid.axes, strict=True)]
    ratios = [_monotone(d, sign) for d, sign in zip(densities, directions, strict=True)]

    scores = np.full((*counts[0].shape[:2], len(joined), N_CELLS + 1), NO_SCORE, dtype=np.int16)
    for place, j in enumerate(joined):
        mass = densities[j].counts[..., :N_CELLS] + 1 / N_CELLS
        ranks = (np.cumsum(mass, axis=2) - mass / 2) / mass.sum(axis=2, keepdims=True)
        varies = np.count_nonzero(counts[j][..., :N_CELLS] > 1e-9, axis=2) > 1
        scores[varies, place, :N_CELLS] = tabulate_scores(special.ndtri(ranks[varies]))
    return [KernelMargins(t, scores[f].copy(), joined) for f, t in enumerate(join(ratios, sample))]


def _monotone(densities: Densities, direction: int) -> Floats:
    """Return the log-ratios, or the nearest that run in `direction` if it is not zero."""
    ratios = densities.log_ratios()
    if direction:
        masses = densities.counts[..., :N_CELLS].sum(axis=1) + 1 / N_CELLS
        for ratio, mass in zip(ratios[:, 0, :N_CELLS], masses, strict=True):
            ratio[:] = optimize.isotonic_regression(ratio, weights=mass, increasing=direction > 0).x
    return ratios


def fit_trends(counts: list[Floats], grid: Grid, sample: Sample, directions: Ints) -> list[Tables]:
    """Return straight lines in the normal scores, which a few defaulters can already support.

    A line rises toward the class of higher mean. Its weight, learnt later, gives it its size.
    """
    lines = []
    for count, axis, direction in zip(counts, grid.axes, directions, strict=True):
        line = np.zeros((len(count), count.shape[1] - 1, axis.size))
        if axis.n_ordered:
            ordered = count[..., :N_CELLS]
            totals = ordered.sum(axis=2)
            centres = CENTRES - ordered[-1].sum(axis=0) @ CENTRES / max(totals[-1].sum(), 1e-100)
            means = np.round(ordered @ centres / np.maximum(totals, 1e-100), 9)
            slopes = (means[:, 1:] - means[:, :1]) / np.maximum(np.ptp(means, 1)[:, None], 1e-100)
            line[..., :N_CELLS] = (direction or slopes[..., None]) * centres
        lines.append(line)
    return join(lines, sample)


def fit_law_margins(
    kind: str,
    counts: list[Floats],
    grid: Grid,
    rows: Coded,
    sample: Sample,
    joined: Ints,
    n_jobs: int | None,
    seed: int,
) -> list[Margins]:
    """Return the margins of each fold's training rows, and last of all rows."""
    ratios = [_frequency_ratios(*column) for column in zip(counts, grid.axes, strict=True)]
    varying = np.flatnonzero(grid.varies).tolist()
    # One seed for all columns, so that their order does not matter.
    tasks = [(kind, rows.values[j], sample, seed) for j in varying]
    laws = dict(zip(varying, run_tasks(_fit_laws, tasks, n_jobs), strict=True))
    return [
        LawMargins(tables, [laws[j][f] if j in laws else None for j in range(len(counts))], joined)
        for f, tables in enumerate(join(ratios, sample))
    ]


def _frequency_ratios(counts: Floats, axis: Axis) -> Floats:
    """Return the evidence of a category, or of a code against a number. A gap gives none."""
    is_present = np.arange(axis.size) != axis.n_ordered
    # With no rows to go by, the kernel is flat, and all numbers are alike.
    ratios = smooth(counts * is_present, (axis,), 0).log_ratios()
    return ratios * (counts[-1, :, axis.n_ordered + 1 :].any())


def _fit_laws(kind: str, x: Floats, sample: Sample, seed: int) -> list[list[Margin]]:
    """Fit one column, for each fold and class."""
    x = _finite(x)

    def fit(weights: Floats, k: int) -> Margin:
        own = (sample.y == k) & (weights > 0) & ~np.isnan(x)
        if weights[own].sum() >= FEW_ROWS:
            return fit_margin(kind, x[own], weights[own], pooled=x, random_state=seed)
        # So few values give a mean but no spread: borrow that of all classes.
        pooled = fit_margin("normal", x, sample.weights)
        if own.any() and isinstance(pooled, Normal):
            return Normal(float(np.average(x[own], weights=weights[own])), pooled.std)
        return pooled

    return [[fit(w, k) for k in range(len(sample.totals))] for w in sample.training_weights]
