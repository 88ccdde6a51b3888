"""Generated financial ratios of borrowers."""

import numpy as np
import pandas as pd
from scipy import special

from skcopula._random import as_generator
from skcopula._typing import Seed
from skcopula._validation import check_integer, check_number
from skcopula.copulas import ArchimedeanCopula

MAX_CELLS = 10**9

# Each ratio as a skewed function of a normal score of health, and how far defaulters fall behind.
_RATIOS = {
    "return_on_assets": (lambda z: 0.04 + 0.05 * np.sinh(np.arcsinh(z) * 1.4 - 0.3), 1.1),
    "leverage": (lambda z: 0.55 * np.exp(-0.35 * z), 0.9),
    "current_ratio": (lambda z: 1.5 * np.exp(0.6 * z), 0.7),
    "interest_cover": (lambda z: 3 + 3 * np.sinh(1.2 * z), 0.9),
    "cash_to_assets": (lambda z: special.expit(z - 2.5), 0.6),
    "asset_turnover": (lambda z: -np.log(special.ndtr(-z)) + 0.2, 0.3),
    "receivable_days": (lambda z: 50 * np.exp(-0.5 * z), 0.2),
    "sales_growth": (lambda z: 0.03 + 0.1 * np.sinh(z), 0.0),
}


def make_credit_ratios(
    n_samples: int = 2000,
    *,
    default_rate: float = 0.1,
    n_noise: int = 0,
    missing_rate: float = 0.0,
    random_state: Seed = None,
) -> tuple[pd.DataFrame, pd.Series]:
    """Generate eight skewed, tail-dependent financial ratios, and who defaulted.

    Sound borrowers' ratios are extreme together when they are good (a Gumbel copula), and
    defaulters' when they are bad (Clayton). The data come from a copula model, so they favour one.

    Parameters
    ----------
    n_samples : int, default=2000
    default_rate : float, default=0.1
    n_noise : int, default=0
        Further columns that say nothing about default.
    missing_rate : float, default=0.0
        The share of values that are NaN, at random.
    random_state : int, Generator or None

    Returns
    -------
    X : DataFrame of shape (n_samples, 8 + n_noise)
    y : Series of shape (n_samples,)
        1 for a default, and otherwise 0.

    Examples
    --------
    >>> X, y = make_credit_ratios(1000, default_rate=0.05, random_state=0)
    >>> X.shape, int(y.sum())
    ((1000, 8), 50)
    """
    n_columns = len(_RATIOS) + check_integer("n_noise", n_noise)
    check_integer("n_samples", n_samples, 2, MAX_CELLS // n_columns)
    check_number("default_rate", default_rate, 0, 1, "neither")
    check_number("missing_rate", missing_rate, 0, 1, "left")
    rng = as_generator(random_state)
    n_defaults = int(np.clip(round(default_rate * n_samples), 1, n_samples - 1))
    defaulted = rng.permutation(n_samples) < n_defaults

    u = np.empty((n_samples, len(_RATIOS)))
    u[defaulted] = ArchimedeanCopula("clayton", 0.8).sample(n_defaults, len(_RATIOS), rng)
    u[~defaulted] = ArchimedeanCopula("gumbel", 1.3).sample(
        n_samples - n_defaults, len(_RATIOS), rng
    )
    ratios = {
        name: shape(z - lag * defaulted)
        for (name, (shape, lag)), z in zip(_RATIOS.items(), special.ndtri(u).T, strict=True)
    }
    noise = {f"noise_{k + 1}": rng.lognormal(size=n_samples) for k in range(n_noise)}
    X = pd.DataFrame({**ratios, **noise})
    if missing_rate:
        X = X.mask(rng.random(X.shape) < missing_rate)
    return X, pd.Series(defaulted.astype(np.int64), name="default")
