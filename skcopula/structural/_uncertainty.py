"""Other densities that the same statements could have given."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats
from sklearn.base import clone

from skcopula._typing import Bools, Floats
from skcopula.copulas import families_of, fit_dvine
from skcopula.density import DVineDensity, MixtureMarginalTransformer
from skcopula.margins import Margin, mixture_law
from skcopula.structural._equity import CHUNK, signs, sobol

# Maps the frequencies of a resample, and a generator, to what has an `inverse_rosenblatt`.
Refit = Callable[[Floats, np.random.Generator], Any]
_N_CANDIDATES = 750


class _NormalTotals(NamedTuple):
    """A normal law of total assets and equity, spread over the items."""

    centre: Floats
    spread: np.ndarray
    to_items: Floats

    def inverse_rosenblatt(self, uniforms: Floats) -> Floats:
        return (self.centre + special.ndtri(uniforms[:, :2]) @ self.spread) @ self.to_items


def _normal_posterior(
    mean: Floats, root: Floats, to_items: Floats, weights: Floats, rng: np.random.Generator
) -> _NormalTotals:
    """Draw a normal law of total assets and equity from its posterior under Jeffreys's prior."""
    n_rows = len(weights)
    scatter = stats.wishart.rvs(n_rows - 1, np.eye(2), random_state=rng) / n_rows
    spread = np.linalg.solve(np.linalg.cholesky(scatter), root)
    centre = mean + rng.standard_normal(2) @ spread / np.sqrt(n_rows)
    return _NormalTotals(centre, spread, to_items)


def _normal_refit(density: DVineDensity, is_liability: Bools) -> Refit:
    """Resampling a handful of rows understates the doubt, and a normal law does not need it."""
    to_totals = np.column_stack([~is_liability, signs(is_liability)])
    totals = density.inverse_rosenblatt(sobol(len(to_totals), 0)(4 * CHUNK)) @ to_totals
    mean = totals.mean(axis=0)
    root = np.linalg.qr(totals - mean, mode="r") / np.sqrt(len(totals))
    return partial(_normal_posterior, mean, root, np.linalg.pinv(to_totals))


def _refit_all(
    density: DVineDensity, rows: Floats, weights: Floats, rng: np.random.Generator
) -> DVineDensity:
    families = families_of(density.copula_)
    other = clone(density).set_params(order=list(density.order_), families=families)
    other.set_params(random_state=rng, n_jobs=None, verbose=0)
    return other.fit(rows, sample_weight=weights)


def _candidates(transformer: MixtureMarginalTransformer, column: int) -> list[Margin]:
    """Return some of a column's posterior draws, as laws."""
    draws = transformer.draws_[column]
    if draws is None:
        return [transformer.margins_[column]]
    flat = [
        draws[name].reshape(-1, draws[name].shape[-1]) for name in ("weights", "means", "variances")
    ]
    kept = np.stack(flat, axis=1)[:: max(len(flat[0]) // _N_CANDIDATES, 1)]
    return [mixture_law(transformer.family, w, m, np.sqrt(v)) for w, m, v in kept]


def _refit_copula(
    density: DVineDensity,
    rows: Floats,
    candidates: list[list[Margin]],
    log_densities: list[Floats],
    weights: Floats,
    rng: np.random.Generator,
) -> DVineDensity:
    """Take for each margin the posterior draw that suits one resample best, and refit the copula.

    Draws taken independently would let assets err one way and liabilities the other, though
    the statements that mislead about the one mislead about the other too.
    """
    margins = [
        laws[np.argmax(table @ weights)]
        for laws, table in zip(candidates, log_densities, strict=True)
    ]
    z = np.column_stack([margin.to_normal(x) for margin, x in zip(margins, rows.T, strict=True)])
    copula = fit_dvine(
        special.log_ndtr(z),
        special.log_ndtr(-z),
        weights,
        order=density.order_,
        families=families_of(density.copula_),
        independence_level=density.independence_level,
        truncation=density.truncation,
        random_state=rng,
        warn=False,
    )
    return DVineDensity.from_parameters(margins, copula)


def choose_refit(density: DVineDensity, rows: Floats, is_liability: Bools) -> Refit:
    """Return a function that draws another plausible density of the `rows`."""
    varying = [j for j, margin in enumerate(density.margins_) if margin.family != "constant"]
    is_normal = all(density.margins_[j].family == "normal" for j in varying)
    if is_normal and families_of(density.copula_).names == ("gaussian",):
        return _normal_refit(density, is_liability)
    if density.transformer_ is None or any(density.transformer_.draws_[j] is None for j in varying):
        return partial(_refit_all, density, rows)
    candidates = [_candidates(density.transformer_, j) for j in range(rows.shape[1])]
    tables = [
        np.array([law.logpdf(x) for law in laws])
        for laws, x in zip(candidates, rows.T, strict=True)
    ]
    return partial(_refit_copula, density, rows, candidates, tables)
