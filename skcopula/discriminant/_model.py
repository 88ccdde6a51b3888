"""A fitted discriminant: log-odds as a weighted sum of margin, pair and copula terms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skcopula._typing import Floats, Ints
from skcopula.discriminant._dependence import Copula, log_density
from skcopula.discriminant._grid import Coded, Grid
from skcopula.discriminant._margins import KernelMargins, Margins
from skcopula.discriminant._pairs import PlainPairs, TurnedPairs
from skcopula.discriminant._ratios import Tables


@dataclass(frozen=True, eq=False)
class PairTerms:
    """Pairs of one kind, with their tables and a weight for each."""

    pairs: TurnedPairs | PlainPairs
    tables: Tables
    weights: Floats


@dataclass(frozen=True, eq=False)
class Model:
    """Log-odds against the first class, as arrays (n_classes − 1, ..., n_rows)."""

    grid: Grid
    intercepts: Floats
    margins: Margins
    margin_weights: Floats
    trends: Tables
    trend_weights: Floats
    pair_terms: list[PairTerms]
    copulas: list[Copula]
    copula_weight: float
    # How far a law's or a copula's log-ratio may go, before its weight.
    cap: float
    # How much of each pair table (rows) the margin terms of its two columns account for.
    overlaps: Floats

    @cached_property
    def table_columns(self) -> Ints:
        """The two columns of each pair table."""
        return np.vstack([np.empty((0, 2), int), *(part.pairs.columns for part in self.pair_terms)])

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        """The distinct pairs of columns, of which one may have several tables."""
        return sorted({(min(a, b), max(a, b)) for a, b in self.table_columns.tolist()})

    def log_odds(self, values: Floats) -> Floats:
        rows = self.grid.encode(values)
        total = self.intercepts[:, None] + self.copula_term(rows)
        if isinstance(self.margins, KernelMargins):
            total += self.margins.ratios.add_up(rows.cells, self.margin_weights)
        else:
            total += self.margin_weights @ self.margin_ratios(rows)
        total += self.trends.add_up(rows.cells, self.trend_weights)
        for part in self.pair_terms:
            total += part.tables.add_up(part.pairs.cells(self.grid, rows), part.weights)
        return total

    def margin_ratios(self, rows: Coded) -> Floats:
        return margin_ratios(self.margins, rows, self.cap)

    def copula_term(self, rows: Coded) -> Floats:
        densities = np.zeros((len(self.copulas), rows.cells.shape[1]))
        for k, copula in enumerate(self.copulas):
            if copula is not None:
                densities[k] = log_density(copula, self.margins.scores(rows, k))
        return self.copula_weight * copula_ratios(densities, self.cap)

    def table_terms(self, rows: Coded) -> Floats:
        """Return the weighted entry of each pair table."""
        nothing = np.empty((len(self.intercepts), 0, rows.cells.shape[1]))
        entries = [
            part.tables.look_up(part.pairs.cells(self.grid, rows)) * part.weights[:, None]
            for part in self.pair_terms
        ]
        return np.concatenate([nothing, *entries], axis=1)

    def terms(self, values: Floats) -> Floats:
        """Return the intercept, each column's term, each pair's net of those, and the copula's."""
        rows = self.grid.encode(values)
        ratios, tables = self.margin_ratios(rows), self.table_terms(rows)
        n_odds, n_columns, n_rows = ratios.shape
        moved = np.bincount(self.table_columns.ravel(), self.overlaps.ravel(), n_columns)
        terms = np.zeros((n_odds, 2 + n_columns + len(self.pairs), n_rows))
        terms[:, 0] = self.intercepts[:, None]
        terms[:, 1 : 1 + n_columns] = (self.margin_weights + moved)[:, None] * ratios
        terms[:, 1 : 1 + n_columns] += self.trend_weights[:, None] * self.trends.look_up(rows.cells)
        places = {pair: 1 + n_columns + p for p, pair in enumerate(self.pairs)}
        for t, (a, b) in enumerate(self.table_columns.tolist()):
            own = self.overlaps[t, 0] * ratios[:, a] + self.overlaps[t, 1] * ratios[:, b]
            terms[:, places[min(a, b), max(a, b)]] += tables[:, t] - own
        terms[:, -1] = self.copula_term(rows)
        return terms

    def by_column(self, terms: Floats) -> Floats:
        """Credit terms (..., n_terms, n_rows) to columns: a pair's by halves, the copula's not."""
        n_columns = len(self.margin_weights)
        credits = terms[..., 1 : 1 + n_columns, :].copy()
        for p, pair in enumerate(self.pairs):
            credits[..., pair, :] += terms[..., [1 + n_columns + p], :] / 2
        return credits


def margin_ratios(margins: Margins, rows: Coded, cap: float) -> Floats:
    ratios = margins.terms(rows)
    return ratios if isinstance(margins, KernelMargins) else np.clip(ratios, -cap, cap)


def copula_ratios(log_densities: Floats, cap: float) -> Floats:
    return np.clip(log_densities[1:] - log_densities[0], -cap, cap)
