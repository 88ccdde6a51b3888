"""Why a borrower's PD is above the average borrower's: the columns, and a sentence for each."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcopula._inputs import column_of, spell_category
from skcopula._scoring._encoder import GAP, UNORDERED, UNSEEN_CATEGORY, Encoder, Rows
from skcopula._scoring._model import ScoringModel, toward
from skcopula._scoring._profile import Profile
from skcopula._spelling import short_number
from skcopula._typing import Floats, Ints

NO_COLUMN = -1
_ALL_OTHER_COLUMNS = -2
_ROUNDING = 1e-9
_MIDDLE_SCORE = 0.25  # from the 40th to the 60th percentile, a value is neither low nor high


class Ranking(NamedTuple):
    """Each row's most adverse columns, as arrays (n_reasons, n_rows), and the terms behind them."""

    columns: Ints  # NO_COLUMN where fewer are adverse
    effects: Floats
    terms: Floats  # (n_terms, n_rows), measured from the average borrower's


def rank_columns(model: ScoringModel, profile: Profile, rows: Rows, n_reasons: int) -> Ranking:
    terms = model.evaluate_terms(rows)
    credits = model.credit_columns(rows, terms, profile.covers_copula)
    effects = toward(model.default_class, credits) - profile.mean_effects[:, None]
    order = np.argsort(-effects, axis=0, kind="stable")[:n_reasons]
    effects = np.take_along_axis(effects, order, axis=0)
    columns = np.where(effects > profile.least_effect, order, NO_COLUMN)
    tabled_terms = toward(model.default_class, terms)[: len(model.terms)]
    return Ranking(columns, effects, tabled_terms - profile.mean_terms[:, None])


def list_reasons(
    model: ScoringModel, profile: Profile, n_reasons: int, rows: Rows, table: Any
) -> pd.DataFrame:
    """Return a line for each adverse column of each row; "row" is the row's place in the table."""
    ranking = rank_columns(model, profile, rows, n_reasons)
    row, rank = np.nonzero(ranking.columns.T != NO_COLUMN)
    column, effect = ranking.columns[rank, row], ranking.effects[rank, row]
    partner = _partners(model, profile, ranking.terms, column, row, effect)

    values, sentences = _state_facts(model.encoder, table, rows, column, row)
    is_paired = partner >= 0
    _, others = _state_facts(model.encoder, table, rows, partner[is_paired], row[is_paired])
    sentences[is_paired] += " while " + others
    sentences[partner == _ALL_OTHER_COLUMNS] += ", in combination with the other columns"
    return pd.DataFrame(
        {
            "row": row,
            "rank": rank + 1,
            "factor": np.array(model.names, dtype=object)[column],
            "value": pd.Series(values, dtype=object),
            "effect": effect,
            "reason": sentences,
        }
    )


def _partners(
    model: ScoringModel, profile: Profile, terms: Floats, column: Ints, row: Ints, effect: Floats
) -> Ints:
    """Return what else a reason must name, where a column's own term is under half its effect.

    A clean record can be adverse through a pair, and must then not be named alone.
    """
    own = terms[column, row]
    partner, strongest = np.full(len(row), NO_COLUMN), np.zeros(len(row))
    copula_share = effect - own
    for place, pair in enumerate(model.pairs, start=len(model.names)):
        for this, other in (pair, pair[::-1]):
            reasons = np.flatnonzero(column == this)
            half = terms[place, row[reasons]] / 2
            copula_share[reasons] -= half
            partner[reasons[half > strongest[reasons]]] = other
            strongest[reasons] = np.maximum(strongest[reasons], half)
    if profile.covers_copula:
        partner[copula_share > strongest + _ROUNDING] = _ALL_OTHER_COLUMNS
    return np.where(own < effect / 2, partner, NO_COLUMN)


def _state_facts(
    encoder: Encoder, table: Any, rows: Rows, column: Ints, row: Ints
) -> tuple[np.ndarray, np.ndarray]:
    """Return the value in each of these cells of the table, and a sentence that states it."""
    values, sentences = np.empty((2, len(row)), dtype=object)
    for j in np.unique(column).tolist():
        reasons = np.flatnonzero(column == j)
        positions = rows.positions[j, row[reasons]]
        if encoder.schema.categories[j] is None:
            values[reasons] = rows.values[j, row[reasons]]
        else:
            given = np.asarray(column_of(table, j), dtype=object)[row[reasons]]
            values[reasons] = np.where(positions == UNORDERED + GAP, np.nan, given)
        sentences[reasons] = [
            f"{encoder.schema.names[j]} {_predicate(encoder, j, value, position)}"
            for value, position in zip(values[reasons], positions.tolist(), strict=True)
        ]
    return values, sentences


def _predicate(encoder: Encoder, column: int, value: Any, position: int) -> str:
    if position == UNORDERED + GAP:
        return "is missing"
    if encoder.schema.categories[column] is not None:
        label = spell_category(value)
        is_new = position == UNORDERED + UNSEEN_CATEGORY
        return f'is "{label}"' + (" (not seen in training)" if is_new else "")
    if position >= UNORDERED:
        return f"has the special code {short_number(value)}"
    is_flag = value in (0, 1) and encoder.line(column)[0].tolist() == [0, 1]
    if is_flag or abs(position) < _MIDDLE_SCORE * encoder.levels_per_score:
        return f"is {short_number(value)}"
    return f"is {'high' if position > 0 else 'low'} ({short_number(value)})"
