"""Survival and portfolio loss, against closed forms."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skcopula import CopulaIntensitySimulator
from skcopula.datasets import make_credit_panel


def constant(pds, **params):
    intensities = -np.log1p(-np.array(pds))
    return CopulaIntensitySimulator.from_parameters(0, intensities, 0, random_state=0, **params)


def moving(**params):
    return CopulaIntensitySimulator.from_parameters(
        0.5, [-4, -2], 0.3, correlation=0.8, df=4, scale="log", dt=0.25, random_state=0, **params
    )


@pytest.mark.parametrize("scale", ["level", "log"])
def test_constant_intensities_survive_exponentially(scale):
    intensities, years = np.array([0.01, 0.3]), np.array([0, 0.1, 1, 7.3])
    model = CopulaIntensitySimulator(None, values="intensity", scale=scale, dt=0.25)
    model.fit(np.tile(intensities, (10, 1)))
    assert_allclose(model.survival(years), np.exp(-np.outer(years, intensities)))
    assert_allclose(model.cumulative_pd(years).T, 1 - model.survival(years), atol=1e-15)


def test_survival_of_a_gaussian_intensity_has_its_closed_form():
    model = CopulaIntensitySimulator.from_parameters(0.4, 0.5, 0.05, start=0.8, dt=0.5)
    decay = 0.8 ** np.arange(1, 11)
    mean, variance = 0.5 * (0.5 + 0.3 * decay).sum(), ((0.5 * 0.05 * (1 - decay) / 0.2) ** 2).sum()
    assert model.survival(5)[0, 0] == pytest.approx(np.exp(variance / 2 - mean), rel=0.006)


def test_equal_exposures_lose_binomially():
    losses = constant(0.1).simulate_losses(np.full(40, 4.0), 0.25, 1, 100_000)
    counts = np.bincount(losses.losses.astype(int).clip(max=11))
    expected = np.diff(stats.binom.cdf(np.arange(-1, 11), 40, 0.1), append=1)
    assert stats.chisquare(counts, 100_000 * expected).pvalue > 0.01
    assert losses.default_correlation.iloc[0, 0] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(("asset_correlation", "rho"), [(0.3, 0.3), ("basel", 0.164146)])
def test_a_large_portfolio_approaches_vasicek(asset_correlation, rho):
    losses = constant(0.02).simulate_losses(
        np.full(5000, 2e-4), 1, 1, 60_000, None, asset_correlation
    )
    threshold = stats.norm.ppf(0.02)
    vasicek = stats.norm.cdf((threshold + np.sqrt(rho) * stats.norm.ppf(0.99)) / np.sqrt(1 - rho))
    assert losses.var(0.99) == pytest.approx(vasicek, rel=0.04)
    assert abs(losses.expected_loss - 0.02) < 3 * losses.expected_loss_std_error
    both = stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf([threshold] * 2)
    summary = losses.class_summary().iloc[0]
    assert summary.asset_correlation == pytest.approx(rho, abs=1e-6)
    assert summary.default_correlation == pytest.approx((both - 0.02**2) / (0.02 * 0.98), rel=0.08)


def test_default_correlation_is_that_of_the_simulated_defaults():
    losses = moving().simulate_losses([1, 2], 1, 5, 100_000, labels=[0, 1])
    first, second = losses.losses % 2, losses.losses // 2
    expected = np.corrcoef(first, second)[0, 1]
    assert losses.default_correlation.iloc[0, 1] == pytest.approx(expected, abs=0.01)
    assert expected > 0.02
    assert_allclose([first.mean(), second.mean()], 1 - moving().survival(5)[0], rtol=0.03)


def test_lgd_follows_its_beta_law_beside_fixed_ones():
    model = CopulaIntensitySimulator.from_parameters(0, 1e3, 0, random_state=0)
    losses = model.simulate_losses([10, 100], [0.4, 0.5], 1, 5000, lgd_std=[0.2, 0]).losses
    assert stats.kstest((losses - 50) / 10, stats.beta(2, 3).cdf).pvalue > 0.01


def test_contributions_add_up_and_go_to_the_right_obligors():
    exposure = pd.Series([4.0, 1.0, 2.0, 0.0], list("abcd"))
    labels = pd.Series(["B", "A", "A", "B"], list("dcab"))
    model = moving(class_names=["A", "B"])
    losses = model.simulate_losses(exposure, 1, 3, 20_000, labels, asset_correlation=0.2)
    table, by_class = losses.contributions(0.95), losses.contributions(0.95, by="class")
    totals = losses.summary(0.95).iloc[0][["expected_loss", "var", "es", "economic_capital"]]
    assert_allclose(table.sum()[:5], [7, *totals])
    assert_allclose(by_class.iloc[:, :5], table.iloc[:, :5].groupby(labels).sum())

    # Exposures are powers of two, so a loss tells who defaulted.
    ranked = np.sort(losses.losses).astype(int)
    own = pd.DataFrame({name: ranked & int(amount) for name, amount in exposure.items()})
    assert_allclose(table.expected_loss, own.mean(), rtol=0.1)
    assert_allclose(table.es, own[-1000:].mean(), rtol=0.15)


def test_fitted_issuers_are_matched_by_name():
    pds = make_credit_panel(30, 6, 2, random_state=0)
    model = CopulaIntensitySimulator(2, scale="log", n_lags=0, random_state=0).fit(pds)
    everyone = model.simulate_losses(1.0, 1, 1, 100).contributions()
    assert everyone.index.tolist() == pds.columns.tolist()
    some = model.simulate_losses({"issuer_5": 7.0, "issuer_0": 2.0}, 1, 1, 100)
    assert some.class_summary().exposure.tolist() == [2, 7]
    with pytest.raises(ValueError, match="'stranger'"):
        model.simulate_losses(pd.Series({"stranger": 1.0}))


def test_a_plain_exposure_keeps_the_issuers_order_beside_a_named_lgd():
    pds = make_credit_panel(30, 6, 2, random_state=0)
    model = CopulaIntensitySimulator(2, scale="log", n_lags=0, random_state=0).fit(pds)
    exposure, lgd = 2.0 ** np.arange(6), pd.Series(0.5, pds.columns[::-1])
    losses = model.simulate_losses(exposure, lgd, 1, 100)
    assert_allclose(losses.class_summary().exposure, np.bincount(model.labels_, exposure))
    with pytest.raises(ValueError, match="lgd is indexed by other obligors"):
        model.simulate_losses(exposure, lgd.reset_index(drop=True))


def test_a_large_book_is_drawn_in_short_chunks_so_that_ctrl_c_is_heard(capsys):
    constant([1e-4], verbose=1).simulate_losses(np.ones(500_000), n_scenarios=4000)
    assert "40/40" in capsys.readouterr().err


def test_numbered_issuers_are_matched_by_their_numbers():
    pds = make_credit_panel(30, 6, 2, random_state=0).set_axis(range(100, 106), axis=1)
    model = CopulaIntensitySimulator(2, scale="log", n_lags=0, random_state=0).fit(pds)
    exposure = pd.Series(2.0 ** np.arange(6), pds.columns)
    expected = np.bincount(model.labels_, exposure)
    for same in (exposure[::-1], exposure.to_dict(), exposure.reset_index(drop=True)):
        assert_allclose(model.simulate_losses(same, 1, 1, 100).class_summary().exposure, expected)
    with pytest.raises(ValueError, match="'106'"):
        model.simulate_losses(exposure.rename({100: 106}))


def test_numbered_ratings_are_names_and_not_positions():
    model = constant([0, 0.5], class_names=[1, 2])
    assert model.simulate_losses(1, 1, 1, 100, labels=[1, 1]).expected_loss == 0
    with pytest.raises(ValueError, match="'0', which is none"):
        model.simulate_losses(1, labels=[0, 1])


def test_a_stress_moves_only_the_classes_it_names():
    model = constant([0.01, 0.02], class_names=["A", "B"])
    losses = model.simulate_losses(1, 1, 2, 100, start={"B": 0.5})
    assert_allclose(losses.class_summary().PD, [1 - 0.99**2, 1 - np.exp(-1)])
    assert_allclose(model.survival(1), [[0.99, 0.98]])


def test_results_do_not_depend_on_n_jobs_or_touch_the_global_generator(capsys):
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    models = moving(n_jobs=1), moving(n_jobs=2, verbose=1)
    one, two = (m.simulate_losses(1, 0.4, 1, 10_000, [0, 1] * 9, 0.2, lgd_std=0.2) for m in models)
    assert "Scenarios: 20/20" in capsys.readouterr().err
    assert_array_equal(one.losses, two.losses)
    assert_array_equal(pickle.loads(pickle.dumps(one)).contributions(), two.contributions())
    assert_array_equal(*(model.simulate(2, 10_000) for model in models))
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


def test_memory_is_far_below_obligors_times_scenarios():
    model = constant(0.001)
    model.simulate_losses(1, n_scenarios=1)
    tracemalloc.start()
    model.simulate_losses(np.ones(20_000), n_scenarios=50_000).contributions()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"exposure": [1, -1]}, "exposure must be.*obligor 1 has -1"),
        ({"exposure": [1, np.nan]}, "exposure must be"),
        ({"exposure": [1, 2, 3]}, "exposure has 3, labels has 2"),
        ({"exposure": np.ones((2, 2))}, "one per obligor"),
        ({"lgd": 45}, "divide it by 100"),
        ({"lgd_std": 0.6}, "lgd_std must be below"),
        ({"labels": [0, 2]}, "'2', which is none"),
        ({"labels": [0, None]}, "missing value"),
        ({"exposure": pd.Series([1, 2]), "lgd": pd.Series([1, 1], [5, 6])}, "other obligors"),
        ({"asset_correlation": 1.5}, "asset_correlation"),
        ({"asset_correlation": "irb"}, "'basel'"),
        ({"start": {"C": 0.1}}, "start"),
        ({"horizon": 0}, "horizon"),
        ({"horizon": 1e9}, "limit of 100,000"),
        ({"n_scenarios": 10**12}, "100,000,000"),
        ({"n_scenarios": 10**8, "horizon": 1e4}, "limit of 1,000,000,000,000"),
    ],
)
def test_a_bad_portfolio_says_why(params, message):
    with pytest.raises(ValueError, match=message):
        moving().simulate_losses(**{"exposure": 1.0} | params)


def test_too_many_paths_are_refused_before_allocating():
    with pytest.raises(ValueError, match="limit of 1,000,000,000"):
        moving().simulate(10**4, 10**7)


def test_loans_to_one_name_default_together():
    model = constant([0.02, 0.5], class_names=["BB", "C"])
    terms = {"lgd": 1, "n_scenarios": 5000, "labels": "BB"}
    assert model.simulate_losses([100] * 10, **terms).var(0.99) == 200
    assert model.simulate_losses([100] * 10, obligor="Acme", **terms).var(0.99) == 1000
    with pytest.warns(UserWarning, match="repeats 'Acme'.*default together"):
        assert model.simulate_losses(pd.Series(100, ["Acme"] * 10), **terms).var(0.99) == 1000
    assert model.simulate_losses(pd.Series(100, ["BB"] * 10), **terms).var(0.99) == 200
    with pytest.raises(ValueError, match="'Acme' default together, so they need one class"):
        model.simulate_losses(1, labels=["BB", "C"], obligor="Acme")


def test_an_issuer_starts_from_its_own_quote_and_loses_its_spread():
    spreads = pd.DataFrame({"low": 30.0, "high": 210.0, "gone": [120.0] * 4 + [np.nan] * 4})
    model = CopulaIntensitySimulator(1, values="spread_bp", dt=0.25, random_state=0).fit(spreads)
    quoted = np.array([30, 210, 120]) / 1e4
    assert_allclose(model.cumulative_pd(1, by="issuer")[1.0], 1 - np.exp(-quoted / 0.6))
    book = {"exposure": [1, 2, 4], "obligor": ["gone", "high", "low"], "n_scenarios": 100_000}
    for labels in (None, 0):
        losses = model.simulate_losses(**book, labels=labels, asset_correlation=0.3)
        defaulted = np.round(losses.losses / 0.6).astype(int)[:, None] & [4, 2, 1] > 0
        assert_allclose(0.6 * defaulted.mean(axis=0), quoted, rtol=0.15)
    assert_allclose(losses.contributions().expected_loss, quoted[::-1] * [1, 2, 4], rtol=0.08)


def test_the_cds_issuers_stay_near_their_own_quotes(data_dir):
    spreads = pd.read_csv(data_dir / "cds_spreads_monthly.csv.gz", index_col=0)
    model = CopulaIntensitySimulator(values="spread_bp", scale="log", n_lags=1).fit(spreads)
    quoted = -np.expm1(-spreads.iloc[-1].dropna() / 6000)
    pds = model.cumulative_pd(1, by="issuer", n_paths=2000)[1.0]
    assert (pds[quoted.index] / quoted).between(0.5, 2).all()
    assert (model.stale_years() > 2).tolist() == [False] * 5 + [True]


def test_a_total_correlation_counts_the_intensities_own():
    losses = moving().simulate_losses(1, 1, 1, 40_000, total_correlation=0.2)
    summary = losses.class_summary().iloc[1]
    threshold = stats.norm.ppf(summary.PD)
    both = stats.multivariate_normal(cov=[[1, 0.2], [0.2, 1]]).cdf([threshold] * 2)
    expected = (both - summary.PD**2) / (summary.PD * (1 - summary.PD))
    assert summary.default_correlation == pytest.approx(expected, rel=0.05)
    assert summary.asset_correlation < 0.17
    with pytest.raises(ValueError, match="not both"):
        moving().simulate_losses(1, asset_correlation=0.1, total_correlation=0.2)


@pytest.mark.parametrize("asset_correlation", [0, 0.2])
def test_importance_sampling_steadies_the_same_tail(asset_correlation):
    terms = (1, 1, 1, 30_000, [0, 1] * 100, asset_correlation)
    plain, aimed = (moving().simulate_losses(*terms, importance_sampling=i) for i in (False, True))
    assert np.ptp(plain.weights) == 0
    assert abs(aimed.es(0.995) - plain.es(0.995)) < 3.5 * plain.es_std_error(0.995)
    assert aimed.es_std_error() < 0.4 * plain.es_std_error()
