"""A generated panel of PDs, intensities or spreads."""

from typing import Any

import numpy as np
import pandas as pd

from skcopula._random import as_generator
from skcopula._typing import Seed
from skcopula._validation import check_choice, check_integer, check_number
from skcopula.intensity import CopulaIntensitySimulator

_MAX_CELLS = 10**9
_RECOVERY = 0.4


def make_credit_panel(
    n_dates: int = 120,
    n_issuers: int = 60,
    n_classes: int = 6,
    *,
    values: str = "pd",
    missing: float = 0.0,
    stale: float = 0.0,
    return_labels: bool = False,
    random_state: Seed = None,
) -> Any:
    """Generate issuers' monthly quotes, driven by the correlated intensities of their classes.

    The classes' log intensities revert to levels from 0.2% to 15% a year, with jumps and a t copula
    of correlation 0.6 and 6 degrees of freedom. Each issuer adds an offset and a little noise.

    Parameters
    ----------
    n_dates : int, default=120
        Months, from January 2000; at most 3,000.
    n_issuers : int, default=60
    n_classes : int, default=6
        Issuers are dealt to the classes in turn.
    values : {"pd", "intensity", "spread_bp"}, default="pd"
        One-year PDs, intensities, or spreads in basis points at a recovery of 40%.
    missing : float, default=0.0
        The mean share of cells left empty because issuers enter late or leave early, up to 0.5.
    stale : float, default=0.0
        The share of quotes that only repeat the one before.
    return_labels : bool, default=False
        Whether to return the true classes too.
    random_state : int, Generator or None, default=None

    Returns
    -------
    panel : DataFrame of shape (n_dates, n_issuers)
    labels : Series of shape (n_issuers,)
        Only with `return_labels`. The safest class is 0.

    Examples
    --------
    >>> from skcopula.datasets import make_credit_panel
    >>> make_credit_panel(n_dates=24, n_issuers=12, values="spread_bp", random_state=0).shape
    (24, 12)
    """
    n_dates = check_integer("n_dates", n_dates, 1, 3000)
    n_issuers = check_integer("n_issuers", n_issuers, 1, _MAX_CELLS // n_dates)
    n_classes = check_integer("n_classes", n_classes, 1, n_issuers)
    check_choice("values", values, ("pd", "intensity", "spread_bp"))
    missing, stale = check_number("missing", missing, 0, 0.5), check_number("stale", stale, 0, 1)
    rng, shape = as_generator(random_state), (n_dates, n_issuers)

    levels = np.linspace(np.log(0.002), np.log(0.15), n_classes)
    truth = CopulaIntensitySimulator.from_parameters(
        0.6, levels, 0.06, 0.08, 0.05, 0.2, correlation=0.6, df=6, scale="log", dt=1 / 12
    )
    labels = np.arange(n_issuers) % n_classes
    own = rng.normal(0, 0.1, n_issuers) + rng.normal(0, 0.02, shape)
    intensities = truth.simulate(n_dates, 1, rng)[0][:, labels] * np.exp(own)
    quotes = {
        "pd": -np.expm1(-intensities),
        "intensity": intensities,
        "spread_bp": 1e4 * (1 - _RECOVERY) * intensities,
    }[values]

    row = np.arange(n_dates)[:, None]
    last_fresh = np.maximum.accumulate(np.where(rng.random(shape) < stale, 0, row), axis=0)
    late, early = rng.uniform(0, missing * n_dates, (2, n_issuers)).round()
    listed = (row >= late) & (row < n_dates - early)
    panel = pd.DataFrame(
        np.where(listed, np.take_along_axis(quotes, last_fresh, axis=0), np.nan),
        pd.date_range("2000-01-01", periods=n_dates, freq="MS", name="date"),
        [f"issuer_{i}" for i in range(n_issuers)],
    )
    return (panel, pd.Series(labels, panel.columns, name="class")) if return_labels else panel
