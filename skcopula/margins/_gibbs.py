"""Compiled samplers for a normal mixture: its posterior, and its evidence.

A state is an array (3, K) of weights, means and variances. The allocations of the values are
kept only as tallies (3, K): each component's count, and its sums of deviations and of squared
deviations from its mean. A value's `mass` is one, or less where a frequency is fractional.
"""

import math

import numpy as np

from skcopula._compile import compiled
from skcopula._typing import Floats
from skcopula.margins._rows import (
    CONCENTRATION,
    COUNT,
    DEVIATIONS,
    MEAN,
    MEAN_CENTRE,
    MEAN_VARIANCE,
    SQUARES,
    VARIANCE,
    VARIANCE_DF,
    VARIANCE_SCALE,
    WEIGHT,
)

# A gamma draw of a small shape can underflow to zero.
_SMALLEST_WEIGHT, SMALLEST_CHI_SQUARE = 1e-300, 1e-30


@compiled
def _pick(chances: Floats, uniform: float) -> int:
    """Return an index with probability proportional to `chances`, without a branch to guess."""
    total = 0.0
    for chance in chances:
        total += chance
    threshold, index = uniform * total, 0
    for k in range(len(chances) - 1):
        threshold -= chances[k]
        index += threshold > 0
    return index


@compiled
def _allocate_between_two(
    y: Floats, mass: Floats, state: Floats, tallies: Floats, uniforms: Floats
) -> None:
    """Allocate in the usual case, with the tallies in registers and few exponentials."""
    mean_0, mean_1 = state[MEAN, 0], state[MEAN, 1]
    curvature_0, curvature_1 = 0.5 / state[VARIANCE, 0], 0.5 / state[VARIANCE, 1]
    level = math.log(state[WEIGHT, 1] / state[WEIGHT, 0]) + math.log(curvature_1 / curvature_0) / 2
    count_0 = sum_0 = squares_0 = count_1 = sum_1 = squares_1 = 0.0
    for i in range(len(y)):
        from_0, from_1 = y[i] - mean_0, y[i] - mean_1
        log_odds = level + curvature_0 * from_0**2 - curvature_1 * from_1**2
        # The less likely side wins if u·(1 + exp(gap)) < 1, which a cubic mostly rules out.
        gap, u = abs(log_odds), uniforms[i]
        might_win = u * (2 + gap * (1 + gap * (0.5 + gap / 6))) < 1
        is_unlikely_side = might_win and u * (1 + math.exp(gap)) < 1
        to_1 = mass[i] * ((log_odds > 0) != is_unlikely_side)
        to_0 = mass[i] - to_1
        count_0 += to_0
        sum_0 += to_0 * from_0
        squares_0 += to_0 * from_0**2
        count_1 += to_1
        sum_1 += to_1 * from_1
        squares_1 += to_1 * from_1**2
    tallies[COUNT, 0], tallies[DEVIATIONS, 0], tallies[SQUARES, 0] = count_0, sum_0, squares_0
    tallies[COUNT, 1], tallies[DEVIATIONS, 1], tallies[SQUARES, 1] = count_1, sum_1, squares_1


@compiled
def _allocate(y: Floats, mass: Floats, state: Floats, tallies: Floats, uniforms: Floats) -> None:
    """Draw each value's component given the parameters."""
    n_components = state.shape[1]
    if n_components == 2:
        _allocate_between_two(y, mass, state, tallies, uniforms)
        return
    levels, chances = np.empty(n_components), np.empty(n_components)
    for k in range(n_components):
        levels[k] = math.log(state[WEIGHT, k] / math.sqrt(state[VARIANCE, k]))
        tallies[COUNT, k] = tallies[DEVIATIONS, k] = tallies[SQUARES, k] = 0.0
    for i in range(len(y)):
        top = -np.inf
        for k in range(n_components):
            chances[k] = levels[k] - (y[i] - state[MEAN, k]) ** 2 / (2 * state[VARIANCE, k])
            top = max(top, chances[k])
        for k in range(n_components):
            chances[k] = math.exp(chances[k] - top)
        k = _pick(chances, uniforms[i])
        tallies[COUNT, k] += mass[i]
        tallies[DEVIATIONS, k] += mass[i] * (y[i] - state[MEAN, k])
        tallies[SQUARES, k] += mass[i] * (y[i] - state[MEAN, k]) ** 2


@compiled
def _mean_given(state: Floats, tallies: Floats, prior: Floats, k: int) -> tuple[float, float]:
    """Return the mean and variance of μₖ given the allocations and the variance."""
    variance = 1 / (1 / prior[MEAN_VARIANCE, k] + tallies[COUNT, k] / state[VARIANCE, k])
    prior_pull = (prior[MEAN_CENTRE, k] - state[MEAN, k]) / prior[MEAN_VARIANCE, k]
    data_pull = tallies[DEVIATIONS, k] / state[VARIANCE, k]
    return state[MEAN, k] + variance * (prior_pull + data_pull), variance


@compiled
def _update(
    state: Floats,
    tallies: Floats,
    prior: Floats,
    equal_variance: bool,
    ordered: bool,
    rng: np.random.Generator,
) -> None:
    """Draw the parameters given the allocations."""
    n_components = state.shape[1]
    total = pooled_count = pooled_squares = 0.0
    for k in range(n_components):
        weight = rng.standard_gamma(prior[CONCENTRATION, k] + tallies[COUNT, k])
        state[WEIGHT, k] = max(weight, _SMALLEST_WEIGHT)
        total += state[WEIGHT, k]
        centre, variance = _mean_given(state, tallies, prior, k)
        mean = centre + math.sqrt(variance) * rng.standard_normal()
        above = k == 0 or mean > state[MEAN, k - 1]
        below = k == n_components - 1 or mean < state[MEAN, k + 1]
        if not ordered or (above and below):  # a Metropolis step on the ordered means
            shift, state[MEAN, k] = mean - state[MEAN, k], mean
            change = shift * (tallies[COUNT, k] * shift - 2 * tallies[DEVIATIONS, k])
            tallies[SQUARES, k] = max(tallies[SQUARES, k] + change, 0.0)
            tallies[DEVIATIONS, k] -= tallies[COUNT, k] * shift
        pooled_count += tallies[COUNT, k]
        pooled_squares += tallies[SQUARES, k]
    for k in range(n_components):
        state[WEIGHT, k] /= total
        if equal_variance and k > 0:
            state[VARIANCE, k] = state[VARIANCE, 0]
            continue
        count = pooled_count if equal_variance else tallies[COUNT, k]
        squares = pooled_squares if equal_variance else tallies[SQUARES, k]
        prior_squares = prior[VARIANCE_DF, k] * prior[VARIANCE_SCALE, k]
        chi_square = 2 * rng.standard_gamma((prior[VARIANCE_DF, k] + count) / 2)
        state[VARIANCE, k] = (prior_squares + squares) / max(chi_square, SMALLEST_CHI_SQUARE)


@compiled
def run_chain(
    y: Floats,
    mass: Floats,
    state: Floats,
    prior: Floats,
    equal_variance: bool,
    ordered: bool,
    uniforms: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Advance `state` by data augmentation, and return it after each sweep: (n_sweeps, 3, K).

    The `uniforms` (n_sweeps, n) come from NumPy, which draws them three times as fast as numba.
    """
    draws = np.empty((len(uniforms), 3, state.shape[1]))
    tallies = np.empty_like(state)
    for sweep in range(len(uniforms)):
        _allocate(y, mass, state, tallies, uniforms[sweep])
        _update(state, tallies, prior, equal_variance, ordered, rng)
        for row in range(3):
            for k in range(state.shape[1]):
                draws[sweep, row, k] = state[row, k]
    return draws


@compiled
def absorb(
    value: float,
    mass: float,
    states: Floats,
    tallies: Floats,
    prior: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Allocate one more value in every particle, and return its log predictive densities.

    The weights and means are integrated out, so that a vague prior wastes no particles.
    """
    n_particles, _, n_components = states.shape
    log_densities, chances = np.empty(n_particles), np.empty(n_components)
    for p in range(n_particles):
        state, tally = states[p], tallies[p]
        top, count, total = -np.inf, 0.0, 0.0
        for k in range(n_components):
            centre, variance = _mean_given(state, tally, prior, k)
            variance += state[VARIANCE, k]
            concentration = prior[CONCENTRATION, k] + tally[COUNT, k]
            chances[k] = math.log(concentration / math.sqrt(2 * math.pi * variance))
            chances[k] -= (value - centre) ** 2 / (2 * variance)
            top = max(top, chances[k])
            count += concentration
        for k in range(n_components):
            chances[k] = math.exp(chances[k] - top)
            total += chances[k]
        log_densities[p] = mass * (top + math.log(total / count))
        k = _pick(chances, rng.random())
        tally[COUNT, k] += mass
        tally[DEVIATIONS, k] += mass * (value - state[MEAN, k])
        tally[SQUARES, k] += mass * (value - state[MEAN, k]) ** 2
    return log_densities


@compiled
def refresh(
    y: Floats,
    mass: Floats,
    states: Floats,
    tallies: Floats,
    prior: Floats,
    equal_variance: bool,
    rng: np.random.Generator,
) -> None:
    """Move every particle by two Gibbs sweeps over the values absorbed so far."""
    for p in range(len(states)):
        for _ in range(2):
            _update(states[p], tallies[p], prior, equal_variance, False, rng)
            _allocate(y, mass, states[p], tallies[p], rng.random(len(y)))
