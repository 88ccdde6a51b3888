"""A portfolio's losses from its PDs, under a Gaussian or t copula."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas
from scipy import special

from skcopula._typing import Floats, Ints, Seed
from skcopula._validation import check_number
from skcopula.copulas import normal_to_t
from skcopula.portfolio._basel import asset_correlations
from skcopula.portfolio._book import Risk
from skcopula.portfolio._distribution import LossDistribution
from skcopula.portfolio._factors import SectorFactors, sector_matrix
from skcopula.portfolio._loans import DEFAULT_LGD, Loans, align_loans, label_places, numbers_up_to
from skcopula.portfolio._scenarios import Classes, Scenarios


def simulate_losses(
    pd: Any,
    exposure: Any,
    lgd: Any = DEFAULT_LGD,
    *,
    obligor: Any = None,
    sector: Any = None,
    asset_correlation: Any = "basel",
    sector_correlation: Any = None,
    df: float | None = None,
    lgd_std: Any = 0.0,
    n_scenarios: int = 100_000,
    importance_sampling: bool = True,
    n_jobs: int | None = None,
    random_state: Seed = None,
    verbose: int = 0,
) -> LossDistribution:
    """Simulate the loss of a portfolio over the period that its PDs cover.

    An obligor's assets are √ρ·Z + √(1 − ρ)·ε, where Z is its sector's factor and ε its own. A loan
    defaults when they fall below the quantile at its PD. Series and dicts are matched by their
    keys, which also name the rows of `contributions`.

    Parameters
    ----------
    pd : float or array-like of shape (n_loans,)
        Probabilities of default, such as `predict_proba(X)[:, 1]`.
    exposure : float or array-like of shape (n_loans,)
        Exposure at default, in money.
    lgd : float or array-like of shape (n_loans,), default=0.45
        The share of the exposure that a default loses, or its mean.
    obligor : array-like of shape (n_loans,), default=None
        Who owes each loan. An obligor's loans default together; if their PDs differ, each keeps
        its own, and the safer default only with the riskier. By default each loan stands alone,
        except those whose index repeats a name.
    sector : array-like of shape (n_loans,), default=None
    asset_correlation : "basel", float or array-like of shape (n_loans,), default="basel"
        ρ, the share of variance that the factor explains. "basel" is the corporate IRB formula at
        the obligor's highest PD. A dict or Series may also be keyed by sector.
    sector_correlation : float, DataFrame or array of shape (n_sectors, n_sectors), default=None
        The correlations of the sectors' factors. An array follows the sorted sectors. By default
        all sectors share one factor.
    df : float, default=None
        Degrees of freedom of a t copula, at least 1. By default the copula is Gaussian.
    lgd_std : float or array-like of shape (n_loans,), default=0.0
        Where positive, each default draws its LGD from the beta law with mean `lgd` and this
        standard deviation.
    n_scenarios : int, default=100_000
    importance_sampling : bool, default=True
        Whether to draw most scenarios from the tail, and weigh them back. The result's `losses`
        are then not equally likely: see its `weights`.
    n_jobs : int, default=None
        Workers, on which the result does not depend.
    random_state : int, Generator or None, default=None
    verbose : int, default=0
        Whether to count progress on standard error.

    Returns
    -------
    LossDistribution

    References
    ----------
    Vasicek, "The distribution of loan portfolio value", Risk, 2002.

    Glasserman and Li, "Importance sampling for portfolio credit risk", Management Science, 2005.

    Hesterberg, "Weighted average importance sampling and defensive mixture distributions",
    Technometrics, 1995.

    Rubinstein and Kroese, "The Cross-Entropy Method", Springer, 2004.

    Examples
    --------
    >>> from skcopula.portfolio import simulate_losses
    >>> ten_loans = {"pd": 0.02, "exposure": [100] * 10, "lgd": 1, "n_scenarios": 10_000}
    >>> simulate_losses(**ten_loans, random_state=0).var(0.99)
    200.0
    >>> simulate_losses(**ten_loans, obligor="Acme", random_state=0).var(0.99)
    1000.0
    """
    df = np.inf if df is None or df == np.inf else check_number("df", df, 1)
    if sector is None and sector_correlation is not None:
        raise ValueError("sector_correlation needs each loan's sector: pass sector too.")
    given = {"exposure": exposure, "pd": pd, "lgd": lgd, "lgd_std": lgd_std, "obligor": obligor}
    columns = align_loans(given | {"sector": "all" if sector is None else sector})
    loans, pds = Loans.of(columns), numbers_up_to(1, columns["pd"])
    places, sectors = label_places(columns["sector"], sort=True)
    correlations = _correlations(asset_correlation, loans, pds, columns["sector"])

    if sector_correlation is None:
        factors = SectorFactors.of(np.ones((1, 1)), df)
        groups = np.zeros(len(sectors), dtype=np.intp)
    else:
        loans.check_shared("sector", places)
        factors = SectorFactors.of(sector_matrix(sector_correlation, sectors), df)
        groups = np.arange(len(sectors))
    typical = Risk(groups, _thresholds(_means(pds, places), df), _means(correlations, places))
    scenarios = Scenarios.of(
        loans,
        pds,
        Risk(groups[places], _thresholds(pds, df), correlations),
        Classes(sectors, places, typical),
        factors,
        n_scenarios=n_scenarios,
        importance_sampling=importance_sampling,
        n_jobs=n_jobs,
        random_state=random_state,
        verbose=bool(verbose),
    )
    return LossDistribution._from_scenarios(scenarios)


def _correlations(given: Any, loans: Loans, pds: Floats, sectors: pandas.Series) -> Floats:
    """Return each loan's asset correlation, which is its obligor's."""
    if isinstance(given, str):
        return asset_correlations("asset_correlation", given, loans.highest_of_obligor(pds))
    if isinstance(given, Mapping | pandas.Series):
        given = pandas.Series(given)
        is_by_loan = len(given) == len(loans.index) and given.index.isin(loans.index).all()
        if not is_by_loan and sectors.isin(given.index).any():
            given = sectors.astype(object).map(given)
    columns = align_loans({"exposure": sectors, "asset_correlation": given})
    correlations = numbers_up_to(1, columns["asset_correlation"])
    loans.check_shared("asset correlation", correlations)
    return correlations


def _thresholds(pds: Floats, df: float) -> Floats:
    return normal_to_t(special.ndtri(pds), df)


def _means(values: Floats, places: Ints) -> Floats:
    return np.bincount(places, values) / np.bincount(places)
