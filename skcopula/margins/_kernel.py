"""A kernel density that survives outliers, ties and heavy tails, stored as a monotone spline.

Values are first compressed by y = asinh((x − centre) / scale), so that an outlier lies a few
units from the rest. Gaussian kernels on y widen where the data thin out. The map from y to its
normal score is then kept as a rational-quadratic spline (Gregory and Delbourgo), which has a
closed-form inverse and slope: the density φ(z)·dz/dx is proper whatever the spline's error.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from skcopula._typing import Floats
from skcopula._validation import check_positive, check_shapes
from skcopula.margins._base import LOG_SQRT_2PI, Margin, Normal, mean_and_std, standardise
from skcopula.margins._cells import Cells, gather

_N_CELLS = 80
# A value is a point mass, and gets a narrow kernel, when it is this frequent and this common.
_ATOM_WEIGHT, _ATOM_SHARE, _ATOM_WIDTH = 10.0, 0.05, 2e-3
_BANDWIDTH_FACTORS = 2.0 ** np.arange(-2, 2, 0.5)
_ADAPTATIONS = (0.0, 0.5, 1.0)
# A kernel of width w about an outlier draws values e^w times as far out, hence the upper limit.
_NARROWEST, _WIDEST = 1e-9, 0.6
# A width follows the distance to the nearest 1 + 0.4·n^0.8 values; n^(4/5) is the classical rate.
_NEIGHBOUR_FACTOR, _NEIGHBOUR_POWER = 0.4, 0.8
# The compression is nearly linear within this many median absolute deviations of the centre.
_LINEAR_DEVIATIONS = 3
# The wide background kernel is at least this many of the data's standard deviations wide, and
# holds every value within that many of its own.
_BACKGROUND_WIDTH, _BACKGROUND_REACH = 1.5, 3
# The spline has knots out to this many widths from a kernel, and to this normal score.
_TABULATED_REACH = 8
_LEAST_RISE = 1e-12
# These keep exponentials and logarithms finite, and off their slow paths.
_LARGEST_EXPONENT, _NEGLIGIBLE_EXPONENT = 700, 100
_LARGEST_RATIO, _SMALLEST_SHARE = 1e300, 1e-100


@dataclass(frozen=True, eq=False)
class Kernel(Margin):
    """A kernel density estimate, as `fit_margin("kernel", x)` returns it.

    At each of the `knots`, which are values of asinh((x − `centre`) / `scale`), it holds the
    normal score and that score's slope. Beyond the knots the score goes on in a straight line.
    """

    family: ClassVar[str] = "kernel"
    centre: float
    scale: float
    knots: Floats
    scores: Floats
    slopes: Floats

    def _check_state(self) -> None:
        shape = [self.knots.size]
        check_shapes(self, knots=shape, scores=shape, slopes=shape)
        check_positive(self, "scale", "slopes")
        if len(self.knots) < 2 or not (np.diff([self.knots, self.scores]) > 0).all():
            raise ValueError("knots and scores must rise.")

    def _pieces(self, edges: Floats, at: Floats) -> tuple[Floats, ...]:
        """Return the corner, width, rise and end slopes of the piece around each point."""
        k = np.searchsorted(edges[1:-1], at)
        width, rise = np.diff(self.knots)[k], np.diff(self.scores)[k]
        return self.knots[k], self.scores[k], width, rise, self.slopes[k], self.slopes[k + 1]

    def _score_and_slope(self, y: Floats) -> tuple[Floats, Floats]:
        inside = np.clip(y, self.knots[0], self.knots[-1])
        knot, score, width, rise, left, right = self._pieces(self.knots, inside)
        t, chord = (inside - knot) / width, rise / width
        bulge = t * (1 - t)
        divisor = chord + (left + right - 2 * chord) * bulge
        slope = (right * t**2 + 2 * chord * bulge + left * (1 - t) ** 2) * (chord / divisor) ** 2
        return score + rise * (chord * t**2 + left * bulge) / divisor + slope * (y - inside), slope

    def logpdf(self, x: ArrayLike) -> Floats:
        y = _compress(x, self.centre, self.scale)
        z, slope = self._score_and_slope(y)
        return np.log(slope) - z**2 / 2 - LOG_SQRT_2PI - np.log(np.cosh(y)) - np.log(self.scale)

    def to_normal(self, x: ArrayLike) -> Floats:
        return self._score_and_slope(_compress(x, self.centre, self.scale))[0]

    def from_normal(self, z: ArrayLike) -> Floats:
        z = np.asarray(z, dtype=np.float64)
        inside = np.clip(z, self.scores[0], self.scores[-1])
        knot, score, width, rise, left, right = self._pieces(self.scores, inside)
        p, chord = (inside - score) / rise, rise / width
        # The odds t / (1 − t) solve a quadratic; each form of its root avoids a cancellation.
        b = left * (1 - p) - right * p
        root = np.abs(b) + np.sqrt(b**2 + 4 * chord**2 * p * (1 - p))
        t = np.where(
            b > 0, 2 * chord * p / (root + 2 * chord * p), root / (root + 2 * chord * (1 - p))
        )
        y = knot + width * t + (z - inside) / np.where(z < inside, left, right)
        y = np.clip(y, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
        return Normal(self.centre, self.scale).from_normal(np.sinh(y))


def _compress(x: ArrayLike, centre: float, scale: float) -> Floats:
    return np.arcsinh(standardise(x, centre, scale, _LARGEST_RATIO))


def _bandwidths(cells: Cells, background: Floats) -> Floats:
    """Return each cell's kernel width, by the likelihood of each row left out.

    Widths follow the distance to a cell's nearest distinct values, to a power that is chosen too,
    so that tied rows cannot shrink them to nothing.
    """
    n_values = cells.counts.sum()
    distances = np.abs(cells.means[:, None] - cells.means)
    order = np.argsort(distances, axis=1, kind="stable")
    n_neighbours = min(1 + _NEIGHBOUR_FACTOR * n_values**_NEIGHBOUR_POWER, n_values)
    rank = np.argmax(np.cumsum(cells.counts[order], axis=1) >= n_neighbours, axis=1)
    rows = np.arange(len(order))
    reach = distances[rows, order[rows, rank]] + np.sqrt(cells.variances) + _NARROWEST
    typical = np.exp(np.average(np.log(reach), weights=cells.shares))
    # The lightest value stands for one row, whatever the weights' unit.
    one_row = (cells.shares / cells.counts).min()
    others = cells.shares - one_row * np.eye(len(rows))

    def likelihood(widths: Floats) -> float:
        variances = widths**2 + cells.variances[:, None]
        exponents = np.minimum(distances**2 / (2 * variances), _NEGLIGIBLE_EXPONENT)
        kernels = np.exp(-exponents) / np.sqrt(variances)
        left_out = (others * kernels).sum(axis=1) + np.sqrt(2 * np.pi) * background
        own = one_row * np.diag(kernels)
        # Cross-validation alone often picks a rough fit: charge extra for degrees of freedom.
        return cells.shares @ (np.log(left_out) - own / (own + left_out) / 2)

    # A kernel narrower than its cell would leave ripples between the cells.
    narrowest = 2 * np.sqrt(cells.variances)
    candidates = (
        np.maximum(np.minimum(factor * typical * (reach / typical) ** power, _WIDEST), narrowest)
        for power in _ADAPTATIONS
        for factor in _BANDWIDTH_FACTORS
    )
    return max(candidates, key=likelihood)


def tabulate(means: Floats, widths: Floats, shares: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the knots, normal scores and slopes of a sum of Gaussian kernels."""
    # Each kernel asks for knots on a binary grid, so that kernels of like width share them.
    steps = 2.0 ** np.floor(np.log2(widths))[:, None]
    offsets = np.arange(-_TABULATED_REACH, _TABULATED_REACH + 1)
    knots = np.unique((np.round(means[:, None] / steps) + offsets) * steps)
    t = (knots[:, None] - means) / widths
    below, above = special.ndtr(t) @ shares, special.ndtr(-t) @ shares
    scores = np.sign(below - above) * -special.ndtri(np.minimum(below, above))
    density = np.exp(-np.minimum(t**2 / 2, _LARGEST_EXPONENT)) @ (shares / widths)
    # Rounding may leave neighbours level, where the spline needs them strictly rising.
    keep = np.abs(scores) < _TABULATED_REACH
    keep[keep] = np.diff(np.maximum.accumulate(scores[keep]), prepend=-np.inf) > _LEAST_RISE
    return knots[keep], scores[keep], density[keep] * np.exp(scores[keep] ** 2 / 2)


def fit_kernel(values: Floats, weights: Floats) -> Kernel:
    """Fit at least two distinct, ascending values with positive frequencies."""
    centre = float(np.median(values))
    scale = _LINEAR_DEVIATIONS * float(np.median(np.abs(values - centre)))
    y = _compress(values, centre, scale)
    shares = np.maximum(weights / weights.sum(), _SMALLEST_SHARE)

    # Half an observation, spread wide, fills the gaps and carries the tails.
    mean, std = mean_and_std(y, shares)
    wide = Normal(mean, max(_BACKGROUND_WIDTH * std, np.abs(y - mean).max() / _BACKGROUND_REACH))
    wide_share = 0.5 / max(weights.sum(), len(y))
    is_atom = (weights >= _ATOM_WEIGHT) & (shares >= _ATOM_SHARE)
    kernels = [
        ([wide.mean], [wide.std], [wide_share]),
        (y[is_atom], np.full(is_atom.sum(), _ATOM_WIDTH), shares[is_atom]),
    ]
    if not is_atom.all():
        cells = gather(y[~is_atom], shares[~is_atom], _N_CELLS)
        widths = np.array([_ATOM_WIDTH])
        if len(cells.means) > 1:
            widths = _bandwidths(cells, wide_share * np.exp(wide.logpdf(cells.means)))
        kernels.append((cells.means, widths, cells.shares))
    means, widths, shares = (np.concatenate(part) for part in zip(*kernels, strict=True))
    return Kernel(centre, scale, *tabulate(means, widths, shares / shares.sum()))
