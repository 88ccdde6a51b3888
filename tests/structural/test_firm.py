"""The dynamics "changes" and "levels", and how statements are read."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skcopula.density import DVineDensity
from skcopula.structural import BalanceSheetPDEstimator, BalanceSheetWarning, pd_history, to_monthly

pytestmark = [
    pytest.mark.filterwarnings("ignore::skcopula.structural.BalanceSheetWarning"),
    pytest.mark.filterwarnings("ignore:The Gibbs chains"),
]
ITEMS = ["current_assets", "long_term_assets", "current_liabilities", "long_term_liabilities"]
SIGNS = np.array([1, 1, -1, -1])
GAUSSIAN = DVineDensity(margins="normal", families="gaussian", independence_level=None)


def firm(**parameters):
    usual = {"dynamics": "changes", "n_simulations": 12_000, "random_state": 0}
    return BalanceSheetPDEstimator(**usual | parameters)


def levels(n_rows, seed=0):
    rng = np.random.default_rng(seed)
    noise = 4 * rng.normal(size=(n_rows, 4)) + 5 * rng.normal(size=(n_rows, 1))
    return pd.DataFrame(np.array([50, 60, 45, 56]) + noise, columns=ITEMS)


def walk(n_rows, seed=0, equity=3.0):
    """A history whose items move by about 1% of assets, ending with this much equity."""
    steps = 2 * np.random.default_rng(seed).normal(size=(n_rows, 4)).cumsum(axis=0)
    return pd.DataFrame(np.array([100, 100, 100, 100 - equity]) + steps - steps[-1], columns=ITEMS)


def test_normal_levels_match_the_closed_form_with_an_honest_error():
    X = levels(200)
    equity = X.to_numpy() @ SIGNS
    exact = stats.norm.cdf(-equity.mean() / equity.std()), np.exp(-0.1) * equity.mean()
    settings = {"density": GAUSSIAN, "dynamics": "levels", "rate": 0.05, "horizon": 2}
    fits = [firm(**settings, n_simulations=6000, random_state=seed).fit(X) for seed in range(25)]
    estimates = np.array([[f.pd_, f.equity_value_] for f in fits])
    z = (estimates - exact) / [[f.pd_std_error_, f.equity_std_error_] for f in fits]
    assert np.abs(z).max() < 4
    assert_allclose(np.sqrt((z**2).mean(axis=0)), 1, atol=0.35)


def test_changes_match_the_closed_form_one_period_ahead():
    X = walk(60).to_numpy()
    change = np.diff(X @ SIGNS) / X[:-1, :2].sum(axis=1)
    model = firm(density=GAUSSIAN).fit(X)
    exact = stats.norm.cdf(-(3 / 200 + change.mean()) / change.std())
    assert abs(model.pd_ - exact) < 4 * model.pd_std_error_


def test_later_periods_match_a_plain_simulation_of_first_passage():
    X = walk(25, equity=9).to_numpy()
    changes = np.diff(X, axis=0) / X[:-1, :2].sum(axis=1, keepdims=True)
    law = stats.multivariate_normal(changes.mean(axis=0), np.cov(changes.T, ddof=0), seed=0)
    items, failed, expected = np.tile(X[-1], (100_000, 1)), False, []
    for _ in range(4):
        items = items + items[:, :2].sum(axis=1, keepdims=True) * law.rvs(len(items))
        failed = failed | (items @ SIGNS <= 0)
        expected.append(failed.mean())
    model = firm(horizon=4).fit(X)
    assert_allclose(model.summary()["pd"], expected, atol=0.01)
    assert_allclose((model.sample_equity(20_000) <= 0).mean(), model.pd_, atol=0.01)


def test_only_the_papers_model_ignores_time():
    X = walk(20)
    shuffled = X.sample(frac=1, random_state=1)
    assert_allclose(*[firm(dynamics="levels").fit(rows).pd_ for rows in (X, shuffled)], atol=1e-3)
    assert abs(firm().fit(X).pd_ - firm().fit(shuffled).pd_) > 0.05


def test_the_density_is_mixtures_and_a_vine_whatever_the_unit_or_workers():
    X = walk(50)
    model = firm(n_simulations=3000).fit(X)
    assert {margin.family for margin in model.density_.margins_} == {"mixture"}
    assert not model.notes_
    assert_allclose(firm(n_simulations=3000, n_jobs=2).fit(X * 1e6).pd_, model.pd_, atol=4e-4)


def test_totals_names_positions_and_other_splits_agree():
    X = walk(20)
    expected = firm().fit(X.to_numpy()).pd_
    totals = X.assign(
        total_assets=X[ITEMS[:2]].sum(axis=1), total_liabilities=X[ITEMS[2:]].sum(axis=1), price=1.0
    ).drop(columns=ITEMS[1::2])
    for same in (totals, X[ITEMS[::-1]], X.astype("Float64"), X.astype("double[pyarrow]")):
        assert_allclose(firm().fit(same).pd_, expected)
    two = totals[["total_liabilities", "total_assets"]]
    assert_allclose(firm(liabilities="total_liabilities").fit(two).pd_, expected, atol=0.01)


def test_a_polars_frame_is_read_by_name():
    polars, X = pytest.importorskip("polars"), walk(20)
    assert firm().fit(polars.DataFrame(X[ITEMS[::-1]].to_dict("list"))).pd_ == firm().fit(X).pd_


@pytest.mark.parametrize("n_rows", [10, 40])
def test_an_item_that_is_always_zero_is_ordinary(n_rows):
    X = walk(n_rows)
    X = X.assign(current_liabilities=X[ITEMS[2:]].sum(axis=1), long_term_liabilities=0.0)
    model = firm().fit(X)
    assert not model.density_.sample(100)[:, 3].any()
    low, high = model.pd_interval(n_resamples=10)
    assert 0 < low < model.pd_ < high < 1


@pytest.mark.parametrize(
    "periods",
    [
        pd.Index(range(2000, 2012), name="year"),
        pd.date_range("2020-03-31", periods=12, freq="QE"),
        pd.date_range("2020-03-31", periods=12, freq="QE").strftime("%m/%d/%Y"),
        pd.period_range("2020Q1", periods=12, freq="Q").astype(str),
        pd.period_range("2020Q1", periods=12, freq="Q").strftime("Q%q %Y"),
        [f"{year}H{half}" for year in range(2020, 2026) for half in (1, 2)],
        pd.date_range("2020-01-01", periods=12, freq="QS").strftime("%d/%m/%Y"),
        pd.date_range("2020-03-31", periods=12, freq="QE").strftime("%Y%m%d").astype(int),
    ],
)
def test_newest_first_periods_are_put_in_order(periods):
    X = walk(12)
    for dated in (X.set_axis(periods), X.assign(period=periods)):
        assert_array_equal(firm(dynamics="pooled").fit(dated[::-1]).statements_, X)


def test_dates_are_found_under_any_name():
    X, dates = walk(12), pd.date_range("2020-03-31", periods=12, freq="QE")
    for dated in (
        X.assign(Date=dates),
        X.assign(loaded=dates[-1], year=dates.year, period_end=dates.date),
        X.assign(**{"Fiscal Year": range(2000, 2012)}),
        X.set_axis(pd.MultiIndex.from_product([["ACME"], dates], names=["ticker", "end"])),
    ):
        assert_array_equal(firm(dynamics="pooled").fit(dated[::-1]).statements_, X)
    with pytest.raises(ValueError, match="duplicate statements"):
        firm().fit(X.assign(period_end=dates[[0, *range(11)]]))


def test_items_are_known_whatever_their_case_and_spacing():
    X = walk(12)
    titled = X.rename(columns=lambda name: name.replace("_", " ").title())
    assert_array_equal(firm(dynamics="pooled").fit(titled.iloc[:, ::-1]).statements_, X)
    with pytest.raises(ValueError, match="more than one column for current_assets"):
        firm().fit(titled.assign(current_assets=1.0))


@settings(max_examples=4)
@given(st.sampled_from([1e-4, 1e9]), st.permutations(ITEMS), st.sampled_from(["changes", "levels"]))
def test_units_and_column_order_do_not_matter(unit, order, dynamics):
    X = unit * walk(15)[order]
    untouched = X.copy()
    model, other = (firm(dynamics=dynamics).fit(x) for x in (walk(15), X))
    assert_allclose([other.pd_, other.equity_value_ / unit], [model.pd_, model.equity_value_])
    pd.testing.assert_frame_equal(X, untouched)


@pytest.mark.parametrize("method", ["linear", "step"])
@pytest.mark.parametrize("dynamics", ["changes", "levels"])
def test_interpolated_months_add_no_information(dynamics, method):
    X = walk(10)
    real = firm(dynamics=dynamics).fit(X)
    monthly = firm(dynamics=dynamics, rows_per_statement=6).fit(to_monthly(X, 6, method=method))
    assert monthly.pd_ == real.pd_
    assert monthly.pd_interval(n_resamples=10) == real.pd_interval(n_resamples=10)


def test_the_interval_of_a_normal_model_matches_the_exact_posterior():
    X = levels(8)
    equity, rng = X.to_numpy() @ SIGNS, np.random.default_rng(0)
    sigma = np.sqrt(8 * equity.var() / rng.chisquare(6, 100_000))
    pds = stats.norm.cdf(-rng.normal(equity.mean(), sigma / np.sqrt(8)) / sigma)
    interval = firm(dynamics="levels").fit(X).pd_interval(0.8, n_resamples=600)
    assert_allclose(interval, np.quantile(pds, [0.1, 0.9]), rtol=0.25)


@pytest.mark.parametrize("density", [None, DVineDensity(families="gaussian")])
def test_a_long_history_gives_a_narrow_interval_around_the_truth(density):
    short, long = (
        firm(dynamics="levels", density=d).fit(levels(n)) for d, n in ((None, 6), (density, 200))
    )
    low, high = long.pd_interval(n_resamples=15)
    assert low < stats.norm.cdf(-9 / 8) < high
    assert 0.02 < high - low < np.ptp(short.pd_interval()) / 3


@pytest.mark.parametrize("n_draws", [24 * 2**7, 25 * 2**16])
def test_no_default_gives_a_bound_and_says_so(n_draws):
    with pytest.warns(BalanceSheetWarning, match="upper bound"):
        model = firm(n_simulations=n_draws).fit(walk(40, equity=80))
    assert model.pd_is_upper_bound_
    assert_allclose((1 - model.pd_) ** n_draws, 0.05)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (walk(40, equity=-5), "negative book equity.*BalanceSheetPDClassifier"),
        (walk(12), "only 12 statements, so its margins are normal"),
        (walk(40).assign(long_term_assets=-1.0), "current_assets above total_assets"),
    ],
)
def test_warnings_name_the_firm_and_the_cause(X, message):
    with pytest.warns(BalanceSheetWarning) as caught:
        firm().fit(X.assign(firm="Acme"))
    assert pd.Series([str(w.message) for w in caught]).str.contains(f"'Acme'.*{message}").any()


@pytest.mark.parametrize(
    ("X", "parameters", "message"),
    [
        (walk(4), {}, "too few statements"),
        (walk(19), {"rows_per_statement": 6}, r"too few statements \(n_samples = 4"),
        (walk(6).assign(period=[1, 2, 3, 3, 4, 5]), {}, "duplicate statements for period 3"),
        (walk(6).drop(columns="long_term_assets"), {}, "no long_term_assets"),
        (walk(6).assign(current_assets=[1, 1, np.nan, 1, 1, 1]), {}, "missing current_assets"),
        (walk(6) * [0, 0, 1, 1], {}, "total assets of 0"),
        (walk(6), {"liabilities": ["debt"]}, "no 'debt'"),
    ],
)
def test_errors_name_the_firm_and_the_cause(X, parameters, message):
    model = firm(**parameters)
    with pytest.raises(ValueError, match=f"'Acme'.*{message}"):
        model.fit(X.assign(firm="Acme"))
    assert not hasattr(model, "n_features_in_")


@pytest.mark.parametrize(
    ("X", "parameters", "message"),
    [
        (walk(6).assign(firm=list("aaabbb")), {}, "2 firms"),
        (walk(6).assign(period=list("uvwxyz")), {}, "cannot be put in order"),
        (walk(6).assign(current_assets="lots"), {}, "'current_assets' must hold numbers"),
        (walk(6), {"liabilities": []}, "some but not all"),
        (walk(6), {"rate": 5}, "rate must be"),
        (walk(6), {"n_simulations": 10**12}, "n_simulations must be"),
        (walk(6), {"density": "kernel"}, "DVineDensity"),
    ],
)
def test_other_bad_input_is_explained(X, parameters, message):
    with pytest.raises(ValueError, match=message):
        firm(**parameters).fit(X)


def test_history_uses_only_the_statements_known_by_then():
    X = walk(8).set_axis(pd.Index(range(2010, 2018), name="year"))
    history = pd_history(X[::-1], firm())
    assert list(history.index) == [2014, 2015, 2016, 2017]
    assert pd_history(X, firm(), n_last=2, step=2).equals(history.loc[[2015, 2017]])
    assert history.at[2015, "pd"] == firm().fit(X.loc[:2015]).pd_


def test_named_firms(data_dir):
    panel = pd.read_csv(data_dir / "named_firms_quarterly.csv.gz")
    sysco, microsoft, radioshack = (panel[panel["firm"] == name] for name in ("SYY", "MSFT", "RSH"))
    assert firm(dynamics="levels").fit(sysco[sysco["period"] < "2004"]).pd_ < 0.005
    failed, *sound = (firm(dynamics="pooled").fit(X).pd_ for X in (radioshack, sysco, microsoft))
    assert failed > 0.9 > 0.005 > max(sound)
