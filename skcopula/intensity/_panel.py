"""From issuers' quotes to the intensities of their classes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.cluster import KMeans

from skcopula._inputs import spell_category
from skcopula._messages import advice, warn
from skcopula._parallel import one_thread
from skcopula._typing import Bools, Floats, Ints

MAX_CLASSES = 500
MIN_CHANGES = 3
UNRATED = -1
_FLOOR_WITHOUT_DEFAULTS = 1e-6
_NOT_RATED = {"", "NR"}


def column_means(values: Floats) -> Floats:
    """Like `nanmean` down the rows, but NaN without a warning for an empty column."""
    count = (~np.isnan(values)).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(count > 0, count, np.nan)


def zero_floors(intensities: Floats) -> Floats:
    """Return what stands for zero in each column before logs: half its smallest positive value."""
    smallest = np.where(intensities > 0, intensities, np.inf).min(axis=0)
    return np.where(np.isfinite(smallest), smallest / 2, _FLOOR_WITHOUT_DEFAULTS)


def replace_zeros(intensities: Floats, floors: Any) -> Floats:
    return np.where(intensities == 0, floors, intensities)


def _mean_logs(intensities: Floats) -> Floats:
    # One floor for the whole panel, so that a zero ranks alike in every column.
    floor = zero_floors(intensities.reshape(-1, 1))
    return column_means(np.log(replace_zeros(intensities, floor)))


def cluster_issuers(intensities: Floats, n_classes: int) -> Ints:
    """Label issuers by k-means on their mean log intensity, the safest class first."""
    risk, asked = _mean_logs(intensities), advice("n_classes=", "--classes ") + str(n_classes)
    # An issuer with hardly any history joins a class, but must not be left alone in one.
    established = (~np.isnan(np.diff(intensities, axis=0))).sum(axis=0) >= MIN_CHANGES
    if established.sum() < n_classes:
        raise ValueError(
            f"{asked} needs as many issuers with {MIN_CHANGES} or more changes, but there are "
            f"{established.sum()} among the {advice('n_features=', '')}{len(risk)} columns. "
            + advice(
                "Lower n_classes, or set it to None if the columns already are classes.",
                "Lower --classes.",
            )
        )
    points = np.sort(risk[established])
    if (n_distinct := 1 + int((np.diff(points) > 1e-9).sum())) < n_classes:
        warn(
            f"The issuers have only {n_distinct} distinct mean intensities, so there are "
            f"{n_distinct} classes and not {asked}."
        )
    # A fixed seed on sorted points: every candidate of a search must score the same classes.
    kmeans = KMeans(min(n_classes, n_distinct), n_init=20, tol=0, random_state=0)
    with one_thread():
        centres = np.sort(kmeans.fit(points[:, None]).cluster_centers_[:, 0])
    return np.where(
        np.isnan(risk), UNRATED, np.searchsorted((centres[1:] + centres[:-1]) / 2, risk)
    )


def rating_name(rating: Any) -> str:
    """Return a rating as text. A gap turns pandas' integers to floats, so 3.0 is named "3"."""
    return "" if pd.isna(rating) else spell_category(rating).strip()


def rate_issuers(intensities: Floats, ratings: Any, issuers: list[Any]) -> tuple[Ints, list[str]]:
    """Label issuers by the user's ratings; return the labels and the ratings, safest first."""
    if isinstance(ratings, Mapping | pd.Series):
        if not any(issuer in ratings for issuer in issuers):
            raise ValueError(
                f"ratings names none of the columns of X, such as {issuers[0]!r}. Key it by "
                "column, or give a list in the columns' order."
            )
        ratings = [ratings.get(issuer) for issuer in issuers]
    if np.shape(ratings) != (len(issuers),):
        raise ValueError(
            f"ratings needs one rating for each of the {len(issuers)} columns of X, or a mapping "
            f"from column to rating; got shape {np.shape(ratings)}."
        )
    names = pd.Series([rating_name(rating) for rating in ratings])
    risk = pd.Series(_mean_logs(intensities))[~names.isin(_NOT_RATED)]
    order = risk.groupby(names).mean().sort_values(kind="stable").index
    if order.empty:
        raise ValueError("ratings leaves every issuer unrated; rate at least one.")
    return order.get_indexer(names), list(order)


def class_averages(intensities: Floats, labels: Ints) -> Floats:
    """Average the issuers quoted in each class, (n_dates, n_classes); NaN where there is none."""
    members = (intensities[:, labels == k] for k in range(labels.max() + 1))
    return np.column_stack([column_means(member.T) for member in members])


@dataclass(frozen=True, eq=False)
class Steps:
    """Intensities before and after each step, (n_steps, n_series); NaN where unseen."""

    before: Floats
    after: Floats

    @classmethod
    def between(cls, intensities: Floats, adjacent: Bools, n_rows: int = 1) -> "Steps":
        """Pair each row with that `n_rows` later, where both are quoted and no date is skipped."""
        before, after = intensities[:-n_rows], intensities[n_rows:]
        is_unbroken = sliding_window_view(adjacent, n_rows).all(axis=1, keepdims=True)
        unmatched = np.isnan(after - before) | ~is_unbroken
        return cls(np.where(unmatched, np.nan, before), np.where(unmatched, np.nan, after))

    def averaged(self, labels: Ints) -> "Steps":
        """Return the steps of the issuers' classes."""
        return Steps(class_averages(self.before, labels), class_averages(self.after, labels))

    def of_columns(self, columns: Ints) -> "Steps":
        return Steps(self.before[:, columns], self.after[:, columns])

    def floored(self, floors: Floats) -> "Steps":
        return Steps(replace_zeros(self.before, floors), replace_zeros(self.after, floors))

    def spliced(self, averages: Floats) -> tuple["Steps", Floats]:
        """Rescale the steps and the `averages` so that entries and exits leave no break.

        As with a stock index, each change of membership rescales all that went before it. The
        latest average stays as it is, since simulations start there.
        """
        leaving, entering = _ratio(self.before, averages[:-1]), _ratio(averages[1:], self.after)
        factors = np.ones_like(averages)
        factors[:-1] = np.cumprod((leaving * entering)[::-1], axis=0)[::-1]
        between = factors[1:] * entering
        return Steps(self.before * between, self.after * between), averages * factors


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.ones_like(top), where=(top > 0) & (bottom > 0))
