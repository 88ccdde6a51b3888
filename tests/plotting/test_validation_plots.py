import matplotlib.pyplot as plt
import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from skcopula.plotting import CAPDisplay, GradeCalibrationDisplay


@pytest.fixture
def fitted():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(500, 1))
    y = np.where(2 * X[:, 0] + rng.logistic(size=500) > 3, "default", "ok")
    yield LogisticRegression().fit(X, y), X, y
    plt.close("all")


def test_cap_curves_follow_the_label_of_default_and_share_their_guides(fitted):
    _, X, y = fitted
    first = CAPDisplay.from_estimator(*fitted)
    assert first.gini == pytest.approx(2 * roc_auc_score(y == "default", X[:, 0]) - 1)
    second = CAPDisplay.from_predictions(y, -X[:, 0], name="$x^$", ax=first.ax_)
    second.figure_.canvas.draw()  # would fail on the name as mathematics
    assert len(first.ax_.lines) == 4
    assert first.ax_.lines[0].get_xdata()[1] == np.mean(y == "default")


def test_calibration_shows_each_grades_default_rate(fitted):
    _, X, y = fitted
    risky = X[:, 0] > 1
    display = GradeCalibrationDisplay.from_estimator(*fitted, grades=np.where(risky, "$x^$", "A"))
    display.figure_.canvas.draw()
    rates = [np.mean(y[rows] == "default") for rows in (risky, ~risky)]
    assert list(display.ax_.lines[0].get_ydata()) == pytest.approx(rates)
