"""Fitting a `Model`: by the plain Bayes rule, or with weights learnt out of fold."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from skcopula._parallel import run_tasks
from skcopula._typing import Floats, Ints
from skcopula.copulas import ARCHIMEDEAN_FAMILIES, ArchimedeanCopula
from skcopula.discriminant import _dependence as dependence
from skcopula.discriminant._dependence import FEW_ROWS, Fitted, Recipe
from skcopula.discriminant._folds import thin
from skcopula.discriminant._grid import Coded, Grid
from skcopula.discriminant._margins import (
    Margins,
    count_margins,
    fit_kernel_margins,
    fit_law_margins,
    fit_trends,
)
from skcopula.discriminant._model import Model, PairTerms, copula_ratios, margin_ratios
from skcopula.discriminant._pairs import PlainPairs, TurnedPairs, search_pairs
from skcopula.discriminant._ratios import Sample, Tables, estimate_ratios
from skcopula.discriminant._strategy import (
    Combination,
    Judge,
    Results,
    best_row,
    compare_combinations,
    likeliest,
)
from skcopula.discriminant._weights import (
    FORBIDDEN,
    NEGATIVE_COST,
    Regression,
    Weights,
    with_first_class,
)

# A few hundred weights are well known from this many held-out rows of a class.
_HELD_OUT_ROWS = 60_000
_MOST_TURNED, _MOST_PLAIN = 250, 30
# A law or a copula can be all but certain about an outlier, which would then set its weight.
_CAP = 50.0
_MARGIN_SCALE = 1.5
_NARROW = 10


class Settings(NamedTuple):
    margins: str
    families: tuple[str, ...]
    n_pairs: int | None
    directions: Ints  # of each column's term in the log-odds of the second class; 0 is free
    log_priors: Floats
    judge: Judge
    n_jobs: int | None
    random_state: int
    verbose: int


class Outcome(NamedTuple):
    model: Model
    results: Results
    fits: list[dict[str, Fitted]]  # by class and family


class Fitter:
    """The steps that both kinds of fit share. Lists by fold end with the whole sample's entry."""

    def __init__(self, grid: Grid, rows: Coded, sample: Sample, settings: Settings) -> None:
        self.grid, self.rows, self.sample, self.settings = grid, rows, sample, settings
        self.classes = range(len(sample.totals))
        # A constrained column enters no term but its own.
        self.free = np.flatnonzero(settings.directions == 0)
        self.joined = self.free[grid.varies[self.free]]
        self.report("margins")
        counts = count_margins(grid, rows, sample)
        self.trends = fit_trends(counts, grid, sample, settings.directions)
        self.margins: list[Margins]
        if settings.margins == "kernel":
            self.margins = fit_kernel_margins(
                counts, grid, sample, self.joined, settings.directions
            )
        else:
            self.margins = fit_law_margins(
                settings.margins,
                counts,
                grid,
                rows,
                sample,
                self.joined,
                settings.n_jobs,
                settings.random_state,
            )

    def report(self, step: str) -> None:
        if self.settings.verbose:
            print(f"CODAClassifier: {step}", file=sys.stderr, flush=True)

    def own_scores(self, f: int, k: int, most: int) -> tuple[Any, Floats]:
        """Return the normal scores and weights of class k's training rows in fold f."""
        weights = self.sample.training_weights[f]
        own = thin(np.flatnonzero((self.sample.y == k) & (weights > 0)), most)
        return self.margins[f].scores(self.rows.take(own), k), weights[own]

    def candidates(self, own: list[tuple[Any, Floats]], are_alike: bool) -> list[tuple[str, ...]]:
        """Return each class's families; `are_alike` if one too small a class decides for all."""
        families = self.settings.families
        is_small = self.sample.totals < FEW_ROWS
        if (
            len(self.joined) < 2
            or (are_alike and self.sample.n_rarer < FEW_ROWS)
            or (
                "independence" in families and not any(dependence.shows_dependence(*o) for o in own)
            )
        ):
            is_small[:] = True
        return [
            ("independence",) if small else self.screen(*scores)
            for small, scores in zip(is_small, own, strict=True)
        ]

    def screen(self, scores: Any, weights: Floats) -> tuple[str, ...]:
        """In a wide table, spare the fits of one-parameter families that stand no chance."""
        families = self.settings.families
        has_rivals = len(self.joined) > _NARROW and {"gaussian", "student"} & set(families)
        if has_rivals and not dependence.is_exchangeable(scores, weights):
            return tuple(family for family in families if family not in ARCHIMEDEAN_FAMILIES)
        return families

    def recipes(
        self, own: list[tuple[Any, Floats]], is_exact: bool, dfs: list[float] | None = None
    ) -> list[Recipe]:
        """Shrink the largest class's correlation toward none, and the others' toward it."""
        first = Recipe(is_exact, np.eye(len(self.joined)), np.inf, self.settings.random_state)
        if len(self.joined) < 2 or not {"gaussian", "student"} & set(self.settings.families):
            return [first for _ in self.classes]
        largest = int(self.sample.totals.argmax())
        other = first._replace(target=dependence.correlate(*own[largest], first))
        recipes = [first if k == largest else other for k in self.classes]
        if dfs is None and "student" in self.settings.families:
            dfs = [dependence.choose_df(*own[k], recipes[k]) for k in self.classes]
        return [r._replace(df=dfs[k]) for k, r in enumerate(recipes)] if dfs else recipes

    def fit_copulas(
        self, families: Any, own: list[tuple[Any, Floats]], recipes: list[Recipe]
    ) -> list[dict[str, Fitted]]:
        tasks = [(family, *own[k], recipes[k]) for k in self.classes for family in families[k]]
        fits = iter(list(run_tasks(dependence.fit_copula, tasks, self.settings.n_jobs)))
        return [{family: next(fits) for family in families[k]} for k in self.classes]

    def choose(
        self,
        results: Results,
        fits: list[dict[str, Fitted]],
        own: list[tuple[Any, Floats]],
        recipes: list[Recipe],
    ) -> Combination:
        """Return the strategy's choice, warning if a chosen family could not fit its class."""
        row = best_row(results, self.settings.judge.strategy)
        chosen = tuple(results["copulas"][row].tolist())
        for k, family in enumerate(chosen):
            copula = fits[k][family].copula
            if isinstance(copula, ArchimedeanCopula) and copula.is_independent:
                dependence.fit_copula(family, *own[k], recipes[k], warn=True)
        return chosen


def fit_bayes(grid: Grid, rows: Coded, sample: Sample, settings: Settings) -> Outcome:
    """The paper's rule: every term has weight one, and the training rows judge the families."""
    fitter = Fitter(grid, rows, sample, settings)
    margins, y, weights = fitter.margins[-1], sample.y, sample.weights
    fitter.report("copulas")
    scores = [margins.scores(rows, k) for k in fitter.classes]
    own = [(scores[k][y == k], weights[y == k]) for k in fitter.classes]
    recipes = fitter.recipes(own, is_exact=settings.margins != "kernel")
    fits = fitter.fit_copulas(fitter.candidates(own, are_alike=False), own, recipes)
    densities = [
        {family: dependence.log_density(fit.copula, scores[k]) for family, fit in fits[k].items()}
        for k in fitter.classes
    ]
    # Akaike's correction, which is the same for each of the paper's four families.
    likelihoods = [
        {
            family: own[k][1] @ density[y == k] - max(fits[k][family].n_parameters - 1, 0)
            for family, density in densities[k].items()
        }
        for k in fitter.classes
    ]
    offsets = with_first_class(margins.terms(rows).sum(axis=1)) + settings.log_priors[:, None]
    results = compare_combinations(
        settings.judge, likelihoods, lambda c: offsets + _pick(densities, c), y, weights
    )
    chosen = fitter.choose(results, fits, own, recipes)
    n_columns = len(grid.axes)
    model = Model(
        grid=grid,
        intercepts=settings.log_priors[1:] - settings.log_priors[0],
        margins=margins,
        margin_weights=np.ones(n_columns),
        trends=fitter.trends[-1],
        trend_weights=np.zeros(n_columns),
        pair_terms=[],
        copulas=[fits[k][family].copula for k, family in enumerate(chosen)],
        copula_weight=1.0,
        cap=np.inf,
        overlaps=np.empty((0, 2)),
    )
    return Outcome(model, results, fits)


def _pick(densities: list[dict[str, Floats]], combination: Combination) -> Floats:
    return np.array([densities[k][family] for k, family in enumerate(combination)])


class Learner(Fitter):
    """Computes each term for rows that it has not seen, and learns the terms' weights there."""

    def __init__(self, grid: Grid, rows: Coded, sample: Sample, settings: Settings) -> None:
        super().__init__(grid, rows, sample, settings)
        most = _HELD_OUT_ROWS // len(sample.folds)
        held_out = [
            np.concatenate(
                [
                    thin(np.flatnonzero((fold.test > 0) & (sample.y == k)), most)
                    for k in self.classes
                ]
            )
            for fold in sample.folds
        ]
        self.parts = [rows.take(part) for part in held_out]
        self.held_out, self.stops = held_out, np.cumsum([len(part) for part in held_out])
        self.y = sample.y[np.concatenate(held_out)]
        self.weights = np.concatenate(
            [fold.test[part] for fold, part in zip(sample.folds, held_out, strict=True)]
        )
        self.evidence = self.weights / sample.design_effect
        self.totals = np.bincount(self.y, self.weights, len(self.classes))
        if not self.totals.all():
            label = settings.judge.classes.tolist()[self.totals.argmin()]
            raise ValueError(f"cv never holds out a row of class {label!r}; use stratified splits.")
        # A logistic regression on a sample thinned by class is wrong in its intercept alone.
        self.shift = settings.log_priors - np.log(self.totals)

    def fit(self) -> Outcome:
        self.report("copulas")
        own = [self.own_scores(-1, k, self.copula_rows) for k in self.classes]
        recipes = self.recipes(own, is_exact=False)
        densities = self.copula_densities(self.candidates(own, are_alike=True), recipes)
        likelihoods = [
            {family: (self.weights * (self.y == k)) @ d for family, d in densities[k].items()}
            for k in self.classes
        ]
        likely = likeliest(likelihoods)

        self.report("pairs")
        n_turned, n_plain = self.pair_budget()
        pairs: list[Any] = [TurnedPairs.fit(self.rows, self.sample, self.joined, n_turned)]
        tables, turned_terms = self.pair_terms(pairs[0])
        pair_tables = [tables]
        terms = np.concatenate(
            [
                copula_ratios(_pick(densities, likely), _CAP)[:, None],
                self.column_terms(),
                turned_terms,
            ],
            axis=1,
        )
        self.report("weights")
        weights = self.regression(terms).fit()
        if n_plain and len(self.free) > 1:
            plain, is_vouched = self.search(terms, weights, n_plain)
            tables, plain_terms = self.pair_terms(plain)
            plain_terms *= is_vouched.repeat(np.diff(self.stops, prepend=0), axis=0).T
            terms = np.concatenate([terms, plain_terms], axis=1)
            pairs.append(plain)
            pair_tables.append(tables)
        weights = self.regression(terms).fit(weights)

        results = self.compare(terms, weights, densities, likelihoods)
        fits = self.fit_copulas(densities, own, recipes)
        chosen = self.choose(results, fits, own, recipes)
        if chosen != likely:
            terms[:, 0] = copula_ratios(_pick(densities, chosen), _CAP)
            weights = self.regression(terms).fit(weights)
        copulas = [fits[k][family].copula for k, family in enumerate(chosen)]
        return Outcome(self.assemble(weights, pairs, pair_tables, copulas), results, fits)

    @property
    def copula_rows(self) -> int:
        """Enough rows of a class to settle its correlations."""
        return max(2**17 // max(len(self.joined), 1), 30 * len(self.joined))

    def pair_budget(self) -> tuple[int, int]:
        """How many correlated pairs, and how many searched ones; fewer with few defaulters."""
        if (n_pairs := self.settings.n_pairs) is not None:
            return n_pairs // 2, n_pairs - n_pairs // 2
        affordable = int(8 * max(self.sample.n_rarer - FEW_ROWS, 0))
        two_trees = 2 * max(len(self.joined) - 1, 0)
        return min(two_trees, _MOST_TURNED, affordable), min(_MOST_PLAIN, affordable // 8)

    def copula_densities(
        self, families: list[tuple[str, ...]], recipes: list[Recipe]
    ) -> list[dict[str, Floats]]:
        """Return the held-out rows' log-densities, by class and by family still in the race."""
        if all(names == ("independence",) for names in families):
            return [{"independence": np.zeros(len(self.y))} for _ in self.classes]
        folds, dfs = range(len(self.parts)), [recipe.df for recipe in recipes]
        own = [[self.own_scores(f, k, self.copula_rows) for k in self.classes] for f in folds]
        by_fold = [self.recipes(own[f], False, dfs) for f in folds]
        labels, weights = (np.split(v, self.stops[:-1]) for v in (self.y, self.weights))
        n_finalists = 1 if self.settings.judge.strategy == "LL" else 3

        def tasks() -> Iterator[tuple[Any, ...]]:
            for k in self.classes:
                training = [(*own[f][k], by_fold[f][k]) for f in folds]
                scores = [self.margins[f].scores(self.parts[f], k) for f in folds]
                owned = [weights[f] * (labels[f] == k) for f in folds]
                yield families[k], training, scores, owned, n_finalists

        return list(run_tasks(_held_out_densities, list(tasks()), self.settings.n_jobs))

    def column_terms(self) -> Floats:
        """Return the held-out rows' margin terms, then their trends."""
        by_fold = [
            np.concatenate([margin_ratios(margins, part, _CAP), trends.look_up(part.cells)], axis=1)
            for margins, trends, part in zip(self.margins, self.trends, self.parts, strict=False)
        ]
        return np.concatenate(by_fold, axis=2)

    def pair_terms(self, pairs: TurnedPairs | PlainPairs) -> tuple[Tables, Floats]:
        """Return the pairs' tables from all rows, and the held-out rows' terms."""
        cells = pairs.cells(self.grid, self.rows)
        *by_fold, whole = estimate_ratios(cells, pairs.shapes(self.grid), self.sample)
        terms = [
            tables.look_up(cells.take(part, axis=1))
            for tables, part in zip(by_fold, self.held_out, strict=True)
        ]
        return whole, np.concatenate(terms, axis=2)

    def regression(self, terms: Floats) -> Regression:
        """The terms are the copula's, the margins', the trends and the pairs', in this order."""
        n_columns = len(self.grid.axes)
        scales, costs = np.ones(terms.shape[1]), np.full(terms.shape[1], NEGATIVE_COST)
        # The copula's term adds up the noise of all its columns.
        scales[0] = 2 / np.sqrt(max(len(self.joined), 4))
        scales[1 : 1 + n_columns] = _MARGIN_SCALE
        costs[1 + np.flatnonzero(np.tile(self.settings.directions, 2))] = FORBIDDEN
        return Regression(terms, self.y, self.evidence, self.stops, scales, costs)

    def search(self, terms: Floats, weights: Weights, most: int) -> tuple[PlainPairs, Any]:
        log_odds = weights.intercepts[:, None] + weights.terms @ terms
        tested = np.delete(self.classes, self.totals.argmax())
        p = special.softmax(with_first_class(log_odds), axis=0)[tested]
        errors = (self.y == tested[:, None]) - p
        # Half of the variance is the observed one, lest a single surprising default pass the test.
        variances = self.evidence * (p * (1 - p) + errors**2) / 2 + 1e-12
        return search_pairs(
            self.grid, self.parts, self.free, self.evidence * errors, variances, most
        )

    def compare(
        self,
        terms: Floats,
        weights: Weights,
        densities: list[dict[str, Floats]],
        likelihoods: list[dict[str, float]],
    ) -> Results:
        """Put each combination in the copula's place, at the same weight and mean."""
        log_odds = weights.intercepts[:, None] + weights.terms @ terms

        def class_scores(combination: Combination) -> Floats:
            change = copula_ratios(_pick(densities, combination), _CAP) - terms[:, 0]
            change -= np.average(change, axis=1, weights=self.weights, keepdims=True)
            return with_first_class(log_odds + weights.terms[0] * change) + self.shift[:, None]

        frequencies = self.weights * (self.sample.totals / self.totals)[self.y]
        judge = self.settings.judge
        return compare_combinations(judge, likelihoods, class_scores, self.y, frequencies)

    def assemble(
        self, weights: Weights, pairs: list[Any], tables: list[Tables], copulas: list[Any]
    ) -> Model:
        n_columns = len(self.grid.axes)
        stops = np.cumsum([1, n_columns, n_columns, *map(len, tables)])
        copula, margin, trend, *by_kind = np.split(weights.terms, stops[:-1])
        model = Model(
            grid=self.grid,
            intercepts=weights.intercepts + self.shift[1:] - self.shift[0],
            margins=self.margins[-1],
            margin_weights=margin,
            trends=self.trends[-1],
            trend_weights=trend,
            pair_terms=[
                PairTerms(*part)
                for part in zip(pairs, tables, by_kind, strict=True)
                if len(part[1])
            ],
            copulas=copulas,
            copula_weight=float(copula[0]),
            cap=_CAP,
            overlaps=np.empty((0, 2)),
        )
        some = thin(np.arange(len(self.sample.y)), 2_000)
        overlaps = _overlaps(model, self.rows.take(some), self.sample.weights[some])
        return replace(model, overlaps=overlaps)


def _held_out_densities(
    families: tuple[str, ...],
    training: list[Any],
    scores: list[Any],
    owned: list[Floats],
    n_finalists: int,
) -> dict[str, Floats]:
    """Race one class's families on its own held-out rows, then score every held-out row."""
    own_rows = [
        (z[weights > 0], weights[weights > 0]) for z, weights in zip(scores, owned, strict=True)
    ]
    finalists = dependence.race(families, training, own_rows, n_finalists)
    return {
        family: np.concatenate(list(map(dependence.log_density, copulas, scores)))
        for family, copulas in finalists.items()
    }


def _overlaps(model: Model, rows: Coded, weights: Floats) -> Floats:
    """Regress each pair table on the margin terms of its two columns."""

    def centred(terms: Floats) -> Floats:
        deviations = terms - np.average(terms, axis=2, weights=weights, keepdims=True)
        return np.hstack(list(deviations * np.sqrt(weights / weights.sum())))

    ratios, tables = centred(model.margin_ratios(rows)), centred(model.table_terms(rows))
    columns = model.table_columns
    gram = (ratios @ ratios.T)[columns[:, :, None], columns[:, None, :]]
    moments = np.take_along_axis(tables @ ratios.T, columns, axis=1)
    # The ridge shares the credit evenly between near copies.
    gram = gram * (1 + 0.05 * np.eye(2)) + 1e-6 * np.eye(2)
    return np.linalg.solve(gram, moments[..., None])[..., 0].astype(np.float64)
