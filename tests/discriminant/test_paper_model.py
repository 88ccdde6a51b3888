"""The model of Khankov & Penikas, against a direct computation and known parameters."""

from functools import partial

import numpy as np
import pytest
import pyvinecopulib as pv
from numpy.testing import assert_allclose
from scipy import special, stats
from sklearn.metrics import accuracy_score, roc_auc_score
from sklearn.naive_bayes import GaussianNB

from skcopula import CODAClassifier
from skcopula.copulas import ArchimedeanCopula
from skcopula.metrics import coda_utility, type1_error, type2_error

Paper = partial(CODAClassifier, margins="normal", copulas="archimedean", weighting=None)


def simulate(families, sizes, n_dims=2, shift=1.0, seed=0):
    rng = np.random.default_rng(seed)
    blocks = [
        special.ndtri(ArchimedeanCopula(family, 3.0).sample(size, n_dims, rng)) + k * shift
        for k, (family, size) in enumerate(zip(families, sizes, strict=True))
    ]
    return np.vstack(blocks), np.repeat(np.arange(len(sizes)), sizes)


def test_scores_are_equation_5_by_scipy_and_pyvinecopulib():
    X, y = simulate(["clayton", "gumbel"], [600, 300])
    model = Paper().fit(X, y)
    assert model.copulas_ == ["clayton", "gumbel"]
    scores = []
    for k, family in enumerate(model.copulas_):
        law = stats.norm(X[y == k].mean(axis=0), X[y == k].std(axis=0))
        copula = pv.Bicop(family=getattr(pv.BicopFamily, family))
        copula.fit(law.cdf(X[y == k]), pv.FitControlsBicop(parametric_method="mle"))
        assert model.summary().loc["LL", f"parameter_{k}"] == pytest.approx(
            copula.parameters.item(), rel=2e-3
        )
        copula.parameters = np.array([[model.summary().loc["LL", f"parameter_{k}"]]])
        log_copula = np.log(copula.pdf(law.cdf(X)))
        scores.append(log_copula + law.logpdf(X).sum(axis=1) + np.log(np.mean(y == k)))
    assert_allclose(model.decision_function(X), scores[1] - scores[0], atol=1e-6)


def test_independence_is_naive_bayes_and_a_gaussian_copula_is_qda():
    X, y = simulate(["frank", "joe", "clayton"], [200, 150, 100], n_dims=3)
    priors = [0.2, 0.3, 0.5]
    naive = GaussianNB(priors=priors, var_smoothing=0).fit(X, y)
    ours = Paper(copulas="independence", priors=priors).fit(X, y)
    assert_allclose(ours.predict_log_proba(X), naive.predict_log_proba(X), atol=1e-9)

    laws = [
        stats.multivariate_normal(X[y == k].mean(0), np.cov(X[y == k].T, bias=True))
        for k in range(3)
    ]
    expected = special.softmax([law.logpdf(X) for law in laws] + np.log(priors)[:, None], axis=0)
    assert_allclose(Paper(copulas="gaussian", priors=priors).fit(X, y).predict_proba(X), expected.T)


def test_families_and_parameters_of_three_classes_are_recovered():
    families = ["joe", "frank", "clayton"]
    model = Paper().fit(*simulate(families, [1500] * 3, n_dims=4))
    assert model.copulas_ == families
    assert len(model.selection_results_["rank"]) == 64
    row = model.summary().loc["LL"]
    assert_allclose([row[f"parameter_{k}"] for k in range(3)], 3, atol=0.25)
    assert all(0 < row[f"std_error_{k}"] < 0.15 for k in range(3))


@pytest.mark.parametrize(
    ("strategy", "metric", "column", "best"),
    [
        ("HR", accuracy_score, "hit_rate", max),
        ("T1", type1_error, "type1_error", min),
        ("T2", type2_error, "type2_error", min),
        (coda_utility, coda_utility, "score", max),
    ],
)
@pytest.mark.parametrize("families", [["gumbel", "frank"], ["gumbel", "frank", "joe"]])
def test_a_strategy_takes_the_best_training_metric(strategy, metric, column, best, families):
    X, y = simulate(families, [400, 60, 100][: len(families)])
    labels = np.array(["ok", "default", "watch"])[y]
    model = Paper(strategy).fit(X, labels)
    results = model.selection_results_
    assert np.ptp(results[column]) > 0
    assert metric(labels, model.predict(X)) == pytest.approx(best(results[column]))
    ties = np.isclose(results[column], best(results[column]))
    likeliest = results["copulas"][ties][results["log_likelihood"][ties].argmax()]
    assert model.copulas_ == likeliest.tolist()


def test_many_classes_are_searched_one_at_a_time():
    families = ["clayton", "gumbel"] * 3
    X, y = simulate(families, [300] * 6)
    model = Paper("HR").fit(X, y)
    assert len(model.selection_results_["rank"]) == 1 + 6 * 3
    assert model.score(X, y) >= Paper().fit(X, y).score(X, y)


@pytest.mark.filterwarnings("ignore:Many values are missing")
def test_a_missing_value_drops_its_coordinate():
    X, y = simulate(["clayton", "joe"], [300, 200], n_dims=3)
    model = Paper().fit(X, y)
    scores = []
    for k, family in enumerate(model.copulas_):
        law = stats.norm(X[y == k, 1:].mean(axis=0), X[y == k, 1:].std(axis=0))
        copula = ArchimedeanCopula(family, model.summary().loc["LL", f"parameter_{k}"])
        scores.append(copula.logpdf(law.cdf(X[:, 1:])) + law.logpdf(X[:, 1:]).sum(axis=1))
    X[:, 0] = np.nan
    assert_allclose(model.decision_function(X), scores[1] - scores[0] + np.log(2 / 3), atol=1e-6)
    assert_allclose(model.predict_proba([[np.nan] * 3]), [[0.6, 0.4]])


def test_wrong_sign_is_rotated_in_two_dimensions_and_warned_of_in_more():
    rng = np.random.default_rng(0)
    noise, y = rng.normal(size=(600, 3)), np.arange(600) % 2
    opposed = noise - 0.9 * noise.mean(axis=1, keepdims=True)
    pair = np.column_stack([noise[:, 0], -noise[:, 0] + noise[:, 1] / 2])
    assert Paper(copulas="clayton").fit(pair, y).summary().loc["LL", "parameter_0"] > 1
    with pytest.warns(UserWarning, match="depend negatively"):
        model = Paper(copulas="clayton").fit(opposed, y)
    assert not model.explain(opposed)["copula"].any()


def test_parametric_margins_suit_skewed_columns_and_values_outside_their_support():
    X, y = simulate(["gumbel", "gumbel"], [1000, 1000])
    X = np.exp(2 * X)
    model = Paper(margins="parametric").fit(X, y)
    assert model.score(X, y) > Paper().fit(X, y).score(X, y) + 0.03
    assert np.isfinite(model.decision_function([[-5.0, 1.0], [0.0, 0.0]])).all()


@pytest.mark.parametrize("weighting", [None, "learned"])
@pytest.mark.parametrize(
    "options", [{"margins": "mixture"}, {"copulas": "dvine"}, {"margins": "kernel"}], ids=str
)
def test_the_papers_next_steps_see_a_difference_in_dependence_alone(options, weighting):
    families = ["clayton", "gumbel"]
    (X, y), (new_X, new_y) = (simulate(families, [300, 300], 3, 0, seed) for seed in (0, 1))
    model = Paper(**options, weighting=weighting, n_pairs=0, cv=2).fit(X, y)
    densities = [ArchimedeanCopula(f, 3.0).logpdf(special.ndtr(new_X)) for f in families]
    best = roc_auc_score(new_y, densities[1] - densities[0])
    assert roc_auc_score(new_y, model.decision_function(new_X)) > best - 0.06 > 0.6
