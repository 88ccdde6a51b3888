"""What makes a scoring model a scorecard: a few factors, their bins, and whole points."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skcopula._scoring._encoder import FIRST_CATEGORY, FIRST_CODE, GAP, UNSEEN_CATEGORY, Encoder
from skcopula._scoring._tables import Table
from skcopula._typing import Floats, Ints
from skcopula._validation import check_positive, check_shapes

_ROUNDING = 1e-3  # in points
_MOST_NAMED_BESIDE_OTHERS = 8  # "any other" covers the rarer ones in that bin


@dataclass(frozen=True, eq=False)
class Factor:
    """A column on the card. Its term holds the same figures as log-odds, less a constant."""

    column: int
    bins: Ints  # of each cell of the column's table
    points: Ints  # of each bin

    def _check_state(self) -> None:
        check_shapes(self, bins=[None], points=[None])
        if np.unique(self.bins).tolist() != list(range(len(self.points))):
            raise ValueError("points must hold a number for each bin.")


@dataclass(frozen=True, eq=False)
class Card:
    """A borrower's points are offset − slope × the log-odds of default."""

    factors: list[Factor]  # the strongest first
    offset: float
    slope: float

    def _check_state(self) -> None:
        check_positive(self, "slope")
        if not self.factors or not np.isfinite(self.offset + self.slope):
            raise ValueError("a card needs a factor and a finite scale.")

    def points(self, log_odds: Floats) -> Floats:
        return np.rint(self.offset - self.slope * log_odds)

    def log_odds(self, points: Floats) -> Floats:
        return (self.offset - points) / self.slope

    def check_matches(self, tables: list[Table], intercept: float, sign: int) -> None:
        """Refuse points that differ from the tables, which `sign` turns toward default."""
        total = self.offset - self.slope * sign * intercept
        idle = dict(enumerate(tables))
        for factor in self.factors:
            table = idle.pop(factor.column, None)
            if table is None or table.counts is None:
                raise ValueError("each factor must have a table of its own, with counts.")
            check_shapes(factor, bins=table.log_odds.shape[1:])
            shares = factor.points[factor.bins] + self.slope * sign * table.log_odds[0]
            total = total - shares[0] if np.ptp(shares) < _ROUNDING else np.inf
        if not abs(total) < _ROUNDING or any(table.log_odds.any() for table in idle.values()):
            raise ValueError("the card's points must agree with the model's log-odds.")


class Bin(NamedTuple):
    """One line of the card."""

    points: int
    bounds: tuple[float, float] | None  # it holds the lower one, and not the upper
    codes: list[float]
    categories: list[str]
    takes_gaps: bool
    takes_others: bool  # any category that training did not see
    counts: Floats  # of the training rows, by class

    @property
    def label(self) -> str:
        named = self.categories[: _MOST_NAMED_BESIDE_OTHERS if self.takes_others else None]
        parts = [f'"{category}"' for category in named]
        if self.bounds is not None:
            parts.append("[{}, {})".format(*map(exact_number, self.bounds)))
        parts += [f"code {exact_number(code)}" for code in self.codes]
        parts += ["any other"] * self.takes_others + ["missing"] * self.takes_gaps
        return " or ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def exact_number(value: float) -> str:
    """Write the shortest text that reads back as the same double."""
    return repr(float(value) + 0.0).removesuffix(".0")  # adding zero turns −0 into 0


def list_bins(factor: Factor, table: Table, encoder: Encoder) -> list[Bin]:
    """Return a factor's bins: the ranges from the lowest up, or the groups; then codes and gaps."""
    (axis,), j = table.axes, factor.column
    assert table.counts is not None
    ordered, unordered = np.split(factor.bins, [axis.n_ordered])
    bounds = {}
    if axis.edges is not None:
        edges = encoder.lowest_values(j, axis.edges).tolist()
        ranges = zip([-np.inf, *edges], [*edges, np.inf], strict=True)
        bounds = dict(zip(ordered.tolist(), ranges, strict=True))
    codes = dict(zip(encoder.special_codes[j], unordered[FIRST_CODE:], strict=False))
    categories = dict(
        zip(encoder.schema.categories[j] or [], unordered[FIRST_CATEGORY:], strict=False)
    )
    others = unordered[UNSEEN_CATEGORY] if axis.edges is None else None
    return [
        Bin(
            points=points,
            bounds=bounds.get(b),
            codes=[code for code, own in codes.items() if own == b],
            categories=[category for category, own in categories.items() if own == b],
            takes_gaps=bool(unordered[GAP] == b),
            takes_others=bool(others == b),
            counts=table.counts[:, factor.bins == b].sum(axis=1),
        )
        for b, points in enumerate(factor.points.tolist())
    ]
