"""Models as versioned JSON files."""

import hashlib
import json
import re
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from skcopula import __version__
from skcopula._spelling import quote
from skcopula.io import _errors, _format1
from skcopula.io._atomic import replacing
from skcopula.io._errors import FileError, check_limit
from skcopula.io._state import decode, encode

FORMAT = "skcopula-model"
FORMAT_VERSION = 2
_AT_ONCE = 2**20


def save(model: Any, path: str | PathLike[str]) -> None:
    """Write one of skcopula's estimators as JSON, with no pickle inside.

    The file is replaced completely or not at all, and opens in every later release.

    Parameters
    ----------
    model : estimator
        One of ours, fitted or not, which may hold others of ours.
    path : str or path-like
        The file to write.

    Raises
    ------
    TypeError
        If the model is or holds a foreign estimator or a callable. skops and joblib save those.
    ValueError
        If its fitted state was altered, so that `load` would refuse it.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import mkdtemp
    >>> from skcopula.intensity import CopulaIntensitySimulator
    >>> model = CopulaIntensitySimulator.from_parameters(kappa=0.5, theta=0.02, sigma=0.001)
    >>> save(model, path := Path(mkdtemp(), "model.json"))
    >>> load(path).theta_
    array([0.02])
    """
    if not isinstance(model, BaseEstimator):
        raise TypeError(f"save takes a model and then a path; got a {type(model).__name__} first.")
    content = encode(model, type(model).__name__)
    header = {"format": FORMAT, "version": FORMAT_VERSION, "skcopula": __version__}
    data = _dump({**header, "sha256": _digest(content), "model": content}) + b"\n"
    _check_size(data)
    with replacing(Path(path)) as file:
        file.write(data)


def load(path: str | PathLike[str]) -> Any:
    """Read a model that `save` wrote. It gives the same results, bit for bit.

    Only skcopula's own classes are built, and nothing in the file is run.

    Parameters
    ----------
    path : str or path-like
        The file.

    Returns
    -------
    estimator

    Raises
    ------
    FileError
        If the file is not a saved model, is damaged or incomplete, or has a newer format.
    """
    data = _read(Path(path))
    _check_size(data)
    document = _parse(data)
    if document.get("sha256") != _digest(document.get("model")):
        raise FileError("The saved model is damaged or was edited: it fails its checksum.")
    return _build(document)


def _build(document: dict[str, Any]) -> Any:
    try:
        tree = document["model"]
        if document["version"] == 1:
            tree = _format1.upgrade(tree)
        model = decode(tree)
        if not isinstance(model, BaseEstimator):
            raise ValueError("it holds no estimator")
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        # A later release may add a class or a parameter without a new format version.
        if (writer := document.get("skcopula")) != __version__:
            raise FileError(
                f"skcopula {__version__} cannot build this model: {cause}. It was saved by "
                f"version {quote(writer)}; if that is newer, upgrade skcopula."
            ) from None
        raise FileError(f"The saved model is damaged or was edited: {cause}.") from None
    return model


def _read(path: Path) -> bytes:
    """Read in pieces, since a pipe does not state its size."""
    check_limit(path.stat().st_size, _errors.MAX_MODEL_BYTES, "bytes in a model")
    data = bytearray()
    with path.open("rb") as file:
        while len(data) <= _errors.MAX_MODEL_BYTES and (piece := file.read(_AT_ONCE)):
            data += piece
    return bytes(data)


def _dump(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()


def _digest(content: Any) -> str:
    """Hash the values, so that indenting the file or changing its line ends does no harm."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _check_size(data: bytes) -> None:
    check_limit(len(data), _errors.MAX_MODEL_BYTES, "bytes in a model")
    outside_strings = re.sub(rb'"[^"]*"', b"", re.sub(rb"(?s)\\.", b"", data))
    brackets = np.frombuffer(re.sub(rb"[^][{}]+", b"", outside_strings), dtype=np.uint8)
    depth = 0
    for start in range(0, len(brackets), _AT_ONCE):
        opens = np.isin(brackets[start : start + _AT_ONCE], list(b"[{"))
        depths = depth + np.cumsum(np.where(opens, 1, -1))
        check_limit(depths.max(), _errors.MAX_NESTING, "levels of nesting")
        depth = depths[-1]


def _parse(data: bytes) -> dict[str, Any]:
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        if FORMAT.encode() in data[:200]:
            raise FileError(f"The saved model is damaged or cut short: {error}.") from None
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        hint = " It looks like a pickle, which joblib.load opens." * data.startswith(b"\x80")
        raise FileError(f"The file is not a model saved by skcopula.{hint}")
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise FileError("The saved model is damaged: it has no format version.")
    if version > FORMAT_VERSION:
        raise FileError(
            f"The model has format version {version}, newer than the {FORMAT_VERSION} that "
            f"skcopula {__version__} reads. Upgrade skcopula."
        )
    return document
