"""The mean-reverting jump diffusion of one class, and its estimation.

    Δx = drift − speed·(x − centre) + Σ φⱼ·Δx₋ⱼ + ε + J·L

Here speed is κ·Δt and drift is speed·(θ − centre). Unlike θ, the drift stays well determined when
reversion is slow.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from skcopula._typing import Floats
from skcopula.margins import Mixture, Normal

MAX_LAGS = 4
_FASTEST_SPEED = 1.9
# Bounds on log σ, logit q, μ and log δ, in units of the residuals' spread. The likelihood is
# unbounded as σ shrinks onto a few residuals: hence a floor on σ, and q of at most a half.
_SHOCK_BOUNDS = [(np.log(0.15), 3.0), (-12.0, 0.0), (-1e3, 1e3), (-3.0, 10.0)]
# A weak normal penalty on the same four keeps them finite where the data show no jumps.
_PENALTY_CENTRE = np.array([0.0, special.logit(0.1), 0.0, np.log(2.0)])
_PENALTY_WIDTH = np.array([1.0, 1.5, 3.0, 1.0])
_SHOCK_STARTS = ([-0.3, -2.5, 0.0, 1.0], [-0.9, -0.5, 0.0, 0.3])


@dataclass(frozen=True, eq=False)
class JumpDiffusion:
    """The dynamics of one class; σ, q, μ and δ are per step."""

    coefficients: Floats  # drift, speed, then one φ per lag
    centre: float
    sigma: float
    q: float
    mu: float
    delta: float
    covariance: Floats  # of the coefficients
    shock_errors: Floats  # standard errors of σ, q, μ and δ

    @property
    def n_lags(self) -> int:
        return len(self.coefficients) - 2

    @property
    def is_random(self) -> bool:
        return self.sigma > 0

    @property
    def theta(self) -> tuple[float, float]:
        """The level of mean reversion, and its standard error by the delta method."""
        drift, speed = self.coefficients[:2]
        if speed == 0:
            return self.centre, 0.0
        gradient = np.array([1, -drift / speed]) / speed
        return self.centre + drift / speed, np.sqrt(gradient @ self.covariance[:2, :2] @ gradient)

    def shock_law(self, extra_variance: float = 0.0) -> Mixture:
        """The law of ε + J·L."""
        calm = np.sqrt(self.sigma**2 + extra_variance)
        laws = [
            (1 - self.q, Normal(0.0, calm)),
            (self.q, Normal(self.mu, np.hypot(calm, self.delta))),
        ]
        return Mixture(*zip(*((weight, law) for weight, law in laws if weight > 0), strict=True))

    def residuals(self, before: Floats, after: Floats) -> Floats:
        return after - before - _design(before, after, self.centre, self.n_lags) @ self.coefficients

    def predictive(self, before: Floats, after: Floats, uncertain: bool) -> tuple[Floats, Floats]:
        """Return the normal score and the log-density of each step, given those before it."""
        residuals = self.residuals(before, after)
        if not uncertain:
            return self.shock_law().to_normal(residuals), self.shock_law().logpdf(residuals)
        # The error of the estimated drift widens the law, the more so far from the centre.
        design = _design(before, after, self.centre, self.n_lags)
        variances = np.einsum("ti,ij,tj->t", design, self.covariance, design)
        z, log_density = np.full((2, len(residuals)), np.nan)
        for step in np.flatnonzero(~np.isnan(residuals)):
            law, residual = self.shock_law(variances[step]), residuals[[step]]
            z[step], log_density[step] = law.to_normal(residual)[0], law.logpdf(residual)[0]
        return z, log_density


def lagged_changes(changes: Floats, n_lags: int) -> Floats:
    """Return the changes before each step and after the last, latest first; zero where unseen.

    The result has one row more than `changes`, and a last axis of length `n_lags`.
    """
    lagged = np.zeros((len(changes) + 1, *changes.shape[1:], n_lags))
    for lag in range(min(n_lags, len(changes))):
        lagged[lag + 1 :, ..., lag] = np.nan_to_num(changes[: len(changes) - lag])
    return lagged


def _design(before: Floats, after: Floats, centre: float, n_lags: int) -> Floats:
    lagged = lagged_changes(after - before, n_lags)[:-1]
    return np.column_stack([np.ones(len(before)), centre - before, lagged])


def damping(coefficients: Floats) -> Floats:
    """Return a shock's variance over the process's long-run variance; zero if it is not stationary.

    The coefficients run along the last axis.
    """
    # This is Π(1 − r²) over the partial autocorrelations r of the autoregression in levels.
    ar = np.diff(coefficients[..., 2:], axis=-1, prepend=0, append=0)
    ar[..., 0] += 1 - coefficients[..., 1]
    product = np.ones(ar.shape[:-1])
    while ar.shape[-1]:
        product *= np.maximum(1 - ar[..., -1] ** 2, 0)
        partial = np.where(product > 0, ar[..., -1], 0.0)[..., None]
        ar = (ar[..., :-1] + partial * ar[..., -2::-1]) / (1 - partial**2)
    return product


def _loss(parameters: Floats, design: Floats, changes: Floats) -> tuple[float, Floats]:
    """Return the penalised negative log-likelihood and its gradient."""
    log_sigma, logit_q, mu, log_delta = shocks = parameters[-4:]
    calm_variance, size_variance = np.exp(2 * log_sigma), np.exp(2 * log_delta)
    jump_variance, q = calm_variance + size_variance, special.expit(logit_q)
    residuals = changes - design @ parameters[:-4]
    calm_pull, jump_pull = residuals / calm_variance, (residuals - mu) / jump_variance
    log_calm = np.log1p(-q) - log_sigma - residuals * calm_pull / 2
    log_jump = np.log(q) - (np.log(jump_variance) + (residuals - mu) * jump_pull) / 2
    log_density = np.logaddexp(log_calm, log_jump)

    jumped = np.exp(log_jump - log_density)
    calm = 1 - jumped
    widening = jumped @ (jump_pull**2 - 1 / jump_variance)
    excess = (shocks - _PENALTY_CENTRE) / _PENALTY_WIDTH
    shock_gradient = [
        calm @ (residuals * calm_pull - 1) + calm_variance * widening,
        jumped.sum() - q * len(changes),
        jumped @ jump_pull,
        size_variance * widening,
    ] - excess / _PENALTY_WIDTH
    gradient = np.concatenate([(calm * calm_pull + jumped * jump_pull) @ design, shock_gradient])
    return excess @ excess / 2 - log_density.sum(), -gradient


def _minimise(
    start: Floats, design: Floats, changes: Floats, bounds: list
) -> optimize.OptimizeResult:
    options = {"ftol": 1e-13, "gtol": 1e-7}
    return optimize.minimize(
        _loss, start, (design, changes), "L-BFGS-B", jac=True, bounds=bounds, options=options
    )


def _covariance(parameters: Floats, design: Floats, changes: Floats) -> Floats:
    """Invert the observed information, which need not be positive at a bound."""
    hessian = optimize.approx_fprime(parameters, lambda p: _loss(p, design, changes)[1], 1e-6)
    values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
    return (vectors / np.maximum(np.abs(values), _PENALTY_WIDTH.max() ** -2)) @ vectors.T


def _least_squares(design: Floats, changes: Floats, speeds: tuple[float, float]) -> Floats:
    """Return the best coefficients with a speed in this range, made stationary if they are not."""
    coefficients = np.linalg.lstsq(design, changes, rcond=1e-10)[0].astype(np.float64)
    speed = np.clip(coefficients[1], *speeds)
    if speed != coefficients[1]:
        others = np.delete(design, 1, axis=1)
        rest = np.linalg.lstsq(others, changes - speed * design[:, 1], rcond=1e-10)[0]
        coefficients = np.insert(rest, 1, speed)
    while not damping(coefficients):
        coefficients[2:] *= 0.9
    return coefficients


def fit_jump_diffusion(before: Floats, after: Floats, n_lags: int, refine: bool) -> JumpDiffusion:
    """Fit the drift by least squares, then the shocks to its residuals, then all together."""
    seen = ~np.isnan(after - before)
    centre = float(before[seen].mean())
    design, changes = _design(before, after, centre, n_lags)[seen], (after - before)[seen]
    if np.abs(changes).max() <= 1e-12 * np.abs(before[seen]).max():
        return JumpDiffusion(np.zeros(2), centre, 0.0, 0.0, 0.0, 0.0, np.zeros((2, 2)), np.zeros(4))

    # Unit-free variables let one set of bounds and tolerances serve every panel.
    size = np.abs(changes).mean()
    norms = np.sqrt(np.mean(design**2, axis=0))
    norms = np.where(norms > 1e-9 * size, norms, size)
    norms[0] = 1.0
    in_sizes = np.append(size, np.ones(n_lags + 1))
    # A panel cannot show reversion that takes longer than the panel lasts.
    speeds = (1 / len(changes), _FASTEST_SPEED)
    coefficients = in_sizes * _least_squares(design * in_sizes / size, changes / size, speeds)
    residuals = changes - design @ coefficients
    # The mean absolute residual: a rare large jump inflates it less than a standard deviation.
    spread = max(np.sqrt(np.pi / 2) * np.abs(residuals).mean(), 0.01 * size)
    units = spread / norms
    design, changes, residuals = design / norms, changes / spread, residuals / spread

    fits = [_minimise(np.array(s), design[:, :0], residuals, _SHOCK_BOUNDS) for s in _SHOCK_STARTS]
    parameters = np.append(coefficients / units, min(fits, key=lambda fit: fit.fun).x)
    if refine:
        bounds: list = [(None, None)] * len(units) + _SHOCK_BOUNDS
        bounds[1] = np.divide(speeds, units[1])
        joint = _minimise(parameters, design, changes, bounds).x
        parameters = joint if damping(joint[:-4] * units) else parameters

    covariance = _covariance(parameters, design, changes)
    if not refine:
        covariance[:-4, :-4] = residuals.var() * np.linalg.pinv(design.T @ design)
    log_sigma, logit_q, mu, log_delta = parameters[-4:]
    sigma, q, delta = spread * np.exp(log_sigma), special.expit(logit_q), spread * np.exp(log_delta)
    return JumpDiffusion(
        parameters[:-4] * units,
        centre,
        float(sigma),
        float(q),
        float(spread * mu),
        float(delta),
        covariance[:-4, :-4] * np.outer(units, units),
        np.sqrt(np.diag(covariance)[-4:]) * [sigma, q * (1 - q), spread, delta],
    )
