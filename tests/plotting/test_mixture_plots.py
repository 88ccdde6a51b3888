import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skcopula.density import MixtureMarginalTransformer, compare_mixtures
from skcopula.plotting._mixture import (
    MixtureDensityDisplay,
    MixtureMeansDisplay,
    MixtureTraceDisplay,
)

NAME = r"assets in $ or \bad{$"
X = pd.DataFrame({NAME: np.random.default_rng(0).normal(np.repeat([40, 110], [80, 40]), 9)})


@pytest.fixture(scope="module")
def model():
    yield MixtureMarginalTransformer(n_chains=2, n_iter=1500, random_state=0).fit(X)
    plt.close("all")


def test_density_draws_the_fitted_law_and_its_rivals(model):
    others = compare_mixtures(X).loc[NAME, "law"]
    display = MixtureDensityDisplay.from_estimator(model, X, NAME, others=others)
    display.figure_.canvas.draw()
    x, density = display.line_.get_data()
    assert_allclose(np.log(density), model.score_samples(pd.DataFrame({NAME: x})))
    assert len(display.ax_.lines) == 5


def test_traces_show_every_chain_of_every_parameter(model):
    display = MixtureTraceDisplay.from_estimator(model)
    assert display.ax_.shape == (5, 2)
    assert_array_equal(display.ax_[2, 0].lines[1].get_ydata(), model.draws_[0]["means"][1, :, 0])


def test_means_lie_above_the_diagonal_on_the_given_axes(model):
    ax = plt.subplots()[1]
    display = MixtureMeansDisplay.from_estimator(model, ax=ax)
    assert display.ax_ is ax
    assert_allclose(display.scatter_.get_offsets().mean(axis=0), model.means_[0])


def test_what_cannot_be_drawn_is_explained(model):
    with pytest.raises(ValueError, match="No column is named 'debt'"):
        MixtureTraceDisplay.from_estimator(model, "debt")
    with pytest.raises(ValueError, match="method='gibbs'"):
        MixtureMeansDisplay.from_estimator(MixtureMarginalTransformer(method="em").fit(X))
