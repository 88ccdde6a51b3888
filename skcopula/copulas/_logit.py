"""Arithmetic on probabilities held as logits, log u − log(1 − u).

One such number resolves both tails, and reflecting u is a change of sign. The functions are
whole-array and free of branches, because NumPy's SIMD `exp` and `log` outrun a compiled loop.
"""

from typing import Any

import numpy as np
from scipy import special

from skcopula._typing import Floats

# A tail probability of exp(−1e6), which a normal score reaches at 1,400. Further out, the
# terms of a log-density grow so large that their difference is rounding error.
MAX_LOGIT = 1e6
# Below this, log(1 + eᵃ) and eᵃ are the same double.
LINEAR = -37.0
_NEGLIGIBLE = -100.0
_INNERMOST = (np.finfo(float).tiny, 1 - np.finfo(float).epsneg)

# Until a process has freed one large block, glibc returns small ones to the system as it goes
# (mallopt's dynamic threshold), and a fresh worker spends a third of its time in page faults.
np.empty(2**21)


def _small_exp(a: Floats) -> Floats:
    """eᵃ as a term beside one. The floor keeps `exp` off its slow path for results near zero."""
    return np.exp(np.maximum(a, _NEGLIGIBLE))


def softplus(a: Floats) -> Floats:
    """log(1 + eᵃ): −log(1 − u) at the logit of u, and −log u at its negative."""
    return np.maximum(a, 0) + np.log1p(_small_exp(-np.abs(a)))


def softplus_and_log(a: Floats) -> tuple[Floats, Floats]:
    """log(1 + eᵃ), which may be up to 1e-16 too large, and its logarithm without underflow."""
    floored = np.maximum(a, LINEAR)
    value = softplus(floored)
    return value, np.log(value) + (a - floored)


def log_softplus(a: Floats) -> Floats:
    """log log(1 + eᵃ), without underflow."""
    return softplus_and_log(a)[1]


def rate_and_log_chance(log_rate: Floats) -> tuple[Floats, Floats]:
    """The rate, which may be up to 1e-16 too large, and log(1 − exp(−rate)) without underflow."""
    floored = np.maximum(log_rate, LINEAR)
    rate = np.exp(floored)
    return rate, np.log(-np.expm1(-rate)) + (log_rate - floored)


def log_chance(log_rate: Floats) -> Floats:
    """log(1 − exp(−rate)), without underflow."""
    return rate_and_log_chance(log_rate)[1]


def inverse_log_softplus(s: Floats) -> Floats:
    """log(exp(eˢ) − 1), without underflow or overflow."""
    return np.add(*rate_and_log_chance(s))


def log_add(a: Floats, b: Floats) -> Floats:
    """log(eᵃ + eᵇ), several times as fast as `np.logaddexp`; one of the two may be −inf."""
    return np.maximum(a, b) + np.log1p(_small_exp(-np.abs(a - b)))


def log_sum(terms: Floats) -> Floats:
    """log Σ exp over the first axis, which must hold a finite term."""
    largest = terms.max(axis=0)
    return largest + np.log(_small_exp(terms - largest).sum(axis=0))


def log_or_minus_inf(x: Any) -> Floats:
    """The logarithm of a coefficient that may be zero."""
    with np.errstate(divide="ignore"):
        return np.log(x)


def clip_logit(logit: Floats) -> Floats:
    return np.clip(logit, -MAX_LOGIT, MAX_LOGIT)


def _as_floats(table: Any) -> Floats:
    # NumPy cannot convert the NA of a pandas frame with nullable or Arrow columns.
    if hasattr(table, "iloc"):
        return table.to_numpy(np.float64, na_value=np.nan)
    return np.asarray(table, dtype=np.float64)


def from_logs(log_u: Any, log_1mu: Any, n_dims: int | None = None) -> Floats:
    """Return the logits of points given as log u and log(1 − u), both of shape (n, d)."""
    log_u, log_1mu = _as_floats(log_u), _as_floats(log_1mu)
    if log_u.ndim != 2 or log_u.shape != log_1mu.shape or n_dims not in (None, log_u.shape[1]):
        raise ValueError(
            f"log_u and log_1mu must have one shape, (n_samples, {n_dims or 'n_dims'}); "
            f"got {log_u.shape} and {log_1mu.shape}."
        )
    if (log_u > 0).any() or (log_1mu > 0).any():
        raise ValueError("log_u and log_1mu are logarithms of probabilities: none can be positive.")
    return clip_logit(log_u - log_1mu)


def from_uniform(u: Any, n_dims: int | None = None) -> Floats:
    """Return the logits of points (n, d) in the unit cube; 0 and 1 move one double inward."""
    u = _as_floats(u)
    if u.ndim != 2 or n_dims not in (None, u.shape[1]):
        raise ValueError(f"u must have shape (n_samples, {n_dims or 'n_dims'}); got {u.shape}.")
    if (outside := (u < 0) | (u > 1)).any():
        raise ValueError(
            f"A copula takes values from 0 to 1; got {u[outside][0]:g}. "
            "Pass each column through its distribution function first."
        )
    u = np.clip(u, *_INNERMOST)
    return np.log(u) - np.log1p(-u)


def to_uniform(logit: Floats) -> Floats:
    """Return probabilities strictly between 0 and 1."""
    return np.clip(np.exp(-softplus(-logit)), *_INNERMOST)


def from_normal(z: Floats) -> Floats:
    """Return the logits of Φ(z)."""
    log_tail = special.log_ndtr(-np.abs(z))
    return clip_logit(np.sign(z) * (np.log1p(-np.exp(log_tail)) - log_tail))


def to_normal(logit: Floats) -> Floats:
    """Return the normal scores Φ⁻¹(u)."""
    return -np.sign(logit) * special.ndtri_exp(-softplus(np.abs(logit)))
