"""
A grid search over classifiers
==============================

Choose CODA's strategy, or another classifier altogether, in one grid search.
"""

import pandas as pd
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from skcopula import CODAClassifier
from skcopula.datasets import make_credit_ratios
from skcopula.metrics import coda_utility_scorer, type1_scorer
from skcopula.model_selection import SingleFactorSelector

X, y = make_credit_ratios(1500, n_noise=4, random_state=0)
pipeline = Pipeline([("screen", SingleFactorSelector(cv=2)), ("model", CODAClassifier())])
grid = [{"model__strategy": ["LL", "T1"]}, {"model": [LinearDiscriminantAnalysis()]}]
scoring = {"auc": "roc_auc", "utility": coda_utility_scorer, "minus_type1": type1_scorer}
search = GridSearchCV(pipeline, grid, scoring=scoring, refit="auc", cv=3).fit(X, y)

results = pd.DataFrame(search.cv_results_).set_index("params")
print(results.filter(like="mean_test").round(3).to_string())
print("Best:", search.best_estimator_["model"])
