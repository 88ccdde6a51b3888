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

Combination = tuple[str, ...]
Results = dict[str, np.ndarray]


class Judge(NamedTuple):
    """A strategy, and the labels that it needs to be applied."""

    strategy: str | Callable[[Any, Any], float]
    classes: np.ndarray
    positive: int


def likeliest(likelihoods: list[dict[str, float]]) -> Combination:
    return tuple(max(by_family, key=by_family.__getitem__) for by_family in likelihoods)


def best_row(results: Results, strategy: Any) -> int:
    """Return the combination that a strategy prefers, ties going to likelihood."""
    return int(_order(results, strategy)[0])


def _order(results: Results, strategy: Any) -> Ints:
    measure, sign = STRATEGIES[strategy] if isinstance(strategy, str) else ("score", 1)
    return np.lexsort((-results["log_likelihood"], -sign * np.round(results[measure], 12)))


def compare_combinations(
    judge: Judge,
    likelihoods: list[dict[str, float]],
    class_scores: Callable[[Combination], Floats],
    y: Ints,
    weights: Floats,
) -> Results:
    """Measure combinations of families, given each one's scores (n_classes, n_rows).

    With many classes there are too many to try, and one class's family changes at a time.
    """
    defaulted = y == judge.positive
    tried: dict[Combination, dict[str, float]] = {}

    def share(of: Any, among: Any) -> float:
        return float(weights @ (of & among) / max(weights @ among, 1e-100))

    def measure(combination: Combination) -> dict[str, float]:
        predicted = class_scores(combination).argmax(axis=0)
        row = {
            "log_likelihood": sum(likelihoods[k][f] for k, f in enumerate(combination)),
            "hit_rate": share(predicted == y, np.ones_like(defaulted)),
            "type1_error": share(predicted != judge.positive, defaulted),
            "type2_error": share(predicted == judge.positive, ~defaulted),
        }
        if callable(judge.strategy):
            row["score"] = _custom_score(judge, y, predicted, weights)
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
            best = list(tried)[best_row(results, judge.strategy)]
    return {**results, "rank": np.argsort(_order(results, judge.strategy)) + 1}


def _custom_score(judge: Judge, y: Ints, predicted: Ints, weights: Floats) -> float:
    """Call the user's metric, which takes no weights, on rows repeated in proportion to them."""
    assert callable(judge.strategy)
    scale = min(max(1 / weights.min(), 1), max(1e6, len(y)) / weights.sum())
    repeats: Any = np.diff(np.rint(np.cumsum(weights) * scale).astype(np.int64), prepend=0)
    score = float(judge.strategy(*(judge.classes[v].repeat(repeats) for v in (y, predicted))))
    if np.isnan(score):
        raise ValueError("The metric given as strategy returned NaN; it must return a number.")
    return score
