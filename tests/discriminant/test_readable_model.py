"""Stability, shapes, the choice of pairs, and class weights."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy import special, stats
from sklearn.isotonic import isotonic_regression
from sklearn.metrics import roc_auc_score

from skcopula import CODAClassifier
from skcopula.datasets import make_credit_ratios
from skcopula.discriminant._shapes import _TURN_COST, one_turn


def draw(rng, log_odds):
    return (rng.random(len(log_odds)) < special.expit(log_odds)).astype(int)


def n_turns(curve):
    steps = np.diff(curve)
    return np.count_nonzero(np.diff(np.sign(steps[np.abs(steps) > 1e-9])))


def curve_of(model, X, name):
    sweep = np.sort(X[name].dropna())
    return model.explain(X.iloc[[0] * len(sweep)].assign(**{name: sweep}))[name].to_numpy()


@pytest.fixture(scope="module")
def ratios():
    return make_credit_ratios(2000, n_noise=2, missing_rate=0.03, random_state=0)


@pytest.mark.parametrize(
    "options",
    [{}, {"copulas": "gumbel", "n_pairs": 0}, {"copulas": "dvine", "n_pairs": 0}],
    ids=str,
)
def test_a_difference_finer_than_the_resolution_is_not_used(options):
    rng = np.random.default_rng(0)
    common, gap = rng.normal(size=(2, 6000))
    y = np.abs(gap) > 1
    X = np.column_stack([common, common + 0.05 * gap * np.where(y, 1, 0.1)])
    aucs = [
        roc_auc_score(y[3000:], model.fit(X[:3000], y[:3000]).decision_function(X[3000:]))
        for model in (CODAClassifier(resolution=r, cv=2, **options) for r in (0, 0.5))
    ]
    assert aucs[0] > 0.85
    assert aucs[1] < aucs[0] - 0.1


def test_a_cliff_is_spread_over_the_resolution():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": rng.normal(size=20_000)})
    y = draw(rng, np.where(X["x"] > 0, 2, -2))
    ends, near = pd.DataFrame({"x": [-1.5, 1.5]}), pd.DataFrame({"x": [-0.2, 0.2]})
    blurred_step = 2 * stats.norm.cdf(0.2 / 0.5) - 1
    for resolution, low, high in [(0, 0.85, 1.3), (0.5, 0.2, blurred_step + 0.05)]:
        model = CODAClassifier(resolution=resolution).fit(X, y)
        share = np.ptp(model.decision_function(near)) / np.ptp(model.decision_function(ends))
        assert low < share < high


def test_rounding_the_polish_ratios_moves_few_odds(data_dir):
    X = pd.read_csv(data_dir / "polish_5year.csv.gz")
    y = X.pop("default")
    is_held_out = X.index % 4 == 0
    model, held_out = CODAClassifier().fit(X[~is_held_out], y[~is_held_out]), X[is_held_out]
    moves = model.decision_function(held_out.round(2)) - model.decision_function(held_out)
    assert np.mean(np.abs(moves) > np.log(2)) < 0.04


@pytest.mark.parametrize("margins", ["kernel", "parametric"])
@pytest.mark.parametrize("labels", [(0, 1, 0), ("ok", "default", "ok"), ("ok", "default", "late")])
def test_a_curve_turns_once_unless_it_is_free(labels, margins):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(5000, 3)), columns=["wave", "bowl", "noise"])
    y = draw(rng, 1.5 * np.sin(4 * X["wave"]) + X["bowl"] ** 2 - 2)
    y = np.take(labels, np.where((y == 0) & (X["wave"] > 0.5), 2, y))
    shaped, free = (
        CODAClassifier(shape=shape, margins=margins, cv=2).fit(X, y)
        for shape in ("one_turn", "free")
    )
    assert n_turns(curve_of(free, X, "wave")) > 2
    assert max(n_turns(curve_of(shaped, X, name)) for name in X) == 1
    assert abs(np.corrcoef(curve_of(shaped, X, "bowl"), np.sort(X["bowl"]) ** 2)[0, 1]) > 0.9


def test_gaps_and_codes_are_not_shaped():
    rng = np.random.default_rng(0)
    x, kind = rng.normal(size=6000), rng.choice(3, 6000, p=[0.8, 0.1, 0.1])
    y = draw(rng, np.choose(kind, [0.3 * x - 1, 2, -4]))
    X = pd.DataFrame({"x": np.choose(kind, [x, np.nan, -9])})
    scores = CODAClassifier(special_codes=[-9]).fit(X, y).decision_function
    assert_allclose(scores(pd.DataFrame({"x": [np.nan, -9, 0]})), [2, -4, -1], atol=0.5)


@given(
    values=arrays(np.float64, 9, elements=st.floats(-3, 3)),
    weights=arrays(np.float64, 9, elements=st.floats(0.1, 50)),
)
def test_one_turn_is_the_best_of_all_turning_points(values, weights):
    def error(turn, rises):
        stretches = (slice(turn), rises), (slice(turn, None), not rises)
        fits = [
            isotonic_regression(values[own], sample_weight=weights[own], increasing=up)
            for own, up in stretches
            if len(values[own])
        ]
        return weights @ (np.concatenate(fits) - values) ** 2 + _TURN_COST * (len(fits) - 1)

    curve = one_turn(values, weights)
    best = min(error(turn, rises) for turn in range(10) for rises in (True, False))
    assert n_turns(curve) <= 1
    assert weights @ (curve - values) ** 2 <= best + 1e-6


def test_a_column_counts_for_what_it_adds_to_the_others():
    """Alone, the second column says nothing; beside the first, it cancels that one's noise."""
    rng = np.random.default_rng(0)
    signal, noise = rng.normal(size=(2, 6000))
    X, y = np.column_stack([signal + noise, noise]), draw(rng, 2 * signal - 1)
    model = CODAClassifier(pairs=[], copulas="independence").fit(X[:3000], y[:3000])
    best = roc_auc_score(y[3000:], signal[3000:])
    assert roc_auc_score(y[3000:], model.decision_function(X[3000:])) > best - 0.015


def test_pairs_that_add_nothing_are_dropped():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(4000, 12)) + rng.normal(size=(4000, 1))
    y = draw(rng, X[:, 0] - 0.5 * X[:, 1] - 1)
    kept, tried = (CODAClassifier(n_pairs=n).fit(X, y) for n in ("auto", 44))
    assert len(kept.pairs_) < len(tried.pairs_) / 2
    assert kept.predict_proba(X)[:, 1].mean() == pytest.approx(y.mean(), abs=0.01)


def test_an_interaction_between_two_of_three_classes_is_found():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(4000, 8))
    y = np.where(rng.random(4000) < 0.1, 2, draw(rng, 2 * np.sign(X[:, 2] * X[:, 5])))
    model = CODAClassifier().fit(X[:3000], y[:3000])
    assert ("x2", "x5") in model.pairs_
    assert model.score(X[3000:], y[3000:]) > 0.9 * special.expit(2) - 0.05


def test_given_pairs_are_the_pairs(ratios):
    X, y = ratios
    X = X.assign(copy=X["leverage"] * 2, sector=np.resize(["a", "b", None], len(X)), constant=1.0)
    given = [("copy", "leverage"), ("sector", "noise_1"), (0, 3), ("constant", "sector")]
    model = CODAClassifier(pairs=given).fit(X, y)
    expected = [*given[:2], tuple(X.columns[[0, 3]]), given[3]]
    assert set(map(frozenset, model.pairs_)) == set(map(frozenset, expected))
    assert CODAClassifier(pairs=[]).fit(X, y).pairs_ == []


def test_excluded_pairs_and_columns_get_no_term(ratios):
    first, *others = CODAClassifier(n_pairs=20).fit(*ratios).pairs_
    column = next(name for pair in others for name in pair if name not in first)
    model = CODAClassifier(n_pairs=20, exclude_pairs=[first[::-1], column]).fit(*ratios)
    assert model.pairs_
    assert first not in model.pairs_
    assert not any(column in pair for pair in model.pairs_)


@pytest.mark.parametrize("weighting", ["learned", None])
def test_class_weight_multiplies_the_odds(ratios, weighting):
    X, y = ratios
    plain, tripled, balanced = (
        CODAClassifier(class_weight=given, weighting=weighting).fit(X, y).decision_function(X)
        for given in (None, {1: 3}, "balanced")
    )
    assert_allclose(tripled - plain, np.log(3))
    assert_allclose(balanced - plain, -special.logit(y.mean()))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shape": "convex"}, "shape"),
        ({"resolution": -1}, "resolution"),
        ({"resolution": np.nan}, "resolution"),
        ({"pairs": "all"}, "pairs must be"),
        ({"pairs": ("leverage", "current_ratio")}, "pairs of two different columns"),
        ({"pairs": [(0, 0)]}, "pairs of two different columns"),
        ({"pairs": [("leverage", "age")]}, "'age'"),
        ({"pairs": [(0, 1)], "exclude_pairs": [1]}, "rules out"),
        ({"pairs": [(0, 1)], "monotonic_cst": {0: 1}}, "rules out"),
        ({"pairs": [(0, 1)], "n_pairs": 0}, "n_pairs allows 0"),
        ({"pairs": [(0, 1)], "weighting": None}, "no pair terms"),
        ({"exclude_pairs": ["age"]}, "'age'"),
        ({"exclude_pairs": [(0, 1, 2)]}, "exclude_pairs needs pairs"),
        ({"class_weight": "equal"}, "class_weight"),
        ({"class_weight": {"1": 2}}, "labels"),
        ({"class_weight": {1: 0}}, r"class_weight\[1\]"),
        ({"max_type1": 20}, "max_type1"),
        ({"max_type1": 0.2, "weighting": None}, "out-of-fold"),
    ],
    ids=str,
)
def test_a_bad_parameter_is_named(ratios, options, message):
    with pytest.raises(ValueError, match=message):
        CODAClassifier(**options).fit(*ratios)
