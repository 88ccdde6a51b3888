"""A user's table, with its text, gaps and nullable types, as one array of numbers."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types
from sklearn.utils import check_array

from skcopula._frames import to_pandas
from skcopula._typing import Bools, Floats, Ints
from skcopula._validation import check_shapes

MAX_COLUMNS = 2_000
MAX_CATEGORIES = 10_000
MAX_SPECIAL_CODES = 20
UNSEEN = -1.0


def as_table(X: Any) -> pd.DataFrame | np.ndarray:
    """Return a DataFrame, or a 2-D array if it holds numbers alone."""
    if isinstance(X := to_pandas(X), pd.DataFrame):
        if 0 in X.shape:
            raise ValueError(f"X has shape {X.shape}, but needs at least one row and one column.")
        return X
    if isinstance(X, list | tuple) and np.asarray(X).dtype.kind == "U":
        X = np.asarray(X, dtype=object)  # or numbers beside text would become text
    X = check_array(X, dtype=None, ensure_all_finite=False, input_name="X")
    return X if X.dtype.kind in "biuf" else pd.DataFrame(X)


def names_of(table: Any) -> list[str]:
    """Return the names of the columns; as in scikit-learn, x0, x1, ... unless all are text."""
    names = list(getattr(table, "columns", [None]))
    if all(isinstance(name, str) for name in names):
        return names
    return [f"x{j}" for j in range(table.shape[1])]


def take_rows(table: Any, rows: Any) -> Any:
    return table.iloc[rows] if isinstance(table, pd.DataFrame) else table[rows]


def column_of(table: Any, position: int | list[int]) -> Any:
    return table.iloc[:, position] if isinstance(table, pd.DataFrame) else table[:, position]


def position_of(column: Any, names: list[str], parameter: str) -> int:
    """Find a column that a parameter gives by name or position."""
    if isinstance(column, Integral) and 0 <= int(column) < len(names):
        return int(column)
    if column in names:
        return names.index(column)
    raise ValueError(f"{parameter} names the column {column!r}, which X does not have.")


@dataclass(frozen=True)
class Schema:
    """The name of each column, and its categories from the commonest down (None for numbers)."""

    names: list[str]
    categories: list[list[str] | None]

    @classmethod
    def of(cls, table: Any, names: list[str], declared: Any, weights: Floats) -> "Schema":
        if len(names) > MAX_COLUMNS:
            raise ValueError(
                f"X has {len(names):,} columns, over the limit of {MAX_COLUMNS:,}. Screen them "
                "first, for instance with SingleFactorSelector."
            )
        is_categorical = declared_categories(declared, names)
        if isinstance(table, pd.DataFrame):
            for j, dtype in enumerate(table.dtypes):
                if not (is_categorical[j] or types.is_numeric_dtype(dtype)):
                    is_categorical[j] = _holds_categories(table.iloc[:, j], names[j])
        categories = [
            _count_categories(column_of(table, j), weights, name) if is_categorical[j] else None
            for j, name in enumerate(names)
        ]
        return cls(names, categories)

    def _check_state(self) -> None:
        check_shapes(self, categories=[len(self.names)])

    @property
    def is_categorical(self) -> Bools:
        return np.array([known is not None for known in self.categories])

    def read(self, table: Any) -> Floats:
        """Return (n_columns, n_rows) numbers: a category's position, UNSEEN, or NaN for a gap."""
        if not any(known is not None for known in self.categories):
            whole = table.to_numpy() if isinstance(table, pd.DataFrame) else table
            if whole.dtype.kind in "biuf":
                return np.array(whole.T, dtype=np.float64, order="C")
        values = np.empty(table.shape[::-1])
        for j, (name, known) in enumerate(zip(self.names, self.categories, strict=True)):
            column = column_of(table, j)
            values[j] = _numbers(column, name) if known is None else _positions(column, known)
        return values

    def special_codes(self, given: Any) -> list[list[float]]:
        """Return each column's codes, from one list for all or a mapping by column."""
        codes: list[list[float]] = [[] for _ in self.names]
        if not isinstance(given := _by_name(given), Mapping):
            given = {} if given is None else dict.fromkeys(range(len(codes)), given)
        for column, values in given.items():
            values = list(values) if isinstance(values, Iterable) else [values]
            if len(values) > MAX_SPECIAL_CODES or not all(isinstance(v, Real) for v in values):
                raise ValueError(
                    f"special_codes must hold at most {MAX_SPECIAL_CODES} numbers for a column, "
                    f"as a list or a dict of lists by column; got {values!r}."
                )
            j = position_of(column, self.names, "special_codes")
            if self.categories[j] is None:
                codes[j] = sorted({float(value) for value in values if value == value})
        return codes

    def directions(self, given: Any) -> Ints:
        """Return each column's monotonic constraint, from a list or a mapping by column."""
        names, signs = self.names, _by_name(given)
        if signs is None or isinstance(signs, Mapping):
            known = {position_of(c, names, "monotonic_cst"): s for c, s in (signs or {}).items()}
            signs = [known.get(j, 0) for j in range(len(names))]
        if np.shape(signs) != (len(names),) or not all(sign in (-1, 0, 1) for sign in signs):
            raise ValueError(
                f"monotonic_cst needs −1, 0 or 1 for each of the {len(names)} columns, or a dict "
                f"of them by column; got {given!r}."
            )
        for j in np.flatnonzero(np.array(signs, dtype=bool) & self.is_categorical):
            raise ValueError(
                f"monotonic_cst constrains {names[j]!r}, whose categories have no order."
            )
        return np.array(signs, dtype=np.int64)


def _by_name(given: Any) -> Any:
    """A Series indexed by names means them, in whatever order they come."""
    is_named = isinstance(given, pd.Series) and given.index.inferred_type == "string"
    return given.to_dict() if is_named else given


def declared_categories(declared: Any, names: list[str]) -> Bools:
    """Return the mask of the columns that `categorical_features` names."""
    mask = np.zeros(len(names), dtype=bool)
    if declared is None or (isinstance(declared, str) and declared == "from_dtype"):
        return mask
    if isinstance(declared, str) or not isinstance(declared, Iterable):
        raise ValueError(
            'categorical_features must be "from_dtype", a list of names or positions, or a '
            f"boolean mask; got {declared!r}."
        )
    columns = list(declared)
    if np.asarray(columns).dtype.kind != "b":
        mask[[position_of(column, names, "categorical_features") for column in columns]] = True
        return mask
    if len(columns) != len(names):
        raise ValueError(f"A categorical_features mask needs {len(names)} entries, one a column.")
    return np.array(columns)


def _holds_categories(column: pd.Series, name: str) -> bool:
    content = types.infer_dtype(column, skipna=True)
    if content.startswith(("date", "time", "period")):
        raise ValueError(
            f"Column {name!r} holds dates or times. Drop it, or turn it into a number such as an "
            "age in days."
        )
    if content == "string":
        distinct = pd.Series(column.dropna().unique(), dtype=object)
        if len(distinct) > 50 and pd.to_numeric(distinct, errors="coerce").notna().mean() > 0.9:
            warnings.warn(
                f"Column {name!r} holds numbers written as text, and is taken as categories. "
                "Convert it with pandas.to_numeric, or name it in categorical_features.",
                stacklevel=2,
            )
    # An empty column, as in a fold without its few values, may yet hold text.
    return content in ("string", "bytes", "categorical", "empty")


def _numbers(column: Any, name: str) -> Floats:
    if column.dtype.kind in "mMc":
        raise ValueError(
            f"Column {name!r} should hold real numbers, but its type is {column.dtype}."
        )
    try:
        return pd.Series(column).to_numpy(dtype=np.float64, na_value=np.nan)
    except ValueError as error:
        raise ValueError(
            f"Column {name!r} should hold numbers, but: {error}. Correct that value, or name the "
            "column in categorical_features when fitting."
        ) from None


def _factorize(column: Any) -> tuple[Any, list[str]]:
    """Return codes (−1 for a gap) and labels, under which 1, 1.0 and "1" are one category."""
    codes, distinct = pd.factorize(column)
    return codes, [
        str(value).removesuffix(".0") if isinstance(value, Real) else str(value)
        for value in distinct
    ]


def _count_categories(column: Any, weights: Floats, name: str) -> list[str]:
    codes, labels = _factorize(column)
    if len(labels) > MAX_CATEGORIES:
        raise ValueError(
            f"Column {name!r} has {len(labels):,} categories, over the limit of "
            f"{MAX_CATEGORIES:,}. If it identifies the rows, drop it."
        )
    totals = pd.Series(np.bincount(codes + 1, weights)[1:]).groupby(np.array(labels, str)).sum()
    return totals[totals > 0].sort_values(ascending=False, kind="stable").index.tolist()


def category_places(values: list[Any], known: list[str]) -> Ints:
    """Return the place among the known categories of each that a parameter names, or UNSEEN."""
    places = _positions(np.array(values, dtype=object), known)
    return np.where(np.isnan(places), UNSEEN, places).astype(np.intp)


def _positions(column: Any, known: list[str]) -> Floats:
    codes, labels = _factorize(column)
    position = {label: float(k) for k, label in enumerate(known)}
    return np.array([*(position.get(label, UNSEEN) for label in labels), np.nan])[codes]
