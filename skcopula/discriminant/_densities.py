"""The discriminant half of the default model: ratios of the classes' densities, with weights.

Every term is computed for rows that it has not seen, and the weights are learnt on those rows.
"""

from typing import NamedTuple

import numpy as np

from skcopula._scoring import CopulaTerm, capped_ratios, with_first_class
from skcopula._typing import Floats
from skcopula.discriminant import _copulas as copulas
from skcopula.discriminant._copulas import Selection
from skcopula.discriminant._held_out import HeldOut
from skcopula.discriminant._margins import (
    LOG_RATIO_CAP,
    ColumnCounts,
    kernel_margins,
    law_margins,
    trend,
)
from skcopula.discriminant._pairs import PairEstimate
from skcopula.discriminant._resolution import blur
from skcopula.discriminant._sample import Sample
from skcopula.discriminant._settings import Settings
from skcopula.discriminant._strategy import (
    Combination,
    Results,
    compare_combinations,
    likeliest,
    pick,
)
from skcopula.discriminant._weights import FORBIDDEN, Prior, Regression, Weights

# A likelihood ratio is evidence for its own class, so a negative weight has to earn its place.
_NEGATIVE_COST = 20.0
_MARGIN_SCALE = 1.5  # of the prior of a margin's weight, against a trend's or a pair's
_COLUMNS_AT_FULL_SCALE = 4  # beyond these, the copula's term adds up the noise of its columns
_LEAST_PAIR_GAIN = 0.25  # in held-out log-likelihood
_COPULA = 0  # the place of its term; the margins', the trends and the pairs' follow


class DensityModel(NamedTuple):
    """Tables from all rows, with their weights multiplied in."""

    intercepts: Floats
    columns: list[Floats]  # (n_classes − 1, n_cells)
    pairs: list[PairEstimate]
    copula: CopulaTerm
    selection: Selection
    held_out: Floats  # log-odds (n_classes − 1, n_held_out_rows)


def fit_densities(
    columns: list[ColumnCounts],
    pairs: list[PairEstimate],
    sample: Sample,
    held_out: HeldOut,
    settings: Settings,
) -> DensityModel:
    fit_margins = kernel_margins if settings.margins == "kernel" else law_margins
    margins = fit_margins(columns, sample, settings)
    ratios = [
        blur(r, (c.axis,), settings.resolution)
        for r, c in zip(margins.ratios, columns, strict=True)
    ]
    trends = list(map(trend, columns, settings.directions))

    settings.report("copulas")
    classes = copulas.training_rows(margins, sample, fold=-1)
    options = copulas.fit_options(classes, sample, settings)
    densities = copulas.held_out_densities(margins, sample, held_out, classes, options, settings)
    likelihoods = _likelihoods(densities, held_out)

    settings.report("weights")
    own_terms = map(held_out.look_up, [*ratios, *trends], [*sample.cells, *sample.cells])
    copula_term = capped_ratios(pick(densities, likeliest(likelihoods)), LOG_RATIO_CAP)
    terms = np.stack([copula_term, *own_terms, *(pair.held_out for pair in pairs)], axis=1)
    first_pair = terms.shape[1] - len(pairs)
    prior = _prior(len(margins.joined), len(pairs), settings)
    regression = Regression(terms, held_out, prior)
    weights = regression.tune()

    if pairs and settings.pairs.are_pruned:
        is_pair = np.arange(terms.shape[1]) >= first_pair
        stays = regression.eliminate(weights, is_pair, _LEAST_PAIR_GAIN)
        pairs = [pair for pair, kept in zip(pairs, stays[first_pair:], strict=True) if kept]
        dropped_mean = regression.means[:, ~stays] @ weights.terms[~stays]
        weights = Weights(weights.terms[stays], weights.intercepts + dropped_mean, weights.power)
        terms, prior = terms[:, stays], prior.of(stays)
        regression = Regression(terms, held_out, prior)
    weights = regression.fit(weights)

    results = _compare_copulas(terms, weights, densities, likelihoods, held_out, sample, settings)
    fits = copulas.fit_families(densities, classes, options, settings.n_jobs)
    selection = copulas.select(results, fits, classes, options, settings)
    if selection.families != likeliest(likelihoods):
        terms[:, _COPULA] = capped_ratios(pick(densities, selection.families), LOG_RATIO_CAP)
        regression = Regression(terms, held_out, prior)
        weights = regression.fit(weights)

    of_margins, of_trends = weights.terms[_COPULA + 1 : first_pair].reshape(2, -1)
    scores, of_copula = margins.whole_sample_scores(), float(weights.terms[_COPULA])
    return DensityModel(
        intercepts=weights.intercepts,
        columns=[
            of_margins[j] * ratios[j][-1] + of_trends[j] * trends[j][-1]
            for j in range(len(columns))
        ],
        pairs=list(map(PairEstimate.scaled, pairs, weights.terms[first_pair:])),
        copula=CopulaTerm(margins.joined, scores, selection.copulas, LOG_RATIO_CAP, of_copula),
        selection=selection,
        held_out=regression.out_of_fold(weights),
    )


def _likelihoods(densities: list[dict[str, Floats]], held_out: HeldOut) -> list[dict[str, float]]:
    """Return each class's held-out log-likelihood under each of its families."""
    return [
        {family: (held_out.weights * (held_out.y == k)) @ own[family] for family in own}
        for k, own in enumerate(densities)
    ]


def _prior(n_joined: int, n_pairs: int, settings: Settings) -> Prior:
    n_columns = len(settings.directions)
    copula_scale = min(np.sqrt(_COLUMNS_AT_FULL_SCALE / max(n_joined, 1)), 1)
    scales = np.repeat([copula_scale, _MARGIN_SCALE, 1, 1], [1, n_columns, n_columns, n_pairs])
    is_constrained = np.pad(np.tile(settings.directions != 0, 2), (1, n_pairs))
    return Prior(scales, np.where(is_constrained, FORBIDDEN, _NEGATIVE_COST))


def _compare_copulas(
    terms: Floats,
    weights: Weights,
    densities: list[dict[str, Floats]],
    likelihoods: list[dict[str, float]],
    held_out: HeldOut,
    sample: Sample,
    settings: Settings,
) -> Results:
    """Put each combination of families in the copula's place, at the same weight and mean."""
    shift = np.log(settings.priors / held_out.totals)
    likeliest_scores = with_first_class(weights.log_odds(terms)) + shift[:, None]

    def class_scores(combination: Combination) -> Floats:
        change = capped_ratios(pick(densities, combination), LOG_RATIO_CAP) - terms[:, _COPULA]
        change -= np.average(change, axis=1, weights=held_out.weights, keepdims=True)
        return likeliest_scores + with_first_class(weights.terms[_COPULA] * change)

    frequencies = held_out.frequencies(sample.totals)
    return compare_combinations(
        settings.criterion, likelihoods, class_scores, held_out.y, frequencies
    )
