"""The paper's plain Bayes rule: every term has weight one, and the training rows judge."""

from typing import Any

import numpy as np

from skcopula._scoring import (
    CopulaTerm,
    LawRatio,
    LawScores,
    ScoringModel,
    Table,
    TabulatedScores,
    Term,
    against_first_class,
    with_first_class,
)
from skcopula._typing import Floats
from skcopula.discriminant import _copulas as copulas
from skcopula.discriminant import _margins as margins
from skcopula.discriminant._copulas import Selection
from skcopula.discriminant._dependence import FEW_ROWS, ClassRows, log_density
from skcopula.discriminant._sample import Sample
from skcopula.discriminant._settings import Settings
from skcopula.discriminant._strategy import compare_combinations, pick


def fit_bayes(sample: Sample, settings: Settings) -> tuple[ScoringModel, Selection]:
    settings.report("margins")
    terms, scores = _fit_margins(sample, settings)
    log_priors = np.log(settings.priors)
    margin_ratios = np.sum([term.evaluate(sample.rows) for term in terms], axis=0)
    without_copulas = with_first_class(margin_ratios) + log_priors[:, None]

    settings.report("copulas")
    joined = margins.joined_columns(sample, settings)
    by_class: list[Any] = [np.empty((len(sample.y), 0)) for _ in sample.classes]
    if len(joined):
        by_class = scores.by_class(sample.rows, joined)
    selection = _select_copulas(by_class, without_copulas, sample, settings)

    copula = CopulaTerm(joined, scores, selection.copulas, cap=np.inf, weight=1.0)
    intercepts = against_first_class(log_priors)
    default_class = settings.criterion.default_class
    return ScoringModel(sample.encoder, intercepts, terms, copula, default_class), selection


def _fit_margins(
    sample: Sample, settings: Settings
) -> tuple[list[Term], TabulatedScores | LawScores]:
    """Return each column's term, and the map to the normal scores that the copulas join."""
    columns = margins.count_columns(sample)
    scores: TabulatedScores | LawScores
    if settings.margins == "kernel":
        kernels = margins.kernel_margins(columns, sample, settings)
        ratios, scores, laws = kernels.ratios, kernels.whole_sample_scores(), {}
    else:
        laws = {j: by_fold[-1] for j, by_fold in margins.fit_laws(sample, settings).items()}
        ratios = list(map(margins.frequency_ratios, columns))
        scores = LawScores(list(laws.values()))
    terms = []
    for j, column in enumerate(columns):
        table = margins.column_table(
            column, ratios[j][-1], sample, settings.criterion.default_class
        )
        part: Table | LawRatio = LawRatio(table, laws[j], np.inf, 1.0) if j in laws else table
        terms.append(Term((j,), [part]))
    return terms, scores


def _select_copulas(
    scores: list[Any], without_copulas: Floats, sample: Sample, settings: Settings
) -> Selection:
    """`scores` are those of all rows under each class's margins."""
    is_member = [sample.y == k for k in sample.classes]
    classes = [
        ClassRows(z[own], sample.weights[own]) for z, own in zip(scores, is_member, strict=True)
    ]
    options = copulas.fit_options(classes, sample, settings, is_exact=settings.margins != "kernel")
    families = copulas.candidate_families(classes, (sample.totals < FEW_ROWS).tolist(), settings)
    fits = copulas.fit_families(families, classes, options, settings.n_jobs)
    densities = [
        {family: log_density(fit.copula, scores[k]) for family, fit in fits[k].items()}
        for k in sample.classes
    ]

    def likelihood(k: int, family: str) -> float:
        """With Akaike's correction, which is the same for each of the paper's four families."""
        extra_parameters = max(fits[k][family].n_parameters - 1, 0)
        return float(classes[k].weights @ densities[k][family][is_member[k]] - extra_parameters)

    results = compare_combinations(
        settings.criterion,
        [{family: likelihood(k, family) for family in fits[k]} for k in sample.classes],
        lambda combination: without_copulas + pick(densities, combination),
        sample.y,
        sample.weights,
    )
    return copulas.select(results, fits, classes, options, settings)
