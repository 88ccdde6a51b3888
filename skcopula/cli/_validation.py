"""The tables of ranking and calibration that several reports share."""

from typing import Any

import pandas as pd

from skcopula._typing import Bools, Floats
from skcopula.cli._request import UsageError
from skcopula.cli._result import Table, count, percent, pvalue, three_decimals
from skcopula.metrics import MasterScale, calibration_table, hosmer_lemeshow_test

SIGNIFICANCE = 0.05
PERFORMANCE: dict[str, Any] = {
    "rows": ("Rows", count),
    "defaults": ("Defaults", count),
    "mean_pd": ("Mean PD", percent),
    "default_rate": ("Default rate", percent),
    "auc": ("AUC", three_decimals),
    "low": ("95% from", three_decimals),
    "high": ("to", three_decimals),
    "gini": ("Gini", three_decimals),
    "ks": ("KS", three_decimals),
}


def parse_scale(text: str | None) -> MasterScale:
    if text is None:
        return MasterScale()
    try:
        names, bounds = zip(*(part.rsplit("=", 1) for part in text.split(",")), strict=True)
        return MasterScale([float(bound) for bound in bounds], [name.strip() for name in names])
    except ValueError:
        raise UsageError(
            "--grades needs each grade's name and highest PD, rising to 1, as in A=0.01,B=0.05,C=1."
        ) from None


def calibration(title: str, defaulted: Bools, pds: Floats | pd.Series, scale: MasterScale) -> Table:
    """Test each grade's PD against its defaults."""
    shown: dict[str, Any] = {
        "borrowers": ("Borrowers", count),
        "defaults": ("Defaults", count),
        "pd": ("Mean PD", percent),
        "default_rate": ("Default rate", percent),
        "binomial_pvalue": ("Binomial p", pvalue),
        "jeffreys_pvalue": ("Jeffreys p", pvalue),
    }
    overall = hosmer_lemeshow_test(defaulted, pds, pos_label=True).pvalue
    note = (
        "A small p-value says that the grade's PD is too low. Over deciles of PD, the "
        f"Hosmer–Lemeshow test has a p-value of {pvalue(overall)}."
    )
    frame = calibration_table(defaulted, pds, scale, pos_label=True)
    return Table(title, frame, shown, note, in_terminal=False)


def calibration_in_words(measures: dict[str, float]) -> str:
    is_off = measures["hosmer_lemeshow_pvalue"] < SIGNIFICANCE
    return (
        f"the mean PD is {percent(measures['mean_pd'])} and {percent(measures['default_rate'])} "
        f"defaulted. By decile, PDs and defaults {'differ beyond' if is_off else 'agree within'} "
        f"chance (Hosmer–Lemeshow p-value {pvalue(measures['hosmer_lemeshow_pvalue'])})."
    )
