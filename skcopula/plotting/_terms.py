"""The terms of a `CODAClassifier` or a `ScorecardClassifier`, in log-odds of default."""

from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from skcopula._inputs import as_table
from skcopula._scoring import scoring_model
from skcopula._typing import Bools, Floats
from skcopula._validation import check_integer
from skcopula.discriminant import CODAClassifier
from skcopula.plotting._axes import axes, plain, shorten
from skcopula.plotting._sides import Side, margin_curve, pair_surface

_ADVERSE, _FAVOURABLE = "#b2182b", "#2166ac"
_UNIT = "Log-odds of default"
_BAND_ERRORS = 1.96
_BARS_HEIGHT = 0.15
_LONGEST_BESIDE_A_NOTE = 20  # letters of a name


def _label(axis: Any, side: Side) -> None:
    axis.set_ticks(side.ticks, [plain(shorten(label)) for label in side.labels])
    gap = "\n" if len(side.name) > _LONGEST_BESIDE_A_NOTE else " "
    axis.set_label_text(plain(side.name) + (f"{gap}(spaced by rank)" if side.n_ordered else ""))
    if axis.axis_name == "x":
        for label in axis.get_ticklabels():
            label.set(rotation=30, horizontalalignment="right", rotation_mode="anchor")


class MarginTermDisplay:
    """One column's term: a curve over its values, and a point per category, code or gap.

    Grey bars show where the training rows lie. The band is ±1.96 standard errors of the log-odds
    among the rows near each value, so it widens where they are few. A model that was saved in
    format 1 has neither. A scorecard's factor has a point for each bin, with its points beside it.
    Make it with `from_estimator`; the constructor is private.

    Attributes
    ----------
    values : list
        The values of the column at which the term was taken.
    terms : ndarray of shape (n_values,)
        As in `CODAClassifier.explain`, toward `pos_label_`.
    counts, std_errors : ndarray of shape (n_values,) or None
        The training rows at each value, and the standard errors behind the band.
    ax_, figure_

    Examples
    --------
    >>> from skcopula.datasets import make_credit_ratios
    >>> model = CODAClassifier().fit(*make_credit_ratios(random_state=0))
    >>> display = MarginTermDisplay.from_estimator(model, "leverage")
    """

    def __init__(self, _side: Side, _terms: Floats, /) -> None:
        self._side, self.values, self.terms = _side, _side.values, _terms
        self.counts, self.std_errors = _side.counts, _side.errors

    @classmethod
    def from_estimator(cls, estimator: Any, feature: str | int, *, ax: Axes | None = None) -> Self:
        """Plot the term of a column, given by name or position."""
        return cls(*margin_curve(estimator, feature)).plot(ax)

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw on `ax`, or on a new figure."""
        self.ax_ = axes(ax)
        self.figure_ = self.ax_.figure
        places, n_ordered = self._side.places, self._side.n_ordered
        self.ax_.axhline(0, color="0.7", linewidth=0.8)
        self.ax_.plot(places[:n_ordered], self.terms[:n_ordered], color="C0")
        self.ax_.plot(places[n_ordered:], self.terms[n_ordered:], "o", color="C0")
        if self.counts is not None and self.std_errors is not None:
            self._draw_band(self.std_errors, has_rows=self.counts > 0)
            self._draw_counts(self.counts)
        for place, term, points in zip(places, self.terms, self._side.points or [], strict=False):
            self.ax_.annotate(
                str(points), (place, term), (6, 0), textcoords="offset points", va="center"
            )
        _label(self.ax_.xaxis, self._side)
        self.ax_.set_ylabel(_UNIT)
        return self

    def _draw_band(self, errors: Floats, has_rows: Bools) -> None:
        places, n = self._side.places, self._side.n_ordered
        reach = _BAND_ERRORS * errors
        if has_rows[:n].any():  # between the values of a count, the band is not widened
            reach[:n] = np.interp(places[:n], places[:n][has_rows[:n]], reach[:n][has_rows[:n]])
        low, high = self.terms - reach, self.terms + reach
        self.ax_.fill_between(places[:n], low[:n], high[:n], color="C0", alpha=0.2, linewidth=0)
        shown = n + np.flatnonzero(has_rows[n:])
        self.ax_.vlines(places[shown], low[shown], high[shown], color="C0", alpha=0.4, linewidth=4)
        # The band in the far tails may leave the picture, rather than flatten the curve.
        margin = 2 * np.median(reach[has_rows])
        bottom, top = min(self.terms.min(), 0) - margin, max(self.terms.max(), 0) + margin
        self.ax_.set_ylim(bottom - (top - bottom) * _BARS_HEIGHT, top)

    def _draw_counts(self, counts: Floats) -> None:
        heights = _BARS_HEIGHT * counts / counts.max()
        widths = np.diff(self._side.edges)
        widths[self._side.n_ordered :] /= 2
        bars = self.ax_.bar(self._side.places, heights, widths, color="0.75", zorder=0)
        for bar in bars:  # their heights are shares of the picture's
            bar.set_transform(self.ax_.get_xaxis_transform())


class PairTermDisplay:
    """What two columns add together, beyond their own terms.

    The map covers all combinations, also those that no borrower has. Pass `X` to see where the
    borrowers are. Make it with `from_estimator`; the constructor is private.

    Attributes
    ----------
    terms : ndarray of shape (n_values_of_second, n_values_of_first)
        As in `CODAClassifier.explain`, toward `pos_label_`.
    ax_, figure_

    Examples
    --------
    >>> from skcopula.datasets import make_credit_ratios
    >>> model = CODAClassifier().fit(*make_credit_ratios(random_state=0))
    >>> display = PairTermDisplay.from_estimator(model, model.pairs_[0])
    """

    def __init__(self, _sides: tuple[Side, Side], _terms: Floats, _points: Floats, /) -> None:
        self._sides, self.terms, self._points = _sides, _terms, _points

    @classmethod
    def from_estimator(
        cls, estimator: CODAClassifier, features: Any, X: Any = None, *, ax: Axes | None = None
    ) -> Self:
        """Plot the term of a pair in `estimator.pairs_`, with some rows of `X` as dots."""
        return cls(*pair_surface(estimator, features, X)).plot(ax)

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw on `ax`, or on a new figure."""
        self.ax_ = axes(ax)
        self.figure_ = self.ax_.figure
        across, up = self._sides
        reach = np.abs(self.terms).max() or 1.0
        mesh = self.ax_.pcolormesh(
            across.edges, up.edges, self.terms, cmap="RdBu_r", vmin=-reach, vmax=reach
        )
        self.ax_.plot(*self._points, ".", color="black", markersize=2, alpha=0.3)
        self.figure_.colorbar(mesh, ax=self.ax_, label=_UNIT)
        _label(self.ax_.xaxis, across)
        _label(self.ax_.yaxis, up)
        return self


class WaterfallDisplay:
    """One borrower's way from the intercept to a PD, the largest terms first.

    Parameters
    ----------
    terms : Series
        The intercept, then the steps, in log-odds of default.
    probability : float
        The borrower's PD.

    Attributes
    ----------
    ax_, figure_

    Examples
    --------
    >>> from skcopula.datasets import make_credit_ratios
    >>> X, y = make_credit_ratios(random_state=0)
    >>> display = WaterfallDisplay.from_estimator(CODAClassifier().fit(X, y), X.iloc[[0]])
    """

    def __init__(self, terms: pd.Series, probability: float) -> None:
        self.terms, self.probability = terms, probability

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any, *, max_terms: int = 10, ax: Axes | None = None
    ) -> Self:
        """Plot the one row of `X`; the terms beyond `max_terms` are shown as their sum."""
        model, _ = scoring_model(estimator)
        check_integer("max_terms", max_terms, 1)
        if isinstance(X, pd.Series):
            X = X.to_frame().T
        table = as_table(np.reshape(X, (1, -1)) if np.ndim(X) == 1 else X)
        if len(table) != 1:
            raise ValueError(f"A waterfall shows one borrower, but X has {len(table)} rows.")
        probability = estimator.predict_proba(table)[0, model.default_class]
        terms = estimator.explain(table, estimator.pos_label_).iloc[0]
        if model.card is not None:
            terms = terms.iloc[[0, *(1 + j for j in model.used_columns)]]
        steps = terms.iloc[1:].sort_values(key=abs, ascending=False)
        rest = steps.iloc[max_terms:]
        shown = [terms.iloc[:1], steps.iloc[:max_terms]]
        if len(rest):
            shown.append(pd.Series({f"{len(rest)} other terms": rest.sum()}))
        return cls(pd.concat(shown), probability).plot(ax)

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw on `ax`, or on a new figure."""
        self.ax_ = axes(ax, (7, 1.2 + 0.3 * len(self.terms)))
        self.figure_ = self.ax_.figure
        totals, steps = self.terms.to_numpy().cumsum(), self.terms.to_numpy()[1:]
        colours = np.where(steps > 0, _ADVERSE, _FAVOURABLE).tolist()
        self.ax_.use_sticky_edges = False
        bars = self.ax_.barh(range(1, len(totals)), steps, left=totals[:-1], color=colours)
        self.ax_.bar_label(bars, [f"{step:+.2f}" for step in steps], padding=3, fontsize="small")
        self.ax_.plot(totals[[0, -1]], [0, len(totals)], "D", color="black")
        self.ax_.vlines(totals, range(len(totals)), range(1, len(totals) + 1), "0.5", linewidth=0.6)
        labels = [
            *(
                plain(" × ".join(map(shorten, str(name).split(" × ", 1))))
                for name in self.terms.index
            ),
            f"PD {100 * self.probability:.3g}%",
        ]
        self.ax_.set_yticks(range(len(labels)), labels)
        self.ax_.set_ylim(len(labels) - 0.4, -0.6)
        self.ax_.margins(x=0.15)
        self.ax_.set_xlabel(_UNIT)
        return self
