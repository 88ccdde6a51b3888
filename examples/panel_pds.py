"""
PDs for a panel of firms
========================

One-year PDs for a panel of firms, from their balance sheets alone.
"""

import pandas as pd
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GroupKFold, cross_val_predict

from skcopula import BalanceSheetPDClassifier
from skcopula.datasets import make_balance_sheets
from skcopula.plotting import CAPDisplay
from skcopula.structural import stack_histories

panel = make_balance_sheets(1000, random_state=0)

# Every window, and not only each firm's last, so that the default rate is a yearly one.
X = stack_histories(panel, n_periods=5, rolling=True)
y = panel.set_index(["firm", "period"]).loc[X.index, "default"]
firms = X.index.get_level_values("firm")

model = BalanceSheetPDClassifier(random_state=0)
pds = cross_val_predict(model, X, y, groups=firms, cv=GroupKFold(3), method="predict_proba")[:, 1]
print(f"AUC {roc_auc_score(y, pds):.3f}; mean PD {pds.mean():.2%}; default rate {y.mean():.2%}")
CAPDisplay.from_predictions(y, pds, name="Held-out firms").figure_.savefig("accuracy_profile.png")

model.fit(X, y)
survivors = panel[panel.groupby("firm")["default"].transform("max") == 0]
latest = stack_histories(survivors, n_periods=5)
riskiest = pd.Series(model.predict_proba(latest)[:, 1], latest.index).nlargest(3)
reasons = model.reasons(latest.loc[riskiest.index], n_reasons=1).set_index("row")["reason"]
print(pd.DataFrame({"pd": riskiest.round(3), "main reason": reasons}))
