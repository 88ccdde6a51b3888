"""The average training borrower, from whom reasons, importances and drift are measured."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special
from sklearn.utils import gen_batches

from skcopula._inputs import column_of, take_rows
from skcopula._scoring._encoder import Rows
from skcopula._scoring._model import ScoringModel, toward, with_first_class
from skcopula._thinning import thin
from skcopula._typing import Floats, Ints
from skcopula._validation import check_shapes
from skcopula.metrics import Baseline, Outcomes

# Under a fitted law, one outlier's term could otherwise outweigh all the other rows.
_LARGEST_EFFECT = 50.0
# A nearly flat term must not turn a clean record into a reason. This is 2% of the odds.
_LEAST_EFFECT = 0.02
_N_BANDS, _NO_BANDS = 10, (None, None, None)
_CHUNK_CELLS = 2**19
_PROFILE_ROWS, _OUTCOME_ROWS = 2_000, 10_000


@dataclass(frozen=True, eq=False)
class Profile:
    """Means over the training rows, in log-odds of default, and each column's distribution."""

    mean_terms: Floats  # of each term but the copula's
    mean_effects: Floats  # of all that is credited to each column
    covers_copula: bool  # format 1 left the copula's shares out of the effects
    least_effect: float  # that is worth giving as a reason
    baselines: list[Baseline]
    # Bands of the copula's term, which has no table to count the training rows in.
    copula_edges: Floats | None
    copula_means: Floats | None
    copula_counts: Floats | None  # (n_classes, n_bands)
    # What new borrowers are monitored against. Format 1 has none of it.
    outcomes: Outcomes | None
    validation: Outcomes | None  # from a cross-validation of the whole fit, if one was made
    target: str | None  # the name of the column of outcomes
    # Its labels of default and its other labels, if the model was fitted to a file.
    positive: list[str]
    negative: list[str]

    def _check_state(self) -> None:
        check_shapes(self, mean_terms=[None], mean_effects=[len(self.baselines)])
        bands = self.copula_edges, self.copula_means, self.copula_counts
        if len({band is None for band in bands}) > 1:
            raise ValueError("the copula's bands need edges, means and counts.")
        if self.copula_edges is not None:
            n_bands = len(self.copula_edges) + 1
            check_shapes(self, copula_edges=[None], copula_means=[n_bands])
            check_shapes(self, copula_counts=[None, n_bands])

    def check_matches(self, model: ScoringModel) -> None:
        """Refuse a profile that was not made for this model."""
        check_shapes(self, mean_terms=[len(model.terms)], baselines=[len(model.names)])
        check_shapes(self, copula_counts=[len(model.intercepts) + 1, None])
        holds_categories = [baseline.edges is None for baseline in self.baselines]
        if holds_categories != model.encoder.schema.is_categorical.tolist():
            raise ValueError("baselines must match the columns' kinds.")


def describe_borrowers(
    model: ScoringModel,
    table: Any,
    y: Any,
    weights: Floats,
    outcomes: Outcomes,
    bands: tuple[Any, Any, Any] = _NO_BANDS,
) -> tuple[Profile, Floats]:
    """Return the profile of the training rows, and each column's share of the mean |effect|."""
    typical = thin(np.flatnonzero(weights), _PROFILE_ROWS)
    table, weights = take_rows(table, typical), weights[typical]
    schema = model.encoder.schema
    rows = model.encoder.read(table)
    terms = model.evaluate_terms(rows)
    effects = _capped(toward(model.default_class, model.credit_columns(rows, terms)))
    tabled_terms = _capped(toward(model.default_class, terms))[: len(model.terms)]
    mean_terms = np.average(tabled_terms, axis=1, weights=weights)
    mean_effects = np.average(effects, axis=1, weights=weights)
    baselines = [
        Baseline.of(values) if known is None else Baseline.of_categories(column_of(table, j))
        for j, (known, values) in enumerate(zip(schema.categories, rows.values, strict=True))
    ]
    sizes = np.abs(effects - mean_effects[:, None]) @ weights
    importances = sizes / sizes.sum() if sizes.any() else sizes
    target = name if isinstance(name := getattr(y, "name", None), str) else None
    averages = mean_terms, mean_effects, True, _LEAST_EFFECT
    profile = Profile(*averages, baselines, *bands, outcomes, None, target, [], [])
    return profile, importances


def training_outcomes(model: ScoringModel, rows: Rows, y: Ints, weights: Floats) -> Outcomes:
    """Return the training rows' own PDs beside their defaults."""
    # Each class is thinned alone, so that a rare one is not lost.
    members = [np.flatnonzero(y == k) for k in range(len(model.intercepts) + 1)]
    chosen = np.concatenate([thin(own, _OUTCOME_ROWS) for own in members])
    growth = np.bincount(y, weights) / np.bincount(y[chosen], weights[chosen])
    scores = with_first_class(model.log_odds(rows.take(chosen)))
    pds = special.softmax(scores, axis=0)[model.default_class]
    defaulted = y[chosen] == model.default_class
    return Outcomes.of(pds, defaulted, weights[chosen] * growth[y[chosen]], is_held_out=False)


def copula_bands(model: ScoringModel, rows: Rows, y: Ints, weights: Floats) -> tuple[Any, ...]:
    """Count the training rows in deciles of the copula's term: return edges, means and counts."""
    if model.copula is None or model.copula.is_absent:
        return _NO_BANDS
    chunks = gen_batches(len(y), max(_CHUNK_CELLS // len(rows.values), 1))
    ratios = [model.copula.evaluate(rows.take(np.r_[own])) for own in chunks]
    term = toward(model.default_class, np.hstack(ratios))
    deciles = np.quantile(term, np.arange(1, _N_BANDS) / _N_BANDS, method="inverted_cdf")
    edges = np.unique(deciles[deciles > term.min()])
    bands = np.searchsorted(edges, term, side="right")
    counts = np.zeros((len(model.intercepts) + 1, len(edges) + 1))
    np.add.at(counts, (y, bands), weights)
    return edges, np.bincount(bands, weights * term) / counts.sum(axis=0), counts


def _capped(log_odds: Floats) -> Floats:
    return np.clip(log_odds, -_LARGEST_EFFECT, _LARGEST_EFFECT)
