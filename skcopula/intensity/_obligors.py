"""Which class each loan belongs to, and which fitted issuer owes it."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcopula._messages import warn
from skcopula._typing import Ints
from skcopula.intensity._panel import UNRATED, rating_name
from skcopula.portfolio import Loans, align_loans

NO_ISSUER = -1
_HINT = " Without labels or obligor, the loans are to the columns that the model was fitted on."


class Issuers(NamedTuple):
    """The columns that a model was fitted on."""

    names: pd.Index | None
    classes: Ints
    class_names: list[str]

    def find(self, obligors: Any) -> Ints:
        """Return the column of each obligor, or NO_ISSUER."""
        if self.names is None:
            return np.full(len(obligors), NO_ISSUER)
        codes, distinct = pd.factorize(obligors, use_na_sentinel=False)
        return self.names.get_indexer([str(name) for name in distinct])[codes]

    def are_named_by(self, index: pd.Index) -> bool:
        """Tell whether an index may name issuers, and does not merely count the rows."""
        if self.names is None or index.dtype.kind not in "iu":
            return self.names is not None
        if not all(map(str.isdigit, self.names)):
            return False
        return (self.find(index) != NO_ISSUER).all() or not index.equals(pd.RangeIndex(len(index)))


def place_loans(terms: dict[str, Any], labels: Any, issuers: Issuers) -> tuple[Loans, Ints, Ints]:
    """Return the loans, the class of each, and its issuer or NO_ISSUER.

    `terms` holds the user's `exposure`, `lgd`, `lgd_std` and `obligor`.
    """
    if labels is None:
        columns, found = _loans_to_issuers(terms, issuers)
        classes = issuers.classes[found]
    else:
        columns = align_loans({"exposure": terms["exposure"], "labels": labels} | terms)
        classes = _class_positions(columns["labels"], issuers.class_names)
        found = _issuers_within_classes(columns, classes, issuers)
        if "obligor" not in columns:
            columns |= _obligors_in_index(columns["labels"], found)
    loans = Loans.of(columns)
    loans.check_shared("class", classes)
    if (unrated := np.flatnonzero((classes == UNRATED) & (loans.exposure > 0))).size:
        raise ValueError(
            f"{len(unrated)} obligors have an exposure but no class, the first being "
            f"{loans.index[unrated[0]]}. Give each a class in labels, or an exposure of zero."
        )
    return loans, classes, found


def _obligors_in_index(labels: pd.Series, found: Ints) -> dict[str, pd.Series]:
    """Return a column `obligor` where the classes or the issuers tell what an index repeats."""
    index = labels.index
    separate = {"obligor": pd.Series(range(len(index)), index, name="obligor")}
    if index.equals(pd.Index(labels)):  # it holds the ratings
        return separate
    if index.is_unique or index.inferred_type not in ("string", "categorical"):
        return {}
    if not (is_doubtful := index.duplicated() & (found == NO_ISSUER)).any():
        return {"obligor": index.to_series(name=index.name or "obligor")}
    if (labels.groupby(level=0, observed=True).nunique() <= 1).all():
        return {}
    warn(
        f"The index repeats {index[is_doubtful][0]!r}, and such rows are taken as separate "
        "obligors. To settle it, pass obligor, or use reset_index(drop=True)."
    )
    return separate


def _loans_to_issuers(terms: dict[str, Any], issuers: Issuers) -> tuple[dict[str, pd.Series], Ints]:
    """Match the loans to the fitted issuers: by name where they have one, and else by position."""
    exposure, n_issuers = terms["exposure"], len(issuers.classes)
    if n_issuers == 1:
        columns = align_loans(terms)
        return columns, np.zeros(len(columns["exposure"]), dtype=np.intp)
    is_keyed = isinstance(exposure, pd.Series | dict)
    if terms["obligor"] is not None:
        columns = align_loans(terms)
        named_in = "obligor"
    elif is_keyed and issuers.are_named_by(pd.Series(exposure).index):
        columns = align_loans(terms)
        columns["obligor"] = columns["exposure"].index.to_series()
        named_in = "exposure"
    else:
        everyone: Any = np.arange(n_issuers)
        if issuers.names is not None and not is_keyed:
            everyone = pd.Series(everyone, issuers.names)
        columns = align_loans({"exposure": exposure, "labels": everyone} | terms, _HINT)
        return columns, columns["labels"].to_numpy()

    found = issuers.find(columns["obligor"])
    if (unknown := columns["obligor"][found == NO_ISSUER]).size:
        raise ValueError(
            f"{named_in} names {str(unknown.iloc[0])!r}, which is not among the fitted issuers. "
            "Give every obligor's class in labels."
        )
    return columns, found


def _issuers_within_classes(columns: dict[str, pd.Series], classes: Ints, issuers: Issuers) -> Ints:
    """Find the obligors among the issuers. One put in another class takes that class's PD."""
    index = columns["labels"].index
    if "obligor" not in columns and not issuers.are_named_by(index):
        return np.full(len(index), NO_ISSUER)
    found = issuers.find(columns.get("obligor", index))
    return np.where(issuers.classes[found] == classes, found, NO_ISSUER)


def _class_positions(labels: pd.Series, class_names: list[str]) -> Ints:
    """Read labels as names of classes or, where no name could be mistaken for one, as positions."""
    known = {name: k for k, name in enumerate(class_names)}
    if not any(name.isdigit() for name in class_names):
        known |= {str(k): k for k in range(len(class_names))}
    known[str(UNRATED)] = UNRATED
    codes, distinct = pd.factorize(labels, use_na_sentinel=False)
    names = [rating_name(label) for label in distinct]
    if unknown := [name for name in names if name not in known]:
        raise ValueError(
            f"labels holds {unknown[0] or 'a missing value'!r}, which is none of the model's "
            f"classes: {', '.join(class_names)}."
        )
    return np.array([known[name] for name in names])[codes]
