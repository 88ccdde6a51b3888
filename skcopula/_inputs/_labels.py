"""Checks of the classes, their priors, and the rows' groups."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import column_or_1d
from sklearn.utils.multiclass import check_classification_targets

from skcopula._typing import Floats, Ints

MAX_CLASSES = 100


def check_labels(y: Any, weights: Floats) -> tuple[np.ndarray, Ints]:
    """Return the classes that have any weight, and each row's position among them."""
    if isinstance(y, pd.Series) and not y.hasnans:
        y = y.to_numpy()  # nullable integers and booleans then keep their type
    y = column_or_1d(y, warn=True)
    if len(y) != len(weights):
        raise ValueError(f"X has {len(weights)} rows but y has {len(y)}; they must match.")
    gaps = np.flatnonzero(~np.isfinite(y) if y.dtype.kind == "f" else pd.isna(y))
    if len(gaps):
        raise ValueError(
            f"y has no label (NaN or infinity) in {len(gaps)} rows, the first at position "
            f"{gaps[0]}. Label those rows or drop them."
        )
    if y.dtype == object:
        y = pd.Series(y).infer_objects().to_numpy()
        if pd.api.types.infer_dtype(y).startswith("mixed"):
            raise ValueError("y mixes labels of several types. Make them all text or all numbers.")
    classes = np.unique(y[weights > 0])
    check_classification_targets(classes[:20])
    if len(classes) < 2:
        raise ValueError(
            f"y has only one class, {classes.tolist()[0]!r}; fitting needs both defaulters and "
            "borrowers who did not default."
        )
    if len(classes) > MAX_CLASSES:
        raise ValueError(f"y has {len(classes):,} classes, over the limit of {MAX_CLASSES}.")
    return classes, np.searchsorted(classes, y).clip(max=len(classes) - 1)


def check_priors(priors: Any, classes: np.ndarray, totals: Floats) -> Floats:
    """Return each class's prior probability; its share of the weight if none is given."""
    if priors is None:
        return totals / totals.sum()
    labels = classes.tolist()
    given = priors
    # The Series of `value_counts` is in the order of size, not of label.
    if isinstance(priors, pd.Series) and set(priors.index) == set(labels):
        given = priors.to_dict()
    if isinstance(given, Mapping):
        given = [given.get(label, 0) for label in labels]
    shares = np.asarray(pd.to_numeric(np.ravel(given), errors="coerce"), dtype=np.float64)
    if shares.shape != totals.shape or not (shares > 0).all() or abs(shares.sum() - 1) > 1e-6:
        raise ValueError(
            f"priors needs a positive share for each of the classes {labels}, in that order, "
            f"summing to 1; got {priors!r}."
        )
    return shares


def label_codes(labels: Any, name: str, n_rows: int, sort: bool = False) -> Ints:
    """Number the rows' labels from zero, as they appear or in their own order."""
    is_column = isinstance(labels, pd.Series | pd.Index | pd.Categorical)
    codes = pd.factorize(pd.Series(labels if is_column else np.ravel(labels)), sort=sort)[0]
    if len(codes) != n_rows or codes.min() < 0:
        raise ValueError(f"{name} needs a value for each of the {n_rows} rows, with none missing.")
    return codes
