"""The checks of the factor selectors' fitted state, in place of their `_check_state`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skcopula._validation import check_columns, check_shapes

_MEASURES = (
    "hit_rate",
    "type1_error",
    "type2_error",
    "family_default",
    "family_other",
    "auc",
    "missing",
    "outliers",
)


def _check_selector(selector: Any) -> None:
    check_shapes(selector, support_=[selector.n_features_in_], pos_label_=[])
    if not isinstance(getattr(selector, "results_", None), dict):
        raise ValueError("results_ must be a dict")


def _check_single_factor(selector: Any) -> None:
    _check_selector(selector)
    check_columns("results_", selector.results_, _MEASURES, [selector.n_features_in_])


def _check_subset(selector: Any) -> None:
    _check_selector(selector)
    results = selector.results_
    check_columns("results_", results, ["support"], [None, selector.n_features_in_])
    check_columns("results_", results, ["mean_score", "std_score"], [len(results["support"])])
    if results["support"].dtype != np.bool_:
        raise ValueError("results_['support'] must be a mask")
    if not isinstance(getattr(selector, "best_score_", None), float):
        raise ValueError("best_score_ must be a number")


SELECTOR_CHECKS: dict[str | None, Callable[[Any], None]] = {
    "SingleFactorSelector": _check_single_factor,
    "SubsetSelector": _check_subset,
}
