"""Issuers within their classes: how far each stands from its class, and how it strays."""

from dataclasses import dataclass

import numpy as np

from skcopula._typing import Bools, Floats, Ints
from skcopula._validation import check_positive, check_shapes
from skcopula.copulas import log_kernel
from skcopula.intensity._panel import UNRATED, Steps, zero_floors
from skcopula.intensity._process import Dynamics

_DEGREES_OF_FREEDOM = (3.0, 5.0, 10.0, 30.0, 100.0)
_EM_STEPS = 30
# Log changes that differ by less are the same but for rounding.
_SMALLEST_SCALE = 1e-6


def relative_intensities(issuers: Floats, labels: Ints, history: Floats) -> Floats:
    """Return each issuer's latest positive intensity over that of its class on the same date.

    A zero says only that no default was seen, and an issuer that started from it could never move.
    """
    of_class = history[:, labels]
    is_usable = (issuers > 0) & (of_class > 0)
    ratios = np.divide(issuers, of_class, out=np.zeros_like(issuers), where=is_usable)
    latest = len(issuers) - 1 - np.argmax(is_usable[::-1], axis=0)
    has_class = (labels != UNRATED) & (of_class > 0).any(axis=0)
    return np.where(has_class, ratios[latest, np.arange(len(labels))], 1.0)


@dataclass(frozen=True, eq=False)
class IssuerLaw:
    """How issuers' log intensities change, given the change of their class's average.

    Their deviations from their mean change follow a spherical t law, with a scale for each class.
    """

    floors: Floats  # what stands for each issuer's zeros
    is_scored: Bools  # whether the issuer has a class, and ever moved
    scales: Floats
    df: float

    def _check_state(self) -> None:
        check_shapes(self, floors=[self.is_scored.size], is_scored=[None], scales=[None])
        check_positive(self, "floors", "scales", "df")

    @classmethod
    def fit(cls, issuers: Steps, labels: Ints) -> "IssuerLaw":
        """Fit the scales by EM, and choose the degrees of freedom by likelihood."""
        floors = zero_floors(np.vstack([issuers.before, issuers.after]))
        floored = issuers.floored(floors)
        changes = np.log(floored.after) - np.log(floored.before)
        is_scored = (labels != UNRATED) & (np.abs(changes) > 0).any(axis=0)
        changes[:, ~is_scored] = np.nan
        squares, counts = _scatter(changes, labels)
        # Dates on which a whole class is stale would drive its scale to zero.
        n_dims = np.where(squares > _SMALLEST_SCALE**2, counts - 1, 0)
        # One deviation of the usual size is each class's prior. Without any, a change stands in.
        usual = np.nansum(changes**2) / max(counts.sum(), 1)
        usual = max(squares.sum() / n_dims.sum() if n_dims.any() else usual, _SMALLEST_SCALE**2)

        def fitted(df: float) -> IssuerLaw:
            variances = np.full(squares.shape[1], usual)
            for _ in range(_EM_STEPS):
                trust = (df + n_dims) / (df + squares / variances)
                variances = (usual + np.sum(trust * squares, axis=0)) / (1 + n_dims.sum(axis=0))
            return cls(floors, is_scored, np.sqrt(variances), df)

        laws = map(fitted, _DEGREES_OF_FREEDOM)
        return max(laws, key=lambda law: law._log_t(squares, n_dims).sum())

    @classmethod
    def of_classes(cls, dynamics: Dynamics) -> "IssuerLaw":
        """Return the law under which each class is its only issuer, and so has no deviations."""
        is_scored = np.array([model.is_random for model in dynamics.classes])
        return cls(dynamics.floors, is_scored, np.ones(len(is_scored)), _DEGREES_OF_FREEDOM[-1])

    def _log_t(self, squares: Floats, n_dims: Ints) -> Floats:
        kernel = log_kernel(squares / self.scales**2, n_dims, self.df)
        return kernel - n_dims * np.log(np.sqrt(2 * np.pi) * self.scales)

    def log_density(self, issuers: Steps, labels: Ints) -> Floats:
        """Return what the issuers add to the log-density of each class's average after each step.

        The steps hold no zero. The result is NaN where a class has no issuer to score.
        """
        after = np.where(self.is_scored, issuers.after, np.nan)
        changes = np.log(after) - np.log(issuers.before)
        squares, counts = _scatter(changes, labels)
        n_scored = np.where(counts > 0, counts, np.nan)
        # The Jacobian from the intensities to their average and their orthonormal deviations.
        n_averaged = _class_sums(~np.isnan(issuers.after), labels)
        average_slope = _class_sums(after, labels) / np.sqrt(n_scored) / n_averaged
        log_jacobian = np.log(average_slope) - _class_sums(np.log(after), labels)
        return self._log_t(squares, np.maximum(counts - 1, 0)) + log_jacobian


def _class_sums(values: Floats | Bools, labels: Ints) -> Floats:
    members = (values[:, labels == k] for k in range(labels.max() + 1))
    return np.column_stack([np.nansum(member, axis=1) for member in members])


def _scatter(changes: Floats, labels: Ints) -> tuple[Floats, Ints]:
    """Return each class's sum of squares about its mean change, and the issuers in that sum."""
    counts = _class_sums(~np.isnan(changes), labels).astype(np.intp)
    means = _class_sums(changes, labels) / np.maximum(counts, 1)
    return _class_sums((changes - means[:, labels]) ** 2, labels), counts
