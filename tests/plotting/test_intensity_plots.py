import matplotlib.pyplot as plt
import numpy as np
import pytest

from skcopula.intensity import CopulaIntensitySimulator, LossDistribution
from skcopula.plotting import IntensityFanDisplay, LossDisplay, SurvivalDisplay

NAMES = [r"$\broken$", "_B"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def model():
    return CopulaIntensitySimulator.from_parameters(
        0, [0.01, 0.1], [0, 0.001], dt=0.25, class_names=NAMES, values="spread_bp", random_state=0
    )


def test_fan_starts_from_the_stress_and_keeps_names_as_text(model):
    display = IntensityFanDisplay.from_estimator(model, 8, start={"_B": 0.3})
    display.figure_.canvas.draw()
    years, median = display.lines_[1].get_data()
    assert years[-1] == 2
    np.testing.assert_allclose(median, 0.3, rtol=0.01)
    assert len(display.ax_.get_legend().get_texts()) == 2
    assert "risk-neutral" in display.ax_.get_ylabel()


def test_survival_curve_is_exponential(model):
    years, survival = SurvivalDisplay.from_estimator(model, 3).lines_[0].get_data()
    np.testing.assert_allclose(survival, np.exp(-0.01 * years))


@pytest.mark.parametrize("losses", [np.arange(1000) * 0.45, np.zeros(5), [0] * 995 + [1] * 5])
def test_loss_plot_marks_the_measures_and_holds_every_scenario(losses):
    distribution = LossDistribution(losses)
    display = LossDisplay.from_distribution(distribution, 0.99)
    marks = [line.get_xdata()[0] for line in display.lines_]
    assert marks == [distribution.expected_loss, distribution.var(0.99), distribution.es(0.99)]
    edges = display.ax_.patches[0].get_data().edges
    assert edges[0] < min(losses) <= max(losses) < edges[-1]


def test_loss_plot_shows_probabilities_and_not_counts():
    display = LossDisplay.from_distribution(LossDistribution([0, 1, 1, 2], [90, 4, 5, 1]), 0.95)
    np.testing.assert_allclose(display.ax_.patches[0].get_data().values, [0.9, 0.09, 0.01])
