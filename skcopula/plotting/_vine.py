"""Plots of a D-vine: its trees, and the contours of its pair copulas."""

from collections.abc import Sequence
from itertools import islice
from typing import Any, Self

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from scipy import stats
from sklearn.utils.validation import check_is_fitted

from skcopula._inputs import fitted_names
from skcopula._typing import Floats
from skcopula._validation import check_integer
from skcopula.copulas import DVine, PairCopula, from_normal, to_normal
from skcopula.density import DVineDensity, normal_scores
from skcopula.plotting._axes import axes, plain

MAX_PANELS = 100
_MAX_POINTS = 1_000
_MESH_POINTS = 121
# Contours are drawn out to this normal score, at these densities.
_REACH = 3.0
_LEVELS = (0.005, 0.02, 0.05, 0.1, 0.15, 0.25)


def _first_trees(estimator: DVineDensity, n_trees: int) -> DVine:
    check_is_fitted(estimator)
    copula = estimator.copula_
    return DVine(copula.order, copula.trees[: check_integer("n_trees", n_trees, 1)])


def _family(pair: PairCopula) -> str:
    name = pair.family.upper() if pair.family.startswith(("bb", "tll")) else pair.family.title()
    return f"{name} {pair.rotation}°" if pair.rotation else name


def _label(path: Sequence[str], separator: str) -> str:
    """Name the two ends of a stretch of the path, given what lies between them."""
    ends = path[0] if len(path) == 1 else f"{path[0]},{separator}{path[-1]}"
    between = path[1:-1] if len(path) < 5 else [f"{path[1]} … {path[-2]}"]
    return plain(f"{ends}\n| {', '.join(between)}" if between else ends)


class VineTreesDisplay:
    """The trees of a D-vine, with each pair's family and Kendall's τ on its edge.

    An edge is thicker the stronger the dependence, red where it is negative, and dotted for
    independence.

    Parameters
    ----------
    copula : DVine
    names : sequence of str
        The names of the columns, by position.

    Attributes
    ----------
    lines_ : list of lists of Line2D
        The edges, by tree.
    ax_, figure_

    Examples
    --------
    >>> import numpy as np
    >>> from skcopula import DVineDensity
    >>> from skcopula.plotting import VineTreesDisplay
    >>> X = np.random.default_rng(0).normal(size=(200, 4)).cumsum(axis=1)
    >>> display = VineTreesDisplay.from_estimator(DVineDensity().fit(X))
    """

    def __init__(self, copula: DVine, names: Sequence[str]) -> None:
        self.copula, self.names = copula, names

    @classmethod
    def from_estimator(
        cls, estimator: DVineDensity, *, n_trees: int = 4, ax: Axes | None = None
    ) -> Self:
        """Plot the first `n_trees` trees of a fitted density."""
        return cls(_first_trees(estimator, n_trees), fitted_names(estimator)).plot(ax)

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw on `ax`, or on a new figure."""
        path, n_rows = [self.names[j] for j in self.copula.order], max(len(self.copula.trees), 1)
        spacing = 1.4 + 0.075 * min(max(map(len, path)), 40)
        ax = axes(ax, figsize=(min(spacing * len(path) + 0.6, 200), 1.1 * n_rows + 0.3))
        box = {"boxstyle": "round,pad=0.4", "facecolor": "0.95", "edgecolor": "0.6"}
        for level in range(n_rows):
            for start in range(len(path) - level):
                label = _label(path[start : start + level + 1], "\n")
                ax.text(start + level / 2, level, label, ha="center", va="center", size=8, bbox=box)
        self.lines_ = [
            [self._edge(ax, pair, edge + level / 2, level) for edge, pair in enumerate(tree)]
            for level, tree in enumerate(self.copula.trees)
        ]
        ax.set(xlim=(-0.5, len(path) - 0.5), ylim=(n_rows - 0.5, -0.5), xticks=[], frame_on=False)
        ax.set_yticks(range(n_rows), [f"Tree {level + 1}" for level in range(n_rows)])
        ax.tick_params(length=0)
        self.ax_, self.figure_ = ax, ax.figure
        return self

    @staticmethod
    def _edge(ax: Axes, pair: PairCopula, x: float, y: float) -> Any:
        tau, style = pair.tau, ":" if pair.family == "independence" else "-"
        color = "C0" if tau > 0 else "C3" if tau < 0 else "0.5"
        for text, offset, align in (_family(pair), 5, "bottom"), (f"τ = {tau:.2f}", -5, "top"):
            place = {"xytext": (0, offset), "textcoords": "offset points", "va": align}
            ax.annotate(text, (x + 0.5, y), ha="center", size=8, **place)  # type: ignore[arg-type]
        return ax.plot([x, x + 1], [y, y], style, color=color, linewidth=1 + 4 * abs(tau))[0]


class PairContourDisplay:
    """The density of each pair copula with standard normal margins, one row per tree.

    On this scale a Gaussian copula is an ellipse, and tail dependence is a pointed corner. The
    pair's first variable runs across and its second up.

    Parameters
    ----------
    copula : DVine
    names : sequence of str
        The names of the columns, by position.
    scores : ndarray of shape (n, n_features), optional
        Normal scores of rows, whose pseudo-observations are drawn under the contours.

    Attributes
    ----------
    ax_ : ndarray of Axes, of shape (n_trees, n_features − 1)
    contours_ : list of ContourSet
        In the order of the density's `summary`.
    figure_

    Examples
    --------
    >>> import numpy as np
    >>> from skcopula import DVineDensity
    >>> from skcopula.plotting import PairContourDisplay
    >>> X = np.random.default_rng(0).normal(size=(200, 3)).cumsum(axis=1)
    >>> display = PairContourDisplay.from_estimator(DVineDensity().fit(X), X)
    """

    def __init__(self, copula: DVine, names: Sequence[str], scores: Floats | None = None) -> None:
        self.copula, self.names, self.scores = copula, names, scores

    @classmethod
    def from_estimator(
        cls, estimator: DVineDensity, X: Any = None, *, n_trees: int = 3, ax: Any = None
    ) -> Self:
        """Plot the first `n_trees` trees of a fitted density, over at most 1,000 rows of X."""
        copula, scores = _first_trees(estimator, n_trees), None
        if X is not None:
            rows = estimator._check_rows(X)
            scores = normal_scores(estimator.margins_, rows[:: -(-len(rows) // _MAX_POINTS)])
        return cls(copula, fitted_names(estimator), scores).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on a grid `ax` of n_trees × (n_features − 1) axes, or on a new figure."""
        path, trees = [self.names[j] for j in self.copula.order], self.copula.trees
        grid = self._grid(ax, (len(trees), len(path) - 1))
        scores = np.empty((0, len(path))) if self.scores is None else self.scores
        pairs = self.copula._pairs(from_normal(scores))
        self.contours_ = []
        for level, (tree, row) in enumerate(zip(trees, grid, strict=True)):
            for edge, (pair, u, v) in enumerate(islice(pairs, len(tree))):
                row[edge].plot(to_normal(u), to_normal(v), ".", color="0.7", markersize=2, zorder=1)
                self.contours_.append(self._contour(row[edge], pair))
                title = _label(path[edge : edge + level + 2], " ")
                row[edge].set_title(f"{title}\n{_family(pair)}, τ = {pair.tau:.2f}", size=8)
            for unused in row[len(tree) :]:
                unused.set_axis_off()
            row[0].set_ylabel(f"Tree {level + 1}")
        self.ax_, self.figure_ = grid, grid[0, 0].figure
        return self

    @staticmethod
    def _grid(ax: Any, shape: tuple[int, int]) -> np.ndarray:
        n_rows, n_columns = shape
        if not n_rows:
            raise ValueError("This vine has no trees, so there are no pair copulas to plot.")
        if ax is not None:
            if np.size(ax) != n_rows * n_columns:
                raise ValueError(f"ax must hold {n_rows} × {n_columns} axes; got {np.size(ax)}.")
            return np.reshape(ax, shape)
        if n_rows * n_columns > MAX_PANELS:
            raise ValueError(
                f"{n_rows} × {n_columns} panels are more than the limit of {MAX_PANELS}; "
                "lower n_trees, or pass your own axes as ax."
            )
        size = (2.8 * n_columns, 2.9 * n_rows)
        return plt.subplots(n_rows, n_columns, figsize=size, squeeze=False, layout="constrained")[1]

    @staticmethod
    def _contour(ax: Axes, pair: PairCopula) -> Any:
        # The mesh runs along the diagonal and is finest on it, to resolve a narrow ridge.
        steps = np.linspace(-1, 1, _MESH_POINTS)
        along, across = np.meshgrid(steps, steps**3)
        x = _REACH * (along + across)
        y = _REACH * (along - across) * (1 if pair.tau >= 0 else -1)
        log_c = pair._logpdf(from_normal(x.ravel()), from_normal(y.ravel())).reshape(x.shape)
        log_density = log_c + stats.norm.logpdf(x) + stats.norm.logpdf(y)
        contours = ax.contour(x, y, log_density, np.log(_LEVELS), linewidths=1)
        ticks = (-2, 0, 2)
        ax.set(xlim=(-_REACH, _REACH), ylim=(-_REACH, _REACH), xticks=ticks, yticks=ticks, aspect=1)
        return contours
