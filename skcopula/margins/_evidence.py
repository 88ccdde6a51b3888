"""The evidence of a normal mixture, by sequential Monte Carlo.

The evidence is the product of each value's predictive density given those before it. The
particles start from the symmetric prior, so label switching needs no correction.
"""

import numpy as np
from scipy import special, stats
from sklearn.utils import gen_batches

from skcopula._thinning import golden_sequence
from skcopula._typing import Floats, Ints
from skcopula.margins._rows import VARIANCE, VARIANCE_DF, VARIANCE_SCALE

# A short column affords more particles for the same work.
_FEWEST_PARTICLES, _MOST_PARTICLES, _WORK = 3000, 30_000, 300_000
# Particles × values in one call of compiled code, during which Ctrl-C is not heard.
_BATCH = 2_000_000
# The particles are resampled when their effective number falls below this share of them.
_RESAMPLE_BELOW = 0.7
# The particles' prior on a shared variance has this many times fewer degrees of freedom.
_PRIOR_WIDENING = 4


def _spread_order(n_values: int) -> Ints:
    """Order ascending values so that each prefix resembles the whole, the extremes first."""
    ranks = np.argsort(np.argsort(golden_sequence(n_values)))
    return np.argsort(np.concatenate([[-2], ranks[1:-1], [-1]]))


def log_evidence(
    y: Floats, mass: Floats, prior: Floats, equal_variance: bool, rng: np.random.Generator
) -> float:
    """Return log p(y) for ascending values, under a prior (5, K) with equal columns."""
    from skcopula.margins._gibbs import SMALLEST_CHI_SQUARE, absorb, refresh

    n_particles = min(max(_WORK // len(y), _FEWEST_PARTICLES), _MOST_PARTICLES)
    order = _spread_order(len(y))
    y, mass = y[order], mass[order]
    # The particles follow a heavier-tailed prior on a shared variance, so that some are wide
    # enough for too few components. Their final weights undo the change.
    nu, s = prior[[VARIANCE_DF, VARIANCE_SCALE], 0]
    wide_nu = nu / _PRIOR_WIDENING if equal_variance else nu
    wide_prior = prior.copy()
    wide_prior[VARIANCE_DF] = wide_nu
    states = np.zeros((n_particles, 3, prior.shape[1]))
    chi_squares = rng.chisquare(wide_nu, (n_particles, 1 if equal_variance else prior.shape[1]))
    states[:, VARIANCE] = wide_nu * s / np.maximum(chi_squares, SMALLEST_CHI_SQUARE)
    tallies, log_weights = np.zeros_like(states), np.zeros(n_particles)

    for seen in range(1, len(y) + 1):
        log_weights += absorb(y[seen - 1], mass[seen - 1], states, tallies, wide_prior, rng)
        weights = np.exp(log_weights - log_weights.max())
        if weights.sum() ** 2 < _RESAMPLE_BELOW * n_particles * (weights**2).sum():
            marks = (np.arange(n_particles) + rng.random()) * weights.mean()
            survivors = np.searchsorted(np.cumsum(weights)[:-1], marks)
            states, tallies = states[survivors], tallies[survivors]
            log_weights[:] = log_weights.max() + np.log(weights.mean())
            absorbed = y[:seen], mass[:seen]
            for batch in gen_batches(n_particles, max(_BATCH // seen, 1)):
                refresh(*absorbed, states[batch], tallies[batch], wide_prior, equal_variance, rng)

    variances = states[:, VARIANCE, 0]
    for sign, df in ((1, nu), (-1, wide_nu)):
        log_weights += sign * stats.invgamma.logpdf(variances, df / 2, scale=df * s / 2)
    return float(special.logsumexp(log_weights) - np.log(n_particles))
