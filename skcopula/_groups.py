"""Handing the rows' groups to models that make folds of their own."""

from contextlib import suppress
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.base import clone
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from skcopula._inputs import take_rows
from skcopula._typing import Ints


def fit_grouped(model: Any, X: Any, y: Any, groups: Any, sample_weight: Any = None) -> Any:
    """Fit a model, with `groups` if it takes them, or holds a step or a splitter that does."""
    weights = {} if sample_weight is None else {"sample_weight": sample_weight}
    if groups is not None and has_fit_parameter(model, "groups"):
        return model.fit(X, y, groups=groups, **weights)
    if groups is not None:
        with config_context(enable_metadata_routing=True):
            if _routes_groups(model):
                return model.fit(X, y, groups=groups, **weights)
    return model.fit(X, y, **weights)


def _routes_groups(model: Any) -> bool:
    with suppress(NotImplementedError):  # AdaBoost, for one, has no routing
        return bool(get_routing_for_object(model).consumes("fit", ["groups"]))
    return False


def fit_clone(model: Any, X: Any, y: Any, groups: Any, train: Ints) -> Any:
    """Fit a clone on some of the rows."""
    groups = None if groups is None else np.ravel(groups)[train]
    return fit_grouped(clone(model), take_rows(X, train), y[train], groups)
