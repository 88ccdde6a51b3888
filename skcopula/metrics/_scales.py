"""From PDs to grades, and from log-odds to scorecard points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skcopula._typing import Floats
from skcopula._validation import check_column, check_number


def check_pds(name: str, values: Any) -> Floats:
    """Return a column of probabilities."""
    pds = check_column(name, values)
    if (wrong := pds[~((pds >= 0) & (pds <= 1))]).size:
        hint = " If it is in per cent, divide by 100." if 1 < wrong[0] <= 100 else ""
        raise ValueError(f"{name} must hold probabilities from 0 to 1; got {wrong[0]:g}.{hint}")
    return pds


@dataclass(frozen=True)
class MasterScale:
    """Rating grades as bands of PD.

    Parameters
    ----------
    upper_bounds : sequence of float
        The highest PD of each grade, rising to 1. By default there are ten grades: the first
        ends at 0.1%, and each bound is twice the one before, up to 25.6%.
    names : sequence of str, optional
        The grades' names, safest first; by default they are numbered from 1.

    Examples
    --------
    >>> scale = MasterScale([0.01, 0.05, 1], names=["A", "B", "C"])
    >>> scale.grade([0.002, 0.05, 0.3]).tolist()
    ['A', 'B', 'C']
    """

    upper_bounds: Sequence[float] = (*(0.001 * 2**k for k in range(9)), 1.0)
    names: Sequence[Any] | None = None

    def __post_init__(self) -> None:
        bounds = check_pds("upper_bounds", self.upper_bounds)
        if not bounds.size or bounds[-1] != 1 or (np.diff(bounds) <= 0).any():
            raise ValueError(f"upper_bounds must rise and end at 1; got {bounds.tolist()}.")
        names = tuple(range(1, len(bounds) + 1) if self.names is None else self.names)
        if not len(names) == len(set(names)) == len(bounds):
            raise ValueError(f"names must hold {len(bounds)} different names; got {list(names)}.")
        object.__setattr__(self, "upper_bounds", tuple(bounds.tolist()))
        object.__setattr__(self, "names", names)

    def grade(self, pds: Any) -> pd.Categorical:
        """Return the grade of each PD, of shape (n_samples,), as ordered categories."""
        codes = np.searchsorted(self.upper_bounds, check_pds("pds", pds))
        return pd.Categorical.from_codes(codes, categories=self.names, ordered=True)

    def summary(self) -> pd.DataFrame:
        """Return the band of each grade: above `lower`, up to and including `upper`."""
        bands = {"lower": [0.0, *self.upper_bounds[:-1]], "upper": self.upper_bounds}
        return pd.DataFrame(bands, index=pd.Index(self.names, name="grade"))


def points_scale(base_points: float, base_odds: float, pdo: float) -> tuple[float, float]:
    """Return the offset and the slope in points = offset − slope × the log-odds of default."""
    slope = check_number("pdo", pdo, 0, closed="neither") / np.log(2)
    odds = check_number("base_odds", base_odds, 0, closed="neither")
    return float(check_number("base_points", base_points) - slope * np.log(odds)), float(slope)


def scorecard_points(
    log_odds: Any, *, base_points: float = 600, base_odds: float = 50, pdo: float = 20
) -> Any:
    """Turn log-odds of default into points, of which a safer borrower has more.

    Parameters
    ----------
    log_odds : array-like of shape (n_samples,), or DataFrame of shape (n_samples, n_terms)
        log(PD / (1 − PD)), or the terms that sum to it, as `explain` gives them. The terms'
        points sum to the borrower's, with the offset in the column `intercept`.
    base_points, base_odds : float, default=600 and 50
        A borrower with `base_odds` sound peers to each defaulter gets `base_points`.
    pdo : float, default=20
        The points that double those odds.

    Returns
    -------
    ndarray, Series or DataFrame, as `log_odds` is

    Examples
    --------
    >>> scorecard_points(np.log([1 / 50, 1 / 100])).round()
    array([600., 620.])
    """
    offset, factor = points_scale(base_points, base_odds, pdo)
    if not np.isfinite(np.asarray(log_odds, np.float64)).all():
        raise ValueError("log_odds must be finite; clip any PD of 0 or 1 before taking its odds.")
    if isinstance(log_odds, pd.DataFrame):
        points = -factor * log_odds
        if "intercept" not in points:
            return points.assign(intercept=offset)
        # X may have had a column of that name too, whose term comes later.
        points.iloc[:, list(points).index("intercept")] += offset
        return points
    is_series = isinstance(log_odds, pd.Series)
    values = log_odds.astype(np.float64) if is_series else np.asarray(log_odds, np.float64)
    return offset - factor * values
