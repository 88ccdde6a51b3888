import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import special

from skcopula import ScorecardClassifier

SECTORS = ["O'Brien; --", 'say "no"', "<b>&amp;", "back\\slash", "銀行", "two\nlines", "50%"]


@pytest.fixture(scope="session")
def engines():
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("engines.py"))))


@pytest.fixture(scope="session")
def loans():
    """Names and categories that would break out of a query or a tag, with gaps and codes."""
    rng = np.random.default_rng(0)
    common, debt, income, age = rng.normal(size=(4, 3000))
    sector, flag = rng.integers(len(SECTORS), size=3000), rng.random(3000) < 0.3
    log_odds = debt - income + 0.5 * age**2 + (sector % 4) / 2 + flag + debt * (sector == 0) - 2.5
    y = rng.random(3000) < special.expit(log_odds)
    X = pd.DataFrame(
        {
            'debt"; DROP TABLE applicants; --': np.exp(debt + common) / 1000,
            "<income> & 'wages'": np.where(rng.random(3000) < 0.05 + 0.1 * y, -9, income + common),
            "возраст": np.where(rng.random(3000) < 0.1, np.nan, np.round(40 + 10 * age)),
            "_0": np.where(rng.random(3000) < 0.05, None, np.array(SECTORS)[sector]),
            "select": flag,
        }
    )
    return X, np.where(y, "default", "ok")


@pytest.fixture(scope="session")
def card(loans):
    return ScorecardClassifier(special_codes=[-9, -8]).fit(*loans)


@pytest.fixture(scope="session")
def applicants(engines, card, loans):
    return engines.hard_rows(card, loans[0], 150, codes=[-9, -8])
