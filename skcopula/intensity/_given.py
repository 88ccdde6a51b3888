"""Parameters and starting points that the user gives by hand."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from skcopula._typing import Floats
from skcopula._validation import check_integer
from skcopula.copulas import EllipticalCopula, check_correlation
from skcopula.intensity._jump_diffusion import MAX_LAGS, JumpDiffusion, damping
from skcopula.intensity._panel import MAX_CLASSES, rating_name, zero_floors
from skcopula.intensity._process import Dynamics, Process
from skcopula.intensity._quotes import MAX_INTENSITY
from skcopula.intensity._volatility import Garch

_RANGES = {
    "kappa": (0, MAX_INTENSITY),
    "theta": (-MAX_INTENSITY, MAX_INTENSITY),
    "sigma": (0, MAX_INTENSITY),
    "q": (0, 1),
    "mu": (-MAX_INTENSITY, MAX_INTENSITY),
    "delta": (0, MAX_INTENSITY),
}


def _keys(values: Any) -> list[Any]:
    """Return the classes that some values are labelled with; row numbers are no labels."""
    if isinstance(values, pd.Series | pd.DataFrame):
        return [] if isinstance(values.index, pd.RangeIndex) else list(values.index)
    return list(values) if isinstance(values, Mapping) else []


def name_classes(class_names: Any, parameters: list[Any], start: Any) -> list[str]:
    """Name the classes as given, or after the first labelled parameter, or by number."""
    if class_names is None:
        # A mapping of starts may name only some classes.
        parameters = parameters if isinstance(start, Mapping) else [*parameters, start]
        n_classes = max((len(values) for values in parameters if np.ndim(values)), default=1)
        class_names = next(filter(None, map(_keys, parameters)), range(n_classes))
    names = [rating_name(name) for name in class_names]
    check_integer("The number of classes", len(names), 1, MAX_CLASSES)
    if len(set(names)) < len(names):
        raise ValueError(f"class_names must differ from each other; got {names}.")
    return names


def per_class(
    name: str, values: Any, class_names: list[str], low: float, high: float, rest: Any = np.nan
) -> Floats:
    """Return one number per class, from one for all, a list, or a mapping with `rest` behind it."""
    numbers = np.array(np.broadcast_to(rest, len(class_names)), dtype=np.float64)
    if isinstance(values, pd.Series) and isinstance(values.index, pd.RangeIndex):
        values = values.to_numpy()
    try:
        if isinstance(values, Mapping | pd.Series):
            for key, value in values.items():
                numbers[class_names.index(rating_name(key))] = value
        else:
            numbers[:] = values
    except (ValueError, TypeError):
        raise ValueError(
            f"{name} must be a number, a list of {len(class_names)}, or a mapping from the classes "
            f"({', '.join(class_names)}) to numbers; got {values!r}."
        ) from None
    if not ((numbers >= low) & (numbers <= high)).all():
        raise ValueError(f"{name} must be from {low:g} to {high:g} in every class; got {numbers}.")
    return numbers


def _in_class_order(name: str, values: Any, class_names: list[str]) -> Any:
    """Put the rows of labelled values in the order of the classes."""
    if not (keys := [rating_name(key) for key in _keys(values)]):
        return values
    if sorted(keys) != sorted(class_names):
        raise ValueError(f"{name} is labelled {keys}, but the classes are {class_names}.")
    rows = np.array(list(values.values()) if isinstance(values, Mapping) else values)
    return rows[[keys.index(key) for key in class_names]]


def _lag_coefficients(phi: Any, class_names: list[str]) -> Floats:
    phi, n_classes = _in_class_order("phi", phi, class_names), len(class_names)
    lags = np.empty((1, 0)) if phi is None else np.array(phi, dtype=np.float64)
    lags = lags.reshape(-1, 1) if lags.ndim < 2 else lags
    fits = lags.ndim == 2 and len(lags) in (1, n_classes) and lags.shape[1] <= MAX_LAGS
    if not (fits and np.isfinite(lags).all()):
        raise ValueError(
            f"phi must be a finite number, one per class, or an array of {n_classes} rows and at "
            f"most {MAX_LAGS} lags; got {phi!r}."
        )
    return np.broadcast_to(lags, (n_classes, lags.shape[1]))


def _correlation_matrix(correlation: Any, class_names: list[str]) -> Floats:
    n_classes = len(class_names)
    if isinstance(correlation, pd.DataFrame):
        rows = _in_class_order("correlation", correlation, class_names)
        by_column = pd.DataFrame(rows, columns=correlation.columns).T
        correlation = _in_class_order("correlation", by_column, class_names)
    if np.ndim(correlation) == 0:
        correlation = np.where(np.eye(n_classes), 1.0, correlation or 0.0)
    matrix = check_correlation(correlation)
    if len(matrix) != n_classes:
        raise ValueError(f"correlation has {len(matrix)} rows, but there are {n_classes} classes.")
    return matrix


def _given_class(row: pd.Series, lags: Floats, dt: float) -> JumpDiffusion:
    coefficients = np.array([0.0, row["kappa"] * dt, *lags])
    # Without reversion the level wanders, which is allowed; its changes must still settle.
    if not damping(np.array([0.0, max(coefficients[1], 1e-9), *lags])):
        raise ValueError(
            f"Class {row.name} would explode, with kappa·dt={coefficients[1]:g} and phi={lags}. "
            "kappa is per year; keep kappa·dt below 2 and phi between −1 and 1."
        )
    # Pure jumps get a diffusion too small to see, so that their law has a density.
    sigma = row["sigma"] or 1e-9 * np.hypot(row["mu"], row["delta"]) * (row["q"] > 0)
    theta, sigma, q, mu, delta = map(float, (row["theta"], sigma, *row[["q", "mu", "delta"]]))
    certain = np.zeros((len(coefficients), len(coefficients)))
    return JumpDiffusion(coefficients, theta, sigma, q, mu, delta, certain, np.zeros(4))


def given_process(
    parameters: dict[str, Any],
    class_names: list[str],
    *,
    phi: Any,
    correlation: Any,
    df: float,
    start: Any,
    scale: str,
    dt: float,
) -> Process:
    """Check the parameters of `from_parameters`, and build their process."""
    columns = {
        name: per_class(name, parameters[name], class_names, *bounds)
        for name, bounds in _RANGES.items()
    }
    if scale == "level" and (columns["theta"] < 0).any():
        raise ValueError("theta must not be negative; if it is a log intensity, set scale='log'.")
    level = columns["theta"] if scale == "level" else np.exp(np.minimum(columns["theta"], 700))
    start = per_class("start", {} if start is None else start, class_names, 0, MAX_INTENSITY, level)
    lags = _lag_coefficients(phi, class_names)
    rows = pd.DataFrame(columns, class_names).iterrows()
    classes = [_given_class(row, phi, dt) for (_, row), phi in zip(rows, lags, strict=True)]
    floors = zero_floors(np.zeros((1, len(classes))))
    dynamics = Dynamics(classes, scale, floors, Garch.constant(len(classes)))
    copula = EllipticalCopula(_correlation_matrix(correlation, class_names), df)
    return Process(dynamics, copula, None, False, dt, dynamics.at_rest(start))
