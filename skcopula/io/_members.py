"""What a saved class holds, and the checks that an instance holds it.

Annotations declare the members: a dataclass's fields, and an estimator's fitted attributes, whose
names end in an underscore. What types cannot say, such as shapes that must agree, a class checks
in a method `_check_state`, which raises ValueError.
"""

import inspect
import sys
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from numbers import Integral
from types import UnionType
from typing import Any, ClassVar, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np
from sklearn.base import BaseEstimator

from skcopula._typing import Bools, Floats, Ints
from skcopula._validation import check_shapes

_DTYPES = {Floats: np.float64, Ints: np.integer, Bools: np.bool_}
# NumPy's scalars pass for Python's.
_SCALARS: dict[Any, Any] = {bool: bool | np.bool_, int: Integral, float: float | np.floating}


@cache
def declared_members(cls: type) -> dict[str, Any]:
    """Return the name and type of everything that a class's instances are annotated to hold."""
    hints = get_type_hints(cls)
    names = [name for name, hint in hints.items() if ClassVar not in (hint, get_origin(hint))]
    if issubclass(cls, BaseEstimator):
        names = list(filter(_is_fitted_name, names))
    return {name: hints[name] for name in names}


@cache
def argument_names(cls: type) -> tuple[str, ...]:
    return tuple(inspect.signature(cls).parameters)


def check_present(cls: type, names: Iterable[str], members: Mapping[str, Any]) -> None:
    for name in names:
        if name not in members:
            raise ValueError(f"{cls.__name__}.{name} is missing")


def check_members(cls: type, members: Mapping[str, Any]) -> None:
    """Refuse members among which a declared one is missing or of another type."""
    check_present(cls, declared_members(cls), members)
    for name, hint in declared_members(cls).items():
        if not _conforms(members[name], hint):
            raise ValueError(f"{cls.__name__}.{name} is of the wrong type")


def check_state(instance: Any) -> None:
    """Refuse an instance whose members, each of the right type, do not make a whole."""
    try:
        if isinstance(instance, BaseEstimator):
            _check_conventions(instance)
        if hasattr(instance, "_check_state"):
            instance._check_state()
    except ValueError as error:
        raise ValueError(f"in a {type(instance).__name__}, {error}") from None


def is_fitted(estimator: BaseEstimator) -> bool:
    return any(map(_is_fitted_name, vars(estimator)))


def _is_fitted_name(name: str) -> bool:
    return name.endswith("_") and not name.startswith("__")


def _check_conventions(estimator: BaseEstimator) -> None:
    """Check what scikit-learn and joblib read from any fitted estimator."""
    if not _conforms(getattr(estimator, "n_features_in_", None), int):
        raise ValueError("n_features_in_ must be an integer")
    if hasattr(estimator, "feature_names_in_"):
        names = estimator.feature_names_in_
        if not (isinstance(names, np.ndarray) and _conforms(names.tolist(), list[str])):
            raise ValueError("feature_names_in_ must be an array of text")
        check_shapes(estimator, feature_names_in_=[estimator.n_features_in_])
    if not _conforms(getattr(estimator, "n_jobs", None), float | None):
        raise ValueError("n_jobs must be a number or None")


def _conforms(value: Any, hint: Any) -> bool:
    """Tell whether a value is of the type that an annotation gives."""
    origin, arguments = get_origin(hint), get_args(hint)
    if hint is Any:
        return True
    if hint in _DTYPES:
        return isinstance(value, np.ndarray) and np.issubdtype(value.dtype, _DTYPES[hint])
    if origin in (Union, UnionType):
        return any(_conforms(value, option) for option in arguments)
    if origin is Literal:
        return any(type(value) is type(option) and value == option for option in arguments)
    if origin is None:
        return _is_instance(value, hint)
    if not isinstance(value, origin):
        return False
    if origin is tuple and arguments[-1] is not Ellipsis:
        return len(value) == len(arguments) and all(map(_conforms, value, arguments))
    if origin in (list, tuple, Sequence):
        return all(_conforms(item, arguments[0]) for item in value)
    if origin in (dict, Mapping):
        return all(all(map(_conforms, item, arguments)) for item in value.items())
    return True


def _is_instance(value: Any, cls: type) -> bool:
    if isinstance(value, bool):  # which Python takes for an integer
        return cls is bool
    if cls is float and isinstance(value, int | np.integer):
        return abs(int(value)) <= sys.float_info.max
    if isinstance(value, BaseEstimator) and not is_fitted(value):
        return False
    return isinstance(value, _SCALARS.get(cls, cls))
