"""Whether Markov chains have mixed, after Vehtari et al. (2021)."""

import numpy as np
from scipy import fft, special

from skcopula._typing import Floats

# Blom's offset, which makes the normal scores of ranks close to their expected values.
_RANK_OFFSET = 3 / 8


def mixing(draws: Floats) -> tuple[Floats, Floats]:
    """Return the bulk effective sample size and the R-hat of draws (parameters, chains, n).

    R-hat is the greater of two. That of the draws sees chains that differ in location. That of
    their distances from the median, the "folded" draws, sees chains that differ in spread.
    A parameter that is fixed by the model counts as perfectly mixed.
    """
    n_draws = draws[0].size
    halves = _split_normal_scores(draws)
    distances = np.abs(draws - np.median(draws, axis=(1, 2), keepdims=True))
    r_hat = np.maximum(_r_hat(halves), _r_hat(_split_normal_scores(distances)))
    ess = n_draws / np.maximum(_autocorrelation_time(halves), 1 / np.log10(n_draws))
    is_fixed = np.ptp(draws, axis=(1, 2)) == 0
    return np.where(is_fixed, n_draws, ess), np.where(is_fixed, 1.0, r_hat)


def _split_normal_scores(draws: Floats) -> Floats:
    """Replace the draws by the normal scores of their ranks, and cut each chain in two."""
    length = draws.shape[2] // 2
    flat = draws[..., : 2 * length].reshape(len(draws), -1)
    ranks = np.arange(1, flat.shape[1] + 1)
    normal = special.ndtri((ranks - _RANK_OFFSET) / (len(ranks) + 1 - 2 * _RANK_OFFSET))
    scores = np.empty_like(flat)
    np.put_along_axis(scores, np.argsort(flat, axis=1), normal, axis=1)
    return scores.reshape(len(draws), -1, length)


def _variances(chains: Floats) -> tuple[Floats, Floats]:
    """The variance within a chain, and that of all chains pooled, for each parameter."""
    within = chains.var(axis=2, ddof=1).mean(axis=1)
    between = chains.mean(axis=2).var(axis=1, ddof=1)
    return within, within * (1 - 1 / chains.shape[2]) + between


def _r_hat(chains: Floats) -> Floats:
    within, pooled = _variances(chains)
    return np.sqrt(pooled / within)


def _autocorrelation_time(chains: Floats) -> Floats:
    """The number of draws that are worth one independent draw, for each parameter."""
    length = chains.shape[2]
    padded = fft.next_fast_len(2 * length, real=True)
    centred = chains - chains.mean(axis=2, keepdims=True)
    power = (np.abs(fft.rfft(centred, padded)) ** 2).mean(axis=1)
    autocovariance = fft.irfft(power, padded)[:, :length] / length
    within, pooled = _variances(chains)
    correlation = 1 - (within[:, None] - autocovariance) / pooled[:, None]
    # Geyer's rule: sum pairs of lags while they stay positive and keep falling.
    pairs = correlation[:, : length // 2 * 2].reshape(len(chains), -1, 2).sum(axis=2)
    return 2 * np.minimum.accumulate(np.maximum(pairs, 0), axis=1).sum(axis=1) - 1
