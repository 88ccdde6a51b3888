import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skcopula.datasets import load_published_firm, make_balance_sheets
from skcopula.plotting import EquityDisplay, PDHistoryDisplay
from skcopula.structural import BalanceSheetPDEstimator, altman_z


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_the_shaded_area_is_the_pd():
    firm = load_published_firm("Swissair")
    display = EquityDisplay.from_estimator(firm)
    heights, edges, _ = display.region_.get_data()
    assert_allclose(heights @ np.diff(edges), firm.pd_, atol=0.01)
    assert "PD = 42" in display.ax_.get_legend().get_texts()[0].get_text()


def test_history_shows_the_pds_and_z_scores_by_period():
    X = make_balance_sheets(1, n_periods=8, random_state=3).set_index("period")
    z = altman_z(X.assign(retained_earnings=0, ebit=0), "non_manufacturing")
    estimator = BalanceSheetPDEstimator(n_simulations=1000, random_state=0)
    display = PDHistoryDisplay.from_estimator(estimator, X, z_scores=z[::-1], name=r"$\bad{$")
    display.figure_.canvas.draw()
    assert_array_equal(display.line_.get_xdata(), X.index[1:])
    assert_array_equal(display.line_.get_ydata(), display.history["pd"])
    assert_array_equal(display.z_ax_.lines[0].get_ydata(), z["z"])
