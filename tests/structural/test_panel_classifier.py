import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, GroupKFold, StratifiedKFold, cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeClassifier, ExtraTreeClassifier
from sklearn.utils.estimator_checks import parametrize_with_checks

from skcopula.datasets import make_balance_sheets
from skcopula.density import DVineDensity
from skcopula.structural import (
    BalanceSheetPDClassifier,
    BalanceSheetPDEstimator,
    BalanceSheetWarning,
    stack_histories,
)
from skcopula.structural._windows import split_columns

ITEMS = ["current_assets", "long_term_assets", "current_liabilities", "long_term_liabilities"]
GAUSSIAN = DVineDensity(margins="normal", families="gaussian", independence_level=None)


def windows(n_firms, seed):
    panel = make_balance_sheets(n_firms, random_state=seed)
    X = stack_histories(panel, n_periods=5, rolling=True)
    return X, panel.set_index(["firm", "period"]).loc[X.index, "default"]


X, Y = windows(600, seed=0)


@pytest.fixture(scope="module")
def model():
    return BalanceSheetPDClassifier(random_state=0).fit(X, Y)


class AnyTableAsWindows(BalanceSheetPDClassifier):
    """Shapes the checks' tables, once they are validated, as two positive statements a row."""

    def _split(self, values):
        cells = np.nan_to_num(values)[:, np.arange(8) % values.shape[1]]
        return split_columns(np.exp(np.arcsinh(cells) * np.linspace(0.2, 1, 8)), None)


@pytest.mark.filterwarnings("ignore:Of the labels")
@parametrize_with_checks([AnyTableAsWindows(DecisionTreeClassifier(), random_state=0)])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_new_firms_are_ranked_and_their_mean_pd_is_the_default_rate(model):
    new, defaults = windows(3000, seed=1)
    pds = model.predict_proba(new)[:, 1]
    leverage = new.iloc[:, -2:].sum(axis=1) / new.iloc[:, -4:-2].sum(axis=1)
    assert roc_auc_score(defaults, pds) > roc_auc_score(defaults, leverage) - 0.02
    assert_allclose(pds.mean(), defaults.mean(), rtol=0.25)


def test_structural_pd_of_a_normal_density_follows_its_distance():
    normal = BalanceSheetPDClassifier(DecisionTreeClassifier(max_depth=1), density=GAUSSIAN)
    features = normal.set_params(random_state=0).set_output(transform="pandas").fit_transform(X, Y)
    assert features.index.equals(X.index)
    assert_allclose(
        features["structural_pd"], stats.norm.cdf(-features["distance_to_default"]), atol=0.04
    )


def test_structural_pd_tells_a_volatile_firm_from_a_calm_one_of_equal_leverage(model):
    calm = np.tile([50.0, 50, 45, 45], (5, 1))
    volatile = calm + np.outer([0, 20, -15, 15, 0], [1, 0, 0, 0])
    rows = pd.DataFrame(np.reshape([calm, volatile], (2, -1)), columns=X.columns)
    calm_pd, volatile_pd = model.transform(rows)[:, 0]
    assert volatile_pd > 5 * calm_pd


def test_terms_sum_to_the_log_odds_and_the_summary_names_the_features(model):
    assert_allclose(model.explain(X).sum(axis=1), model.decision_function(X), atol=1e-9)
    assert set(model.summary().index) == set(model.get_feature_names_out())
    assert_allclose(model.summary()["importance"].sum(), 1)


@pytest.mark.parametrize("unit", [1e-4, 1e9])
def test_the_unit_of_money_and_the_workers_do_not_matter(model, unit):
    scaled = clone(model).set_params(n_jobs=2).fit(X * unit, Y)
    assert_allclose(scaled.predict_proba(X * unit), model.predict_proba(X), atol=1e-4)


def test_short_histories_and_an_item_that_is_always_zero_are_ordinary():
    rows = X.to_numpy(copy=True)
    rows[:, 3::4] = 0
    rows[::2, :12] = np.nan
    before = rows.copy()
    fitted = BalanceSheetPDClassifier(random_state=0).fit(rows, np.where(Y, "default", "ok"))
    assert fitted.pos_label_ == "default"
    assert np.isfinite(fitted.transform(rows)).all()
    assert_array_equal(rows, before)


@pytest.mark.parametrize("far", [1e-300, 1e300])
def test_far_rows_get_finite_probabilities(model, far):
    rows = pd.DataFrame(np.where(np.eye(20, dtype=bool), far, 1.0), columns=X.columns)
    rows.iloc[0, :2] = far
    assert_allclose(model.predict_proba(rows).sum(axis=1), 1)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_grid_search_over_the_inner_classifier_with_grouped_folds():
    base = BalanceSheetPDClassifier(LogisticRegression(), density=GAUSSIAN, random_state=0)
    search = GridSearchCV(
        base, {"estimator__C": [1e-9, 10]}, scoring="neg_log_loss", cv=GroupKFold(2)
    )
    assert search.fit(X, Y, groups=X.index.codes[0]).best_params_ == {"estimator__C": 10}


@pytest.mark.parametrize(
    ("columns", "value", "message"),
    [
        (slice(0, 16), np.nan, "too few statements"),
        (slice(4, 8), np.nan, "missing current_assets in period t−3"),
        (slice(18, 19), np.inf, "missing current_liabilities in period t "),
        (slice(0, 2), 0.0, "no positive total assets in period t−4"),
    ],
)
def test_errors_name_the_firm_and_the_cause(model, columns, value, message):
    rows = X.iloc[:2].set_axis(["Sound", "Acme"]).copy()
    rows.iloc[1, columns] = value
    with pytest.raises(ValueError, match=f"'Acme'.*{message}"):
        model.predict(rows)


def test_a_current_item_above_its_total_warns(model):
    with pytest.warns(BalanceSheetWarning, match="current_liabilities above total_liabilities"):
        model.predict(X.assign(long_term_liabilities_lag0=-1.0))


def test_one_class_or_a_wrong_width_is_refused():
    with pytest.raises(ValueError, match="only one class"):
        BalanceSheetPDClassifier().fit(X, 0 * Y)
    with pytest.raises(ValueError, match="stack_histories"):
        BalanceSheetPDClassifier().fit(X.iloc[:, 1:], Y)


@pytest.mark.filterwarnings("ignore::skcopula.structural.BalanceSheetWarning")
def test_ranks_real_firms(data_dir):
    panel = pd.read_csv(data_dir / "us_firm_years.csv.gz")
    rows, failed = stack_histories(panel), panel.groupby("firm")["bankrupt_next_year"].max()
    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    model = BalanceSheetPDClassifier(random_state=0)
    assert cross_val_score(model, rows, failed, cv=folds, scoring="roc_auc").mean() >= 0.845


def quick():
    return BalanceSheetPDClassifier(
        DecisionTreeClassifier(max_depth=2), density=GAUSSIAN, random_state=0
    )


def test_named_columns_may_come_in_any_order():
    shuffled = X.sort_index(axis=1).rename(columns=str.upper)
    assert_allclose(quick().fit_transform(shuffled, Y), quick().fit_transform(X, Y))


def test_other_frames_give_the_same_features():
    rows = X.astype(np.float32)
    expected = quick().fit_transform(rows.astype(float), Y)
    polars = pytest.importorskip("polars").from_pandas(rows)
    for same in (rows, rows.astype("Float64"), rows.astype("double[pyarrow]"), polars):
        assert_allclose(quick().fit_transform(same, Y), expected)


def test_labels_in_another_order_than_the_firms_warn():
    with pytest.warns(BalanceSheetWarning, match=r"y\.loc\[X\.index\]"):
        quick().fit(X, Y[::-1])


def test_a_failed_refit_leaves_nothing_fitted():
    model = quick().fit(X, Y).set_params(estimator__max_depth=-1)
    with pytest.raises(ValueError, match="max_depth"):
        model.fit(X, Y)
    assert not [name for name in vars(model) if name.endswith("_")]


def test_the_seed_reaches_the_steps_of_a_pipeline():
    inner = make_pipeline(ExtraTreeClassifier(max_depth=4))
    model = BalanceSheetPDClassifier(inner, density=GAUSSIAN, random_state=0)
    assert_array_equal(*(model.fit(X, Y).predict_proba(X) for _ in range(2)))


def test_the_structural_pd_is_that_of_the_one_firm_estimator(model):
    window = X.iloc[:1].copy()
    window.iloc[0, :4] = np.nan
    with pytest.warns(BalanceSheetWarning, match="only 4 statements"):
        firm = BalanceSheetPDEstimator().fit(
            pd.DataFrame(X.iloc[0].to_numpy().reshape(5, 4)[1:], columns=ITEMS)
        )
    assert_allclose(model.transform(window)[0, 0], firm.pd_)


def test_an_extra_item_becomes_ratios_and_is_given_as_a_reason():
    panel = make_balance_sheets(300, random_state=0)
    assets = panel.filter(like="assets").sum(axis=1)
    margin = np.random.default_rng(0).normal(0.1 - 0.3 * panel["default"], 0.05)
    panel["ebit"] = (margin * assets).mask(panel.index % 50 == 0)
    rows = stack_histories(panel, n_periods=3, rolling=True, extra=["ebit"])
    labelled = (
        panel.assign(margin=panel["ebit"] / assets).set_index(["firm", "period"]).loc[rows.index]
    )
    y = labelled["default"]
    fitted = BalanceSheetPDClassifier(random_state=0).set_output(transform="pandas").fit(rows, y)
    assert_allclose(fitted.transform(rows)["ebit_to_assets"], labelled["margin"])
    assert "ebit" in fitted.get_feature_names_out()[fitted.feature_importances_.argmax()]
    reasons = fitted.reasons(rows[y == 1], n_reasons=1)
    assert reasons["reason"].str.contains("ebit").mean() > 0.7
    assert reasons["row"].isin(rows.index).all()
    with pytest.raises(ValueError, match="which 'ebit' lacks"):
        quick().fit(rows.drop(columns="ebit_lag1"), y)


def test_weights_reach_the_classifier():
    weights = np.where(Y, 10, 1)
    prior = BalanceSheetPDClassifier(DummyClassifier()).fit(X, Y, sample_weight=weights)
    assert_allclose(prior.predict_proba(X[:1])[0, 1], np.average(Y, weights=weights))
    with pytest.raises(ValueError, match="takes no sample_weight"):
        BalanceSheetPDClassifier(KNeighborsClassifier()).fit(X, Y, sample_weight=weights)


def test_the_label_of_default_can_be_named():
    assert quick().set_params(pos_label="a").fit(X, np.where(Y, "b", "a")).pos_label_ == "a"


def test_the_default_classifier_can_be_tuned():
    tuned = clone(BalanceSheetPDClassifier()).set_params(estimator__n_pairs=0)
    assert tuned.get_params()["estimator__n_pairs"] == 0


def test_the_density_describes_the_panel_when_asked():
    fitted = BalanceSheetPDClassifier(DummyClassifier(), random_state=0).fit(
        X[:40], np.arange(40) % 2
    )
    assert list(fitted.density_.feature_names_in_) == ITEMS
