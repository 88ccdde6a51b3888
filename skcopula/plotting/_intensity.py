"""Plots of simulated intensities, survival and portfolio loss."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter, PercentFormatter

from skcopula._typing import Floats, Seed
from skcopula._validation import check_number
from skcopula.intensity import CopulaIntensitySimulator
from skcopula.plotting._axes import axes, plain
from skcopula.portfolio import LossDistribution

_MOST_BINS = 100
_RAREST = 1e-3  # the least probability shown, as a share of that beyond the VaR


def _measure(risk_neutral: bool) -> str:
    return " (risk-neutral)" if risk_neutral else ""


def _class_legend(ax: Axes, lines: list[Any], names: Sequence[str]) -> None:
    ax.legend(lines, map(plain, names), title="Class", loc="center left", bbox_to_anchor=(1, 0.5))


class IntensityFanDisplay:
    """Each class's past intensity, then the median and central bands of its simulated future.

    Parameters
    ----------
    history : ndarray of shape (n_dates, n_classes)
    paths : ndarray of shape (n_paths, n_steps + 1, n_classes)
        Paths that begin with their starting point.
    dt : float
        Years per step.
    names : sequence of str
    risk_neutral : bool, default=False

    Attributes
    ----------
    lines_, ax_, figure_
        The classes' medians, their axes and its figure.

    Examples
    --------
    >>> from skcopula import CopulaIntensitySimulator
    >>> from skcopula.plotting import IntensityFanDisplay
    >>> model = CopulaIntensitySimulator.from_parameters(0.5, [0.01, 0.05], 0.002, dt=0.25)
    >>> display = IntensityFanDisplay.from_estimator(model, n_steps=8, random_state=0)
    """

    def __init__(
        self,
        history: Floats,
        paths: Floats,
        dt: float,
        names: Sequence[str],
        risk_neutral: bool = False,
    ) -> None:
        self.history, self.paths, self.dt = history, paths, dt
        self.names, self.risk_neutral = names, risk_neutral

    @classmethod
    def from_estimator(
        cls,
        estimator: CopulaIntensitySimulator,
        n_steps: int = 24,
        *,
        n_paths: int = 2000,
        levels: Sequence[float] = (0.5, 0.9),
        start: Any = None,
        random_state: Seed = None,
        ax: Axes | None = None,
    ) -> Self:
        """Simulate, from a stressed `start` if given, and draw a band for each of the `levels`."""
        paths = estimator.simulate(n_steps, n_paths, random_state, start=start)
        paths = np.insert(paths, 0, estimator._state(start).intensities, axis=1)
        names, risk_neutral = estimator.class_names_, estimator.risk_neutral_
        return cls(estimator.intensities_, paths, estimator.dt_, names, risk_neutral).plot(
            ax, levels
        )

    def plot(self, ax: Axes | None = None, levels: Sequence[float] = (0.5, 0.9)) -> Self:
        """Draw on `ax`, or on a new figure."""
        tails = [(1 - check_number("levels", level, 0, 1, "neither")) / 2 for level in levels]
        ax = axes(ax, (8, 4.8))
        past = self.dt * np.arange(1 - len(self.history), 1)
        future = self.dt * np.arange(self.paths.shape[1])
        self.lines_ = ax.plot(future, np.median(self.paths, axis=0), linestyle="--")
        for k, line in enumerate(self.lines_):
            ax.plot(past, self.history[:, k], color=line.get_color())
            for tail in tails:
                low, high = np.quantile(self.paths[..., k], [tail, 1 - tail], axis=0)
                ax.fill_between(future, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
        # Classes differ by orders of magnitude, but a log axis cannot show a zero.
        if self.paths.min() > 0 and not (self.history == 0).any():
            ax.set_yscale("log")
            ax.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
            ax.yaxis.set_major_formatter(FormatStrFormatter("%g"))
            ax.yaxis.set_minor_formatter(NullFormatter())
        ax.set(
            xlabel="Years from the last date",
            ylabel=f"Intensity per year{_measure(self.risk_neutral)}",
            title="Median and central bands: " + ", ".join(f"{100 * p:g}%" for p in levels),
        )
        _class_legend(ax, self.lines_, self.names)
        self.ax_, self.figure_ = ax, ax.figure
        return self


class SurvivalDisplay:
    """Each class's probability of survival against the horizon.

    Parameters
    ----------
    horizons : ndarray of shape (n_horizons,)
    survival : ndarray of shape (n_horizons, n_classes)
    names : sequence of str
    risk_neutral : bool, default=False

    Attributes
    ----------
    lines_, ax_, figure_
        The classes' curves, their axes and its figure.

    Examples
    --------
    >>> from skcopula import CopulaIntensitySimulator
    >>> from skcopula.plotting import SurvivalDisplay
    >>> model = CopulaIntensitySimulator.from_parameters(0.5, [0.01, 0.05], 0.002, dt=0.25)
    >>> display = SurvivalDisplay.from_estimator(model, horizon=5)
    """

    def __init__(
        self, horizons: Floats, survival: Floats, names: Sequence[str], risk_neutral: bool = False
    ) -> None:
        self.horizons, self.survival = horizons, survival
        self.names, self.risk_neutral = names, risk_neutral

    @classmethod
    def from_estimator(
        cls,
        estimator: CopulaIntensitySimulator,
        horizon: float = 10.0,
        *,
        start: Any = None,
        ax: Axes | None = None,
    ) -> Self:
        """Plot survival up to `horizon` years, from a stressed `start` if given."""
        horizons = np.linspace(0, check_number("horizon", horizon, 0, closed="neither"), 61)
        survival = estimator.survival(horizons, start=start)
        return cls(horizons, survival, estimator.class_names_, estimator.risk_neutral_).plot(ax)

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw on `ax`, or on a new figure."""
        ax = axes(ax)
        self.lines_ = ax.plot(self.horizons, self.survival)
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        ax.set(xlabel="Years", ylabel=f"Probability of survival{_measure(self.risk_neutral)}")
        _class_legend(ax, self.lines_, self.names)
        self.ax_, self.figure_ = ax, ax.figure
        return self


class LossDisplay:
    """A histogram of losses, with the expected loss, VaR and expected shortfall marked.

    Parameters
    ----------
    distribution : LossDistribution
    level : float, default=0.999
        The level of the VaR and expected shortfall.

    Attributes
    ----------
    lines_, ax_, figure_
        The three marks, their axes and its figure.

    Examples
    --------
    >>> from skcopula.plotting import LossDisplay
    >>> from skcopula.portfolio import LossDistribution
    >>> display = LossDisplay.from_distribution(LossDistribution([0] * 995 + [1] * 5), level=0.99)
    """

    def __init__(self, distribution: LossDistribution, level: float = 0.999) -> None:
        self.distribution, self.level = distribution, level

    @classmethod
    def from_distribution(
        cls, distribution: LossDistribution, level: float = 0.999, *, ax: Axes | None = None
    ) -> Self:
        """Plot the result of `simulate_losses`."""
        return cls(distribution, level).plot(ax)

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw on `ax`, or on a new figure."""
        distribution, level = self.distribution, self.level
        marks = [
            ("Expected loss", distribution.expected_loss, "black", ":"),
            (f"{100 * level:g}% VaR", distribution.var(level), "C1", "--"),
            (f"{100 * level:g}% expected shortfall", distribution.es(level), "C3", "-"),
        ]
        ax = axes(ax)
        edges = _bin_edges(distribution.losses)
        probabilities, _ = np.histogram(distribution.losses, edges, weights=distribution.weights)
        # On a linear axis the tail, which is what matters, would be invisible.
        ax.set_yscale("log")
        ax.stairs(probabilities, edges, fill=True, alpha=0.6)
        # Importance sampling reaches losses so rare that they would squeeze all the rest.
        shown = np.flatnonzero(probabilities >= _RAREST * (1 - level))
        ax.set_ylim(probabilities[shown].min() / 2, 2 * probabilities.max())
        right = max(edges[shown[-1] + 1], distribution.es(level))
        margin = 0.05 * (right - edges[0])
        ax.set_xlim(edges[0] - margin, right + margin)
        self.lines_ = [
            ax.axvline(value, color=colour, linestyle=style, label=f"{name}: {_money(value)}")
            for name, value, colour, style in marks
        ]
        ax.set(xlabel=f"Loss{_measure(distribution.risk_neutral)}", ylabel="Probability")
        ax.legend(loc="upper right", framealpha=1)
        self.ax_, self.figure_ = ax, ax.figure
        return self


def _money(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _bin_edges(losses: Floats) -> Floats:
    """Give each bin as many of the possible losses, where equal exposures put them on a lattice."""
    low, high = losses.min(), losses.max()
    gaps = np.diff(np.unique(losses))
    gaps = gaps[gaps > 1e-9 * max(abs(low), abs(high))]
    spacing = gaps.min() if gaps.size else abs(low) or 1.0
    width = spacing * np.ceil(((high - low) / spacing + 1) / _MOST_BINS)
    return low - spacing / 2 + width * np.arange((high - low + spacing / 2) // width + 2)
