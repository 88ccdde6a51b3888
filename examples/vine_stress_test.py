"""
A stress test with a vine
=========================

A stress scenario under a D-vine, beside the Gaussian copula that misses its tail dependence.
"""

import numpy as np
import pandas as pd
from scipy import stats

from skcopula import DVineDensity
from skcopula.copulas import DVine, PairCopula
from skcopula.plotting import PairContourDisplay, VineTreesDisplay

# Synthetic firms whose sales, margin and cash fall together, as their leverage rises.
laws = {
    "sales_growth": stats.norm(0.04, 0.1),
    "margin": stats.norm(0.08, 0.05),
    "cash_ratio": stats.gamma(3, scale=0.1),
    "leverage": stats.beta(5, 4),
}
first_tree = [
    PairCopula("clayton", 3),
    PairCopula("bb1", (1.5, 1.2)),
    PairCopula("clayton", 2, 270),
]
truth = DVine(order=[0, 1, 2, 3], trees=[first_tree])


def as_firms(u):
    return pd.DataFrame({name: law.ppf(u[:, j]) for j, (name, law) in enumerate(laws.items())})


train, test = (
    as_firms(truth.sample(2000, random_state=0)),
    as_firms(truth.sample(2000, random_state=1)),
)
vine = DVineDensity(criterion="bic", random_state=0).fit(train)
gaussian = DVineDensity(families="gaussian", random_state=0).fit(train)
print(vine.summary().round(2).to_string())
print(
    f"\nHeld-out log-density: {vine.score(test):.2f}; Gaussian copula: {gaussian.score(test):.2f}"
)

slump = {"sales_growth": -0.2}
stressed = {
    "Truth": as_firms(truth.sample(20_000, 0, given={0: laws["sales_growth"].cdf(-0.2)})),
    "D-vine": vine.sample(20_000, given=slump),
    "Gaussian copula": gaussian.sample(20_000, given=slump),
}
print("\nChance of leverage above 0.8 when sales fall by a fifth:")
for name, firms in stressed.items():
    print(f"  {name}: {np.mean(np.asarray(firms)[:, 3] > 0.8):.0%}")

VineTreesDisplay.from_estimator(vine).figure_.savefig("vine_trees.png")
PairContourDisplay.from_estimator(vine, train).figure_.savefig("vine_pairs.png")
