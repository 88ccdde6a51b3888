"""The classes' dynamics, with their scale, lags and volatility chosen from the data."""

from dataclasses import replace

import numpy as np
from scipy import special

from skcopula._typing import Floats
from skcopula.intensity._jump_diffusion import fit_jump_diffusion, refit_shocks
from skcopula.intensity._panel import Steps
from skcopula.intensity._process import Dynamics, on_scale
from skcopula.intensity._volatility import Garch, fit_garch

_MOST_LAGS_TRIED = 2
_CHANGES_PER_LAG = 15


def _fit(steps: Steps, floors: Floats, scale: str, n_lags: int, refine: bool) -> Dynamics:
    before, after = on_scale(steps.before, scale, floors), on_scale(steps.after, scale, floors)
    classes = [
        fit_jump_diffusion(*ends, n_lags, refine) for ends in zip(before.T, after.T, strict=True)
    ]
    return Dynamics(classes, scale, floors, Garch.constant(len(floors)))


def _bic(dynamics: Dynamics, steps: Steps) -> float:
    """Schwarz's criterion for the intensities themselves, so that it can compare scales."""
    scale, floors, criterion = dynamics.scale, dynamics.floors, 0.0
    residuals, after = dynamics.trace(steps).residuals, on_scale(steps.after, scale, floors)
    # A zero says only "below the smallest value seen"; a density there would reward the floor.
    headroom = on_scale(2 * floors, scale, floors) - after
    for k, model in enumerate(dynamics.classes):
        if model.is_random:
            law, zero, positive = model.shock_law(), steps.after[:, k] == 0, steps.after[:, k] > 0
            log_likelihood = (
                law.logpdf(residuals[positive, k]).sum()
                - (after[positive, k].sum() if scale == "log" else 0)
                + special.log_ndtr(law.to_normal(residuals[zero, k] + headroom[zero, k])).sum()
            )
            criterion += model.n_lags * np.log(np.sum(zero | positive)) - 2 * log_likelihood
    return criterion


def select_dynamics(
    steps: Steps, floors: Floats, *, scale: str, n_lags: int | str, volatility: str, refine: bool
) -> Dynamics:
    """Fit every class. Whatever is "auto" is chosen by BIC, once for all classes."""
    n_changes = int((~np.isnan(steps.after)).sum(axis=0).min())
    most_lags = min(_MOST_LAGS_TRIED, n_changes // _CHANGES_PER_LAG)
    candidates = (
        _fit(steps, floors, tried_scale, tried_lags, refine)
        for tried_scale in (("level", "log") if scale == "auto" else (scale,))
        for tried_lags in (range(most_lags + 1) if isinstance(n_lags, str) else (int(n_lags),))
    )
    dynamics = min(candidates, key=lambda candidate: _bic(candidate, steps))
    if volatility == "constant":
        return dynamics

    # The drift stays as it is: changing volatility costs its estimates precision, not consistency.
    residuals = dynamics.trace(steps).residuals
    garch = fit_garch(residuals, optional=volatility == "auto")
    if not garch.alpha:
        return dynamics
    shocks = residuals / garch.factors(garch.filter(residuals, np.ones(len(floors))))
    return replace(
        dynamics, classes=list(map(refit_shocks, dynamics.classes, shocks.T)), garch=garch
    )
