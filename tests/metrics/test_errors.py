import numpy as np
import pytest
from sklearn.dummy import DummyClassifier

from skcopula.metrics import (
    coda_utility,
    coda_utility_scorer,
    type1_error,
    type1_scorer,
    type2_error,
    type2_scorer,
)

TRUE = np.array([1, 1, 1, 1, 0, 0, 0, 0, 0, 0])
PREDICTED = np.array([1, 0, 0, 0, 1, 0, 0, 0, 0, 0])


@pytest.mark.parametrize("labels", [(0, 1), (False, True), ("ok", "default"), ("z", "a"), (1, 2)])
def test_rates_by_hand_whatever_the_labels(labels):
    true, predicted = np.take(labels, TRUE), np.take(labels, PREDICTED)
    assert type1_error(true, predicted) == 3 / 4
    assert type2_error(true, predicted) == 1 / 6
    assert coda_utility(true, predicted) == pytest.approx(0.6 - 1.25 * 3 / 4 - 0.5 / 6)
    assert coda_utility(true, predicted, type1_weight=0, type2_weight=3) == pytest.approx(0.1)


@pytest.mark.parametrize("labels", [(0, 1), ("ok", "default"), ("Good", "Bad")])
def test_default_need_not_be_the_rarer_class_when_its_label_says_so(labels):
    assert type1_error(np.take(labels, 1 - TRUE), np.take(labels, 1 - PREDICTED)) == 1 / 6


def test_weights_are_frequencies_and_other_classes_are_pooled():
    assert type1_error([1, 1, 0], [1, 0, 0], sample_weight=[3, 1, 5]) == 1 / 4
    assert type2_error(list("abcc"), list("bacb"), pos_label="a") == 1 / 3


def test_undefined_rates_are_refused():
    with pytest.raises(ValueError, match="one class only"):
        type1_error([0, 0], [0, 1])
    with pytest.raises(ValueError, match="pos_label='x' is not one of"):
        type2_error([0, 1], [0, 1], pos_label="x")


def test_scorers_are_greater_for_better():
    X, y = np.zeros((10, 1)), np.take(["ok", "default"], TRUE)
    trusting = DummyClassifier().fit(X, y)
    assert (type1_scorer(trusting, X, y), type2_scorer(trusting, X, y)) == (-1, 0)
    assert coda_utility_scorer(trusting, X, y) == pytest.approx(0.6 - 1.25)


@pytest.mark.parametrize(
    ("y_true", "y_pred", "message"),
    [
        ([0, 0, 1], [0.1, 0.2, 0.9], "not probabilities"),
        (["ok", "ok", "bad"], [0, 0, 1], "mix text and numbers"),
        ([0, 1, 1, float("nan")], [0, 1, 1, 0], "missing labels"),
    ],
)
def test_what_is_not_a_label_is_refused(y_true, y_pred, message):
    with pytest.raises(ValueError, match=message):
        type1_error(y_true, y_pred)
