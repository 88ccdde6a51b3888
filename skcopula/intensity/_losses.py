"""The distribution of a portfolio's loss, and the measures read from it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from skcopula._typing import Floats
from skcopula._validation import check_choice, check_number
from skcopula.intensity._portfolio import Scenarios


def pd_label(risk_neutral: bool) -> str:
    return "risk-neutral PD" if risk_neutral else "PD"


class LossDistribution:
    """Equally likely losses, with their risk measures and Monte Carlo errors.

    `CopulaIntensitySimulator.simulate_losses` returns one that also knows its portfolio, and so
    gives `contributions`, `class_summary` and `default_correlation`.

    Parameters
    ----------
    losses : array-like of shape (n_scenarios,)
        The loss in each of independent scenarios.

    Attributes
    ----------
    losses : ndarray of shape (n_scenarios,)
        A read-only copy of the losses, in their given order.

    Examples
    --------
    >>> from skcopula.intensity import LossDistribution
    >>> distribution = LossDistribution([0] * 995 + [1] * 5)
    >>> distribution.expected_loss, distribution.var(0.99), round(distribution.es(0.99), 6)
    (0.005, 0.0, 0.5)
    """

    def __init__(self, losses: Any) -> None:
        self.losses: Floats = np.array(losses, dtype=np.float64)
        if self.losses.ndim != 1 or not self.losses.size or not np.isfinite(self.losses).all():
            raise ValueError(
                "losses must be finite numbers, one per scenario, in a one-dimensional array; "
                f"got shape {self.losses.shape}."
            )
        self.losses.flags.writeable = False
        self._scenarios: Scenarios | None = None
        self._pds, self._pd_covariance = np.empty(0), np.empty((0, 0))

    @classmethod
    def _from_scenarios(cls, scenarios: Scenarios) -> "LossDistribution":
        n_scenarios = sum(size for size, _ in scenarios.chunks)
        n_classes = len(scenarios.portfolio.class_names)
        losses, done = np.empty(n_scenarios), 0
        mean, scatter = np.zeros(n_classes), np.zeros((n_classes, n_classes))
        for outcome in scenarios.draw(np.empty((n_scenarios, 0))):
            size, gap = len(outcome.losses), outcome.pd_mean - mean
            losses[done : done + size] = outcome.losses
            scatter += outcome.pd_scatter + np.outer(gap, gap) * done * size / (done + size)
            done += size
            mean += gap * size / done
        self = cls(losses)
        self._scenarios, self._pds, self._pd_covariance = scenarios, mean, scatter / n_scenarios
        return self

    def __repr__(self) -> str:
        measure = ", risk-neutral" if self.risk_neutral else ""
        return (
            f"<LossDistribution: {len(self.losses):,} scenarios, "
            f"expected loss {self.expected_loss:.6g}{measure}>"
        )

    @property
    def risk_neutral(self) -> bool:
        """Whether the PDs were implied by spreads, and so include a premium for risk."""
        return self._scenarios is not None and self._scenarios.risk_neutral

    @property
    def expected_loss(self) -> float:
        """The mean loss."""
        return float(self.losses.mean())

    @property
    def expected_loss_std_error(self) -> float:
        """The Monte Carlo standard error of `expected_loss`."""
        return _error_of_mean(self.losses)

    def var(self, level: float = 0.999) -> float:
        """Value at risk: the smallest loss that is not exceeded with probability `level`."""
        return float(self._sorted[self._rank(level) - 1])

    def var_std_error(self, level: float = 0.999) -> float:
        """The Monte Carlo standard error of `var`, as its exact bootstrap standard deviation."""
        n, rank = len(self.losses), self._rank(level)
        reach = 10 * int(np.sqrt(n * level * (1 - level)) + 2)
        edges = np.arange(max(rank - reach, 0), min(rank + reach, n) + 1)
        chances = np.diff(special.betainc(rank, n + 1 - rank, edges / n))
        nearby = self._sorted[edges[:-1]] - self.var(level)
        return float(np.sqrt(chances @ (nearby - chances @ nearby) ** 2))

    def es(self, level: float = 0.999) -> float:
        """Expected shortfall: the mean of the worst 1 − `level` share of the scenarios.

        Scenarios tied at the VaR count only as far as they fill that share.
        """
        return self.var(level) + float(self._excess(level).mean()) / (1 - level)

    def es_std_error(self, level: float = 0.999) -> float:
        """The Monte Carlo standard error of `es`; too small if few scenarios exceed the VaR."""
        # With no scenario beyond the VaR, the ES is the VaR and shares its error.
        return _error_of_mean(self._excess(level)) / (1 - level) or self.var_std_error(level)

    def economic_capital(self, level: float = 0.999) -> float:
        """The VaR less the expected loss."""
        return self.var(level) - self.expected_loss

    def summary(self, levels: float | Sequence[float] = (0.95, 0.99, 0.999)) -> pd.DataFrame:
        """Tabulate the measures and their Monte Carlo standard errors, one row per level."""
        rows = {
            level: {
                "expected_loss": self.expected_loss,
                "expected_loss_se": self.expected_loss_std_error,
                "var": self.var(level),
                "var_se": self.var_std_error(level),
                "es": self.es(level),
                "es_se": self.es_std_error(level),
                "economic_capital": self.economic_capital(level),
            }
            for level in np.ravel(levels).tolist()
        }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("level")
        return table.rename_axis(columns="risk-neutral" if self.risk_neutral else None)

    def contributions(self, level: float = 0.999, by: str = "obligor") -> pd.DataFrame:
        """Share the risk measures among obligors or classes; each column sums to the total.

        An obligor's share of the ES is its mean loss in the worst scenarios. Its share of the VaR
        is its mean loss in the scenarios ranked nearest the VaR, scaled to add up. The scenarios
        are drawn again from their seeds, which takes about as long as the simulation did.

        Parameters
        ----------
        level : float, default=0.999
            The level of the VaR and ES.
        by : {"obligor", "class"}, default="obligor"

        Returns
        -------
        DataFrame
            Columns `exposure`, `expected_loss`, `var`, `es` and `economic_capital`.
        """
        check_choice("by", by, ("obligor", "class"))
        scenarios = self._simulated("contributions")
        portfolio = scenarios.portfolio
        mean_weights = np.full(len(self.losses), 1 / len(self.losses))
        weights = np.column_stack([mean_weights, self._var_weights(level), self._es_weights(level)])
        shares = sum((outcome.shares for outcome in scenarios.draw(weights)), start=np.zeros(3))

        columns = ["expected_loss", "var", "es"]
        table = pd.DataFrame(portfolio.in_users_order(shares), portfolio.obligors, columns)
        table.insert(0, "exposure", portfolio.exposure)
        table["economic_capital"] = table["var"] - table["expected_loss"]
        if by == "obligor":
            return table
        table = table.groupby(portfolio.positions).sum()
        return table.reindex(range(len(self._pds)), fill_value=0.0).set_axis(self._classes)

    @property
    def default_correlation(self) -> pd.DataFrame:
        """The correlation of two obligors' defaults by the horizon, for each pair of classes.

        The diagonal is for two different obligors of one class.
        """
        spreads = np.sqrt(self._pds * (1 - self._pds))
        spreads = np.where(spreads > 0, spreads, np.inf)
        correlation = self._pd_covariance / np.outer(spreads, spreads)
        return pd.DataFrame(correlation, self._classes, self._classes)

    def class_summary(self) -> pd.DataFrame:
        """Tabulate each class's obligors, exposure, PD to the horizon and correlations."""
        scenarios = self._simulated("class_summary")
        # Unrated obligors, at position −1, fall in a first bin that is dropped.
        bins, n_bins = scenarios.portfolio.positions + 1, len(self._pds) + 1
        columns = {
            "n_obligors": np.bincount(bins, minlength=n_bins)[1:],
            "exposure": np.bincount(bins, scenarios.portfolio.exposure, n_bins)[1:],
            pd_label(self.risk_neutral): self._pds,
            "asset_correlation": scenarios.asset_correlation,
            "default_correlation": np.diag(self.default_correlation),
        }
        return pd.DataFrame(columns, self._classes)

    @property
    def _classes(self) -> pd.Index:
        return pd.Index(self._simulated("default_correlation").portfolio.class_names, name="class")

    def _simulated(self, wanted: str) -> Scenarios:
        if self._scenarios is None:
            raise ValueError(
                f"{wanted} needs the portfolio behind the losses, which only a distribution from "
                "CopulaIntensitySimulator.simulate_losses has."
            )
        return self._scenarios

    @cached_property
    def _sorted(self) -> Floats:
        return np.sort(self.losses)

    def _rank(self, level: float) -> int:
        level = check_number("level", level, 0, 1, "neither")
        # 100 × 0.07 is a hair above 7 in floating point.
        return int(np.ceil(len(self.losses) * level * (1 - 1e-14)))

    def _excess(self, level: float) -> Floats:
        return np.maximum(self.losses - self.var(level), 0)

    def _es_weights(self, level: float) -> Floats:
        var, tail = self.var(level), len(self.losses) * (1 - level)
        beyond, tied = self.losses > var, self.losses == var
        return (beyond + tied * max(tail - beyond.sum(), 0) / tied.sum()) / tail

    def _var_weights(self, level: float) -> Floats:
        n, place = len(self.losses), self._rank(level) - 1
        reach = min(place, n - 1 - place) // 4
        near = (self.losses >= self._sorted[place - reach]) & (
            self.losses <= self._sorted[place + reach]
        )
        total = self.losses[near].sum()
        return near * (self.var(level) / total if total else 0.0)


def _error_of_mean(values: Floats) -> float:
    return float(values.std() / np.sqrt(max(len(values) - 1, 1)))
