"""A generated panel of balance sheets."""

import numpy as np
import pandas as pd
from scipy import special

from skcopula._inputs import ITEMS
from skcopula._random import as_generator
from skcopula._typing import Seed
from skcopula._validation import check_integer

_MAX_ROWS = 10**8
_FIRST_DEFAULT_YEAR = 5


def make_balance_sheets(
    n_firms: int = 500, n_periods: int = 12, *, random_state: Seed = None
) -> pd.DataFrame:
    """Generate yearly balance sheets of firms, some of which fail.

    Size and leverage follow heavy-tailed random walks, more volatile for small firms. A firm's
    chance of failing grows with its leverage and the fall of its assets, and it then stops
    reporting. None fails before its fifth statement.

    Parameters
    ----------
    n_firms : int, default=500
    n_periods : int, default=12
        The statements of a firm that survives.
    random_state : int, Generator or None

    Returns
    -------
    DataFrame
        A row per `firm` and `period`, with the four items and `default`, which is 1 on the last
        statement of a firm that failed in the year after it.

    Examples
    --------
    >>> from skcopula.datasets import make_balance_sheets
    >>> make_balance_sheets(3, n_periods=4, random_state=0).shape
    (12, 7)
    """
    check_integer("n_periods", n_periods, 1, 1000)
    check_integer("n_firms", n_firms, 1, _MAX_ROWS // n_periods)
    rng, shape = as_generator(random_state), (n_firms, n_periods)
    size, volatility = rng.standard_normal((2, n_firms, 1))
    shocks = np.exp(0.3 * volatility - 0.2 * size) * rng.standard_t(5, (4, *shape))
    growth = 0.03 + 0.06 * shocks[0] - 0.04 * shocks[1]
    assets = np.exp(6 + 1.5 * size + growth.cumsum(axis=1))
    walks = rng.normal(0, 0.6, (3, n_firms, 1)) + 0.1 * shocks[1:].cumsum(axis=2)
    leverage, current_assets, current_debt = special.expit(walks - 0.3)
    debt = 1.3 * leverage * assets
    items = [assets * current_assets, assets * (1 - current_assets)]
    items += [debt * current_debt, debt * (1 - current_debt)]

    fails = rng.random(shape) < special.expit(-11 + 13 * leverage - 6 * growth)
    fails[:, : _FIRST_DEFAULT_YEAR - 1] = False
    firm, period = np.nonzero(fails.cumsum(axis=1) <= fails)
    table = {"firm": firm, "period": 2025 - n_periods + period}
    table |= {name: item[firm, period] for name, item in zip(ITEMS, items, strict=True)}
    return pd.DataFrame(table | {"default": fails[firm, period].astype(int)})
