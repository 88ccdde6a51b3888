"""One firm's probability of default from its balance sheets."""

from collections.abc import Mapping
from contextlib import nullcontext
from copy import deepcopy
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import gen_batches
from sklearn.utils.validation import check_is_fitted

from skcopula._inputs import (
    ITEMS,
    TOTALS,
    items_as_columns,
    match_columns,
    numeric_table,
    to_pandas,
)
from skcopula._messages import advice, muted, warn
from skcopula._parallel import run_tasks
from skcopula._random import as_generator
from skcopula._spelling import listing
from skcopula._typing import Floats, Ints, Seed
from skcopula._validation import (
    all_or_nothing,
    check_choice,
    check_columns,
    check_integer,
    check_number,
    check_shapes,
)
from skcopula.density import DVineDensity, MixtureMarginalTransformer
from skcopula.structural import _notes
from skcopula.structural._equity import CHUNK, Forecast, Workers, relative_changes, signs
from skcopula.structural._past import Timeline, with_past
from skcopula.structural._periods import Spacing, check_periods_per_year, name_periods, spacing_of
from skcopula.structural._pooled import PooledProjection
from skcopula.structural._prior import US_LISTED, Prior
from skcopula.structural._prior_fit import choose_prior
from skcopula.structural._projection import Projection, upper_bound
from skcopula.structural._seeding import check_density_is_given, seeded_density
from skcopula.structural._statements import (
    IS_LIABILITY,
    BalanceSheetWarning,
    History,
    as_frame,
    check_assets,
    has_named_columns,
    name_firm,
    read_history,
)

# The statements that a density of the firm's own needs, and the rows that mixtures and a vine do.
_FEWEST_STATEMENTS, _ENOUGH_ROWS = 5, 30
_MAX_HORIZON, _MAX_DIMS, _MAX_DRAWS = 400, 2000, 2**30


class BalanceSheetPDEstimator(BaseEstimator):
    """The chance that one firm's book equity is not positive (Dalla Valle et al.).

    By default the firm's next change in equity has a heavy-tailed law, whose centre and width
    come from the firm's own history and from a prior fitted to many firms. Negative book equity
    is not bankruptcy: share buy-backs put sound firms there too. `BalanceSheetPDClassifier` learns
    the link from a panel of firms.

    Parameters
    ----------
    density : DVineDensity, optional
        Used as given. For "changes" and "levels" the default is two-component normal mixtures and
        a D-vine, as in the paper; with under 30 rows to fit, a normal law, with a warning. For
        "pooled" it joins the items to equity, by default with parametric margins and Gaussian
        pairs.
    dynamics : {"auto", "pooled", "changes", "levels"}, default="auto"
        "pooled" models the change in equity, and needs two statements. "changes" models each
        item's change relative to total assets, and projects from the latest statement. "levels",
        the paper's model, draws the items themselves and ignores time. Those two need five
        statements. "auto" is "changes" if `density` is given, and else "pooled".
    prior : "us_listed" or DataFrame, default="us_listed"
        What "pooled" expects of any firm. The shipped prior comes from US listed firms, and was
        not made for banks. A panel of your own has the columns `firm` and `period`, and the items
        or their totals. To fit it only once, pass on the `prior_` of a fitted model.
    periods_per_year : float, optional
        4 for quarters. By default it is read from the dates, and is 1 for undated rows. For dated
        rows it sets only the length of the periods ahead.
    horizon : int, default=1
        Periods ahead.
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
        rounded up to a power of two. "pooled" needs none for one period ahead.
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
        True when no draw defaulted, and `pd_` is the 95% upper bound that this leaves. Never
        under "pooled".
    pd_curve_ : ndarray of shape (horizon,)
        The chance of default by the end of each period.
    equity_value_, equity_std_error_ : float
        The discounted mean equity at `horizon`, and its error of simulation.
    latest_equity_ : float or None
        Book equity in the last statement.
    density_ : DVineDensity
        Of the items, or of their changes over total assets. Under "pooled" it is fitted on first
        use, and `sample_equity` rather than the sum of its items gives the law of equity.
    prior_ : Prior or None
        The numbers of the pooled model.
    periods_per_year_ : float or None
        As given, or as read from the dates.
    statements_ : ndarray of shape (n_statements, n_items) or None
        The real statements, oldest first.
    notes_ : list of str
        What a reader of this PD should know; each was also a `BalanceSheetWarning`.

    References
    ----------
    Dalla Valle, L., De Giuli, M. E., Tarantola, C. and Manelli, C. (2016). Default probability
    estimation via pair copula constructions. European Journal of Operational Research 249.

    Johnson, N. L. (1949). Systems of frequency curves generated by methods of translation.
    Biometrika 36.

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
    periods_per_year_: float | None
    statements_: Floats | None
    notes_: list[str]
    _who_: str
    _times_: Floats | None
    _projection_: Projection | PooledProjection
    _results_: dict[str, np.ndarray]

    def __init__(
        self,
        *,
        density: DVineDensity | None = None,
        dynamics: str = "auto",
        prior: Any = "us_listed",
        periods_per_year: float | None = None,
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
        self.prior = prior
        self.periods_per_year = periods_per_year
        self.horizon = horizon
        self.rate = rate
        self.liabilities = liabilities
        self.rows_per_statement = rows_per_statement
        self.n_simulations = n_simulations
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def set_params(self, **params: Any) -> Self:
        """Set parameters, as for any estimator."""
        check_density_is_given(self, params)
        return super().set_params(**params)

    @all_or_nothing
    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit one firm's statements and forecast its equity.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_rows, n_items)
            One row per statement: `current_assets`, `long_term_assets`, `current_liabilities`
            and `long_term_liabilities`, by name or in that order. `total_assets` and
            `total_liabilities` may stand for the long-term items, or stand alone. Rows are oldest
            first, unless a `period` column, another column of dates or the index dates them. A
            `firm` column names the firm in messages. Items may also be the rows.
        y : ignored
        """
        self._check_parameters()
        history = self._real_statements(self._read(X, reset=True))
        self._check_count(history.who, len(history.items))
        prior = choose_prior(self.prior, self.periods_per_year) if self._is_pooled else None
        timeline = history.timeline()
        spacing = spacing_of(timeline, self._given_periods_per_year())
        self.statements_, self._times_ = timeline
        self._who_, self.periods_per_year_ = history.who, 1 / spacing.ahead
        self.latest_equity_ = float(timeline.statements[-1] @ signs(history.is_liability))

        rng = as_generator(self.random_state)
        self._projection_ = self._project(history, timeline.statements, spacing, prior, rng)
        self._forecast(rng)
        self.notes_ = self._notes(history, spacing)
        for note in self.notes_:
            warn(note, BalanceSheetWarning)
        return self

    @property
    def density_(self) -> DVineDensity:
        check_is_fitted(self)
        return self._projection_.density

    @property
    def prior_(self) -> Prior | None:
        check_is_fitted(self)
        return getattr(self._projection_, "prior", None)

    def predict(self, X: Any) -> Floats:
        """Return the PD (n_rows,) at each statement of X, from the history up to it.

        That history includes the fitted statements, if X is dated and is the same firm's by name
        or by its amounts, or if X is a part of them. The periods ahead have the fitted length.
        "changes" and "levels" are refitted at each statement, and give NaN before the fifth.
        """
        check_is_fitted(self)
        rows = self._read(X, reset=False)
        history = self._real_statements(rows)
        timeline, places, spacing = self._with_past(history, follows=False)
        spacing = self._with_fitted_horizon(history, spacing)
        if isinstance(self._projection_, PooledProjection) and self.horizon == 1:
            pds = self._projection_.next_pds(timeline.statements, spacing)[places]
        else:
            tasks = [(history, timeline.statements[: k + 1], spacing.first(k)) for k in places]
            pds = np.array(list(run_tasks(self._last_pd, tasks, self.n_jobs, prefer="processes")))
        # A month between statements has the PD of the statement before it.
        first_real = (len(rows.items) - 1) % self.rows_per_statement
        return pds[np.maximum(rows.places - first_real, 0) // self.rows_per_statement]

    def score(self, X: Any, y: Any = None) -> float:
        """Return the mean log-density of each statement's equity, forecast one period before it.

        Equity is measured in the total assets of the statement before, so that dynamics and
        densities can be compared. X goes on from the fitted statements, as under
        `TimeSeriesSplit`, unless its dates or its amounts show otherwise.
        """
        check_is_fitted(self)
        history = self._real_statements(self._read(X, reset=False))
        check_assets(history.assets, history.locate)
        timeline, places, spacing = self._with_past(history, follows=True)
        if not places.any():
            raise ValueError(f"{history.who} has no earlier statement to forecast this one from.")
        n_fitted = 0 if self.statements_ is None else len(self.statements_)
        if places[-1] < len(timeline.statements) - 1 and len(timeline.statements) > n_fitted:
            warn(
                f"{history.who} is scored on statements from before some that were fitted. For a "
                "test out of time, put the rows oldest first.",
                BalanceSheetWarning,
            )
        log_densities = self._projection_.log_densities(timeline.statements, spacing.lengths)
        return float(log_densities[places[places > 0] - 1].mean())

    def pd_interval(self, level: float = 0.95, n_resamples: int = 100) -> tuple[float, float]:
        """Return an interval for the PD that carries the uncertainty of the fit.

        Under "pooled", each of `n_resamples` draws takes another centre and width that the
        firm's history allows. Otherwise it resamples the statements, picks a posterior draw of the
        margins and refits the copula, which takes some seconds; a normal density uses its exact
        posterior. The interval assumes that the model is right.
        """
        check_is_fitted(self)
        tail = (1 - check_number("level", level, 0, 1, closed="neither")) / 2
        check_integer("n_resamples", n_resamples, 10, 100_000)
        if self.statements_ is None:
            raise ValueError("An interval needs the firm's statements, which were not published.")
        projection, seed = self._projection_, self.random_state
        if isinstance(projection, PooledProjection):
            pds, resolution = projection.plausible_pds(n_resamples, seed), 0.0
        else:
            pds = projection.plausible_pds(self.statements_, n_resamples, seed, self._workers)
            resolution = upper_bound(CHUNK)
        low, high = np.quantile(pds, [tail, 1 - tail], method="median_unbiased")
        low = 0.0 if self.pd_is_upper_bound_ else min(low, self.pd_)
        return float(low), float(max(high, self.pd_, resolution))

    def stress_pd(self, growth: Mapping[str, float]) -> float:
        """Return the PD by the next statement, given how some items grow until then.

        `{"current_assets": -0.2}` is a fall by a fifth. The other items and equity move with them
        as the D-vine says, so a fall may be met by paying off debt as well as by a loss. If all
        items are given, the answer is 0 or 1. A change with less than 1 chance in 100 gives a
        warning, since the data say little about it.
        """
        check_is_fitted(self)
        if not isinstance(projection := self._projection_, PooledProjection):
            raise ValueError(
                "stress_pd needs dynamics='pooled'. Otherwise use density_.sample(given=...)."
            )
        if not (isinstance(growth, Mapping) and growth and set(growth) <= set(projection.names)):
            raise ValueError(
                f"growth must map some of {listing(projection.names)} to shares, such as -0.2 for "
                f"a fall by a fifth; got {growth!r}."
            )
        return projection.stress_pd(
            {name: check_number(f"growth[{name!r}]", rate, -1) for name, rate in growth.items()}
        )

    def sample_equity(self, n_samples: int = 10_000, random_state: Seed = None) -> Floats:
        """Draw equity at `horizon`, undiscounted; a path that defaults earlier stops there."""
        check_is_fitted(self)
        check_integer("n_samples", n_samples, 1, _MAX_DRAWS)
        rng = as_generator(self.random_state if random_state is None else random_state)
        equity = np.empty(n_samples)
        for rows in gen_batches(n_samples, CHUNK):
            uniforms = rng.random((rows.stop - rows.start, self._projection_.n_dims))
            equity[rows] = self._projection_.outcomes(uniforms)[1, :, -1]
        return equity

    def summary(self) -> pd.DataFrame:
        """Return, for each period ahead, the PD by then and the discounted equity, with errors."""
        check_is_fitted(self)
        periods = pd.RangeIndex(1, len(self.pd_curve_) + 1, name="periods_ahead")
        return pd.DataFrame(self._results_, periods)

    @property
    def _dynamics(self) -> str:
        if self.dynamics != "auto":
            return self.dynamics
        return "pooled" if self.density is None else "changes"

    @property
    def _is_pooled(self) -> bool:
        return self._dynamics == "pooled"

    @property
    def _workers(self) -> Workers:
        return Workers(self.n_jobs, self.verbose)

    def _check_parameters(self) -> None:
        check_choice("dynamics", self.dynamics, ("auto", "pooled", "changes", "levels"))
        check_integer("horizon", self.horizon, 1, _MAX_HORIZON)
        check_number("rate", self.rate, -1, 1)
        check_integer("rows_per_statement", self.rows_per_statement, 1)
        check_integer("n_simulations", self.n_simulations, 1000, _MAX_DRAWS // self.horizon)
        if self.periods_per_year is not None:
            check_periods_per_year(self.periods_per_year)

    def _check_state(self) -> None:
        n_items, horizon = len(self._projection_.is_liability), self._projection_.horizon
        check_shapes(self, pd_curve_=[horizon], statements_=[None, n_items])
        check_columns("_results_", self._results_, Forecast._fields, [horizon])
        if self.statements_ is not None:
            fewest = 2 if self.prior_ else _FEWEST_STATEMENTS
            check_integer("The number of statements", len(self.statements_), fewest)
            check_shapes(self, _times_=[len(self.statements_)])
            check_number("latest_equity_", self.latest_equity_)

    def _check_count(self, who: str, n_statements: int) -> int:
        """Refuse too few statements, and return the fewest that will do."""
        fewest = 2 if self._is_pooled else _FEWEST_STATEMENTS
        if n_statements < fewest:
            pooled = advice("dynamics='pooled'", "--dynamics pooled")
            raise ValueError(
                f"{who} has too few statements (n_samples = {n_statements}); a PD needs at least "
                f"{fewest} real ones{'' if self._is_pooled else f', or 2 with {pooled}'}."
            )
        return fewest

    def _read(self, X: Any, reset: bool) -> History:
        if has_named_columns(X := to_pandas(X)):
            X = items_as_columns(as_frame(X))
        else:
            X = numeric_table(X, ensure_all_finite=False)
        history = read_history(match_columns(self, X, reset), self.liabilities)
        if not reset and len(history.is_liability) != len(self._projection_.is_liability):
            raise ValueError(
                f"{history.who} must state the same items as in fit, not totals alone."
            )
        return history

    def _real_statements(self, history: History) -> History:
        real = replace(history, items=history.items.iloc[:: -self.rows_per_statement].iloc[::-1])
        if self._dynamics != "levels":
            check_assets(real.assets, real.locate)
        return real

    def _given_periods_per_year(self) -> float | None:
        if self.periods_per_year is None and self.rows_per_statement > 1:
            return 12 / self.rows_per_statement
        return self.periods_per_year

    def _with_past(self, history: History, follows: bool) -> tuple[Timeline, Ints, Spacing]:
        """Return the whole history of some statements, their places in it, and its periods."""
        timeline = history.timeline()
        places: Ints = np.arange(len(history.items))
        is_unnamed = name_firm("") in (history.who, self._who_)
        if self.statements_ is not None and (is_unnamed or history.who == self._who_):
            fitted = Timeline(self.statements_, self._times_)
            timeline, places = with_past(fitted, timeline, follows, is_same_firm=not is_unnamed)
        spacing = spacing_of(timeline, self._given_periods_per_year(), self.periods_per_year_)
        return timeline, places, spacing

    def _with_fitted_horizon(self, history: History, spacing: Spacing) -> Spacing:
        """Keep the fitted length of a period ahead, or later statements would change a PD."""
        if self.periods_per_year_ is None or not self._is_pooled:
            return spacing
        ahead = 1 / self.periods_per_year_
        if name_periods(ahead) != name_periods(spacing.ahead):
            warn(_notes.of_other_periods(history, spacing, ahead), BalanceSheetWarning)
        return spacing._replace(ahead=ahead)

    def _project(
        self,
        history: History,
        statements: Floats,
        spacing: Spacing,
        prior: Prior | None,
        rng: np.random.Generator,
    ) -> Projection | PooledProjection:
        """Return the model of some statements, which have the items of `history`."""
        names, is_liability = list(history.items.columns), history.is_liability
        if prior is not None:
            usual = DVineDensity(margins="parametric", families="gaussian", independence_level=None)
            unfitted = seeded_density(usual if self.density is None else self.density, rng, None)
            lengths, ahead = spacing.lengths, spacing.ahead
            return PooledProjection(
                prior, statements, names, is_liability, lengths, ahead, self.horizon, unfitted
            )
        if self._dynamics == "levels":
            density = self._fit_density(pd.DataFrame(statements, columns=names), rng)
            return Projection(density, is_liability, None, self.horizon)
        check_integer("The number of items × horizon", len(names) * self.horizon, 1, _MAX_DIMS)
        changes = pd.DataFrame(relative_changes(statements, is_liability), columns=names)
        return Projection(
            self._fit_density(changes, rng), is_liability, statements[-1], self.horizon
        )

    def _fit_density(self, rows: pd.DataFrame, rng: np.random.Generator) -> DVineDensity:
        if self.density is not None:
            return seeded_density(self.density, rng, self.n_jobs).fit(rows)
        density = DVineDensity(margins=MixtureMarginalTransformer(), families="paper")
        if len(rows) < _ENOUGH_ROWS:
            density = DVineDensity(margins="normal", families="gaussian", independence_level=None)
        # Changes mostly have one hump, so Gibbs chains mix slowly; the PD does not rest on them.
        with muted(ConvergenceWarning) if self._dynamics == "changes" else nullcontext():
            return seeded_density(density, rng, self.n_jobs).fit(rows)

    def _last_pd(self, history: History, statements: Floats, spacing: Spacing) -> float:
        if self.prior_ is None and len(statements) < _FEWEST_STATEMENTS:
            return np.nan
        rng = as_generator(deepcopy(self.random_state))  # so that no task draws on another's seed
        projection = self._project(history, statements, spacing, self.prior_, rng)
        return projection.forecast(self.n_simulations, rng, Workers()).pd[-1]

    def _forecast(self, random_state: Seed) -> None:
        """Set the PD and the equity value from `_projection_`."""
        forecast = self._projection_.forecast(self.n_simulations, random_state, self._workers)
        discount = np.exp(-self.rate * np.arange(1, self.horizon + 1))
        values, value_errors = (
            discount * forecast.equity_value,
            discount * forecast.equity_std_error,
        )
        forecast = forecast._replace(equity_value=values, equity_std_error=value_errors)
        self._results_ = forecast._asdict()
        self.pd_curve_, self.pd_is_upper_bound_ = forecast.pd, bool(forecast.pd_is_upper_bound[-1])
        self.pd_, self.pd_std_error_ = float(forecast.pd[-1]), float(forecast.pd_std_error[-1])
        self.equity_value_, self.equity_std_error_ = float(values[-1]), float(value_errors[-1])

    def _notes(self, history: History, spacing: Spacing) -> list[str]:
        notes, n_statements = [], len(history.items)
        if self._is_pooled and n_statements < _FEWEST_STATEMENTS:
            notes.append(_notes.of_short_history(history, ", so its PD leans on the prior"))
        if not self._is_pooled and n_statements - (self._dynamics == "changes") < _ENOUGH_ROWS:
            model = ", so its margins are normal and its copula Gaussian" * (self.density is None)
            notes.append(_notes.of_short_history(history, model))
        if self._dynamics != "levels":
            notes += _notes.of_odd_periods(history, spacing, is_scaled=self._is_pooled)
        if self.prior_ == US_LISTED and tuple(history.items.columns) == TOTALS:
            notes.append(_notes.of_totals_alone(history))
        if self.latest_equity_ <= 0:
            notes.append(_notes.of_no_equity(history, self.latest_equity_))
        if self.pd_is_upper_bound_:
            notes.append(_notes.of_upper_bound(history, self.pd_))
        return notes


def model_of_levels(density: DVineDensity, random_state: Seed) -> BalanceSheetPDEstimator:
    """Return a fitted model from a density of the four items, with no statements behind it."""
    firm = BalanceSheetPDEstimator(dynamics="levels", random_state=random_state)
    firm.n_features_in_, firm.feature_names_in_ = len(ITEMS), np.array(ITEMS, dtype=object)
    firm.statements_ = firm.latest_equity_ = firm.periods_per_year_ = firm._times_ = None
    firm.notes_, firm._who_ = [], name_firm("")
    firm._projection_ = Projection(density, IS_LIABILITY, None, firm.horizon)
    firm._forecast(random_state)
    return firm
