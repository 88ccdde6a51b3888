import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import special, stats
from sklearn.metrics import f1_score

from skcopula import CODAClassifier
from skcopula.discriminant._strategy import Criterion
from skcopula.discriminant._threshold import OutOfFold, choose_thresholds
from skcopula.metrics import type1_error, type2_error


def borrowers(n_rows, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n_rows, 2))
    return X, (rng.random(n_rows) < special.expit(1.5 * X[:, 0] - 1.5)).astype(int)


def thresholds(pds, y, strategy="LL", max_type1=None):
    rows = OutOfFold(pds, y, np.ones(len(y)), y.sum())
    chosen = choose_thresholds(rows, Criterion(strategy, np.arange(2), 1), max_type1)
    return {name: own["threshold"] for name, own in chosen.items()}


@pytest.mark.parametrize("labels", [(0, 1), ("ok", "default")])
def test_t1_and_t2_trade_errors_for_a_little_hit_rate(labels):
    (X, y), (new_X, new_y) = borrowers(5000), borrowers(100_000, seed=1)
    y, new_y = np.take(labels, y), np.take(labels, new_y)
    models = {name: CODAClassifier(name).fit(X, y) for name in ("LL", "HR", "T1", "T2")}
    assert models["T1"].threshold_ < models["LL"].threshold_ == 0.5 < models["T2"].threshold_
    assert models["HR"].threshold_ == 0.5
    predicted = {name: model.predict(new_X) for name, model in models.items()}
    assert type1_error(new_y, predicted["T1"]) < type1_error(new_y, predicted["LL"]) - 0.06
    assert type2_error(new_y, predicted["T2"]) < type2_error(new_y, predicted["LL"]) - 0.015
    for name in ("T1", "T2"):
        model = models[name]
        assert np.mean(predicted[name] == new_y) > np.mean(predicted["LL"] == new_y) - 0.007
        pds = model.predict_proba(new_X)[:, model.classes_ == labels[1]].ravel()
        assert pds.mean() == pytest.approx(np.mean(y == labels[1]), abs=0.01)
        assert_array_equal(predicted[name] == labels[1], pds > model.threshold_)
        summary = model.summary()
        assert summary.index[summary["chosen"]].tolist() == [name]


def test_the_thresholds_of_uniform_pds_have_a_closed_form():
    """Moving the threshold by d then costs d² of hit rate."""
    pds = (np.arange(100_000) + 0.5) / 100_000
    chosen = thresholds(pds, (np.random.default_rng(0).random(len(pds)) < pds).astype(int))
    assert chosen["T1"] == pytest.approx(0.5 - np.sqrt(0.003), abs=1e-4)
    assert chosen["T2"] == pytest.approx(0.5 + np.sqrt(0.003), abs=1e-4)


def test_a_metric_gets_its_best_threshold():
    """For calibrated PDs, F1 is best at half of its own best value."""
    X, y = borrowers(20_000)
    model = CODAClassifier(f1_score).fit(X, y)
    assert model.threshold_ == pytest.approx(f1_score(y, model.predict(X)) / 2, abs=0.05)


def test_the_paper_and_three_classes_keep_the_most_probable_class():
    X, y = borrowers(600)
    assert CODAClassifier("T1", weighting=None).fit(X, y).threshold_ == 0.5
    y = y + 2 * (X[:, 1] > 1) * (1 - y)
    model = CODAClassifier("T1").fit(X, y)
    assert model.threshold_ is None
    assert_array_equal(model.predict(X), model.predict_proba(X).argmax(axis=1))
    with pytest.raises(ValueError, match="takes two classes"):
        CODAClassifier(max_type1=0.2).fit(X, y)


@pytest.mark.parametrize(("n_defaulters", "risk"), [(14, 0.05), (50, 0.025), (400, 0.025)])
def test_the_cap_takes_the_highest_order_statistic_that_is_safe(n_defaulters, risk):
    pds = np.arange(1, n_defaulters + 2) / 1000
    y = (np.arange(n_defaulters + 1) < n_defaulters).astype(int)
    k = 1 + np.count_nonzero(pds <= thresholds(pds, y, max_type1=0.2)["LL"])
    # The true error just below the k-th lowest of n PDs follows a beta law.
    chances = stats.beta.sf(0.2, [k, k + 1], [n_defaulters + 1 - k, n_defaulters - k])
    assert chances[0] <= risk < chances[1]


def test_the_cap_holds_on_new_borrowers():
    new_X, new_y = borrowers(20_000, seed=99)
    models = (CODAClassifier(max_type1=0.2).fit(*borrowers(600, seed)) for seed in range(20))
    errors = np.array([type1_error(new_y, model.predict(new_X)) for model in models])
    assert np.count_nonzero(errors > 0.2) <= 1
    assert errors.mean() > 0.1


def test_the_cap_holds_where_many_borrowers_are_alike():
    cells = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    # Of all defaulters, 29% have neither flag, so the cap holds only if they are flagged too.
    for seed in range(10):
        rng = np.random.default_rng(seed)
        X = (rng.random((1000, 2)) < 0.3).astype(float)
        y = rng.random(1000) < special.expit(-2.5 + X @ [1, 0.7])
        assert CODAClassifier(max_type1=0.2).fit(X, y).predict(cells).all()


def test_the_cap_counts_independent_defaulters():
    X, y = borrowers(400)
    kept = np.append(np.flatnonzero(y)[:13], np.flatnonzero(y == 0))
    oversampled = np.append(np.tile(kept[:13], 20), kept)
    for rows in (kept, oversampled):
        with pytest.raises(ValueError, match="at least 14 independent defaulters"):
            CODAClassifier(max_type1=0.2).fit(X[rows], y[rows])
