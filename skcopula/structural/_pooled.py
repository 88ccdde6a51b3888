"""One firm's equity under the pooled dynamics."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special
from sklearn.base import clone

from skcopula._messages import warn
from skcopula._random import as_generator
from skcopula._spelling import listing
from skcopula._typing import Bools, Floats, Seed
from skcopula._validation import check_positive, check_shapes
from skcopula.density import DVineDensity
from skcopula.structural._equity import (
    Forecast,
    Workers,
    equity_shares,
    over_assets,
    relative_changes,
    scrambled_means,
    signs,
    sobol,
)
from skcopula.structural._joint import chance_below, fit_joint, prior_changes, without_equity
from skcopula.structural._periods import Spacing
from skcopula.structural._prior import ChangeLaw, Prior, Record, at
from skcopula.structural._statements import BalanceSheetWarning

_N_JOINT_DRAWS = 4096
_N_INTERVAL_PATHS = 1024
_RAREST_STRESS = special.ndtri(0.99)  # as a normal score


@dataclass(frozen=True, eq=False)
class PooledProjection:
    """Equity follows the prior's law, and the items follow equity through a D-vine.

    One period ahead needs only the law, so the vine is fitted when it is first used.
    """

    prior: Prior
    statements: Floats
    names: list[str]
    is_liability: Bools
    lengths: Floats  # in years, from each statement to the next
    ahead: float  # the length of each period to come
    horizon: int
    unfitted: Any  # a DVineDensity with a seed

    def _check_state(self) -> None:
        n_items, n_changes = len(self.names), len(self.lengths)
        check_shapes(self, statements=[n_changes + 1, n_items], is_liability=[n_items])
        check_positive(self, "lengths", "ahead", "horizon")
        if not isinstance(self.unfitted, DVineDensity):
            raise ValueError("unfitted must be a DVineDensity.")

    @property
    def n_dims(self) -> int:
        return self.horizon

    @cached_property
    def density(self) -> DVineDensity:
        return without_equity(self._joint)

    def forecast(self, n_simulations: int, random_state: Seed, workers: Workers) -> Forecast:
        """Return the PD and the mean equity by period; for one period, without simulation."""
        law, cushion = self._next_law()
        assets, equity = self._totals()
        first_pd = law.cdf(-cushion)
        if self.horizon == 1:
            value = equity + assets * law.bounded_mean(self._largest_change(cushion))
            means, errors = np.array([[first_pd], [value]]), np.zeros((2, 1))
        else:
            self._debt_changes  # noqa: B018 (fitted here once, and not by each worker)
            means, errors, _ = scrambled_means(self, n_simulations, random_state, workers)
        pds = np.minimum(means[0], 1)
        return Forecast(pds, errors[0], np.zeros(self.horizon, bool), means[1], errors[1])

    def outcomes(self, uniforms: Floats, shift: float = 0.0, stretch: float = 1.0) -> Floats:
        """Return default and equity, (2, n, horizon), on paths that stop at their default.

        Default is the sum of the exact one-period PDs along a path. That has the same mean as
        a count of defaults, and is not zero where none is drawn. `shift` and `stretch` move each
        period's median, in scales, and multiply its scale.
        """
        assets, equity = self._totals()
        record, is_alive, largest_base = self._record, np.True_, self.prior.largest_growth * assets
        pds, paths = np.empty((2, len(uniforms), self.horizon))
        correlation = self.prior.serial_correlation(self.ahead)
        expected, spread = 0.0, 1.0  # of the next normal score, given the one before
        for period, uniform in enumerate(uniforms.T):
            cushion = over_assets(equity, assets)
            law = self.prior.law(record, cushion, self.ahead).moved(shift, stretch)
            base = np.minimum(assets, largest_base)  # what the changes are shares of
            fatal = law.to_normal(-over_assets(equity, base))
            pds[:, period] = is_alive * special.ndtr((fatal - expected) / spread)
            z = expected + spread * special.ndtri(uniform)
            bound = self._largest_change(cushion)
            change = np.clip(law.from_normal(z), -bound, bound)
            paths[:, period] = next_equity = equity + is_alive * base * change
            if period + 1 == self.horizon:
                break
            is_alive = is_alive & (next_equity > 0)
            expected, spread = correlation * z, np.sqrt(1 - correlation**2)
            rank = (special.ndtr(z) * _N_JOINT_DRAWS).astype(int)
            debt_change = self._debt_changes.take(rank, mode="clip")
            next_debt = np.maximum(assets - equity + base * debt_change, 0)
            assets, equity = np.where(is_alive, next_equity + next_debt, assets), next_equity
            record = self.prior.update(record, change, self.ahead)
        return np.stack([pds.cumsum(axis=1), paths])

    def plausible_pds(self, n_draws: int, random_state: Seed) -> Floats:
        """Return the PD under other medians and scales that the firm's record allows."""
        rng = as_generator(random_state)
        n_changes = self._record.years / np.median(self.lengths) + self.prior.prior_years
        errors = 1 / np.sqrt(n_changes * self._next_law()[0].information())
        points = sobol(2, rng)(1 << (n_draws - 1).bit_length())[:n_draws]
        uniforms = sobol(self.horizon, rng)(_N_INTERVAL_PATHS if self.horizon > 1 else 1)
        pds = [
            self.outcomes(uniforms, shift, np.exp(log_stretch))[0, :, -1].mean()
            for shift, log_stretch in errors * special.ndtri(points)
        ]
        return np.minimum(pds, 1)

    def next_pds(self, statements: Floats, spacing: Spacing) -> Floats:
        """Return the PD by the next statement, as it stood at each statement."""
        cushions, changes = equity_shares(statements, self.is_liability)
        records = self.prior.records(changes, spacing.lengths)
        return self.prior.law(records, cushions, spacing.ahead).cdf(-cushions)

    def log_densities(self, statements: Floats, lengths: Floats) -> Floats:
        """Return the log-density of each change in equity, from the statements before it."""
        cushions, changes = equity_shares(statements, self.is_liability)
        records = at(self.prior.records(changes, lengths), slice(-1))
        return self.prior.law(records, cushions[:-1], lengths).logpdf(changes)

    def stress_pd(self, growth: dict[str, float]) -> float:
        """Return the PD by the next statement, given the growth of some items."""
        law, cushion = self._next_law()
        shares = dict(zip(self.names, self.statements[-1] / self._totals()[0], strict=True))
        given = {name: rate * shares[name] for name, rate in growth.items()}
        # The vine's items do not add up to its equity, so where arithmetic decides, it comes first.
        after = np.array([shares[name] + given.get(name, np.nan) for name in self.names])
        most_equity = after[~self.is_liability].sum() - np.nansum(after[self.is_liability])
        if most_equity <= 0 or len(given) == len(self.names):
            return float(most_equity <= 0)
        margins = dict(zip(self.names, self.density.margins_, strict=True))
        if rare := [n for n in given if abs(margins[n].to_normal(given[n])) > _RAREST_STRESS]:
            warn(
                f"The model gives such a change in {listing(rare)} less than 1 chance in 100, so "
                "it can only guess how the other items would move. Give their growth too.",
                BalanceSheetWarning,
            )
        items = self.density.sample(_N_JOINT_DRAWS, self.unfitted.random_state, given)
        return float(chance_below(self._joint, law.to_normal(-cushion), items).mean())

    @cached_property
    def _record(self) -> Record:
        changes = equity_shares(self.statements, self.is_liability)[1]
        return at(self.prior.records(changes, self.lengths), -1)

    @cached_property
    def _joint(self) -> DVineDensity:
        item_scale = self.prior.item_scale * self.ahead**self.prior.period_power
        law = self._next_law()[0]
        from_prior = prior_changes(self.statements[-1], self.is_liability, law, item_scale)
        own = relative_changes(self.statements, self.is_liability)
        own *= (self.ahead / self.lengths[:, None]) ** self.prior.period_power
        return fit_joint(clone(self.unfitted), own, from_prior, self.names, self.is_liability)

    @cached_property
    def _debt_changes(self) -> Floats:
        """Draws of the change in liabilities, in the order of the change in equity beside them.

        A path takes the draw of its own rank, so the vine gives the dependence and the prior
        the law of equity.
        """
        uniforms = sobol(len(self.names) + 1, self.unfitted.random_state)(_N_JOINT_DRAWS)
        draws = self._joint.inverse_rosenblatt(uniforms)
        debt_changes = draws[np.argsort(draws[:, -1]), :-1] @ self.is_liability
        return np.clip(debt_changes, -self.prior.largest_change, self.prior.largest_change)

    def _totals(self) -> tuple[Any, Any]:
        """Return the latest assets and equity."""
        latest = self.statements[-1]
        return latest @ ~self.is_liability, latest @ signs(self.is_liability)

    def _next_law(self) -> tuple[ChangeLaw, float]:
        """Return the law of the next change, and the latest equity over assets."""
        assets, equity = self._totals()
        cushion = float(over_assets(equity, assets))
        return self.prior.law(self._record, cushion, self.ahead), cushion

    def _largest_change(self, cushion: Any) -> Any:
        """Bound a change, widely enough that the bound never decides the sign of equity."""
        return self.prior.largest_change * np.maximum(np.abs(cushion), 1)
