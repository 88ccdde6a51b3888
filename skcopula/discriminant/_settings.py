"""The classifier's parameters, checked and put as the fit needs them."""

import sys
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcopula._inputs import position_of
from skcopula._random import as_int_seed
from skcopula._typing import Bools, Floats, Ints
from skcopula._validation import check_choice, check_integer, check_number
from skcopula.discriminant._dependence import check_copulas
from skcopula.discriminant._folds import MAX_FOLDS
from skcopula.discriminant._strategy import STRATEGIES, Criterion
from skcopula.margins import KINDS

MAX_PAIRS = 2_000
MAX_RESOLUTION = 1.0

Pair = tuple[int, int]  # two columns, the earlier first


class PairRules(NamedTuple):
    most: int | None  # None leaves the number to the data
    is_allowed: Bools  # (n_columns, n_columns), symmetric
    are_given: bool  # every allowed pair gets a term

    @property
    def are_pruned(self) -> bool:
        return self.most is None


class Settings(NamedTuple):
    margins: str
    families: tuple[str, ...]
    pairs: PairRules
    directions: Ints  # of each column's term in the log-odds of the second class; 0 is free
    turns_once: bool
    resolution: float
    priors: Floats
    criterion: Criterion
    max_type1: float | None
    n_jobs: int | None
    random_state: int
    verbose: int

    def report(self, step: str) -> None:
        if self.verbose:
            print(f"CODAClassifier: {step}", file=sys.stderr, flush=True)


def check_settings(estimator: Any, keys: list[str], directions: Ints) -> Settings:
    """Read the parameters of a classifier whose classes and priors are known."""
    if not callable(estimator.strategy):
        check_choice("strategy (unless it is a metric)", estimator.strategy, STRATEGIES)
    check_choice("margins", estimator.margins, KINDS)
    check_choice("weighting", estimator.weighting, ("learned", None))
    check_choice("shape", estimator.shape, ("one_turn", "free"))
    resolution = check_number("resolution", estimator.resolution, 0, MAX_RESOLUTION)
    if estimator.cv is None or isinstance(estimator.cv, Real):
        check_integer("cv", estimator.cv, 2, MAX_FOLDS)
    default_class = estimator.classes_.tolist().index(estimator.pos_label_)
    if directions.any() and (len(estimator.classes_) > 2 or estimator.margins != "kernel"):
        raise ValueError('monotonic_cst needs two classes and margins="kernel".')
    return Settings(
        margins=estimator.margins,
        families=check_copulas(estimator.copulas),
        pairs=_check_pairs(estimator, keys, is_constrained=directions != 0),
        directions=directions if default_class else -directions,
        turns_once=estimator.shape == "one_turn",
        resolution=resolution if estimator.weighting else 0.0,
        priors=estimator.priors_,
        criterion=Criterion(estimator.strategy, estimator.classes_, default_class),
        max_type1=_check_max_type1(estimator),
        n_jobs=estimator.n_jobs,
        random_state=as_int_seed(estimator.random_state) or 0,
        verbose=estimator.verbose,
    )


def _check_max_type1(estimator: Any) -> float | None:
    if estimator.max_type1 is None:
        return None
    if len(estimator.classes_) > 2 or estimator.weighting is None:
        raise ValueError(
            "max_type1 sets a cut-off from out-of-fold PDs, which takes two classes and "
            'weighting="learned".'
        )
    return check_number("max_type1", estimator.max_type1, 0, 1, closed="neither")


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def _is_column(value: Any) -> bool:
    return isinstance(value, str | Integral)


def _check_pairs(estimator: Any, names: list[str], is_constrained: Bools) -> PairRules:
    most = None
    if not _is_auto(estimator.n_pairs):
        most = check_integer("n_pairs", estimator.n_pairs, 0, MAX_PAIRS)
    is_allowed = _allowed_pairs(estimator.exclude_pairs, names)
    # A constrained column enters no term but its own.
    is_allowed[is_constrained] = is_allowed[:, is_constrained] = False
    if _is_auto(estimator.pairs):
        return PairRules(most, is_allowed, are_given=False)

    if _is_column(estimator.pairs) or not isinstance(estimator.pairs, Iterable):
        raise ValueError(
            f'pairs must be "auto" or a list such as [("a", "b")]; got {estimator.pairs!r}.'
        )
    given = sorted({_check_pair(pair, names, "pairs") for pair in estimator.pairs})
    if given and estimator.weighting is None:
        raise ValueError('pairs needs weighting="learned"; the plain Bayes rule has no pair terms.')
    if len(given) > (limit := MAX_PAIRS if most is None else most):
        raise ValueError(f"pairs lists {len(given):,} pairs, but n_pairs allows {limit:,}.")
    is_given = np.zeros_like(is_allowed)
    for first, second in given:
        is_given[first, second] = is_given[second, first] = True
        if not is_allowed[first, second]:
            raise ValueError(
                f"pairs lists {(names[first], names[second])}, which exclude_pairs or "
                "monotonic_cst rules out. Remove it from one of them."
            )
    return PairRules(len(given), is_given, are_given=True)


def _allowed_pairs(excluded: Any, names: list[str]) -> Bools:
    is_allowed = ~np.eye(len(names), dtype=bool)
    if excluded is None:
        return is_allowed
    is_list = isinstance(excluded, Iterable) and not _is_column(excluded)
    for item in excluded if is_list else [excluded]:
        if _is_column(item):
            j = position_of(item, names, "exclude_pairs")
            is_allowed[j] = is_allowed[:, j] = False
        else:
            first, second = _check_pair(item, names, "exclude_pairs")
            is_allowed[first, second] = is_allowed[second, first] = False
    return is_allowed


def _check_pair(pair: Any, names: list[str], parameter: str) -> Pair:
    columns = list(pair) if isinstance(pair, Iterable) and not _is_column(pair) else []
    places = sorted({position_of(column, names, parameter) for column in columns})
    if len(columns) != 2 or len(places) != 2:
        raise ValueError(
            f'{parameter} needs pairs of two different columns, as in [("a", "b")]; got {pair!r}.'
        )
    return places[0], places[1]


def weigh_priors(priors: Floats, class_weight: Any, classes: np.ndarray) -> Floats:
    """Return the classes' shares once each row counts with the weight of its class."""
    if class_weight is None:
        return priors
    if isinstance(class_weight, str) and class_weight == "balanced":
        return np.full(len(priors), 1 / len(priors))
    labels = classes.tolist()
    given = class_weight.to_dict() if isinstance(class_weight, pd.Series) else class_weight
    # As in scikit-learn, a fold may lack a class that has a weight, but a typo is refused.
    if not isinstance(given, Mapping) or not (
        set(given) <= set(labels) or set(labels) <= set(given)
    ):
        raise ValueError(
            f'class_weight must be "balanced", or a dict of weights by the labels {labels}; got '
            f"{class_weight!r}."
        )
    weights = [
        check_number(f"class_weight[{label!r}]", given.get(label, 1), 0, closed="neither")
        for label in labels
    ]
    return priors * weights / (priors @ weights)
