"""Any library's table as a pandas frame or an array, with the columns that an estimator expects."""

from threading import Lock
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd
from pandas.api import types
from sklearn.utils import check_array
from sklearn.utils.validation import validate_data

from skcopula._inputs._names import default_names, keys_of, names_of
from skcopula._inputs._numbers import MISSING_NUMBER, TRUTH_VALUES
from skcopula._messages import warn
from skcopula._spelling import fold, listing
from skcopula._typing import Floats

# check_array swaps the process's warning filters, and overlapping calls would leave them changed.
_CHECKING = Lock()
_WORDS = {"": np.nan} | TRUTH_VALUES
_NUMBER_KINDS = ("integer", "floating", "mixed-integer-float", "decimal")
_MOST_CODES = 20  # text that spells more distinct numbers than this holds amounts


def checked_array(X: Any, **options: Any) -> np.ndarray:
    with _CHECKING:
        return check_array(X, **options)


def to_pandas(X: Any) -> Any:
    """Return another library's frame as a DataFrame, and anything else as it is."""
    if isinstance(X, pd.DataFrame | np.ndarray):
        return X
    frame = nw.from_native(X, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        raise ValueError("X is a lazy frame; pass the result of its collect() or compute().")
    if not isinstance(frame, nw.DataFrame):
        return X
    if frame.implementation.is_polars():  # whose own conversion needs pyarrow
        return pd.DataFrame({name: _from_narwhals(frame[name]) for name in frame.columns})
    return frame.to_pandas()


def _from_narwhals(column: Any) -> Any:
    if column.dtype == nw.Enum:
        return pd.Categorical(column.to_numpy(), list(column.dtype.categories), ordered=True)
    if column.dtype == nw.Categorical:
        return pd.Categorical(column.to_numpy())
    return column.to_numpy()


def as_table(X: Any) -> pd.DataFrame | np.ndarray:
    """Return a DataFrame, or a 2-D array if it holds numbers alone."""
    if isinstance(X := to_pandas(X), pd.DataFrame):
        if 0 in X.shape:
            raise ValueError(f"X has shape {X.shape}, but needs at least one row and one column.")
        return X
    if isinstance(X, list | tuple) and np.asarray(X).dtype.kind == "U":
        X = np.asarray(X, dtype=object)  # or numbers beside text would become text
    X = checked_array(X, dtype=None, ensure_all_finite=False, input_name="X")
    return X if X.dtype.kind in "biuf" else pd.DataFrame(X)


def take_rows(table: Any, rows: Any) -> Any:
    return table.iloc[rows] if isinstance(table, pd.DataFrame) else table[rows]


def column_of(table: Any, position: int | list[int]) -> Any:
    return table.iloc[:, position] if isinstance(table, pd.DataFrame) else table[:, position]


def plain_column(column: Any) -> Any:
    """Return Arrow's dictionary type as a pandas category, and any other column as it is."""
    if isinstance(column.dtype, pd.ArrowDtype) and str(column.dtype).startswith("dictionary"):
        values = column.array.__arrow_array__().to_pandas().array
        return pd.Series(values, column.index, name=column.name)
    return column


def match_columns(estimator: Any, X: Any, reset: bool, y: Any = "no_validation") -> Any:
    """Record a table's columns, or check them against the fitted ones.

    scikit-learn checks only names that are text. Other labels are matched here.
    """
    if isinstance(X, pd.DataFrame):
        if not reset:
            X = _in_fitted_order(X, getattr(estimator, "_column_keys_", None))
        elif not any(isinstance(label, str) for label in X.columns):
            estimator._column_keys_ = keys_of(X)
    validate_data(estimator, X, reset=reset, skip_check_array=True, y=y)
    return X


def _in_fitted_order(X: pd.DataFrame, fitted: list[str] | None) -> pd.DataFrame:
    if fitted is None or len(given := keys_of(X)) != len(fitted):
        return X
    if set(given) == set(fitted) and len(set(given)) == len(given):
        return X.set_axis(given, axis=1)[fitted].set_axis(range(len(fitted)), axis=1)
    if given != fitted and names_of(X) != given and not X.columns.equals(pd.RangeIndex(len(given))):
        warn(
            f"X has the columns {listing(given)}, but those in fit were {listing(fitted)}. They "
            "are taken by position; give them the same labels."
        )
    return X


def fitted_names(estimator: Any) -> list[str]:
    """Return the names of the fitted columns, or else x0, x1 and so on."""
    return list(getattr(estimator, "feature_names_in_", default_names(estimator.n_features_in_)))


def fitted_keys(estimator: Any) -> list[str]:
    """Return what `keys_of` gave for the table in `fit`."""
    return getattr(estimator, "_column_keys_", None) or fitted_names(estimator)


def column_as_numbers(column: Any, name: object, fix: str = "") -> Floats:
    """Return the cells as floats, with NaN for a gap. A stray word is refused."""
    column = plain_column(pd.Series(column, copy=False))
    if column.dtype.kind in "mMc":  # which pandas would turn into numbers without a word
        raise ValueError(f"Column {name!r} must hold numbers, not {column.dtype}; drop it.")
    if not types.is_numeric_dtype(column):
        cells = (_WORDS.get(fold(cell), cell) if isinstance(cell, str) else cell for cell in column)
        column = pd.Series(np.fromiter(cells, dtype=object, count=len(column)))
    try:
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    except ValueError as error:
        raise ValueError(f"Column {name!r} must hold numbers, but: {error}.{fix}") from None
    except TypeError as error:
        raise _NotNumbersError(f"Column {name!r} must hold numbers, but: {error}.") from None


class _NotNumbersError(ValueError, TypeError):
    """scikit-learn expects a TypeError for a cell such as a dict, and our users a ValueError."""


def as_numbers(frame: pd.DataFrame) -> Floats:
    """Return the cells as floats, naming a column that holds anything else."""
    values = np.empty(frame.shape)
    for j, (name, column) in enumerate(frame.items()):
        values[:, j] = column_as_numbers(column, name)
    return values


def holds_amounts(column: pd.Series) -> bool:
    """Tell numbers, also as objects such as `Decimal`, or as text too varied to be codes."""
    if types.is_numeric_dtype(column := plain_column(column)):
        return True
    content = types.infer_dtype(column, skipna=True)
    if content not in ("string", "mixed", "mixed-integer"):
        return content in _NUMBER_KINDS
    cells = [cell for cell in column.dropna().unique() if fold(str(cell)) not in MISSING_NUMBER]
    numbers = pd.to_numeric(pd.Series(cells, dtype=object), errors="coerce")
    return len(cells) > _MOST_CODES and bool(numbers.notna().all())


def numeric_table(X: Any, **options: Any) -> Floats:
    """Return a table of numbers and gaps as an array, under the options of `check_array`."""
    X = to_pandas(X)
    if isinstance(X, np.ndarray) and X.dtype.kind in "mM" and X.ndim == 2:
        X = pd.DataFrame(X)
    if isinstance(X, pd.DataFrame) and X.size:
        X = np.column_stack([_numbers_or_times(column, name) for name, column in X.items()])
    defaults: dict[str, Any] = {"ensure_all_finite": "allow-nan", "input_name": "X"}
    return checked_array(X, dtype=np.float64, **defaults | options)


def _numbers_or_times(column: pd.Series, name: object) -> Floats:
    if not (isinstance(column.dtype, np.dtype) and column.dtype.kind in "mM"):
        return column_as_numbers(column, name)
    warn(
        f"Column {name!r} holds times, which are taken as counts of their unit, {column.dtype}. "
        "Turn them into numbers yourself, such as days."
    )
    return np.where(column.isna(), np.nan, column.to_numpy().view(np.int64))


def check_numbers(estimator: Any, X: Any, reset: bool, **options: Any) -> Floats:
    """Return X as floats, with its columns recorded or in their fitted order."""
    if isinstance(X := to_pandas(X), pd.DataFrame):
        return numeric_table(match_columns(estimator, X, reset), estimator=estimator, **options)
    return match_columns(estimator, numeric_table(X, estimator=estimator, **options), reset)
