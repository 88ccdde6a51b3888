"""Choosing and estimating one pair copula."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from skcopula._typing import Floats
from skcopula.copulas._elliptical_pair import EllipticalPair, quick_normal_to_t
from skcopula.copulas._families import FAMILIES
from skcopula.copulas._logit import to_normal
from skcopula.copulas._maximise import LogLikelihood, best_on_grid, maximise, thin_rows
from skcopula.copulas._pair import INDEPENDENCE, PairCopula
from skcopula.copulas._rotation import SIGNS

CRITERIA = ("aic", "bic", "vuong", "clarke")
FEW_ROWS = 30
_CHUNK_ROWS = 2_500
_PILOT_ROWS = (500, 5_000)
# An estimate from 1/r of the rows falls short of the maximum by r·χ²/2, seldom more than 5r.
_PILOT_SHORTFALL = 5.0
_CRITICAL_SCORE = 1.96


class Rules(NamedTuple):
    families: Sequence[str]
    criterion: str
    independence_level: float | None


class Estimate(NamedTuple):
    copula: PairCopula
    log_likelihood: float
    n_parameters: float

    def penalised(self, criterion: str, n_rows: float) -> float:
        """−AIC/2, or −BIC/2: greater is better."""
        price = np.log(max(n_rows, 1)) / 2 if criterion == "bic" else 1
        return self.log_likelihood - price * self.n_parameters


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
    if looks_independent or not sample.varies() or set(rules.families) == {"independence"}:
        return NO_DEPENDENCE
    # Missing values can leave one pair with too few rows to tell families apart.
    families = rules.families if n_rows >= FEW_ROWS else ["gaussian"]
    estimates = [NO_DEPENDENCE] if "independence" in rules.families else []
    if "tll" in families:
        estimates += _fit_nonparametric(sample)
        families = families if estimates or len(families) > 1 else ["gaussian"]
    candidates = [
        _Candidate(family, rotation)
        for family in families
        if family not in ("independence", "tll")
        for rotation in _rotations(family, tau)
    ]
    estimates += _fit_contenders(candidates, sample, tau, rules.criterion)
    estimates.sort(key=lambda estimate: -estimate.penalised(rules.criterion, n_rows))
    if rules.criterion in ("vuong", "clarke"):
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
            kernel = family.kernel(*family.decode(points.T[:, :, None]))
            return np.sum([kernel.logpdf(u[rows], v[rows]) @ weights[rows] for rows in chunks], 0)

        return log_likelihood

    def start(self, likelihood: LogLikelihood, tau: float) -> Floats:
        family = FAMILIES[self.family]
        if family.kernel is not EllipticalPair:
            return best_on_grid(likelihood, *family.search_bounds())
        rho = min(np.sin(np.pi / 2 * abs(tau)), 0.9999)
        return family.encode((rho, 8.0)[: len(family.parameters)])

    def estimate(self, point: Floats, log_likelihood: float) -> Estimate:
        copula = PairCopula(self.family, tuple(FAMILIES[self.family].decode(point)), self.rotation)
        return Estimate(copula, float(log_likelihood), len(point))


def _elliptical_likelihood(family: str, u: Floats, v: Floats, weights: Floats) -> LogLikelihood:
    z = to_normal(np.stack([u, v]))
    latent = lru_cache(maxsize=3)(lambda df: quick_normal_to_t(z, df))

    def at(point: Floats) -> float:
        kernel = EllipticalPair(*FAMILIES[family].decode(point))
        return float(kernel.logpdf_from_latent(*latent(kernel.df)) @ weights)

    return lambda points: np.array([at(point) for point in points])


def _fit_contenders(
    candidates: list[_Candidate], sample: PairSample, tau: float, criterion: str
) -> list[Estimate]:
    """Estimate all candidates on a few rows, and on all rows those that could still win."""
    n_rows, total = len(sample.u), sample.weights.sum()
    rows, weights = thin_rows(sample.weights, int(np.clip(n_rows // 8, *_PILOT_ROWS)))
    pilot = PairSample(sample.u[rows], sample.v[rows], weights)
    # What one pilot row, and one row of the sample, add to the log-likelihood in weight.
    pilot_unit, unit = total / len(rows), total / n_rows

    screened = []
    for candidate in candidates:
        likelihood, bounds = candidate.likelihood(pilot), FAMILIES[candidate.family].search_bounds()
        tolerance = pilot_unit * (1e-2 if len(rows) < n_rows else 1e-4)
        point, value, _ = maximise(likelihood, candidate.start(likelihood, tau), *bounds, tolerance)
        if len(rows) < n_rows:
            value = candidate.likelihood(sample)(point[None])[0]
        screened.append((candidate.estimate(point, value), candidate, point))
    if len(rows) == n_rows:
        return [estimate for estimate, _, _ in screened]

    # The Vuong and Clarke scores count wins over every rival, so none can be left out.
    slack = _PILOT_SHORTFALL * pilot_unit if criterion in ("aic", "bic") else np.inf
    estimates, best = [], -np.inf
    screened.sort(key=lambda entry: -entry[0].penalised(criterion, total))
    for rough, candidate, point in screened:
        if rough.penalised(criterion, total) + slack < best:
            break
        bounds = FAMILIES[candidate.family].search_bounds()
        point, value, _ = maximise(candidate.likelihood(sample), point, *bounds, 1e-3 * unit)
        estimates.append(candidate.estimate(point, value))
        best = max(best, estimates[-1].penalised(criterion, total))
    return estimates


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
