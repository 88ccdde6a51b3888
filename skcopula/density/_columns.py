"""The names of a density's columns."""

from typing import Any

from skcopula._inputs import fitted_names, to_pandas


def check_not_reordered(estimator: Any, table: Any) -> None:
    """Refuse the fitted columns in another order, where other names or none are allowed."""
    fitted, given = fitted_names(estimator), list(getattr(to_pandas(table), "columns", []))
    if given != fitted and set(given) == set(fitted):
        raise ValueError(f"The columns must be in their fitted order, {fitted}; got {given}.")
