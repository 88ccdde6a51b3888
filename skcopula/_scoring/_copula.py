"""The term of the dependence among all columns: the log-ratio of the classes' copulas.

A copula reads each column as a normal score under its class's own margin, as an array
(n_rows, n_columns) with NaN for a gap. Tabulated scores are integer places on a short *ladder*
of values, so that the costly t quantiles are computed once for all rows.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from skcopula._scoring._encoder import Rows
from skcopula._scoring._tables import find_cells
from skcopula._typing import Floats, Ints
from skcopula._validation import check_positive, check_shapes
from skcopula.copulas import ArchimedeanCopula, DVine, EllipticalCopula, normal_to_t
from skcopula.margins import Margin

Copula = ArchimedeanCopula | EllipticalCopula | DVine | None  # None is independence


@lru_cache(maxsize=16)
def _t_ladder(ladder: bytes, df: float) -> Floats:
    return normal_to_t(np.frombuffer(ladder), df)


def t_scores(scores: Any, ladder: Floats | None, df: float) -> Floats:
    """Return the quantiles of Student's t at the scores' probabilities."""
    return (
        normal_to_t(scores, df) if ladder is None else _t_ladder(ladder.tobytes(), df).take(scores)
    )


def log_probabilities(scores: Any, ladder: Floats | None) -> tuple[Floats, Floats]:
    """Return log u and log(1 − u) for the scores' probabilities u."""
    if ladder is None:
        return special.log_ndtr(scores), special.log_ndtr(-scores)
    log_u, log_1mu = log_probabilities(ladder, None)
    return log_u.take(scores), log_1mu.take(scores)


def log_density(copula: Copula, scores: Any, ladder: Floats | None) -> Floats:
    """Return a copula's log-density (n_rows,), with any gap marginalised out."""
    if copula is None or not len(scores):
        return np.zeros(len(scores))
    if not isinstance(copula, EllipticalCopula):
        return copula.logpdf_from_logs(*log_probabilities(scores, ladder))
    if ladder is None:
        return copula.logpdf_from_normal(scores)
    quantiles, places = _t_ladder(ladder.tobytes(), copula.df), scores.astype(np.intp, copy=False)
    log_margins = np.einsum("ij->i", copula.log_margins(quantiles).take(places))
    return copula.log_joint(quantiles.take(places)) - log_margins


def _column_gains(copula: Copula, scores: Any, ladder: Floats | None) -> Floats:
    """Return how much each column (n_rows, n_columns) adds to the others' log-density."""
    if copula is None:
        return np.zeros(scores.shape)
    if isinstance(copula, EllipticalCopula):
        return copula.conditional_logpdfs(t_scores(scores, ladder, copula.df))
    logs = np.array(log_probabilities(scores, ladder))
    gains = np.tile(copula.logpdf_from_logs(*logs)[:, None], scores.shape[1])
    for j in range(scores.shape[1]):
        without = logs.copy()
        without[:, :, j] = np.nan
        gains[:, j] -= copula.logpdf_from_logs(*without)
    return gains


@dataclass(frozen=True, eq=False)
class TabulatedScores:
    """Each class's normal score in each cell of each column; the last cell takes gaps and codes."""

    edges: Ints
    places: Ints  # (n_classes, n_columns, n_cells), on the ladder
    ladder: Floats

    def _check_state(self) -> None:
        check_shapes(self, edges=[None], ladder=[None], places=[None, None, len(self.edges) + 2])
        # The ladder ends with the score of a gap.
        is_gap = np.isnan(self.ladder)
        if np.flatnonzero(is_gap).tolist() != [len(is_gap) - 1]:
            raise ValueError("ladder must end with its only NaN.")
        if not np.isin(self.places, np.arange(len(self.ladder))).all():
            raise ValueError("places must lie on the ladder.")

    def fits(self, n_classes: int, n_columns: int) -> bool:
        return self.places.shape[:2] == (n_classes, n_columns)

    def by_class(self, rows: Rows, columns: Ints) -> list[Any]:
        cells = find_cells(rows.positions[columns], self.edges, n_unordered=1)
        starts = self.places.shape[2] * np.arange(len(columns))
        flat_cells = np.add(cells.T, starts, order="C")
        return [places.astype(np.intp).take(flat_cells) for places in self.places]


@dataclass(frozen=True, eq=False)
class LawScores:
    """Normal scores under a fitted law for each column and class."""

    laws: list[list[Margin]]  # by column, then by class

    @property
    def ladder(self) -> None:
        return None

    def fits(self, n_classes: int, n_columns: int) -> bool:
        return list(map(len, self.laws)) == [n_classes] * n_columns

    def by_class(self, rows: Rows, columns: Ints) -> list[Any]:
        amounts = [rows.finite(j) for j in columns]
        return [
            np.column_stack(list(map(law_scores, own_laws, amounts)))
            for own_laws in zip(*self.laws, strict=True)
        ]


def law_scores(law: Margin, amounts: Floats) -> Floats:
    """Return normal scores; a column that never varies in a class says nothing of dependence."""
    return np.full(len(amounts), np.nan) if law.family == "constant" else law.to_normal(amounts)


@dataclass(frozen=True, eq=False)
class CopulaTerm:
    """weight × clip(log c_k − log c_0, ±cap), for each class k after the first."""

    columns: Ints
    scores: TabulatedScores | LawScores
    copulas: list[Copula]  # by class
    cap: float
    weight: float

    def _check_state(self) -> None:
        check_shapes(self, columns=[None])
        check_positive(self, "cap")
        n_columns = len(self.columns)
        if not self.scores.fits(len(self.copulas), n_columns):
            raise ValueError("scores must cover each class and column.")
        for copula in self.copulas:
            if isinstance(copula, EllipticalCopula):
                check_shapes(copula, correlation=[n_columns, n_columns])
            elif isinstance(copula, DVine):
                check_shapes(copula, order=[n_columns])

    @property
    def is_absent(self) -> bool:
        return not self.weight or all(copula is None for copula in self.copulas)

    def evaluate(self, rows: Rows) -> Floats:
        """Return the rows' log-odds (n_classes − 1, n_rows)."""
        if self.is_absent:
            return np.zeros((len(self.copulas) - 1, rows.values.shape[1]))
        return self._ratios(log_density, rows)

    def shares(self, rows: Rows, term: Floats) -> Floats:
        """Share the term among its columns, as (n_classes − 1, n_columns, n_rows).

        A column gets half of what the term would lose without it. That is its Shapley value if
        columns act in pairs. Whatever is left is shared in proportion to the sizes of those halves.
        """
        if self.is_absent:
            return np.zeros((len(term), len(self.columns), term.shape[1]))
        halves = self._ratios(_column_gains, rows).transpose(0, 2, 1) / 2
        sizes = np.abs(halves) + np.finfo(np.float64).tiny
        left = term - halves.sum(axis=1)
        return halves + left[:, None] * (sizes / sizes.sum(axis=1, keepdims=True))

    def _ratios(self, measure: Any, rows: Rows) -> Floats:
        scores = self.scores.by_class(rows, self.columns)
        by_class = [
            measure(copula, own_scores, self.scores.ladder)
            for copula, own_scores in zip(self.copulas, scores, strict=True)
        ]
        return self.weight * capped_ratios(np.array(by_class), self.cap)


def capped_ratios(log_densities: Floats, cap: float) -> Floats:
    """Return each later class's log-density less the first's, within ±cap."""
    return np.clip(log_densities[1:] - log_densities[0], -cap, cap)
