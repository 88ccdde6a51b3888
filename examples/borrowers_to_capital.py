"""
From borrowers to capital
=========================

From a table of borrowers, through CODA's PDs, to capital and the ten largest contributors.
"""

import numpy as np
import pandas as pd

from skcopula import CODAClassifier
from skcopula.datasets import make_credit_ratios
from skcopula.plotting import LossDisplay
from skcopula.portfolio import irb_capital, simulate_losses

# Past borrowers, whose defaults within a year are known, and today's.
X, y = make_credit_ratios(2500, default_rate=0.04, random_state=0)
model = CODAClassifier(random_state=0).fit(X[:2000], y[:2000])
borrowers = X[2000:].set_axis([f"Firm {number}" for number in range(500)])
pds = pd.Series(model.predict_proba(borrowers)[:, 1], borrowers.index)

# Some of them have several loans. Exposures are in millions.
rng = np.random.default_rng(0)
loans = pd.DataFrame({"borrower": rng.choice(pds.index, 800), "exposure": rng.lognormal(size=800)})
loans["pd"] = loans["borrower"].map(pds)

losses = simulate_losses(
    loans["pd"], loans["exposure"], obligor=loans["borrower"], n_scenarios=20_000, random_state=0
)
basel = irb_capital(loans["pd"], loans["exposure"], maturity=1).sum()
print(losses.summary().round(2).to_string())
print(f"\nOf {loans['exposure'].sum():,.0f} lent, capital is {losses.economic_capital():.1f}.")
print(f"Basel's formula, which ignores large borrowers, gives {basel:.1f}.")
print("\nThe ten largest shares of the 99.9% expected shortfall")
print(losses.contributions().nlargest(10, "es").round(3).to_string())

LossDisplay.from_distribution(losses, level=0.999).figure_.savefig("losses.png")
