"""Each column as the normal score of its pooled mid-rank, and as the cells of a grid on that score.

Ranks take out units, skew and outliers. All classes share the map, so its Jacobian cancels.
"""

import numpy as np
from scipy import special

from skcopula._inputs import Schema
from skcopula._scoring import FIRST_CATEGORY, Axis, Encoder
from skcopula._typing import Bools, Floats, Ints
from skcopula.margins import FARTHEST_VALUE, tally

N_CELLS = 128
COARSENESS = 4  # a pair's grid joins this many cells on each axis
N_COARSE_CELLS = N_CELLS // COARSENESS
REACH = 3.2  # the grid spans these normal scores, and its end cells take the rest
CENTRES = (np.arange(N_CELLS) + 0.5) * 2 * REACH / N_CELLS - REACH
EDGE_SCORES = np.linspace(-REACH, REACH, N_CELLS + 1)[1:-1]

# Scores are kept in fixed point, with room in 16 bits for the sum of two.
LEVELS_PER_SCORE = 4000
_HIGHEST_SCORE = 4
HIGHEST_LEVEL = _HIGHEST_SCORE * LEVELS_PER_SCORE
_LEVELS = np.arange(-HIGHEST_LEVEL, HIGHEST_LEVEL + 1, dtype=np.int16)
EDGES = _LEVELS[np.searchsorted(_LEVELS / LEVELS_PER_SCORE, EDGE_SCORES)]
COARSE_EDGES = EDGES[COARSENESS - 1 :: COARSENESS].copy()

# About a thousand knots: most of them even in rank, and the rest even in score, for the tails.
_KNOTS_OVER_RANKS, _KNOTS_PER_SCORE = 800, 30
CONSTANT_LINE = np.array([[0.0, 1.0], [0.0, 0.0]])


def fit_encoder(
    values: Floats, weights: Floats, schema: Schema, special_codes: list[list[float]]
) -> Encoder:
    """Rank each numeric column, leaving out its gaps and special codes."""
    frequencies = None if (weights == 1).all() else weights
    lines = []
    for column, categories, codes in zip(values, schema.categories, special_codes, strict=True):
        amounts = np.where(np.isin(column, codes), np.nan, column) if codes else column
        lines.append(_rank_line(amounts, frequencies) if categories is None else np.empty((2, 0)))
    return join_lines(lines, schema, special_codes)


def join_lines(lines: list[Floats], schema: Schema, special_codes: list[list[float]]) -> Encoder:
    """Return the encoder with each column's knots and levels (2, n_knots)."""
    knots, levels = np.hstack(lines)
    starts = np.cumsum([0, *(line.shape[1] for line in lines)])
    return Encoder(schema, special_codes, knots, levels, starts, LEVELS_PER_SCORE)


def _rank_line(amounts: Floats, weights: Floats | None) -> Floats:
    """Return some of the distinct values as knots, and the levels of their mid-ranks."""
    # Infinite ratios rank beyond all others.
    distinct, counts = tally(np.clip(amounts, -FARTHEST_VALUE, FARTHEST_VALUE), weights)
    if len(distinct) < 2:
        return CONSTANT_LINE
    ranks = (np.cumsum(counts) - counts / 2) / counts.sum()
    scores = np.clip(special.ndtri(ranks), -_HIGHEST_SCORE, _HIGHEST_SCORE)
    bands = np.floor(_KNOTS_OVER_RANKS * ranks + _KNOTS_PER_SCORE * scores)
    steps = np.diff(bands, prepend=-np.inf, append=np.inf)
    # Keep the first value of each band, and the last before the jump that a tie makes.
    keep = (steps[:-1] > 0) | (steps[1:] > 1)
    return np.array([distinct[keep], scores[keep] * LEVELS_PER_SCORE])


def varying_columns(encoder: Encoder) -> Bools:
    """Tell which columns hold at least two different numbers."""
    levels = (encoder.line(j)[1] for j in range(len(encoder.schema.names)))
    return np.array([len(line) > 0 and line[0] < line[-1] for line in levels])


def fine_axis(encoder: Encoder, column: int) -> Axis:
    """Return the axis of a column's own term."""
    is_numeric = encoder.schema.categories[column] is None
    return Axis((column,), 0, EDGES if is_numeric else None, encoder.n_unordered(column))


def ranked_cells(axis: Axis) -> slice:
    """Return the cells along which a monotonic constraint holds: numbers, or known categories."""
    return slice(axis.n_ordered) if axis.n_ordered else slice(FIRST_CATEGORY, None)


def coarse_axis(fine: Axis) -> Axis:
    """Return a column's axis in a pair's table, where its rarest categories share the last cell."""
    edges = None if fine.edges is None else COARSE_EDGES
    return Axis(fine.columns, 0, edges, min(fine.n_unordered, N_COARSE_CELLS))


def coarse_cells(fine: Axis) -> Ints:
    """Return the coarse cell that each fine cell lies in."""
    coarse = coarse_axis(fine)
    unordered = np.arange(fine.n_unordered).clip(max=coarse.n_unordered - 1)
    return np.append(np.arange(fine.n_ordered) // COARSENESS, coarse.n_ordered + unordered)


def is_informed(axis: Axis, mass: Floats) -> Bools:
    """Tell which cells of an axis have rows, or ordered neighbours, to learn from.

    The others, such as an unseen category or a gap that never occurred, add nothing to a score.
    """
    has_rows = mass > 0
    has_rows[: axis.n_ordered] = True
    return has_rows


def is_informed_in_pair(axes: tuple[Axis, ...], mass: Floats) -> Bools:
    first, second = axes
    return is_informed(first, mass.sum(axis=1))[:, None] & is_informed(second, mass.sum(axis=0))
