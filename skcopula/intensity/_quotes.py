"""What a panel's quotes mean: PDs, spreads or intensities."""

import numpy as np

from skcopula._messages import advice, warn
from skcopula._typing import Floats

MAX_INTENSITY = 1e100
_BASIS_POINTS = 1e4
# Hardly any issuer has traded under 1 bp, and a typical one never under 5.
_LEAST_SPREAD, _LEAST_TYPICAL_SPREAD = 1.0, 5.0
_MOST_QUOTES = 0.95  # the rest may be distressed, and so pass 1 even as decimals


def to_intensities(quotes: Floats, values: str, recovery: float) -> Floats:
    """Convert one-year PDs, spreads in basis points or intensities to intensities per year."""
    panel, gap = advice("X", "the panel"), advice("NaN", "an empty cell")
    if (quotes < 0).any():
        raise ValueError(
            f"Negative values in data: {panel} holds {np.nanmin(quotes):g}, but no PD, spread or "
            f"intensity is below zero. Mark a missing quote with {gap}."
        )
    if (quotes > MAX_INTENSITY).any():
        raise ValueError(f"A quote is {np.nanmax(quotes):g}, above the limit of {MAX_INTENSITY:g}.")
    if values == "spread_bp":
        return quotes / _BASIS_POINTS / (1 - recovery)
    if values == "intensity":
        return quotes
    if (quotes > 1).any():
        raise ValueError(
            f"A quote gives a PD of {np.nanmax(quotes):g}, but a PD is at most 1. "
            + advice(
                "If X is in per cent, divide it by 100; if it holds spreads or intensities, set "
                "values='spread_bp' or 'intensity'.",
                "If the panel holds spreads or intensities, give --values spread_bp or intensity.",
            )
        )
    if (quotes == 1).any():
        raise ValueError(
            "A quote gives a PD of 1, whose intensity is infinite. Mark an issuer's dates from its "
            f"default on with {gap}. If {panel} is in per cent, "
            + advice("divide it by 100.", "give --values percent.")
        )
    return -np.log1p(-quotes)


def log_slopes(intensities: Floats, values: str, recovery: float) -> Floats:
    """Return the log of each intensity's derivative in its quote."""
    if values == "pd":
        return intensities
    slope = 1 / _BASIS_POINTS / (1 - recovery) if values == "spread_bp" else 1.0
    return np.where(np.isnan(intensities), np.nan, np.log(slope))


def check_basis_points(spreads: Floats) -> None:
    """Refuse spreads that are surely in another unit, and warn of those that may be."""
    if not (quoted := spreads[spreads > 0]).size:
        return
    typical, high = np.quantile(quoted, [0.5, _MOST_QUOTES])
    if high < _LEAST_SPREAD:
        which = "Every" if quoted.max() < _LEAST_SPREAD else "Nearly every"
        raise ValueError(
            f"{which} spread is under 1 bp, the median being {typical:.3g}, so they are not in "
            "basis points. Multiply decimals by 10,000, or per cents by 100."
        )
    if typical < _LEAST_TYPICAL_SPREAD:
        warn(
            f"The median spread is taken as {typical:.3g} bp, which is very low. If the spreads "
            "are in per cent, multiply them by 100."
        )


def drop_stale(quotes: Floats, max_stale: int | None) -> Floats:
    """Blank each quote that has been repeated more than `max_stale` times in a row."""
    if max_stale is None:
        return quotes
    moved = np.diff(quotes, axis=0, prepend=np.nan) != 0
    return np.where(rows_since(moved) > max_stale, np.nan, quotes)


def rows_since(happened: np.ndarray) -> np.ndarray:
    """Count, down each column, the rows since the last true one."""
    row = np.arange(len(happened))[:, None]
    return row - np.maximum.accumulate(np.where(happened, row, 0), axis=0)
