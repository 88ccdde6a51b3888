"""Clayton, Gumbel, Frank and Joe copulas in any dimension."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from skcopula import _messages
from skcopula._random import as_generator
from skcopula._thinning import thin_weighted
from skcopula._typing import Floats, Seed
from skcopula._validation import check_choice, check_integer, check_number, check_weights
from skcopula.copulas._archimedean_pair import ArchimedeanPair
from skcopula.copulas._generators import Clayton, FrailtyGenerator, Frank, Gumbel, Joe
from skcopula.copulas._limits import INDEPENDENT_WITHIN, MAX_THETA, check_n_samples
from skcopula.copulas._logit import from_logs, from_uniform, log_sum, to_uniform
from skcopula.copulas._maximise import STEP, LogLikelihood, maximise, starting_grid
from skcopula.copulas._rotation import SIGNS, check_rotation

MAX_DIMS = 2_000
# Arrays of this many numbers stay in the processor's cache.
_CHUNK_CELLS = 2**15
_FEWEST_CHUNK_ROWS = 32
_PILOT_ROWS = 1_000
# The search on all rows stops when a step promises less log-likelihood than this.
_TOLERANCE = 1e-3
# Dependence is clearly negative this many standard errors below none.
_CLEARLY_NEGATIVE = -3.0


class Archimedean(NamedTuple):
    generator: Callable[[Any], FrailtyGenerator]
    independent_theta: float
    largest_estimate: float  # Kendall's τ is about 0.998 there


FAMILIES = {
    "clayton": Archimedean(Clayton, 0.0, 1000.0),
    "gumbel": Archimedean(Gumbel, 1.0, 500.0),
    "frank": Archimedean(Frank, 0.0, 2000.0),
    "joe": Archimedean(Joe, 1.0, 1000.0),
}
ARCHIMEDEAN_FAMILIES = tuple(FAMILIES)


@dataclass(frozen=True)
class ArchimedeanCopula:
    """A one-parameter Archimedean copula, in as many dimensions as its input has columns.

    Parameters
    ----------
    family : {"clayton", "gumbel", "frank", "joe"}
    theta : float
        From independence, which is 0 for Clayton and Frank and 1 for Gumbel and Joe, up to
        10,000. Frank's may be negative in two dimensions.
    rotation : {0, 90, 180, 270}, default=0
        90 is c(1−u, v) and 270 is c(u, 1−v), in two dimensions only. 180 reflects every
        coordinate.

    References
    ----------
    Marshall, A. W. and Olkin, I. (1988). Families of multivariate distributions. *Journal of the
    American Statistical Association*, 83, 834–841.

    Examples
    --------
    >>> from skcopula.copulas import ArchimedeanCopula
    >>> copula = ArchimedeanCopula("clayton", 2.0)
    >>> round(copula.tau, 6)
    0.5
    >>> copula.logpdf([[0.1, 0.2, 0.15]]).round(3)
    array([2.213])
    """

    family: str
    theta: float
    rotation: int = 0

    def __post_init__(self) -> None:
        check_choice("family", self.family, FAMILIES)
        low = -MAX_THETA if self.family == "frank" else FAMILIES[self.family].independent_theta
        theta = check_number(f"theta of the {self.family} copula", self.theta, low, MAX_THETA)
        object.__setattr__(self, "theta", theta)
        object.__setattr__(self, "rotation", check_rotation(self.rotation))

    @property
    def is_independent(self) -> bool:
        """Whether θ is that of independence."""
        return abs(self.theta - FAMILIES[self.family].independent_theta) < INDEPENDENT_WITHIN

    @property
    def tau(self) -> float:
        """Kendall's τ of any two coordinates."""
        if self.is_independent:
            return 0.0
        return float(self._signs(2).prod()) * ArchimedeanPair(self._generator).tau

    def logpdf(self, u: Any) -> Floats:
        """Return the log-density (n,) at points (n, d); a NaN coordinate is marginalised out."""
        return self._logpdf(from_uniform(u))

    def logpdf_from_logs(self, log_u: Any, log_1mu: Any) -> Floats:
        """Return `logpdf` from log u and log(1 − u), which stay exact far in both tails."""
        return self._logpdf(from_logs(log_u, log_1mu))

    def sample(self, n_samples: int, n_dims: int = 2, random_state: Seed = None) -> Floats:
        """Draw (n_samples, n_dims) points strictly inside the unit cube."""
        signs = self._signs(check_integer("n_dims", n_dims, 1))
        check_n_samples(n_samples, n_dims)
        rng = as_generator(random_state)
        if self.is_independent:
            return to_uniform(rng.logistic(size=(n_samples, n_dims)))
        # Marshall and Olkin: given a frailty V, the φ(uᵢ) are exponential with rate V.
        log_frailty = self._generator.sample_log_frailty(n_samples, rng)
        log_t = -rng.gumbel(size=(n_samples, n_dims)) - log_frailty[:, None]
        return to_uniform(signs * self._generator.inverse(log_t))

    @property
    def _generator(self) -> FrailtyGenerator:
        return FAMILIES[self.family].generator(abs(self.theta))

    def _signs(self, n_dims: int) -> Floats:
        """The factors that reflect the logits; Frank's −θ is its θ with u reflected."""
        _check_dims(n_dims)
        first, second = SIGNS[self.rotation]
        first *= -1 if self.theta < 0 else 1
        if first == second:
            return np.full(n_dims, float(first))
        if n_dims != 2:
            raise ValueError(
                f"{self} has negative dependence, which needs two dimensions; got {n_dims}."
            )
        return np.array([first, second], dtype=np.float64)

    def _logpdf(self, logit: Floats) -> Floats:
        signs = self._signs(logit.shape[1])
        if self.is_independent:
            return np.zeros(len(logit))
        return _log_densities(self.family, np.array([[abs(self.theta)]]), logit * signs)[0]


@dataclass(frozen=True)
class ArchimedeanFit:
    """The result of `fit_archimedean`.

    Attributes
    ----------
    copula : ArchimedeanCopula
    std_error : float
        Of θ, from the observed information with the margins taken as known. It is infinite where
        the likelihood has no curvature, and only a guide when θ is on a bound.
    log_likelihood : float
    """

    copula: ArchimedeanCopula
    std_error: float
    log_likelihood: float


def fit_archimedean(
    family: str, log_u: Any, log_1mu: Any, sample_weight: Any = None, *, warn: bool = True
) -> ArchimedeanFit:
    """Estimate an Archimedean copula by maximum likelihood.

    Negative dependence gets a rotation in two dimensions, and independence in more.

    Parameters
    ----------
    family : {"clayton", "gumbel", "frank", "joe"}
    log_u, log_1mu : array-like of shape (n_samples, n_dims)
        log u and log(1 − u). A NaN coordinate is marginalised out.
    sample_weight : array-like of shape (n_samples,), default=None
        Frequencies of the rows.
    warn : bool, default=True
        Whether to warn when negative dependence had to be replaced by independence.

    Returns
    -------
    ArchimedeanFit

    References
    ----------
    Hofert, M., Mächler, M. and McNeil, A. J. (2012). Likelihood inference for Archimedean copulas
    in high dimensions under known margins. *Journal of Multivariate Analysis*, 110, 133–150.

    Examples
    --------
    >>> import numpy as np
    >>> from skcopula.copulas import ArchimedeanCopula, fit_archimedean
    >>> u = ArchimedeanCopula("gumbel", 3.0).sample(2000, 10, random_state=0)
    >>> round(fit_archimedean("gumbel", np.log(u), np.log1p(-u)).copula.theta, 1)
    3.0
    """
    check_choice("family", family, FAMILIES)
    logit = from_logs(log_u, log_1mu)
    n_dims = _check_dims(logit.shape[1])
    weights = check_weights(sample_weight, len(logit))
    informative = (weights > 0) & ((~np.isnan(logit)).sum(axis=1) > 1)
    if not informative.any():
        independence = ArchimedeanCopula(family, FAMILIES[family].independent_theta)
        return ArchimedeanFit(independence, np.inf, 0.0)
    if not informative.all():
        logit, weights = logit[informative], weights[informative]

    fits = [_fit(family, logit, weights, 0)]
    if n_dims == 2 and _concordance(logit, weights) < 0:
        rotations = (90,) if family == "frank" else (90, 270)
        fits += [_fit(family, logit * SIGNS[turn], weights, turn) for turn in rotations]
    best = max(fits, key=lambda fit: fit.log_likelihood)
    found_none = n_dims > 2 and best.copula.is_independent
    if warn and found_none and _concordance(logit, weights) < _CLEARLY_NEGATIVE:
        _messages.warn(
            f"The columns depend negatively on each other, which a {family} copula cannot express "
            "in more than two dimensions, so they are taken as independent. Negate some columns, "
            "or use a Gaussian copula or a D-vine.",
        )
    return best


def archimedean_parts(
    copula: ArchimedeanCopula, log_u: Floats, log_1mu: Floats
) -> tuple[FrailtyGenerator, Floats, Floats]:
    """Return the generator, and log φ(u) and log |φ′(u)| at points (n, d), for an export."""
    logit = np.nan_to_num(from_logs(log_u, log_1mu)) * copula._signs(log_u.shape[1])
    generator = FAMILIES[copula.family].generator(np.array([[abs(copula.theta)]]))
    return generator, *generator.forward(logit)


def _check_dims(n_dims: int) -> int:
    return check_integer("The number of dimensions of an Archimedean copula", n_dims, 1, MAX_DIMS)


def _log_densities(family: str, thetas: Floats, logit: Floats) -> Floats:
    """log c (k, n) for a column of k θs: c = |ψ⁽ᵈ⁾(Σ φ(uᵢ))| Π |φ′(uᵢ)| over the observed uᵢ."""
    generator = FAMILIES[family].generator(thetas)
    n_rows, n_dims = logit.shape
    derivative_ratio = generator.derivative_ratio(n_dims)
    result = np.empty((len(thetas), n_rows))
    chunk_rows = max(_CHUNK_CELLS // (n_dims * len(thetas)), _FEWEST_CHUNK_ROWS)
    for start in range(0, n_rows, chunk_rows):
        chunk = logit[start : start + chunk_rows].T[:, None, :].copy()
        missing = np.isnan(chunk)
        order = n_dims - missing.sum(axis=(0, 1))
        chunk[missing] = 0
        log_t, slopes = generator.forward(chunk)
        if missing.any():
            log_t = np.where(missing & (order > 0), -np.inf, log_t)
            slopes = np.where(missing, 0, slopes)
        log_total = log_sum(log_t)
        log_c = slopes.sum(axis=0) - generator.derivatives(log_total)[0]
        log_c += derivative_ratio(log_total, np.maximum(order, 1))
        result[:, start : start + chunk_rows] = np.where(order > 1, log_c, 0)
    return result


def _fit(family: str, logit: Floats, weights: Floats, rotation: int) -> ArchimedeanFit:
    """Search over log(1 + θ − θ₀), first on a few rows, so that all rows are read only briefly."""
    _, theta_0, largest = FAMILIES[family]
    low, high = np.array([2 * STEP]), np.log1p([largest - theta_0])
    total = weights.sum()

    def likelihood_on(logit: Floats, weights: Floats) -> LogLikelihood:
        # On the scale of the row count, the tolerance means the same whatever the weights' unit.
        scaled = weights * len(weights) / total
        return lambda points: _log_densities(family, theta_0 + np.expm1(points), logit) @ scaled

    rows, pilot_weights = thin_weighted(weights, _PILOT_ROWS)
    pilot = likelihood_on(logit[rows], pilot_weights)
    grid = starting_grid(low, high)
    best = maximise(pilot, grid[np.argmax(pilot(grid))], low, high)
    if len(rows) < len(weights):
        best = maximise(likelihood_on(logit, weights), best.point, low, high, _TOLERANCE)

    information = -best.hessian[0, 0] * total / len(weights)
    std_error = float(np.exp(best.point[0]) / np.sqrt(information)) if information > 0 else np.inf
    if best.value <= 0:
        return ArchimedeanFit(ArchimedeanCopula(family, theta_0), std_error, 0.0)
    copula = ArchimedeanCopula(family, theta_0 + np.expm1(best.point[0]), rotation)
    return ArchimedeanFit(copula, std_error, float(best.value * total / len(weights)))


def _concordance(logit: Floats, weights: Floats) -> float:
    """The summed covariance of all pairs of columns, in standard errors under independence."""
    u = to_uniform(logit)
    present = weights @ ~np.isnan(u)
    centred = np.nan_to_num(u - weights @ np.nan_to_num(u) / np.where(present > 0, present, 1))
    products = centred.sum(axis=1) ** 2 - (centred**2).sum(axis=1)
    spread = np.sqrt(weights @ products**2)
    return float(weights @ products / spread) if spread > 0 else 0.0
