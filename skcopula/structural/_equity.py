"""Equity by simulation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from skcopula._random import as_generator
from skcopula._typing import Bools, Floats, Seed
from skcopula._validation import check_positive, check_shapes

# Maps uniforms (n, n_items) to items, or to their changes.
Sampler = Callable[[Floats], Floats]
CHUNK = 8192


def over_assets(amounts: Floats, assets: Floats) -> Floats:
    """Return amounts as multiples of assets, held within a billion so that squares stay finite."""
    with np.errstate(over="ignore"):
        return np.clip(amounts / assets, -1e9, 1e9)


def relative_changes(items: Floats, is_liability: Bools) -> Floats:
    """Return each change of items (..., periods, items) over the total assets before it."""
    assets = items[..., :-1, ~is_liability].sum(axis=-1, keepdims=True)
    return over_assets(np.diff(items, axis=-2), assets)


def signs(is_liability: Bools) -> Floats:
    """Return what each item adds to equity."""
    return np.where(is_liability, -1.0, 1.0)


def sobol(n_dims: int, random_state: Seed) -> Callable[[int], Floats]:
    """Return a source of scrambled Sobol points, none of them on the edge of the cube."""
    engine = qmc.Sobol(n_dims, bits=30, rng=as_generator(random_state))
    return lambda n_points: engine.random(n_points) + 2.0**-31


def upper_bound(n_draws: int) -> float:
    """Return the PD that leaves `n_draws` independent draws without a default once in twenty."""
    return float(-np.expm1(np.log(0.05) / n_draws))


@dataclass(frozen=True)
class Projection:
    """How draws become equity: as levels, or as changes to the `latest` statement."""

    is_liability: Bools
    latest: Floats | None
    horizon: int

    def _check_state(self) -> None:
        shape = [self.is_liability.size]
        check_shapes(self, is_liability=shape, latest=shape)
        check_positive(self, "horizon")

    @property
    def n_dims(self) -> int:
        return len(self.is_liability) * (1 if self.latest is None else self.horizon)

    def equity(self, sampler: Sampler, uniforms: Floats) -> Floats:
        """Return equity (n, horizon) from uniforms (n, n_dims). A path stops at its default."""
        to_equity, to_assets = signs(self.is_liability), ~self.is_liability
        draws = sampler(uniforms.reshape(-1, len(to_equity))).reshape(
            len(uniforms), -1, len(to_equity)
        )
        if self.latest is None:
            return np.repeat(draws @ to_equity, self.horizon, axis=1)
        equity, assets = self.latest @ to_equity, self.latest @ to_assets
        paths = np.empty((len(uniforms), self.horizon))
        for period in range(self.horizon):
            equity = paths[:, period] = equity + assets * (draws[:, period] @ to_equity)
            assets = assets * np.maximum(1 + draws[:, period] @ to_assets, 0) * (equity > 0)
        return paths

    def averages(self, sampler: Sampler, n_points: int, seeds: Sequence[Seed]) -> Floats:
        """Return the PD and mean equity by period, (seeds, 2, horizon), on a scramble per seed."""
        scrambles, size = [sobol(self.n_dims, seed) for seed in seeds], min(n_points, CHUNK)
        totals = np.zeros((len(seeds), 2, self.horizon))
        for _ in range(n_points // size):
            uniforms = np.concatenate([points(size) for points in scrambles])
            equity = self.equity(sampler, uniforms).reshape(len(seeds), size, -1)
            totals += np.stack([(equity <= 0).sum(axis=1), equity.sum(axis=1)], axis=1)
        return totals / n_points
