"""A user's table, with its text, gaps and nullable types, as one array of numbers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from skcopula._inputs._categories import count_categories, place_categories, spell_category
from skcopula._inputs._frames import column_as_numbers, column_of, plain_column
from skcopula._inputs._names import keys_of, names_of, position_of
from skcopula._inputs._numbers import TRUTH_VALUES
from skcopula._messages import advice, warn
from skcopula._spelling import fold
from skcopula._typing import Bools, Floats, Ints
from skcopula._validation import check_shapes

MAX_COLUMNS = 2_000
MAX_CATEGORIES = 10_000
MAX_SPECIAL_CODES = 20
_MOST_CODES_AS_TEXT, _MOSTLY = 50, 0.9
_STRAY_WORD = " Correct that value, or name the column in categorical_features when fitting."


@dataclass(frozen=True)
class Schema:
    """The name of each column, and its categories (None for numbers).

    Categories go from the commonest down, or in their own order under a monotonic constraint.
    """

    names: list[str]
    categories: list[list[str] | None]

    @classmethod
    def of(
        cls,
        table: Any,
        declared: Any = None,
        weights: Floats | None = None,
        directions: Ints | None = None,
    ) -> "Schema":
        names = names_of(table)
        if len(names) > MAX_COLUMNS:
            raise ValueError(
                f"X has {len(names):,} columns, over the limit of {MAX_COLUMNS:,}. Screen them "
                f"first{advice(', for instance with SingleFactorSelector', '')}."
            )
        is_categorical = declared_categories(declared, keys_of(table))
        if isinstance(table, pd.DataFrame):
            for j, dtype in enumerate(table.dtypes):
                if not (is_categorical[j] or types.is_numeric_dtype(dtype)):
                    is_categorical[j] = _holds_categories(plain_column(table.iloc[:, j]), names[j])
        categories: list[list[str] | None] = [None] * len(names)
        for j in np.flatnonzero(is_categorical).tolist():
            is_ranked = directions is not None and bool(directions[j])
            categories[j] = _categories(column_of(table, j), weights, names[j], is_ranked)
        return cls(names, categories)

    def _check_state(self) -> None:
        check_shapes(self, categories=[len(self.names)])

    @property
    def is_categorical(self) -> Bools:
        return np.array([known is not None for known in self.categories])

    def read(self, table: Any, special_codes: Sequence[list[float]] = ()) -> Floats:
        """Return (n_columns, n_rows) numbers: a category's position, UNSEEN, or NaN for a gap."""
        values = self._values(table)
        for j, codes in enumerate(special_codes):
            if codes:
                _restore_codes(values[j], codes, column_of(table, j).dtype)
        return values

    def _values(self, table: Any) -> Floats:
        if not any(known is not None for known in self.categories):
            whole = table.to_numpy() if isinstance(table, pd.DataFrame) else table
            if whole.dtype.kind in "biuf":
                return np.array(whole.T, dtype=np.float64, order="C")
        values = np.empty(table.shape[::-1])
        for j, (name, known) in enumerate(zip(self.names, self.categories, strict=True)):
            column = column_of(table, j)
            if known is None:
                values[j] = column_as_numbers(column, name, _STRAY_WORD)
            else:
                values[j] = place_categories(column, known)
        return values

    def special_codes(self, given: Any, keys: list[str]) -> list[list[float]]:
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
            j = position_of(column, keys, "special_codes")
            if self.categories[j] is None:
                codes[j] = sorted({float(value) for value in values if value == value})
        return codes


def _restore_codes(values: Floats, codes: list[float], dtype: Any) -> None:
    """Undo, in place, the rounding that a column of low precision gave to its special codes."""
    stored = getattr(dtype, "numpy_dtype", dtype)
    if stored in (np.float32, np.float16):
        with np.errstate(over="ignore"):
            rounded = np.array(codes).astype(stored).astype(np.float64)
        for code, as_stored in zip(codes, rounded, strict=True):
            values[(values == as_stored) & np.isfinite(values)] = code


def monotonic_directions(given: Any, keys: list[str]) -> Ints:
    """Return each column's monotonic constraint, from a list or a mapping by column."""
    signs = _by_name(given)
    if signs is None or isinstance(signs, Mapping):
        known = {position_of(c, keys, "monotonic_cst"): s for c, s in (signs or {}).items()}
        signs = [known.get(j, 0) for j in range(len(keys))]
    if np.shape(signs) != (len(keys),) or not all(sign in (-1, 0, 1) for sign in signs):
        raise ValueError(
            f"monotonic_cst needs −1, 0 or 1 for each of the {len(keys)} columns, or a dict "
            f"of them by column; got {given!r}."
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
        if len(distinct) and all(fold(word) in TRUTH_VALUES for word in distinct):
            return False  # a flag, as a file spells it
        is_varied = len(distinct) > _MOST_CODES_AS_TEXT
        if is_varied and pd.to_numeric(distinct, errors="coerce").notna().mean() > _MOSTLY:
            fix = advice(
                "Convert it with pandas.to_numeric, or name it in categorical_features.",
                "If they are amounts, save them as numbers.",
            )
            warn(
                f"Column {name!r} holds numbers written as text, and is taken as categories. {fix}"
            )
    # An empty column, as in a fold without its few values, may yet hold text.
    return content in ("string", "bytes", "categorical", "empty")


def _categories(column: Any, weights: Floats | None, name: str, is_ranked: bool) -> list[str]:
    dtype = plain_column(column).dtype
    if is_ranked and not getattr(dtype, "ordered", False):
        raise ValueError(
            f"monotonic_cst constrains {name!r}, whose categories have no order. Give them one "
            "with pandas.Categorical(..., ordered=True)."
        )
    if is_ranked:
        categories = list(map(spell_category, dtype.categories))
    else:
        categories = count_categories(column, weights)
    if len(categories) > MAX_CATEGORIES:
        raise ValueError(
            f"Column {name!r} has {len(categories):,} categories, over the limit of "
            f"{MAX_CATEGORIES:,}. If it identifies the rows, drop it."
        )
    return categories
