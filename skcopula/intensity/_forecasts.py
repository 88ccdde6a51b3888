"""What a fitted simulator says about the future: paths, survival and losses."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcopula._parallel import run_tasks
from skcopula._typing import Floats, Ints, Seed
from skcopula._validation import check_integer, check_number
from skcopula.intensity._given import per_class
from skcopula.intensity._losses import LossDistribution, pd_label
from skcopula.intensity._panel import MAX_INTENSITY, UNRATED
from skcopula.intensity._paths import (
    MAX_CELLS_HELD,
    MAX_PATHS,
    MAX_STEPS,
    PathSampler,
    check_cells,
    count_steps,
)
from skcopula.intensity._portfolio import Portfolio, Scenarios, basel_correlation
from skcopula.intensity._process import Process, State

_SURVIVAL_PATHS = 20_000
_MAX_ASSET_CORRELATION = 1 - 1e-9


class ForecastMixin:
    """The simulating methods of `CopulaIntensitySimulator`."""

    n_jobs: int | None
    random_state: Seed
    verbose: int
    labels_: Ints
    class_names_: list[str]
    risk_neutral_: bool
    _process_: Process
    _dt_is_assumed_: bool

    def simulate(
        self, n_steps: int = 1, n_paths: int = 1000, random_state: Seed = None, *, start: Any = None
    ) -> Floats:
        """Draw paths of the class intensities, from the last date on.

        Parameters
        ----------
        n_steps : int, default=1
            Steps of `dt_` years. The starting point is not among them.
        n_paths : int, default=1000
        random_state : int, Generator or None, default=None
            By default, the estimator's.
        start : float, array-like of shape (n_classes,) or mapping, default=None
            Stressed starting intensities, such as `2 * model.start_`. A mapping changes only the
            classes that it names.

        Returns
        -------
        ndarray of shape (n_paths, n_steps, n_classes)
            Intensities per year, never negative.
        """
        n_steps = check_integer("n_steps", n_steps, 1, MAX_STEPS)
        n_paths = check_integer("n_paths", n_paths, 1, MAX_PATHS)
        sampler = self._sampler(start)
        check_cells(n_paths * n_steps * len(self.class_names_), MAX_CELLS_HELD)
        chunks = sampler.chunks(n_paths, n_steps, self._seed(random_state))
        tasks = [(n_steps, *chunk) for chunk in chunks]
        paths, done = np.empty((n_paths, n_steps, len(self.class_names_))), 0
        for part in run_tasks(sampler.draw, tasks, self.n_jobs, progress=self._progress("Paths")):
            paths[done : done + len(part)] = part
            done += len(part)
        return paths

    def survival(
        self,
        horizons: Any,
        *,
        start: Any = None,
        n_paths: int = _SURVIVAL_PATHS,
        random_state: Seed = None,
    ) -> Floats:
        """Return each class's probability of surviving to each horizon, E[exp(−∫λ dt)].

        Parameters
        ----------
        horizons : float or array-like of shape (n_horizons,)
            Years from the last date; they need not be whole steps.
        start : float, array-like of shape (n_classes,) or mapping, default=None
            Stressed starting intensities, as in `simulate`.
        n_paths : int, default=20_000
            Paths to average over.
        random_state : int, Generator or None, default=None
            By default the estimator's, and failing that a fixed seed, so that calls agree.

        Returns
        -------
        ndarray of shape (n_horizons, n_classes)
        """
        table = self.cumulative_pd(
            horizons, start=start, n_paths=n_paths, random_state=random_state
        )
        return 1 - table.to_numpy().T

    def cumulative_pd(
        self,
        horizons: Any = (1, 2, 3, 5, 7, 10),
        *,
        start: Any = None,
        n_paths: int = _SURVIVAL_PATHS,
        random_state: Seed = None,
    ) -> pd.DataFrame:
        """Tabulate one minus `survival`, with a row per class and a column per horizon.

        The columns' name says "risk-neutral" where the PDs are implied by spreads.
        """
        years = [check_number("horizons", horizon, 0) for horizon in np.ravel(horizons).tolist()]
        check_integer("The number of horizons", len(years), 1, MAX_STEPS)
        n_paths = check_integer("n_paths", n_paths, 1, MAX_PATHS)
        sampler = self._sampler(start)
        self._warn_if_dt_is_assumed()
        seed = self._seed(random_state)
        pds = self._mean_pds(sampler, np.array(years), n_paths, 0 if seed is None else seed)
        columns = pd.Index(years, name=f"{pd_label(self.risk_neutral_)} within years")
        return pd.DataFrame(pds.T, pd.Index(self.class_names_, name="class"), columns)

    def simulate_losses(
        self,
        exposure: Any,
        lgd: Any = 0.45,
        horizon: float = 1.0,
        n_scenarios: int = 100_000,
        labels: Any = None,
        asset_correlation: Any = 0.0,
        *,
        lgd_std: Any = 0.0,
        start: Any = None,
        random_state: Seed = None,
    ) -> LossDistribution:
        """Draw intensity paths, then defaults along them, and return the portfolio's losses.

        Series and dicts are matched by their keys, which also name the obligors in `contributions`.

        Parameters
        ----------
        exposure : float or array-like of shape (n_obligors,)
            Exposure at default, in money.
        lgd : float or array-like of shape (n_obligors,), default=0.45
            The share of the exposure that a default loses, or its mean.
        horizon : float, default=1.0
            Years.
        n_scenarios : int, default=100_000
        labels : array-like of shape (n_obligors,), default=None
            Each obligor's class: one of `class_names_` or, unless those are numbers, a position
            among them. By default the obligors are the fitted issuers, with `labels_`: all of
            them, or those that `exposure` names.
        asset_correlation : float, array-like of shape (n_classes,) or "basel", default=0.0
            The share of variance in a Gaussian factor common to all obligors, on top of the moving
            intensities. It leaves PDs as they are. "basel" takes the corporate IRB formula at
            each class's unstressed one-year PD. Without it, defaults are only weakly correlated.
        lgd_std : float or array-like of shape (n_obligors,), default=0.0
            Where positive, each default draws its LGD from the beta law with mean `lgd` and this
            standard deviation.
        start : float, array-like of shape (n_classes,) or mapping, default=None
            Stressed starting intensities, as in `simulate`.
        random_state : int, Generator or None, default=None
            By default, the estimator's.

        Returns
        -------
        LossDistribution
        """
        horizon = check_number("horizon", horizon, 0, closed="neither")
        n_scenarios = check_integer("n_scenarios", n_scenarios, 1, MAX_PATHS)
        sampler = self._sampler(start)
        exposure, lgd, lgd_std, labels = (
            pd.Series(column) if isinstance(column, Mapping) else column
            for column in (exposure, lgd, lgd_std, labels)
        )
        if labels is None:
            labels = self._issuers_classes(exposure)
        portfolio = Portfolio.of(exposure, lgd, lgd_std, labels, self.class_names_)
        chunks = sampler.chunks(
            n_scenarios,
            count_steps(horizon, sampler.process.dt),
            self._seed(random_state),
            largest=portfolio.book.largest_chunk,
        )
        self._warn_if_dt_is_assumed()
        scenarios = Scenarios(
            sampler,
            portfolio,
            horizon,
            self._asset_correlations(asset_correlation),
            chunks,
            self.risk_neutral_,
            self.n_jobs,
            self._progress("Scenarios"),
        )
        return LossDistribution._from_scenarios(scenarios)

    def _state(self, start: Any) -> State:
        check_is_fitted(self)
        state, start = self._process_.state, {} if start is None else start
        start = per_class("start", start, self.class_names_, 0, MAX_INTENSITY, state.intensities)
        return replace(state, intensities=start)

    def _sampler(self, start: Any = None) -> PathSampler:
        state = self._state(start)
        return PathSampler.of(self._process_).starting_at(state)

    def _mean_pds(self, sampler: PathSampler, years: Floats, n_paths: int, seed: Seed) -> Floats:
        width = max(count_steps(years.max(), sampler.process.dt), len(years))
        tasks = [(years, *chunk) for chunk in sampler.chunks(n_paths, width, seed)]
        sums = run_tasks(sampler.sum_pds, tasks, self.n_jobs, progress=self._progress("Paths"))
        return sum(sums, start=np.zeros(1)) / n_paths

    def _asset_correlations(self, given: Any) -> Floats:
        if not isinstance(given, str):
            return per_class("asset_correlation", given, self.class_names_, 0, 1, 0.0).clip(
                max=_MAX_ASSET_CORRELATION
            )
        if given != "basel":
            raise ValueError(f"asset_correlation must be numbers or 'basel'; got {given!r}.")
        return basel_correlation(self._mean_pds(self._sampler(), np.ones(1), 4096, 0)[0])

    def _issuers_classes(self, exposure: Any) -> Any:
        """Return the fitted issuers' classes, by name if `exposure` can be matched to names."""
        classes = np.array([*self.class_names_, str(UNRATED)])[self.labels_]
        issuers = getattr(self, "feature_names_in_", None)
        if len(classes) == 1:
            return classes[0]
        if issuers is None:
            return classes
        by_name = pd.Series(classes, issuers)
        if not isinstance(exposure, pd.Series):
            return by_name
        names = pd.Index([str(name) for name in exposure.index])
        if (unknown := names.difference(issuers)).empty:
            return by_name[names].set_axis(exposure.index)
        if exposure.index.dtype.kind in "iu" and _are_row_numbers(exposure.index, issuers):
            return classes
        raise ValueError(
            f"exposure names {unknown[0]!r}, which is not among the fitted issuers. "
            "Give every obligor's class in labels."
        )

    def _seed(self, random_state: Seed) -> Seed:
        return self.random_state if random_state is None else random_state

    def _progress(self, label: str) -> str | None:
        return label if self.verbose else None

    def _warn_if_dt_is_assumed(self) -> None:
        if self._dt_is_assumed_:
            warnings.warn(
                "X had no dates, so its rows are taken to be one year apart. Set dt to the years "
                "between rows, such as 1 / 12 for months.",
                stacklevel=3,
            )


def _are_row_numbers(index: pd.Index, issuers: Any) -> bool:
    """Tell whether integers merely count the rows, or may be the issuers' own numbers."""
    return index.equals(pd.RangeIndex(len(index))) or not all(map(str.isdigit, issuers))
