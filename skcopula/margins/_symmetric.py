"""The semiparametric mixture of Bordes et al.: shifts of one symmetric density."""

from typing import Any

import numpy as np

from skcopula._typing import Floats
from skcopula._validation import check_integer, check_number
from skcopula.margins._base import standardise
from skcopula.margins._cells import Cells, gather
from skcopula.margins._em import expect
from skcopula.margins._fit import tally, varies
from skcopula.margins._kernel import Kernel, tabulate
from skcopula.margins._mixture import Mixture
from skcopula.margins._mixture_fit import MAX_COMPONENTS, MixtureModel, fit_mixture

# On a scale of this many bandwidths, the compression of a `Kernel` is the identity.
_UNCOMPRESSED = 1e6
_VALUE_CELLS, _RESIDUAL_CELLS = 500, 60
# The search stops when no mean moves by more than the tolerance, in bandwidths.
_MAX_STEPS, _TOLERANCE = 200, 1e-5
# Log-densities that fall this steeply give each value wholly to its nearest mean.
_STEEP = 1e6


def _residual_law(residuals: Floats, taken: Floats) -> Kernel:
    """Return the unit-bandwidth kernel density of the residuals and their mirror images."""
    order = np.argsort(np.abs(residuals), axis=None)
    half = gather(
        np.abs(residuals).ravel()[order], taken.ravel()[order] / taken.sum(), _RESIDUAL_CELLS
    )
    means, widths = np.append(-half.means, half.means), np.tile(np.sqrt(1 + half.variances), 2)
    knots, scores, slopes = tabulate(means, widths, np.tile(half.shares / 2, 2))
    return Kernel(0.0, _UNCOMPRESSED, knots / _UNCOMPRESSED, scores, slopes * _UNCOMPRESSED)


def _iterate(cells: Cells, means: Floats) -> tuple[Floats, Floats, Kernel]:
    """Alternate between allocating the values and smoothing their residuals."""
    residuals = cells.means - means[:, None]
    taken = expect(cells, -_STEEP * np.abs(residuals))[0]
    for _ in range(_MAX_STEPS):
        weights, previous = taken.sum(axis=1) / taken.sum(), means
        means = taken @ cells.means / taken.sum(axis=1)
        residuals = cells.means - means[:, None]
        shape = _residual_law(residuals, taken)
        log_densities = np.array([shape.logpdf(row) for row in residuals])
        taken = expect(cells, np.log(weights)[:, None] + log_densities)[0]
        if np.abs(means - previous).max() < _TOLERANCE:
            break
    return weights, means, shape


def fit_symmetric_mixture(
    x: Any, n_components: int = 2, *, means: Any = None, bandwidth: float | None = None
) -> Mixture:
    """Fit a mixture whose components are shifts of one unknown symmetric density.

    It checks a normal mixture: if the two fits look alike, normal components lose nothing.

    Parameters
    ----------
    x : array-like of shape (n,)
        The values. NaN is ignored.
    n_components : int, default=2
        The model is known to be identifiable for two, unless their weights are equal.
    means : array-like of shape (n_components,), optional
        Where the components start; by default at the means of a normal mixture.
    bandwidth : float, optional
        The kernel's standard deviation; by default Silverman's rule for one component.

    Returns
    -------
    Mixture
        Of kernel densities that differ only by a shift, in ascending order.

    References
    ----------
    Bordes, L., Mottelet, S. and Vandekerkhove, P. (2006). Semiparametric estimation of a
    two-component mixture model. *The Annals of Statistics*, 34, 1204–1232.

    Examples
    --------
    >>> import numpy as np
    >>> from skcopula.margins import fit_symmetric_mixture
    >>> x = np.random.default_rng(0).laplace(np.repeat([0, 10], [700, 300]))
    >>> [round(law.ppf(0.5)) for law in fit_symmetric_mixture(x).components]
    [0, 10]
    """
    model = MixtureModel(
        check_integer("n_components", n_components, 1, MAX_COMPONENTS), method="em"
    )
    values, counts = tally(x)
    if not varies(values):
        raise ValueError("A mixture needs at least two distinct values.")
    _, normal_means, stds = fit_mixture(values, counts, model).estimate
    starts = np.ravel(normal_means if means is None else means).astype(np.float64)
    if len(starts) != n_components or not np.isfinite(starts).all():
        raise ValueError(f"means must hold {n_components} finite numbers; got {means!r}.")
    silverman = 0.9 * stds[0] * counts.sum() ** -0.2
    width = silverman if bandwidth is None else bandwidth
    width = check_number("bandwidth", width, 0, closed="neither")

    origin = values[len(values) // 2]
    cells = gather(standardise(values, origin, width), counts, _VALUE_CELLS)
    weights, centres, shape = _iterate(cells, standardise(starts, origin, width))
    order = np.argsort(centres)
    components = tuple(
        Kernel(float(centre), shape.scale * width, shape.knots, shape.scores, shape.slopes)
        for centre in origin + width * centres[order]
    )
    return Mixture(tuple(weights[order].tolist()), components)
