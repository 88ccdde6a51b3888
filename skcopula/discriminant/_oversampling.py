"""Rows that an oversampler such as SMOTE made up, which lie on lines between real rows.

A held-out row is then a mixture of training rows, and the inner folds reward overfitting.
"""

import numpy as np

from skcopula._messages import advice, warn
from skcopula._thinning import thin
from skcopula._typing import Floats
from skcopula.discriminant._sample import Sample

_N_PROBES, _N_COLUMNS, _FEWEST_COLUMNS = 12, 5, 3
_FEWEST_ROWS, _MOST_ROWS = 50, 200_000  # of a class
_LEAST_CLASS_SHARE = 0.15
_FEWEST_KNOTS = 50  # of a column that counts as continuous
_TOLERANCE = 1e-5  # between two directions; it allows for single precision


def warn_if_oversampled(sample: Sample, classes: np.ndarray) -> None:
    n_knots, sizes = np.diff(sample.encoder.starts), np.bincount(sample.y)
    columns = np.argsort(-n_knots, kind="stable")[:_N_COLUMNS]
    columns = columns[n_knots[columns] >= _FEWEST_KNOTS]
    is_large = (sizes >= _FEWEST_ROWS) & (sizes >= _LEAST_CLASS_SHARE * sizes.sum())
    if len(columns) < _FEWEST_COLUMNS or not is_large.all() or sizes.max() > _MOST_ROWS:
        return
    spreads = [np.ptp(np.quantile(sample.encoder.line(j)[0], [0.25, 0.75])) for j in columns]
    with np.errstate(all="ignore"):
        points = sample.rows.values[columns].T / spreads
        is_whole = np.isfinite(points).all(axis=1)
        shares = [_share_on_lines(points[is_whole & (sample.y == k)]) for k in sample.classes]
    # Columns that are functions of each other put every class on lines.
    if max(shares) >= 1 / 3 and min(shares) <= 1 / _N_PROBES:
        instead = advice(", and use class_weight or strategy='T1' to flag more defaulters", "")
        warn(
            f"Many rows of class {classes.tolist()[np.argmax(shares)]!r} lie on lines between "
            "others, as after SMOTE. Such oversampling makes this model rank worse, and its "
            f"probabilities are no PDs. Fit it on the real rows{instead}."
        )


def _share_on_lines(points: Floats) -> float:
    """Return the share of some probe rows that are collinear with two other rows."""
    if len(points) < _FEWEST_ROWS:
        return 0.0
    probes = points[thin(np.arange(len(points)), _N_PROBES)]
    return float(np.mean([_has_parallel_pair(points - probe) for probe in probes]))


def _has_parallel_pair(offsets: Floats) -> bool:
    offsets = offsets[(offsets != 0).all(axis=1)]  # ties put real rows on lines along the axes
    lengths = np.linalg.norm(offsets, axis=1) * np.sign(offsets[:, 0])
    order = np.argsort(offsets.sum(axis=1) / lengths)
    directions = offsets[order] / lengths[order, None]
    is_parallel = np.abs(np.diff(directions, axis=0)).max(axis=1) < _TOLERANCE
    # Far outliers in one column share a direction too, and so do copies of a row.
    is_oblique = np.sort(np.abs(directions[1:][is_parallel]), axis=1)[:, -_FEWEST_COLUMNS] > 0.01
    return bool((is_oblique & (np.diff(lengths[order])[is_parallel] != 0)).any())
