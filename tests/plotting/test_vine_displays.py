import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError

from skcopula import DVineDensity
from skcopula.copulas import DVine, PairCopula
from skcopula.margins import Normal
from skcopula.plotting._vine import PairContourDisplay, VineTreesDisplay

NAMES = ["assets", r"$\debt$", "cash"]
TREES = [[PairCopula("bb1", (1, 2), 90), PairCopula("gaussian", 0.6)], [PairCopula("indep")]]
DENSITY = DVineDensity.from_parameters([Normal(0, 1)] * 3, DVine([2, 0, 1], TREES), NAMES)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_trees_show_names_families_and_tau():
    display = VineTreesDisplay.from_estimator(DENSITY)
    display.figure_.canvas.draw()  # a name read as mathematics would fail here
    texts = {text.get_text() for text in display.ax_.texts}
    assert {"cash", "cash,\nassets", "BB1 90°", "τ = -0.67", "Independence"} <= texts
    assert [[line.get_linestyle() for line in tree] for tree in display.lines_] == [
        ["-"] * 2,
        [":"],
    ]


def test_contours_follow_the_density_and_points_the_data():
    X = pd.DataFrame(DENSITY.sample(50, random_state=0), columns=NAMES)
    display = PairContourDisplay.from_estimator(DENSITY, X)
    display.figure_.canvas.draw()
    assert_allclose(display.ax_[0, 0].lines[0].get_xydata(), X[["cash", "assets"]], atol=1e-9)
    gaussian = display.contours_[1]
    x, y = gaussian.allsegs[2][0].T
    log_density = -(x**2 - 1.2 * x * y + y**2) / 1.28 - np.log(2 * np.pi * 0.8)
    assert_allclose(log_density, gaussian.levels[2], atol=0.01)


def test_given_axes_are_used():
    _, (left, right) = plt.subplots(1, 2)
    assert (
        PairContourDisplay.from_estimator(DENSITY, n_trees=1, ax=[left, right]).ax_[0, 1] is right
    )
    assert VineTreesDisplay.from_estimator(DENSITY, ax=left).ax_ is left
    with pytest.raises(ValueError, match="2 × 2 axes"):
        PairContourDisplay.from_estimator(DENSITY, ax=left)


def test_what_cannot_be_drawn_is_refused():
    with pytest.raises(NotFittedError):
        VineTreesDisplay.from_estimator(DVineDensity())
    with pytest.raises(ValueError, match="no trees"):
        PairContourDisplay(DVine([0, 1], []), ["a", "b"]).plot()
    wide = DVine(range(102), [[PairCopula("indep")] * 101])
    with pytest.raises(ValueError, match="limit of 100"):
        PairContourDisplay(wide, list(map(str, range(102)))).plot()
