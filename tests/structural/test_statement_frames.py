"""Frames that would give a wrong PD in silence, if they were taken at face value."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline

from skcopula.datasets import make_balance_sheets
from skcopula.io import read_statements
from skcopula.structural import (
    BalanceSheetPDEstimator,
    BalanceSheetWarning,
    altman_z,
    pd_history,
    stack_histories,
)

PANEL = make_balance_sheets(3, n_periods=12, random_state=3).drop(columns="default")
X = PANEL[PANEL["firm"] == 0].iloc[:, 2:]
CURRENT_AND_TOTALS = pd.DataFrame(
    {
        "current_assets": X["current_assets"],
        "total_assets": X.filter(like="assets").sum(axis=1),
        "current_liabilities": X["current_liabilities"],
        "total_liabilities": X.filter(like="liabilities").sum(axis=1),
    }
)
XBRL = ["us-gaap:AssetsCurrent", "Assets", "LiabilitiesCurrent", "Liabilities"]


def read(frame):
    return BalanceSheetPDEstimator().fit(frame).statements_


def test_a_named_column_beats_row_numbers_that_look_like_years():
    newest_first = X.assign(year=range(2010, 2022))[::-1].set_axis(range(1950, 1962))
    assert_allclose(read(newest_first), X)
    assert_allclose(read(X.set_axis(range(1961, 1949, -1))), X)


@pytest.mark.parametrize("names", [["act", "at", "lct", "lt"], XBRL])
def test_vendors_names_are_known_to_the_estimator_and_to_altman(names):
    renamed = CURRENT_AND_TOTALS.set_axis(names, axis=1)
    assert_allclose(read(renamed), X)
    accounts = {"retained_earnings": 5.0, "ebit": 2.0}
    found, expected = (altman_z(x.assign(**accounts), "non_manufacturing") for x in (renamed, X))
    assert_allclose(found["z"], expected["z"])
    turned = altman_z(renamed.assign(**accounts).T, "non_manufacturing")
    assert_allclose(turned["z"], expected["z"])


def test_unknown_names_go_by_position_with_a_warning():
    with pytest.warns(BalanceSheetWarning, match="taken by position"):
        assert_allclose(read(X.set_axis(list("abcd"), axis=1)), X)


def test_a_total_beats_a_line_that_falls_short_in_frames_and_files(tmp_path):
    frame = CURRENT_AND_TOTALS.assign(long_term_liabilities=X["long_term_liabilities"] / 2)
    frame.assign(year=range(2010, 2022)).to_csv(tmp_path / "firm.csv", index=False)
    assert_allclose(read(frame), X)
    assert_allclose(read_statements(tmp_path / "firm.csv"), X)


def test_totals_that_lose_their_names_in_a_pipeline_warn():
    pipeline = make_pipeline(SimpleImputer(), BalanceSheetPDEstimator())
    with pytest.warns(BalanceSheetWarning, match="set_output"):
        pipeline.fit(CURRENT_AND_TOTALS)
    assert_allclose(
        pipeline.set_output(transform="pandas").fit(CURRENT_AND_TOTALS)[-1].statements_, X
    )


def test_histories_from_threads_leave_the_warning_filters_alone():
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        histories = list(pool.map(pd_history, [X[:4]] * 8))  # each of these fits has a note
    assert warnings.filters == before
    assert all(history.equals(histories[0]) for history in histories)


def test_windows_come_from_any_layout():
    expected = stack_histories(PANEL)
    long = PANEL.melt(["firm", "period"], var_name="item").rename(columns={"firm": "name_of_it"})
    assert_allclose(stack_histories(long, firm="name_of_it"), expected)
    assert_allclose(stack_histories(X.set_axis(range(2010, 2022)).T), expected[:1])


def test_totals_alone_give_windows_with_a_warning():
    totals = CURRENT_AND_TOTALS.filter(like="total").assign(firm="Bank", period=range(12))
    with pytest.warns(BalanceSheetWarning, match="totals alone"):
        window = stack_histories(totals, n_periods=2).to_numpy().reshape(2, 2, 2)
    assert_allclose(window.sum(axis=2), totals.iloc[-2:, :2])


def test_extra_items_and_early_windows():
    panel = PANEL.assign(EBIT=np.arange(len(PANEL), dtype=float))
    rows = stack_histories(panel, n_periods=3, rolling=True, min_periods=2, extra=["ebit"])
    assert len(rows) == len(panel) - 3
    assert_allclose(rows[["ebit_lag2", "ebit_lag1", "ebit_lag0"]][:2], [[np.nan, 0, 1], [0, 1, 2]])
    with pytest.raises(ValueError, match="one column 'sales'"):
        stack_histories(panel, extra="sales")
    with pytest.raises(ValueError, match="beyond the four items"):
        stack_histories(panel, extra=["current_assets"])


def test_two_firms_are_not_spliced_under_any_usual_name():
    frame = pd.DataFrame({"ticker": list("AABB"), "year": range(2000, 2004), "at": 9.0, "lt": 5.0})
    with pytest.raises(ValueError, match="holds 2 firms"):
        BalanceSheetPDEstimator().fit(frame)
