"""The whole model as one frame, with a row for each term and range."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcopula._messages import warn
from skcopula._scoring._encoder import Encoder
from skcopula._scoring._model import ScoringModel, toward
from skcopula._scoring._profile import Profile
from skcopula._scoring._tables import Axis, LawRatio, Table
from skcopula._typing import Floats, Ints
from skcopula.metrics import evidence_table

_SIDE = ("axis", "range", "lower", "upper")
_COLUMNS = ["term", *_SIDE, *(f"{name}_2" for name in _SIDE), "log_odds", "rows", "defaults"]
_FEWEST_DIGITS, _ALL_DIGITS = 4, 17


class Ranges(NamedTuple):
    """Runs of neighbouring cells along an axis. A range holds its lower bound, not its upper."""

    name: str
    first_cells: Ints
    labels: list[str]
    lower: Floats  # NaN for a gap, a code or a category
    upper: Floats


def term_table(model: ScoringModel, profile: Profile) -> pd.DataFrame:
    k = model.default_class
    # Every training row falls in one cell of any table.
    counts = model.terms[0].parts[0].table.counts
    if counts is None:
        warn(
            "This model was saved in format 1, which holds no counts, so rows and defaults are "
            "empty. Fit it again to get them.",
        )
    totals = None if counts is None else counts.sum(axis=1, keepdims=True)
    frames = [_frame("intercept", [], toward(k, model.intercepts[:, None]), totals, k)]
    for name, term in zip(model.term_names, model.terms, strict=False):
        if model.card is None or term.columns[0] in model.used_columns:
            frames += [_part_frame(name, part, model.encoder, k) for part in term.parts]
    if model.copula is not None and not model.copula.is_absent:
        frames.append(_copula_frame(profile, k))
    table = pd.concat(frames, ignore_index=True).reindex(columns=_COLUMNS)
    texts = ["axis", "range", "axis_2", "range_2"]
    return table.astype(dict.fromkeys(texts, object)).fillna(dict.fromkeys(texts, ""))


def card_table(model: ScoringModel) -> pd.DataFrame:
    """Return a card's bins, with their points and their evidence in the training rows."""
    frames = []
    for j, bins in model.bins().items():
        counts = np.array([own.counts for own in bins]).T
        evidence = evidence_table(counts[1 - model.default_class], counts[model.default_class])
        labels, points = [own.label for own in bins], [own.points for own in bins]
        frames.append(
            pd.DataFrame({"factor": model.names[j], "bin": labels, "points": points}).join(evidence)
        )
    return pd.concat(frames, ignore_index=True)


def _frame(
    term: str, sides: list[Ranges], log_odds: Floats, counts: Floats | None, default_class: int
) -> pd.DataFrame:
    columns: dict[str, Any] = {"term": term, "log_odds": log_odds.ravel()}
    for side, places, suffix in zip(sides, np.indices(log_odds.shape), ("", "_2"), strict=False):
        columns[f"axis{suffix}"] = side.name
        columns[f"range{suffix}"] = np.array(side.labels, dtype=object)[places.ravel()]
        columns[f"lower{suffix}"] = side.lower[places.ravel()]
        columns[f"upper{suffix}"] = side.upper[places.ravel()]
    if counts is not None:
        columns |= {"rows": counts.sum(axis=0).ravel(), "defaults": counts[default_class].ravel()}
    return pd.DataFrame(columns)


def _part_frame(term: str, part: Table | LawRatio, encoder: Encoder, k: int) -> pd.DataFrame:
    table = part.table
    log_odds = toward(k, table.log_odds if isinstance(part, Table) else _tabulate(part, encoder))
    counts, sides = table.counts, []
    for dimension, axis in enumerate(table.axes):
        side = _ranges(axis, encoder, np.moveaxis(log_odds, dimension, 0))
        log_odds = log_odds.take(side.first_cells, axis=dimension)
        if counts is not None:
            counts = np.add.reduceat(counts, side.first_cells, axis=dimension + 1)
        sides.append(side)
    return _frame(term, sides, log_odds, counts, k)


def _tabulate(part: LawRatio, encoder: Encoder) -> Floats:
    """A law's term is a smooth curve, of which the table shows the middle of each cell."""
    (axis,) = part.table.axes
    (j,) = axis.columns
    knots = encoder.line(j)[0]
    bounds = np.clip(_bounds(axis, encoder), knots[0], knots[-1])
    values = np.full((len(encoder.schema.names), axis.size), np.nan)
    values[j] = [*(bounds[:-1] / 2 + bounds[1:] / 2), np.nan, *encoder.special_codes[j]]
    return part.evaluate(encoder.encode(values))


def _bounds(axis: Axis, encoder: Encoder) -> Floats:
    """Return the bounds of the ordered cells: values of a column, or sums of normal scores."""
    if axis.edges is None:
        return np.empty(0)
    if axis.sign:
        # Halfway between two levels, so that rounding cannot move a sum of scores across.
        inner = (axis.edges - 0.5) / encoder.levels_per_score
    else:
        inner = encoder.lowest_values(axis.columns[0], axis.edges)
    return np.concatenate([[-np.inf], inner, [np.inf]])


def _ranges(axis: Axis, encoder: Encoder, log_odds: Floats) -> Ranges:
    """Leave out the cells that no value can reach, and join neighbours of equal log-odds."""
    bounds = _bounds(axis, encoder)
    reachable = np.flatnonzero(bounds[:-1] < bounds[1:])
    slices = log_odds.reshape(len(log_odds), -1)[reachable]
    starts = reachable[np.diff(slices, axis=0, prepend=np.nan).any(axis=1)]
    bounds = np.append(bounds[starts], bounds[-1:])
    no_bounds = np.full(axis.n_unordered, np.nan)
    names = [encoder.schema.names[j] for j in axis.columns]
    operator = " + " if axis.sign > 0 else " − "
    return Ranges(
        name=operator.join(f"z({name})" for name in names) if axis.sign else names[0],
        first_cells=np.append(starts, np.arange(axis.n_ordered, axis.size)),
        labels=_interval_labels(bounds) + _unordered_labels(axis, encoder),
        lower=np.append(bounds[:-1], no_bounds),
        upper=np.append(bounds[1:], no_bounds),
    )


def _interval_labels(bounds: Floats) -> list[str]:
    """Write the bounds with as few digits as tell them apart."""
    for n_digits in range(_FEWEST_DIGITS, _ALL_DIGITS + 1):
        texts = [f"{float(f'{bound:.{n_digits}g}'):.{max(n_digits, 15)}g}" for bound in bounds]
        if len(set(texts)) == len(texts):
            break
    return [f"[{lower}, {upper})" for lower, upper in pairwise(texts)]


def _unordered_labels(axis: Axis, encoder: Encoder) -> list[str]:
    if axis.sign:
        return ["either is missing or a code"]
    (j,) = axis.columns
    if (categories := encoder.schema.categories[j]) is None:
        labels = ["missing", *(f"code {code:.15g}" for code in encoder.special_codes[j])]
    else:
        labels = ["missing", "unseen category", *(f'"{category}"' for category in categories)]
    if len(labels) == axis.n_unordered:
        return labels
    return [*labels[: axis.n_unordered - 1], "any rarer category"]


def _copula_frame(profile: Profile, k: int) -> pd.DataFrame:
    """The copula's term is a formula in all columns, so its rows are bands of its own value."""
    if profile.copula_edges is None or profile.copula_means is None:
        return pd.DataFrame({"term": ["copula"]})
    bounds = np.concatenate([[-np.inf], profile.copula_edges, [np.inf]])
    bands = np.arange(len(bounds) - 1)
    side = Ranges("the term's own value", bands, _interval_labels(bounds), bounds[:-1], bounds[1:])
    return _frame("copula", [side], profile.copula_means, profile.copula_counts, k)
