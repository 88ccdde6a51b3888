"""An additive logistic regression whose terms are tables, fitted one term at a time.

Each table is a sum of basis functions with normal priors on their coefficients, which is a
penalised spline. A column's prior variance is learnt along with its curve (empirical Bayes, by
MacKay's update), so that a column which says nothing ends up flat.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import lapack

from skcopula._scoring import Axis
from skcopula._typing import Floats, Ints
from skcopula.discriminant._grid import CENTRES, N_CELLS, REACH, ranked_cells
from skcopula.discriminant._ratios import TINY
from skcopula.discriminant._shapes import monotone

# A curve is a straight line in the normal score plus a random walk, whose first cosines are these.
_N_COSINES = 12
_SLOPE_SCALE = 0.5
# The walk runs mostly over the rank, and a little over the score, so that the tails can bend too.
_RANK_SHARE = 0.7
UNORDERED_SCALE = 1.5  # of the effect of a category, a code or a gap, against the first cosine's

_TOTAL_VARIANCE = 1.0  # of all columns' terms together, before any is seen
_PRIOR_COEFFICIENTS = 1.0  # the typical variance counts as this many of a column's own
_LONGEST_STEP = 1.5  # in log-odds; a full Newton step overshoots where defaults are rare
_LEAST_CURVATURE = 1e-9


@cache
def _curves() -> Floats:
    place = _RANK_SHARE * special.ndtr(CENTRES) + (1 - _RANK_SHARE) * (CENTRES + REACH) / (
        2 * REACH
    )
    frequencies = np.arange(1, _N_COSINES + 1)
    cosines = np.sqrt(2) * np.cos(np.pi * np.outer(place, frequencies)) / frequencies
    return np.column_stack([_SLOPE_SCALE * CENTRES, cosines])


def numeric_basis(axis: Axis, mass: Floats) -> Floats:
    """Return centred functions (n_cells, n_functions): curves, and one for each gap or code."""
    curves = np.pad(_curves(), ((0, axis.n_unordered), (0, 0)))
    occurring = N_CELLS + np.flatnonzero(mass[N_CELLS:])
    indicators = np.arange(axis.size)[:, None] == occurring
    basis = np.hstack([curves, UNORDERED_SCALE * indicators])
    return basis - mass @ basis


class Column(NamedTuple):
    """What the regression knows of a column before it sees the labels."""

    axis: Axis
    coarse_cells: Ints  # in a pair's table, of each of its cells
    mass: Floats  # each cell's share of the rows
    basis: Floats | None  # None gives each category a coefficient of its own
    direction: int


class Regression:
    """Rows with a yes-or-no outcome, and their odds under the terms so far."""

    def __init__(self, outcomes: Floats, weights: Floats) -> None:
        self.outcomes, self.weights = outcomes, weights
        # Half a row on each side keeps the odds finite in a fold that lacks a class.
        odds = (weights @ outcomes + 0.5) / (weights @ (1 - outcomes) + 0.5)
        self.intercept, self.odds = float(np.log(odds)), np.full(len(outcomes), odds)

    def working_sums(self, cells: Ints, table: Floats) -> tuple[Floats, Floats, float]:
        """Return what a term's next table should fit, in the quadratic approximation.

        That is each cell's curvature, the same times its target, and the level that the targets
        are measured from, which goes unpenalised.
        """
        from skcopula.discriminant._kernels import newton_sums

        gradient, curvature = newton_sums(cells, len(table), self.odds, self.outcomes, self.weights)
        pull = gradient + curvature * table
        level = pull.sum() / (curvature.sum() + _LEAST_CURVATURE)
        return curvature, pull - level * curvature, level

    def move(self, cells: Ints, table: Floats, target: Floats) -> None:
        """Move a table toward a target, in place."""
        from skcopula.discriminant._kernels import multiply_odds

        step = target - table
        step /= max(np.abs(step).max() / _LONGEST_STEP, 1)
        table += step
        multiply_odds(self.odds, cells, np.exp(step))


@dataclass
class ColumnTerm:
    column: Column
    cells: Ints
    table: Floats
    variance: float
    # Of the latest update: the sum of the squared coefficients, and their effective number.
    squares: float = 0.0
    freedom: float = 0.0

    def update(self, regression: Regression) -> None:
        curvature, pull, level = regression.working_sums(self.cells, self.table)
        basis = self.column.basis
        if basis is None:
            variance = self.variance * UNORDERED_SCALE**2
            curve = pull / (curvature + 1 / variance)
            self.squares = float(curve @ curve) / UNORDERED_SCALE**2
            self.freedom = np.sum(curvature / (curvature + 1 / variance))
        else:
            covariance = posterior_covariance((basis.T * curvature) @ basis, self.variance)
            coefficients = covariance @ (pull @ basis)
            curve = basis @ coefficients
            self.squares = float(coefficients @ coefficients)
            self.freedom = max(len(coefficients) - covariance.trace() / self.variance, 0)
        if direction := self.column.direction:
            ranked = ranked_cells(self.column.axis)
            curve[ranked] = monotone(curve[ranked], curvature[ranked] + _LEAST_CURVATURE, direction)
        regression.move(self.cells, self.table, level + curve)


def posterior_covariance(information: Floats, variance: float) -> Floats:
    """Return the coefficients' covariance, overwriting their information from the rows."""
    information.flat[:: len(information) + 1] += 1 / variance
    return lapack.dposv(information, np.eye(len(information)))[1]


def start_terms(columns: list[Column], cells: Ints) -> list[ColumnTerm]:
    variance = _TOTAL_VARIANCE / len(columns)
    return [
        ColumnTerm(column, own_cells, np.zeros(column.axis.size), variance)
        for column, own_cells in zip(columns, cells, strict=True)
    ]


def typical_variance(terms: list[ColumnTerm]) -> float:
    """Return the geometric mean of the variances, weighted by how well each is known."""
    weights = np.array([term.freedom for term in terms]) + TINY
    return float(np.exp(weights @ np.log([term.variance for term in terms]) / weights.sum()))


def learn_variances(terms: list[ColumnTerm]) -> None:
    """Take each term's mean squared coefficient, shrunk toward the typical one."""
    prior_squares = _PRIOR_COEFFICIENTS * typical_variance(terms)
    for term in terms:
        term.variance = (term.squares + prior_squares) / (term.freedom + _PRIOR_COEFFICIENTS)
