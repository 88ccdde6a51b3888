"""The steps of scoring as ONNX nodes: values to positions, to cells, to log-odds.

Each step handles all columns, axes or tables at once, so the nodes stay few however wide the
model is. Tensors have a row for each borrower.
"""

from typing import Any

import numpy as np
from onnx import GraphProto

from skcopula._scoring import (
    FIRST_CATEGORY,
    FIRST_CODE,
    GAP,
    UNORDERED,
    UNSEEN_CATEGORY,
    Axis,
    Encoder,
    ScoringModel,
    Table,
    TabulatedScores,
)
from skcopula._typing import Floats, Ints
from skcopula.export._graph import Graph, Tensor, side_by_side, where
from skcopula.export._onnx_copula import copula_term
from skcopula.export._spellings import spell_out


def build_graph(model: ScoringModel, output: str) -> GraphProto:
    # A model that says the same of everyone still needs an input to count the rows by.
    used = model.used_columns or [0]
    schema, graph = model.encoder.schema, Graph(model.names)
    inputs = {
        j: Tensor(graph, schema.names[j], object if schema.is_categorical[j] else float)
        for j in used
    }
    numeric = [j for j in used if not schema.is_categorical[j]]
    categorical = [j for j in used if schema.is_categorical[j]]
    blocks = [_category_positions(inputs[j], schema.categories[j] or []) for j in categorical]
    if numeric:
        values = side_by_side([inputs[j] for j in numeric])
        blocks.append(_number_positions(values, model.encoder, numeric))

    tables = [
        part.table for term in model.terms if set(term.columns) <= set(used) for part in term.parts
    ]
    axes = [axis for table in tables for axis in table.axes]
    copula_axes = []
    if model.copula is not None and not model.copula.is_absent:
        assert isinstance(model.copula.scores, TabulatedScores)
        copula_axes = [Axis((j,), 0, model.copula.scores.edges, 1) for j in model.copula.columns]
    distinct, places = _merge_equal_axes(axes + copula_axes)
    cells = _cells(side_by_side(blocks), categorical + numeric, distinct)

    log_odds = model.intercepts + _sum_of_tables(cells, tables, places[: len(axes)])
    if model.copula is not None and copula_axes:
        log_odds = log_odds + copula_term(model.copula, cells.take(places[len(axes) :], axis=1))
    n_classes = len(model.intercepts) + 1
    scores = log_odds.dot(np.eye(n_classes)[1:])  # the first class's are zero
    return graph.finish(list(inputs.values()), scores.apply("Softmax", axis=1), output, n_classes)


def _category_positions(column: Tensor, categories: list[str]) -> Tensor:
    spellings, gaps = spell_out(categories)
    places = dict.fromkeys(gaps, GAP)
    for place, category in enumerate(categories, start=FIRST_CATEGORY):
        places |= dict.fromkeys(spellings[category], place)
    positions = column.graph.node(
        "LabelEncoder",
        [column],
        np.int64,
        domain="ai.onnx.ml",
        keys_strings=list(places),
        values_int64s=[UNORDERED + place for place in places.values()],
        default_int64=UNORDERED + UNSEEN_CATEGORY,
    )
    return positions.astype(float)


def _number_positions(values: Tensor, encoder: Encoder, columns: list[int]) -> Tensor:
    """Interpolate as `Encoder` does, operation for operation, so that levels round alike."""
    graph = values.graph
    lines = [encoder.line(j) for j in columns]
    knots, levels = (graph.constant(np.concatenate(part)) for part in zip(*lines, strict=True))
    n_knots = np.array([len(own) for own, _ in lines])
    below = _bisect(knots, np.cumsum(n_knots) - n_knots, n_knots - 1, values)
    above = below + 1
    knot, level = knots.take(below), levels.take(below)
    shares = ((values - knot) / (knots.take(above) - knot)).clip(0, 1)
    rounded = np.rint(level + shares * (levels.take(above) - level))
    positions = where(values == values, rounded, UNORDERED)
    codes = [encoder.special_codes[j] for j in columns]
    for k in range(max(map(len, codes))):
        kth = [own[k] if k < len(own) else np.nan for own in codes]
        positions = where(values == kth, UNORDERED + FIRST_CODE + k, positions)
    return positions


def _bisect(table: Tensor, starts: Ints, lengths: Ints, values: Tensor) -> Any:
    """Return, in each column's stretch of a table, the last entry that a value reaches.

    A value below all of them gets the first.
    """
    below: Any = table.graph.constant(starts, np.int64)
    while True:  # one step at least, which gives the result its rows
        halves = lengths // 2
        middle = below + halves
        below = where(table.take(middle) <= values, middle, below, np.int64)
        if (lengths := lengths - halves).max() == 1:
            return below


def _merge_equal_axes(axes: list[Axis]) -> tuple[list[Axis], Ints]:
    """Return the distinct axes, and each axis's place among them."""
    keys = [
        (a.columns, a.sign, a.n_unordered, None if a.edges is None else tuple(a.edges.tolist()))
        for a in axes
    ]
    distinct = dict(zip(keys, axes, strict=True))
    places = {key: place for place, key in enumerate(distinct)}
    return list(distinct.values()), np.array([places[key] for key in keys])


def _cells(positions: Tensor, columns: list[int], axes: list[Axis]) -> Tensor:
    """Return the cell along each axis, from the positions in these columns."""
    first, second = (
        positions.take([columns.index(axis.columns[end]) for axis in axes], axis=1)
        for end in (0, -1)
    )
    along = first + second * [axis.sign for axis in axes]
    bounds = [np.append(-np.inf, [] if axis.edges is None else axis.edges) for axis in axes]
    lengths = np.array(list(map(len, bounds)))
    starts = np.cumsum(lengths) - lengths
    ordered = _bisect(positions.graph.constant(np.concatenate(bounds)), starts, lengths, along)
    highest = where(first >= second, first, second)
    last_cells = [axis.size - 1 for axis in axes]
    unbounded: Any = highest + [axis.n_ordered - UNORDERED for axis in axes]
    unordered: Any = np.minimum(unbounded, last_cells)
    return where(highest >= UNORDERED, unordered.astype(np.int64), ordered - starts, np.int64)


def _sum_of_tables(cells: Tensor, tables: list[Table], places: Ints) -> Tensor:
    """Return the log-odds; `places` gives the cells' column for each axis of each table in turn."""
    flat: list[Floats] = [table.log_odds.reshape(len(table.log_odds), -1).T for table in tables]
    sizes = np.array(list(map(len, flat)))
    n_axes = np.array([len(table.axes) for table in tables])
    lasts = np.cumsum(n_axes) - 1
    strides = [table.axes[1].size if len(table.axes) == 2 else 0 for table in tables]
    entries = cells.take(places[lasts - n_axes + 1], axis=1) * strides
    entries = entries + cells.take(places[lasts], axis=1) + (np.cumsum(sizes) - sizes)
    return cells.graph.constant(np.concatenate(flat)).take(entries).sum(axis=1, keepdims=False)
