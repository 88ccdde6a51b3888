"""The joint process of all classes, and its one-step density."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skcopula._typing import Bools, Floats
from skcopula._validation import check_choice, check_positive, check_shapes
from skcopula.copulas import EllipticalCopula, normal_to_t
from skcopula.intensity._jump_diffusion import JumpDiffusion, lagged_changes
from skcopula.intensity._panel import Steps, replace_zeros
from skcopula.intensity._volatility import Garch

# How many times the estimated long-run variance a drawn drift may have.
_MOST_VARIANCE = 10.0


def on_scale(intensities: Any, scale: str, floors: Any) -> Floats:
    """Return intensities as the variable that the process moves."""
    return np.log(replace_zeros(intensities, floors)) if scale == "log" else intensities


@dataclass(frozen=True, eq=False)
class State:
    """Where each class stands on one date."""

    intensities: Floats
    recent: Floats  # the latest changes on the scale, (n_classes, n_lags)
    volatility: Floats


@dataclass(frozen=True, eq=False)
class Trace:
    """What the dynamics make of some steps. `recent` and `volatility` go on for one more date."""

    residuals: Floats
    drift_variances: Floats
    recent: Floats
    volatility: Floats

    def state(self, date: int, intensities: Floats) -> State:
        return State(intensities, self.recent[date].copy(), self.volatility[date].copy())


@dataclass(frozen=True, eq=False)
class Dynamics:
    """How each class moves, whatever the others do."""

    classes: list[JumpDiffusion]
    scale: str
    floors: Floats
    garch: Garch

    def _check_state(self) -> None:
        check_choice("scale", self.scale, ("level", "log"))
        check_shapes(self, floors=[len(self.classes)])
        check_shapes(self.garch, typical=[len(self.classes)])
        check_positive(self, "floors")
        if len({model.n_lags for model in self.classes}) != 1:
            raise ValueError("classes must all have the same number of lags.")

    @property
    def n_lags(self) -> int:
        return self.classes[0].n_lags

    def at_rest(self, intensities: Floats) -> State:
        """The state with no recent change and the usual volatility."""
        return State(
            intensities, np.zeros((len(intensities), self.n_lags)), np.ones(len(intensities))
        )

    def trace(self, steps: Steps, state: State | None = None) -> Trace:
        """Follow the steps from a state, or from rest."""
        state = state or self.at_rest(steps.before[0])
        before, after = (on_scale(x, self.scale, self.floors) for x in (steps.before, steps.after))
        recent = lagged_changes(after - before, state.recent)
        drifts = [m.drift(before[:, k], recent[:-1, k]) for k, m in enumerate(self.classes)]
        means, variances = np.transpose(drifts, (1, 2, 0))
        moving = [model.is_random for model in self.classes]
        residuals = np.where(moving, after - before - means, np.nan)
        return Trace(residuals, variances, recent, self.garch.filter(residuals, state.volatility))

    def normal_scores(self, shocks: Floats) -> Floats:
        """Return the shocks' normal scores, NaN where the shocks are."""
        pairs = zip(self.classes, shocks.T, strict=True)
        return np.column_stack([m.shock_law().to_normal(x) if m.is_random else x for m, x in pairs])


@dataclass(frozen=True, eq=False)
class Process:
    """Everything that a simulation needs."""

    dynamics: Dynamics
    copula: EllipticalCopula
    correlation_draws: Floats | None
    uncertain_drift: bool
    dt: float
    state: State
    most_variance: float = field(default_factory=lambda: _MOST_VARIANCE)

    def _check_state(self) -> None:
        n_classes = len(self.dynamics.classes)
        check_shapes(self.copula, correlation=[n_classes, n_classes])
        check_shapes(self, correlation_draws=[None, n_classes, n_classes])
        check_shapes(self.state, intensities=[n_classes], volatility=[n_classes])
        check_shapes(self.state, recent=[n_classes, self.dynamics.n_lags])
        check_positive(self, "dt", "most_variance")
        if not len(self.correlations):
            raise ValueError("correlation_draws must not be empty.")
        if (self.state.intensities < 0).any():
            raise ValueError("state must hold no negative intensity.")

    @property
    def correlations(self) -> Floats:
        """The correlation matrices that paths choose from, (n, d, d)."""
        draws = self.correlation_draws
        return self.copula.correlation[None] if draws is None else draws

    def log_density(self, steps: Steps, state: State | None, is_scored: Bools) -> Floats:
        """Log-density of the scored intensities after each step, given the past."""
        dynamics = self.dynamics
        # A zero stands at its floor on either scale, so that both score the same numbers.
        steps = steps.floored(dynamics.floors)
        trace = dynamics.trace(steps, state)
        widths = dynamics.garch.factors(trace.volatility)
        if self.uncertain_drift:
            # The error of the estimated drift widens the law, the more so far from the centre.
            sigmas = np.array([model.sigma or 1.0 for model in dynamics.classes])
            widths *= [model.optimism for model in dynamics.classes]
            widths = np.hypot(widths, np.sqrt(trace.drift_variances) / sigmas)
        shocks = np.where(is_scored, trace.residuals / widths, np.nan)

        pairs = zip(dynamics.classes, shocks.T, strict=True)
        margins = np.column_stack([m.shock_law().logpdf(x) if m.is_random else x for m, x in pairs])
        margins -= np.log(widths) + (np.log(steps.after) if dynamics.scale == "log" else 0)
        x = normal_to_t(dynamics.normal_scores(shocks), self.copula.df)
        total = np.full(len(x), -np.inf)
        for correlation in self.correlations:
            copula = EllipticalCopula(correlation, self.copula.df)
            total = np.logaddexp(total, copula.logpdf_from_latent(x))
        return np.nansum(margins, axis=1) + total - np.log(len(self.correlations))
