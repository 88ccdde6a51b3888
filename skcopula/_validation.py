"""Checks of arguments, with errors that name the parameter to change."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import nullcontext
from functools import wraps
from numbers import Integral, Real
from typing import Any, Literal, TypeVar, cast

import numpy as np
from sklearn.utils import column_or_1d

from skcopula._parallel import one_thread
from skcopula._typing import Floats

Fit = TypeVar("Fit", bound=Callable[..., Any])
# None stands for any length.
Shape = Sequence[int | None]


def check_choice(name: str, value: Any, choices: Collection[str | None]) -> None:
    """Refuse a value that is not one of `choices`."""
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def check_number(
    name: str,
    value: Any,
    low: float = -np.inf,
    high: float = np.inf,
    closed: Literal["both", "left", "right", "neither"] = "both",
) -> float:
    """Return `value` as a float if it is finite and lies between `low` and `high`."""
    left = "[" if closed in ("both", "left") and np.isfinite(low) else "("
    right = "]" if closed in ("both", "right") and np.isfinite(high) else ")"
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if low < number < high or (number, left) == (low, "[") or (number, right) == (high, "]"):
            return number
    raise ValueError(f"{name} must be a number in {left}{low:g}, {high:g}{right}; got {value!r}.")


def check_integer(name: str, value: Any, low: int = 0, high: int | None = None) -> int:
    """Return `value` as an int if it is one from `low` to `high`."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= low and (high is None or number <= high):
            return number
    bounds = f"of at least {low:,}" if high is None else f"from {low:,} to {high:,}"
    raise ValueError(f"{name} must be an integer {bounds}; got {value!r}.")


def check_column(name: str, values: Any) -> Floats:
    """Return one number per row."""
    if np.ndim(values) == 2 and np.shape(values)[1] > 1:
        raise ValueError(
            f"{name} must be one column; got shape {np.shape(values)}. Of predict_proba, pass the "
            "column of default, such as [:, 1]."
        )
    return column_or_1d(values, dtype=np.float64)


def check_weights(sample_weight: Any, n_rows: int) -> Floats:
    """Return one non-negative frequency per row; ones when none are given."""
    if sample_weight is None:
        return np.ones(n_rows)
    weights = np.array(sample_weight, dtype=np.float64)
    if weights.ndim == 0:
        weights = np.full(n_rows, weights)
    if weights.shape != (n_rows,):
        raise ValueError(
            f"sample_weight needs one value per row, shape ({n_rows},); got {weights.shape}."
        )
    if not np.isfinite(weights).all() or (weights < 0).any():
        raise ValueError("sample_weight must be finite and not negative.")
    if not weights.any():
        raise ValueError("Every sample_weight is zero; give at least one row a positive weight.")
    return weights


def check_shapes(owner: Any, **shapes: Shape) -> None:
    """Refuse attributes that are missing or of other shapes. One that is None passes."""
    for name, shape in shapes.items():
        if not hasattr(owner, name):
            raise ValueError(f"{name} is missing.")
        if (value := getattr(owner, name)) is not None:
            _check_shape(name, value, shape)


def check_columns(name: str, table: Mapping[str, Any], keys: Iterable[str], shape: Shape) -> None:
    """Refuse a dict unless it holds an array of this shape under each of the keys."""
    for key in keys:
        if not isinstance(table.get(key), np.ndarray):
            raise ValueError(f"{name} must hold an array under {key!r}.")
        _check_shape(f"{name}[{key!r}]", table[key], shape)


def _check_shape(name: str, value: Any, shape: Shape) -> None:
    found = (len(value),) if isinstance(value, list | tuple) else np.shape(value)
    agree = (wanted in (None, length) for wanted, length in zip(shape, found, strict=True))
    if len(found) != len(shape) or not all(agree):
        raise ValueError(f"{name} must have shape {tuple(shape)}; got {found}.")


def check_positive(owner: Any, *names: str) -> None:
    """Refuse attributes, whether numbers or arrays, that are not above zero throughout."""
    for name in names:
        if not np.all(getattr(owner, name) > 0):
            raise ValueError(f"{name} must be positive.")


def all_or_nothing(fit: Fit) -> Fit:
    """Make a `fit` start from an unfitted estimator, and leave one behind if it fails.

    Under ``n_jobs=1`` it also holds the libraries beneath it to one thread.
    """

    def forget(estimator: Any) -> None:
        for name in list(vars(estimator)):
            if name.endswith("_") and not name.startswith("__"):
                delattr(estimator, name)

    @wraps(fit)
    def guarded(estimator: Any, *args: Any, **kwargs: Any) -> Any:
        forget(estimator)
        try:
            with one_thread() if getattr(estimator, "n_jobs", None) == 1 else nullcontext():
                return fit(estimator, *args, **kwargs)
        except BaseException:
            forget(estimator)
            raise

    return cast(Fit, guarded)
