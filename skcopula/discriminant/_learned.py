"""The default model: two estimates of the same tables, averaged and given plausible shapes."""

from dataclasses import replace

import numpy as np

from skcopula._scoring import ScoringModel, Table, Term, against_first_class
from skcopula._typing import Bools, Floats
from skcopula.discriminant._additive import AdditiveModel, Search, fit_additive
from skcopula.discriminant._blend import Blend, blend, drop_idle_pairs
from skcopula.discriminant._copulas import Selection
from skcopula.discriminant._correlated import correlate_columns, correlated_axes
from skcopula.discriminant._densities import fit_densities
from skcopula.discriminant._held_out import HeldOut, hold_out
from skcopula.discriminant._limits import held_out_rows, pair_budget
from skcopula.discriminant._margins import (
    ColumnCounts,
    column_table,
    count_columns,
    rank_categories,
)
from skcopula.discriminant._pairs import PairEstimate, estimate_pair
from skcopula.discriminant._sample import Sample
from skcopula.discriminant._settings import Settings
from skcopula.discriminant._shapes import shape_class, step_between_whole_numbers
from skcopula.discriminant._threshold import OutOfFold, Thresholds, choose_thresholds
from skcopula.discriminant._weights import probabilities
from skcopula.metrics import Outcomes


def fit_learned(
    sample: Sample, settings: Settings
) -> tuple[ScoringModel, Selection, Thresholds, Outcomes]:
    """Return the model, its choice of copulas, each strategy's threshold, and its held-out PDs."""
    rules, budget = settings.pairs, pair_budget(sample, settings)
    most_rows = held_out_rows(sample, settings)
    held_out = hold_out(sample, most_rows, settings.criterion.classes)
    correlations = correlate_columns(sample)

    settings.report("curves and interactions")
    is_searched = rules.is_allowed & ~correlations.are_near_copies
    search = Search(is_searched, budget.searched, takes_all=rules.are_given)
    additive = fit_additive(search, most_rows, sample, held_out, settings)

    settings.report("densities")
    columns = count_columns(sample)
    is_left = _without(rules.is_allowed, additive.pairs)  # a pair has one table
    axes = correlated_axes(correlations, is_left, budget.correlated, settings.resolution)
    pairs = [estimate_pair(own, sample, held_out, settings.resolution) for own in axes]
    pairs += _estimate_found_pairs(additive, sample, held_out, settings.resolution)
    densities = fit_densities(columns, pairs, sample, held_out, settings)

    settings.report("shapes")
    blended = blend(densities, additive, held_out)
    if rules.are_pruned:
        blended = drop_idle_pairs(blended, held_out)
    tables = _column_tables(blended, columns, sample, held_out, settings)
    tables += [pair.table for pair in blended.pairs]

    # A logistic regression on rows thinned by class is wrong in its intercepts alone.
    shift = against_first_class(np.log(settings.priors / held_out.totals))
    model = ScoringModel(
        encoder=sample.encoder,
        intercepts=blended.intercepts + shift,
        terms=[Term(t.columns, [step_between_whole_numbers(t, sample.encoder)]) for t in tables],
        copula=replace(densities.copula, weight=blended.copula_weight),
        default_class=settings.criterion.default_class,
    )
    rows = _out_of_fold(blended.held_out + shift[:, None], sample, held_out, settings)
    outcomes = Outcomes.of(
        rows.pds, rows.y == model.default_class, rows.frequencies, is_held_out=True
    )
    if settings.max_type1 is not None:
        refitted = probabilities(model.log_odds(sample.rows.take(held_out.rows)))
        rows = rows._replace(refitted_pds=refitted[model.default_class])
    # Of more than two classes the most probable is predicted.
    is_binary = len(sample.totals) == 2
    thresholds = (
        choose_thresholds(rows, settings.criterion, settings.max_type1) if is_binary else {}
    )
    return model, densities.selection, thresholds, outcomes


def _without(is_allowed: Bools, pairs: list[PairEstimate]) -> Bools:
    is_left = is_allowed.copy()
    for first, second in (pair.table.columns for pair in pairs):
        is_left[first, second] = is_left[second, first] = False
    return is_left


def _estimate_found_pairs(
    additive: AdditiveModel, sample: Sample, held_out: HeldOut, resolution: float
) -> list[PairEstimate]:
    """Estimate the regression's pairs from the densities too.

    A fold's rows count for a pair only if it was found without them, since they helped to find it.
    """
    estimates = []
    for found in additive.pairs:
        table, terms = estimate_pair(found.table.axes, sample, held_out, resolution)
        for span in held_out.spans:
            terms[:, span] *= found.held_out[:, span].any()
        estimates.append(PairEstimate(table, terms))
    return estimates


def _column_tables(
    blended: Blend,
    columns: list[ColumnCounts],
    sample: Sample,
    held_out: HeldOut,
    settings: Settings,
) -> list[Table]:
    default_class = settings.criterion.default_class
    pds = probabilities(blended.held_out)[default_class]
    row_information = held_out.evidence * pds * (1 - pds)
    tables = []
    for j, (column, log_odds) in enumerate(zip(columns, blended.columns, strict=True)):
        n_ordered = column.axis.n_ordered
        if settings.turns_once and n_ordered and not settings.directions[j]:
            cells = sample.cells[j, held_out.rows]
            information = np.bincount(cells, row_information, n_ordered).astype(np.float64)
            log_odds = shape_class(log_odds, information[:n_ordered], default_class)
        elif settings.directions[j] and not n_ordered:  # a category without rows has no say yet
            log_odds = rank_categories(log_odds, column, settings.directions[j])
        tables.append(column_table(column, log_odds, sample, default_class))
    return tables


def _out_of_fold(
    log_odds: Floats, sample: Sample, held_out: HeldOut, settings: Settings
) -> OutOfFold:
    pds = probabilities(log_odds)[settings.criterion.default_class]
    frequencies = held_out.frequencies(settings.priors * sample.totals.sum())
    n_defaulters = _n_independent(settings.criterion.default_class, sample, held_out)
    return OutOfFold(pds, held_out.y, frequencies, n_defaulters)


def _n_independent(k: int, sample: Sample, held_out: HeldOut) -> float:
    """Count a class's held-out rows, with copies and rows of one group as Kish's formula does."""
    if sample.clusters is None:
        return float(held_out.totals[k])
    by_cluster = np.bincount(sample.clusters[held_out.rows], held_out.weights * (held_out.y == k))
    return float(min(held_out.totals[k], by_cluster.sum() ** 2 / (by_cluster @ by_cluster)))
