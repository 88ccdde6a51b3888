"""What the two factor selectors share."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skcopula._inputs import as_table, check_labels, default_label, fitted_names, match_columns
from skcopula._typing import Bools, Seed
from skcopula._validation import check_shapes
from skcopula.model_selection._splits import Split, make_splits


class FactorSelector(SelectorMixin, BaseEstimator):
    """A selector that cross-validates within its training data, and stores `support_`."""

    __metadata_request__fit: ClassVar = {"groups": True}  # as in CODAClassifier

    cv: Any
    pos_label: Any
    random_state: Seed
    support_: Bools
    pos_label_: Any
    results_: dict[str, np.ndarray]

    def _check_state(self) -> None:
        check_shapes(self, support_=[self.n_features_in_], pos_label_=[])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _prepare(self, X: Any, y: Any, groups: Any) -> tuple[Any, np.ndarray, list[Split]]:
        table = match_columns(self, as_table(X), reset=True, y=y)
        classes, codes = check_labels(y, np.ones(len(table)))
        labels = classes[codes]
        self.pos_label_ = default_label(labels, self.pos_label)
        defaulted = labels == self.pos_label_
        splits = make_splits(self.cv, table, codes, defaulted, groups, None, self.random_state)
        return table, labels, splits

    @property
    def _names(self) -> list[str]:
        return fitted_names(self)

    def transform(self, X: Any) -> Any:
        """Return the selected columns of X."""
        if hasattr(self, "_column_keys_") and isinstance(X, pd.DataFrame):
            X = match_columns(self, X, reset=False)
        return super().transform(X)

    def _get_support_mask(self) -> Bools:
        check_is_fitted(self)
        return self.support_
