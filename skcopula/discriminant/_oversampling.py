"""Rows that an oversampler such as SMOTE made up, which lie on lines between real rows.

A held-out row is then a mixture of training rows, and the inner folds reward overfitting.
"""

import numpy as np
from scipy import stats

from skcopula._messages import advice, warn
from skcopula._thinning import thin
from skcopula._typing import Floats
from skcopula.discriminant._sample import Sample

_N_PROBES, _N_NEIGHBOURS = 16, 200
_N_COLUMNS, _FEWEST_COLUMNS = 6, 3
_FEWEST_ROWS, _MOST_ROWS = 50, 200_000  # of a class
_LEAST_CLASS_SHARE = 0.1
_FEWEST_KNOTS = 30  # of a column that counts as continuous
_ROWS_FOR_CORRELATIONS, _MOST_CORRELATION = 500, 0.7
_LINES_BY_CHANCE = 0.002  # expected through a probe, were its neighbours' directions uniform
_WIDEST_ANGLE = 0.005  # in radians; it allows for amounts that were rounded afterwards
_MANY, _FEW = 0.35, 0.15  # shares of the probes


def warn_if_oversampled(sample: Sample, classes: np.ndarray) -> None:
    sizes = np.bincount(sample.y)
    is_large = (sizes >= _FEWEST_ROWS) & (sizes >= _LEAST_CLASS_SHARE * sizes.sum())
    if not is_large.all() or sizes.max() > _MOST_ROWS:
        return
    if len(columns := _unlike_columns(sample)) < _FEWEST_COLUMNS:
        return
    spreads = [stats.iqr(sample.encoder.line(j)[0]) for j in columns]
    with np.errstate(all="ignore"):
        points = sample.rows.values[columns].T / spreads
        is_whole = np.isfinite(points).all(axis=1)
        shares = [_share_on_lines(points[is_whole & (sample.y == k)]) for k in sample.classes]
    # Columns that are functions of each other put every class on lines.
    if max(shares) >= _MANY and min(shares) <= _FEW:
        instead = advice(", and use class_weight or strategy='T1' to flag more defaulters", "")
        warn(
            f"Many rows of class {classes.tolist()[np.argmax(shares)]!r} lie on lines between "
            "others, as after SMOTE. Such oversampling makes this model rank worse, and its "
            f"probabilities are no PDs. Fit it on the real rows{instead}."
        )


def _unlike_columns(sample: Sample) -> list[int]:
    """Return a few continuous columns, no two of which move closely together."""
    n_knots = np.diff(sample.encoder.starts)
    candidates = np.argsort(-n_knots, kind="stable")[: np.sum(n_knots >= _FEWEST_KNOTS)]
    rows = thin(np.arange(len(sample.y)), _ROWS_FOR_CORRELATIONS)
    with np.errstate(all="ignore"):
        correlations = np.atleast_2d(np.corrcoef(sample.rows.positions.take(rows, axis=1)))
    chosen: list[int] = []
    for j in candidates.tolist():
        if len(chosen) < _N_COLUMNS and (np.abs(correlations[j, chosen]) < _MOST_CORRELATION).all():
            chosen.append(j)
    return chosen


def _share_on_lines(points: Floats) -> float:
    """Return the share of some probe rows that lie between two of their neighbours."""
    if len(points) < _FEWEST_ROWS:
        return 0.0
    probes = points[thin(np.arange(len(points)), _N_PROBES)]
    # Real rows are the usual case, and every third probe is enough to tell them.
    if not any(_has_opposite_pair(points - probe) for probe in probes[::3]):
        return 0.0
    return float(np.mean([_has_opposite_pair(points - probe) for probe in probes]))


def _has_opposite_pair(offsets: Floats) -> bool:
    # Ties put real rows on lines along the axes.
    offsets = offsets[
        np.count_nonzero(offsets, axis=1) >= max(offsets.shape[1] - 1, _FEWEST_COLUMNS)
    ]
    lengths = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
    nearest = np.flatnonzero(lengths <= np.sort(lengths)[:_N_NEIGHBOURS].max(initial=0))
    nearest = nearest[:_N_NEIGHBOURS]
    directions = offsets[nearest] / lengths[nearest, None]
    by_chance = (_LINES_BY_CHANCE / _N_NEIGHBOURS**2) ** (1 / (offsets.shape[1] - 1))
    return bool((directions @ directions.T < -np.cos(min(by_chance, _WIDEST_ANGLE))).any())
