"""The two classical models against which the paper measures itself."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from scipy.optimize import elementwise

from skcopula._inputs import as_numbers, bare_name, items_as_columns
from skcopula._typing import Floats
from skcopula._validation import check_choice
from skcopula.structural._statements import as_frame, named_items

# The weights of working capital, retained earnings and EBIT over assets, equity over
# liabilities, and sales over assets; then the two ends of the grey zone.
_ALTMAN = {
    "public": ((1.2, 1.4, 3.3, 0.6, 1.0), (1.81, 2.99)),
    "private": ((0.717, 0.847, 3.107, 0.420, 0.998), (1.23, 2.90)),
    "non_manufacturing": ((6.56, 3.26, 6.72, 1.05), (1.10, 2.60)),
}


def _require(name: str, values: Floats, is_valid: Any, index: pd.Index, wanted: str) -> None:
    for row in np.flatnonzero(~(np.isfinite(values) & is_valid))[:1]:
        raise ValueError(f"{name} must be {wanted}; row {index[row]} holds {values[row]:g}.")


def _assets_at(d2: Floats, equity: Floats, spread: Floats) -> tuple[Floats, Floats]:
    """Solve the paper's equations 5 and 6 given d₂, money being in units of discounted debt."""
    claim = equity + special.ndtr(d2)
    asset_spread = spread * equity / claim
    return np.log(claim) - special.log_ndtr(d2 + asset_spread), asset_spread


def _mismatch(d2: Floats, equity: Floats, spread: Floats) -> Floats:
    log_assets, asset_spread = _assets_at(d2, equity, spread)
    return log_assets - asset_spread * (d2 + asset_spread / 2)


def merton_pd(
    equity: Any,
    equity_volatility: Any,
    debt: Any,
    rate: Any = 0.0,
    horizon: Any = 1.0,
    *,
    drift: Any = None,
) -> pd.DataFrame:
    """Solve Merton's model for each firm's asset value and volatility, and give its PD.

    Parameters
    ----------
    equity, debt : float or array-like of shape (n_firms,)
        The market value of equity and the face value of debt, in any one unit of money.
    equity_volatility : float or array-like
        Yearly, as a fraction: 0.4 for 40%.
    rate : float or array-like, default=0.0
        The yearly risk-free rate, continuously compounded.
    horizon : float or array-like, default=1.0
        Years until the debt is due.
    drift : float or array-like, optional
        The assets' expected return. By default `rate`, which gives the risk-neutral PD, N(−d₂).

    Returns
    -------
    DataFrame
        A row per firm: `pd`, `distance_to_default`, `asset_value` and `asset_volatility`.
        A firm without debt has an infinite distance and a PD of zero.

    Examples
    --------
    >>> from skcopula.structural import merton_pd
    >>> merton_pd(3.0, 0.8, 10.0, rate=0.05).round(3).iloc[0].tolist()
    [0.127, 1.141, 12.395, 0.212]
    """
    given = {"equity": equity, "equity_volatility": equity_volatility, "debt": debt, "rate": rate}
    given |= {"horizon": horizon, "drift": rate if drift is None else drift}
    try:
        frame = pd.DataFrame(given, None if any(map(np.ndim, given.values())) else [0])
    except ValueError as error:
        raise ValueError(f"Give one number, or one per firm, for each argument: {error}.") from None
    equity, volatility, debt, rate, horizon, drift = as_numbers(frame).T
    for name, values in (
        ("equity", equity),
        ("equity_volatility", volatility),
        ("horizon", horizon),
    ):
        _require(name, values, values > 0, frame.index, "positive")
    _require("debt", debt, debt >= 0, frame.index, "zero or more")
    for name, values in (("rate", rate), ("drift", drift)):
        _require(name, values, np.abs(values) <= 1, frame.index, "a fraction, such as 0.05 for 5%")

    strike = np.maximum(debt * np.exp(-rate * horizon), 1e-100 * equity)
    args = (equity / strike, volatility * np.sqrt(horizon))
    bracket = elementwise.bracket_root(_mismatch, -1.0, 1.0, args=args).bracket
    d2 = elementwise.find_root(_mismatch, bracket, args=args).x
    _require("The solution of Merton's equations", d2, True, frame.index, "finite")
    log_assets, asset_spread = _assets_at(d2, *args)
    distance = np.where(debt > 0, d2 + (drift - rate) * horizon / asset_spread, np.inf)
    results = {
        "pd": special.ndtr(-distance),
        "distance_to_default": distance,
        "asset_value": strike * np.exp(log_assets),
        "asset_volatility": asset_spread / np.sqrt(horizon),
    }
    return pd.DataFrame(results, frame.index)


def altman_z(statements: Any, variant: str = "public") -> pd.DataFrame:
    """Return Altman's Z-score and its zone for each statement.

    Parameters
    ----------
    statements : DataFrame or dict
        With `current_assets`, `total_assets`, `current_liabilities`, `total_liabilities`,
        `retained_earnings`, and a whole year's `ebit` and `net_sales`. The first four are found
        as `BalanceSheetPDEstimator` finds them. "public" also needs the `market_value` of equity.
    variant : {"public", "private", "non_manufacturing"}, default="public"
        The original Z, with its grey zone from 1.81 to 2.99; Z′ for private manufacturers, on
        book equity (1.23 to 2.90); or Z″, which also leaves out sales (1.10 to 2.60).

    Returns
    -------
    DataFrame
        `z` and `zone` ("distress", "grey" or "safe"), with the index of `statements`.

    Examples
    --------
    >>> from skcopula.structural import altman_z
    >>> firm = dict(current_assets=40, total_assets=100, current_liabilities=30,
    ...             total_liabilities=60, retained_earnings=20, ebit=10)
    >>> altman_z(firm, "non_manufacturing").round(2).to_dict("list")
    {'z': [2.68], 'zone': ['safe']}
    """
    check_choice("variant", variant, _ALTMAN)
    frame = items_as_columns(as_frame(statements))
    stated, derived = named_items(frame, "The table")

    def item(name: str) -> Floats:
        if name in derived and (name in stated or derived[name].notna().any()):
            values = derived[name].to_numpy()
        else:
            values = account(name)
        _require(name, values, True, frame.index, "a finite number")
        return values

    def account(name: str) -> Floats:
        found = [label for label in frame if bare_name(label) == bare_name(name)]
        if len(found) > 1:
            raise ValueError(f"There is more than one column for {name}; keep one of them.")
        if not found:
            hint = ", or use variant='private'" if name == "market_value" else ""
            raise ValueError(f"Altman's {variant} score needs a column {name!r}; add it{hint}.")
        return as_numbers(frame[found])[:, 0]

    assets, liabilities = item("total_assets"), item("total_liabilities")
    _require("total_assets", assets, assets > 0, frame.index, "positive")
    _require("total_liabilities", liabilities, liabilities > 0, frame.index, "positive")
    weights, (low, high) = _ALTMAN[variant]
    ratios = [
        (item("current_assets") - item("current_liabilities")) / assets,
        item("retained_earnings") / assets,
        item("ebit") / assets,
        (item("market_value") if variant == "public" else assets - liabilities) / liabilities,
    ]
    if variant != "non_manufacturing":
        ratios.append(item("net_sales") / assets)
    z = np.dot(weights, ratios)
    zone = pd.Categorical.from_codes(
        (z >= low) * 1 + (z > high), ["distress", "grey", "safe"], True
    )
    return pd.DataFrame({"z": z, "zone": zone}, frame.index)
