"""Plausible shapes for a column's curve, by weighted isotonic regression."""

from dataclasses import replace

import numpy as np
from scipy import optimize

from skcopula._scoring import Axis, Encoder, Table, against_first_class, toward
from skcopula._typing import Floats, Ints

# A curve turns only if that saves this much squared error, weighted by the rows' information. So
# a hook among a few extreme rows is flattened.
_TURN_COST = 0.25
_LEAST_WEIGHT = 1e-9  # an empty cell follows its neighbours


def monotone(values: Floats, weights: Floats, direction: int) -> Floats:
    """Return the nearest curve that rises (direction 1) or falls (−1)."""
    return optimize.isotonic_regression(values, weights=weights, increasing=direction > 0).x


def one_turn(values: Floats, information: Floats) -> Floats:
    """Return the nearest curve that rises, falls, or does one and then the other."""
    from skcopula.discriminant._kernels import rising_errors

    weights = information + _LEAST_WEIGHT
    directions = (1, -1)  # of the first stretch: an arch, or a U
    errors = np.array(
        [
            rising_errors(direction * values, weights)
            + rising_errors(direction * values[::-1], weights[::-1].copy())[::-1]
            for direction in directions
        ]
    )
    errors[:, 1:-1] += _TURN_COST
    shape, turn = np.unravel_index(errors.argmin(), errors.shape)
    curve = values.copy()
    for stretch, direction in (
        (slice(turn), directions[shape]),
        (slice(turn, None), -directions[shape]),
    ):
        if len(values[stretch]):
            curve[stretch] = monotone(values[stretch], weights[stretch], direction)
    return curve


def shape_class(log_odds: Floats, information: Floats, k: int) -> Floats:
    """Let class k's curve turn once at most; the other classes' mutual odds stay as they are."""
    n_classes, n_ordered = len(log_odds) + 1, len(information)
    curve = toward(k, log_odds[:, :n_ordered])
    shaped = one_turn(curve, information)
    result = log_odds.copy()
    if n_classes == 2:
        result[0, :n_ordered] = shaped if k else -shaped
    else:  # a change in one class's score also moves the mean that it is measured from
        change = (shaped - curve) * n_classes / (n_classes - 1)
        result[:, :n_ordered] += np.outer(against_first_class(np.eye(n_classes)[k]), change)
    return result


def step_between_whole_numbers(table: Table, encoder: Encoder) -> Table:
    """Give a cell that lies between whole numbers the log-odds of the nearest that holds one.

    A flag or a count then has one line for each of its values in the term table, instead of
    dozens for fractions that never occur.
    """
    log_odds = table.log_odds
    for dimension, axis in enumerate(table.axes, start=1):
        if axis.n_ordered and not axis.sign:
            log_odds = log_odds.take(_nearest_whole_cells(axis, encoder), axis=dimension)
    return replace(table, log_odds=log_odds)


def _nearest_whole_cells(axis: Axis, encoder: Encoder) -> Ints:
    assert axis.edges is not None
    knots, levels = encoder.line(axis.columns[0])
    cells = np.arange(axis.size)
    if (knots % 1).any():
        return cells
    # Only steps of one are sure to have no other whole number in between.
    knot_cells = np.searchsorted(axis.edges, np.rint(levels), side="right")
    is_wide_step = (np.diff(knots) == 1) & (np.diff(knot_cells) > 1)
    for low, high in zip(knot_cells[:-1][is_wide_step], knot_cells[1:][is_wide_step], strict=True):
        middle = (low + high + 1) // 2
        cells[low:middle], cells[middle:high] = low, high
    return cells
