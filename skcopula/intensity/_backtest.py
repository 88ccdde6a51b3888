"""Forecasts of a panel, scored against what happened."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid
from sklearn.utils import _safe_indexing

from skcopula._parallel import run_tasks
from skcopula._random import spawn_seeds
from skcopula._typing import Floats, Seed
from skcopula._validation import check_integer, check_number
from skcopula.intensity._dates import split_dates
from skcopula.intensity._panel import MIN_CHANGES, UNRATED, Steps, column_means, replace_zeros
from skcopula.intensity._paths import MAX_CELLS_HELD, check_cells
from skcopula.intensity._simulator import CopulaIntensitySimulator
from skcopula.metrics import crps, d_bar, energy_score, interval_coverage

_COLUMNS = ["energy_score", "crps", "coverage", "d_bar"]
_STEPS_PER_TASK = 8


class _Trial(NamedTuple):
    """What all variants are to forecast, and how."""

    X: Any
    steps: Steps
    targets: Steps
    units: Floats
    in_sample: bool
    n_steps: int
    n_paths: int
    level: float


def backtest(
    estimator: CopulaIntensitySimulator,
    X: Any,
    param_grid: Any = None,
    *,
    n_steps: int = 1,
    first_window: int | None = None,
    in_sample: bool = False,
    relative: bool = True,
    n_paths: int = 1000,
    level: float = 0.9,
    n_jobs: int | None = None,
    random_state: Seed = None,
    verbose: int = 0,
) -> pd.DataFrame:
    """Score forecasts of the class intensities, refitting on an expanding window.

    The classes come from the first window, and are the same for all variants.

    Parameters
    ----------
    estimator : CopulaIntensitySimulator
        It is cloned, and need not be fitted.
    X : array-like of shape (n_dates, n_issuers)
    param_grid : dict or list of dicts, default=None
        Variants of the estimator to compare, as for `GridSearchCV`. They share random numbers.
    n_steps : int, default=1
        How many rows ahead each forecast looks. Beyond one, successive forecasts overlap, so their
        mean scores are less sure than their number suggests.
    first_window : int, default=None
        Rows before the first forecast; by default half of them.
    in_sample : bool, default=False
        Fit once on all rows and forecast every step within them, as the paper does.
    relative : bool, default=True
        Divide each class by its mean in the first window, so that the riskiest does not dominate.
    n_paths : int, default=1000
        Draws per forecast.
    level : float, default=0.9
        The probability of the intervals whose coverage is measured.
    n_jobs : int, default=None
    random_state : int, Generator or None, default=None
        By default, the estimator's.
    verbose : int, default=0
        Whether to count progress on standard error.

    Returns
    -------
    DataFrame
        A row per variant, with the mean `energy_score`, `crps` and `d_bar` (lower is better) and
        the `coverage`. Choose by the first two: d̄ rewards a forecast for having too little noise.

    Examples
    --------
    >>> from skcopula.datasets import make_credit_panel
    >>> from skcopula.intensity import CopulaIntensitySimulator, backtest
    >>> pds = make_credit_panel(n_dates=41, n_issuers=20, n_classes=2, random_state=0)
    >>> paper = CopulaIntensitySimulator(2, scale="level", n_lags=0)
    >>> backtest(paper, pds, {"df": [13, 43]}, in_sample=True, random_state=0).index.tolist()
    ['df=13', 'df=43']
    """
    n_paths = check_integer("n_paths", n_paths, 2)
    level = check_number("level", level, 0, 1, "neither")
    variants = list(ParameterGrid(param_grid or {}))
    if fixed := {"n_classes", "ratings", "values", "recovery", "max_stale"} & set().union(
        *variants
    ):
        raise ValueError(f"param_grid cannot vary {min(fixed)}, which changes what is forecast.")
    X, times = split_dates(X)
    n_dates = len(X)
    n_steps = check_integer("n_steps", n_steps, 1, max(n_dates - 1, 1))
    if in_sample:
        first_window = n_dates
    else:
        first_window = n_dates // 2 if first_window is None else first_window
        check_integer("first_window", first_window, MIN_CHANGES + 1, n_dates - n_steps)

    first = clone(estimator).fit(_safe_indexing(X, slice(first_window)))
    check_cells(n_paths * n_steps * len(first.class_names_), MAX_CELLS_HELD)
    # Single steps lead the lags and the volatility up to a date; the targets are forecast from it.
    steps, targets = (_class_steps(first, X, times, n, in_sample) for n in (1, n_steps))
    means = replace_zeros(column_means(first.intensities_), first.floors_)
    units = means if relative else np.ones_like(means)
    forecast = np.arange(0 if in_sample else first_window - 1, n_dates - n_steps)
    forecast = forecast[~np.isnan(targets.after[forecast]).all(axis=1)]
    if not len(forecast):
        raise ValueError("After the first window, no issuer is quoted at both ends of a forecast.")

    seed = estimator.random_state if random_state is None else random_state
    fit_seed, *seeds = spawn_seeds(seed, 1 + len(forecast))
    size = len(forecast) if in_sample else _STEPS_PER_TASK
    dated = list(zip(forecast.tolist(), seeds, strict=True))
    parts = [dated[i : i + size] for i in range(0, len(dated), size)]
    fixed_classes = [None if label == UNRATED else label for label in first.labels_.tolist()]
    shared = {"ratings": fixed_classes, "random_state": fit_seed, "verbose": 0}
    models = [clone(estimator).set_params(**variant | shared) for variant in variants]
    trial = _Trial(X, steps, targets, units, in_sample, n_steps, n_paths, level)
    tasks = [(model, trial, part) for model in models for part in parts]
    progress = "Backtest" if verbose else None
    scores = run_tasks(_score_steps, tasks, n_jobs, prefer="processes", progress=progress)

    by_variant = np.concatenate(list(scores)).reshape(len(variants), -1, len(_COLUMNS))
    names = [", ".join(f"{key}={value}" for key, value in v.items()) or "given" for v in variants]
    return pd.DataFrame(by_variant.mean(axis=1), pd.Index(names, name="variant"), _COLUMNS)


def _class_steps(
    model: CopulaIntensitySimulator, X: Any, times: Floats | None, n_rows: int, in_sample: bool
) -> Steps:
    """Return the class intensities on each date and `n_rows` later."""
    steps = model._steps(model._read(X, reset=False), times, n_rows).averaged(model.labels_)
    if not in_sample:
        return steps
    history = model.intensities_
    return Steps(history[:-n_rows], np.where(np.isnan(steps.after), np.nan, history[n_rows:]))


def _score_steps(
    estimator: CopulaIntensitySimulator,
    trial: _Trial,
    dated_seeds: list[tuple[int, np.random.SeedSequence]],
) -> Floats:
    """Score the forecast from each date, by a model that saw the rows up to it."""
    model = clone(estimator)
    scores: list[list[float]] = []
    for date, seed in dated_seeds:
        if not (trial.in_sample and scores):
            known = trial.X if trial.in_sample else _safe_indexing(trial.X, slice(date + 1))
            sampler = model.fit(known)._sampler()
            # Each fit ranks the classes afresh, and names them by their first positions.
            order, state = np.array(model.class_names_, dtype=int), sampler.process.state
            targets, units = trial.targets.of_columns(order), trial.units[order]
            trace = sampler.process.dynamics.trace(trial.steps.of_columns(order))
        outcome, seen = targets.after[date], ~np.isnan(targets.after[date])
        start = np.where(seen, targets.before[date], state.intensities)
        today = trace.state(date, start) if trial.in_sample else replace(state, intensities=start)
        draws = sampler.starting_at(today).draw(trial.n_steps, trial.n_paths, seed)[:, -1]
        pair = (outcome / units)[seen], (draws / units)[:, seen]
        coverage = interval_coverage(*pair, trial.level)
        scores.append([energy_score(*pair), crps(*pair), coverage, d_bar(*pair)])
    return np.array(scores)
