"""Fitting one column's mixture: its prior, the choice of method, and the way back to its units."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from skcopula._random import as_generator
from skcopula._typing import Floats, Seed
from skcopula.margins._base import FARTHEST, Margin, Normal
from skcopula.margins._cells import Cells, gather
from skcopula.margins._em import expect, fit_em, normal_log_joint
from skcopula.margins._evidence import log_evidence
from skcopula.margins._mixture import Mixture
from skcopula.margins._parametric import Gamma, LogNormal
from skcopula.margins._rows import (
    CONCENTRATION,
    MEAN,
    MEAN_CENTRE,
    MEAN_VARIANCE,
    VARIANCE,
    VARIANCE_DF,
    VARIANCE_SCALE,
    WEIGHT,
)

PRIOR_KEYS = ("alpha", "b", "B", "nu", "S")
GIBBS_ROWS = 2000
MAX_COMPONENTS = 100
MAX_GIBBS_ROWS = 10_000_000
_N_CELLS = 1000
# Values allocated in one call of compiled code: their uniforms fit in cache, and Ctrl-C is heard.
_BATCH = 50_000
# A chain starts after this many steps of EM.
_STARTING_EM_STEPS = 3
# The posterior mean describes the data if it is likelier than this share of that many draws.
_BEATEN_SHARE, _COMPARED_DRAWS = 0.75, 30
# These keep a prior's variances, on the column's scale, positive and finite.
_SMALLEST_STEP, _PRIOR_VARIANCE_LIMITS = 1e-12, (1e-100, 1e100)


@dataclass(frozen=True)
class MixtureModel:
    """What to fit, and how; the defaults are those of Dalla Valle et al."""

    n_components: int = 2
    family: str = "normal"
    method: str = "auto"
    equal_variance: bool = True
    prior: Mapping[str, Any] = field(default_factory=dict)
    n_iter: int = 4000
    burn_in: int = 1000
    n_chains: int = 1

    def __post_init__(self) -> None:
        if not isinstance(self.equal_variance, bool | np.bool_):
            raise ValueError(f"equal_variance must be True or False; got {self.equal_variance!r}.")


@dataclass(frozen=True)
class MixtureFit:
    """A column's law, with its estimate (3, K) and any posterior draws (chains, draws, 3, K).

    The three rows are weights, means and standard deviations.
    """

    law: Margin
    estimate: Floats
    draws: Floats | None = None
    log_evidence: Floats | None = None


def mixture_law(family: str, weights: Floats, means: Floats, stds: Floats) -> Mixture:
    """Return the law with these parameters; a log-normal's are those of the logarithm."""

    def component(mean: float, std: float) -> Margin:
        if family == "gamma":
            return Gamma((mean / std) ** 2, std * (std / mean))
        return Normal(mean, std) if family == "normal" else LogNormal(std, float(np.exp(mean)))

    components = map(component, means.tolist(), stds.tolist())
    return Mixture(tuple((weights / weights.sum()).tolist()), tuple(components))


class _Column:
    """A column on the scale on which it is fitted: centred, and of unit range."""

    def __init__(self, values: Floats, weights: Floats, model: MixtureModel) -> None:
        self.model, self.weights = model, weights
        is_normal = model.family == "normal"
        if not is_normal and values[0] <= 0:
            raise ValueError(
                f"family={model.family!r} needs positive values, but one is {values[0]:g}. "
                "Use family='normal'."
            )
        x = values if is_normal else np.log(values)
        self.centre, self.unit = x[len(x) // 2], x[-1] - x[0]
        self.y = (x - self.centre) / self.unit
        self.log_jacobian = -weights.sum() * np.log(self.unit) - (0 if is_normal else weights @ x)
        self.cells = Cells(self.y, np.zeros(len(x)), weights, np.ones(len(x)))
        if len(x) > 2 * _N_CELLS:
            self.cells = gather(self.y, weights, _N_CELLS)
        # A sweep visits every value, however light.
        self.n_rows = max(weights.sum(), len(values))
        is_small = self.n_rows <= GIBBS_ROWS and model.family != "gamma"
        self.uses_gibbs = model.method == "gibbs" or (model.method == "auto" and is_small)

    def prior(self, n_components: int) -> Floats:
        """Return α, b, B, ν and S for each component, (5, K).

        By default the means may lie anywhere over the range (Richardson and Green). The variance
        is anchored by the usual step between deciles, which a gap between modes does not inflate.
        """
        deciles = np.interp(np.linspace(0, len(self.y) - 1, 11), np.arange(len(self.y)), self.y)
        step = max(np.sort(np.diff(deciles))[len(deciles) // 2], _SMALLEST_STEP)
        prior = np.empty((len(PRIOR_KEYS), n_components))
        prior[CONCENTRATION] = 1
        # The column has a range of one.
        prior[MEAN_CENTRE], prior[MEAN_VARIANCE] = self.y[0] + 0.5, 1
        prior[VARIANCE_DF], prior[VARIANCE_SCALE] = 2, step**2
        for name, given in self.model.prior.items():
            prior[PRIOR_KEYS.index(name)] = self._rescaled(name, np.asarray(given, dtype=float))
        return prior

    def _rescaled(self, name: str, given: Floats) -> Floats:
        """Bring a prior's mean or variance from the data's units to the column's."""
        with np.errstate(over="ignore"):
            if name == "b":
                return np.clip((given - self.centre) / self.unit, -FARTHEST, FARTHEST)
            if name in ("B", "S"):
                return np.clip(given / self.unit / self.unit, *_PRIOR_VARIANCE_LIMITS)
        return given

    def rows(self) -> tuple[Floats, Floats]:
        """Return each value as often as it occurred, and the mass of each copy."""
        if self.n_rows > MAX_GIBBS_ROWS:
            raise ValueError(
                f"Gibbs sampling is limited to {MAX_GIBBS_ROWS:,} rows, counting sample_weight; "
                f"got {self.n_rows:,.0f}. Use method='em'."
            )
        copies = np.ceil(self.weights).astype(int)
        return np.repeat(self.y, copies), np.repeat(self.weights / copies, copies)

    def em(self, prior: Floats, max_steps: int = 1000) -> tuple[Floats, float]:
        gamma_unit = self.unit if self.model.family == "gamma" else None
        return fit_em(self.cells, prior, self.model.equal_variance, gamma_unit, max_steps)

    def in_units(self, states: Floats) -> Floats:
        """Turn states (..., 3, K) into weights, means and standard deviations of the data."""
        means = self.centre + self.unit * states[..., MEAN, :]
        stds = self.unit * np.sqrt(states[..., VARIANCE, :])
        if self.model.family == "gamma":
            means, stds = np.exp(means), np.exp(means) * stds
        return np.stack([states[..., WEIGHT, :], means, stds], axis=-2)


def _sample_posterior(column: _Column, prior: Floats, rng: np.random.Generator) -> Floats:
    """Return the draws after burn-in, (chains, draws, 3, K), with means ascending."""
    from skcopula.margins._gibbs import run_chain

    model, (y, mass) = column.model, column.rows()
    # Under a prior that treats the components alike, sorting each draw is the ordered posterior.
    ordered = bool(np.ptp(prior, axis=1).any())
    start = column.em(prior, max_steps=_STARTING_EM_STEPS)[0]
    batch = max(_BATCH // len(y), 1)
    chains = []
    for chain in range(model.n_chains):
        state = np.array(start, order="C")
        if chain:  # Later chains start apart, so that R-hat can tell of a second mode.
            state[WEIGHT], state[MEAN] = 1 / prior.shape[1], np.sort(rng.choice(y, prior.shape[1]))
        sweep = partial(run_chain, y, mass, state, prior, model.equal_variance, ordered)
        sizes = np.diff([*range(0, model.n_iter, batch), model.n_iter])
        runs = [sweep(rng.random((size, len(y))), rng) for size in sizes]
        chains.append(np.concatenate(runs)[model.burn_in :])
    draws = np.array(chains)
    switched = (np.diff(draws[:, :, MEAN]) < 0).any(axis=-1)
    order = np.argsort(draws[switched][:, [MEAN]], axis=-1)
    draws[switched] = np.take_along_axis(draws[switched], order, axis=-1)
    return draws


def _describes_data(column: _Column, mean: Floats, draws: Floats) -> bool:
    """Tell whether the posterior mean fits the data better than most single draws.

    It does not when components overlap or empty, since it then averages unlike mixtures.
    """
    draws = draws.reshape(-1, *mean.shape)
    states = np.concatenate([[mean], draws[:: max(len(draws) // _COMPARED_DRAWS, 1)]])
    log_likelihoods = expect(column.cells, normal_log_joint(column.cells, states))[1]
    return bool(log_likelihoods[0] >= np.quantile(log_likelihoods[1:], _BEATEN_SHARE))


def fit_mixture(
    values: Floats, weights: Floats, model: MixtureModel, random_state: Seed = None
) -> MixtureFit:
    """Fit at least two distinct, ascending values with positive frequencies."""
    column = _Column(values, weights, model)
    prior = column.prior(model.n_components)
    if not column.uses_gibbs:
        estimate = column.in_units(column.em(prior)[0])
        return MixtureFit(mixture_law(model.family, *estimate), estimate)
    draws = _sample_posterior(column, prior, as_generator(random_state))
    mean = draws.mean(axis=(0, 1))
    plugged = mean if _describes_data(column, mean, draws) else column.em(prior)[0]
    law = mixture_law(model.family, *column.in_units(plugged))
    return MixtureFit(law, column.in_units(mean), column.in_units(draws))


def select_mixture(
    values: Floats, weights: Floats, model: MixtureModel, random_state: Seed = None
) -> MixtureFit:
    """Fit the number of components, up to the model's, that has the greatest evidence."""
    column, rng = _Column(values, weights, model), as_generator(random_state)

    def evidence(n_components: int) -> float:
        prior = column.prior(n_components)
        if column.uses_gibbs:
            return log_evidence(*column.rows(), prior, model.equal_variance, rng)
        n_parameters = 2 * n_components if model.equal_variance else 3 * n_components - 1
        return column.em(prior)[1] - n_parameters / 2 * np.log(weights.sum())  # −BIC / 2

    evidences = np.array([evidence(count + 1) for count in range(model.n_components)])
    best = replace(model, n_components=int(evidences.argmax()) + 1)
    fit = fit_mixture(values, weights, best, rng)
    return replace(fit, log_evidence=evidences + column.log_jacobian)
