"""Inner estimators that take their owner's seed and workers."""

from typing import Any

import numpy as np
from sklearn.base import clone

from skcopula.density import DVineDensity


def check_density_is_given(owner: Any, params: dict[str, Any]) -> None:
    """Refuse to set a parameter of a density that is None, which scikit-learn does obscurely."""
    nested = [name for name in params if name.startswith("density__")]
    if nested and params.get("density", owner.density) is None:
        raise ValueError(f"To set {nested[0]}, first pass density=DVineDensity().")


def seeded_density(density: Any, rng: np.random.Generator, n_jobs: int | None) -> DVineDensity:
    """Return a copy of `density` that takes its owner's seed and workers where it has none."""
    if not isinstance(density, DVineDensity):
        raise ValueError(f"density must be a DVineDensity or None; got {density!r}.")
    return inherit(density, rng, n_jobs)


def inherit(estimator: Any, rng: np.random.Generator, n_jobs: int | None, **others: Any) -> Any:
    """Return a copy of `estimator` with a seed, workers and any others that it has left as None."""
    offered = {"random_state": int(rng.integers(2**32)), "n_jobs": n_jobs, **others}
    # One without a seed of its own, such as a Pipeline, has its steps' to set.
    own = estimator.get_params(deep="random_state" not in estimator.get_params(deep=False))
    kinds = {name: name.rpartition("__")[2] for name, value in own.items() if value is None}
    unset = {name: offered[kind] for name, kind in kinds.items() if kind in offered}
    return clone(estimator).set_params(**unset)
