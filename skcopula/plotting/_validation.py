"""The pictures of a validation: ranking and calibration."""

from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, PercentFormatter

from skcopula._inputs import default_label
from skcopula._typing import Floats
from skcopula.metrics import calibration_table, cap_curve, gini_score
from skcopula.plotting._axes import axes, plain


def _predict(estimator: Any, X: Any, y: Any, pos_label: Any) -> tuple[Floats, Any]:
    """Return a classifier's PDs, and the label that they are the probability of."""
    probabilities, classes = estimator.predict_proba(X), estimator.classes_.tolist()
    if pos_label is None:
        pos_label = estimator.pos_label_ if hasattr(estimator, "pos_label_") else default_label(y)
    if pos_label not in classes:
        raise ValueError(f"pos_label={pos_label!r} is not one of the classes {classes}.")
    return probabilities[:, classes.index(pos_label)], pos_label


class CAPDisplay:
    """The cumulative accuracy profile: the share of defaulters among the riskiest borrowers.

    Draw several models on one `ax` to compare them.

    Parameters
    ----------
    borrowers, defaulters : ndarray of shape (n_points,)
        The curve, as `metrics.cap_curve` returns it.
    default_rate, gini : float
        The sample's default rate, which fixes the perfect curve, and the model's Gini.
    name : str, optional
        The model's name in the legend.

    Attributes
    ----------
    line_, ax_, figure_
        What was drawn, and where.

    Examples
    --------
    >>> CAPDisplay.from_predictions([0, 0, 1, 1], [0.1, 0.4, 0.35, 0.8]).gini
    0.5
    """

    def __init__(
        self,
        borrowers: Floats,
        defaulters: Floats,
        default_rate: float,
        gini: float,
        name: str | None = None,
    ) -> None:
        self.borrowers = borrowers
        self.defaulters = defaulters
        self.default_rate = default_rate
        self.gini = gini
        self.name = name

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        y: Any,
        *,
        pos_label: Any = None,
        name: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Plot how a fitted classifier ranks `X`."""
        pds, label = _predict(estimator, X, y, pos_label)
        name = name or type(estimator).__name__
        return cls.from_predictions(y, pds, pos_label=label, name=name, ax=ax)

    @classmethod
    def from_predictions(
        cls,
        y_true: Any,
        y_score: Any,
        *,
        pos_label: Any = None,
        name: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Plot scores of shape (n_samples,) that are higher for riskier borrowers."""
        curve = cap_curve(y_true, y_score, pos_label=pos_label)
        rate = float(np.mean(np.ravel(y_true) == default_label(y_true, pos_label)))
        return cls(*curve, rate, gini_score(y_true, y_score, pos_label=pos_label), name).plot(ax)

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw the curve, and on empty axes those of a perfect and a random model."""
        ax = axes(ax, figsize=(5.5, 4.2))
        if not ax.lines:
            ax.plot([0, self.default_rate, 1], [0, 1, 1], ":", color="0.4", label="Perfect")
            ax.plot([0, 1], [0, 1], "--", color="0.7", label="Random")
        label = f"{plain(self.name or 'Model')} (Gini {self.gini:.3f})"
        (self.line_,) = ax.plot(self.borrowers, self.defaulters, label=label)
        ax.set(xlabel="Borrowers, riskiest first", ylabel="Defaulters among them")
        ax.xaxis.set_major_formatter(PercentFormatter(1))
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        ax.legend(loc="lower right", fontsize="small")
        self.ax_, self.figure_ = ax, ax.figure
        return self


class GradeCalibrationDisplay:
    """Each grade's PD against its default rate and that rate's Jeffreys interval.

    Parameters
    ----------
    table : DataFrame
        As `metrics.calibration_table` returns it.

    Attributes
    ----------
    ax_, figure_
        Where it was drawn.

    Examples
    --------
    >>> display = GradeCalibrationDisplay.from_predictions([0, 0, 1, 1], [0.1, 0.1, 0.1, 0.8])
    >>> display.table["defaults"].tolist()
    [1, 1]
    """

    def __init__(self, table: pd.DataFrame) -> None:
        self.table = table

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        y: Any,
        *,
        grades: Any = None,
        pos_label: Any = None,
        ax: Axes | None = None,
    ) -> Self:
        """Plot a fitted classifier's PDs for `X`, in `grades` as `calibration_table` takes them."""
        pds, label = _predict(estimator, X, y, pos_label)
        return cls.from_predictions(y, pds, grades=grades, pos_label=label, ax=ax)

    @classmethod
    def from_predictions(
        cls,
        y_true: Any,
        y_prob: Any,
        *,
        grades: Any = None,
        pos_label: Any = None,
        ax: Axes | None = None,
    ) -> Self:
        """Plot PDs of shape (n_samples,), in `grades` as `calibration_table` takes them."""
        return cls(calibration_table(y_true, y_prob, grades, pos_label=pos_label)).plot(ax)

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw on a scale that is logarithmic down to 0.1%, so that a rate of zero shows too."""
        ax = axes(ax, figsize=(5.5, 4.2))
        table, places = self.table, np.arange(len(self.table))
        ax.vlines(places, table["low"], table["high"], color="C0", alpha=0.35, linewidth=5)
        ax.plot(places, table["default_rate"], "o", color="C0", label="Default rate and interval")
        ax.plot(places, table["pd"], "_", color="C3", markersize=18, mew=2, label="Mean PD")
        ax.set_yscale("symlog", linthresh=0.001, linscale=0.5)
        ax.set_ylim(-0.0002, min(2 * max(table["high"].max(), table["pd"].max()), 1.2))
        ax.yaxis.set_major_formatter(FuncFormatter(lambda rate, _: f"{100 * rate:g}%"))
        ax.set_xticks(places, [plain(grade) for grade in table.index])
        ax.set(xlabel="Grade", xlim=(-0.6, len(table) - 0.4))
        ax.legend(loc="upper left", fontsize="small")
        self.ax_, self.figure_ = ax, ax.figure
        return self
