"""From quotes to classes: conversions, ratings, gaps, dates and bad panels."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError

from skcopula import CopulaIntensitySimulator
from skcopula.datasets import make_credit_panel

PDS, LABELS = make_credit_panel(40, 12, 3, return_labels=True, random_state=0)
INTENSITIES = -np.log1p(-PDS)


def quick(n_classes=3, **params):
    settings = {"copula": "gaussian", "scale": "log", "n_lags": 0, "random_state": 0}
    return CopulaIntensitySimulator(n_classes, **settings | params)


@pytest.mark.parametrize(
    ("values", "panel"), [("pd", PDS), ("intensity", INTENSITIES), ("spread_bp", 7e3 * INTENSITIES)]
)
def test_classes_run_from_safest_and_average_their_issuers(values, panel):
    model = quick(values=values, recovery=0.3).fit(panel)
    assert_array_equal(model.labels_, LABELS)
    assert_allclose(model.intensities_, INTENSITIES.T.groupby(LABELS).mean().T)
    assert model.risk_neutral_ == (values == "spread_bp")
    assert ("risk-neutral" in model.cumulative_pd(1).columns.name) == model.risk_neutral_


@pytest.mark.parametrize("form", [list, dict, pd.Series])
def test_own_ratings_leave_the_unrated_out(form):
    ratings = LABELS.map({0: "Z", 1: "M", 2: "A"}).astype(object)
    ratings.iloc[:3] = [None, "NR", np.nan]
    model = quick(ratings=form(ratings)).fit(PDS)
    assert model.class_names_ == ["Z", "M", "A"]
    assert_array_equal(model.labels_, [-1, -1, -1, *LABELS[3:]])
    assert_allclose(model.intensities_, quick().fit(PDS.iloc[:, 3:]).intensities_)
    with pytest.raises(ValueError, match=r"3 obligors have an exposure but no class.*issuer_0"):
        model.simulate_losses(1.0)


def test_entries_and_exits_are_not_jumps():
    common = INTENSITIES.iloc[:, 0]
    panel = pd.DataFrame({"stays": common, "leaves": 9 * common[:15], "enters": 3 * common[25:]})
    model, alone = (quick(1, values="intensity").fit(p) for p in (panel, panel[["stays"]]))
    assert_allclose(model.intensities_, 2 * alone.intensities_)
    assert_allclose(model.sigma_, alone.sigma_, rtol=1e-4)


def test_a_change_across_skipped_dates_or_a_full_turnover_is_not_used():
    step = np.where(np.arange(40) < 20, 1, 50)[:, None]
    skipped = (INTENSITIES * step).drop(PDS.index[18:22])
    turnover = pd.concat(
        [INTENSITIES.iloc[:20, 0], 50 * INTENSITIES.iloc[20:, 3]], axis=1, sort=True
    )
    for panel in (skipped, turnover):
        model = quick(1, values="intensity").fit(panel)
        assert max(model.sigma_, model.delta_, abs(model.mu_)) < 0.5


def test_stale_quotes_can_be_taken_as_missing():
    stale, missing = PDS.copy(), PDS.copy()
    stale.iloc[11:30, 0] = missing.iloc[11:13, 0] = PDS.iloc[10, 0]
    missing.iloc[13:30, 0] = np.nan
    assert_allclose(quick(max_stale=2).fit(stale).intensities_, quick().fit(missing).intensities_)


@pytest.mark.parametrize(
    ("index", "dt"),
    [
        (pd.date_range("2001-01-31", periods=40, freq="ME", tz="Europe/Rome"), 1 / 12),
        (pd.period_range("2001", periods=40, freq="Q"), 1 / 4),
        (pd.date_range("2001", periods=40, freq="6MS").strftime("%Y-%m-%d"), 1 / 2),
        (pd.bdate_range("2001", periods=40), 1 / 252),
        (pd.RangeIndex(1981, 2021), 1),
        (pd.period_range("2001", periods=40, freq="Q").astype(str), 1 / 4),
        (pd.date_range("2001", periods=40, freq="MS").strftime("%d/%m/%Y"), 1 / 12),
        (pd.date_range("2001", periods=40, freq="MS").strftime("%m/%d/%Y"), 1 / 12),
        (pd.date_range("2001", periods=40, freq="ME").strftime("%Y%m").astype(int), 1 / 12),
    ],
)
def test_dt_comes_from_the_index(index, dt):
    model = quick().fit(PDS.set_axis(index))
    assert model.dt_ == dt
    assert_allclose(model.kappa_ * dt, quick(dt=1).fit(PDS.to_numpy()).kappa_)


@pytest.mark.parametrize(
    ("name", "times", "dt"),
    [("Year", range(1981, 2021), 1), ("date", PDS.index.strftime("%Y%m%d").astype(int), 1 / 12)],
)
def test_a_column_of_numbered_dates_is_not_an_issuer(name, times, dt):
    spreads = (1e4 * PDS).reset_index(drop=True).assign(**{name: times})
    model = quick(values="spread_bp").fit(spreads)
    assert (model.n_features_in_, model.dt_) == (12, dt)
    with pytest.raises(ValueError, match="must increase"):
        model.fit(spreads[::-1])


def test_an_issuer_may_be_called_date():
    assert quick().fit(PDS.rename(columns={"issuer_0": "DATE"})).n_features_in_ == 12


def test_years_are_not_assumed_in_silence():
    with pytest.warns(UserWarning, match="one year apart"):
        quick().fit(PDS.to_numpy()).survival(1)


@pytest.mark.parametrize(
    "kind", ["Float64", "float64[pyarrow]", "date column", "text dates", "polars"]
)
def test_other_frames_give_the_same_fit(kind):
    panel = PDS.mask(np.eye(40, 12, dtype=bool))
    if kind == "polars":
        other = pytest.importorskip("polars").from_pandas(panel.reset_index())
    elif kind == "text dates":
        other = panel.reset_index().astype({"date": str})
    else:
        other = panel.reset_index() if kind == "date column" else panel.astype(kind)
    pd.testing.assert_frame_equal(quick().fit(other).summary(), quick().fit(panel).summary())


def test_float32_is_its_float64_copy():
    spreads = (1e4 + 100 * PDS).astype(np.float32)
    single, double = (quick(1, values="spread_bp").fit(x) for x in (spreads, spreads.astype(float)))
    assert_array_equal(single.summary(), double.summary())


@settings(max_examples=4)
@given(st.sampled_from([1e-4, 1e9]), st.permutations(range(12)), st.sampled_from(["log", "level"]))
def test_units_and_column_order_do_not_matter(unit, order, scale):
    panel = unit * INTENSITIES.iloc[:, order]
    untouched = panel.copy()
    model, other = (quick(values="intensity", scale=scale).fit(x) for x in (INTENSITIES, panel))
    assert_allclose(other.simulate(3, 20), unit * model.simulate(3, 20), rtol=1e-4)
    pd.testing.assert_frame_equal(panel, untouched)


@pytest.mark.parametrize("scale", ["level", "log"])
@pytest.mark.parametrize("method", ["mle", "bayes"])
def test_zeros_constants_copies_and_outliers_stay_finite(scale, method):
    x = INTENSITIES.iloc[:, 1].to_numpy()
    rare, outlier = x * (x > np.quantile(x, 0.8)), np.where(np.arange(40) == 20, 1e6, x)
    panel = np.column_stack([0 * x, 0 * x + 0.02, rare, x, x, outlier])
    params = {"copula": "student", "method": method, "n_draws": 20, "dt": 1}
    model = quick(None, values="intensity", scale=scale, **params).fit(panel)
    paths = model.simulate(50, 200)
    assert np.isfinite(paths).all()
    assert paths.min() >= 0
    assert paths[..., 0].max() <= 1.1e-6
    assert_allclose(paths[..., 1], 0.02)
    assert model.floors_[2] == rare[rare > 0].min() / 2
    assert (
        model.sigma_[2] > 0.03 * (np.log(rare + model.floors_[2]) if scale == "log" else rare).std()
    )
    assert np.isfinite([model.score(panel), model.score(1e6 * panel)]).all()
    for table in (model.summary(), model.kendall_table(), model.copula_summary()):
        assert np.isfinite(table).all(axis=None)


@pytest.mark.parametrize("method", ["mle", "bayes"])
def test_four_rows_of_six_classes_fit_with_a_warning(method):
    with pytest.warns(UserWarning, match="too few to show the dependence"):
        model = CopulaIntensitySimulator(None, method=method, n_draws=50).fit(PDS.iloc[:4, :6])
    assert np.linalg.eigvalsh(model.correlation_)[0] > 0.01
    assert np.isfinite([model.score(PDS.iloc[4:, :6]), model.simulate(100, 100).max()]).all()


def with_cell(value):
    panel = PDS.copy()
    panel.iloc[5, 5] = value
    return panel


@pytest.mark.parametrize(
    ("params", "panel", "message"),
    [
        ({}, with_cell(2.5), "divide it by 100"),
        ({}, with_cell(1.0), "PD of 1"),
        ({}, with_cell(-0.1), "Negative"),
        ({}, with_cell(np.inf), "infinity"),
        ({"values": "intensity"}, with_cell(1e300), "limit"),
        ({}, PDS[::-1], r"sort_index\(\) puts the oldest first"),
        ({}, PDS[::-1].reset_index(), r"sort_values\('date'\)"),
        ({"values": "spread_bp"}, PDS, "Every spread is under 1 bp"),
        ({"values": "spread_bp"}, with_cell(1.5), "Nearly every spread is under 1 bp"),
        ({"n_classes": 13}, PDS, "Lower n_classes"),
        ({"n_classes": None}, PDS.assign(empty=np.nan), "Class empty has quotes"),
        ({"n_classes": None}, np.full((5, 501), 0.1), "number of classes.*500"),
        ({"ratings": ["A", "B"]}, PDS, "one rating for each"),
        ({"ratings": {"other": "A"}}, PDS, "names none"),
        ({"ratings": [None] * 12}, PDS, "every issuer unrated"),
        ({"method": "bayes", "n_draws": 10**9}, PDS, "n_draws"),
        ({"df": 0}, PDS, "df"),
        ({"n_lags": 9}, PDS, "n_lags"),
        ({"dt": np.nan}, PDS, "dt"),
    ],
)
def test_a_bad_fit_says_why_and_leaves_nothing_fitted(params, panel, message):
    model = quick().fit(PDS).set_params(**params)
    with pytest.raises(ValueError, match=message):
        model.fit(panel)
    with pytest.raises(NotFittedError):
        model.simulate()


def test_spreads_that_look_like_per_cents_get_a_warning():
    with pytest.warns(UserWarning, match="multiply them by 100"):
        quick(values="spread_bp").fit(60 * PDS)


def test_the_papers_first_two_tables():
    model = quick(None).fit(PDS.iloc[:, :2])
    first, second = PDS.iloc[:, 0], PDS.iloc[:, 1]
    expected = [1, first.mean(), first.std(), first.diff().mean(), first.diff().std()]
    assert_allclose(model.class_summary().iloc[0], expected)
    in_levels, in_changes = (
        first.corr(second, "kendall"),
        first.diff().corr(second.diff(), "kendall"),
    )
    assert_allclose(model.kendall_table(), [[1, in_levels], [in_changes, 1]])


def test_the_whole_cds_file_fits_as_it_is(data_dir):
    spreads = pd.read_csv(data_dir / "cds_spreads_monthly.csv.gz", index_col=0)
    model = CopulaIntensitySimulator(values="spread_bp", random_state=0).fit(spreads)
    assert (model.dt_, model.scale_, model.labels_.min()) == (1 / 12, "log", 0)
    assert model.cumulative_pd(1)[1.0].is_monotonic_increasing
    assert np.isfinite(model.simulate(360, 200)).all()


def test_sp_rates_fit_with_their_zeros(data_dir):
    counts = pd.read_csv(data_dir / "sp_default_counts.csv", index_col=["year", "rating"])
    rates = (counts.defaults / counts.obligors).unstack()
    model = CopulaIntensitySimulator(None, random_state=0).fit(rates)
    assert model.simulate(30, 1000).min() >= 0
    assert_allclose(model.cumulative_pd(1)[1.0], rates.mean(), rtol=0.3)


@pytest.mark.parametrize("value", ["Acme", pd.Timedelta(days=1)])
def test_a_column_that_holds_no_quotes_is_named(value):
    with pytest.raises(ValueError, match="Column 'note' must hold numbers"):
        CopulaIntensitySimulator(2).fit(make_credit_panel(20, 4, 2).assign(note=value))
