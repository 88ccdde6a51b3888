"""A fitted classifier's terms along the values of their columns."""

from typing import Any, NamedTuple

import numpy as np

from skcopula._inputs import position_of, take_rows
from skcopula._scoring import (
    FIRST_CATEGORY,
    Card,
    ScoringModel,
    checked_table,
    scoring_model,
    toward,
)
from skcopula._spelling import short_number
from skcopula._thinning import thin
from skcopula._typing import Floats
from skcopula.metrics import woolf_errors

_MOST_CATEGORIES = 20
_UNORDERED_WIDTH = 0.9  # in normal scores
_MOST_POINTS = 1_000
_TICK_SCORES = np.arange(-3, 4)


class Side(NamedTuple):
    """A column along an axis: numbers at their normal scores, then categories, codes and gaps."""

    name: str
    numbers: Floats  # the values as the model reads them
    values: list[Any]
    edges: Floats
    n_ordered: int
    ticks: list[float]
    labels: list[str]
    counts: Floats | None  # of the training rows, at each value
    errors: Floats | None
    points: list[int] | None = None  # of a card's bins

    @property
    def places(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2

    def locate(self, numbers: Floats) -> Floats:
        """Return the places of values; NaN for a category that is not shown."""
        n, places = self.n_ordered, np.full(len(numbers), np.nan)
        if n:
            places = np.interp(numbers, self.numbers[:n], self.places[:n])
        for number, place in zip(self.numbers[n:], self.places[n:], strict=True):
            places[np.isnan(numbers) if np.isnan(number) else numbers == number] = place
        return places


def _side(model: ScoringModel, j: int) -> Side:
    """Take a value in each cell of the column's own table that a value can reach."""
    encoder, table = model.encoder, model.terms[j].parts[0].table
    (axis,) = table.axes
    ordered, edges, ticks, tick_values = np.empty(0), np.zeros(1), np.empty(0), np.empty(0)
    if axis.edges is None:
        unordered: list[Any] = (encoder.schema.categories[j] or [])[:_MOST_CATEGORIES]
        numbers: list[Any] = list(range(len(unordered)))
        cells = np.append(FIRST_CATEGORY + np.arange(len(unordered)), 0)
    else:
        knots, levels = encoder.line(j)
        scores, inner = levels / encoder.levels_per_score, axis.edges / encoder.levels_per_score
        first, last = np.searchsorted(axis.edges, np.rint(levels[[0, -1]]), side="right")
        # The two open cells are drawn as wide as their neighbours.
        edges = np.pad(inner, 1, "reflect", reflect_type="odd")[first : last + 2]
        ordered = np.interp((edges[:-1] + edges[1:]) / 2, scores, knots)
        nearest = np.unique(np.abs(scores[:, None] - _TICK_SCORES).argmin(axis=0))
        ticks, tick_values = np.clip(scores[nearest], edges[0], edges[-1]), knots[nearest]
        unordered = numbers = encoder.special_codes[j]
        codes_then_gap = np.roll(np.arange(axis.n_ordered, axis.size), -1)
        cells = np.append(np.arange(first, last + 1), codes_then_gap)
    unordered_edges = edges[-1] + _UNORDERED_WIDTH * np.arange(1, len(unordered) + 2)
    shown = (*tick_values, *unordered, "missing")
    return Side(
        name=model.names[j],
        numbers=np.array([*ordered, *numbers, np.nan]),
        values=[*ordered.tolist(), *unordered, np.nan],
        edges=np.append(edges, unordered_edges),
        n_ordered=len(ordered),
        ticks=[*ticks, *(unordered_edges - _UNORDERED_WIDTH / 2)],
        labels=[value if isinstance(value, str) else short_number(value, 3) for value in shown],
        counts=None if table.counts is None else table.counts.sum(axis=0)[cells],
        errors=None if table.errors is None else table.errors[cells],
    )


def _evaluate(model: ScoringModel, place: int, columns: dict[int, Floats]) -> Floats:
    """Return one term, in log-odds of default, at values of the columns that it reads."""
    values = np.full((len(model.names), len(next(iter(columns.values())))), np.nan)
    values[list(columns)] = list(columns.values())
    return toward(model.default_class, model.terms[place].evaluate(model.encoder.encode(values)))


def margin_curve(estimator: Any, feature: Any) -> tuple[Side, Floats]:
    model, _ = scoring_model(estimator)
    j = position_of(feature, model.names, "feature")
    if model.card is not None:
        return _card_curve(model, model.card, j)
    side = _side(model, j)
    return side, _evaluate(model, j, {j: side.numbers})


def _card_curve(model: ScoringModel, card: Card, j: int) -> tuple[Side, Floats]:
    """A card's factor has a place for each bin."""
    if j not in model.used_columns:
        raise ValueError(f"{model.names[j]!r} is not on the card; see its factors_.")
    bins, factor = model.bins()[j], card.factors[model.used_columns.index(j)]
    first_cells = np.unique(factor.bins, return_index=True)[1]
    terms = toward(model.default_class, model.terms[j].parts[0].table.log_odds)[first_cells]
    labels, counts = [own.label for own in bins], np.array([own.counts for own in bins]).T
    side = Side(
        name=model.names[j],
        numbers=np.empty(0),
        values=labels,
        edges=np.arange(len(bins) + 1.0),
        n_ordered=0,
        ticks=(np.arange(len(bins)) + 0.5).tolist(),
        labels=labels,
        counts=counts.sum(axis=0),
        errors=woolf_errors(*counts),
        points=factor.points.tolist(),
    )
    return side, terms


def pair_surface(estimator: Any, features: Any, X: Any) -> tuple[tuple[Side, Side], Floats, Floats]:
    """Return the two sides, the term on their grid, and the places (2, n_points) of rows of X."""
    model, _ = scoring_model(estimator)
    columns = [position_of(feature, model.names, "features") for feature in features]
    if (pair := tuple(sorted(columns))) not in model.pairs:
        raise ValueError(f"The model has no term for {tuple(features)}; see its pairs_.")
    across, up = (_side(model, j) for j in columns)
    mesh = np.meshgrid(across.numbers, up.numbers)
    place = len(model.names) + model.pairs.index(pair)
    terms = _evaluate(model, place, {j: m.ravel() for j, m in zip(columns, mesh, strict=True)})
    points = np.empty((2, 0))
    if X is not None:
        table = checked_table(estimator, X)
        shown = take_rows(table, thin(np.arange(len(table)), _MOST_POINTS))
        first, second = model.encoder.schema.read(shown)[columns]
        points = np.array([across.locate(first), up.locate(second)])
    return (across, up), terms.reshape(mesh[0].shape), points
