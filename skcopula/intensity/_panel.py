"""From issuers' quotes to the intensities of their classes."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans

from skcopula._inputs import spell_category
from skcopula._typing import Bools, Floats, Ints

MAX_CLASSES = 500
MIN_CHANGES = 3
UNRATED = -1
MAX_INTENSITY = 1e100
_FLOOR_WITHOUT_DEFAULTS = 1e-6
_NOT_RATED = {"", "NR"}


def to_intensities(quotes: Floats, values: str, recovery: float) -> Floats:
    """Convert one-year PDs, spreads in basis points or intensities to intensities per year."""
    if (quotes < 0).any():
        raise ValueError(
            f"Negative values in data: X holds {np.nanmin(quotes):g}, but no PD, spread or "
            "intensity is below zero. Mark a missing quote with NaN."
        )
    if (quotes > MAX_INTENSITY).any():
        raise ValueError(f"X holds {np.nanmax(quotes):g}, above the limit of {MAX_INTENSITY:g}.")
    if values == "spread_bp":
        return quotes / 1e4 / (1 - recovery)
    if values == "intensity":
        return quotes
    if (quotes > 1).any():
        raise ValueError(
            f"X holds {np.nanmax(quotes):g}, but a PD is at most 1. If X is in per cent, divide it "
            "by 100; if it holds spreads or intensities, set values='spread_bp' or 'intensity'."
        )
    if (quotes == 1).any():
        raise ValueError(
            "X holds a PD of 1, whose intensity is infinite. Mark an issuer's dates from its "
            "default on with NaN. If X is in per cent, divide it by 100."
        )
    return -np.log1p(-quotes)


def drop_stale(quotes: Floats, max_stale: int | None) -> Floats:
    """Blank each quote that has been repeated more than `max_stale` times in a row."""
    if max_stale is None:
        return quotes
    row = np.arange(len(quotes))[:, None]
    moved = np.diff(quotes, axis=0, prepend=np.nan) != 0
    last_move = np.maximum.accumulate(np.where(moved, row, 0), axis=0)
    return np.where(row - last_move > max_stale, np.nan, quotes)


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
    risk = _mean_logs(intensities)
    # An issuer with hardly any history joins a class, but must not be left alone in one.
    established = (~np.isnan(np.diff(intensities, axis=0))).sum(axis=0) >= MIN_CHANGES
    if established.sum() < n_classes:
        raise ValueError(
            f"n_classes={n_classes} needs as many issuers with {MIN_CHANGES} or more changes, but "
            f"X has {established.sum()} among its n_features={len(risk)} columns. Lower n_classes, "
            "or set it to None if the columns already are classes."
        )
    points = np.sort(risk[established])
    if (n_distinct := 1 + int((np.diff(points) > 1e-9).sum())) < n_classes:
        warnings.warn(
            f"The issuers have only {n_distinct} distinct mean intensities, so there are "
            f"{n_distinct} classes and not n_classes={n_classes}.",
            stacklevel=2,
        )
    # A fixed seed on sorted points: every candidate of a search must score the same classes.
    kmeans = KMeans(min(n_classes, n_distinct), n_init=20, tol=0, random_state=0)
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
    """Class intensities before and after each step, (n_steps, n_classes); NaN where unseen."""

    before: Floats
    after: Floats

    @classmethod
    def between(cls, intensities: Floats, labels: Ints, adjacent: Bools) -> "Steps":
        """Average, at both ends of each step, the issuers that are quoted at both."""
        unmatched = np.isnan(np.diff(intensities, axis=0)) | ~adjacent[:, None]
        return cls(
            class_averages(np.where(unmatched, np.nan, intensities[:-1]), labels),
            class_averages(np.where(unmatched, np.nan, intensities[1:]), labels),
        )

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
