"""Whether Markov chains have mixed, after Vehtari et al. (2021)."""

import numpy as np
from scipy import fft, special

from skcopula._typing import Floats


def _rank_normalise(draws: Floats) -> Floats:
    flat = draws.reshape(len(draws), -1)
    n_draws = flat.shape[1]
    scores = np.empty_like(flat)
    normal = special.ndtri((np.arange(n_draws) + 0.625) / (n_draws + 0.25))
    np.put_along_axis(scores, np.argsort(flat, axis=1), normal, axis=1)
    return scores.reshape(draws.shape)


def mixing(draws: Floats) -> tuple[Floats, Floats]:
    """Return the bulk effective sample size and split R-hat of draws (parameters, chains, n).

    A parameter that is fixed by the model counts as perfectly mixed.
    """
    n_parameters, n_chains, n_draws = draws.shape
    length, total = n_draws // 2, n_chains * n_draws
    halves = _rank_normalise(draws[..., : 2 * length]).reshape(n_parameters, -1, length)
    means = halves.mean(axis=2, keepdims=True)
    padded = fft.next_fast_len(2 * length, real=True)
    power = (np.abs(fft.rfft(halves - means, padded)) ** 2).mean(axis=1)
    autocovariance = fft.irfft(power, padded)[:, :length] / length
    within = autocovariance[:, :1] * length / (length - 1)
    pooled = autocovariance[:, :1] + means.var(axis=1, ddof=1)
    correlation = 1 - (within - autocovariance) / pooled
    # Geyer's rule: sum pairs of lags while they stay positive and keep falling.
    pairs = correlation[:, : length // 2 * 2].reshape(n_parameters, -1, 2).sum(axis=2)
    time = 2 * np.minimum.accumulate(np.maximum(pairs, 0), axis=1).sum(axis=1) - 1
    fixed = np.ptp(draws, axis=(1, 2)) == 0
    ess = total / np.maximum(time, 1 / np.log10(total))
    return np.where(fixed, total, ess), np.where(fixed, 1.0, np.sqrt(pooled / within)[:, 0])
