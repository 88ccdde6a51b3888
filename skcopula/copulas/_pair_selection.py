"""Choosing and estimating one pair copula."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from skcopula._thinning import thin_weighted
from skcopula._typing import Floats
from skcopula.copulas._elliptical import normal_to_t
from skcopula.copulas._elliptical_pair import EllipticalPair
from skcopula.copulas._families import FAMILIES
from skcopula.copulas._logit import to_normal
from skcopula.copulas._maximise import LogLikelihood, maximise, starting_grid
from skcopula.copulas._pair import INDEPENDENCE, PairCopula
from skcopula.copulas._rotation import SIGNS

_TESTS = ("vuong", "clarke")
CRITERIA = ("aic", "bic", *_TESTS)
FEW_ROWS = 30
_CHUNK_ROWS = 2_500
# The families are first compared on a pilot sample: an eighth of the rows, within these limits.
_ROWS_PER_PILOT_ROW = 8
_PILOT_ROWS = (500, 5_000)
# An estimate from 1/r of the rows falls short of the maximum by r·χ²/2, seldom more than 5r.
_PILOT_SHORTFALL = 5.0
# A search stops when a step promises less log-likelihood than this, with rows of weight one.
_TOLERANCE, _PILOT_TOLERANCE, _SHORT_SAMPLE_TOLERANCE = 1e-3, 1e-2, 1e-4
# The Vuong and Clarke tests are two-sided, at 5%.
_CRITICAL_SCORE = 1.96
# An estimate past its usual bounds counts as this many more parameters. AIC then asks it for
# about the gain that a likelihood-ratio test at 5% would.
_EXTENSION_PARAMETERS = 2
_HIGHEST_STARTING_RHO, _STARTING_DF = 0.9999, 8.0
# Tawn's likelihood often has a peak on each side of the diagonal, so its starts lean both ways.
_TAWN_STARTS = [
    (psi_1, psi_2, theta)
    for psi_1, psi_2 in [(0.9, 0.9), (0.3, 0.9), (0.9, 0.3)]
    for theta in (1.3, 3.0, 10.0)
]


@dataclass(frozen=True)
class FamilySet:
    """The candidate families, and whether their estimates may pass the usual bounds."""

    names: tuple[str, ...]
    extended: bool = True


class Rules(NamedTuple):
    families: FamilySet
    criterion: str
    independence_level: float | None


class Estimate(NamedTuple):
    copula: PairCopula
    log_likelihood: float
    n_parameters: float

    def penalised(self, criterion: str, n_rows: float) -> float:
        """−AIC/2, or −BIC/2: greater is better."""
        return self.log_likelihood - _price(criterion, n_rows) * self.n_parameters


def _price(criterion: str, n_rows: float) -> float:
    """The log-likelihood that one parameter costs."""
    return float(np.log(max(n_rows, 1))) / 2 if criterion == "bic" else 1.0


NO_DEPENDENCE = Estimate(INDEPENDENCE, 0.0, 0)


class PairSample(NamedTuple):
    """Complete rows of two logits, with their frequencies."""

    u: Floats
    v: Floats
    weights: Floats

    @classmethod
    def complete(cls, u: Floats, v: Floats, weights: Floats) -> "PairSample":
        rows = ~np.isnan(u + v)
        return cls(u[rows], v[rows], weights[rows])

    def pilot(self) -> "PairSample":
        """A few rows that stand for all of them, or the sample itself if it is short."""
        n_rows = int(np.clip(len(self.u) // _ROWS_PER_PILOT_ROW, *_PILOT_ROWS))
        if len(self.u) <= n_rows:
            return self
        rows, weights = thin_weighted(self.weights, n_rows)
        return PairSample(self.u[rows], self.v[rows], weights)

    def varies(self) -> bool:
        return len(self.u) > 1 and bool(np.ptp(self.u) > 0 and np.ptp(self.v) > 0)

    def kendall_tau(self) -> float:
        if not self.varies():
            return 0.0
        if np.ptp(self.weights) == 0:
            # SciPy's p-value, which is not used, divides by zero on two rows unless it is exact.
            method = "asymptotic" if len(self.u) > 2 else "auto"
            return float(stats.kendalltau(self.u, self.v, method=method).statistic)
        from skcopula.copulas._pyvinecopulib import weighted_tau

        return weighted_tau(*self)


def independence_p_value(tau: float, n_rows: float) -> float:
    """The test of Genest and Favre (2007): under independence, Kendall's τ is nearly normal."""
    precision = 9 * n_rows * max(n_rows - 1, 0) / (2 * (2 * n_rows + 5))
    return float(2 * special.ndtr(-np.sqrt(precision) * abs(tau)))


def select_pair(sample: PairSample, rules: Rules) -> Estimate:
    """Test for independence; failing that, estimate the candidate families and take the best."""
    n_rows, tau, level = sample.weights.sum(), sample.kendall_tau(), rules.independence_level
    looks_independent = level is not None and independence_p_value(tau, n_rows) > level
    if looks_independent or not sample.varies() or set(rules.families.names) == {"independence"}:
        return NO_DEPENDENCE
    # Missing values can leave one pair with too few rows to tell families apart.
    families = rules.families.names if n_rows >= FEW_ROWS else ("gaussian",)
    estimates = [NO_DEPENDENCE] if "independence" in rules.families.names else []
    if "tll" in families:
        estimates += _fit_nonparametric(sample)
        families = families if estimates or len(families) > 1 else ("gaussian",)
    candidates = [
        _Candidate(family, rotation)
        for family in families
        if family not in ("independence", "tll")
        for rotation in _rotations(family, tau)
    ]
    estimates += _fit_contenders(candidates, sample, tau, rules)
    estimates.sort(key=lambda estimate: -estimate.penalised(rules.criterion, n_rows))
    if rules.criterion in _TESTS:
        return estimates[int(np.argmax(_tournament(estimates, sample, rules.criterion)))]
    return estimates[0]


def _rotations(family: str, tau: float) -> tuple[int, ...]:
    """The rotations whose dependence has the sign of τ."""
    rotations = (0, 180) if tau >= 0 else (90, 270)
    return rotations[:1] if FAMILIES[family].symmetric else rotations


class _Candidate(NamedTuple):
    family: str
    rotation: int

    def likelihood(self, sample: PairSample) -> LogLikelihood:
        family, (sign_u, sign_v) = FAMILIES[self.family], SIGNS[self.rotation]
        u, v, weights = sign_u * sample.u, sign_v * sample.v, sample.weights
        if family.kernel is EllipticalPair:
            return _elliptical_likelihood(self.family, u, v, weights)
        chunks = [slice(start, start + _CHUNK_ROWS) for start in range(0, len(u), _CHUNK_ROWS)]

        def log_likelihood(points: Floats) -> Floats:
            kernel = family.rotated_kernel(family.decode(points.T[:, :, None]), self.rotation)
            return np.sum([kernel.logpdf(u[rows], v[rows]) @ weights[rows] for rows in chunks], 0)

        return log_likelihood

    def start(self, sample: PairSample, tau: float) -> "_Fit":
        """The likeliest of a few starting points."""
        family = FAMILIES[self.family]
        if family.kernel is EllipticalPair:
            rho = min(np.sin(np.pi / 2 * abs(tau)), _HIGHEST_STARTING_RHO)
            points = np.array([family.encode((rho, _STARTING_DF)[: len(family.parameters)])])
        elif self.family == "tawn":
            points = family.encode(np.transpose(_TAWN_STARTS)).T
        else:
            points = starting_grid(*family.search_bounds())
        values = self.likelihood(sample)(points)
        return _Fit(self, points[values.argmax()], values.max())


class _Fit(NamedTuple):
    """A candidate at a point of its search scale."""

    candidate: _Candidate
    point: Floats
    log_likelihood: float

    def penalised(self, price: float) -> float:
        return self.log_likelihood - price * self.n_parameters()

    def n_parameters(self) -> int:
        return len(self.point) + _EXTENSION_PARAMETERS * self.is_extended()

    def scored_on(self, sample: PairSample) -> "_Fit":
        return self._replace(log_likelihood=self.candidate.likelihood(sample)(self.point[None])[0])

    def climbed(
        self, sample: PairSample, extended: bool, tolerance: float, to_beat: float = -np.inf
    ) -> "_Fit":
        low, high = FAMILIES[self.candidate.family].search_bounds(extended)
        start, likelihood = np.clip(self.point, low, high), self.candidate.likelihood(sample)
        best = maximise(likelihood, start, low, high, tolerance * sample.weights.mean(), to_beat)
        return _Fit(self.candidate, best.point, best.value)

    def is_extended(self) -> bool:
        family = FAMILIES[self.candidate.family]
        return family.is_extended(family.decode(self.point))

    def estimate(self) -> Estimate:
        family, rotation = self.candidate
        copula = PairCopula(family, tuple(FAMILIES[family].decode(self.point)), rotation)
        return Estimate(copula, float(self.log_likelihood), self.n_parameters())


def _elliptical_likelihood(family: str, u: Floats, v: Floats, weights: Floats) -> LogLikelihood:
    z = to_normal(np.stack([u, v]))
    latent = lru_cache(maxsize=3)(lambda df: normal_to_t(z, df))

    def at(point: Floats) -> float:
        kernel = EllipticalPair(*FAMILIES[family].decode(point))
        return float(kernel.logpdf_from_latent(*latent(kernel.df)) @ weights)

    return lambda points: np.array([at(point) for point in points])


def _fit_contenders(
    candidates: list[_Candidate], sample: PairSample, tau: float, rules: Rules
) -> list[Estimate]:
    """Estimate all candidates on a few rows, and on all rows those that could still win."""
    pilot, extended = sample.pilot(), rules.families.extended
    price = _price(rules.criterion, sample.weights.sum())
    fits = [candidate.start(pilot, tau) for candidate in candidates]
    # The Vuong and Clarke scores count wins over every rival, so none can be left out.
    needs_all = rules.criterion in _TESTS

    if pilot is sample:
        fits = [fit.climbed(sample, extended, _SHORT_SAMPLE_TOLERANCE) for fit in fits]
    elif needs_all:
        fits = [fit.climbed(pilot, extended, _PILOT_TOLERANCE) for fit in fits]
        fits = [fit.climbed(sample, extended, _TOLERANCE) for fit in fits]
    else:
        fits = _race(fits, pilot, price, extended, _PILOT_TOLERANCE, slack=np.inf)
        fits = [fit.scored_on(sample) for fit in fits]
        slack = _PILOT_SHORTFALL * pilot.weights.mean()
        fits = _race(fits, sample, price, extended, _TOLERANCE, slack)

    best = -np.inf if needs_all else max((fit.penalised(price) for fit in fits), default=-np.inf)
    fits += _refit_within_bounds(fits, sample, pilot, tau, price, best)
    return [fit.estimate() for fit in fits]


def _refit_within_bounds(
    fits: list[_Fit], sample: PairSample, pilot: PairSample, tau: float, price: float, best: float
) -> list[_Fit]:
    """An estimate past its usual bounds must also beat the best one within them."""
    refits = []
    for fit in fits:
        to_beat = best + price * len(fit.point)
        if fit.is_extended() and fit.log_likelihood > to_beat:
            within = fit.candidate.start(pilot, tau).climbed(pilot, False, _PILOT_TOLERANCE)
            refits.append(within.climbed(sample, False, _TOLERANCE, to_beat))
    return refits


def _race(
    fits: list[_Fit],
    sample: PairSample,
    price: float,
    extended: bool,
    tolerance: float,
    slack: float,
) -> list[_Fit]:
    """Climb from each fit, the best first, for as long as it may catch up with the leader.

    Fits that start more than `slack` behind the leader are left out.
    """
    climbed, best = [], -np.inf
    for fit in sorted(fits, key=lambda fit: -fit.penalised(price)):
        if fit.penalised(price) + slack < best:
            break
        to_beat = best + price * len(fit.point)
        climbed.append(fit.climbed(sample, extended, tolerance, to_beat))
        best = max(best, climbed[-1].penalised(price))
    return climbed


def _fit_nonparametric(sample: PairSample) -> list[Estimate]:
    """The "tll" estimate, or none where the rows are too few or too alike for a bandwidth."""
    from skcopula.copulas._pyvinecopulib import fit_nonparametric

    grid, n_parameters = fit_nonparametric(*sample)
    if not (np.isfinite(grid).all() and np.isfinite(n_parameters)):
        return []
    copula = PairCopula("tll", tuple(grid.flat))
    log_likelihood = float(sample.weights @ copula._logpdf(sample.u, sample.v))
    return [Estimate(copula, log_likelihood, n_parameters)]


def _tournament(estimates: list[Estimate], sample: PairSample, test: str) -> Floats:
    """Each estimate's significant wins less its losses, by Vuong's (1989) or Clarke's (2007) test.

    Both compare log-densities row by row, here with Akaike's correction.
    """
    u, v, weights = sample
    n_rows = weights.sum()
    terms = np.array([fit.copula._logpdf(u, v) - fit.n_parameters / n_rows for fit in estimates])
    scores = np.zeros(len(estimates))
    for index, own in enumerate(terms):
        lead = own - terms if test == "vuong" else np.sign(own - terms)
        total = lead @ weights
        # Clarke's sign test has a known variance; Vuong's estimates it.
        variance = lead**2 @ weights - (total**2 / n_rows if test == "vuong" else 0)
        scores[index] = np.sign(total) @ (total**2 > _CRITICAL_SCORE**2 * variance)
    return scores
