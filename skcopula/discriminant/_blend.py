"""Averaging the two halves of the default model, by their held-out log-odds."""

from typing import NamedTuple

import numpy as np

from skcopula._typing import Floats
from skcopula.discriminant._additive import AdditiveModel
from skcopula.discriminant._densities import DensityModel
from skcopula.discriminant._held_out import HeldOut
from skcopula.discriminant._pairs import PairEstimate
from skcopula.discriminant._ratios import TINY
from skcopula.discriminant._weights import Prior, Regression, Weights, probabilities

# The weights of the densities, of the regression's columns and of its pairs start at a half each.
# The held-out rows may scale them all, move weight between the halves, and move the last alone.
_HALVES = np.full(3, 0.5)
_MOVES = np.array([_HALVES, [-1, 1, 1], [0, 0, 1]])
_MOVE_SCALES = np.array([0.2, 0.15, 0.25])  # prior standard deviations
_LEAST_GAIN = 0.01  # in held-out log-likelihood


class Blend(NamedTuple):
    intercepts: Floats
    columns: list[Floats]  # (n_classes − 1, n_cells)
    pairs: list[PairEstimate]  # in the order of their columns
    copula_weight: float
    held_out: Floats  # log-odds (n_classes − 1, n_held_out_rows)


def blend(densities: DensityModel, additive: AdditiveModel, held_out: HeldOut) -> Blend:
    parts = np.stack([densities.held_out, additive.held_out_columns, additive.held_out_pairs], 1)
    weights, level = _learn_weights(parts, held_out)
    of_densities, of_columns, of_pairs = weights.tolist()
    pairs = {pair.table.columns: pair.scaled(of_pairs) for pair in additive.pairs}
    for pair in densities.pairs:
        columns, scaled = pair.table.columns, pair.scaled(of_densities)
        pairs[columns] = pairs[columns].plus(scaled) if columns in pairs else scaled
    return Blend(
        intercepts=level + of_densities * densities.intercepts + of_columns * additive.intercepts,
        columns=[
            of_densities * ratios + of_columns * curves
            for ratios, curves in zip(densities.columns, additive.columns, strict=True)
        ],
        pairs=[pairs[columns] for columns in sorted(pairs)],
        copula_weight=of_densities * densities.copula.weight,
        held_out=level[:, None] + weights @ parts,
    )


def _learn_weights(parts: Floats, held_out: HeldOut) -> tuple[Floats, Floats]:
    """Return the parts' weights, and the intercepts that go with them."""
    prior = Prior(_MOVE_SCALES, np.ones(len(_MOVES)))
    regression = Regression(_MOVES @ parts, held_out, prior, offsets=_HALVES @ parts)
    moves = regression.fit(Weights(np.zeros(len(_MOVES)), np.zeros(len(parts)), power=0))
    unbounded = _HALVES + moves.terms @ _MOVES
    weights = np.maximum(unbounded, 0)  # a negative one would turn a constrained column round
    means = np.average(parts, axis=2, weights=held_out.weights)
    return weights, moves.intercepts + means @ (unbounded - weights)


def drop_idle_pairs(model: Blend, held_out: HeldOut) -> Blend:
    """Drop, the weakest first, the pairs without which the held-out rows are predicted as well.

    The held-out log-odds that are returned keep every pair. Those rows chose which ones stay, and
    would flatter the rest.
    """
    own_class = held_out.y * len(held_out.y) + np.arange(len(held_out.y))
    p = probabilities(model.held_out)[1:]
    information = held_out.evidence * p * (1 - p) + TINY
    # A dropped pair leaves its mean behind in the intercepts.
    means = [np.average(pair.held_out, axis=1, weights=information) for pair in model.pairs]

    def loss(log_odds: Floats) -> float:
        return -float(held_out.evidence @ np.log(probabilities(log_odds).take(own_class) + TINY))

    def without(k: int, log_odds: Floats) -> Floats:
        return log_odds - model.pairs[k].held_out + means[k][:, None]

    log_odds, intercepts, kept = model.held_out, model.intercepts, []
    for k in sorted(range(len(model.pairs)), key=lambda k: loss(without(k, model.held_out))):
        if loss(without(k, log_odds)) - loss(log_odds) < _LEAST_GAIN:
            log_odds, intercepts = without(k, log_odds), intercepts + means[k]
        else:
            kept.append(k)
    return model._replace(intercepts=intercepts, pairs=[model.pairs[k] for k in sorted(kept)])
