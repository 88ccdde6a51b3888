"""
Six firms that failed
=====================

The forward PD of six firms that went bankrupt, each point from the statements known by then.

The quarterly statements are StockPup's, from SEC filings; SKCOPULA_DATA names their folder.
"""

import os
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

from skcopula import BalanceSheetPDEstimator
from skcopula.plotting import PDHistoryDisplay
from skcopula.structural import pd_history

# The month of each firm's Chapter 11 filing, as the press reported it; the data do not hold it.
FILED = {
    "ANR": "2015-08",
    "BTU": "2016-04",
    "KODK": "2012-01",
    "RSH": "2015-02",
    "SHLD": "2018-10",
    "SUNEQ": "2016-04",
}

folder = Path(
    os.environ.get("SKCOPULA_DATA", Path(__file__).resolve().parents[2] / "shared" / "data")
)
if not folder.is_dir():
    print("This example needs the real data: set SKCOPULA_DATA to their folder.")
else:
    panel = pd.read_csv(folder / "named_firms_quarterly.csv.gz").dropna(subset="current_assets")
    estimator = BalanceSheetPDEstimator()
    figure, grid = plt.subplots(2, 3, figsize=(12, 6), layout="constrained")
    for ax, (firm, filed) in zip(grid.flat, FILED.items(), strict=True):
        statements = panel[(panel["firm"] == firm) & (panel["period"] < filed)]
        history = pd_history(statements, estimator, n_last=24)
        PDHistoryDisplay(history, name=statements["company_name"].iloc[-1]).plot(ax)
        ax.axvline(pd.Timestamp(filed), color="C3", linestyle=":")
        print(f"{firm:6} filed in {filed}; its last PD before that: {history['pd'].iloc[-1]:.1%}")
    figure.suptitle(
        "Chance that book equity is not positive next quarter; the dotted line is the filing"
    )
    figure.savefig("failed_firms.png")
