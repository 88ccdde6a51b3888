"""Fitted state to plain JSON values and back, exactly.

None, booleans, integers, finite floats, strings and lists stand for themselves. Everything else
is an object whose "type" says what it is.
"""

import inspect
import math
import re
from typing import Any

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import BaseEstimator

from skcopula._spelling import quote
from skcopula.io import _errors
from skcopula.io._classes import CLASSES, class_named, name_of
from skcopula.io._members import (
    argument_names,
    check_members,
    check_present,
    check_state,
    declared_members,
    is_fitted,
)

_DTYPE = re.compile(
    r"bool|u?int(8|16|32|64)|float(16|32|64)|str|object|(datetime|timedelta)64\[\w+\]"
)
_ROUTED_METHODS = ("fit", "score", "predict", "predict_proba", "transform", "inverse_transform")
_CONTAINERS: dict[str, Any] = {"tuple": tuple, "set": set, "frozenset": frozenset}


def encode(value: Any, place: str) -> Any:
    """Return the JSON value of `value`, which errors call `place`."""
    kind = type(value)
    if kind is float and not math.isfinite(value):
        return {"type": "float", "value": repr(value)}
    if value is None or kind in (bool, int, float, str):
        return value
    if kind is list:
        return [encode(item, place) for item in value]
    if kind in _CONTAINERS.values():
        return {"type": kind.__name__, "items": encode(list(value), place)}
    if kind is range:
        return {"type": "range", "items": [value.start, value.stop, value.step]}
    if kind is dict:
        return {"type": "dict", "items": [encode([k, v], place) for k, v in value.items()]}
    if isinstance(value, np.ndarray | np.generic):
        return _encode_array(value, place)
    if isinstance(value, pd.Index):  # users pass such things as parameters
        return {"type": "index", "items": encode(value.tolist(), place)}
    if isinstance(value, pd.Series):
        index, values = encode(value.index, place), encode(value.tolist(), place)
        return {"type": "series", "index": index, "items": values}
    if (name := name_of(kind)) is None:
        raise TypeError(_why_not(value, place))
    return {"type": name, **_encode_object(value, place)}


def _encode_array(value: Any, place: str) -> dict[str, Any]:
    array = np.asarray(value)
    dtype = "str" if array.dtype.kind == "U" else array.dtype.name
    if not _DTYPE.fullmatch(dtype):
        raise TypeError(f"Cannot save {place}: it holds values of type {dtype}.")
    # The order in memory decides the order of sums, and so the last bit of a result.
    order: Any = "F" if array.flags.f_contiguous and not array.flags.c_contiguous else "C"
    flat = array.ravel(order)
    items = (flat.astype(np.int64) if flat.dtype.kind in "mM" else flat).tolist()
    if flat.dtype.kind == "O":
        items = encode(items, place)
    elif flat.dtype.kind == "f":
        items = [item if math.isfinite(item) else repr(item) for item in items]
    if isinstance(value, np.generic):
        return {"type": "scalar", "dtype": dtype, "items": items}
    return {"type": "array", "dtype": dtype, "shape": array.shape, "order": order, "items": items}


def _encode_object(value: Any, place: str) -> dict[str, Any]:
    def encode_all(members: dict[str, Any]) -> dict[str, Any]:
        return {name: encode(member, f"{place}.{name}") for name, member in members.items()}

    cls: type = type(value)
    if isinstance(value, BaseEstimator):
        params = value.get_params(deep=False)
        state = {name: member for name, member in vars(value).items() if name not in params}
        has_requests = state.pop("_metadata_request", None) is not None
        node = {"params": encode_all(params), "state": encode_all(state)}
        if has_requests:
            node["requests"] = _requests(value)
    else:
        state = {name: getattr(value, name) for name in declared_members(cls)}
        node = {"fields": encode_all(state)}
    # A file that `load` would refuse is better not written.
    if not isinstance(value, BaseEstimator) or is_fitted(value):
        try:
            check_members(cls, state)
            check_state(value)
        except ValueError as error:
            raise ValueError(f"Cannot save {place}: {error}") from None
    return node


def _requests(estimator: Any) -> dict[str, Any]:
    """Return what calls such as `set_fit_request` have asked for."""
    routing = estimator.get_metadata_routing()
    methods = (method for method in _ROUTED_METHODS if hasattr(estimator, f"set_{method}_request"))
    return {method: dict(getattr(routing, method).requests) for method in methods}


def _why_not(value: Any, place: str) -> str:
    if isinstance(value, np.random.Generator | np.random.RandomState | np.random.SeedSequence):
        return f"Cannot save {place}, a random generator: set it to an integer seed."
    what = "a callable" if callable(value) else f"a {type(value).__name__}, which is not skcopula's"
    hint = " Only fitting uses cv, so set_params(cv=5) is harmless." * place.endswith(".cv")
    hint += " Its numbers will do: set_params(prior=model.prior_)." * place.endswith(
        "PDEstimator.prior"
    )
    return f"Cannot save {place}: it is {what}.{hint} To save it as it is, use skops or joblib."


def decode(node: Any) -> Any:
    """Rebuild a value. Nothing that the file names is imported or called but our own classes."""
    if isinstance(node, list):
        return [decode(item) for item in node]
    if not isinstance(node, dict):
        return node
    match kind := node["type"]:
        case "float":
            return float(node["value"])
        case "tuple" | "set" | "frozenset":
            return _CONTAINERS[kind](decode(node["items"]))
        case "range":
            return range(*node["items"])
        case "dict":
            return dict(decode(node["items"]))
        case "scalar":
            return _decode_items(node)[0]
        case "array":
            return _decode_items(node).reshape(node["shape"], order=node["order"]).copy(order="K")
        case "index":
            return pd.Index(decode(node["items"]))
        case "series":
            return pd.Series(decode(node["items"]), index=decode(node["index"]))
    if kind not in CLASSES:
        raise ValueError(f"it holds a {quote(kind)}, which skcopula does not know")
    return _decode_object(class_named(kind), node)


def _decode_items(node: dict[str, Any]) -> np.ndarray:
    dtype, items = node["dtype"], node["items"]
    if not _DTYPE.fullmatch(dtype):
        raise ValueError(f"an array of {quote(dtype)}")
    if dtype == "object":
        return np.fromiter(decode(items), dtype=object, count=len(items))
    if not isinstance(items, list) or not {*map(type, items)} <= {bool, int, float, str}:
        raise ValueError(f"an array of {dtype} holds something else")
    if dtype == "str":  # each is given the room of the longest, at four bytes a character
        size = 4 * len(items) * max(map(len, items), default=0)
        if size > _errors.MAX_MODEL_BYTES:
            raise ValueError(f"an array passes the limit of {_errors.MAX_MODEL_BYTES:,} bytes")
    return np.array(items, dtype=dtype)


def _decode_object(cls: Any, node: dict[str, Any]) -> Any:
    def decode_all(members: dict[str, Any]) -> dict[str, Any]:
        return {name: decode(member) for name, member in members.items()}

    if not issubclass(cls, BaseEstimator):
        return _build_record(cls, decode_all(node["fields"]))
    estimator = _build_estimator(cls, decode_all(node["params"]), decode_all(node["state"]))
    with config_context(enable_metadata_routing=True):
        for method, requests in node.get("requests", {}).items():
            getattr(estimator, f"set_{method}_request")(**requests)
    return estimator


def _build_estimator(cls: Any, params: dict[str, Any], state: dict[str, Any]) -> Any:
    # A default may change between releases, so it never stands in for a missing value.
    check_present(cls, argument_names(cls), params)
    estimator = cls(**params)
    for name, member in state.items():
        if callable(inspect.getattr_static(estimator, name, None)) or name.startswith("__"):
            raise ValueError(f"{quote(name)} is not fitted state")
        vars(estimator)[name] = member
    if is_fitted(estimator):
        check_members(cls, state)
        check_state(estimator)
    return estimator


def _build_record(cls: Any, members: dict[str, Any]) -> Any:
    """Build a dataclass or named tuple, with any member that its constructor does not take."""
    check_members(cls, members)
    others = declared_members(cls).keys() - argument_names(cls)
    record = cls(**{name: member for name, member in members.items() if name not in others})
    for name in others:
        object.__setattr__(record, name, members[name])
    check_state(record)
    return record
