"""
From CDS spreads to value at risk
=================================

From a file of CDS spreads to the value at risk of a loan book.

The file is found through SKCOPULA_DATA; without it, a generated panel stands in.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from skcopula import CopulaIntensitySimulator
from skcopula.datasets import make_credit_panel
from skcopula.plotting import IntensityFanDisplay, LossDisplay, SurvivalDisplay

data = Path(os.environ.get("SKCOPULA_DATA", "../shared/data"))
if (path := data / "cds_spreads_monthly.csv.gz").exists():
    spreads = pd.read_csv(path, index_col="date", parse_dates=True)
else:
    print(f"{path.name} was not found, so the spreads are generated.")
    spreads = make_credit_panel(values="spread_bp", missing=0.1, stale=0.1, random_state=0)

model = CopulaIntensitySimulator(n_classes=6, values="spread_bp", random_state=0).fit(spreads)
print(f"Scale: {model.scale_}; lags: {model.n_lags_}; degrees of freedom: {model.df_:.1f}")
print(model.class_summary().round(4), model.cumulative_pd([1, 3, 5]).round(4), sep="\n\n")

# Lend about ten million to each issuer that is still quoted.
borrowers = spreads.iloc[-1].dropna().index
exposure = pd.Series(np.random.default_rng(0).lognormal(np.log(10), 0.5, len(borrowers)), borrowers)
# Each starts from its own quote, and loses 1 − recovery on average.
terms = {"lgd_std": 0.25, "total_correlation": "basel", "importance_sampling": True}
terms["n_scenarios"] = 20_000
losses = model.simulate_losses(exposure, **terms)
print(f"\nLoss in one year, in millions, of {exposure.sum():,.0f} lent")
print(
    losses.summary().round(1).to_string(), losses.class_summary().round(3).to_string(), sep="\n\n"
)
print("\nThe largest shares of the 99.9% expected shortfall")
print(losses.contributions(0.999).nlargest(5, "es").round(2).to_string())

stressed = model.simulate_losses(exposure, **terms, start=2 * model.start_)
print(f"\n99.9% VaR: {losses.var(0.999):,.0f}; with spreads doubled: {stressed.var(0.999):,.0f}")

IntensityFanDisplay.from_estimator(model, n_steps=36).figure_.savefig("intensities.png")
SurvivalDisplay.from_estimator(model, horizon=5).figure_.savefig("survival.png")
LossDisplay.from_distribution(losses, level=0.999).figure_.savefig("losses.png")
