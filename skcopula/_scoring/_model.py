"""The scoring model: log-odds as an intercept and a list of terms."""

from dataclasses import dataclass

import numpy as np

from skcopula._scoring._card import Bin, Card, list_bins
from skcopula._scoring._copula import CopulaTerm
from skcopula._scoring._encoder import Encoder, Rows
from skcopula._scoring._tables import Axis, LawRatio, Table
from skcopula._typing import Floats
from skcopula._validation import check_shapes


@dataclass(frozen=True, eq=False)
class Term:
    """What one column, or one pair of columns, adds to the log-odds.

    A fit gives a term one part. A model from format 1 may have several, which add up.
    """

    columns: tuple[int, ...]
    parts: list[Table | LawRatio]

    def _check_state(self) -> None:
        used = {j for part in self.parts for j in part.table.columns}
        if len(self.columns) not in (1, 2) or list(self.columns) != sorted(used):
            raise ValueError("columns must be the one or two that the parts read, in order.")

    def evaluate(self, rows: Rows) -> Floats:
        """Return the rows' log-odds (n_classes − 1, n_rows)."""
        total = self.parts[0].evaluate(rows)
        for part in self.parts[1:]:
            total += part.evaluate(rows)
        return total


@dataclass(frozen=True, eq=False)
class ScoringModel:
    """The log-odds of each class after the first against the first, with every weight in place."""

    encoder: Encoder
    intercepts: Floats  # (n_classes − 1,)
    terms: list[Term]  # one for each column in order, and then the pairs'
    copula: CopulaTerm | None
    default_class: int  # its place among the classes
    card: Card | None = None

    def _check_state(self) -> None:
        check_shapes(self, intercepts=[None])
        n_odds, n_columns = len(self.intercepts), len(self.names)
        if not (
            n_odds and np.isfinite(self.intercepts).all() and 0 <= self.default_class <= n_odds
        ):
            raise ValueError("intercepts must be finite, and default_class one of the classes.")
        own = [term.columns for term in self.terms[:n_columns]]
        if own != [(j,) for j in range(n_columns)] or any(len(pair) != 2 for pair in self.pairs):
            raise ValueError("terms must hold one for each column, and then pairs.")
        for table in (part.table for term in self.terms for part in term.parts):
            if len(table.log_odds) != n_odds or not all(map(self._can_read, table.axes)):
                raise ValueError("a table does not match the model's classes and columns.")
        if self.copula is not None:
            check_shapes(self.copula, copulas=[n_odds + 1])
            numeric = np.flatnonzero(~self.encoder.schema.is_categorical)
            if not np.isin(self.copula.columns, numeric).all():
                raise ValueError("the copula must join numeric columns.")
        if self.card is not None:
            parts = [part for term in self.terms for part in term.parts]
            tables = [part for part in parts if isinstance(part, Table)]
            if n_odds > 1 or self.copula is not None or not len(tables) == len(parts) == n_columns:
                raise ValueError("a card has two classes, and only a table for each column.")
            self.card.check_matches(tables, self.intercepts[0], 1 if self.default_class else -1)

    def _can_read(self, axis: Axis) -> bool:
        categories = self.encoder.schema.categories
        if not all(0 <= j < len(categories) for j in axis.columns):
            return False
        if any((categories[j] is None) == (axis.edges is None) for j in axis.columns):
            return False
        if axis.sign:
            return axis.edges is not None and axis.n_unordered == 1
        return axis.n_unordered <= self.encoder.n_unordered(axis.columns[0])

    @property
    def names(self) -> list[str]:
        """The names of the columns."""
        return self.encoder.schema.names

    @property
    def pairs(self) -> list[tuple[int, ...]]:
        return [term.columns for term in self.terms[len(self.names) :]]

    @property
    def used_columns(self) -> list[int]:
        """The columns that a score can depend on; a card's are in the card's order."""
        if self.card is not None:
            return [factor.column for factor in self.card.factors]
        used = (
            set()
            if self.copula is None or self.copula.is_absent
            else set(self.copula.columns.tolist())
        )
        for term in self.terms:
            if any(isinstance(part, LawRatio) or part.log_odds.any() for part in term.parts):
                used.update(term.columns)
        return sorted(used)

    def bins(self) -> dict[int, list[Bin]]:
        """Return a card's bins, by column."""
        return {
            factor.column: list_bins(factor, self.terms[factor.column].parts[0].table, self.encoder)
            for factor in (self.card.factors if self.card else [])
        }

    @property
    def term_names(self) -> list[str]:
        """The names of what `evaluate_terms` returns."""
        names = [" × ".join(self.names[j] for j in term.columns) for term in self.terms]
        return names if self.copula is None else [*names, "copula"]

    def log_odds(self, rows: Rows) -> Floats:
        """Return the log-odds (n_classes − 1, n_rows)."""
        total = np.repeat(self.intercepts[:, None], rows.values.shape[1], axis=1)
        for term in self.terms:
            total += term.evaluate(rows)
        if self.card is not None:  # equal points give the same PD, to the last bit
            sign = 1 if self.default_class else -1
            return sign * self.card.log_odds(self.card.points(sign * total))
        return total if self.copula is None else total + self.copula.evaluate(rows)

    def evaluate_terms(self, rows: Rows) -> Floats:
        """Return every term (n_classes − 1, n_terms, n_rows), with the copula's last."""
        terms = [term.evaluate(rows) for term in self.terms]
        if self.copula is not None:
            terms.append(self.copula.evaluate(rows))
        return np.stack(terms, axis=1)

    def credit_columns(self, rows: Rows, terms: Floats, with_copula: bool = True) -> Floats:
        """Share the terms among the columns: a pair's by halves, and the copula's by its rule."""
        credits = terms[:, : len(self.names)].copy()
        for place, pair in enumerate(self.pairs, start=len(self.names)):
            credits[:, pair] += terms[:, [place]] / 2
        if with_copula and self.copula is not None:
            credits[:, self.copula.columns] += self.copula.shares(rows, terms[:, -1])
        return credits


def with_first_class(log_odds: Floats) -> Floats:
    """Put the first class's zeros before the log-odds (n_classes − 1, ...) of the others."""
    return np.concatenate([np.zeros_like(log_odds[:1]), log_odds])


def against_first_class(scores: Floats) -> Floats:
    """Return the log-odds (n_classes − 1, ...) that the classes' log-probabilities imply."""
    return scores[1:] - scores[0]


def toward(k: int, log_odds: Floats) -> Floats:
    """Return class k's log-odds (...): against the other class, or against the mean of several."""
    if len(log_odds) == 1:
        return log_odds[0] if k else -log_odds[0]
    scores = with_first_class(log_odds)
    return scores[k] - scores.mean(axis=0)
