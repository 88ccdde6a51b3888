"""Pair terms of the additive regression: the search for them, and their updates.

A pair's table is a sum of products of its two columns' *contrasts*, a few centred functions of
each. It therefore holds what the columns do together, and not what either does alone.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from skcopula._typing import Bools, Floats, Ints
from skcopula.discriminant._backfitting import (
    UNORDERED_SCALE,
    ColumnTerm,
    Regression,
    typical_variance,
)
from skcopula.discriminant._settings import Pair

_MOST_CONTRASTS, _FEWEST_CONTRASTS = 6, 2  # of a column
_CONTRASTS_OF_ALL_COLUMNS = 600  # the search takes time in the square of this
_LEAST_VARIANCE = 1e-6  # of a contrast worth keeping
_EMPTY_CELL_MASS = 1e-9
# Most interactions are weak: their prior variance is this share of the typical column's, times a
# power of each column's own relative variance, since strong columns are likelier to interact.
_WEAK_SHARE, _HEREDITY = 0.03, 0.5
# A few are strong, with one of these variances. About one such pair is expected in a table.
_STRONG_VARIANCES = (0.01, 0.2)


class Contrasts(NamedTuple):
    functions: Floats  # (n_coarse_cells, n_contrasts)
    cells: Ints  # of the rows, on the coarse axis


@dataclass
class PairTerm:
    first: Floats  # each column's contrasts
    second: Floats
    cells: Ints
    table: Floats
    variance: float

    def update(self, regression: Regression) -> None:
        first, second = self.first, self.second
        if not (first.size and second.size):  # the user has paired a constant column
            return
        curvature, pull, level = regression.working_sums(self.cells, self.table)
        shape, ranks = (len(first), len(second)), (first.shape[1], second.shape[1])
        # The basis is a Kronecker product, so its information can be summed one side at a time.
        blocks = _products(first).T @ curvature.reshape(shape) @ _products(second)
        blocks = blocks.reshape(ranks[0], ranks[0], ranks[1], ranks[1]).swapaxes(1, 2)
        precision = blocks.reshape(ranks[0] * ranks[1], -1)
        precision.flat[:: len(precision) + 1] += 1 / self.variance
        scores = first.T @ pull.reshape(shape) @ second
        coefficients = lapack.dposv(precision, scores.ravel())[1].reshape(ranks)
        regression.move(self.cells, self.table, level + (first @ coefficients @ second.T).ravel())


def _products(functions: Floats) -> Floats:
    return (functions[:, :, None] * functions[:, None, :]).reshape(len(functions), -1)


def find_pairs(
    terms: list[ColumnTerm],
    regression: Regression,
    is_candidate: Bools,
    most: int,
    takes_all: bool,
) -> dict[Pair, PairTerm]:
    """Return terms for the pairs that best explain what the columns' terms leave.

    A pair needs a Bayes factor above one, unless the search `takes_all` the candidates.
    """
    columns = np.flatnonzero(is_candidate.any(axis=0))
    affordable = _CONTRASTS_OF_ALL_COLUMNS // len(columns)
    rank = int(np.clip(affordable, _FEWEST_CONTRASTS, _MOST_CONTRASTS))
    complements = 1 / (1 + regression.odds)
    residuals = regression.weights * (regression.outcomes - 1 + complements)
    curvatures = regression.weights * complements * (1 - complements)
    contrasts = [_contrasts(terms[j], curvatures, rank) for j in columns]

    relative_variances = np.array([terms[j].variance for j in columns]) / typical_variance(terms)
    heredity = relative_variances**_HEREDITY
    weak = _WEAK_SHARE * typical_variance(terms) * np.outer(heredity, heredity)
    first, second = np.nonzero(np.triu(is_candidate[np.ix_(columns, columns)]))
    variances = np.array([weak[first, second], *np.outer(_STRONG_VARIANCES, np.ones(len(first)))])
    scores, information = _score_tests(contrasts, residuals, curvatures, first, second)
    evidence = np.array([_log_bayes_factors(scores, information, own) for own in variances])
    evidence[1:] -= np.log(len(first) * len(_STRONG_VARIANCES))

    found = {}
    for p in np.argsort(-evidence.max(axis=0), kind="stable")[:most]:
        if takes_all or evidence[:, p].max() > 0:
            a, b = contrasts[first[p]], contrasts[second[p]]
            cells = a.cells * len(b.functions) + b.cells
            table = np.zeros(len(a.functions) * len(b.functions))
            variance = variances[evidence[:, p].argmax(), p]
            pair = int(columns[first[p]]), int(columns[second[p]])
            found[pair] = PairTerm(a.functions, b.functions, cells, table, variance)
    return found


def _contrasts(term: ColumnTerm, curvatures: Floats, rank: int) -> Contrasts:
    """Take the principal components of a column's basis and of its own fitted curve."""
    axis, basis = term.column.axis, term.column.basis
    to_coarse = term.column.coarse_cells
    fine_mass = np.bincount(term.cells, curvatures, axis.size)
    fine_mass = fine_mass / (fine_mass.sum() + _EMPTY_CELL_MASS) + _EMPTY_CELL_MASS
    curve = term.table - fine_mass @ term.table / fine_mass.sum()
    curve /= np.sqrt(fine_mass @ curve**2 + _EMPTY_CELL_MASS)

    mass = np.bincount(to_coarse, fine_mass)
    n_cells = len(mass)
    averaging = (np.arange(n_cells)[:, None] == to_coarse) * fine_mass / mass[:, None]
    general = UNORDERED_SCALE * np.eye(n_cells) if basis is None else averaging @ basis
    functions = np.column_stack([general, averaging @ curve])
    functions -= mass @ functions / mass.sum()
    variances, directions = np.linalg.eigh((functions.T * mass) @ functions)
    leading = np.flatnonzero(variances > _LEAST_VARIANCE)[::-1][:rank]
    return Contrasts(
        functions @ directions[:, leading], to_coarse.astype(np.int16).take(term.cells)
    )


def _score_tests(
    contrasts: list[Contrasts], residuals: Floats, curvatures: Floats, first: Ints, second: Ints
) -> tuple[np.ndarray, np.ndarray]:
    """Return the score and the information (n_pairs, rank, rank) of each product of contrasts.

    Both are zero in the places of contrasts that a column lacks.
    """
    ranks = np.array([own.functions.shape[1] for own in contrasts])
    starts = np.cumsum(ranks) - ranks
    # The tests only rank the pairs, so single precision will do. The last row stays zero.
    design = np.zeros((ranks.sum() + 1, len(residuals)), dtype=np.float32)
    for (functions, cells), rows in zip(contrasts, np.split(design[:-1], starts[1:]), strict=True):
        functions.T.astype(np.float32).take(cells, axis=1, out=rows, mode="clip")
    scores = (design * residuals.astype(np.float32)) @ design.T
    squares = np.square(design, out=design)
    squares *= np.sqrt(curvatures, dtype=np.float32)
    information = squares @ squares.T

    within = np.arange(ranks.max())
    places = np.where(within < ranks[:, None], starts[:, None] + within, ranks.sum())
    products = places[first, :, None] * len(design) + places[second, None, :]
    return scores.take(products), information.take(products)


def _log_bayes_factors(scores: Floats, information: Floats, variances: Floats) -> Floats:
    """Compare each pair's prior with no interaction, taking its coefficients as independent."""
    variances = variances[:, None, None]
    gains = scores**2 / (information + 1 / variances) - np.log1p(information * variances)
    return gains.sum(axis=(1, 2)) / 2
