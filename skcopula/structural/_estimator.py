"""One firm's probability of default from its balance sheets."""

import warnings
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import gen_batches
from sklearn.utils.validation import check_is_fitted, validate_data

from skcopula._inputs import to_pandas
from skcopula._parallel import run_tasks
from skcopula._random import as_generator, spawn_seeds
from skcopula._typing import Floats, Seed
from skcopula._validation import (
    all_or_nothing,
    check_choice,
    check_columns,
    check_integer,
    check_number,
    check_shapes,
)
from skcopula.density import DVineDensity, MixtureMarginalTransformer
from skcopula.structural._equity import CHUNK, Projection, relative_changes, signs, upper_bound
from skcopula.structural._statements import BalanceSheetWarning, History, read_history
from skcopula.structural._uncertainty import choose_refit, plausible_pd

MIN_STATEMENTS = 5
_ENOUGH_ROWS = 30
_FEWEST_SCRAMBLES = 24
# A worker finishes its scramble before it hears Ctrl-C.
_LONGEST_SCRAMBLE = 2**16
_MAX_HORIZON, _MAX_DIMS, _MAX_DRAWS = 400, 2000, 2**30
_RESULTS = ("pd", "pd_std_error", "pd_is_upper_bound", "equity_value", "equity_std_error")


def seeded_density(density: Any, rng: np.random.Generator, n_jobs: int | None) -> DVineDensity:
    """Return a copy of `density` that takes its owner's seed and workers where it has none."""
    if not isinstance(density, DVineDensity):
        raise ValueError(f"density must be a DVineDensity or None; got {density!r}.")
    return inherit(density, rng, n_jobs)


def inherit(estimator: Any, rng: np.random.Generator, n_jobs: int | None) -> Any:
    """Return a copy of `estimator` with a seed and workers, where it has left them as None."""
    offered = {"random_state": int(rng.integers(2**32)), "n_jobs": n_jobs}
    # One without a seed of its own, such as a Pipeline, has its steps' to set.
    own = estimator.get_params(deep="random_state" not in estimator.get_params(deep=False))
    kinds = {name: name.rpartition("__")[2] for name, value in own.items() if value is None}
    unset = {name: offered[kind] for name, kind in kinds.items() if kind in offered}
    return clone(estimator).set_params(**unset)


class BalanceSheetPDEstimator(BaseEstimator):
    """The chance that one firm's book equity is not positive (Dalla Valle et al.).

    A joint density is fitted to the firm's assets and liabilities, or to their changes, and
    equity is simulated from it. Negative book equity is not bankruptcy: share buy-backs put sound
    firms there too. `BalanceSheetPDClassifier` learns the link from a panel of firms.

    Parameters
    ----------
    density : DVineDensity, optional
        Used as given. By default, two-component normal mixtures and a D-vine, as in the paper.
        With under 30 rows to fit, normal margins and a Gaussian copula, with a warning.
    dynamics : {"changes", "levels"}, default="changes"
        "changes" models each item's change relative to total assets, and projects from the latest
        statement. "levels", the paper's model, draws the items themselves and ignores time.
    horizon : int, default=1
        Statement periods ahead.
    rate : float, default=0.0
        The risk-free rate per statement period, continuously compounded. It discounts the equity
        value and leaves the PD alone.
    liabilities : list of str or int, optional
        For any other split of the balance sheet, the columns that are liabilities. All other
        columns, bar the firm and period, are then assets.
    rows_per_statement : int, default=1
        For rows from `to_monthly`, the months between statements. Only the real statements,
        counted back from the last row, are then fitted.
    n_simulations : int, default=98304
        Sobol points, at least 1,000. They are split among 24 or more independent scrambles, each
        rounded up to a power of two.
    n_jobs : int, optional
        Workers, which do not change the result.
    random_state : int, Generator or None
        Seeds the density and the scrambles.
    verbose : bool, default=False
        Count the finished simulations on standard error.

    Attributes
    ----------
    pd_, pd_std_error_ : float
        The chance of default by `horizon`, and its error of simulation. `pd_interval` gives the
        far larger uncertainty of the fit.
    pd_is_upper_bound_ : bool
        True when no draw defaulted, and `pd_` is the 95% upper bound that this leaves.
    pd_curve_ : ndarray of shape (horizon,)
        The chance of default by the end of each period.
    equity_value_, equity_std_error_ : float
        The discounted mean equity at `horizon`, and its error of simulation.
    latest_equity_ : float or None
        Book equity in the last statement.
    density_ : DVineDensity
        Of the items or their changes.
    statements_ : ndarray of shape (n_statements, n_items) or None
        The real statements, oldest first.
    notes_ : list of str
        What a reader of this PD should know; each was also a `BalanceSheetWarning`.

    Examples
    --------
    >>> from skcopula import BalanceSheetPDEstimator
    >>> from skcopula.datasets import make_balance_sheets
    >>> statements = make_balance_sheets(1, n_periods=40, random_state=31)
    >>> firm = BalanceSheetPDEstimator(horizon=4, random_state=0).fit(statements)
    >>> firm.pd_curve_.shape
    (4,)
    """

    pd_: float
    pd_std_error_: float
    pd_is_upper_bound_: bool
    pd_curve_: Floats
    equity_value_: float
    equity_std_error_: float
    latest_equity_: Any  # a float, unless statements_ is None
    density_: DVineDensity
    statements_: Floats | None
    notes_: list[str]
    _projection_: Projection
    _results_: dict[str, np.ndarray]

    def __init__(
        self,
        *,
        density: DVineDensity | None = None,
        dynamics: str = "changes",
        horizon: int = 1,
        rate: float = 0.0,
        liabilities: Any = None,
        rows_per_statement: int = 1,
        n_simulations: int = 98_304,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: bool = False,
    ) -> None:
        self.density = density
        self.dynamics = dynamics
        self.horizon = horizon
        self.rate = rate
        self.liabilities = liabilities
        self.rows_per_statement = rows_per_statement
        self.n_simulations = n_simulations
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @all_or_nothing
    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit one firm's statements and simulate its equity.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_rows, n_items)
            One row per statement: `current_assets`, `long_term_assets`, `current_liabilities`
            and `long_term_liabilities`, by name or in that order. `total_assets` and
            `total_liabilities` may stand for the long-term items. Rows are oldest first, unless a
            `period` column, another column of dates or the index dates them. A `firm` column
            names the firm in messages.
        y : ignored
        """
        self._check_parameters()
        history = read_history(X, self.liabilities)
        validate_data(self, to_pandas(X), skip_check_array=True)
        self.statements_ = statements = self._real_statements(history)
        self.latest_equity_ = equity = float(statements[-1] @ signs(history.is_liability))
        latest = statements[-1] if self.dynamics == "changes" else None
        self._projection_ = Projection(history.is_liability, latest, self.horizon)
        check_integer("The number of items × horizon", self._projection_.n_dims, 1, _MAX_DIMS)

        rng, rows = as_generator(self.random_state), self._rows(statements)
        self.density_ = self._fit_density(pd.DataFrame(rows, columns=history.items.columns), rng)
        self._simulate(rng)
        self.notes_ = self._notes(history.who, len(statements), len(rows), equity)
        for note in self.notes_:
            warnings.warn(note, BalanceSheetWarning, stacklevel=3)
        return self

    def pd_interval(self, level: float = 0.95, n_resamples: int = 100) -> tuple[float, float]:
        """Return an interval for the PD that carries the uncertainty of the fit.

        Each of `n_resamples` resamples of the statements picks a posterior draw of the margins
        and refits the copula. A normal density uses its exact posterior instead. The interval
        assumes that the model is right, and takes some seconds.
        """
        check_is_fitted(self)
        tail = (1 - check_number("level", level, 0, 1, closed="neither")) / 2
        check_integer("n_resamples", n_resamples, 10, 100_000)
        if self.statements_ is None:
            raise ValueError("An interval needs the firm's statements, which were not published.")
        rows, seeds = self._rows(self.statements_), spawn_seeds(self.random_state, n_resamples)
        refit = choose_refit(self.density_, rows, self._projection_)
        tasks = [(refit, len(rows), self._projection_, seed) for seed in seeds]
        pds = list(run_tasks(plausible_pd, tasks, self.n_jobs, progress=self._label("Resamples")))
        low, high = np.quantile(pds, [tail, 1 - tail], method="median_unbiased")
        low = 0.0 if self.pd_is_upper_bound_ else min(low, self.pd_)
        return float(low), float(max(high, self.pd_, upper_bound(CHUNK)))

    def sample_equity(self, n_samples: int = 10_000, random_state: Seed = None) -> Floats:
        """Draw equity at `horizon`, undiscounted; a path that defaults earlier stops there."""
        check_is_fitted(self)
        check_integer("n_samples", n_samples, 1, _MAX_DRAWS)
        rng = as_generator(self.random_state if random_state is None else random_state)
        equity, sampler = np.empty(n_samples), self.density_.inverse_rosenblatt
        for rows in gen_batches(n_samples, CHUNK):
            uniforms = rng.random((rows.stop - rows.start, self._projection_.n_dims))
            equity[rows] = self._projection_.equity(sampler, uniforms)[:, -1]
        return equity

    def summary(self) -> pd.DataFrame:
        """Return, for each period ahead, the PD by then and the discounted equity, with errors."""
        check_is_fitted(self)
        periods = pd.RangeIndex(1, len(self.pd_curve_) + 1, name="periods_ahead")
        return pd.DataFrame(self._results_, periods)

    def _check_parameters(self) -> None:
        check_choice("dynamics", self.dynamics, ("changes", "levels"))
        check_integer("horizon", self.horizon, 1, _MAX_HORIZON)
        check_number("rate", self.rate, -1, 1)
        check_integer("rows_per_statement", self.rows_per_statement, 1)
        check_integer("n_simulations", self.n_simulations, 1000, _MAX_DRAWS // self.horizon)

    def _check_state(self) -> None:
        n_items, horizon = self.density_.n_features_in_, self._projection_.horizon
        check_shapes(self, pd_curve_=[horizon], statements_=[None, n_items])
        check_shapes(self._projection_, is_liability=[n_items])
        check_columns("_results_", self._results_, _RESULTS, [horizon])
        if self.statements_ is not None:
            check_integer("The number of statements", len(self.statements_), MIN_STATEMENTS)
            check_number("latest_equity_", self.latest_equity_)

    def _real_statements(self, history: History) -> Floats:
        items = history.items.iloc[:: -self.rows_per_statement].iloc[::-1]
        if len(items) < MIN_STATEMENTS:
            raise ValueError(
                f"{history.who} has too few statements (n_samples = {len(items)}); a PD needs at "
                f"least {MIN_STATEMENTS} real ones."
            )
        assets = items.loc[:, ~history.is_liability].sum(axis=1)
        if self.dynamics == "changes" and (assets <= 0).any():
            raise ValueError(
                f"{history.who} has total assets of {assets.min():g} in period {assets.idxmin()}, "
                "and changes are relative to them. Drop that statement, or use dynamics='levels'."
            )
        return items.to_numpy(copy=True)

    def _rows(self, statements: Floats) -> Floats:
        """Return what the density describes."""
        if self._projection_.latest is None:
            return statements
        return relative_changes(statements, self._projection_.is_liability)

    def _fit_density(self, rows: pd.DataFrame, rng: np.random.Generator) -> DVineDensity:
        if self.density is not None:
            return seeded_density(self.density, rng, self.n_jobs).fit(rows)
        density = DVineDensity(margins=MixtureMarginalTransformer())
        if len(rows) < _ENOUGH_ROWS:
            density = DVineDensity(margins="normal", families="gaussian", independence_level=None)
        with warnings.catch_warnings():
            if self.dynamics == "changes":
                # Changes mostly have one hump, so labels mix slowly; the PD does not rest on them.
                warnings.filterwarnings("ignore", "The Gibbs chains", ConvergenceWarning)
            return seeded_density(density, rng, self.n_jobs).fit(rows)

    def _simulate(self, random_state: Seed) -> None:
        """Set the PD and equity value from `density_` and `_projection_`."""
        share = min(self.n_simulations / _FEWEST_SCRAMBLES, _LONGEST_SCRAMBLE)
        n_points = 1 << int(np.ceil(np.log2(share)))
        n_scrambles = max(-(-self.n_simulations // n_points), _FEWEST_SCRAMBLES)
        seeds = spawn_seeds(random_state, n_scrambles)
        batches = gen_batches(n_scrambles, max(CHUNK // n_points, 1))
        tasks = [(self.density_.inverse_rosenblatt, n_points, seeds[batch]) for batch in batches]
        label = self._label("Simulations")
        runs = np.vstack(
            list(run_tasks(self._projection_.averages, tasks, self.n_jobs, progress=label))
        )
        runs[:, 1] *= np.exp(-self.rate * np.arange(1, self.horizon + 1))
        pds, values = runs.mean(axis=0)
        pd_errors, value_errors = runs.std(axis=0, ddof=1) / np.sqrt(n_scrambles)

        n_draws, unseen = n_points * n_scrambles, pds == 0
        # A later period's PD bounds an earlier one's too.
        pds[unseen] = np.min(pds[~unseen], initial=upper_bound(n_draws))
        pd_errors[pd_errors == 0] = 1 / n_draws
        self._results_ = {
            "pd": pds,
            "pd_std_error": pd_errors,
            "pd_is_upper_bound": unseen,
            "equity_value": values,
            "equity_std_error": value_errors,
        }
        self.pd_curve_, self.pd_is_upper_bound_ = pds, bool(unseen[-1])
        self.pd_, self.pd_std_error_ = float(pds[-1]), float(pd_errors[-1])
        self.equity_value_, self.equity_std_error_ = float(values[-1]), float(value_errors[-1])

    def _notes(self, who: str, n_statements: int, n_rows: int, equity: float) -> list[str]:
        notes = []
        if n_rows < _ENOUGH_ROWS:
            model = ", so its margins are normal and its copula Gaussian" * (self.density is None)
            notes.append(
                f"{who} has only {n_statements} statements{model}. "
                "The PD is rough: see pd_interval."
            )
        if equity <= 0:
            notes.append(
                f"{who} already has {'negative' if equity else 'zero'} book equity "
                f"({equity:,.6g}), which this model counts as default. Buy-backs put "
                "sound firms there too; for the chance of bankruptcy, use BalanceSheetPDClassifier."
            )
        if self.pd_is_upper_bound_:
            notes.append(
                f"{who} defaulted in no draw, so its PD of {self.pd_:.2g} is an upper bound. "
                "More n_simulations would lower it."
            )
        return notes

    def _label(self, work: str) -> str | None:
        return work if self.verbose else None
