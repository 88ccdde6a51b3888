import numpy as np
import pytest
from sklearn.calibration import CalibratedClassifierCV
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, TunedThresholdClassifierCV
from sklearn.pipeline import Pipeline
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

from skcopula import CODAClassifier, ScorecardClassifier
from skcopula.datasets import make_credit_ratios
from skcopula.metrics import coda_utility_scorer, type1_error
from skcopula.model_selection import SingleFactorSelector, SubsetSelector

ESTIMATORS = [
    CODAClassifier(),
    CODAClassifier(margins="normal", copulas="archimedean", weighting=None),
    ScorecardClassifier(),
    SingleFactorSelector(cv=2),
    SubsetSelector(max_features=1, cv=2),
]


# The checks' tables are tiny and random, which our warnings rightly point out.
@pytest.mark.filterwarnings("ignore:Class .* has only", "ignore:No features were selected")
@pytest.mark.filterwarnings("ignore:The columns depend negatively", "ignore:Of the labels")
@parametrize_with_checks(ESTIMATORS)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:No features were selected")
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_feature_names_are_checked(estimator):
    check_dataframe_column_names_consistency(type(estimator).__name__, estimator)


@pytest.fixture
def pipeline():
    steps = [
        ("screen", SingleFactorSelector(max_features=3, cv=2)),
        ("subset", SubsetSelector(min_features=2, cv=2)),
        ("coda", CODAClassifier(copulas="gaussian")),
    ]
    return Pipeline(steps).set_output(transform="pandas")


def test_pipeline_in_a_parallel_grid_search(pipeline):
    X, y = make_credit_ratios(600, n_noise=2, default_rate=0.2, random_state=0)
    grid = {"coda__strategy": ["LL", "T1"]}
    searches = [
        GridSearchCV(pipeline, grid, scoring=coda_utility_scorer, cv=2, n_jobs=n_jobs).fit(X, y)
        for n_jobs in (1, 2)
    ]
    assert np.array_equal(*(search.cv_results_["mean_test_score"] for search in searches))
    assert set(searches[1].best_estimator_[-1].feature_names_in_) < set(X.columns[:8])


def test_calibration_and_threshold_tuning(pipeline):
    X, y = make_credit_ratios(800, random_state=0)
    new_X, new_y = make_credit_ratios(2000, random_state=1)
    calibrated = CalibratedClassifierCV(pipeline, cv=2).fit(X, y).predict_proba(new_X)[:, 1]
    assert roc_auc_score(new_y, calibrated) > 0.75
    tuned = TunedThresholdClassifierCV(pipeline, scoring=coda_utility_scorer, cv=2).fit(X, y)
    missed = [type1_error(new_y, model.predict(new_X)) for model in (tuned, pipeline.fit(X, y))]
    assert missed[0] < missed[1] - 0.2
