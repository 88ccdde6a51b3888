"""The joint process of all classes: its estimation and its one-step density."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from skcopula._typing import Floats
from skcopula.copulas._elliptical import EllipticalCopula, normal_to_t
from skcopula.intensity._jump_diffusion import JumpDiffusion, fit_jump_diffusion
from skcopula.intensity._panel import Steps, replace_zeros

_LAGS_TRIED = (0, 1, 2)
_CHANGES_PER_LAG = 15


def on_scale(intensities: Any, scale: str, floors: Any) -> Floats:
    """Return intensities as the variable that the process moves."""
    return np.log(replace_zeros(intensities, floors)) if scale == "log" else intensities


def steps_on_scale(steps: Steps, scale: str, floors: Floats) -> Steps:
    return Steps(on_scale(steps.before, scale, floors), on_scale(steps.after, scale, floors))


def _bic(model: JumpDiffusion, before: Floats, after: Floats, scale: str, floor: float) -> float:
    """Schwarz's criterion for the intensities themselves, so that it can compare scales."""
    if not model.is_random:
        return 0.0
    zero, positive = after == 0, after > 0
    before, after, smallest = (on_scale(x, scale, floor) for x in (before, after, 2 * floor))
    law, residuals = model.shock_law(), model.residuals(before, after)
    log_density = law.logpdf(residuals) - (after if scale == "log" else 0)
    # A zero says only "below the smallest value seen"; a density there would reward the floor.
    log_below = special.log_ndtr(law.to_normal(residuals + smallest - after))
    log_likelihood = log_density[positive].sum() + log_below[zero].sum()
    return model.n_lags * np.log(zero.sum() + positive.sum()) - 2 * log_likelihood


def _fit_class(
    before: Floats, after: Floats, floor: float, scale: str, n_lags: int | str, refine: bool
) -> tuple[JumpDiffusion, float]:
    affordable = np.count_nonzero(~np.isnan(after)) // _CHANGES_PER_LAG
    tried = _LAGS_TRIED[: affordable + 1] if isinstance(n_lags, str) else (n_lags,)
    ends = on_scale(before, scale, floor), on_scale(after, scale, floor)
    models = [fit_jump_diffusion(*ends, lags, refine) for lags in tried]
    criteria = [_bic(model, before, after, scale, floor) for model in models]
    return models[np.argmin(criteria)], min(criteria)


def fit_classes(
    steps: Steps, floors: Floats, scale: str, n_lags: int | str, refine: bool
) -> tuple[str, list[JumpDiffusion]]:
    """Fit every class, choosing one scale for all and the lags of each by BIC where "auto"."""
    columns = list(zip(steps.before.T, steps.after.T, floors, strict=True))
    fits = {
        tried: [_fit_class(*column, tried, n_lags, refine) for column in columns]
        for tried in (("level", "log") if scale == "auto" else (scale,))
    }
    best = min(fits, key=lambda tried: sum(criterion for _, criterion in fits[tried]))
    return best, [model for model, _ in fits[best]]


def normal_scores(classes: list[JumpDiffusion], moved: Steps) -> Floats:
    """Return the residuals' normal scores; NaN where a class is unseen or constant."""
    z = np.full_like(moved.after, np.nan)
    for k, model in enumerate(classes):
        if model.is_random:
            residuals = model.residuals(moved.before[:, k], moved.after[:, k])
            z[:, k] = model.shock_law().to_normal(residuals)
    return z


@dataclass(frozen=True, eq=False)
class Process:
    """Everything that a simulation needs."""

    classes: list[JumpDiffusion]
    scale: str
    floors: Floats
    copula: EllipticalCopula
    correlation_draws: Floats | None
    uncertain_drift: bool
    dt: float
    start: Floats  # intensities
    recent: Floats  # the latest changes on the scale, (n_classes, most lags)

    @property
    def correlations(self) -> Floats:
        """The correlation matrices that paths choose from, (n, d, d)."""
        draws = self.correlation_draws
        return self.copula.correlation[None] if draws is None else draws

    @property
    def coefficients(self) -> Floats:
        """The classes' coefficients, (n_classes, 2 + most lags); zero for a lag not used."""
        width = 2 + self.recent.shape[1]
        return np.array([np.pad(m.coefficients, (0, width - 2 - m.n_lags)) for m in self.classes])

    def log_density(self, steps: Steps) -> Floats:
        """Log-density of the intensities after each step, given the past; NaN if none is seen."""
        # A zero stands at its floor on either scale, so that both score the same numbers.
        floored = Steps(*(replace_zeros(end, self.floors) for end in (steps.before, steps.after)))
        moved = steps_on_scale(floored, self.scale, self.floors)
        z, margins = np.full_like(moved.after, np.nan), np.zeros_like(moved.after)
        for k, model in enumerate(self.classes):
            if model.is_random:
                before, after = moved.before[:, k], moved.after[:, k]
                z[:, k], margins[:, k] = model.predictive(before, after, self.uncertain_drift)
                margins[:, k] -= after if self.scale == "log" else 0

        df, x = self.copula.df, normal_to_t(z, self.copula.df)
        by_draw = [EllipticalCopula(r, df).logpdf_from_latent(x) for r in self.correlations]
        dependence = special.logsumexp(by_draw, axis=0) - np.log(len(by_draw))
        unseen = np.isnan(steps.after).all(axis=1)
        return np.where(unseen, np.nan, np.nansum(margins, axis=1) + dependence)
