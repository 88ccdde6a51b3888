"""Choosing one copula family per class (Khankov & Penikas, sections 1.3 and 2.3)."""

from collections.abc import Callable
from itertools import product
from math import prod
from typing import Any, NamedTuple

import numpy as np

from skcopula._typing import Floats, Ints

# The measure that each strategy looks at, and its sign when greater is better.
STRATEGIES = {
    "LL": ("log_likelihood", 1),
    "HR": ("hit_rate", 1),
    "T1": ("type1_error", -1),
    "T2": ("type2_error", -1),
}
_MOST_COMBINATIONS = 1024
_MOST_REPEATED_ROWS = 1e6

Combination = tuple[str, ...]
Results = dict[str, np.ndarray]


class Criterion(NamedTuple):
    """A strategy, and the labels that it needs to be applied."""

    strategy: str | Callable[[Any, Any], float]
    classes: np.ndarray
    default_class: int


def likeliest(likelihoods: list[dict[str, float]]) -> Combination:
    return tuple(max(by_family, key=by_family.__getitem__) for by_family in likelihoods)


def pick(densities: list[dict[str, Floats]], combination: Combination) -> Floats:
    """Return the log-densities (n_classes, n_rows) under one family per class."""
    return np.array([densities[k][family] for k, family in enumerate(combination)])


def best_row(results: Results, strategy: Any) -> int:
    """Return the combination that a strategy prefers, ties going to likelihood."""
    return int(_order(results, strategy)[0])


def _order(results: Results, strategy: Any) -> Ints:
    measure, sign = STRATEGIES[strategy] if isinstance(strategy, str) else ("score", 1)
    return np.lexsort((-results["log_likelihood"], -sign * np.round(results[measure], 12)))


def compare_combinations(
    criterion: Criterion,
    likelihoods: list[dict[str, float]],
    class_scores: Callable[[Combination], Floats],
    y: Ints,
    weights: Floats,
) -> Results:
    """Measure combinations of families, given each one's scores (n_classes, n_rows).

    With many classes there are too many to try, and one class's family changes at a time.
    """
    tried: dict[Combination, dict[str, float]] = {}

    def measure(combination: Combination) -> dict[str, float]:
        predicted = class_scores(combination).argmax(axis=0)
        row = {"log_likelihood": sum(likelihoods[k][f] for k, f in enumerate(combination))}
        row |= error_rates(y, predicted, weights, criterion.default_class)
        if callable(criterion.strategy):
            row["score"] = custom_score(criterion, y, predicted, repeats_for(weights))
        return row

    def attempt(combinations: Any) -> Results:
        tried.update({c: measure(c) for c in combinations if c not in tried})
        names = next(iter(tried.values()))
        columns = {name: np.array([row[name] for row in tried.values()]) for name in names}
        return {"copulas": np.array(list(tried)), **columns}

    if prod(map(len, likelihoods)) <= _MOST_COMBINATIONS:
        results = attempt(product(*likelihoods))
    else:
        best = likeliest(likelihoods)
        for k, families in enumerate(likelihoods):
            results = attempt((*best[:k], family, *best[k + 1 :]) for family in families)
            best = list(tried)[best_row(results, criterion.strategy)]
    return {**results, "rank": np.argsort(_order(results, criterion.strategy)) + 1}


def error_rates(y: Ints, predicted: Ints, weights: Floats, default_class: int) -> dict[str, float]:
    """Return the hit rate, and the shares of defaulters missed and of other borrowers flagged."""
    defaulted, flagged = y == default_class, predicted == default_class
    return {
        "hit_rate": float(weights @ (predicted == y) / weights.sum()),
        "type1_error": float(weights @ (defaulted & ~flagged) / (weights @ defaulted)),
        "type2_error": float(weights @ (flagged & ~defaulted) / (weights @ ~defaulted)),
    }


def repeats_for(weights: Floats) -> Ints:
    """Return how often to repeat each row, since a user's metric takes no weights."""
    scale = min(max(1 / weights.min(), 1), max(_MOST_REPEATED_ROWS, len(weights)) / weights.sum())
    return np.diff(np.rint(np.cumsum(weights) * scale), prepend=0).astype(np.int64)


def custom_score(criterion: Criterion, y: Ints, predicted: Ints, repeats: Any) -> float:
    """Call the user's metric on the classes' own labels."""
    assert callable(criterion.strategy)
    labels = (criterion.classes[places].repeat(repeats) for places in (y, predicted))
    score = float(criterion.strategy(*labels))
    if np.isnan(score):
        raise ValueError("The metric given as strategy returned NaN; it must return a number.")
    return score
