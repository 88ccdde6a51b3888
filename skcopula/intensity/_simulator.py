"""Correlated default intensities of rating classes."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skcopula._inputs import as_numbers, check_numbers
from skcopula._messages import advice
from skcopula._random import as_generator
from skcopula._typing import Bools, Floats, Ints, Seed
from skcopula._validation import (
    all_or_nothing,
    check_choice,
    check_integer,
    check_number,
    check_positive,
    check_shapes,
)
from skcopula.copulas import EllipticalCopula
from skcopula.intensity import _dates, _dependence, _panel, _quotes
from skcopula.intensity._given import given_process, name_classes
from skcopula.intensity._issuers import IssuerLaw, relative_intensities
from skcopula.intensity._jump_diffusion import MAX_LAGS
from skcopula.intensity._losses import LossMixin
from skcopula.intensity._panel import MAX_CLASSES, MIN_CHANGES, UNRATED, Steps
from skcopula.intensity._process import Process, State
from skcopula.intensity._selection import select_dynamics
from skcopula.intensity._tables import TablesMixin

MAX_POSTERIOR_CELLS = 10**8
_ESTIMATES = ["kappa", "theta", "sigma", "q", "mu", "delta"]


class CopulaIntensitySimulator(LossMixin, TablesMixin, BaseEstimator):
    """Default intensities of rating classes, as jump diffusions joined by a copula.

    The average intensity of each class, or its log, follows

        Δx = κ(θ − x)Δt + Σ φⱼ·Δx₋ⱼ + ε + J·L,   ε ~ N(0, σ²),  J ~ N(μ, δ²),  P(L = 1) = q,

    and a copula joins the classes' shocks. The model of Seidpisheh et al. is `scale="level",
    n_lags=0`.

    Parameters
    ----------
    n_classes : int or None, default=6
        Classes to form by k-means on the issuers' mean log intensity. None takes each column as a
        class, in the given order. Ignored when `ratings` is given.
    copula : {"student", "gaussian"}, default="student"
    method : {"mle", "bayes"}, default="mle"
        With "bayes", each path takes a correlation matrix from the posterior.
    df : float or "auto", default="auto"
        Degrees of freedom of the t copula, at least 1. "auto" estimates them, from 2 to 100.
    values : {"pd", "intensity", "spread_bp"}, default="pd"
        What X holds: one-year PDs, intensities per year, or CDS spreads in basis points.
    recovery : float, default=0.4
        The recovery rate in intensity = spread / (1 − recovery). It also sets the default LGD.
    scale : {"auto", "log", "level"}, default="auto"
        Whether the log of the intensity moves, or the intensity itself. "auto" chooses by BIC.
    n_lags : int or "auto", default="auto"
        Lagged changes in the drift, up to 4. "auto" chooses 0, 1 or 2 by BIC.
    dt : float, default=None
        Years between rows. By default from the dates of X, and one year if it has none.
    ratings : mapping or array-like of shape (n_issuers,), default=None
        Your own class for each column. Issuers not named, or rated None, NaN or "NR", are left out.
    max_stale : int, default=None
        A quote repeated more than this many times in a row is missing until it moves again.
    refine : bool, default=True
        Whether to refine the paper's two-step estimates by joint maximum likelihood.
    volatility : {"auto", "constant", "garch"}, default="auto"
        With "garch", large shocks make the next ones larger. "auto" chooses by BIC, and is
        "constant" in the paper's model.
    uncertain_drift : bool or "auto", default="auto"
        Whether each path draws its own κ, θ and φ, within the error of their estimates and
        with κ corrected for its bias. "auto" does so except in the paper's model.
    n_draws : int, default=1000
        Correlation matrices kept from the posterior, with `method="bayes"`.
    n_jobs : int, default=None
        Workers for the simulations, whose results do not depend on it.
    random_state : int, Generator or None, default=None
        Seeds the posterior, and any simulation that is not given a seed of its own.
    verbose : int, default=0
        Whether simulations count their progress on standard error.

    Attributes
    ----------
    labels_ : ndarray of shape (n_issuers,)
        Each issuer's class, from 0 for the safest; −1 if it is unrated or never quoted.
    class_names_ : list of str
        The ratings, the column names, or else "0", "1", ….
    intensities_ : ndarray of shape (n_dates, n_classes)
        The classes' history, spliced where issuers enter or leave; NaN where none is quoted.
    start_ : ndarray of shape (n_classes,)
        The latest intensities, from which simulations start.
    relative_intensities_ : ndarray of shape (n_issuers,)
        Each issuer's intensity over its class's, at its latest positive quote.
    floors_ : ndarray of shape (n_classes,)
        What stands for a zero before logs: half the class's smallest positive intensity, or 1e-6.
    scale_ : str
    n_lags_ : int
    garch_ : tuple of float
        α and β of the volatility, both zero if it is constant.
    volatility_ : ndarray of shape (n_classes,)
        The factor on the next shock, which is 1 in ordinary times.
    dt_ : float
    kappa_, theta_, sigma_, q_, mu_, delta_ : ndarray of shape (n_classes,)
        The estimates; `summary` adds their standard errors and φ.
    correlation_, correlation_se_ : ndarray of shape (n_classes, n_classes)
        The copula's correlations and their standard errors.
    correlation_draws_ : ndarray of shape (n_draws, n_classes, n_classes) or None
        The posterior, with `method="bayes"`.
    df_, df_se_ : float
        Degrees of freedom, infinite for the Gaussian copula, and their error, zero if given.
    risk_neutral_ : bool
        Whether the intensities are implied by spreads.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_issuers,)

    References
    ----------
    Seidpisheh, M., Pourkhanali, A., Norouzipour, K. and Mohammadpour, A. (2014). Analysis of
    dependency structure of default processes based on Bayesian copula. Journal of the Iranian
    Statistical Society 13.

    Examples
    --------
    >>> from skcopula import CopulaIntensitySimulator
    >>> from skcopula.datasets import make_credit_panel
    >>> pds = make_credit_panel(n_issuers=30, n_classes=3, random_state=0)
    >>> model = CopulaIntensitySimulator(n_classes=3, random_state=0).fit(pds)
    >>> model.simulate(n_steps=12, n_paths=100).shape
    (100, 12, 3)
    >>> losses = model.simulate_losses(exposure=1e6, lgd=0.45, horizon=1, n_scenarios=10_000)
    >>> losses.expected_loss < losses.var(0.99) <= losses.es(0.99)
    True
    """

    labels_: Ints
    class_names_: list[str]
    intensities_: Floats
    start_: Floats
    relative_intensities_: Floats
    floors_: Floats
    scale_: str
    n_lags_: int
    garch_: tuple[float, float]
    volatility_: Floats
    dt_: float
    kappa_: Floats
    theta_: Floats
    sigma_: Floats
    q_: Floats
    mu_: Floats
    delta_: Floats
    correlation_: Floats
    correlation_se_: Floats
    df_: float
    df_se_: float
    risk_neutral_: bool
    _process_: Process
    _issuer_law_: IssuerLaw | None  # a model saved in format 1 has none, and scores its classes
    _changes_seen_: Bools
    _dt_is_assumed_: bool
    _calendar_step_: float | None
    _longest_gap_: float
    _last_row_: Floats
    _last_time_: float

    def __init__(
        self,
        n_classes: int | None = 6,
        *,
        copula: str = "student",
        method: str = "mle",
        df: float | str = "auto",
        values: str = "pd",
        recovery: float = 0.4,
        scale: str = "auto",
        n_lags: int | str = "auto",
        dt: float | None = None,
        ratings: Any = None,
        max_stale: int | None = None,
        refine: bool = True,
        volatility: str = "auto",
        uncertain_drift: bool | str = "auto",
        n_draws: int = 1000,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        self.n_classes = n_classes
        self.copula = copula
        self.method = method
        self.df = df
        self.values = values
        self.recovery = recovery
        self.scale = scale
        self.n_lags = n_lags
        self.dt = dt
        self.ratings = ratings
        self.max_stale = max_stale
        self.refine = refine
        self.volatility = volatility
        self.uncertain_drift = uncertain_drift
        self.n_draws = n_draws
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.positive_only = True
        return tags

    @all_or_nothing
    def fit(self, X: Any, y: Any = None) -> Self:
        """Form the classes, then fit their dynamics and their copula.

        Parameters
        ----------
        X : array-like of shape (n_dates, n_issuers)
            One row per date, oldest first; NaN where an issuer is not quoted.
        y : ignored

        Returns
        -------
        self
        """
        self._check_parameters()
        X, times = _dates.split_dates(X)
        issuers = self._read(X, reset=True)
        self._dt_is_assumed_ = self.dt is None and times is None
        self._calendar_step_ = None if times is None else _dates.usual_step(times)
        self.dt_ = float(self.dt or self._calendar_step_ or 1)
        self._longest_gap_ = _dates.longest_gap(self._calendar_step_ or self.dt_)
        self._form_classes(issuers, list(getattr(X, "columns", range(issuers.shape[1]))))
        averages = _panel.class_averages(issuers, self.labels_)
        own_steps = self._steps(issuers, times)
        steps, self.intensities_ = own_steps.averaged(self.labels_).spliced(averages)
        self._changes_seen_ = ~np.isnan(steps.after)
        self._check_history()
        self.relative_intensities_ = relative_intensities(issuers, self.labels_, self.intensities_)
        self._issuer_law_ = IssuerLaw.fit(own_steps, self.labels_)
        # `score` needs the last row to forecast the one that follows it.
        self._last_row_, self._last_time_ = (
            issuers[-1].copy(),
            np.nan if times is None else float(times[-1]),
        )
        return self._adopt(self._fit_process(steps))

    @classmethod
    def from_parameters(
        cls,
        kappa: Any,
        theta: Any,
        sigma: Any,
        q: Any = 0.0,
        mu: Any = 0.0,
        delta: Any = 0.0,
        *,
        correlation: Any = 0.0,
        df: float | None = None,
        phi: Any = None,
        start: Any = None,
        scale: str = "level",
        dt: float = 1.0,
        class_names: Any = None,
        **params: Any,
    ) -> Self:
        """Return a fitted simulator with the given parameters.

        Dicts, Series and DataFrames are matched by their keys, which also name the classes.

        Parameters
        ----------
        kappa, theta, sigma, q, mu, delta : float or array-like of shape (n_classes,)
            As in `summary`: `kappa` is per year, the shocks are per step, all are on `scale`.
        correlation : float or array-like of shape (n_classes, n_classes), default=0.0
            The copula's correlations, or one for all pairs.
        df : float, default=None
            Degrees of freedom of a t copula; None for the Gaussian.
        phi : float or array-like of shape (n_classes,) or (n_classes, n_lags), default=None
            Coefficients of lagged changes.
        start : float or array-like of shape (n_classes,), default=None
            Starting intensities; by default the level of mean reversion.
        scale : {"level", "log"}, default="level"
        dt : float, default=1.0
            Years per step.
        class_names : list of str, default=None
        **params
            Other parameters of the estimator, such as `n_jobs` or `random_state`.

        Returns
        -------
        CopulaIntensitySimulator

        Examples
        --------
        >>> from skcopula import CopulaIntensitySimulator
        >>> model = CopulaIntensitySimulator.from_parameters(kappa=0, theta=[0.01, 0.1], sigma=0)
        >>> model.survival([1, 5]).round(3)
        array([[0.99 , 0.905],
               [0.951, 0.607]])
        """
        check_choice("scale", scale, ("level", "log"))
        dt = check_number("dt", dt, 0, closed="neither")
        given = {"kappa": kappa, "theta": theta, "sigma": sigma, "q": q, "mu": mu, "delta": delta}
        names = name_classes(class_names, [*given.values(), correlation], start)
        gaussian = df is None or df == np.inf
        family = {"copula": "gaussian"} if gaussian else {"copula": "student", "df": df}
        self = cls(None, scale=scale, dt=dt, **{"values": "intensity", **family, **params})
        self._check_parameters()
        if (df := self._given_df()) is None:
            raise ValueError("A t copula given by its parameters needs df.")
        process = given_process(
            given, names, phi=phi, correlation=correlation, df=df, start=start, scale=scale, dt=dt
        )
        self.n_features_in_, self.labels_ = len(names), np.arange(len(names))
        self.class_names_, self.dt_, self._dt_is_assumed_ = names, dt, False
        self.intensities_, self._calendar_step_ = np.empty((0, len(names))), None
        self._changes_seen_ = np.empty((0, len(names)), dtype=bool)
        self._longest_gap_ = _dates.longest_gap(dt)
        self._last_row_, self._last_time_ = process.state.intensities, np.nan
        self.relative_intensities_ = np.ones(len(names))
        self._issuer_law_ = IssuerLaw.of_classes(process.dynamics)
        self.correlation_se_, self.df_se_ = np.zeros((len(names), len(names))), 0.0
        return self._adopt(process)

    def score(self, X: Any, y: Any = None) -> float:
        """Return the mean log-density of each date's quotes, given the dates before.

        The density is of the issuers' own quotes, in their own units, so it compares numbers of
        classes as well as scales, copulas, lags and methods. An issuer that has no class, or never
        moved in training, is left out.

        Parameters
        ----------
        X : array-like of shape (n_dates, n_issuers)
            If its dates carry on from the training data, or it is one undated row, all its rows
            are scored. Otherwise its first row serves only as the starting point.
        y : ignored

        Returns
        -------
        float
        """
        check_is_fitted(self)
        X, times = _dates.split_dates(X)
        issuers = self._read(X, reset=False)
        state = None
        if self._carries_on(times, len(issuers)):
            state, issuers = self._process_.state, np.vstack([self._last_row_, issuers])
            times = None if times is None or len(times) == 1 else np.append(self._last_time_, times)
        elif len(issuers) == 1:
            raise ValueError("X is one row, and not the date after the last one fitted: add rows.")
        log_density = self._log_density(self._steps(issuers, times), state)
        if not log_density.size:
            raise ValueError("No issuer in X is quoted on two dates in a row: nothing to score.")
        return float(log_density.mean())

    def _log_density(self, own_steps: Steps, state: State | None) -> Floats:
        """Return the log-density after each step in which some issuer is seen."""
        steps, law = own_steps.averaged(self.labels_), self._issuer_law_
        is_seen = ~np.isnan(steps.after)
        if law is None:
            return self._process_.log_density(steps, state, is_seen)[is_seen.any(axis=1)]
        # Zeros stand at the issuers' own floors, so that every grouping scores the same numbers.
        own_steps = own_steps.floored(law.floors)
        steps = own_steps.averaged(self.labels_)
        within = law.log_density(own_steps, self.labels_)
        of_classes = self._process_.log_density(steps, state, ~np.isnan(within))
        slopes = _quotes.log_slopes(own_steps.after[:, law.is_scored], self.values, self.recovery)
        log_density = of_classes + np.nansum(within, axis=1) + np.nansum(slopes, axis=1)
        return log_density[is_seen.any(axis=1)]

    @property
    def correlation_draws_(self) -> Floats | None:
        check_is_fitted(self)
        return self._process_.correlation_draws

    def _check_parameters(self) -> None:
        check_choice("copula", self.copula, ("student", "gaussian"))
        check_choice("method", self.method, ("mle", "bayes"))
        self._check_reading()
        check_choice("scale", self.scale, ("auto", "log", "level"))
        check_choice("volatility", self.volatility, ("auto", "constant", "garch"))
        check_integer("n_draws", self.n_draws, 2)
        if self.n_classes is not None:
            check_integer("n_classes", self.n_classes, 1, MAX_CLASSES)
        if self.df != "auto":
            check_number("df, unless 'auto',", self.df, 1)
        if self.n_lags != "auto":
            check_integer("n_lags, unless 'auto',", self.n_lags, 0, MAX_LAGS)
        if self.dt is not None:
            check_number("dt", self.dt, 0, closed="neither")
        if self.refine not in (True, False):
            raise ValueError(f"refine must be True or False; got {self.refine!r}.")
        if self.uncertain_drift not in (True, False, "auto"):
            raise ValueError(
                f"uncertain_drift must be True, False or 'auto'; got {self.uncertain_drift!r}."
            )

    def _check_reading(self) -> None:
        """Check the parameters that say what X holds, which also act after fitting."""
        check_choice("values", self.values, ("pd", "intensity", "spread_bp"))
        check_number("recovery", self.recovery, 0, 1, "left")
        if self.max_stale is not None:
            check_integer("max_stale", self.max_stale)

    def _check_state(self) -> None:
        n_classes, n_issuers = len(self._process_.dynamics.classes), self.n_features_in_
        by_class, by_pair = [n_classes], [n_classes, n_classes]
        check_shapes(self, class_names_=by_class, start_=by_class)
        check_shapes(self, floors_=by_class, volatility_=by_class)
        check_shapes(self, **{f"{name}_": by_class for name in _ESTIMATES})
        check_shapes(self, correlation_=by_pair, correlation_se_=by_pair)
        check_shapes(self, labels_=[n_issuers], _last_row_=[n_issuers])
        check_shapes(self, relative_intensities_=[n_issuers])
        if self._issuer_law_ is not None:
            check_shapes(self._issuer_law_, floors=[n_issuers], scales=by_class)
        check_shapes(self, intensities_=[None, n_classes])
        check_shapes(self, _changes_seen_=self.intensities_[1:].shape)
        check_positive(self, "dt_", "_longest_gap_")
        if set(self.labels_.tolist()) - {UNRATED} != set(range(n_classes)):
            raise ValueError("labels_ must give each class an issuer, and name no other class.")
        if (self._last_row_ < 0).any() or not (self.relative_intensities_ >= 0).all():
            raise ValueError("_last_row_ and relative_intensities_ must not be negative.")
        self._check_reading()

    def _given_df(self) -> float | None:
        if self.copula == "gaussian":
            return np.inf
        return None if self.df == "auto" else float(self.df)

    def _read(self, X: Any, reset: bool) -> Floats:
        """Return the issuers' intensities."""
        if isinstance(X, pd.DataFrame):
            # scikit-learn keeps only names that are text, and issuers are often numbered.
            is_named = not X.columns.equals(pd.RangeIndex(X.shape[1]))
            X = (
                pd.DataFrame(as_numbers(X), columns=list(map(str, X)))
                if is_named
                else as_numbers(X)
            )
        quotes = check_numbers(self, X, reset, ensure_min_samples=MIN_CHANGES + 1 if reset else 1)
        intensities = _quotes.to_intensities(quotes, self.values, self.recovery)
        if reset and self.values == "spread_bp":
            _quotes.check_basis_points(quotes)
        return _quotes.drop_stale(intensities, self.max_stale)

    def _form_classes(self, issuers: Floats, columns: list[Any]) -> None:
        if self.ratings is not None:
            self.labels_, names = _panel.rate_issuers(issuers, self.ratings, columns)
        elif self.n_classes is not None:
            self.labels_ = _panel.cluster_issuers(issuers, self.n_classes)
            names = list(map(str, range(self.labels_.max() + 1)))
        else:
            self.labels_, names = np.arange(len(columns)), list(map(_panel.rating_name, columns))
        self.class_names_ = names
        check_integer("The number of classes", len(names), 1, MAX_CLASSES)
        if self.method == "bayes":
            check_integer(
                "n_draws × classes²", self.n_draws * len(names) ** 2, 2, MAX_POSTERIOR_CELLS
            )

    def _steps(self, issuers: Floats, times: Floats | None, n_rows: int = 1) -> Steps:
        adjacent = np.ones(len(issuers) - 1, dtype=bool)
        if times is not None:
            adjacent = _dates.one_step_apart(times, self._longest_gap_)
        return Steps.between(issuers, adjacent, n_rows)

    def _carries_on(self, times: Floats | None, n_dates: int) -> bool:
        if times is None or self._calendar_step_ is None:
            return n_dates == 1
        ends = np.array([self._last_time_, times[0]])
        return _dates.one_step_apart(ends, self._longest_gap_)[0]

    def _check_history(self) -> None:
        needed = MIN_CHANGES + (0 if isinstance(self.n_lags, str) else self.n_lags)
        for name, count in zip(self.class_names_, self._changes_seen_.sum(axis=0), strict=True):
            if count < needed:
                raise ValueError(
                    f"Class {name} has quotes at both ends of only {count} steps, "
                    f"and needs {needed}. Give more dates, or "
                    + advice("merge it with another class.", "form fewer classes with --classes.")
                )

    def _fit_process(self, steps: Steps) -> Process:
        is_papers = self.scale == "level" and self.n_lags == 0
        dynamics = select_dynamics(
            steps,
            _panel.zero_floors(self.intensities_),
            scale=self.scale,
            n_lags=self.n_lags,
            volatility="constant" if is_papers and self.volatility == "auto" else self.volatility,
            refine=self.refine,
        )
        trace = dynamics.trace(steps)
        shocks = trace.residuals / dynamics.garch.factors(trace.volatility)
        copula, draws = self._fit_copula(dynamics.normal_scores(shocks), 6 + dynamics.n_lags)
        uncertain = not is_papers if self.uncertain_drift == "auto" else bool(self.uncertain_drift)
        latest = np.array([history[~np.isnan(history)][-1] for history in self.intensities_.T])
        return Process(dynamics, copula, draws, uncertain, self.dt_, trace.state(-1, latest))

    def _fit_copula(self, z: Floats, n_spent: int) -> tuple[EllipticalCopula, Floats | None]:
        copula = _dependence.fit_copula(z, self._given_df())
        is_estimated = self._given_df() is None and np.isfinite(copula.df)
        self.df_se_ = _dependence.df_error(copula, z) if is_estimated else 0.0
        if self.method == "mle":
            self.correlation_se_ = _dependence.correlation_errors(copula, z)
            return copula, None
        rng = as_generator(self.random_state)
        draws = _dependence.draw_correlations(z, copula.df, n_spent, self.n_draws, rng)
        self.correlation_se_ = draws.std(axis=0)
        return EllipticalCopula(draws.mean(axis=0), copula.df), draws

    def _adopt(self, process: Process) -> Self:
        self._process_, self.risk_neutral_ = process, self.values == "spread_bp"
        dynamics, state = process.dynamics, process.state
        self.scale_, self.n_lags_, self.floors_ = dynamics.scale, dynamics.n_lags, dynamics.floors
        self.garch_ = (dynamics.garch.alpha, dynamics.garch.beta)
        self.start_, self.volatility_ = state.intensities.copy(), state.volatility.copy()
        self.correlation_, self.df_ = process.copula.correlation.copy(), process.copula.df
        estimates = self.summary()[_ESTIMATES].to_numpy().T
        self.kappa_, self.theta_, self.sigma_, self.q_, self.mu_, self.delta_ = estimates.copy()
        return self
