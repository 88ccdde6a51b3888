"""A copula for every class: which families compete, how they are fitted, and which is chosen."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from skcopula._parallel import run_tasks
from skcopula._scoring import Copula
from skcopula._thinning import thin
from skcopula._typing import Floats
from skcopula.copulas import ARCHIMEDEAN_FAMILIES, ArchimedeanCopula
from skcopula.discriminant import _dependence as dependence
from skcopula.discriminant._dependence import (
    ELLIPTICAL_FAMILIES,
    FEW_ROWS,
    ClassRows,
    FitOptions,
)
from skcopula.discriminant._held_out import HeldOut
from skcopula.discriminant._margins import Margins
from skcopula.discriminant._sample import Sample
from skcopula.discriminant._settings import Settings
from skcopula.discriminant._strategy import Combination, Results, best_row

_NARROW = 10  # up to so many columns, every family is fitted
_FINALISTS = 3  # families a class keeps, for a strategy that goes by error rates
_INDEPENDENCE = ("independence",)


class Selection(NamedTuple):
    """The strategy's choice of copulas, and what it chose from."""

    families: Combination
    copulas: list[Copula]
    results: Results
    estimates: list[dict[str, tuple[float, float]]]  # by class and family: parameter and its error


def candidate_families(
    classes: list[ClassRows], is_small: Sequence[bool], settings: Settings
) -> list[tuple[str, ...]]:
    """Return the families that each class tries; one that is too small gets independence."""
    if classes[0].n_columns < 2 or (
        "independence" in settings.families and not any(map(dependence.shows_dependence, classes))
    ):
        return [_INDEPENDENCE for _ in classes]
    return [
        _INDEPENDENCE if small else _screen(settings.families, rows)
        for small, rows in zip(is_small, classes, strict=True)
    ]


def _screen(families: tuple[str, ...], rows: ClassRows) -> tuple[str, ...]:
    """In a wide table, spare the fits of one-parameter families that stand no chance."""
    has_rivals = rows.n_columns > _NARROW and set(ELLIPTICAL_FAMILIES) & set(families)
    if has_rivals and not dependence.is_exchangeable(rows):
        return tuple(family for family in families if family not in ARCHIMEDEAN_FAMILIES)
    return families


def fit_options(
    classes: list[ClassRows],
    sample: Sample,
    settings: Settings,
    is_exact: bool = False,
    dfs: list[float] | None = None,
) -> list[FitOptions]:
    """Shrink the largest class's correlation toward none, and the others' toward it."""
    n_columns = classes[0].n_columns
    plain = FitOptions(
        is_exact, np.eye(n_columns), np.inf, settings.resolution, settings.random_state
    )
    if n_columns < 2 or not set(ELLIPTICAL_FAMILIES) & set(settings.families):
        return [plain for _ in classes]
    largest = int(sample.totals.argmax())
    shrunk = plain._replace(target=dependence.correlate(classes[largest], plain))
    options = [plain if k == largest else shrunk for k in sample.classes]
    if "student" not in settings.families:
        return options
    dfs = dfs or list(map(dependence.choose_df, classes, options))
    return [own._replace(df=df) for own, df in zip(options, dfs, strict=True)]


def fit_families(
    families: Sequence[Iterable[str]],
    classes: list[ClassRows],
    options: list[FitOptions],
    n_jobs: int | None,
) -> list[dict[str, dependence.CopulaFit]]:
    """Return the fits by class and family."""
    tasks = [(f, classes[k], options[k]) for k, own in enumerate(families) for f in own]
    fits = iter(list(run_tasks(dependence.fit_copula, tasks, n_jobs)))
    return [{family: next(fits) for family in own} for own in families]


def select(
    results: Results,
    fits: list[dict[str, dependence.CopulaFit]],
    classes: list[ClassRows],
    options: list[FitOptions],
    settings: Settings,
) -> Selection:
    """Take the strategy's choice, warning if a chosen family could not fit its class."""
    chosen = tuple(results["copulas"][best_row(results, settings.criterion.strategy)].tolist())
    copulas = [fits[k][family].copula for k, family in enumerate(chosen)]
    for k, copula in enumerate(copulas):
        if isinstance(copula, ArchimedeanCopula) and copula.is_independent:
            dependence.fit_copula(chosen[k], classes[k], options[k], warn=True)
    estimates = [
        {family: (fit.parameter, fit.std_error) for family, fit in by_family.items()}
        for by_family in fits
    ]
    return Selection(chosen, copulas, results, estimates)


def training_rows(margins: Margins, sample: Sample, fold: int) -> list[ClassRows]:
    """Return enough of each class's training rows in a fold to settle its correlations."""
    n_columns, weights = max(len(margins.joined), 1), sample.training_weights[fold]
    most = max(
        dependence.CORRELATION_SCORES // n_columns,
        dependence.CORRELATION_ROWS_PER_COLUMN * n_columns,
    )
    members = [thin(np.flatnonzero((sample.y == k) & (weights > 0)), most) for k in sample.classes]
    return [
        ClassRows(margins.scores(sample, fold, k, rows), weights[rows])
        for k, rows in enumerate(members)
    ]


def held_out_densities(
    margins: Margins,
    sample: Sample,
    held_out: HeldOut,
    classes: list[ClassRows],
    options: list[FitOptions],
    settings: Settings,
) -> list[dict[str, Floats]]:
    """Return the held-out rows' log-densities, by class and by family still in the race."""
    # A ratio of copulas means little unless both are known.
    is_small = np.minimum(sample.totals, sample.n_rarer) < FEW_ROWS
    families = candidate_families(classes, is_small.tolist(), settings)
    if all(own == _INDEPENDENCE for own in families):
        return [{"independence": np.zeros(len(held_out.y))} for _ in classes]

    dfs = [own.df for own in options]
    by_fold = [training_rows(margins, sample, fold) for fold in range(len(sample.folds))]
    options_by_fold = [fit_options(rows, sample, settings, dfs=dfs) for rows in by_fold]
    n_finalists = 1 if settings.criterion.strategy == "LL" else _FINALISTS
    tasks = []
    for k in sample.classes:
        training = [(rows[k], own[k]) for rows, own in zip(by_fold, options_by_fold, strict=True)]
        scores = [
            margins.scores(sample, f, k, rows) for f, rows in enumerate(held_out.rows_by_fold)
        ]
        own_weights = held_out.weights * (held_out.y == k)
        weights = [own_weights[span] for span in held_out.spans]
        tasks.append((families[k], training, scores, weights, n_finalists))
    return list(run_tasks(_race_and_score, tasks, settings.n_jobs))


def _race_and_score(
    families: tuple[str, ...],
    training: list[tuple[ClassRows, FitOptions]],
    scores: list[Any],
    own_weights: list[Floats],
    n_finalists: int,
) -> dict[str, Floats]:
    """Race one class's families on its own held-out rows, then score every held-out row."""
    own_rows = [ClassRows(z[w > 0], w[w > 0]) for z, w in zip(scores, own_weights, strict=True)]
    finalists = dependence.race(families, training, own_rows, n_finalists)
    return {
        family: np.concatenate(list(map(dependence.log_density, copulas, scores)))
        for family, copulas in finalists.items()
    }
