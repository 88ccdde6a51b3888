"""A fitted classifier's terms along the values of their columns, for plotting."""

from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skcopula._inputs import position_of
from skcopula._typing import Floats
from skcopula.discriminant._classifier import CODAClassifier
from skcopula.discriminant._folds import thin
from skcopula.discriminant._grid import CENTRES

_MOST_CATEGORIES = 20
_LOOSE_WIDTH = 0.6
_MOST_POINTS = 1_000


class Side(NamedTuple):
    """A column along an axis: numbers at their normal scores, then categories, codes and gaps."""

    name: str
    numbers: Floats  # the values as the model reads them
    values: list[Any]
    edges: Floats
    n_ordered: int
    ticks: list[float]
    labels: list[str]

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


def _side(estimator: CODAClassifier, j: int, stride: int) -> Side:
    grid, categories = estimator._model_.grid, estimator._schema_.categories[j]
    ordered, edges, ticks = np.empty(0), np.zeros(1), np.empty(0)
    tick_values = ticks
    if categories is None:
        knots, scores = grid.line(j)
        centres = CENTRES[::stride]
        centres = centres[(centres > scores[0] - 0.1) & (centres < scores[-1] + 0.1)]
        ordered = np.interp(centres, scores, knots)
        half = (CENTRES[stride] - CENTRES[0]) / 2
        edges = np.append(centres - half, centres[-1] + half)
        nearest = np.unique(np.abs(scores[:, None] - np.arange(-3, 4)).argmin(axis=0))
        ticks, tick_values = np.clip(scores[nearest], edges[0], edges[-1]), knots[nearest]
        loose: list[Any] = grid.special_codes[j]
        numbers = loose
    else:
        loose = categories[:_MOST_CATEGORIES]
        numbers = list(range(len(loose)))
    loose_edges = edges[-1] + _LOOSE_WIDTH * np.arange(1, len(loose) + 2)
    labels = [v if isinstance(v, str) else f"{v:.3g}" for v in (*tick_values, *loose, "missing")]
    return Side(
        name=estimator._schema_.names[j],
        numbers=np.array([*ordered, *numbers, np.nan]),
        values=[*ordered.tolist(), *loose, np.nan],
        edges=np.append(edges, loose_edges),
        n_ordered=len(ordered),
        ticks=[*ticks, *(loose_edges - _LOOSE_WIDTH / 2)],
        labels=labels,
    )


def _term(estimator: CODAClassifier, place: int, columns: dict[int, Floats]) -> Floats:
    """Return one term, for rows in which all other columns are missing."""
    values = np.full((estimator.n_features_in_, len(next(iter(columns.values())))), np.nan)
    values[list(columns)] = list(columns.values())
    return estimator._terms(estimator._positive, values)[place]


def check_fitted_classifier(estimator: Any) -> None:
    if not isinstance(estimator, CODAClassifier):
        raise TypeError(
            f"Terms belong to a CODAClassifier; got a {type(estimator).__name__}. Pass a "
            "pipeline's last step, or a search's best_estimator_."
        )
    check_is_fitted(estimator)


def margin_curve(estimator: CODAClassifier, feature: Any) -> tuple[Side, Floats]:
    check_fitted_classifier(estimator)
    j = position_of(feature, estimator._schema_.names, "feature")
    side = _side(estimator, j, stride=1)
    return side, _term(estimator, 1 + j, {j: side.numbers})


def pair_surface(
    estimator: CODAClassifier, features: Any, X: Any
) -> tuple[tuple[Side, Side], Floats, Floats]:
    """Return the two sides, the term on their grid, and the places (2, n_points) of rows of X."""
    check_fitted_classifier(estimator)
    names, pairs = estimator._schema_.names, estimator._model_.pairs
    columns = [position_of(feature, names, "features") for feature in features]
    pair: Any = tuple(sorted(columns))
    if pair not in pairs:
        raise ValueError(f"The model has no term for {tuple(features)}; see its pairs_.")
    across, up = (_side(estimator, j, stride=2) for j in columns)
    mesh = np.meshgrid(across.numbers, up.numbers)
    place = 1 + len(names) + pairs.index(pair)
    terms = _term(estimator, place, {j: m.ravel() for j, m in zip(columns, mesh, strict=True)})
    points = np.empty((2, 0))
    if X is not None:
        first, second = estimator._in_chunks(lambda values: values[columns], X)
        some = thin(np.arange(len(first)), _MOST_POINTS)
        points = np.array([across.locate(first[some]), up.locate(second[some])])
    return (across, up), terms.reshape(mesh[0].shape), points
