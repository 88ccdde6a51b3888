"""Plots of mixture margins and of their posterior draws."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any, Self

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from sklearn.utils.validation import check_is_fitted

from skcopula._inputs import fitted_names
from skcopula._typing import Floats
from skcopula._validation import check_integer
from skcopula.density import MixtureMarginalTransformer
from skcopula.margins import Margin, Mixture, fit_margin
from skcopula.plotting._axes import axes, plain


def _locate(estimator: MixtureMarginalTransformer, feature: int | str) -> tuple[int, str]:
    """Return the position and name of a column that is given by either."""
    check_is_fitted(estimator)
    names = fitted_names(estimator)
    if isinstance(feature, str) and feature not in names:
        raise ValueError(f"No column is named {feature!r}; there are {', '.join(names[:20])}.")
    position = names.index(feature) if isinstance(feature, str) else feature
    return position, names[check_integer("feature", position, 0, len(names) - 1)]


def _draws(estimator: MixtureMarginalTransformer, feature: int | str) -> tuple[dict, str]:
    position, name = _locate(estimator, feature)
    if (draws := estimator.draws_[position]) is None:
        raise ValueError(
            f"Column {name!r} has no posterior draws: they need method='gibbs' and varying values."
        )
    return draws, name


class MixtureDensityDisplay:
    """A column's histogram under its fitted mixture.

    Parameters
    ----------
    values : ndarray of shape (n,)
    law : Margin
        Drawn solid, over its weighted components.
    name : str
        The column's name.
    others : mapping from str to Margin, optional
        Further laws to compare, such as `compare_mixtures(X).loc[name, "law"]`.

    Attributes
    ----------
    line_, ax_, figure_
        The mixture's curve, its axes and its figure.

    Examples
    --------
    >>> import numpy as np
    >>> from skcopula import MixtureMarginalTransformer
    >>> from skcopula.plotting import MixtureDensityDisplay
    >>> X = np.random.default_rng(0).normal(np.repeat([40, 110], 60), 9).reshape(-1, 1)
    >>> display = MixtureDensityDisplay.from_estimator(MixtureMarginalTransformer().fit(X), X)
    """

    def __init__(
        self, values: Floats, law: Margin, name: str, others: Mapping[str, Margin] | None = None
    ) -> None:
        self.values, self.law, self.name = values, law, name
        self.others = {} if others is None else dict(others)

    @classmethod
    def from_estimator(
        cls,
        estimator: MixtureMarginalTransformer,
        X: Any,
        feature: int | str = 0,
        *,
        others: Mapping[str, Margin] | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Plot one column of X, given by name or position."""
        position, name = _locate(estimator, feature)
        x = estimator._validate(X)[:, position]
        if np.isnan(x).all():
            raise ValueError(f"Column {name!r} has no values to plot.")
        return cls(x[~np.isnan(x)], estimator.margins_[position], name, others).plot(ax)

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw on `ax`, or on a new figure."""
        ax = axes(ax)
        n_bins = int(np.clip(2 * np.sqrt(len(self.values)), 10, 80))
        edges = np.asarray(ax.hist(self.values, n_bins, density=True, color="0.85")[1])
        margin = (edges[-1] - edges[0]) / 10
        x = np.linspace(edges[0] - margin, edges[-1] + margin, 600)
        if isinstance(self.law, Mixture):
            for weight, component in zip(self.law.weights, self.law.components, strict=True):
                ax.fill_between(x, weight * np.exp(component.logpdf(x)), color="C0", alpha=0.15)
        (self.line_,) = ax.plot(x, np.exp(self.law.logpdf(x)), color="C0", label="Fitted mixture")
        for k, (style, name) in enumerate(zip(cycle(["--", ":", "-."]), self.others), start=1):
            ax.plot(x, np.exp(self.others[name].logpdf(x)), style, color=f"C{k}", label=plain(name))
        ax.set(xlabel=plain(self.name), ylabel="Density")
        ax.legend()
        self.ax_, self.figure_ = ax, ax.figure
        return self


class MixtureTraceDisplay:
    """Each parameter's trace beside its posterior density.

    Parameters
    ----------
    chains : mapping from str to ndarray of shape (n_chains, n_draws)
        The draws of each parameter.
    name : str
        The column's name.

    Attributes
    ----------
    ax_ : ndarray of Axes, of shape (n_parameters, 2)
    figure_ : Figure
    """

    def __init__(self, chains: Mapping[str, Floats], name: str) -> None:
        self.chains, self.name = chains, name

    @classmethod
    def from_estimator(
        cls, estimator: MixtureMarginalTransformer, feature: int | str = 0, *, ax: Any = None
    ) -> Self:
        """Plot the draws of one column, given by name or position."""
        draws, name = _draws(estimator, feature)
        return cls(estimator._labelled(draws), name).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on an array of axes (n_parameters, 2), or on a new figure."""
        n_rows = len(self.chains)
        if ax is None:
            size = (9, 1.4 * n_rows + 0.8)
            ax = plt.subplots(n_rows, 2, figsize=size, width_ratios=[3, 1], layout="constrained")[1]
        if np.size(ax) != 2 * n_rows:
            raise ValueError(f"ax must be an array of axes of shape ({n_rows}, 2).")
        self.ax_ = np.reshape(ax, (n_rows, 2))
        for (trace, density), (parameter, chains) in zip(
            self.ax_, self.chains.items(), strict=True
        ):
            trace.plot(chains.T, linewidth=0.3)
            trace.set_ylabel(plain(parameter))
            x = np.linspace(chains.min(), chains.max(), 200)
            for chain in chains:
                density.plot(x, np.exp(fit_margin("kernel", chain).logpdf(x)))
            density.set_yticks([])
        self.ax_[0, 0].set_title(plain(self.name))
        self.ax_[0, 1].set_title("Posterior density")
        self.ax_[-1, 0].set_xlabel("Sweep after burn-in")
        self.figure_ = self.ax_[0, 0].figure
        return self


class MixtureMeansDisplay:
    """Posterior draws of μ₁ against μ₂.

    Draws that touch the diagonal show components that the data do not tell apart.

    Parameters
    ----------
    means : ndarray of shape (n_draws, 2)
    name : str
        The column's name.

    Attributes
    ----------
    scatter_, ax_, figure_
        The points, their axes and their figure.
    """

    def __init__(self, means: Floats, name: str) -> None:
        self.means, self.name = means, name

    @classmethod
    def from_estimator(
        cls,
        estimator: MixtureMarginalTransformer,
        feature: int | str = 0,
        *,
        ax: Axes | None = None,
    ) -> Self:
        """Plot the two lowest means of one column, given by name or position."""
        draws, name = _draws(estimator, feature)
        if draws["means"].shape[-1] < 2:
            raise ValueError(f"Column {name!r} has one component, so no second mean to plot.")
        return cls(draws["means"][..., :2].reshape(-1, 2), name).plot(ax)

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw on `ax`, or on a new figure."""
        ax = axes(ax, (5, 5))
        self.scatter_ = ax.scatter(self.means[:, 0], self.means[:, 1], s=4, alpha=0.3, linewidths=0)
        ends = [self.means.min(), self.means.max()]
        ax.plot(ends, ends, "--", color="0.5", label="μ₁ = μ₂")
        ax.set(xlabel="μ₁", ylabel="μ₂", title=plain(self.name))
        ax.legend(loc="lower right")
        self.ax_, self.figure_ = ax, ax.figure
        return self
