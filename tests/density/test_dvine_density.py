import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks

from skcopula import DVineDensity, MixtureMarginalTransformer
from skcopula.copulas import DVine, PairCopula
from skcopula.margins import Normal

NAMES = ["assets", "debt", "cash"]
QUICK = ["gaussian", "clayton", "frank"]
TRUTH = DVineDensity.from_parameters(
    [Normal(100, 10), Normal(50, 5), Normal(0, 1)],
    DVine(
        [1, 0, 2],
        [[PairCopula("clayton", 3), PairCopula("frank", -6)], [PairCopula("gaussian", 0.3)]],
    ),
    NAMES,
)


@pytest.fixture(scope="module")
def frame():
    return pd.DataFrame(TRUTH.sample(600, random_state=0), columns=NAMES)


def quick(**settings):
    return DVineDensity(**{"families": QUICK, "random_state": 0} | settings)


@pytest.mark.filterwarnings("ignore:.*cannot choose among copula families")
@parametrize_with_checks([DVineDensity()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("margins", ["kernel", "normal", "parametric", "mixture"])
def test_held_out_density_is_near_the_truth(frame, margins):
    held_out = pd.DataFrame(TRUTH.sample(3000, random_state=1), columns=NAMES)
    assert 0 < TRUTH.score(held_out) - quick(margins=margins).fit(frame).score(held_out) < 0.08


def test_normal_margins_and_gaussian_pairs_are_the_multivariate_normal(frame):
    density = DVineDensity(margins="normal", families="gaussian", independence_level=None)
    normal = stats.multivariate_normal(frame.mean(), frame.cov(ddof=0))
    assert_allclose(density.fit(frame).score_samples(frame), normal.logpdf(frame), atol=1e-3)


def test_summary(frame):
    density = quick(order=["debt", 0, "cash"]).fit(frame)
    table = density.summary()
    assert table[["tree", "first", "second", "given", "family"]].to_numpy().tolist() == [
        [1, "debt", "assets", "", "clayton"],
        [1, "assets", "cash", "", "frank"],
        [2, "debt", "cash", "assets", "gaussian"],
    ]
    assert_allclose(table["tau"], TRUTH.summary()["tau"], atol=0.05)
    u = np.column_stack(
        [m.cdf(frame[name]) for m, name in zip(density.margins_, NAMES, strict=True)]
    )
    assert table["log_likelihood"].sum() == pytest.approx(density.to_pyvinecopulib().loglik(u))


def test_rosenblatt_gives_independent_uniforms_and_inverts(frame):
    uniforms = TRUTH.rosenblatt(frame)
    assert stats.kstest(uniforms.ravel(), "uniform").pvalue > 0.01
    assert_allclose(np.corrcoef(uniforms.T), np.eye(3), atol=0.12)
    assert_allclose(TRUTH.inverse_rosenblatt(uniforms), frame, atol=1e-8)
    with pytest.raises(ValueError, match="fitted order"):
        TRUTH.inverse_rosenblatt(pd.DataFrame(uniforms, columns=NAMES[::-1]))


def test_a_stress_scenario_holds_its_column_and_moves_the_others():
    draws = TRUTH.sample(4000, random_state=0, given={"debt": 40})
    assert_array_equal(draws[:, 1], 40)
    median = PairCopula("clayton", 3).hinv1([[special.ndtr(-2), 0.5]])[0]
    assert np.median(draws[:, 0]) == pytest.approx(100 + 10 * special.ndtri(median), abs=0.2)


def test_uniform_margins_score_the_copula_alone():
    u = TRUTH.copula_.sample(300, random_state=0)
    density = quick(margins="uniform").fit(u)
    assert_allclose(density.score_samples(u), density.copula_.logpdf(u), atol=1e-9)
    assert np.isfinite(density.score_samples([[0, 1, 1]])).all()
    with pytest.raises(ValueError, match="from 0 to 1"):
        density.score_samples(u + 1)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_grid_over_nested_margins_finds_both_components():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(150, 2)) + 6 * rng.integers(2, size=(150, 1))
    density = quick(margins=MixtureMarginalTransformer(n_iter=600, burn_in=200))
    search = GridSearchCV(density, {"margins__n_components": [1, 2, 3]}, cv=3).fit(X)
    assert search.best_params_["margins__n_components"] > 1
    assert search.best_estimator_.transformer_.means_.shape[0] == 2


def test_few_rows_give_a_gaussian_copula_that_is_barely_shrunk(frame):
    with pytest.warns(UserWarning, match="12 rows.*Gaussian"):
        density = DVineDensity(margins="normal").fit(frame[:12])
    normal = stats.multivariate_normal(frame[:12].mean(), frame[:12].cov(ddof=0))
    assert_allclose(density.score_samples(frame), normal.logpdf(frame), rtol=1e-9)


def test_more_columns_than_rows():
    X = np.random.default_rng(0).normal(size=(4, 6))
    with pytest.warns(UserWarning, match="Gaussian"):
        density = DVineDensity(margins="normal").fit(X)
    assert np.isfinite(density.score_samples(X + 1)).all()
    margins_alone = stats.norm(X.mean(axis=0), X.std(axis=0)).logpdf(X + 1).sum(axis=1)
    assert density.score(X + 1) > margins_alone.mean() - 3


def test_the_summary_shows_tawns_third_parameter():
    vine = DVine([0, 1, 2], [[PairCopula("tawn", (0.3, 0.8, 4), 90), PairCopula("joe", 2)]])
    table = DVineDensity.from_parameters(TRUTH.margins_, vine).summary()
    assert_allclose(table.filter(like="parameter"), [[0.3, 0.8, 4], [2, np.nan, np.nan]])


@pytest.mark.parametrize("family", ["clayton", "gumbel"])
def test_the_wrong_sign_gets_a_rotation(family):
    x, noise = np.random.default_rng(0).normal(size=(2, 200))
    pair = DVineDensity(families=family).fit(np.column_stack([x, noise - x])).summary().iloc[0]
    assert (pair["family"], pair["rotation"] % 180) == (family, 90)


@pytest.mark.parametrize("margins", ["kernel", "normal"])
@pytest.mark.parametrize("kind", ["binary", "zeros"])
def test_ties_invent_no_dependence(kind, margins):
    def tau(seed, level):
        rng = np.random.default_rng(seed)
        X = (rng.random((400, 2)) < 0.2) * (1 if kind == "binary" else rng.lognormal(size=(400, 2)))
        return quick(margins=margins, independence_level=level).fit(X).copula_.trees[0][0].tau

    assert sum(tau(seed, 0.05) != 0 for seed in range(1, 21)) <= 3
    assert abs(tau(1, None)) < 0.1


def test_ties_keep_real_dependence():
    X = np.random.default_rng(0).normal(size=(500, 2)).cumsum(axis=1) > 0
    assert quick().fit(X).summary()["tau"].item() > 0.15


@pytest.mark.parametrize("method", ["sequential", "joint"])
def test_copies_constants_and_empty_columns(frame, method):
    X = frame[:150].assign(copy=frame["assets"], constant=7.0, empty=np.nan)
    density = DVineDensity(method=method, random_state=0).fit(X)
    far = pd.DataFrame([[1e6] * 6, [1e300] * 6, [-1e300, 1e300] * 3], columns=X.columns)
    assert np.isfinite(density.score_samples(pd.concat([X, far]))).all()
    draws = density.sample(500)
    assert_array_equal(draws[:, 4], 7)
    assert np.corrcoef(draws[:, 0], draws[:, 3])[0, 1] > 0.999
    assert stats.kendalltau(draws[:, 0], draws[:, 1]).statistic == pytest.approx(0.6, abs=0.1)


def test_one_outlier_barely_moves_the_fit(frame):
    spoilt = frame.copy()
    spoilt.loc[0, "cash"] = 1e6
    scores = [quick().fit(X).score(frame[1:]) for X in (frame, spoilt)]
    assert scores[0] == pytest.approx(scores[1], abs=0.02)


@settings(max_examples=6)
@given(st.lists(st.sampled_from([1e-4, 1.0, 1e9]), min_size=3, max_size=3), st.permutations(NAMES))
def test_units_and_column_order_do_not_matter(frame, units, columns):
    changed = (frame * units)[columns]
    before = changed.copy()
    scores = quick().fit(changed).score_samples(changed) + np.log(units).sum()
    assert_allclose(scores, quick().fit(frame).score_samples(frame), atol=1e-4)
    pd.testing.assert_frame_equal(changed, before)


@pytest.mark.parametrize("dtype", ["float32", "Float64", "float64[pyarrow]", "polars"])
def test_other_dtypes_and_frames(frame, dtype):
    plain = (frame + 1e4).astype("float32").astype("float64").mask(np.eye(600, 3, dtype=bool))
    if dtype == "polars":
        other = pytest.importorskip("polars").from_pandas(plain)
    else:
        other = plain.astype(dtype)
    assert_array_equal(
        quick().fit(other).score_samples(other), quick().fit(plain).score_samples(plain)
    )


def test_one_seed_gives_one_result_whatever_the_workers(frame):
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    X = frame.round()
    one, two = (quick(n_jobs=n_jobs).fit(X) for n_jobs in (1, 2))
    assert one.copula_ == two.copula_
    assert_array_equal(one.sample(40_000), two.sample(40_000))
    assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


def test_verbose_shows_every_phase(frame, capsys):
    quick(method="joint", verbose=1).fit(frame)
    shown = capsys.readouterr().err
    for phase in ("Margins: 3/3", "Order, columns: 2/2", "Tree 1, pairs: 2/2", "steps: 1"):
        assert phase in shown


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"order": [1, 1, 2]}, r"order.*\[1, 1, 2\]"),
        ({"order": ["debt", "cash", "equity"]}, "order names 'equity'"),
        ({"order": ["debt", "cash"]}, r"each of the 3 columns.*\['debt', 'cash'\]"),
        ({"order": [1, 2, 3]}, "position in order"),
        ({"order": "best"}, "order"),
        ({"margins": "beta"}, "margins"),
        ({"margins": DVineDensity()}, "margins"),
        ({"margins": "uniform"}, "from 0 to 1"),
        ({"families": ["frank", "plackett"]}, "families.*'plackett'"),
        ({"families": []}, "families"),
        ({"criterion": "r2"}, "criterion"),
        ({"independence_level": 5}, "independence_level"),
        ({"truncation": -1}, "truncation"),
        ({"truncation": 1.5}, "truncation"),
        ({"method": "itau"}, "method"),
    ],
)
def test_bad_parameters_are_named_and_leave_nothing_fitted(frame, parameters, message):
    density = quick(truncation=0).fit(frame).set_params(**parameters)
    with pytest.raises(ValueError, match=message):
        density.fit(frame)
    with pytest.raises(NotFittedError):
        density.summary()


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"equity": 1}, "given names 'equity'"),
        ({"debt": np.nan}, r"given\['debt'\]"),
        ({"debt": 1, 1: 2}, "twice"),
        ([1, 2], "must map"),
    ],
)
def test_a_bad_scenario_is_named(scenario, message):
    with pytest.raises(ValueError, match=message):
        TRUTH.sample(5, given=scenario)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ((TRUTH.margins_[:2], PairCopula("joe", 2)), "must be a DVine"),
        ((TRUTH.margins_[:2], TRUTH.copula_), "one Margin for each of the 3"),
        ((TRUTH.margins_, TRUTH.copula_, [1, 2, 3]), "3 different strings"),
    ],
)
def test_bad_parts_are_named(parts, message):
    with pytest.raises(ValueError, match=message):
        DVineDensity.from_parameters(*parts)
