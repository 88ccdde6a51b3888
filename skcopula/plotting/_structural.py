"""Plots of one firm's equity and PD."""

from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from skcopula._typing import Floats, Seed
from skcopula.plotting._axes import axes, plain
from skcopula.structural import BalanceSheetPDEstimator, in_order, pd_history

# In interquartile ranges above the third quartile; a long upper tail would squeeze the picture.
_FARTHEST_SHOWN = 4


def _percent(probability: float, _: Any = None) -> str:
    return f"{100 * probability:.3g}%"


class EquityDisplay:
    """The density of simulated equity, with default shaded.

    Parameters
    ----------
    equity : ndarray of shape (n_draws,)
    pd : float
        Shown in the legend.
    is_upper_bound : bool, default=False

    Attributes
    ----------
    line_, region_, ax_, figure_
        The density, the shaded region, their axes and their figure.

    Examples
    --------
    >>> from skcopula.datasets import load_published_firm
    >>> from skcopula.plotting import EquityDisplay
    >>> display = EquityDisplay.from_estimator(load_published_firm("Cirio"))
    """

    def __init__(self, equity: Floats, pd: float, is_upper_bound: bool = False) -> None:
        self.equity, self.pd, self.is_upper_bound = equity, pd, is_upper_bound

    @classmethod
    def from_estimator(
        cls,
        estimator: BalanceSheetPDEstimator,
        *,
        n_samples: int = 20_000,
        random_state: Seed = 0,
        ax: Axes | None = None,
    ) -> Self:
        """Plot `n_samples` draws of a fitted firm's equity."""
        equity = estimator.sample_equity(n_samples, random_state)
        return cls(equity, estimator.pd_, estimator.pd_is_upper_bound_).plot(ax)

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw on `ax`, or on a new figure."""
        ax = axes(ax)
        low, first, third, most, high = np.quantile(self.equity, [0.001, 0.25, 0.75, 0.98, 0.999])
        high = np.clip(third + _FARTHEST_SHOWN * (third - first), most, high)
        # Zero is an edge of the bins: stopped paths make the density jump there.
        width = (max(high, 0) - min(low, 0)) / 80 or 1.0
        edges = width * np.arange(min(low // width, 0) - 2, max(high // width, 0) + 3)
        density = np.histogram(-self.equity, -edges[::-1])[0][::-1] / (len(self.equity) * width)
        label = f"Default: PD {'≤' if self.is_upper_bound else '='} {_percent(self.pd)}"
        self.region_ = ax.stairs(
            density * (edges[1:] <= 0), edges, fill=True, color="C3", alpha=0.4, label=label
        )
        self.line_ = ax.stairs(density, edges, color="C0", linewidth=1.5)
        ax.axvline(0, color="0.4", linewidth=0.8)
        ax.set(xlabel="Equity", ylabel="Density")
        ax.legend()
        self.ax_, self.figure_ = ax, ax.figure
        return self


class PDHistoryDisplay:
    """A firm's PD over time, beside Altman's Z-score if given.

    Parameters
    ----------
    history : DataFrame
        From `skcopula.structural.pd_history`. An upper bound is drawn as a triangle.
    z_scores : DataFrame, optional
        From `skcopula.structural.altman_z`, indexed by period. Points are coloured by zone.
    name : str, optional
        The title.

    Attributes
    ----------
    line_, ax_, figure_
        The PDs, their axes and their figure.
    z_ax_ : Axes or None
        The right-hand axes of the Z-score.
    """

    def __init__(
        self, history: pd.DataFrame, z_scores: pd.DataFrame | None = None, name: str | None = None
    ) -> None:
        self.history, self.z_scores, self.name = history, z_scores, name

    @classmethod
    def from_estimator(
        cls,
        estimator: BalanceSheetPDEstimator,
        X: Any,
        *,
        z_scores: pd.DataFrame | None = None,
        n_last: int | None = None,
        name: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Refit `estimator` at each of the `n_last` statements of X, on those known by then."""
        return cls(pd_history(X, estimator, n_last=n_last), z_scores, name).plot(ax)

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw on `ax`, or on a new figure."""
        ax, pds = axes(ax), self.history["pd"]
        bounds = self.history["pd_is_upper_bound"].to_numpy()
        (self.line_,) = ax.plot(pds, ".-", color="C0", label="PD", markevery=list(~bounds))
        if bounds.any():
            ax.plot(pds[bounds], "v", color="C0", fillstyle="none", label="Upper bound")
        ax.set(
            yscale="log",
            ylim=(min(pds.min() / 2, 0.005), 1.5),
            ylabel="PD",
            title=plain(self.name or ""),
        )
        ax.yaxis.set_major_formatter(_percent)
        self.z_ax_ = None if self.z_scores is None else self._plot_z(ax, self.z_scores)
        if isinstance(pds.index, pd.DatetimeIndex):
            ax.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
            ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        else:
            ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        handles = [h for a in (ax, self.z_ax_) if a for h in a.get_legend_handles_labels()[0]]
        if len(handles) > 1:
            below: dict[str, Any] = {
                "loc": "upper center",
                "bbox_to_anchor": (0.5, -0.08),
                "ncols": 5,
            }
            ax.legend(handles=handles, fontsize="small", frameon=False, **below)
        self.ax_, self.figure_ = ax, ax.figure
        return self

    @staticmethod
    def _plot_z(ax: Axes, z_scores: pd.DataFrame) -> Any:
        scores, right = in_order(z_scores)[0], ax.twinx()
        right.plot(scores["z"], "--", color="0.6", linewidth=1)
        for zone, colour in (("safe", "C2"), ("grey", "0.4"), ("distress", "C3")):
            if (inside := scores["zone"] == zone).any():
                right.plot(scores["z"][inside], "s", color=colour, markersize=4, label=f"Z: {zone}")
        right.set_ylabel("Altman's Z")
        return right
