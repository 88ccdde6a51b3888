"""Models as versioned JSON files."""

import hashlib
import json
import re
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from skcopula import __version__
from skcopula.io import _errors
from skcopula.io._atomic import replacing
from skcopula.io._errors import FileError, check_limit
from skcopula.io._state import decode, encode

FORMAT = "skcopula-model"
FORMAT_VERSION = 1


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
    content = encode(model, type(model).__name__)
    if not (isinstance(content, dict) and ("params" in content or "fields" in content)):
        raise TypeError(f"save takes a model and then a path; got a {type(model).__name__} first.")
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
        If the file is not a saved model, is damaged, or has a newer format.
    """
    with Path(path).open("rb") as file:
        check_limit(Path(path).stat().st_size, _errors.MAX_MODEL_BYTES, "bytes in a model")
        data = file.read(_errors.MAX_MODEL_BYTES + 1)
    _check_size(data)
    document = _parse(data)
    try:
        if document["sha256"] != _digest(document["model"]):
            raise ValueError("its content does not match its checksum")
        return decode(document["model"])
    except FileError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise FileError(f"The saved model is damaged or was edited: {cause}.") from None


def _dump(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()


def _digest(content: Any) -> str:
    """Hash the values, so that indenting the file or changing its line ends does no harm."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _check_size(data: bytes) -> None:
    check_limit(len(data), _errors.MAX_MODEL_BYTES, "bytes in a model")
    outside_strings = re.sub(rb'"[^"]*"', b"", re.sub(rb"(?s)\\.", b"", data))
    brackets = np.frombuffer(re.sub(rb"[^][{}]+", b"", outside_strings), dtype=np.uint8)
    depth = np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1), dtype=np.int32)
    check_limit(int(depth.max(initial=0)), _errors.MAX_NESTING, "levels of nesting")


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
