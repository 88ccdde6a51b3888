from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skcopula.structural import BalanceSheetWarning, stack_histories, to_monthly

PANEL = pd.DataFrame(
    [
        ("b", 2003, 3),
        ("a", 2001, 10),
        ("b", 2001, 1),
        ("b", 2004, 4),
        ("a", 2002, 20),
        ("b", 2002, 2),
    ],
    columns=["firm", "period", "current_assets"],
).assign(total_assets=100, current_liabilities=5, total_liabilities=50)


@pytest.mark.parametrize(("frequency", "months"), [("QE", 3), ("6ME", 6), ("YE", 12)])
def test_months_are_inferred_and_changes_spread_evenly(frequency, months):
    dates = pd.date_range("2020-12-31", periods=3, freq=frequency)
    monthly = to_monthly(pd.DataFrame({"debt": [0.0, 12, 6]}, dates)[::-1])
    assert_allclose(np.diff(monthly["debt"]), np.repeat([12, -6], months) / months)
    assert list(monthly.index[::months]) == list(dates)


def test_years_steps_and_uneven_dates():
    yearly = to_monthly(pd.DataFrame({"period": [2020, 2021], "debt": [1, 2]}), method="step")
    assert_array_equal(yearly["debt"], np.repeat([1, 2], 12))
    assert yearly.index[0] == pd.Timestamp("2020-01-31")
    dates = pd.to_datetime(["2020-01-01", "2020-03-28", "2020-07-02"])
    assert list(to_monthly(pd.DataFrame({"debt": [1, 2, 3]}, dates)).index[::3]) == list(dates)


def test_a_gap_spoils_only_the_months_beside_it():
    monthly = to_monthly([[1.0], [np.nan], [3.0], [5.0]], months=2)
    assert_array_equal(monthly[0], [1, np.nan, np.nan, np.nan, 3, 4, 5])


def test_undated_statements_need_their_spacing():
    with pytest.raises(ValueError, match="give months"):
        to_monthly(np.ones((3, 4)))


def test_last_windows_are_sorted_and_padded_on_the_left():
    X = stack_histories(PANEL, n_periods=3)
    assert list(X.index) == ["a", "b"]
    assert_array_equal(X.iloc[:, ::4], [[np.nan, 10, 20], [2, 3, 4]])
    assert_array_equal(X.iloc[1, -4:], [4, 96, 5, 45])


def test_rolling_gives_every_full_window_and_keeps_a_short_firm():
    X = stack_histories(PANEL.set_index(["firm", "period"]), n_periods=3, rolling=True)
    assert list(X.index) == [("a", 2002), ("b", 2003), ("b", 2004)]
    assert_array_equal(X.iloc[:, ::4], [[np.nan, 10, 20], [1, 2, 3], [2, 3, 4]])


@pytest.mark.parametrize(
    ("panel", "message"),
    [
        (PANEL.replace({2003: 2002}), "'b' has duplicate statements for period 2002"),
        (PANEL.replace({20: np.nan}), "'a' is missing current_assets in period 2002"),
        (PANEL.replace({2004: np.nan}), "'b' has a statement with no period"),
        (PANEL.drop(columns="total_liabilities"), "no long_term_liabilities"),
        (PANEL.drop(columns="firm"), "no column 'firm'"),
        (PANEL.replace({"a": None}), "in every row"),
    ],
)
def test_a_faulty_panel_is_explained(panel, message):
    with pytest.raises(ValueError, match=message):
        stack_histories(panel)


def test_a_current_item_above_its_total_warns():
    with pytest.warns(BalanceSheetWarning, match="'a' has current_assets above total_assets"):
        stack_histories(PANEL.replace({20: 200}))


def test_amounts_held_as_objects_are_not_left_out_as_text():
    quarters = pd.DataFrame({"assets": [Decimal(100), Decimal(130)], "debt": [1, 4], "unit": "EUR"})
    monthly = to_monthly(quarters.astype(object), 3)
    assert monthly.round(9).to_dict("list") == {
        "assets": [100, 110, 120, 130],
        "debt": [1, 2, 3, 4],
    }
