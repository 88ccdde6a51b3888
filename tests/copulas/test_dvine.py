from itertools import permutations

import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from pyvinecopulib import core
from scipy import optimize, special, stats
from sklearn.exceptions import ConvergenceWarning

from skcopula.copulas import DVine, PairCopula, families_of, fit_dvine
from skcopula.copulas._order import heaviest_path

INDEPENDENCE = PairCopula("independence")
KNOWN = DVine(
    [2, 0, 3, 1],
    [
        [PairCopula("bb1", (0.8, 2), 180), PairCopula("clayton", 3, 90), PairCopula("bb7", (2, 2))],
        [PairCopula("gumbel", 1.3, 270), PairCopula("student", (0.2, 5))],
        [PairCopula("bb8", (2, 0.8), 90)],
    ],
)
ASYMMETRIC = DVine(
    [0, 1, 2],
    [
        [PairCopula("tawn", (0.4, 0.95, 5), 90), PairCopula("tawn", (0.9, 0.5, 4), 180)],
        [PairCopula("tawn", (0.9, 0.3, 3))],
    ],
)
QUICK = ["gaussian", "clayton", "frank"]


def fit(u, sample_weight=None, **settings):
    return fit_dvine(np.log(u), np.log1p(-u), sample_weight, **settings)


def gaussian_vine(correlation, order):
    ordered = correlation[np.ix_(order, order)]

    def pair(first, last):
        precision = np.linalg.inv(ordered[first : last + 1, first : last + 1])
        return PairCopula(
            "gaussian", -precision[0, -1] / np.sqrt(precision[0, 0] * precision[-1, -1])
        )

    d = len(order)
    return DVine(order, [[pair(e, e + gap) for e in range(d - gap)] for gap in range(1, d)])


def gaussian_logpdf(u, correlation):
    z = special.ndtri(u)
    return stats.multivariate_normal(cov=correlation).logpdf(z) - stats.norm.logpdf(z).sum(axis=1)


@pytest.fixture(scope="module")
def correlation():
    return np.corrcoef(np.random.default_rng(3).normal(size=(5, 12)) + np.linspace(-1, 1, 12))


@pytest.fixture(scope="module")
def draws():
    return KNOWN.sample(25_000, random_state=0)


def test_a_gaussian_vine_is_the_gaussian_copula(correlation):
    vine, u = gaussian_vine(correlation, [3, 1, 4, 0, 2]), np.random.default_rng(0).random((50, 5))
    assert_allclose(vine.logpdf(u), gaussian_logpdf(u, correlation), atol=1e-10)
    root = np.linalg.cholesky(correlation[np.ix_(vine.order, vine.order)])
    expected = special.ndtr(special.ndtri(u[:, vine.order]) @ root.T)
    assert_allclose(vine.inverse_rosenblatt(u)[:, vine.order], expected, atol=1e-12)


def test_a_gap_cuts_the_path(correlation):
    vine, u = gaussian_vine(correlation, range(5)), np.random.default_rng(0).random((20, 5))

    def without(column):
        return vine.logpdf(np.where(np.arange(5) == column, np.nan, u))

    def margin(columns):
        return gaussian_logpdf(u[:, columns], correlation[columns, columns])

    assert_allclose(without(0), margin(slice(1, 5)), atol=1e-10)
    assert_allclose(without(2), margin(slice(0, 2)) + margin(slice(3, 5)), atol=1e-10)


@pytest.mark.parametrize("n_trees", [0, 1, 2, 3])
def test_export_and_round_trip(draws, n_trees):
    vine, u = DVine(KNOWN.order, KNOWN.trees[:n_trees]), draws[:300]
    assert_allclose(vine.logpdf(u), np.log(vine.to_pyvinecopulib().pdf(u)), atol=1e-6)
    assert_allclose(vine.inverse_rosenblatt(vine.rosenblatt(u)), u, atol=1e-9)


@pytest.mark.parametrize("columns", [[3], [4], [2], [4, 1], [1, 0], [3, 4, 2], [0, 1, 2, 3, 4]])
def test_conditional_draws_match_the_normal_closed_form(correlation, columns):
    z = np.linspace(1.5, 0.5, len(columns))
    given = dict(zip(columns, special.ndtr(z), strict=True))
    u = gaussian_vine(correlation, [3, 1, 4, 0, 2]).sample(8_000, random_state=0, given=given)
    gain = correlation[:, columns] @ np.linalg.inv(correlation[np.ix_(columns, columns)])
    assert_allclose(special.ndtri(u).mean(axis=0), gain @ z, atol=0.04)
    assert_allclose(
        np.cov(special.ndtri(u).T), correlation - gain @ correlation[columns], atol=0.04
    )


@pytest.mark.parametrize("given", [{1: 0.8}, {0: 0.2}, {2: 0.3, 3: 0.6}])
def test_conditional_draws_of_rotated_pairs_match_rejection(given):
    pool = KNOWN.sample(60_000, random_state=1)
    near = np.all([np.abs(pool[:, j] - value) < 0.03 for j, value in given.items()], axis=0)
    u = KNOWN.sample(3_000, random_state=2, given=given)
    for column in set(range(4)) - set(given):
        assert stats.ks_2samp(u[:, column], pool[near, column]).pvalue > 0.005


def test_asymmetric_pairs_keep_their_sides_in_a_vine():
    u, peer = ASYMMETRIC.sample(200, random_state=0), ASYMMETRIC.to_pyvinecopulib()
    assert_allclose(ASYMMETRIC.logpdf(u), np.log(peer.pdf(u)), atol=1e-6)
    # Given the last column, the path is walked backwards.
    pool = ASYMMETRIC.sample(30_000, random_state=1)
    near = pool[np.abs(pool[:, 2] - 0.2) < 0.02]
    given = ASYMMETRIC.sample(3_000, random_state=2, given={2: 0.2})
    assert (stats.ks_2samp(given[:, :2], near[:, :2]).pvalue > 0.005).all()


@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
def test_an_asymmetric_pair_is_recovered(rotation):
    truth = PairCopula("tawn", (0.4, 0.9, 5), rotation)
    pair = fit(truth.sample(1500, random_state=0)).trees[0][0]
    assert (pair.family, pair.rotation) == ("tawn", rotation)
    assert_allclose(pair.parameters, truth.parameters, rtol=0.15)


def test_the_joint_search_moves_asymmetric_pairs():
    u, settings = ASYMMETRIC.sample(200, random_state=0), {"order": range(3), "families": "tawn"}
    sequential, joint = fit(u, **settings), fit(u, method="joint", **settings)
    assert joint.logpdf(u).sum() > max(sequential.logpdf(u).sum(), ASYMMETRIC.logpdf(u).sum())


@pytest.mark.parametrize(
    "truth",
    [PairCopula("bb8", (20, 0.9)), PairCopula("bb7", (12, 40)), PairCopula("student", (0.5, 1.3))],
    ids=repr,
)
def test_estimates_pass_pyvinecopulibs_bounds_where_the_data_ask(truth):
    vine = fit(truth.sample(1500, random_state=0), families=truth.family)
    assert_allclose(vine.trees[0][0].parameters, truth.parameters, rtol=0.15)
    assert families_of(vine).extended
    with pytest.warns(UserWarning, match="cannot hold.*exported at the nearest bound"):
        vine.to_pyvinecopulib()


def test_an_estimate_stays_exportable_where_passing_a_bound_gains_little():
    # Frank's copula is BB8's limit as θ grows, so the likelihood keeps rising, but barely.
    vine = fit(PairCopula("frank", 4).sample(400, random_state=0), families="bb8")
    assert vine.to_pyvinecopulib().pair_copulas[0][0].parameters[0, 0] == pytest.approx(8)


def test_the_papers_families_leave_out_tawn_and_keep_their_bounds():
    asymmetric = fit(ASYMMETRIC.sample(300, random_state=0)[:, :2], families="paper")
    assert asymmetric.trees[0][0].family != "tawn"
    u = PairCopula("bb7", (8, 30)).sample(400, random_state=0)
    paper = fit(u, families="paper")
    assert paper.logpdf(u).sum() < fit(u).logpdf(u).sum() - 5
    assert fit(u, families=families_of(paper)) == paper


@pytest.mark.filterwarnings("ignore:.*cannot choose among copula families")
@pytest.mark.parametrize("shape", [(10, 30), (35, 40)])
@pytest.mark.parametrize("rho", [0, 0.6])
def test_a_wide_and_short_table_scores_new_rows_well(shape, rho):
    n_rows, n_dims = shape
    correlation = rho + (1 - rho) * np.eye(n_dims)
    z = np.random.default_rng(0).multivariate_normal(np.zeros(n_dims), correlation, n_rows + 200)
    u = special.ndtr((z - z[:n_rows].mean(axis=0)) / z[:n_rows].std(axis=0))
    vine = fit(u[:n_rows], order=range(n_dims), independence_level=None)
    new = special.ndtr(z[n_rows:])
    assert vine.logpdf(new).mean() > 0.4 * gaussian_logpdf(new, correlation).mean() - 1


def test_more_trees_than_rows_can_bear_get_a_warning_that_names_truncation():
    u = np.random.default_rng(0).random((30, 30))
    with pytest.warns(UserWarning, match="about 31.*lower truncation"):
        fit(u, order=range(30))


def test_an_unlikely_scenario_warns(monkeypatch):
    monkeypatch.setattr("skcopula.copulas._dvine._MAX_PROPOSALS", 2**14)
    vine = DVine([0, 1, 2], [[PairCopula("gaussian", 0.95)] * 2])
    with pytest.warns(UserWarning, match="unlikely together"):
        vine.sample(1000, random_state=0, given={0: 0.001, 2: 0.999})


def test_a_known_vine_is_recovered(draws):
    vine = fit(draws[:5000])
    assert vine.order in (KNOWN.order, KNOWN.order[::-1])
    assert np.mean(KNOWN.logpdf(draws[5000:]) - vine.logpdf(draws[5000:])) < 0.005


@pytest.mark.parametrize("n_rows", [200, 2000])
@pytest.mark.parametrize("pair", [pair for tree in KNOWN.trees for pair in tree], ids=repr)
def test_selection_is_as_good_as_fitting_every_family_in_pyvinecopulib(pair, n_rows):
    u = pair.sample(n_rows, random_state=0)
    ours = fit(u, independence_level=None).trees[0][0]
    contenders = {pair.to_pyvinecopulib().family, ours.to_pyvinecopulib().family}
    peer = core.Bicop.from_data(u, controls=core.FitControlsBicop(family_set=list(contenders)))
    assert ours.logpdf(u).sum() - len(ours.parameters) > peer.loglik(u) - peer.npars - 0.02


@pytest.mark.parametrize("criterion", ["aic", "bic", "vuong", "clarke"])
def test_each_criterion_finds_the_family(criterion):
    u = PairCopula("gumbel", 2.5, 270).sample(800, random_state=0)
    pair = fit(u, families=[*QUICK, "gumbel", "indep"], criterion=criterion).trees[0][0]
    assert (pair.family, pair.rotation) == ("gumbel", 270)


def test_the_family_asked_for_is_returned_on_every_seed():
    for seed in range(30):
        u = PairCopula("frank", 3).sample(170, random_state=seed)
        assert fit(u, families="frank", independence_level=None).trees[0][0].family == "frank"


def test_independence_alone_is_honoured_on_few_rows(draws):
    assert fit(draws[:20], families="indep", truncation=1).trees == ((INDEPENDENCE,) * 3,)


def test_rows_too_few_for_a_bandwidth_get_a_gaussian_pair():
    vine = fit(np.array([[0.2, 0.3], [0.7, 0.6]]), [40, 30], families="tll")
    assert vine.trees[0][0].family == "gaussian"


def test_frank_is_estimated_beyond_35():
    pair = fit(PairCopula("frank", -298.314).sample(2000, random_state=0)).trees[0][0]
    assert (pair.family, pair.parameters[0]) == ("frank", pytest.approx(-298.314, rel=0.06))


def test_the_independence_test_has_its_level():
    samples = np.random.default_rng(0).random((300, 60, 2))
    found = [fit(u, families="gaussian", order=[0, 1]).trees[0][0] for u in samples]
    assert np.mean([pair != INDEPENDENCE for pair in found]) == pytest.approx(0.05, abs=0.03)


def test_the_nonparametric_family_learns_an_arch():
    x, noise = np.random.default_rng(0).normal(size=(2, 1500))
    u = stats.rankdata(np.column_stack([x, x**2 + 0.3 * noise, x**2 + noise]), axis=0) / 1501
    vine = fit(u, families=["gaussian", "tll"], independence_level=None, order=[0, 1, 2])
    arch = vine.trees[0][0]
    assert arch.family == "tll"
    assert arch.logpdf(u[:, :2]).mean() > 0.5
    assert_allclose(arch.hfunc2(u[:, :2]), arch.to_pyvinecopulib().hfunc2(u[:, :2]), atol=1e-6)
    assert_allclose(vine.logpdf(u), np.log(vine.to_pyvinecopulib().pdf(u)), atol=1e-4)
    assert_array_equal(np.isnan(vine.rosenblatt([[0.5, np.nan, 0.5]])), [[False, True, True]])


@pytest.mark.parametrize(
    ("truncation", "n_trees"), [(None, 4), (0, 0), (2, 2), (9, 4), ("paper", 2), ("bic", 2)]
)
def test_truncation(truncation, n_trees):
    second = [PairCopula("frank", 3), INDEPENDENCE, PairCopula("frank", -3)]
    u = DVine(range(5), [[PairCopula("clayton", 2)] * 4, second]).sample(600, random_state=1)
    vine = fit(u, order=range(5), families=QUICK, independence_level=0.001, truncation=truncation)
    assert len(vine.trees) == n_trees


def test_joint_likelihood_reaches_the_maximum():
    def build(values):
        first = [PairCopula("clayton", values[0], 90), PairCopula("frank", values[1])]
        return DVine(range(3), [first, [PairCopula("clayton", values[2], 180)]])

    u = build([2, -6, 3]).sample(300, random_state=0)
    u[::9, 0] = np.nan
    settings = {"order": range(3), "families": ["clayton", "frank"]}
    sequential, joint = fit(u, **settings), fit(u, method="joint", **settings)
    peer = optimize.minimize(lambda values: -build(values).logpdf(u).sum(), [2, -6, 3])
    assert joint.logpdf(u).sum() == pytest.approx(-peer.fun, abs=1e-3)
    assert joint.logpdf(u).sum() > sequential.logpdf(u).sum() + 0.1


def test_a_joint_search_that_is_cut_short_warns(draws, monkeypatch):
    monkeypatch.setattr("skcopula.copulas._joint._MAX_ITERATIONS", 1)
    with pytest.warns(ConvergenceWarning, match="still rising"):
        fit(draws[:200], families=QUICK, method="joint")


def test_the_order_does_not_depend_on_the_weights_unit(draws):
    weights = 1e-200 * np.random.default_rng(0).uniform(1, 2, 300)
    order = fit(draws[:300], weights, families="gaussian").order
    assert order in (KNOWN.order, KNOWN.order[::-1])


def test_weights_are_frequencies(draws):
    u, counts = draws[:200], np.random.default_rng(0).integers(4, size=200)
    weighted, repeated = (
        fit(u, counts, families=QUICK),
        fit(u.repeat(counts, axis=0), families=QUICK),
    )
    assert weighted.order == repeated.order
    assert_allclose(weighted.logpdf(u), repeated.logpdf(u), atol=0.01)


def test_missing_values_do_not_bias_the_pairs(draws):
    u = np.where(np.random.default_rng(1).random((3000, 4)) < 0.2, np.nan, draws[:3000])
    vine = fit(u, order=KNOWN.order)
    for ours, truth in zip(sum(vine.trees, ()), sum(KNOWN.trees, ()), strict=True):
        assert ours.tau == pytest.approx(truth.tau, abs=0.04)


def test_workers_do_not_change_the_result(draws):
    u = np.ceil(draws[:300] * 8) / 9
    with parallel_config(backend="threading"):
        assert fit(u, families=QUICK, random_state=0, n_jobs=2) == fit(
            u, families=QUICK, random_state=0
        )


def path_weight(weights, path):
    return weights[path[:-1], path[1:]].sum()


@pytest.mark.parametrize("seed", range(5))
def test_the_order_is_the_best_of_all(seed):
    weights = np.abs(np.corrcoef(np.random.default_rng(seed).normal(size=(7, 9))))
    best = max(path_weight(weights, path) for path in permutations(range(7)))
    assert path_weight(weights, heaviest_path(weights)) == pytest.approx(best)


def test_local_search_comes_close_to_the_exact_order(monkeypatch):
    tables = [np.abs(np.corrcoef(x)) for x in np.random.default_rng(0).normal(size=(8, 14, 9))]
    searched = [heaviest_path(weights) for weights in tables]
    monkeypatch.setattr("skcopula.copulas._order.EXACT_UP_TO", 14)
    for weights, path in zip(tables, searched, strict=True):
        assert sorted(path) == list(range(14))
        assert path_weight(weights, path) > 0.99 * path_weight(weights, heaviest_path(weights))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: DVine([0, 0], []), r"once.*\[0, 0\]"),
        (lambda: DVine([0, 1, 2], [[INDEPENDENCE]]), r"trees\[0\] must hold 2"),
        (lambda: DVine([0, 1], [[INDEPENDENCE], []]), "number of trees"),
        (lambda: DVine([0, 1], [INDEPENDENCE]), "one list of PairCopula"),
        (lambda: fit(np.full((2, 2), 0.5), order=None), "order must list"),
        (lambda: KNOWN.sample(5, given=[0.5]), "must map"),
        (lambda: KNOWN.logpdf([[0.5, 0.5]]), r"\(n_samples, 4\)"),
        (lambda: KNOWN.sample(5, given={4: 0.5}), "column in given"),
        (lambda: KNOWN.sample(5, given={0: 2}), r"given\[0\]"),
        (lambda: KNOWN.sample(10**12), "n_samples"),
        (lambda: fit(np.full((2, 501), 0.5)), "500"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_slow_climber_is_not_dropped_from_the_race():
    u = PairCopula("bb8", (12, 0.8)).sample(3000, random_state=1)
    assert fit(u, order=[0, 1], independence_level=None).trees[0][0].family == "bb8"
