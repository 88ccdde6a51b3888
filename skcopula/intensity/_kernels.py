"""The loop that NumPy cannot vectorise: paths, step by step."""

import numpy as np

from skcopula._compile import compiled
from skcopula._typing import Floats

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
    direction: Floats,
    shifts: Floats,
    paths: Floats,
) -> Floats:
    """Fill `paths` (n_paths, n_steps, n_classes), each with one of the correlation `roots`.

    `quantiles` holds each class's shock on an even grid of x / (knee + |x|), x the t variate.
    A path's normal variates have the mean `shifts[path] * direction[step]`; their sum along
    `direction` is returned.
    """
    n_paths, n_steps, n_classes = paths.shape
    n_lags, half_grid = recent.shape[1], (quantiles.shape[1] - 1) / 2
    alpha, beta, typical, lowest, ceiling = garch
    state, volatility, normals = np.empty(n_classes), np.empty(n_classes), np.empty(n_classes)
    lagged, along = np.empty(recent.shape), np.zeros(n_paths)
    for path in range(n_paths):
        root = roots[int(rng.random() * len(roots))]
        for k in range(n_classes):
            state[k], volatility[k] = start[k], start_volatility[k]
            for lag in range(n_lags):
                lagged[k, lag] = recent[k, lag]
        for step in range(n_steps):
            stretch = 1.0 if np.isinf(df) else np.sqrt(df / 2 / rng.standard_gamma(df / 2))
            for k in range(n_classes):
                normal = rng.standard_normal() + shifts[path] * direction[step]
                along[path] += normal * direction[step]
                normals[k] = stretch * normal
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
    return along
