import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GroupKFold, cross_val_predict, cross_val_score
from sklearn.naive_bayes import GaussianNB

from skcopula import CODAClassifier
from skcopula.metrics import type1_error, type2_error
from skcopula.model_selection import SingleFactorSelector, SubsetSelector


@pytest.fixture(scope="module")
def factors():
    rng = np.random.default_rng(0)
    y = (rng.random(1000) < 0.3).astype(int)
    X = pd.DataFrame(
        {
            "rising": rng.normal(size=1000) + 2 * y,
            "falling": rng.normal(size=1000) - 0.8 * y,
            "waiting": rng.exponential(1 + 4 * y),
            "noise": rng.normal(size=1000),
            "patchy": np.where(rng.random(1000) < 0.4, np.nan, y + rng.normal(size=1000)),
            "grade": np.where(rng.random(1000) < 0.2 + 0.6 * y, "C", "A"),
            "empty": np.nan,
        }
    )
    return X, y


def test_table_2_matches_scikit_learn(factors):
    X, y = factors
    table = SingleFactorSelector().fit(X, y).summary()
    predicted = cross_val_predict(GaussianNB(), X[["rising"]], y)
    assert table.loc["rising", "type1_error"] == pytest.approx(type1_error(y, predicted))
    assert table.loc["rising", "type2_error"] == pytest.approx(type2_error(y, predicted))
    assert table.loc["falling", "auc"] == pytest.approx(roc_auc_score(y, -X["falling"]))
    assert table["family_default"][["rising", "waiting"]].tolist() == ["normal", "exponential"]
    assert table.loc["patchy", "missing"] == X["patchy"].isna().mean()
    assert not table.isna().any(axis=None)


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({}, ["rising", "falling", "waiting", "grade"]),
        ({"max_missing": 0.5, "min_auc": 0.73}, ["rising", "waiting", "patchy", "grade"]),
        ({"max_features": 1}, ["rising"]),
        ({"method": "errors"}, ["rising", "waiting", "grade"]),
        (
            {"method": "errors", "priors": [0.5, 0.5], "max_type1": 0.4, "max_type2": 0.4},
            ["rising", "falling", "waiting", "grade"],
        ),
    ],
)
def test_screens(factors, options, kept):
    selector = SingleFactorSelector(**options).set_output(transform="pandas")
    assert list(selector.fit_transform(*factors).columns) == kept


def test_outliers_can_be_ignored(factors):
    X, y = factors
    X = X[["rising"]].copy()
    X.iloc[np.flatnonzero(y)[:1]] = 1e6
    spoilt, clean = (SingleFactorSelector(outlier_std=k).fit(X, y).summary() for k in (None, 5))
    assert clean["outliers"].item() == 1
    assert clean["type1_error"].item() < 0.35 < 0.8 < spoilt["type1_error"].item()


def test_exhaustive_search_scores_every_combination(factors):
    X, y = factors[0].iloc[:, :4], factors[1]
    selector = SubsetSelector(LogisticRegression(), scoring="roc_auc", max_features=3).fit(X, y)
    assert len(selector.summary()) == 4 + 6 + 4
    assert selector.summary()["factors"][0] == ("rising", "falling", "waiting")
    expected = cross_val_score(LogisticRegression(), X.iloc[:, :3], y, scoring="roc_auc").mean()
    assert selector.best_score_ == pytest.approx(expected)


def test_stepwise_search_drops_a_factor_that_others_replace():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 10))
    y = X[:, 1] + X[:, 2] > 0
    X[:, 0] = X[:, 1] + X[:, 2] + 0.7 * X[:, 0]  # the best alone
    selector = SubsetSelector(LogisticRegression(), scoring="neg_log_loss", cv=2)
    table = selector.fit(X, y).summary()
    assert table.query("n_factors == 1")["factors"].iloc[0] == ("x0",)
    assert {1, 2} <= set(selector.get_support(indices=True))
    assert len(table) < 100
    assert selector.set_params(scoring="roc_auc").fit(X, y).get_support(indices=True).tolist() == [
        1,
        2,
    ]


def test_default_search_takes_text_and_gaps_whatever_the_workers(factors):
    X, y = factors[0][["rising", "patchy", "grade"]], factors[1]
    one, two = (SubsetSelector(cv=2, random_state=0, n_jobs=n).fit(X, y).summary() for n in (1, 2))
    pd.testing.assert_frame_equal(one, two)
    assert {"rising", "grade"} <= set(one["factors"][0])


def test_impossible_searches_are_refused():
    X, y = np.zeros((20, 30)), np.arange(20) % 2
    with pytest.raises(ValueError, match="limit of 100,000"):
        SubsetSelector(search="exhaustive").fit(X, y)
    with pytest.raises(ValueError, match="max_features"):
        SubsetSelector(min_features=3, max_features=2).fit(X, y)
    with pytest.raises(ValueError, match="only one class"):
        SingleFactorSelector().fit(X, 0 * y)


@pytest.mark.parametrize("code", ["code", 1])
def test_a_subset_keeps_what_the_estimator_says_of_its_columns(code):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"noise": rng.normal(size=600), "code": np.arange(600) % 60})
    estimator = CODAClassifier(
        weighting=None,
        categorical_features=[code],
        special_codes={code: [-9]},
        monotonic_cst={"noise": 1},
    )
    selector = SubsetSelector(estimator, scoring="accuracy", cv=2).fit(X, X["code"] % 2)
    assert selector.get_feature_names_out().tolist() == ["code"]
    assert selector.best_score_ == 1


def test_subsets_are_fitted_with_their_groups():
    X, y = np.random.default_rng(0).normal(size=(120, 1)), np.arange(120) % 2
    selector = SubsetSelector(CODAClassifier(cv=GroupKFold(2)), scoring="roc_auc", cv=2)
    assert selector.fit(X + 3 * y[:, None], y, groups=np.arange(120) // 4).best_score_ > 0.9
