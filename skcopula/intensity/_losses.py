"""A portfolio's losses under a fitted simulator."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from skcopula._random import spawn_seeds
from skcopula._typing import Floats, Ints, Seed
from skcopula._validation import check_integer, check_number
from skcopula.intensity._factors import PathFactors
from skcopula.intensity._forecasts import SURVIVAL_PATHS, ForecastMixin
from skcopula.intensity._given import per_class
from skcopula.intensity._obligors import NO_ISSUER, Issuers, place_loans
from skcopula.intensity._panel import UNRATED
from skcopula.intensity._paths import MAX_CELLS_DRAWN, MAX_PATHS, check_cells, count_steps
from skcopula.portfolio import (
    DEFAULT_LGD,
    Classes,
    LossDistribution,
    Risk,
    Scenarios,
    asset_correlations,
    implied_correlation,
)

# Correlations rest on their own paths, so that they are the same for every seed and stress.
_CORRELATION_PATHS, _CORRELATION_SEED = 8192, 0


class LossMixin(ForecastMixin):
    """The method of `CopulaIntensitySimulator` that simulates a portfolio."""

    recovery: float

    def simulate_losses(
        self,
        exposure: Any,
        lgd: Any = None,
        horizon: float = 1.0,
        n_scenarios: int = 100_000,
        labels: Any = None,
        asset_correlation: Any = 0.0,
        *,
        obligor: Any = None,
        total_correlation: Any = None,
        lgd_std: Any = 0.0,
        start: Any = None,
        importance_sampling: bool = False,
        random_state: Seed = None,
    ) -> LossDistribution:
        """Draw intensity paths, then defaults along them, and return the portfolio's losses.

        An obligor that is a fitted issuer starts from its own latest quote and moves with its
        class. Any other has its class's intensity. Series and dicts are matched by their keys,
        which also name the obligors.

        Parameters
        ----------
        exposure : float or array-like of shape (n_loans,)
            Exposure at default, in money.
        lgd : float or array-like of shape (n_loans,), default=None
            The share of the exposure that a default loses, or its mean. By default it is
            1 − `recovery` for a model of spreads, and otherwise 0.45.
        horizon : float, default=1.0
            Years.
        n_scenarios : int, default=100_000
        labels : array-like of shape (n_loans,), default=None
            Each loan's class: one of `class_names_` or, unless those are numbers, a position
            among them. By default the obligors are the fitted issuers, with `labels_`: all of
            them, or those that `obligor` or `exposure` names.
        asset_correlation : float, array-like of shape (n_classes,) or "basel", default=0.0
            The share of variance in a Gaussian factor common to all obligors, on top of the moving
            intensities. It leaves PDs as they are. "basel" takes the corporate IRB formula at
            each obligor's unstressed one-year PD. The intensities already carry the cycle, so a
            figure that is meant as the whole correlation belongs in `total_correlation`.
        obligor : array-like of shape (n_loans,), default=None
            Who owes each loan; an obligor's loans default together. By default each loan stands
            alone, except those whose index repeats a name.
        total_correlation : float, array-like of shape (n_classes,) or "basel", default=None
            The asset correlation to reach within each class. The Gaussian factor then adds only
            what the unstressed intensities lack over this horizon, if anything.
        lgd_std : float or array-like of shape (n_loans,), default=0.0
            Where positive, each default draws its LGD from the beta law with mean `lgd` and this
            standard deviation.
        start : float, array-like of shape (n_classes,) or mapping, default=None
            Stressed starting intensities of the classes, as in `simulate`.
        importance_sampling : bool, default=False
            Whether to draw most scenarios from the tail, and weigh them back. The tail's figures
            are then far steadier, but `losses` are no longer equally likely: see `weights`.
        random_state : int, Generator or None, default=None
            By default, the estimator's.

        Returns
        -------
        LossDistribution
        """
        horizon = check_number("horizon", horizon, 0, closed="neither")
        n_scenarios = check_integer("n_scenarios", n_scenarios, 1, MAX_PATHS)
        sampler = self._sampler(start)
        n_classes, n_steps = sampler.n_classes, count_steps(horizon, sampler.process.dt)
        check_cells(n_scenarios * n_steps * n_classes, MAX_CELLS_DRAWN)
        if lgd is None:
            lgd = 1 - self.recovery if self.risk_neutral_ else DEFAULT_LGD
        terms = {"exposure": exposure, "lgd": lgd, "lgd_std": lgd_std, "obligor": obligor}
        loans, places, issuers = place_loans(terms, labels, self._issuers())
        self._warn_if_dt_is_assumed()

        # The distinct intensities are those of the classes, and then of the issuers that owe.
        owing = np.unique(issuers[(issuers != NO_ISSUER) & (places != UNRATED)])
        classes = np.append(np.arange(n_classes), self.labels_[owing])
        multiples = np.append(np.ones(n_classes), self.relative_intensities_[owing])
        own = n_classes + np.searchsorted(owing, issuers)
        of_loans = np.where(np.isin(issuers, owing), own, np.maximum(places, 0))

        correlations = self._added_correlations(
            asset_correlation, total_correlation, horizon, classes, multiples
        )
        risk = Risk(classes, multiples, correlations)
        pd_seed, seed = spawn_seeds(self._seed(random_state), 2)
        n_paths = min(n_scenarios, SURVIVAL_PATHS)
        pds = self._pd_moments(sampler, np.array([horizon]), classes, multiples, n_paths, pd_seed)
        class_names = pd.Index(self.class_names_, name="class")
        scenarios = Scenarios.of(
            loans,
            pds[0, 0, of_loans],
            risk.take(of_loans),
            Classes(class_names, places, risk.take(np.arange(n_classes))),
            PathFactors(sampler, horizon),
            n_scenarios=n_scenarios,
            importance_sampling=importance_sampling,
            n_jobs=self.n_jobs,
            random_state=seed,
            verbose=bool(self.verbose),
            risk_neutral=self.risk_neutral_,
        )
        return LossDistribution._from_scenarios(scenarios)

    def _issuers(self) -> Issuers:
        names = getattr(self, "feature_names_in_", None)
        return Issuers(None if names is None else pd.Index(names), self.labels_, self.class_names_)

    def _added_correlations(
        self, added: Any, total: Any, horizon: float, classes: Ints, multiples: Floats
    ) -> Floats:
        """Return the Gaussian factor's share of variance, for these multiples of the classes."""

        @cache  # Basel's year is often the horizon too
        def pd_moments(years: float) -> Floats:
            paths = _CORRELATION_PATHS, _CORRELATION_SEED
            sampler = self._sampler()
            return self._pd_moments(sampler, np.array([years]), classes, multiples, *paths)[:, 0]

        def read(name: str, given: Any) -> Floats:
            if isinstance(given, str):
                return asset_correlations(name, given, pd_moments(1.0)[0])
            return per_class(name, given, self.class_names_, 0, 1, 0.0)[classes]

        added = read("asset_correlation", added)
        if total is None:
            return added
        if added.any():
            raise ValueError("Give asset_correlation or total_correlation, but not both.")
        # The two sources are independent, so 1 − total = (1 − implied)·(1 − added).
        implied = implied_correlation(*pd_moments(horizon))
        return np.maximum(read("total_correlation", total) - implied, 0) / (1 - implied)
