"""
Selecting three factors
=======================

The workflow of Khankov & Penikas: from a long list of factors to a three-factor model.
"""

import numpy as np
from sklearn.model_selection import train_test_split

from skcopula import CODAClassifier
from skcopula.datasets import make_credit_ratios
from skcopula.metrics import type1_error, type2_error
from skcopula.model_selection import SingleFactorSelector, SubsetSelector

X, y = make_credit_ratios(3000, n_noise=12, missing_rate=0.02, random_state=0)
X, test_X, y, test_y = train_test_split(X, y, test_size=0.5, stratify=y, random_state=0)

# With a tenth in default, hardly any single factor flags anyone. Even priors let each one speak.
screen = SingleFactorSelector(
    "errors", outlier_std=5, priors=[0.5, 0.5], max_type2=0.45, max_features=5, cv=2
).fit(X, y)
print("Single factors\n", screen.summary().round(3).to_string())

# An Archimedean copula has all factors rise together, so turn each to rise with the strongest.
directions = np.sign(X.corrwith(X[screen.summary()["auc"].idxmax()]))
X, test_X = X * directions, test_X * directions
short_list = X[screen.get_feature_names_out()]

model = CODAClassifier(margins="normal", copulas="archimedean", weighting=None)
search = SubsetSelector(model, min_features=3, max_features=3, cv=3).fit(short_list, y)
print("\nCombinations by HR − 1.25·T1 − 0.5·T2\n", search.summary().round(3).to_string())
factors = search.get_feature_names_out()

model.fit(X[factors], y)
print("\nThe strategies on the training half\n", model.summary().round(3).to_string())
predicted = model.predict(test_X[factors])
print(
    f"\nOn the test half: HR {(predicted == test_y).mean():.1%}, "
    f"T1 {type1_error(test_y, predicted):.1%}, T2 {type2_error(test_y, predicted):.1%}"
)
