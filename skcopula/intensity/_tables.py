"""The tables that describe a fitted simulator."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import special
from sklearn.utils.validation import check_is_fitted

from skcopula._typing import Bools, Floats, Ints
from skcopula._validation import check_number
from skcopula.intensity._jump_diffusion import JumpDiffusion
from skcopula.intensity._process import Process
from skcopula.intensity._quotes import rows_since
from skcopula.portfolio import pd_label


def _estimates(model: JumpDiffusion, dt: float) -> dict[str, float]:
    values, errors = model.coefficients, np.sqrt(np.diag(model.covariance))
    shocks = zip((model.sigma, model.q, model.mu, model.delta), model.shock_errors, strict=True)
    pairs = {
        "kappa": (values[1] / dt, errors[1] / dt),
        "theta": model.theta,
        **dict(zip(("sigma", "q", "mu", "delta"), shocks, strict=True)),
        **{f"phi_{lag}": (values[lag + 1], errors[lag + 1]) for lag in range(1, len(values) - 1)},
    }
    return {
        name + suffix: float(number)
        for name, pair in pairs.items()
        for suffix, number in zip(("", "_se"), pair, strict=True)
    }


class TablesMixin:
    """The tables of `CopulaIntensitySimulator`."""

    labels_: Ints
    class_names_: list[str]
    risk_neutral_: bool
    intensities_: Floats
    correlation_se_: Floats
    _process_: Process
    _changes_seen_: Bools

    def summary(self) -> pd.DataFrame:
        """Tabulate each class's parameters, each beside its standard error.

        `kappa` is per year. `sigma`, `q`, `mu` and `delta` are per step. All are on `scale_`, so
        that with "log", `theta` is a log intensity. Where `garch_` is not zero, the shocks are
        those at a volatility of one.
        """
        check_is_fitted(self)
        rows = [_estimates(model, self._process_.dt) for model in self._process_.dynamics.classes]
        return pd.DataFrame(rows, self._class_index())

    def class_summary(self) -> pd.DataFrame:
        """Tabulate each class's one-year PD, in levels and in changes."""
        levels, changes = self._pd_history()
        columns = {
            "n_issuers": np.bincount(self.labels_ + 1)[1:],
            "level_mean": levels.mean(),
            "level_std": levels.std(),
            "change_mean": changes.mean(),
            "change_std": changes.std(),
        }
        return pd.DataFrame(columns).rename_axis(columns=pd_label(self.risk_neutral_))

    def kendall_table(self) -> pd.DataFrame:
        """Tabulate Kendall's τ between classes.

        PD levels are above the diagonal and their changes below it. A constant class has τ = 0.
        """
        levels, changes = (pds.corr("kendall").fillna(0.0) for pds in self._pd_history())
        return levels.where(~np.tri(len(levels), k=-1, dtype=bool), changes)

    def copula_summary(self, level: float = 0.9) -> pd.DataFrame:
        """Tabulate the copula's correlation for each pair of classes, with an interval.

        With `method="bayes"` these are the posterior's mean, standard deviation and central
        interval. Otherwise the interval is asymptotic, on Fisher's z scale.
        """
        check_is_fitted(self)
        level = check_number("level", level, 0, 1, "neither")
        tails = np.array([[1 - level], [1 + level]]) / 2
        upper = np.triu_indices(len(self.class_names_), k=1)
        estimates, errors = self._process_.copula.correlation[upper], self.correlation_se_[upper]
        if (draws := self._process_.correlation_draws) is not None:
            low, high = np.quantile(draws[:, *upper], tails.ravel(), axis=0)
        else:
            inside = np.clip(estimates, -1 + 1e-15, 1 - 1e-15)
            low, high = np.tanh(
                np.arctanh(inside) + special.ndtri(tails) * errors / (1 - inside**2)
            )
        pairs = pd.MultiIndex.from_tuples(
            list(combinations(self.class_names_, 2)), names=["class", "other_class"]
        )
        columns = {"correlation": estimates, "correlation_se": errors, "lower": low, "upper": high}
        return pd.DataFrame(columns, pairs)

    def stale_years(self) -> pd.Series:
        """Return each class's longest spell, in years, without a new quote from any issuer.

        Such a spell makes the class look calmer than it is. A run of zeros is no such spell.
        """
        check_is_fitted(self)
        history = self.intensities_
        latest = pd.DataFrame(history).ffill().to_numpy()
        # Splicing leaves rounding errors in a history that stands still.
        is_news = ~np.isclose(latest, np.roll(latest, 1, axis=0), rtol=1e-9, atol=0) | (
            history == 0
        )
        longest = rows_since(is_news).max(axis=0, initial=0)
        return pd.Series(longest * self._process_.dt, self._class_index(), name="stale_years")

    def _class_index(self) -> pd.Index:
        return pd.Index(self.class_names_, name="class")

    def _pd_history(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        check_is_fitted(self)
        if not len(self.intensities_):
            raise ValueError("This table describes a panel, but the model came from parameters.")
        levels = pd.DataFrame(-np.expm1(-self.intensities_), columns=self._class_index())
        return levels, levels.diff().iloc[1:].where(self._changes_seen_)
