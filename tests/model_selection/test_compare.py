import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import AdaBoostClassifier, RandomForestClassifier
from sklearn.metrics import roc_curve
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    StratifiedKFold,
    cross_val_predict,
    cross_validate,
)
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

from skcopula import CODAClassifier
from skcopula._thinning import thin
from skcopula.datasets import make_credit_ratios
from skcopula.model_selection import compare_classifiers, default_estimators
from skcopula.model_selection._splits import make_splits


def test_measures_match_scikit_learn():
    X, y = make_credit_ratios(1000, random_state=0)
    labels = y.map({0: "ok", 1: "default"})
    table = compare_classifiers(X, y, estimators=[GaussianNB(), DummyClassifier()], type1=0.2)
    cv = StratifiedKFold(5, shuffle=True, random_state=0)
    peer = cross_validate(
        GaussianNB(), X, y, cv=cv, scoring=["roc_auc", "neg_brier_score", "recall"]
    )
    row = table.loc["GaussianNB"]
    assert row["auc"] == pytest.approx(peer["test_roc_auc"].mean())
    assert row["auc_std"] == pytest.approx(peer["test_roc_auc"].std(ddof=1))
    assert row["brier"] == pytest.approx(-peer["test_neg_brier_score"].mean())
    assert row["type1_error"] == pytest.approx(1 - peer["test_recall"].mean())

    pds = cross_val_predict(GaussianNB(), X, y, cv=cv, method="predict_proba")[:, 1]
    flagged, caught, _ = roc_curve(y, pds)
    assert row["type2_at_type1"] == pytest.approx(flagged[caught >= 0.8][0])
    assert row["hit_rate_at_type1"] == pytest.approx(1 - 0.1 * 0.2 - 0.9 * row["type2_at_type1"])
    assert table.loc["DummyClassifier", "type2_at_type1"] == pytest.approx(0.8)

    named = compare_classifiers(X, labels, estimators={"NB": GaussianNB()}, type1=0.2)
    assert named.iloc[0, :7].tolist() == pytest.approx(row.iloc[:7].tolist())


def test_default_models_take_a_table_as_it_comes():
    X, y = make_credit_ratios(400, default_rate=0.2, missing_rate=0.1, random_state=0)
    X = X.assign(copy=X["leverage"], constant=1.0, empty=np.nan, sector=["a", "b", None, "c"] * 100)
    X.iloc[:3, 0] = np.inf, -np.inf, 1e300
    X.loc[5, "sector"] = "rare"
    table = compare_classifiers(X, y, cv=2)
    assert len(table) == 11
    assert np.isfinite(table).all(axis=None)
    assert table.drop(index=table.filter(like="Paper", axis=0).index)["auc"].min() > 0.65


def test_groups_stop_a_model_from_recognising_firms():
    rng = np.random.default_rng(0)
    firms = np.repeat(np.arange(100), 5)
    X, y = rng.normal(size=(100, 3))[firms], firms % 2
    forest = [RandomForestClassifier(10, random_state=0)]
    assert compare_classifiers(X, y, estimators=forest)["auc"].item() > 0.95
    assert compare_classifiers(X, y, estimators=forest, groups=firms)["auc"].item() < 0.65
    with pytest.raises(ValueError, match="group on both sides"):
        compare_classifiers(
            X, y, estimators=forest, groups=firms, cv=[(np.arange(9), np.arange(9, 99))]
        )


@pytest.mark.parametrize("grouped", [False, True])
def test_out_of_time_splits_look_forward(grouped):
    firms, years = np.repeat(np.arange(60), 8), np.tile(np.arange(2017, 2009, -1), 60)
    y = (firms % 5 == 0).astype(int)
    splits = make_splits(3, None, y, y == 1, firms if grouped else None, years)
    assert len(splits) == 3
    for train, test in splits:
        assert years[train].max() < years[test].min()
        assert np.isin(firms[test], firms[train]).any() != grouped


def test_what_cannot_be_compared_is_refused():
    X, y = np.zeros((20, 1)), np.arange(20) < 4
    with pytest.raises(ValueError, match="LinearSVC has no predict_proba"):
        compare_classifiers(X, y, estimators=[LinearSVC()])
    with pytest.raises(ValueError, match="Split 1 has no defaulters"):
        compare_classifiers(X, y, cv=KFold(2))


@pytest.mark.parametrize(
    "periods",
    [
        pd.Categorical(["Dec", "Jan", "Feb"], ["Dec", "Jan", "Feb"], ordered=True),
        np.array(["Q4 2019", "Q1 2020", "Q2 2020"]),
        np.array(["30.09.2019", "31.12.2019", "31.03.2020"]),
        pd.period_range("2019-11", periods=3, freq="M"),
    ],
)
def test_periods_keep_their_own_order(periods):
    order, y = np.repeat([2, 0, 1], 4), np.arange(12) % 2
    splits = make_splits(2, None, y, y == 1, time=pd.Series(periods[order]))
    assert [set(order[test]) for _, test in splits] == [{1}, {2}]


@pytest.mark.parametrize("periods", [["Jan", "Feb"], ["t9", "t10"]])
def test_text_that_would_train_on_the_future_is_refused(periods):
    y = np.arange(8) % 2
    with pytest.raises(ValueError, match="cannot be read as dates"):
        make_splits(2, None, y, y == 1, time=np.repeat(periods, 4))


def test_qda_takes_a_lone_row_and_a_class_of_equal_rows():
    X, y = np.array([[0.0], [1], [2], [5], [5], [9]]), np.array([0, 0, 0, 1, 1, 2])
    qda = default_estimators(np.array([False]), 1, 0)["QDA"]
    assert qda.fit(X, y).score(X, y) == 1


def test_groups_reach_the_folds_inside_pipelines_and_searches():
    X, y = make_credit_ratios(300, default_rate=0.3, random_state=0)
    firms = np.arange(300) // 5
    needs_groups = CODAClassifier(cv=GroupKFold(3), copulas="independence")
    pipeline = make_pipeline(StandardScaler(), needs_groups)
    models = {
        "bare": needs_groups,
        "pipeline": pipeline,
        "search": GridSearchCV(pipeline, {}, cv=GroupKFold(2)),
        "no routing": AdaBoostClassifier(n_estimators=2),
    }
    table = compare_classifiers(X, y, estimators=models, groups=firms, cv=2)
    assert table["auc"][:3].tolist() == pytest.approx([table["auc"]["bare"]] * 3, abs=0.005)
    with config_context(enable_metadata_routing=True):
        scores = cross_validate(pipeline, X, y, cv=GroupKFold(2), params={"groups": firms})
    assert scores["test_score"].min() > 0.7


def test_the_peers_run_under_a_global_output_setting():
    X, y = make_credit_ratios(200, default_rate=0.3, random_state=0)
    qda = default_estimators(np.zeros(8, dtype=bool), 1, 0)["QDA"]
    expected = qda.fit(X, y).predict_proba(X)
    with config_context(transform_output="polars"):
        assert qda.fit(X, y).predict_proba(X) == pytest.approx(expected)


@pytest.mark.parametrize("period", [2, 4, 12])
def test_thinning_a_panel_keeps_every_month(period):
    rows = thin(np.arange(24_000), 2_000)
    assert len(set(rows)) == 2_000
    assert np.bincount(rows % period) == pytest.approx(2_000 / period, rel=0.05)


def test_a_model_that_fails_is_named():
    X, y = pd.DataFrame({"sector": ["a", "b"] * 10}), np.arange(20) < 8
    with pytest.raises(ValueError, match="while fitting 'Bayes'"):
        compare_classifiers(X, y, estimators={"Bayes": GaussianNB()})
