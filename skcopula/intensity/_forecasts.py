"""What a fitted simulator says about the future: paths and survival."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcopula._inputs import fitted_names
from skcopula._messages import advice, warn
from skcopula._parallel import run_tasks
from skcopula._typing import Floats, Ints, Seed
from skcopula._validation import check_choice, check_integer, check_number
from skcopula.intensity._given import per_class
from skcopula.intensity._panel import UNRATED
from skcopula.intensity._paths import (
    MAX_CELLS_HELD,
    MAX_PATHS,
    MAX_STEPS,
    PathSampler,
    check_cells,
    count_steps,
)
from skcopula.intensity._process import Process, State
from skcopula.intensity._quotes import MAX_INTENSITY
from skcopula.portfolio import pd_label

SURVIVAL_PATHS = 20_000


class ForecastMixin:
    """The simulating methods of `CopulaIntensitySimulator`."""

    n_jobs: int | None
    random_state: Seed
    verbose: int
    labels_: Ints
    class_names_: list[str]
    relative_intensities_: Floats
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
        n_paths: int = SURVIVAL_PATHS,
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
        by: str = "class",
        start: Any = None,
        n_paths: int = SURVIVAL_PATHS,
        random_state: Seed = None,
    ) -> pd.DataFrame:
        """Tabulate one minus `survival`, with a row per class and a column per horizon.

        With `by="issuer"` there is a row for each issuer that has a class, starting from its own
        latest quote. The columns' name says "risk-neutral" where the PDs are implied by spreads.
        """
        check_choice("by", by, ("class", "issuer"))
        years = [check_number("horizons", horizon, 0) for horizon in np.ravel(horizons).tolist()]
        check_integer("The number of horizons", len(years), 1, MAX_STEPS)
        n_paths = check_integer("n_paths", n_paths, 1, MAX_PATHS)
        sampler = self._sampler(start)
        self._warn_if_dt_is_assumed()
        seed = self._seed(random_state)
        names = np.array(self.class_names_, dtype=object)
        classes, multiples = np.arange(len(names)), np.ones(len(names))
        if by == "issuer":
            rated = self.labels_ != UNRATED
            names = np.array(fitted_names(self), dtype=object)[rated]
            classes, multiples = self.labels_[rated], self.relative_intensities_[rated]
        pds, _ = self._pd_moments(
            sampler, np.array(years), classes, multiples, n_paths, 0 if seed is None else seed
        )
        columns = pd.Index(years, name=f"{pd_label(self.risk_neutral_)} within years")
        return pd.DataFrame(pds.T, pd.Index(names.tolist(), name=by), columns)

    def _state(self, start: Any) -> State:
        check_is_fitted(self)
        state, start = self._process_.state, {} if start is None else start
        start = per_class("start", start, self.class_names_, 0, MAX_INTENSITY, state.intensities)
        return replace(state, intensities=start)

    def _sampler(self, start: Any = None) -> PathSampler:
        state = self._state(start)
        return PathSampler.of(self._process_).starting_at(state)

    def _pd_moments(
        self,
        sampler: PathSampler,
        years: Floats,
        classes: Ints,
        multiples: Floats,
        n_paths: int,
        seed: Seed,
    ) -> Floats:
        """Return obligors' PDs, and the chances that two like ones both default."""
        # The PDs of many obligors take as much room as that many more steps would.
        n_steps = count_steps(years.max(), sampler.process.dt)
        width = max(n_steps, len(years) * len(classes) // sampler.n_classes)
        chunks = sampler.chunks(n_paths, width, seed)
        tasks = [(years, classes, multiples, *chunk) for chunk in chunks]
        sums = run_tasks(sampler.sum_pds, tasks, self.n_jobs, progress=self._progress("Paths"))
        return sum(sums, start=np.zeros(1)) / n_paths

    def _seed(self, random_state: Seed) -> Seed:
        return self.random_state if random_state is None else random_state

    def _progress(self, label: str) -> str | None:
        return label if self.verbose else None

    def _warn_if_dt_is_assumed(self) -> None:
        if self._dt_is_assumed_:
            warn(
                advice("X had", "The panel has")
                + " no dates, so its rows are taken to be one year apart. "
                + advice(
                    "Set dt to the years between rows, such as 1 / 12 for months.",
                    "Give the years between rows, such as --dt 0.25 for quarters.",
                )
            )
