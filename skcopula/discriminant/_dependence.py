"""The copula families, each fitted to one class's normal scores.

Scores are an (n_rows, n_columns) array: floats with NaN for a gap, or integer places on `LADDER`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from skcopula import _scoring
from skcopula._scoring import Copula
from skcopula._thinning import thin
from skcopula._typing import Floats, Ints
from skcopula._validation import check_choice
from skcopula.copulas import (
    ARCHIMEDEAN_FAMILIES,
    ArchimedeanCopula,
    EllipticalCopula,
    fit_archimedean,
    fit_correlation,
    fit_dvine,
    to_correlation,
)
from skcopula.discriminant._ratios import TINY
from skcopula.discriminant._resolution import attenuate

ELLIPTICAL_FAMILIES = ("gaussian", "student")
AUTO_FAMILIES = ("independence", *ELLIPTICAL_FAMILIES, *ARCHIMEDEAN_FAMILIES)
# A class with fewer rows shows no dependence, nor even a spread of its own.
FEW_ROWS = 5
_DEGREES_OF_FREEDOM = (3.0, 5.0, 10.0, 25.0)
_VINE_TREES = 3
_EXACT_EM_SWEEPS = 8

_LADDER_REACH, _RUNGS_PER_SCORE = 4, 128
NO_SCORE = 2 * _LADDER_REACH * _RUNGS_PER_SCORE + 1
LADDER = np.append(np.linspace(-_LADDER_REACH, _LADDER_REACH, NO_SCORE), np.nan)

# Subsamples that are enough for each estimate: this many scores, but at least this many rows.
CORRELATION_SCORES, CORRELATION_ROWS_PER_COLUMN = 2**17, 30
_DF_SCORES, _DF_ROWS_PER_COLUMN = 2**14, 8
_THETA_SUBSAMPLE = 2**12, 64
_VINE_SUBSAMPLE = 0, 2_000
_TEST_SUBSAMPLE = 2**15, 1_000
_RACE_SUBSAMPLE = 2**12, 200

_TEST_LEVEL = 1e-3
_EXCHANGEABLE_SPREAD = 0.1  # of the correlations, beyond their sampling error
_CLEAR_LEAD = 3  # in standard errors of the difference in log-likelihood


class ClassRows(NamedTuple):
    """The normal scores and the weights of some rows of one class."""

    scores: Any
    weights: Floats

    @property
    def n_columns(self) -> int:
        return int(self.scores.shape[1])

    def subsample(self, n_scores: int, fewest_rows: int) -> "ClassRows":
        rows = thin(np.arange(len(self.weights)), max(n_scores // self.n_columns, fewest_rows))
        return ClassRows(self.scores[rows], self.weights[rows])


class FitOptions(NamedTuple):
    """How to fit a class's copulas."""

    is_exact: bool  # maximum likelihood on all rows, or a quick and regularised estimate
    target: Floats  # the correlation to shrink toward
    df: float
    resolution: float
    seed: int


class CopulaFit(NamedTuple):
    """A copula, with the one parameter that a summary shows."""

    copula: Copula
    n_parameters: float = 0
    parameter: float = np.nan
    std_error: float = np.nan


def check_copulas(copulas: Any) -> tuple[str, ...]:
    """Return the candidate families."""
    if isinstance(copulas, str):
        copulas = {"auto": AUTO_FAMILIES, "archimedean": ARCHIMEDEAN_FAMILIES}.get(
            copulas, [copulas]
        )
    if not isinstance(copulas, Iterable) or not (names := list(copulas)):
        raise ValueError(
            f'copulas must be "auto", "archimedean", a name or a list of names; got {copulas!r}.'
        )
    for name in names:
        check_choice(
            'A family in copulas (or else "auto" or "archimedean")', name, (*AUTO_FAMILIES, "dvine")
        )
    return tuple(dict.fromkeys(map(str, names)))


def tabulate_scores(z: Floats) -> Ints:
    """Return each score's nearest place on the ladder."""
    places = (np.clip(z, -_LADDER_REACH, _LADDER_REACH) + _LADDER_REACH) * _RUNGS_PER_SCORE
    return np.where(np.isnan(z), NO_SCORE, np.rint(places)).astype(np.int16)


def _ladder_of(scores: Any) -> Floats | None:
    return LADDER if scores.dtype.kind == "i" else None


def _t_scores(scores: Any, df: float = np.inf) -> Floats:
    return _scoring.t_scores(scores, _ladder_of(scores), df)


def _log_probabilities(scores: Any) -> tuple[Floats, Floats]:
    return _scoring.log_probabilities(scores, _ladder_of(scores))


def log_density(copula: Copula, scores: Any) -> Floats:
    return _scoring.log_density(copula, scores, _ladder_of(scores))


def correlate(rows: ClassRows, options: FitOptions, df: float = np.inf) -> Floats:
    """Estimate a correlation, with the target worth as many rows as there are columns."""
    n_columns = rows.n_columns
    if options.is_exact:  # the target only fills in for rows that are too few
        prior_rows, n_sweeps = max(2 * n_columns - rows.weights.sum(), 0), _EXACT_EM_SWEEPS
    else:
        rows = rows.subsample(CORRELATION_SCORES, CORRELATION_ROWS_PER_COLUMN * n_columns)
        prior_rows, n_sweeps = n_columns, int(np.isfinite(df))
    x = _t_scores(rows.scores, df)
    correlation = fit_correlation(x, rows.weights, df, n_sweeps, options.target, prior_rows)
    return attenuate(correlation, options.resolution)


def choose_df(rows: ClassRows, options: FitOptions) -> float:
    """Return the t copula's most likely degrees of freedom, out of a few."""
    rows = rows.subsample(_DF_SCORES, _DF_ROWS_PER_COLUMN * rows.n_columns)

    def likelihood(df: float) -> float:
        copula = EllipticalCopula(correlate(rows, options, df), df)
        return float(rows.weights @ log_density(copula, rows.scores))

    return max(_DEGREES_OF_FREEDOM, key=likelihood)


def fit_copula(family: str, rows: ClassRows, options: FitOptions, warn: bool = False) -> CopulaFit:
    if family == "independence" or rows.n_columns < 2 or not len(rows.weights):
        return CopulaFit(None)
    if family in ELLIPTICAL_FAMILIES:
        df = options.df if family == "student" else np.inf
        copula = EllipticalCopula(correlate(rows, options, df), df)
        n_parameters = rows.n_columns * (rows.n_columns - 1) / 2 + (family == "student")
        return CopulaFit(copula, n_parameters, df if family == "student" else np.nan)
    if family == "dvine":
        return _fit_vine(rows if options.is_exact else rows.subsample(*_VINE_SUBSAMPLE), options)
    scores, weights = rows if options.is_exact else rows.subsample(*_THETA_SUBSAMPLE)
    fit = fit_archimedean(family, *_log_probabilities(scores), weights, warn=warn)
    limited = _limit_theta(fit.copula, options.resolution)
    return CopulaFit(limited, 1, limited.theta, fit.std_error)


def _fit_vine(rows: ClassRows, options: FitOptions) -> CopulaFit:
    scores = rows.scores
    if options.resolution:  # no formula averages a vine over the noise, so it is drawn
        noise = np.random.default_rng(options.seed).normal(0, options.resolution, scores.shape)
        scores = (_t_scores(scores) + noise) / np.hypot(1, options.resolution)
    vine = fit_dvine(
        *_log_probabilities(scores),
        rows.weights,
        truncation=_VINE_TREES,
        random_state=options.seed,
        warn=False,
    )
    return CopulaFit(vine, sum(len(pair.parameters) for tree in vine.trees for pair in tree))


def _limit_theta(copula: ArchimedeanCopula, resolution: float) -> ArchimedeanCopula:
    """Hold Kendall's τ to that of two equal columns under noise of the resolution's size."""
    if not resolution:
        return copula
    highest_tau = 2 / np.pi * np.arcsin(1 / (1 + resolution**2))
    if abs(copula.tau) <= highest_tau:
        return copula
    sign = np.sign(copula.theta)

    def excess(theta: float) -> float:
        return abs(replace(copula, theta=sign * theta).tau) - highest_tau

    # Near independence, τ is below the bound that even the widest resolution sets.
    weakest = 1.0 if copula.family in ("gumbel", "joe") else 0.1
    return replace(copula, theta=sign * optimize.brentq(excess, weakest, abs(copula.theta)))


def shows_dependence(rows: ClassRows) -> bool:
    """Test for correlation among the scores or among their sizes, which ties cannot fake."""
    scores, weights = rows.subsample(*_TEST_SUBSAMPLE)
    z = _t_scores(scores)
    n_pairs = rows.n_columns * (rows.n_columns - 1) / 2
    for x in (z, np.abs(z)):
        means = weights @ np.nan_to_num(x) / np.maximum(weights @ ~np.isnan(x), TINY)
        centred = np.round(np.nan_to_num(x - means), 12)  # a constant column must give zeros
        correlation = to_correlation((centred.T * weights) @ centred)
        chi_square = weights.sum() * np.sum(np.triu(correlation, 1) ** 2)
        if chi_square > special.chdtri(n_pairs, _TEST_LEVEL):
            return True
    return False


def is_exchangeable(rows: ClassRows) -> bool:
    """Tell whether all pairs are about equally correlated, as an Archimedean copula has them."""
    scores, weights = rows.subsample(*_TEST_SUBSAMPLE)
    correlation = fit_correlation(_t_scores(scores), weights, np.inf, n_sweeps=0)
    variance = np.var(correlation[np.triu_indices_from(correlation, 1)])
    return bool(variance < _EXCHANGEABLE_SPREAD**2 + 2 / max(weights.sum(), 1))


def race(
    families: Sequence[str],
    training: Iterable[tuple[ClassRows, FitOptions]],
    held_out: Iterable[ClassRows],
    n_finalists: int,
) -> dict[str, list[Copula]]:
    """Fit the families fold by fold, dropping those clearly behind on the held-out rows.

    In a wide table the first fold decides, so most families are fitted once, and on few rows.
    """
    fits: dict[str, list[Copula]] = {family: [] for family in families}
    seen: dict[str, Floats] = {family: np.empty(0) for family in families}
    seen_weights = np.empty(0)
    for train, test in zip(training, held_out, strict=True):
        for family, copulas in fits.items():
            copulas.append(fit_copula(family, *train).copula)
        if len(fits) <= n_finalists or not len(test.weights):
            continue
        scores, weights = test.subsample(*_RACE_SUBSAMPLE)
        seen_weights = np.append(seen_weights, weights)
        seen = {f: np.append(seen[f], log_density(fits[f][-1], scores)) for f in fits}
        ranking = sorted(fits, key=lambda family: -seen_weights @ seen[family])
        for family in ranking[n_finalists:]:
            lags = seen[ranking[0]] - seen[family]
            if seen_weights @ lags > _CLEAR_LEAD * np.sqrt(seen_weights @ lags**2):
                del fits[family]
    return fits
