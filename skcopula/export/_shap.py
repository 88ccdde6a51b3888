"""Our explanations in the form that shap's plots take."""

from typing import Any

import numpy as np

from skcopula._inputs import column_of
from skcopula._scoring import checked_table, scoring_model
from skcopula.export._checks import require


def to_shap(model: Any, X: Any) -> Any:
    """Return ``model.explain(X, by="column")`` as a `shap.Explanation`.

    The values are exact and sum, with the base value, to `decision_function`. They are the model's
    own terms shared among the columns, and not Shapley values against a background sample.

    Parameters
    ----------
    model : CODAClassifier or ScorecardClassifier
    X : array-like or DataFrame of shape (n_samples, n_features)

    Returns
    -------
    shap.Explanation
        Its `data` holds numbers, with a category's rank by frequency, and its `display_data` the
        values as given.
    """
    scoring, _ = scoring_model(model)
    shap = require("shap")
    table, schema = checked_table(model, X), scoring.encoder.schema
    effects = model.explain(table, by="column").to_numpy()
    numbers = schema.read(table).T
    shown = numbers.astype(object)
    for j in np.flatnonzero(schema.is_categorical).tolist():
        shown[:, j] = np.where(
            np.isnan(numbers[:, j]), "missing", np.asarray(column_of(table, j), object)
        )
    return shap.Explanation(
        values=effects[:, 1:],
        base_values=effects[:, 0],
        data=numbers,
        display_data=shown,
        feature_names=list(scoring.names),
    )
