"""One firm's equity as the sum of its items, whose levels or changes have a joint density."""

from dataclasses import dataclass, replace

import numpy as np

from skcopula._random import as_generator, spawn_seeds
from skcopula._typing import Bools, Floats, Seed
from skcopula._validation import check_positive, check_shapes
from skcopula.density import DVineDensity
from skcopula.margins import fit_margin
from skcopula.structural._equity import (
    CHUNK,
    Forecast,
    Workers,
    averages,
    equity_shares,
    relative_changes,
    scrambled_means,
    signs,
    sobol,
)
from skcopula.structural._uncertainty import Refit, choose_refit


def upper_bound(n_draws: int) -> float:
    """Return the PD that leaves `n_draws` independent draws without a default once in twenty."""
    return float(-np.expm1(np.log(0.05) / n_draws))


@dataclass(frozen=True)
class Projection:
    """How draws become equity: as levels, or as changes to the `latest` statement."""

    density: DVineDensity
    is_liability: Bools
    latest: Floats | None
    horizon: int

    def _check_state(self) -> None:
        shape = [self.density.n_features_in_]
        check_shapes(self, is_liability=shape, latest=shape)
        check_positive(self, "horizon")

    @property
    def n_dims(self) -> int:
        return len(self.is_liability) * (1 if self.latest is None else self.horizon)

    def forecast(self, n_simulations: int, random_state: Seed, workers: Workers) -> Forecast:
        """Return the PD and the mean equity by period. With no default drawn, the PD is a bound."""
        means, errors, n_draws = scrambled_means(self, n_simulations, random_state, workers)
        (pds, values), (pd_errors, value_errors) = means, errors
        unseen = pds == 0
        # A later period's PD bounds an earlier one's too.
        pds[unseen] = np.min(pds[~unseen], initial=upper_bound(n_draws))
        pd_errors[pd_errors == 0] = 1 / n_draws
        return Forecast(pds, pd_errors, unseen, values, value_errors)

    def outcomes(self, uniforms: Floats) -> Floats:
        """Return default and equity, (2, n, horizon), on paths that stop at their default."""
        to_equity, to_assets = signs(self.is_liability), ~self.is_liability
        draws = self.density.inverse_rosenblatt(uniforms.reshape(-1, len(to_equity)))
        draws = draws.reshape(len(uniforms), -1, len(to_equity))
        if self.latest is None:
            paths = np.repeat(draws @ to_equity, self.horizon, axis=1)
            return np.stack([paths <= 0, paths])
        equity, assets = self.latest @ to_equity, self.latest @ to_assets
        paths = np.empty((len(uniforms), self.horizon))
        for period in range(self.horizon):
            equity = paths[:, period] = equity + assets * (draws[:, period] @ to_equity)
            assets = assets * np.maximum(1 + draws[:, period] @ to_assets, 0) * (equity > 0)
        return np.stack([paths <= 0, paths])

    def plausible_pds(
        self, statements: Floats, n_draws: int, random_state: Seed, workers: Workers
    ) -> Floats:
        """Return the PD under other densities that the same statements could have given."""
        is_levels = self.latest is None
        rows = statements if is_levels else relative_changes(statements, self.is_liability)
        refit = choose_refit(self.density, rows, self.is_liability)
        tasks = [(refit, len(rows), seed) for seed in spawn_seeds(random_state, n_draws)]
        return np.array(workers.run(self._resampled_pd, tasks, "Resamples"))

    def log_densities(self, statements: Floats, lengths: Floats) -> Floats:
        """Return the log-density of each change in equity, over the assets before it.

        A sum of the items has no closed form, so a kernel density is fitted to its draws.
        """
        to_equity = signs(self.is_liability)
        draws = self.density.inverse_rosenblatt(sobol(len(to_equity), 0)(CHUNK))
        law = fit_margin("kernel", draws @ to_equity)
        if self.latest is not None:
            return law.logpdf(equity_shares(statements, self.is_liability)[1])
        assets = statements[:-1] @ ~self.is_liability
        return law.logpdf(statements[1:] @ to_equity) + np.log(assets)

    def _resampled_pd(self, refit: Refit, n_rows: int, seed: Seed) -> float:
        rng = as_generator(seed)
        weights = n_rows * rng.dirichlet(np.ones(n_rows))  # a Bayesian bootstrap
        other = replace(self, density=refit(weights, rng))
        return averages(other, CHUNK, [rng])[0, 0, -1]
