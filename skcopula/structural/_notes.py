"""What the reader of one firm's PD should know."""

import numpy as np

from skcopula._inputs import spell_period
from skcopula._messages import advice
from skcopula.structural._periods import Spacing, name_periods
from skcopula.structural._statements import History


def of_odd_periods(history: History, spacing: Spacing, is_scaled: bool) -> list[str]:
    if not len(odd := np.flatnonzero(spacing.is_odd)):
        return []
    end = spell_period(history.items.index[odd[-1] + 1])
    others = f", and {len(odd) - 1:,} more of unusual length" if len(odd) > 1 else ""
    pooled = advice("dynamics='pooled'", "--dynamics pooled")
    treatment = (
        "Each change is scaled to the length of its period."
        if is_scaled
        else f"Every change counts as one period; {pooled} allows for the length."
    )
    return [
        f"{history.who} has a period of {name_periods(spacing.lengths[odd[-1]])} that ends in "
        f"{end}{others}, where the PD looks ahead by {name_periods(spacing.ahead)} at a time. "
        f"{treatment}"
    ]


def of_other_periods(history: History, spacing: Spacing, fitted_ahead: float) -> str:
    return (
        f"{history.who} has periods of {name_periods(spacing.ahead)}, but its PDs look ahead by "
        f"{name_periods(fitted_ahead)} at a time, as in fit. For its own periods, fit it anew."
    )


def of_short_history(history: History, consequence: str) -> str:
    see = advice("pd_interval", "its interval")
    return (
        f"{history.who} has only {len(history.items)} statements{consequence}. "
        f"The PD is rough: see {see}."
    )


def of_totals_alone(history: History) -> str:
    own = advice(" For a bank, pass a panel of banks as prior.", "")
    return (
        f"{history.who} states totals alone, as banks do. The prior was not made for banks, but "
        f"for listed firms that state current items.{own}"
    )


def of_no_equity(history: History, equity: float) -> str:
    learn = advice("use BalanceSheetPDClassifier", "give a panel of firms and --target")
    return (
        f"{history.who} already has {'negative' if equity else 'zero'} book equity "
        f"({equity:,.6g}), so its PD is the chance that equity is still not positive at a coming "
        f"statement. Buy-backs put sound firms there too; for the chance of bankruptcy, {learn}."
    )


def of_upper_bound(history: History, pd: float) -> str:
    remedy = advice("More n_simulations would lower it.", "--dynamics pooled gives a number.")
    return f"{history.who} defaulted in no draw, so its PD of {pd:.2g} is an upper bound. {remedy}"
