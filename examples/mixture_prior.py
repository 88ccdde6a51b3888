"""
A mixture's prior
=================

How little the prior of a mixture margin matters, once the components are clearly apart.
"""

import numpy as np
import pandas as pd

from skcopula import MixtureMarginalTransformer

rng = np.random.default_rng(0)
assets = pd.DataFrame({"assets": rng.normal(np.where(rng.random(120) < 0.65, 40, 110), 15)})

priors = {
    "default": None,
    "very vague": {"b": 0, "B": 1e8, "nu": 0.01, "S": 1},
    "means far off": {"b": 500, "B": 1e4},
    "variance far off": {"nu": 2, "S": 1000},
    "even weights": {"alpha": 5},
}
tables = {
    name: MixtureMarginalTransformer(prior=prior, random_state=0)
    .fit(assets)
    .summary()
    .loc["assets"]
    for name, prior in priors.items()
}
means = pd.DataFrame({name: table["mean"] for name, table in tables.items()})
width = tables["default"]["upper"] - tables["default"]["lower"]
shift = means.sub(means["default"], axis=0).abs().div(width, axis=0)

print("Posterior means under five priors:", means.round(2).to_string(), sep="\n")
print(f"\nThe largest shift is {shift.max(axis=None):.0%} of the width of a 95% interval.")
