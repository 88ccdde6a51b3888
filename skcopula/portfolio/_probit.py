"""The likelihood of counts of defaults, (n_periods, n_grades), under one latent factor.

Given the factor z, a grade's PD is Φ(μ + σ·z), where σ² = ρ / (1 − ρ).
"""

import numpy as np
from scipy import optimize, special

from skcopula._typing import Floats
from skcopula.margins import LOG_SQRT_2PI

_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(61)
_MOST_NEWTON_STEPS = 100


def profile_likelihood(
    defaults: Floats, obligors: Floats, correlation: float
) -> tuple[float, Floats]:
    """Return the highest log-likelihood at this correlation, and the PDs that reach it."""
    survivors = obligors - defaults
    sigma, stretch = np.sqrt(correlation / (1 - correlation)), 1 / np.sqrt(1 - correlation)
    start = stretch * special.ndtri(defaults.sum(axis=0) / obligors.sum(axis=0))

    def loss(mu: Floats) -> tuple[float, Floats]:
        value, gradient, _ = _marginal(defaults, survivors, mu, sigma)
        return -value, -gradient

    def hessian(mu: Floats) -> Floats:
        return -_marginal(defaults, survivors, mu, sigma)[2]

    best = optimize.minimize(loss, start, jac=True, hess=hessian, method="trust-exact")
    log_choices = -np.log1p(obligors) - special.betaln(defaults + 1, survivors + 1)
    return float(log_choices.sum() - best.fun), special.ndtr(best.x / stretch)


def _binomial(defaults: Floats, survivors: Floats, scores: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the log-likelihood at the PD Φ(score), and its two derivatives in the score."""
    log_pd, log_survival = special.log_ndtr(scores), special.log_ndtr(-scores)
    log_density = -(scores**2) / 2 - LOG_SQRT_2PI
    up, down = np.exp(log_density - log_pd), np.exp(log_density - log_survival)
    value = defaults * log_pd + survivors * log_survival
    slope = defaults * up - survivors * down
    curvature = -defaults * up * (up + scores) - survivors * down * (down - scores)
    return value, slope, curvature


def _factor_modes(
    defaults: Floats, survivors: Floats, mu: Floats, sigma: float
) -> tuple[Floats, Floats]:
    """Return each period's likeliest factor, and the width of its posterior, as columns."""
    modes = np.zeros((len(defaults), 1))
    for _ in range(_MOST_NEWTON_STEPS):
        _, slope, curvature = _binomial(defaults, survivors, mu + sigma * modes)
        precision = 1 - sigma**2 * curvature.sum(axis=1, keepdims=True)
        step = (sigma * slope.sum(axis=1, keepdims=True) - modes) / precision
        modes += step
        if np.abs(step).max() < 1e-10:
            break
    return modes, 1 / np.sqrt(precision)


def _marginal(
    defaults: Floats, survivors: Floats, mu: Floats, sigma: float
) -> tuple[float, Floats, Floats]:
    """Integrate the factor out; return the log-likelihood, and its gradient and Hessian in μ."""
    # Large counts pin the factor down, so the Gauss–Hermite nodes follow each period's posterior.
    modes, widths = _factor_modes(defaults, survivors, mu, sigma)
    factors = modes + widths * _NODES
    scores = mu + sigma * factors[..., None]
    value, slope, curvature = _binomial(defaults[:, None], survivors[:, None], scores)
    log_weights = np.log(widths * _NODE_WEIGHTS) + (_NODES**2 - factors**2) / 2 - LOG_SQRT_2PI
    log_terms = value.sum(axis=2) + log_weights
    by_period = special.logsumexp(log_terms, axis=1, keepdims=True)

    # Louis's identity: the derivatives are posterior moments of those given the factor.
    posterior = np.exp(log_terms - by_period)
    mean_slope = np.einsum("tn,tng->tg", posterior, slope)
    spread = slope - mean_slope[:, None]
    hessian = np.einsum("tng,tnh->gh", posterior[..., None] * spread, spread)
    hessian += np.diag(np.einsum("tn,tng->g", posterior, curvature))
    return float(by_period.sum()), mean_slope.sum(axis=0), hessian
