"""The distribution of a portfolio's loss, and the measures read from it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from skcopula._typing import Floats
from skcopula._validation import check_choice, check_number
from skcopula.portfolio._contributions import Totals, share_risk
from skcopula.portfolio._scenarios import Scenarios
from skcopula.portfolio._tail import Quantiles


def pd_label(risk_neutral: bool) -> str:
    return "risk-neutral PD" if risk_neutral else "PD"


class LossDistribution:
    """Simulated losses, with their risk measures and Monte Carlo errors.

    One that comes from `simulate_losses` also knows its portfolio, and so gives `contributions`,
    `class_summary` and `default_correlation`.

    Parameters
    ----------
    losses : array-like of shape (n_scenarios,)
        The loss in each of independent scenarios.
    weights : array-like of shape (n_scenarios,), default=None
        Their importance weights, in any unit. By default the scenarios are equally likely.

    Attributes
    ----------
    losses : ndarray of shape (n_scenarios,)
        A read-only copy of the losses, in their given order.
    weights : ndarray of shape (n_scenarios,)
        Their probabilities, which sum to one. After importance sampling, any mean or histogram of
        `losses` needs them.

    Examples
    --------
    >>> from skcopula.portfolio import LossDistribution
    >>> distribution = LossDistribution([0] * 995 + [1] * 5)
    >>> distribution.expected_loss, distribution.var(0.99), round(distribution.es(0.99), 6)
    (0.005, 0.0, 0.5)
    >>> LossDistribution([0, 10, 50], weights=[0.9, 0.09, 0.01]).var(0.95)
    10.0
    """

    def __init__(self, losses: Any, weights: Any = None) -> None:
        self.losses: Floats = np.array(losses, dtype=np.float64)
        if self.losses.ndim != 1 or not self.losses.size or not np.isfinite(self.losses).all():
            raise ValueError(
                "losses must be finite numbers, one per scenario, in a one-dimensional array; "
                f"got shape {self.losses.shape}."
            )
        self.weights: Floats = _probabilities(weights, len(self.losses))
        self.losses.flags.writeable = self.weights.flags.writeable = False
        self._scenarios: Scenarios | None = None

    @classmethod
    def _from_scenarios(cls, scenarios: Scenarios) -> "LossDistribution":
        self = cls(*scenarios.draw())
        self._scenarios = scenarios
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
        return self._mean(self.losses)

    @property
    def expected_loss_std_error(self) -> float:
        """The Monte Carlo standard error of `expected_loss`."""
        return self._error_of_mean(self.losses)

    def var(self, level: float = 0.999) -> float:
        """Value at risk: the smallest loss that is not exceeded with probability `level`."""
        return self._quantiles.at(_check_level(level))

    def var_std_error(self, level: float = 0.999) -> float:
        """The Monte Carlo standard error of `var`, as its bootstrap standard deviation."""
        return self._quantiles.std_error(_check_level(level))

    def es(self, level: float = 0.999) -> float:
        """Expected shortfall: the mean loss in the worst scenarios, of probability 1 − `level`.

        Scenarios tied at the VaR count only as far as they fill that probability.
        """
        return self.var(level) + self._mean(self._excess(level)) / (1 - level)

    def es_std_error(self, level: float = 0.999) -> float:
        """The Monte Carlo standard error of `es`; too small if few scenarios exceed the VaR."""
        # With no scenario beyond the VaR, the ES is the VaR and shares its error.
        return self._error_of_mean(self._excess(level)) / (1 - level) or self.var_std_error(level)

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
        """Share the risk measures among obligors, loans or sectors, so that they sum to the total.

        A share of the ES is the mean loss in the worst scenarios, and a share of the VaR the mean
        loss in the scenarios nearest it. Each obligor enters with its PD given the factors and the
        others' losses, which varies far less than its drawn default. The scenarios are drawn
        again from their seeds, so this takes a few times as long as the simulation did.

        Parameters
        ----------
        level : float, default=0.999
            The level of the VaR and ES.
        by : {"obligor", "loan", "sector", "class"}, default="obligor"
            The last two are the same: an intensity model's classes are its sectors.

        Returns
        -------
        DataFrame
            Columns `exposure`, `expected_loss`, `var`, `es` and `economic_capital`, and the Monte
            Carlo standard errors `var_se` and `es_se`.

        References
        ----------
        Glasserman, "Measuring marginal risk contributions in credit portfolios", Journal of
        Computational Finance, 2005.
        """
        check_choice("by", by, ("obligor", "loan", "sector", "class"))
        scenarios = self._simulated("contributions")
        var, var_se = self.var(level), self.var_std_error(level)
        totals = Totals(level, self.expected_loss, var, var_se, self.es(level))
        tail = self._quantiles.tail(level)
        return share_risk(scenarios, self.losses, self.weights, tail, totals, by)

    @property
    def default_correlation(self) -> pd.DataFrame:
        """The correlation of two typical obligors' defaults, for each pair of classes or sectors.

        The diagonal is for two different obligors of one class.
        """
        names = self._simulated("default_correlation").classes.names
        pds, covariance = self._class_moments
        spreads = np.sqrt(np.maximum(pds * (1 - pds), 0))
        spreads = np.where(spreads > 0, spreads, np.inf)
        return pd.DataFrame(covariance / np.outer(spreads, spreads), names, names)

    def class_summary(self) -> pd.DataFrame:
        """Tabulate each class's or sector's obligors and exposure, and its typical obligor.

        That obligor has the class's own intensity, or the sector's mean PD and asset correlation.
        """
        scenarios = self._simulated("class_summary")
        loans, (names, places, typical) = scenarios.loans, scenarios.classes
        members = pd.DataFrame({"obligor": loans.obligors, "exposure": loans.exposure})
        table = members.groupby(places).agg(
            n_obligors=("obligor", "nunique"), exposure=("exposure", "sum")
        )
        table = table.reindex(range(len(names)), fill_value=0).set_axis(names)
        table[pd_label(self.risk_neutral)] = self._class_moments[0]
        table["asset_correlation"] = typical.correlations
        table["default_correlation"] = np.diag(self.default_correlation)
        return table

    def _simulated(self, wanted: str) -> Scenarios:
        if self._scenarios is None:
            raise ValueError(
                f"{wanted} needs the portfolio behind the losses, which only a distribution from "
                "simulate_losses has."
            )
        return self._scenarios

    @cached_property
    def _quantiles(self) -> Quantiles:
        return Quantiles(self.losses, self.weights)

    @cached_property
    def _class_moments(self) -> tuple[Floats, Floats]:
        return self._simulated("class_summary").class_moments()

    def _excess(self, level: float) -> Floats:
        return np.maximum(self.losses - self.var(level), 0)

    def _mean(self, values: Floats) -> float:
        # Equal weights become ones, and so give the plain mean to the last bit.
        return float(np.average(values, weights=self.weights / self.weights.max()))

    def _error_of_mean(self, values: Floats) -> float:
        n = len(values)
        deviations = self.weights * (values - self._mean(values))
        return float(np.sqrt(np.sum(deviations**2) * n / max(n - 1, 1)))


def _check_level(level: float) -> float:
    return check_number("level", level, 0, 1, "neither")


def _probabilities(weights: Any, n_scenarios: int) -> Floats:
    weights = np.ones(n_scenarios) if weights is None else np.array(weights, dtype=np.float64)
    if weights.shape != (n_scenarios,):
        raise ValueError(
            f"weights needs one value per loss, shape ({n_scenarios},); got {weights.shape}."
        )
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
        raise ValueError("weights must be finite and not negative, and at least one positive.")
    weights /= weights.max()
    return weights / weights.sum()
