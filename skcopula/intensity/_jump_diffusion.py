"""The mean-reverting jump diffusion of one class, and its estimation.

    Δx = drift − speed·(x − centre) + Σ φⱼ·Δx₋ⱼ + ε + J·L

Here speed is κ·Δt and drift is speed·(θ − centre). Unlike θ, the drift stays well determined when
reversion is slow.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import optimize, special

from skcopula._typing import Floats
from skcopula._validation import check_integer, check_number, check_positive, check_shapes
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
_LAG_SHRINKAGE = 0.9  # applied until the process is stationary
# Changes below this share of the level are rounding error, and the class stands still.
_ROUNDING = 1e-12
_SMALLEST_SPREAD = 0.01  # of the changes' spread; it keeps a unit from being zero
_STEP = 1e-6  # of finite differences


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
    optimism: float = 1.0  # how much larger new shocks are than the residuals of the fit
    speed_bias: float = 0.0  # by how much a panel of this length overstates the speed

    def _check_state(self) -> None:
        width = self.coefficients.size
        check_shapes(self, coefficients=[width], covariance=[width, width], shock_errors=[4])
        check_integer("The number of lags", self.n_lags, 0, MAX_LAGS)
        check_number("sigma", self.sigma, 0)
        check_number("q", self.q, 0, 1)
        check_number("speed_bias", self.speed_bias, 0, _FASTEST_SPEED)
        check_positive(self, "optimism")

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

    def shock_law(self) -> Mixture:
        """The law of ε + J·L."""
        calm, jump = Normal(0.0, self.sigma), Normal(self.mu, np.hypot(self.sigma, self.delta))
        laws = [(weight, law) for weight, law in ((1 - self.q, calm), (self.q, jump)) if weight > 0]
        return Mixture(*zip(*laws, strict=True))

    def drift(self, before: Floats, recent: Floats) -> tuple[Floats, Floats]:
        """Return the estimated drift of each step, and the variance of that estimate."""
        design = _design(before, recent, self.centre)
        variance = np.einsum("ti,ij,tj->t", design, self.covariance, design)
        return design @ self.coefficients, np.maximum(variance, 0)


def lagged_changes(changes: Floats, earlier: Floats) -> Floats:
    """Return the changes that precede each step and the next, latest first; zero where unseen.

    `earlier` holds those that precede the first step, along its last axis.
    """
    lagged = np.empty((len(changes) + 1, *earlier.shape))
    lagged[0] = earlier
    for lag in range(earlier.shape[-1]):
        lagged[1:, ..., lag] = lagged[:-1, ..., lag - 1] if lag else np.nan_to_num(changes)
    return lagged


def _design(before: Floats, recent: Floats, centre: float) -> Floats:
    return np.column_stack([np.ones(len(before)), centre - before, recent])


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
    options = {"ftol": 1e-11, "gtol": 1e-7}
    return optimize.minimize(
        _loss, start, (design, changes), "L-BFGS-B", jac=True, bounds=bounds, options=options
    )


def _covariance(parameters: Floats, design: Floats, changes: Floats) -> Floats:
    """Invert the observed information, which need not be positive at a bound."""
    hessian = optimize.approx_fprime(parameters, lambda p: _loss(p, design, changes)[1], _STEP)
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
        coefficients[2:] *= _LAG_SHRINKAGE
    return coefficients


def _spread(residuals: Floats) -> float:
    """σ if the residuals are normal; a rare large jump inflates it less than it does their std."""
    return float(np.sqrt(np.pi / 2) * np.abs(residuals).mean())


def _fit_shocks(residuals: Floats) -> Floats:
    no_drift = np.empty((len(residuals), 0))
    fits = (_minimise(np.array(s), no_drift, residuals, _SHOCK_BOUNDS) for s in _SHOCK_STARTS)
    return min(fits, key=lambda fit: fit.fun).x


def _shock_fields(parameters: Floats, covariance: Floats, spread: float) -> dict[str, Any]:
    """Return σ, q, μ, δ and their standard errors in the data's units."""
    log_sigma, logit_q, mu, log_delta = parameters[-4:].tolist()
    sigma, delta = spread * math.exp(log_sigma), spread * math.exp(log_delta)
    q = float(special.expit(logit_q))
    errors = np.sqrt(np.diag(covariance)[-4:]) * [sigma, q * (1 - q), spread, delta]
    return {"sigma": sigma, "q": q, "mu": spread * mu, "delta": delta, "shock_errors": errors}


def _speed_bias(coefficients: Floats, n_changes: int, slowest: float) -> float:
    """Return the small-sample bias of the speed, as far as the process stays stationary without it.

    For an autoregression with root ρ it is (1 + 3ρ) / n (Kendall, 1954). Lagged changes scale the
    speed, and so its bias, by 1 − Σφ.
    """
    speed, lag_factor = coefficients[1], 1 - coefficients[2:].sum()
    bias = (4 * lag_factor - 3 * speed) / n_changes
    corrected = coefficients.copy()
    corrected[1] = np.clip(speed - bias, min(slowest, speed), speed)
    return float(speed - corrected[1]) if damping(corrected) else 0.0


def fit_jump_diffusion(before: Floats, after: Floats, n_lags: int, refine: bool) -> JumpDiffusion:
    """Fit the drift by least squares, then the shocks to its residuals, then all together."""
    seen, width = ~np.isnan(after), 2 + n_lags
    centre, changes = float(before[seen].mean()), (after - before)[seen]
    design = _design(before, lagged_changes(after - before, np.zeros(n_lags))[:-1], centre)[seen]
    if (size := _spread(changes)) <= _ROUNDING * np.abs(before[seen]).max():
        certain = np.zeros((width, width))
        return JumpDiffusion(np.zeros(width), centre, 0.0, 0.0, 0.0, 0.0, certain, np.zeros(4))

    # A panel cannot show reversion that takes longer than the panel lasts.
    speeds = (1 / len(changes), _FASTEST_SPEED)
    in_sizes = np.append(size, np.ones(width - 1))
    coefficients = in_sizes * _least_squares(design * in_sizes / size, changes / size, speeds)
    residuals = changes - design @ coefficients

    # Unit-free variables let one set of bounds and tolerances serve every panel.
    smallest = _SMALLEST_SPREAD * size
    spread = max(_spread(residuals), smallest)
    norms = np.append(1.0, np.maximum(np.sqrt(np.mean(design[:, 1:] ** 2, axis=0)), smallest))
    design, changes, units = design / norms, changes / spread, spread / norms
    parameters = np.append(coefficients / units, _fit_shocks(residuals / spread))
    if refine:
        bounds: list = [(None, None)] * width + _SHOCK_BOUNDS
        bounds[1] = np.divide(speeds, units[1])
        joint = _minimise(parameters, design, changes, bounds).x
        parameters = joint if damping(joint[:width] * units) else parameters

    covariance = _covariance(parameters, design, changes)
    drift_covariance = covariance[:width, :width]
    if not refine:
        drift_covariance = np.var(residuals / spread) * np.linalg.pinv(design.T @ design)
    return JumpDiffusion(
        coefficients=parameters[:width] * units,
        centre=centre,
        covariance=drift_covariance * np.outer(units, units),
        optimism=math.sqrt(len(changes) / (len(changes) - width)),
        speed_bias=_speed_bias(parameters[:width] * units, len(changes), speeds[0]),
        **_shock_fields(parameters, covariance, spread),
    )


def refit_shocks(model: JumpDiffusion, shocks: Floats) -> JumpDiffusion:
    """Keep the drift, and fit σ, q, μ and δ to other shocks."""
    shocks = shocks[~np.isnan(shocks)]
    if not shocks.any():
        return model
    spread = _spread(shocks)
    parameters = _fit_shocks(shocks / spread)
    covariance = _covariance(parameters, np.empty((len(shocks), 0)), shocks / spread)
    return replace(model, **_shock_fields(parameters, covariance, spread))
