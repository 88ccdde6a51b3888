"""A `CODAClassifier` of format 1, translated into a scoring model that gives the same results.

Format 1 held the fit's own tables and weights, and left their meaning to constants in the code.
Those are written out here, so that the fit is free to change its own.
"""

from collections.abc import Iterator
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from skcopula._scoring import (
    EVEN_ODDS,
    Axis,
    CopulaTerm,
    Encoder,
    LawRatio,
    LawScores,
    Profile,
    ScoringModel,
    Table,
    TabulatedScores,
    Term,
)
from skcopula._typing import Floats
from skcopula._validation import check_shapes
from skcopula.io._state import decode, encode

Node = dict[str, Any]
Part = Table | LawRatio

RETIRED_CLASSES = (
    "CODAGrid",
    "CODAKernelMargins",
    "CODALawMargins",
    "CODAModel",
    "CODAPairTerms",
    "CODAPlainPairs",
    "CODATables",
    "CODATurnedPairs",
)
_NEW_PARAMETERS = {
    "shape": "one_turn",
    "resolution": 0.03,
    "pairs": "auto",
    "exclude_pairs": None,
    "class_weight": None,
    "max_type1": None,
}
# A fitted model must not claim limits that its fit never had.
_AS_FITTED = {"shape": "free", "resolution": 0.0}

_LEVELS_PER_SCORE = 4000
_LEVELS = np.arange(-16_000, 16_001, dtype=np.int16)
_EDGES = _LEVELS[np.searchsorted(_LEVELS / _LEVELS_PER_SCORE, np.linspace(-3.2, 3.2, 129)[1:-1])]
_COARSE = slice(3, None, 4)  # a pair's table kept every fourth edge
_MOST_COARSE_UNORDERED = 32
_LADDER = np.append(np.linspace(-4, 4, 1025), np.nan)


def upgrade_coda(node: Node) -> Node:
    state = dict(node["state"])
    if not any(name.endswith("_") for name in state):
        return node | {"params": _NEW_PARAMETERS | node["params"]}
    old, schema = _read(state["_model_"]), decode(state.pop("_schema_"))
    classes = decode(state["classes_"]).tolist()
    model = _translate(old, schema, classes.index(decode(state["pos_label_"])))
    mean_effects, baselines = decode(state.pop("_mean_effects_")), decode(state.pop("_baselines_"))
    profile = Profile(
        mean_terms=np.zeros(len(model.terms)),
        mean_effects=mean_effects,
        covers_copula=False,
        least_effect=1e-9,
        baselines=baselines,
        copula_edges=None,
        copula_means=None,
        copula_counts=None,
        outcomes=None,
        validation=None,
        target=None,
        positive=[],
        negative=[],
    )
    added = {
        "_model_": model,
        "_profile_": profile,
        "_thresholds_": {},
        "threshold_": EVEN_ODDS if len(classes) == 2 else None,
    }
    try:
        state |= {name: encode(value, name) for name, value in added.items()}
    except ValueError as error:  # it speaks of saving, which is not what the user asked for
        raise error.__context__ or error from None
    return node | {"params": _NEW_PARAMETERS | _AS_FITTED | node["params"], "state": state}


def _read(node: Any) -> Any:
    """Decode a value, with each retired class as a plain record of its fields."""
    if isinstance(node, list):
        return list(map(_read, node))
    if not (isinstance(node, dict) and node["type"] in RETIRED_CLASSES):
        return decode(node)
    fields = {name: _read(member) for name, member in node["fields"].items()}
    return SimpleNamespace(kind=node["type"], **fields)


def _translate(old: Any, schema: Any, default_class: int) -> ScoringModel:
    grid, n_columns = old.grid, len(schema.names)
    check_shapes(old, margin_weights=[n_columns], trend_weights=[n_columns])
    check_shapes(grid, is_categorical=[n_columns], n_categories=[n_columns])
    encoder = Encoder(
        schema, grid.special_codes, grid.knots, grid.heights, grid.starts, _LEVELS_PER_SCORE
    )
    axes = [
        Axis((j,), 0, _EDGES if categories is None else None, encoder.n_unordered(j))
        for j, categories in enumerate(schema.categories)
    ]
    ratios = _margin_ratios(old, axes)
    pair_tables = [table for terms in old.pair_terms for table in _pair_tables(terms, axes)]

    # `explain` showed the part of a pair that its columns' ratios account for with those columns.
    check_shapes(old, overlaps=[len(pair_tables), 2])
    ratio_weights = old.margin_weights.copy()
    parts: dict[tuple[int, ...], list[Part]] = {}
    taken_from_pair: dict[tuple[tuple[int, ...], int], float] = {}
    for (columns, table), overlaps in zip(pair_tables, old.overlaps, strict=True):
        parts.setdefault(table.columns, []).append(table)
        for j, overlap in zip(columns, overlaps, strict=True):
            ratio_weights[j] += overlap
            taken_from_pair[table.columns, j] = taken_from_pair.get((table.columns, j), 0) + overlap
    for (pair, j), overlap in taken_from_pair.items():
        parts[pair].append(_scaled(ratios[j], -overlap))

    trends = _tables(old.trends, [(axis,) for axis in axes], old.trend_weights)
    own_parts = map(_with_trend, map(_scaled, ratios, ratio_weights), trends)
    terms = [Term((j,), own) for j, own in enumerate(own_parts)]
    terms += [Term(pair, parts[pair]) for pair in sorted(parts)]
    return ScoringModel(encoder, old.intercepts, terms, _copula(old), default_class)


def _tables(old: Any, axes: list[tuple[Axis, ...]], weights: Floats) -> list[Table]:
    """Cut apart tables that lay end to end, and multiply their weights in."""
    shapes = [[axis.size for axis in own] for own in axes]
    starts = np.cumsum([0, *map(np.prod, shapes)])
    if not np.array_equal(old.starts, starts):
        raise ValueError("a table does not match its axes")
    check_shapes(old, entries=[None, starts[-1]])
    entries = np.split(old.entries, starts[1:-1], axis=1)
    return [
        Table(own, weight * table.reshape(-1, *shape))
        for own, shape, table, weight in zip(axes, shapes, entries, weights, strict=True)
    ]


def _margin_ratios(old: Any, axes: list[Axis]) -> list[Part]:
    tables = _tables(old.margins.ratios, [(axis,) for axis in axes], np.ones(len(axes)))
    if old.margins.kind == "CODAKernelMargins":
        return list(tables)
    return [
        LawRatio(table, laws, old.cap, 1.0)
        if laws
        else replace(table, log_odds=np.clip(table.log_odds, -old.cap, old.cap))
        for table, laws in zip(tables, old.margins.laws, strict=True)
    ]


def _pair_tables(terms: Any, fine: list[Axis]) -> Iterator[tuple[list[int], Table]]:
    """Return each table with its two columns, in the order that their overlaps come in."""
    old = terms.pairs
    axes: list[tuple[Axis, ...]]
    if old.kind == "CODAPlainPairs":
        columns = old.columns.tolist()
        axes = [(_coarse(fine[first]), _coarse(fine[second])) for first, second in columns]
    else:
        pairs = old.pairs.tolist()
        check_shapes(old, edges=[len(pairs), 2, len(_EDGES)])
        sums_and_differences = [
            (Axis(tuple(pair), sign, edges[0], 1), Axis(tuple(pair), -sign, edges[1], 1))
            for pair, sign, edges in zip(pairs, old.signs.tolist(), old.edges, strict=True)
        ]
        # The first few pairs had a second table, of the difference alone on the fine edges.
        columns = pairs + pairs[: old.n_fine]
        axes = [tuple(map(_coarse, own)) for own in sums_and_differences]
        axes += [(difference,) for _, difference in sums_and_differences[: old.n_fine]]
    return zip(columns, _tables(terms.tables, axes, terms.weights), strict=True)


def _coarse(axis: Axis) -> Axis:
    edges = None if axis.edges is None else axis.edges[_COARSE].copy()
    return replace(axis, edges=edges, n_unordered=min(axis.n_unordered, _MOST_COARSE_UNORDERED))


def _scaled(part: Part, weight: float) -> Part:
    if isinstance(part, LawRatio):
        return replace(part, weight=float(weight))
    return replace(part, log_odds=weight * part.log_odds)


def _with_trend(ratio: Part, trend: Table) -> list[Part]:
    check_shapes(trend, log_odds=ratio.table.log_odds.shape)
    if isinstance(ratio, Table):
        return [replace(ratio, log_odds=ratio.log_odds + trend.log_odds)]
    return [ratio, trend] if trend.log_odds.any() else [ratio]


def _copula(old: Any) -> CopulaTerm:
    margins = old.margins
    scores: TabulatedScores | LawScores
    if margins.kind == "CODAKernelMargins":
        scores = TabulatedScores(_EDGES, margins.score_tables, _LADDER)
    else:
        scores = LawScores([laws for laws in margins.laws if laws])
    return CopulaTerm(margins.joined, scores, old.copulas, old.cap, old.copula_weight)
