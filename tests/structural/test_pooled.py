import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.utils.estimator_checks import parametrize_with_checks

from skcopula.density import DVineDensity
from skcopula.io import load, save
from skcopula.structural import BalanceSheetPDEstimator, BalanceSheetWarning, pd_history, to_monthly
from skcopula.structural._prior import US_LISTED, ChangeLaw, Record

pytestmark = pytest.mark.filterwarnings("ignore::skcopula.structural.BalanceSheetWarning")
ITEMS = ["current_assets", "long_term_assets", "current_liabilities", "long_term_liabilities"]
SIGNS = np.array([1, 1, -1, -1])
GAUSSIAN = DVineDensity(margins="normal", families="gaussian", independence_level=None)


def firm(**parameters):
    return BalanceSheetPDEstimator(**{"n_simulations": 6000, "random_state": 0, **parameters})


def walk(n_rows, seed=0, equity=20.0, freq="YE"):
    """A dated history whose items move by about 1% of assets, ending with this much equity."""
    steps = 2 * np.random.default_rng(seed).normal(size=(n_rows, 4)).cumsum(axis=0)
    items = np.array([100, 100, 100, 100 - equity]) + steps - steps[-1]
    return pd.DataFrame(items, pd.date_range(end="2023-12-31", periods=n_rows, freq=freq), ITEMS)


def positive(X):
    """Make the checks' amounts positive, and pass on all that the estimator must refuse."""
    if isinstance(X, pd.DataFrame):
        return X.abs() + 1
    values = np.asarray(X)
    return np.abs(values) + 1 if values.dtype.kind in "iuf" else X


class OnPositiveAmounts(BalanceSheetPDEstimator):
    def _read(self, X, reset):
        return super()._read(positive(X), reset)


@parametrize_with_checks(
    [
        OnPositiveAmounts(liabilities=[-1]),
        OnPositiveAmounts(
            liabilities=[-1], dynamics="levels", n_simulations=1000, density=GAUSSIAN
        ),
    ]
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_the_law_is_johnsons_on_each_side():
    law = ChangeLaw(0.1, 2.0, 0.7, 1.5)
    for tail, x in ((0.7, np.array([-300, -2, 0])), (1.5, np.array([0.2, 9, 1e4]))):
        johnson = stats.johnsonsu(0, 1 / tail, loc=0.1, scale=2 / tail)
        assert_allclose(law.cdf(x), johnson.cdf(x))
        assert_allclose(law.logpdf(x), johnson.logpdf(x))
        assert_allclose(law.from_normal(law.to_normal(x)), x, atol=1e-12)
    assert_allclose(ChangeLaw(0, 1, 1e-6, 1e-6).information(), [1, 2])  # those of a normal law


def test_one_period_follows_the_documented_formulas():
    X = pd.DataFrame({"total_assets": [100, 120], "total_liabilities": [80, 110]})
    p, change, equity = US_LISTED, -0.1, 10 / 120
    trust = 1 / (1 + p.prior_years)
    log_scale = p.intercept + p.no_record * (1 - trust) + p.own_spread * trust * np.log(0.102)
    scale = np.exp(log_scale - p.losses * trust * change + p.cushion * equity)
    median = p.persistence * trust * change + p.drift * scale
    lower, upper = (
        stats.johnsonsu(0, 1 / t, median, scale / t) for t in (p.lower_tail, p.upper_tail)
    )
    mean = sum(
        integrate.quad(lambda u, side=side: np.clip(side.ppf(u), -2, 2), start, start + 0.5)[0]
        for side, start in ((lower, 0), (upper, 0.5))
    )
    model = firm(rate=0.05).fit(X)
    assert_allclose(model.pd_, lower.cdf(-equity))
    assert_allclose(model.equity_value_, np.exp(-0.05) * (10 + 120 * mean), rtol=1e-3)
    assert model.pd_std_error_ == 0


@pytest.mark.parametrize("horizon", [1, 5])
def test_the_pd_and_value_are_those_of_counted_paths(horizon):
    model = firm(horizon=horizon).fit(walk(8, equity=8))
    equity = model.sample_equity(100_000)
    assert_allclose((equity <= 0).mean(), model.pd_, rtol=0.04)
    assert_allclose(equity.mean(), model.equity_value_, rtol=0.04)
    assert_allclose(model.pd_curve_[0], firm().fit(walk(8, equity=8)).pd_)


def test_long_paths_stay_finite_and_plausible():
    model = firm(horizon=40, n_simulations=1000).fit(walk(12, freq="QE"))
    equity = model.sample_equity(5000)
    assert np.isfinite(equity).all()
    assert -200 < np.quantile(equity, 0.01) < np.quantile(equity, 0.99) < 20 * 200
    assert (np.diff(model.pd_curve_) > 0).all()


@pytest.mark.parametrize("horizon", [1, 3])
def test_a_tiny_pd_is_a_number(horizon):
    still = pd.DataFrame(np.tile([50.0, 50, 1, 1], (40, 1)), columns=ITEMS)
    model = firm(horizon=horizon, periods_per_year=4).fit(still)
    low, high = model.pd_interval()
    assert 0 < low < model.pd_ < high < 1e-6
    assert not model.pd_is_upper_bound_


def test_the_interval_narrows_as_the_history_grows():
    short, long = (firm().fit(walk(n, freq="QE")).pd_interval() for n in (2, 40))
    assert short[1] / short[0] > 5 * long[1] / long[0]


def test_the_length_of_a_period_comes_from_the_dates_or_is_given():
    X = walk(12, freq="QE")
    quarterly, undated = firm().fit(X), firm().fit(X.to_numpy())
    assert (quarterly.periods_per_year_, undated.periods_per_year_) == (4, 1)
    assert quarterly.pd_ == firm(periods_per_year=4).fit(X.to_numpy()).pd_
    assert quarterly.pd_ == firm(rows_per_statement=3).fit(to_monthly(X).to_numpy()).pd_
    assert firm(periods_per_year=1).fit(X).pd_ > 5 * quarterly.pd_


def test_an_odd_or_skipped_period_is_scaled_with_a_warning():
    # Equity grows at a steady pace, which each spacing of the statements shows alike.
    years = np.arange(45) / 4
    steady = pd.DataFrame(
        {"total_assets": 1000.0, "total_liabilities": 990 - 5 * years},
        pd.date_range("2012-12-31", periods=45, freq="QE"),
    )
    expected = firm().fit(steady[::4]).equity_value_
    for rows, span in (([*range(3, 44, 4), 44], "1 quarter"), ([*range(0, 37, 4), 44], "2 years")):
        with pytest.warns(BalanceSheetWarning) as caught:
            model = firm().fit(steady.iloc[rows])
        assert f"a period of {span} that ends in 2023-12-31" in str(caught[0].message)
        assert_allclose(model.equity_value_, expected, atol=0.3)
    assert "counts as one period" in firm(dynamics="changes").fit(steady.iloc[rows]).notes_[1]


def test_units_totals_and_other_splits_give_one_pd():
    X = walk(6)
    totals = pd.DataFrame({"at": X.iloc[:, :2].sum(axis=1), "lt": X.iloc[:, 2:].sum(axis=1)})
    bank, split = firm().fit(totals), firm(liabilities=ITEMS[2:]).fit(X.iloc[:, ::-1])
    assert_allclose([bank.pd_, split.pd_, firm().fit(1e9 * X).pd_], firm().fit(X).pd_)
    assert "not made for banks" in bank.notes_[0]
    assert not split.notes_


def test_a_stress_follows_the_firms_own_dependence():
    """One firm's current assets move with its equity, and the other's with its debt."""
    steps = np.random.default_rng(0).normal(size=(40, 4))
    swings = 4 * steps[:, 0].cumsum() - 4 * steps[:, 0].sum()
    base = walk(40, equity=15, freq="QE") / 4 + [75, 75, 75, 64]
    by_losses = firm().fit(base + np.outer(swings, [1, 0, 0, 0]))
    by_debt = firm().fit(base + np.outer(swings, [1, 0, 1, 0]))
    pds = [by_losses.stress_pd({"current_assets": growth}) for growth in (0.1, -0.05, -0.2)]
    assert pds[0] < by_losses.pd_ < pds[2]
    assert pds[1] < pds[2]
    assert pds[2] > 10 * by_debt.stress_pd({"current_assets": -0.2})
    with pytest.raises(ValueError, match="some of 'current_assets'"):
        by_debt.stress_pd({"cash": -0.2})


def test_the_density_is_of_the_items_and_survives_saving(tmp_path):
    X = walk(2).assign(current_liabilities=180.0, long_term_liabilities=0.0)
    model = firm().fit(X)
    save(model, tmp_path / "firm.json")
    draws = model.density_.sample(50, random_state=0)
    assert list(model.density_.feature_names_in_) == ITEMS
    assert not draws[:, 3].any()
    for copy in (load(tmp_path / "firm.json"), pickle.loads(pickle.dumps(model))):
        assert_array_equal(copy.density_.sample(50, random_state=0), draws)


def test_workers_do_not_change_the_paths():
    one, two = (firm(horizon=2, n_simulations=20_000, n_jobs=n).fit(walk(6)) for n in (1, 2))
    assert one.summary().equals(two.summary())


@pytest.mark.parametrize("parameters", [{}, {"horizon": 2}, {"density": GAUSSIAN}])
def test_predict_is_the_fit_to_each_beginning_in_the_order_of_the_rows(parameters):
    X, model = walk(6, equity=3), firm(**parameters, n_simulations=1000)
    pds = model.fit(X).predict(X[::-1])[::-1]
    assert_allclose(pds[4:], [clone(model).fit(X[:n]).pd_ for n in (5, 6)])
    assert np.isnan(pds).sum() == 4 * ("density" in parameters)


def test_predict_knows_the_fitted_past_and_tells_another_firm():
    X, other = walk(10), walk(10, seed=1)
    expected = firm().fit(X).predict(X)
    assert_allclose(expected[1:], pd_history(X)["pd"])
    assert_allclose(firm().fit(X[:7]).predict(X[7:]), expected[7:])
    assert_allclose(firm().fit(X.to_numpy()).predict(X.to_numpy()[7:]), expected[7:])
    assert_allclose(firm().fit(other).predict(X), expected)
    assert_allclose(firm().fit(other.to_numpy()).predict(X.to_numpy()), expected)
    alone = firm().fit(other[:7].assign(firm="B")).predict(X[7:].assign(firm="A"))
    assert_allclose(alone[-1], firm().fit(X[7:]).pd_)
    monthly = to_monthly(X)
    assert_allclose(firm(rows_per_statement=12).fit(monthly).predict(monthly)[::12], expected)


@pytest.mark.parametrize("dynamics", ["pooled", "changes", "levels"])
def test_score_is_the_log_density_of_next_equity_over_assets(dynamics):
    X = walk(21).to_numpy(copy=True)
    model = firm(dynamics=dynamics).fit(X[:20])
    equity = model.sample_equity(100_000)
    low, middle, high = np.quantile(equity, [0.45, 0.5, 0.55])
    X[20, 3] += X[20] @ SIGNS - middle
    assert_allclose(model.score(X[20:]), np.log(0.1 / (high - low) * X[19, :2].sum()), atol=0.07)


def test_a_grid_over_time_prefers_changes_for_a_walk_and_levels_for_noise():
    noise = walk(60) * 0 + [100, 100, 100, 80] + np.random.default_rng(0).normal(size=(60, 4))
    grid = {"dynamics": ["pooled", "changes", "levels"]}
    search = GridSearchCV(firm(density=GAUSSIAN, n_simulations=1000), grid, cv=TimeSeriesSplit(2))
    assert search.fit(walk(60)).best_params_["dynamics"] != "levels"
    assert search.fit(noise).best_params_["dynamics"] == "levels"


def test_items_as_rows_or_one_row_for_each_date_and_item():
    X = walk(6)
    long = X.rename_axis(index="date", columns="item").stack().rename("value").reset_index()
    usual = firm().fit(X)
    for turned in (X.T, long):
        model = firm().fit(turned)
        assert_allclose([model.pd_, model.score(turned)], [usual.pd_, usual.score(X)])
        assert_allclose(model.predict(turned), usual.predict(X))


def panel_from(prior, n_firms, n_periods):
    rng, record, equity, rows = np.random.default_rng(0), Record(), np.full(n_firms, 0.3), []
    for period in range(2000, 2000 + n_periods):
        totals = {"total_assets": 50.0, "total_liabilities": 50 * (1 - equity)}
        rows.append(pd.DataFrame({"firm": range(n_firms), "period": period, **totals}))
        change = prior.law(record, equity, 1).from_normal(rng.standard_normal(n_firms))
        record, equity = prior.update(record, change, 1), equity + change
    return pd.concat(rows)


def test_a_users_panel_gives_back_the_prior_that_made_it():
    calm = replace(US_LISTED, intercept=-2.0, lower_tail=0.6, upper_tail=0.8, persistence=0.2)
    model = firm(prior=panel_from(calm, 500, 6)).fit(walk(6))
    assert_allclose([model.prior_.lower_tail, model.prior_.upper_tail], [0.6, 0.8], atol=0.1)
    widths = [np.std(m.sample_equity()) for m in (model, firm(prior=calm).fit(walk(6)))]
    assert_allclose(*widths, rtol=0.15)
    assert firm(prior=model.prior_).fit(walk(6)).pd_ == model.pd_


@pytest.mark.parametrize(
    ("X", "parameters", "message"),
    [
        (walk(1), {}, "at least 2"),
        (walk(4), {"dynamics": "levels"}, "or 2 with dynamics='pooled'"),
        (walk(4), {"prior": "banks"}, "prior must be 'us_listed'"),
        (walk(4), {"prior": walk(4)}, "panel in prior has no column 'firm'"),
        (walk(4), {"prior": panel_from(US_LISTED, 3, 3)}, "has 6 changes"),
        (walk(4), {"periods_per_year": 0}, "periods_per_year must be"),
    ],
)
def test_bad_input_is_explained(X, parameters, message):
    with pytest.raises(ValueError, match=message):
        firm(**parameters).fit(X)


def test_a_grid_over_a_density_that_is_none_is_explained():
    with pytest.raises(ValueError, match=r"first pass density=DVineDensity\(\)"):
        firm().set_params(density__families="gaussian")


def test_the_shipped_prior_is_calibrated_on_later_years(data_dir):
    panel = pd.read_csv(data_dir / "us_firm_years.csv.gz").set_index(["firm", "period"])
    assets, debt = (
        panel[name].unstack().to_numpy() for name in ("total_assets", "total_liabilities")
    )
    equity = assets - debt
    records = US_LISTED.records(np.diff(equity) / assets[:, :-1], 1.0)
    pds = US_LISTED.law(records, equity / assets, 1.0).cdf(-equity / assets)[:, 10:-1]
    is_case = (equity[:, 10:-1] > 0) & ~np.isnan(equity[:, 11:])
    assert_allclose(pds[is_case].mean(), (equity[:, 11:] <= 0)[is_case].mean(), rtol=0.2)


def totals(dates):
    steps = np.arange(len(dates))
    amounts = {
        "total_assets": 1000 + 9.0 * steps,
        "total_liabilities": 900 + 7.0 * steps + steps % 3,
    }
    return pd.DataFrame(amounts | {"period": pd.to_datetime(dates)})


@pytest.mark.filterwarnings("ignore::skcopula.structural.BalanceSheetWarning")
def test_later_or_restated_statements_leave_a_pd_as_it_was():
    years = pd.date_range("2010-12-31", periods=8, freq="YE")
    X = totals([*years, *pd.date_range("2018-03-31", periods=16, freq="QE")])
    firm = BalanceSheetPDEstimator().fit(X[:8])
    assert firm.predict(X)[7] == pytest.approx(firm.pd_)
    restated = X[6:8].assign(total_assets=X["total_assets"] * 1.0001)
    assert firm.predict(restated)[-1] == pytest.approx(firm.pd_, rel=0.05)


@pytest.mark.filterwarnings("ignore::skcopula.structural.BalanceSheetWarning")
def test_a_stress_that_fixes_equity_is_arithmetic():
    firm = BalanceSheetPDEstimator().fit(totals(pd.date_range("2010", periods=8, freq="YE")))
    falls = (-0.05, -0.2)
    assert [firm.stress_pd({"total_assets": f, "total_liabilities": 0}) for f in falls] == [0, 1]
    assert firm.stress_pd({"total_assets": -1}) == 1


def test_a_named_firm_keeps_its_past_whatever_it_restates():
    X = walk(8).assign(firm="A")
    restated = X.copy()
    restated.iloc[-1, :4] *= 1.5
    assert_allclose(firm().fit(X).predict(restated[-1:]), firm().fit(restated).pd_)


@pytest.mark.parametrize("first_row", [5, 7])
def test_far_smaller_statements_without_a_name_are_another_firms(first_row):
    small = walk(12, seed=1)[first_row:] / 20
    model = firm().fit(walk(12)[:7])
    with pytest.warns(BalanceSheetWarning, match="taken as another firm's"):
        assert_allclose(model.predict(small)[-1], firm().fit(small).pd_)


def test_predict_says_that_it_looks_ahead_by_the_fitted_period():
    quarters = walk(12, freq="QE", seed=1).assign(firm="B")
    model = firm().fit(walk(8).assign(firm="A"))
    with pytest.warns(BalanceSheetWarning, match="periods of 1 quarter.*ahead by 1 year"):
        assert_allclose(model.predict(quarters)[-1], firm(periods_per_year=1).fit(quarters).pd_)


@pytest.mark.filterwarnings("error")
def test_a_stress_beyond_all_experience_is_warned_of():
    model = firm().fit(walk(12))
    model.stress_pd({"current_assets": -0.05})
    with pytest.warns(BalanceSheetWarning, match="'long_term_assets' less than 1 chance"):
        model.stress_pd({"long_term_assets": -0.99})


def test_a_firm_may_change_its_name():
    renamed = walk(6).assign(name=["Old"] * 3 + ["New"] * 3)
    with pytest.warns(BalanceSheetWarning, match="one firm under several names"):
        assert firm().fit(renamed).pd_ == firm().fit(walk(6)).pd_
    with pytest.raises(ValueError, match="2 firms"):
        firm().fit(pd.concat([walk(6).assign(name=name) for name in "AB"]))


def test_a_jump_in_size_within_one_firm_is_warned_of():
    X = walk(10)
    with pytest.warns(BalanceSheetWarning, match="one unit of money"):
        firm().fit(X[:8].assign(firm="A")).predict((1000 * X[5:]).assign(firm="A"))
    X[9:] *= 0.1
    with pytest.warns(BalanceSheetWarning, match="one unit of money"):
        assert firm().fit(X[:9]).score(X[9:]) < firm().fit(X[:9]).score(walk(10)[9:])


def test_the_k_of_kronor_is_no_thousand():
    def in_units(assets, liabilities):
        names = [f"Total assets ({assets})", f"Total liabilities ({liabilities})"]
        return pd.DataFrame([[100, 80], [120, 110]], columns=names)

    assert firm().fit(in_units("kr m", "NOK m")).pd_ == firm().fit(in_units("tkr", "kr k")).pd_
    with pytest.raises(ValueError, match="different units"):
        firm().fit(in_units("kr k", "kr m"))
