"""Equity and its simulation, under any dynamics."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.stats import qmc
from sklearn.utils import gen_batches

from skcopula._parallel import run_tasks
from skcopula._random import as_generator, spawn_seeds
from skcopula._typing import Bools, Floats, Seed

CHUNK = 8192
_FEWEST_SCRAMBLES = 24
# A worker finishes its scramble before it hears Ctrl-C.
_LONGEST_SCRAMBLE = 2**16


class Paths(Protocol):
    """What turns uniforms (n, n_dims) into default and equity by period, (2, n, horizon)."""

    @property
    def n_dims(self) -> int: ...

    def outcomes(self, uniforms: Floats) -> Floats: ...


class Forecast(NamedTuple):
    """A value for each period ahead."""

    pd: Floats
    pd_std_error: Floats
    pd_is_upper_bound: Bools
    equity_value: Floats
    equity_std_error: Floats


class Workers(NamedTuple):
    n_jobs: int | None = None
    verbose: bool = False

    def run(self, function: Callable[..., Any], tasks: Sequence[Any], label: str) -> list[Any]:
        progress = label if self.verbose else None
        return list(run_tasks(function, tasks, self.n_jobs, progress=progress))


def over_assets(amounts: Floats, assets: Floats) -> Floats:
    """Return amounts as multiples of assets, held within a billion so that squares stay finite."""
    with np.errstate(over="ignore"):
        return np.clip(amounts / assets, -1e9, 1e9)


def relative_changes(items: Floats, is_liability: Bools) -> Floats:
    """Return each change of items (..., periods, items) over the total assets before it."""
    assets = items[..., :-1, ~is_liability].sum(axis=-1, keepdims=True)
    return over_assets(np.diff(items, axis=-2), assets)


def equity_shares(items: Floats, is_liability: Bools) -> tuple[Floats, Floats]:
    """Return equity over assets at each statement, and its changes over the assets before them."""
    assets, equity = items[..., ~is_liability].sum(axis=-1), items @ signs(is_liability)
    return over_assets(equity, assets), over_assets(np.diff(equity), assets[..., :-1])


def signs(is_liability: Bools) -> Floats:
    """Return what each item adds to equity."""
    return np.where(is_liability, -1.0, 1.0)


def sobol(n_dims: int, random_state: Seed) -> Callable[[int], Floats]:
    """Return a source of scrambled Sobol points, none of them on the edge of the cube."""
    engine = qmc.Sobol(n_dims, bits=30, rng=as_generator(random_state))
    return lambda n_points: engine.random(n_points) + 2.0**-31


def averages(paths: Paths, n_points: int, seeds: Sequence[Seed]) -> Floats:
    """Return the PD and mean equity by period, (seeds, 2, horizon), on a scramble per seed."""
    scrambles, size = [sobol(paths.n_dims, seed) for seed in seeds], min(n_points, CHUNK)
    totals: Any = 0.0
    for _ in range(n_points // size):
        outcomes = paths.outcomes(np.concatenate([points(size) for points in scrambles]))
        totals += outcomes.reshape(2, len(seeds), size, -1).sum(axis=2)
    return totals.swapaxes(0, 1) / n_points


def scrambled_means(
    paths: Paths, n_simulations: int, random_state: Seed, workers: Workers
) -> tuple[Floats, Floats, int]:
    """Return the PD and mean equity (2, horizon), their standard errors and the count of draws."""
    share = min(n_simulations / _FEWEST_SCRAMBLES, _LONGEST_SCRAMBLE)
    n_points = 1 << int(np.ceil(np.log2(share)))
    n_scrambles = max(-(-n_simulations // n_points), _FEWEST_SCRAMBLES)
    seeds = spawn_seeds(random_state, n_scrambles)
    batches = gen_batches(n_scrambles, max(CHUNK // n_points, 1))
    tasks = [(paths, n_points, seeds[batch]) for batch in batches]
    runs = np.vstack(workers.run(averages, tasks, "Simulations"))
    errors = runs.std(axis=0, ddof=1) / np.sqrt(n_scrambles)
    return runs.mean(axis=0), errors, n_points * n_scrambles
