"""One way to fit a margin of any kind."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from skcopula._typing import Floats, Seed
from skcopula._validation import check_choice, check_weights
from skcopula.margins._base import Constant, Margin, Normal, mean_and_std
from skcopula.margins._kernel import fit_kernel
from skcopula.margins._mixture_fit import MixtureModel, fit_mixture
from skcopula.margins._parametric import check_families, fit_parametric

KINDS = ("normal", "parametric", "kernel", "mixture")
# Values stop here, so that their differences and the parameters fitted to them stay finite.
FARTHEST_VALUE = 1e300
# Values vary if their range is above this share of their size, and above this amount.
_ROUNDING, _SMALLEST_RANGE = 1e-13, 1e-290
# A constant column is scored with a width of this share of the spread that it borrows.
_CONSTANT_WIDTH = 0.01


def tally(x: Any, sample_weight: Any = None) -> tuple[Floats, Floats]:
    """Return the distinct values in ascending order and their frequencies, leaving out NaN."""
    x = np.asarray(x, dtype=np.float64)
    if x.ndim != 1:
        raise ValueError(f"A margin is fitted to one column, of shape (n,); got {x.shape}.")
    if np.isinf(x).any():
        raise ValueError(
            "A margin cannot be fitted to infinite values; cap them or set them to NaN."
        )
    x = np.clip(x, -FARTHEST_VALUE, FARTHEST_VALUE)
    if sample_weight is None or not np.any(x == x):
        values, counts = np.unique(x[~np.isnan(x)], return_counts=True)
        return values, counts.astype(np.float64)
    weights = check_weights(sample_weight, len(x))
    seen = ~np.isnan(x) & (weights > 0)
    values, index = np.unique(x[seen], return_inverse=True)
    return values, np.bincount(index, weights[seen]).astype(np.float64)


def varies(values: Floats) -> bool:
    """Tell whether ascending values differ by more than rounding, and by enough to divide by."""
    least = max(_ROUNDING * np.abs(values).max(initial=0), _SMALLEST_RANGE)
    return len(values) > 1 and values[-1] / 2 - values[0] / 2 > least


def fit_degenerate(values: Floats, pooled: Any = None) -> Margin:
    """Return the margin of a column with no spread of its own, borrowing that of `pooled`."""
    reference, counts = tally(values if pooled is None else pooled)
    if not len(values) and varies(reference):
        return Normal._fit(reference, counts)
    value = float(np.concatenate([values, reference, [0.0]])[0])
    spread = mean_and_std(reference, counts)[1] if varies(reference) else abs(value)
    return Constant(value, _CONSTANT_WIDTH * spread or _CONSTANT_WIDTH)


def fit_margin(
    kind: str,
    x: Any,
    sample_weight: Any = None,
    *,
    families: str | Iterable[str] | None = None,
    pooled: Any = None,
    random_state: Seed = None,
) -> Margin:
    """Fit the law of one column.

    Parameters
    ----------
    kind : {"normal", "parametric", "kernel", "mixture"}
        "parametric" takes the best of `families` by AIC. "kernel" is a smooth estimate that
        outliers, ties and heavy tails do not upset. "mixture" is two normal laws of one variance.
    x : array-like of shape (n,)
        The values. NaN is ignored.
    sample_weight : array-like of shape (n,), optional
        How often each value occurred.
    families : str or list of str, optional
        For "parametric", any of "normal", "exponential", "lognormal", "gamma", "weibull",
        "truncated_normal" and "student". By default all whose support holds the values.
    pooled : array-like, optional
        The whole column, when `x` is one class of it. If `x` is constant or all missing, its
        spread comes from here, so that the classes' densities compare alike in any unit.
    random_state : int, Generator or None
        Seeds the sampler of "mixture".

    Returns
    -------
    Margin
        Of the family "constant" if the values do not vary.

    Examples
    --------
    >>> import numpy as np
    >>> from skcopula.margins import fit_margin
    >>> x = np.random.default_rng(0).lognormal(size=500)
    >>> fit_margin("parametric", x).family
    'lognormal'
    """
    check_choice("kind", kind, KINDS)
    names = check_families(families)
    values, weights = tally(x, sample_weight)
    if not varies(values):
        return fit_degenerate(values, pooled)
    if kind == "kernel":
        return fit_kernel(values, weights)
    if kind == "mixture":
        return fit_mixture(values, weights, MixtureModel(), random_state).law
    return fit_parametric(values, weights, ["normal"] if kind == "normal" else names)
