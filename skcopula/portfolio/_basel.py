"""Basel's internal-ratings-based formula for corporate exposures."""

from typing import Any

import numpy as np
import pandas
from scipy import special

from skcopula._typing import Floats
from skcopula._validation import check_number
from skcopula.portfolio._loans import DEFAULT_LGD, MAX_EXPOSURE, align_loans, numbers_up_to

# The constants are those of paragraphs 272, 285 and 320 of Basel II.
_SAFEST_CORRELATION, _RISKIEST_CORRELATION, _CORRELATION_DECAY = 0.24, 0.12, 50
_SLOPE_INTERCEPT, _SLOPE_PER_LOG_PD = 0.11852, 0.05478
_USUAL_MATURITY, _MATURITIES = 2.5, (1.0, 5.0)
_PD_FLOOR = 0.0003
_LEVEL = 0.999
# Just below this PD, the maturity adjustment divides by zero.
_LOWEST_FLOOR = 1e-5
_LONGEST_MATURITY = 100


def asset_correlations(name: str, given: str, pds: Floats) -> Floats:
    """Return the correlations that a parameter names, at these one-year PDs."""
    if given != "basel":
        raise ValueError(f"{name} must be numbers or 'basel'; got {given!r}.")
    weight = np.expm1(-_CORRELATION_DECAY * pds) / np.expm1(-_CORRELATION_DECAY)
    return _RISKIEST_CORRELATION * weight + _SAFEST_CORRELATION * (1 - weight)


def irb_capital(
    pd: Any,
    exposure: Any = 1.0,
    lgd: Any = DEFAULT_LGD,
    *,
    maturity: Any = _USUAL_MATURITY,
    asset_correlation: Any = "basel",
    pd_floor: float = _PD_FLOOR,
) -> Any:
    """Return each loan's capital under Basel's IRB formula, with the maturity adjustment.

    It is the one-year 99.9% VaR less the expected loss, in a portfolio with one factor and no
    large loan. Risk-weighted assets are 12.5 times as much; no scaling factor or output floor is
    applied.

    Parameters
    ----------
    pd : float or array-like of shape (n_loans,)
        One-year PDs. A PD of 1 needs no capital, since its loss is all expected.
    exposure : float or array-like of shape (n_loans,), default=1.0
    lgd : float or array-like of shape (n_loans,), default=0.45
    maturity : float or array-like of shape (n_loans,), default=2.5
        Years, which count as at least 1 and at most 5. At 1 there is no adjustment, and the
        capital covers defaults alone, as that of `simulate_losses` does.
    asset_correlation : "basel", float or array-like of shape (n_loans,), default="basel"
        "basel" is the corporate formula. For retail loans give `maturity=1` and a number, such
        as 0.15 for mortgages or 0.04 for revolving credit.
    pd_floor : float, default=0.0003
        The least PD that counts. Basel III raises it to 0.0005.

    Returns
    -------
    float, ndarray or Series of shape (n_loans,)
        A Series if one was given, and a float if only numbers were.

    References
    ----------
    Basel Committee on Banking Supervision, "International Convergence of Capital Measurement and
    Capital Standards", 2006, paragraph 272.

    Examples
    --------
    >>> from skcopula.portfolio import irb_capital
    >>> round(12.5 * irb_capital(0.01, lgd=0.45), 4)  # the risk weight
    0.9232
    """
    given = {"exposure": exposure, "pd": pd, "lgd": lgd, "maturity": maturity}
    columns = align_loans(given | {"asset_correlation": asset_correlation})
    floor = check_number("pd_floor", pd_floor, _LOWEST_FLOOR, 1)
    pds = np.maximum(numbers_up_to(1, columns["pd"]), floor)
    if isinstance(asset_correlation, str):
        rho = asset_correlations("asset_correlation", asset_correlation, pds)
    else:
        rho = numbers_up_to(np.nextafter(1, 0), columns["asset_correlation"])

    stressed_score = special.ndtri(pds) + np.sqrt(rho) * special.ndtri(_LEVEL)
    stressed_pds = special.ndtr(stressed_score / np.sqrt(1 - rho))
    years = numbers_up_to(_LONGEST_MATURITY, columns["maturity"]).clip(*_MATURITIES)
    slope = (_SLOPE_INTERCEPT - _SLOPE_PER_LOG_PD * np.log(pds)) ** 2
    adjustment = (1 + (years - _USUAL_MATURITY) * slope) / (1 + (1 - _USUAL_MATURITY) * slope)
    at_risk = numbers_up_to(MAX_EXPOSURE, columns["exposure"]) * numbers_up_to(1, columns["lgd"])
    capital = at_risk * np.maximum(stressed_pds - pds, 0) * adjustment

    arguments = [*given.values(), asset_correlation]
    if any(isinstance(values, pandas.Series | dict) for values in arguments):
        return pandas.Series(capital, columns["pd"].index, name="capital")
    return capital if any(map(np.ndim, arguments)) else float(capital[0])
