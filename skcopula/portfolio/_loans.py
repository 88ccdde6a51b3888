"""The user's loans: their columns aligned and checked, and the obligor of each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skcopula._inputs import OBLIGOR_NAMES, column_as_numbers, find_name
from skcopula._messages import advice, warn
from skcopula._spelling import quote
from skcopula._typing import Floats, Ints

DEFAULT_LGD = 0.45  # of senior unsecured claims, in Basel II's foundation approach
MAX_LOANS = 10**7
MAX_EXPOSURE = 1e100
_SMALLEST_LGD_STD = 1e-8


def align_loans(columns: dict[str, Any], hint: str = "") -> dict[str, pd.Series]:
    """Return the columns as Series, on the index of the first that has one."""
    given = {
        name: pd.Series(values) if isinstance(values, Mapping) else values
        for name, values in columns.items()
        if values is not None or name != "obligor"
    }
    index = _common_index(given, hint)
    return {name: _aligned(name, values, index) for name, values in given.items()}


def _common_index(columns: dict[str, Any], hint: str) -> pd.Index:
    shapes = {name: np.shape(values) for name, values in columns.items()}
    for name, shape in shapes.items():
        if len(shape) > 1:
            of_default = " Of predict_proba, pass the column of default, such as [:, 1]."
            raise ValueError(
                f"{name} must be one value, or one per obligor or loan; got shape {shape}."
                + of_default * (name == "pd")
            )
    sizes = {name: shape[0] for name, shape in shapes.items() if shape}
    if len(set(sizes.values())) > 1:
        found = ", ".join(f"{name} has {size:,}" for name, size in sizes.items())
        raise ValueError(f"Give one value per loan: {found}.{hint}")
    n_loans = max(sizes.values(), default=1)
    if not 0 < n_loans <= MAX_LOANS:
        raise ValueError(f"A portfolio has 1 to {MAX_LOANS:,} loans; got {n_loans:,}.")
    indexes = (values.index for values in columns.values() if isinstance(values, pd.Series))
    return next(indexes, pd.RangeIndex(n_loans))


def _aligned(name: str, values: Any, index: pd.Index) -> pd.Series:
    if not isinstance(values, pd.Series):
        is_pandas = isinstance(values, pd.Index | pd.Categorical | list)
        cells = values if is_pandas else np.broadcast_to(values, len(index))
        return pd.Series(cells, name=name).set_axis(index)
    if values.index.equals(index):
        return values.rename(name)
    if not (values.index.is_unique and index.isin(values.index).all()):
        raise ValueError(
            f"{name} is indexed by other obligors than the rest of the portfolio. Give Series "
            "with one index, or plain arrays in one order."
        )
    return values.reindex(index).rename(name)


def numbers_up_to(highest: float, column: pd.Series) -> Floats:
    """Return a column of loans as numbers, each from zero to `highest`."""
    numbers = column_as_numbers(column, column.name)
    if (wrong := np.flatnonzero(~((numbers >= 0) & (numbers <= highest)))).size:
        value = numbers[wrong[0]]
        per_cent = " If it is in per cent, divide it by 100." * bool(highest == 1 < value <= 100)
        raise ValueError(
            f"{column.name} must be a number from 0 to {highest:g} for every loan; obligor "
            f"{column.index[wrong[0]]} has {value:g}.{per_cent}"
        )
    return numbers


def label_places(column: pd.Series, sort: bool = False) -> tuple[Ints, pd.Index]:
    """Return each loan's place among the distinct labels, and those labels."""
    codes, labels = pd.factorize(column, sort=sort)
    if (missing := np.flatnonzero(codes < 0)).size:
        raise ValueError(
            f"{column.name} is missing for {len(missing):,} loans, the first being "
            f"{column.index[missing[0]]}. Give every loan one."
        )
    return codes, pd.Index(labels, name=column.name)


@dataclass(frozen=True, eq=False)
class Loans:
    """What each loan stands to lose, and to whom it is lent, in the user's order."""

    index: pd.Index
    exposure: Floats
    lgd: Floats
    beta_sizes: Floats  # α + β of the LGD's beta law; zero where the LGD is fixed
    obligors: Ints  # places among `obligor_names`
    obligor_names: pd.Index

    @classmethod
    def of(cls, columns: dict[str, pd.Series]) -> "Loans":
        """Check the aligned columns `exposure`, `lgd`, `lgd_std` and any `obligor`."""
        index = columns["exposure"].index
        exposure = numbers_up_to(MAX_EXPOSURE, columns["exposure"])
        lgd = numbers_up_to(1, columns["lgd"])
        beta_sizes = _beta_sizes(lgd, numbers_up_to(1, columns["lgd_std"]))
        return cls(index, exposure, lgd, beta_sizes, *_obligors(columns.get("obligor"), index))

    def check_shared(self, name: str, values: Floats | Ints) -> None:
        """Refuse a property of an obligor that differs between its loans."""
        of_obligor = np.empty(len(self.obligor_names), values.dtype)
        of_obligor[self.obligors] = values
        if (wrong := np.flatnonzero(of_obligor[self.obligors] != values)).size:
            obligor = quote(self.obligor_names[self.obligors[wrong[0]]])
            raise ValueError(
                f"The loans of {obligor} default together, so they need one {name}, but have "
                "several. Give them the same, or "
                + advice("tell them apart in obligor.", "name their obligors differently.")
            )

    def highest_of_obligor(self, values: Floats) -> Floats:
        """Return, for each loan, the highest value among its obligor's loans."""
        highest = np.full(len(self.obligor_names), -np.inf)
        np.maximum.at(highest, self.obligors, values)
        return highest[self.obligors]


def _obligors(obligor: pd.Series | None, index: pd.Index) -> tuple[Ints, pd.Index]:
    """Take the obligors as given, or else from names that the index repeats."""
    if obligor is not None:
        return label_places(obligor)
    if index.is_unique:
        return np.arange(len(index)), index
    repeated = index[index.duplicated()][0]
    if index.inferred_type not in ("string", "categorical"):
        # Numbers also repeat by accident, as after pandas.concat.
        warn(
            f"The index repeats {repeated}, and each row is taken as an obligor of its own. If the "
            "index names the obligors, pass it as obligor; if not, use reset_index(drop=True)."
        )
        return np.arange(len(index)), index
    if find_name(OBLIGOR_NAMES, [index.name]) is None:  # it may as well hold segments
        warn(
            f"The index repeats {quote(repeated)}, and such rows are taken as one obligor's loans, "
            "which default together. To settle it, pass obligor, or use reset_index(drop=True)."
        )
    return label_places(index.to_series(name=index.name or "obligor"))


def _beta_sizes(mean: Floats, std: Floats) -> Floats:
    """Match a beta law to each mean and standard deviation."""
    is_drawn = (std > _SMALLEST_LGD_STD) & (mean > 0) & (mean < 1)
    largest_variance = mean * (1 - mean)
    sizes = np.where(is_drawn, largest_variance / np.where(is_drawn, std, 1) ** 2 - 1, 0)
    if (wrong := np.flatnonzero(is_drawn & (sizes <= 0))).size:
        first = wrong[0]
        limit = np.sqrt(largest_variance[first])
        raise ValueError(
            f"lgd_std must be below √(lgd·(1 − lgd)), which is {limit:.3g} for an lgd of "
            f"{mean[first]:g}; got {std[first]:g}."
        )
    return sizes
