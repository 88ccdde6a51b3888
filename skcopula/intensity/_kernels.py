"""The two loops that NumPy cannot vectorise: paths step by step, and defaults one by one."""

import numpy as np

from skcopula._compile import compiled
from skcopula._typing import Floats, Ints

# Keeps exp(x), and its sum over any horizon, finite.
_LARGEST_LOG = 600.0


@compiled
def draw_paths(
    rng: np.random.Generator,
    start: Floats,
    recent: Floats,
    start_volatility: Floats,
    garch: tuple[float, float, Floats, float, Floats],
    centres: Floats,
    coefficients: Floats,
    roots: Floats,
    df: float,
    quantiles: Floats,
    knee: float,
    on_logs: bool,
    paths: Floats,
) -> None:
    """Fill `paths` (n_paths, n_steps, n_classes), each with one of the correlation `roots`.

    `quantiles` holds each class's shock on an even grid of x / (knee + |x|), x the t variate.
    """
    n_paths, n_steps, n_classes = paths.shape
    n_lags, half_grid = recent.shape[1], (quantiles.shape[1] - 1) / 2
    alpha, beta, typical, lowest, ceiling = garch
    state, volatility, normals = np.empty(n_classes), np.empty(n_classes), np.empty(n_classes)
    lagged = np.empty(recent.shape)
    for path in range(n_paths):
        root = roots[int(rng.random() * len(roots))]
        for k in range(n_classes):
            state[k], volatility[k] = start[k], start_volatility[k]
            for lag in range(n_lags):
                lagged[k, lag] = recent[k, lag]
        for step in range(n_steps):
            stretch = 1.0 if np.isinf(df) else np.sqrt(df / 2 / rng.standard_gamma(df / 2))
            for k in range(n_classes):
                normals[k] = stretch * rng.standard_normal()
            for k in range(n_classes):
                variate = 0.0
                for other in range(n_classes):
                    variate += root[k, other] * normals[other]
                place = half_grid * (1 + variate / (knee + abs(variate)))
                cell = min(int(place), quantiles.shape[1] - 2)
                below = quantiles[k, cell]
                shock = below + (place - cell) * (quantiles[k, cell + 1] - below)
                shock *= min(max(volatility[k], lowest), ceiling[k])
                surprise = abs(shock) / typical[k] - 1
                volatility[k] = 1 + alpha * surprise + beta * (volatility[k] - 1)

                change = shock + coefficients[path, k, 0]
                change += coefficients[path, k, 1] * (centres[k] - state[k])
                newer = 0.0
                for lag in range(n_lags):
                    change += coefficients[path, k, 2 + lag] * lagged[k, lag]
                    newer, lagged[k, lag] = lagged[k, lag], newer
                if n_lags:
                    lagged[k, 0] = change
                state[k] += change
                paths[path, step, k] = (
                    np.exp(min(state[k], _LARGEST_LOG)) if on_logs else max(state[k], 0.0)
                )


@compiled
def draw_defaults(
    rng: np.random.Generator,
    hazards: Floats,
    class_edges: Ints,
    amounts: Floats,
    beta_shapes: Floats,
    weights: Floats,
    losses: Floats,
    shares: Floats,
) -> None:
    """Fill `losses` (n_scenarios,), and add each obligor's weighted losses to `shares`.

    Obligors are sorted by class. Each survives with probability exp(−hazard), so the number of
    survivors before the next default is geometric, and one draw skips them all. A default loses
    the obligor's amount, times a beta variate if its `beta_shapes` are positive.
    """
    any_beta = len(beta_shapes) > 0
    for scenario in range(len(hazards)):
        loss = 0.0
        for k in range(hazards.shape[1]):
            if hazards[scenario, k] < 1e-300:
                continue
            mean_gap = 1 / hazards[scenario, k]
            obligor, end = class_edges[k], class_edges[k + 1]
            while True:
                gap = mean_gap * rng.standard_exponential()
                if gap >= end - obligor:
                    break
                obligor += int(gap)
                amount = amounts[obligor]
                if any_beta and beta_shapes[obligor, 0] > 0:
                    amount *= rng.beta(beta_shapes[obligor, 0], beta_shapes[obligor, 1])
                loss += amount
                for measure in range(weights.shape[1]):
                    shares[obligor, measure] += weights[scenario, measure] * amount
                obligor += 1
        losses[scenario] = loss
