"""Importance sampling: most scenarios are drawn from factors that are shifted toward the tail."""

import numpy as np

from skcopula._typing import Floats
from skcopula.portfolio._factors import Conditions, Factors
from skcopula.portfolio._tail import Quantiles

PILOT_ROUNDS = 4
# This share is drawn without the shift. It caps the weights at 5, so that even a useless shift
# cannot multiply the variance of any figure by more than that.
_UNSHIFTED = 0.2
_TARGET_LEVEL = 0.999
# A round learns from at least this share of its scenarios, so it reaches the target by steps.
_ELITE_SHARE = 0.1
_PILOT_SHARE = 0.02
_PILOT_SIZES = 400, 4000


def pilot_size(n_scenarios: int) -> int:
    return int(np.clip(_PILOT_SHARE * n_scenarios, *_PILOT_SIZES))


def draw_mixture(
    factors: Factors, shift: Floats, n_scenarios: int, rng: np.random.Generator
) -> tuple[Conditions, Floats]:
    """Return scenarios, and for each its true density over that of the mixture it came from."""
    is_shifted = rng.random((n_scenarios, 1)) >= _UNSHIFTED
    conditions = factors.draw(is_shifted * shift, rng)
    log_ratios = np.einsum("sj,j->s", conditions.normals - shift / 2, shift)
    return conditions, 1 / (_UNSHIFTED + (1 - _UNSHIFTED) * np.exp(log_ratios))


def shift_to_tail(losses: Floats, weights: Floats, normals: Floats, shift: Floats) -> Floats:
    """Move the shift toward the variates' mean in the worst scenarios: a cross-entropy step."""
    target = Quantiles(losses, weights).at(_TARGET_LEVEL)
    is_elite = losses > min(target, np.quantile(losses, 1 - _ELITE_SHARE))
    if not is_elite.any():
        return shift
    shares = weights[is_elite] / weights[is_elite].sum()
    moves = np.einsum("s,sj->j", shares, normals[is_elite]) - shift
    # A move within two standard errors of zero is noise, which over many sectors would add up.
    noise = 4 * np.sum(shares**2)
    return shift + moves * (1 - noise / np.maximum(moves**2, noise))
