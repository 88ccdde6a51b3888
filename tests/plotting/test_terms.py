import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from skcopula import CODAClassifier
from skcopula.datasets import make_credit_ratios
from skcopula.plotting import MarginTermDisplay, PairTermDisplay, WaterfallDisplay


@pytest.fixture(scope="module")
def fitted():
    X, y = make_credit_ratios(1500, missing_rate=0.05, random_state=0)
    X["$x^$"] = np.where(y & (X.index % 2), "$a^$", "b")
    X["constant"] = 1.0
    # "default" sorts first, so the plots must turn decision_function's sign.
    return CODAClassifier().fit(X, y.map({0: "ok", 1: "default"})), X


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("name", ["leverage", "$x^$", "constant"])
def test_margin_plot_shows_the_explained_term(fitted, name):
    model, X = fitted
    display = MarginTermDisplay.from_estimator(model, name)
    rows = X.iloc[[0] * len(display.values)].assign(**{name: display.values})
    assert_allclose(display.terms, -model.explain(rows)[name], atol=1e-12)
    display.figure_.canvas.draw()


def test_margin_plot_shows_the_rows_and_woolfs_errors(fitted):
    model, X = fitted
    assert MarginTermDisplay.from_estimator(model, "leverage").counts.sum() == len(X)
    display = MarginTermDisplay.from_estimator(model, "$x^$")
    n_rare = np.count_nonzero(X["$x^$"] != "b")  # all of them defaulted
    assert display.counts.tolist() == [len(X) - n_rare, n_rare, 0]
    assert display.std_errors[1] == pytest.approx(np.sqrt(1 / (n_rare + 0.5) + 1 / 0.5))


def test_the_band_covers_a_known_curve():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(5000, 1))
    model = CODAClassifier().fit(X, rng.logistic(size=5000) < X[:, 0] - 1)
    display = MarginTermDisplay.from_estimator(model, 0)
    x = np.array(display.values[:-1])
    misses = np.abs(model.decision_function(x[:, None]) - (x - 1)) / display.std_errors[:-1]
    assert np.mean(misses < 1.96) > 0.9
    assert display.std_errors[len(x) // 2] < 0.1 < display.std_errors[0]


def test_pair_plot_shows_the_explained_term(fitted):
    model, X = fitted
    a, b = model.pairs_[0]
    display = PairTermDisplay.from_estimator(model, (a, b), X, ax=plt.subplots()[1])
    across, up = display._sides
    row = X.iloc[[0]].assign(**{a: across.values[40], b: up.values[20]})
    assert display.terms[20, 40] == pytest.approx(-model.explain(row)[f"{a} × {b}"].item())
    with pytest.raises(ValueError, match="no term for"):
        PairTermDisplay.from_estimator(model, ("leverage", "constant"))


def test_waterfall_ends_at_the_borrowers_pd(fitted):
    model, X = fitted
    display = WaterfallDisplay.from_estimator(model, X.iloc[3], max_terms=4)
    expected = model.predict_proba(X.iloc[[3]])[0, 0]
    assert len(display.terms) == 6
    assert 1 / (1 + np.exp(-display.terms.sum())) == pytest.approx(expected)
    assert display.probability == pytest.approx(expected)
    with pytest.raises(ValueError, match="one borrower"):
        WaterfallDisplay.from_estimator(model, X)


@pytest.mark.parametrize("display", [MarginTermDisplay, PairTermDisplay, WaterfallDisplay])
def test_a_pipeline_is_told_to_give_its_last_step(display):
    with pytest.raises(TypeError, match="last step"):
        display.from_estimator(make_pipeline(CODAClassifier()), 0)
