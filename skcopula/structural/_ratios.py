"""What a window of statements says about a firm.

Windows are arrays (firms, periods, 4), NaN on the left. No ratio reads the calendar or counts
the statements, since in a panel both can give the label away.
"""

import numpy as np

from skcopula._inputs import ITEMS
from skcopula._typing import Floats
from skcopula.structural._equity import over_assets, relative_changes, signs
from skcopula.structural._statements import IS_LIABILITY

_TO_EQUITY = signs(IS_LIABILITY)


def _contrast(a: Floats, b: Floats) -> Floats:
    """Return (a − b) / (|a| + |b|), which orders like a / b and is zero for 0 / 0."""
    total = np.abs(a) + np.abs(b)
    return (a - b) / np.where(total == 0, 1, total)


def ratios(windows: Floats) -> dict[str, Floats]:
    """Return each firm's ratios by name."""
    assets = windows[..., :2].sum(axis=-1)
    shares = over_assets(windows, assets[..., None])
    leverage = shares[..., 2:].sum(axis=-1)
    liquidity = _contrast(windows[..., 0], windows[..., 2])
    changes = relative_changes(windows, IS_LIABILITY)
    equity_changes, growth = changes @ _TO_EQUITY, np.diff(np.log(assets))
    equity, current_assets = windows @ _TO_EQUITY, windows[..., 0]
    return {
        "leverage": leverage[:, -1],
        "current_assets_share": shares[:, -1, 0],
        "current_liabilities_share": shares[:, -1, 2],
        "long_term_liabilities_share": shares[:, -1, 3],
        "liquidity": liquidity[:, -1],
        "log_assets": np.log(assets[:, -1]),
        **{f"{item}_change": changes[:, -1, j] for j, item in enumerate(ITEMS)},
        "equity_change": equity_changes[:, -1],
        "leverage_change": leverage[:, -1] - leverage[:, -2],
        "liquidity_change": liquidity[:, -1] - liquidity[:, -2],
        "growth": growth[:, -1],
        "mean_equity_change": np.nanmean(equity_changes, axis=1),
        "equity_change_spread": np.nanstd(equity_changes, axis=1),
        "mean_growth": np.nanmean(growth, axis=1),
        "growth_spread": np.nanstd(growth, axis=1),
        "mean_leverage": np.nanmean(leverage, axis=1),
        "fall_from_peak_assets": 1 - assets[:, -1] / np.nanmax(assets, axis=1),
        "fall_from_peak_current_assets": _contrast(
            np.nanmax(current_assets, axis=1), current_assets[:, -1]
        ),
        "fall_from_peak_equity": over_assets(
            np.nanmax(equity, axis=1) - equity[:, -1], assets[:, -1]
        ),
    }


def extra_ratios(name: str, amounts: Floats, windows: Floats) -> dict[str, Floats]:
    """Return a further item's ratios to assets and liabilities, and their changes."""
    assets, liabilities = windows[..., :2].sum(axis=-1), windows[..., 2:].sum(axis=-1)
    to_assets = over_assets(amounts, assets)
    to_liabilities = over_assets(amounts, np.where(liabilities > 0, liabilities, np.nan))
    return {
        f"{name}_to_assets": to_assets[:, -1],
        f"{name}_to_liabilities": to_liabilities[:, -1],
        f"{name}_to_assets_change": to_assets[:, -1] - to_assets[:, -2],
        f"{name}_growth": _contrast(amounts[:, -1], amounts[:, -2]),
        f"fall_from_peak_{name}": _contrast(np.fmax.reduce(amounts, axis=1), amounts[:, -1]),
    }
