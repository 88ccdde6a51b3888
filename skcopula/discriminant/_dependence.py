"""Each class's copula: the candidate families, fitted to normal scores and compared.

Scores are an (n_rows, n_columns) array, NaN where missing. Integer scores are places in a fixed
list, on which the costly t quantiles are computed once.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from skcopula._typing import Floats, Ints
from skcopula._validation import check_choice
from skcopula.copulas import (
    ARCHIMEDEAN_FAMILIES,
    ArchimedeanCopula,
    DVine,
    fit_archimedean,
    fit_dvine,
)
from skcopula.copulas._elliptical import (
    EllipticalCopula,
    fit_correlation,
    normal_to_t,
    to_correlation,
)
from skcopula.discriminant._folds import thin

AUTO_FAMILIES = ("independence", "gaussian", "student", *ARCHIMEDEAN_FAMILIES)
# A class with fewer rows shows no dependence, nor even a spread of its own.
FEW_ROWS = 5
_DEGREES_OF_FREEDOM = (3.0, 5.0, 10.0, 25.0)
_VINE_TREES = 3
_TABULATED = np.append(np.linspace(-4, 4, 1025), np.nan)
NO_SCORE = len(_TABULATED) - 1

Copula = ArchimedeanCopula | EllipticalCopula | DVine | None


class Fitted(NamedTuple):
    """A copula (None for independence), with the one parameter that a summary shows."""

    copula: Copula
    n_parameters: float = 0
    parameter: float = np.nan
    std_error: float = np.nan


class Recipe(NamedTuple):
    """How to fit a class's copulas."""

    is_exact: bool  # maximum likelihood on all rows, or a quick and regularised estimate
    target: Floats  # the correlation to shrink toward
    df: float
    seed: int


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
    return np.rint((np.clip(z, -4, 4) + 4) * 128).astype(np.int16)


@lru_cache(maxsize=8)
def _tabulated_latent(df: float) -> Floats:
    return normal_to_t(_TABULATED, df)


def _latent(scores: Any, df: float = np.inf) -> Floats:
    is_tabulated = scores.dtype.kind == "i"
    return _tabulated_latent(df).take(scores) if is_tabulated else normal_to_t(scores, df)


def _logs(scores: Any) -> tuple[Floats, Floats]:
    if scores.dtype.kind == "i":
        log_u, log_1mu = _logs(_TABULATED)
        return log_u.take(scores), log_1mu.take(scores)
    return special.log_ndtr(scores), special.log_ndtr(-scores)


def log_density(copula: Copula, scores: Any) -> Floats:
    if copula is None or not len(scores):
        return np.zeros(len(scores))
    if not isinstance(copula, EllipticalCopula):
        return copula.logpdf_from_logs(*_logs(scores))
    if scores.dtype.kind != "i":
        return copula.logpdf_from_normal(scores)
    from skcopula.discriminant._kernels import look_up_and_add

    latent = _tabulated_latent(copula.df)
    x, log_margins = look_up_and_add(scores, latent, copula.log_margins(latent))
    return copula.log_joint(x) - log_margins


def _some(scores: Any, weights: Floats, n_cells: int, n_rows: int) -> tuple[Any, Floats]:
    """Thin to about `n_cells` scores, but not below `n_rows` rows."""
    rows = thin(np.arange(len(scores)), max(n_cells // scores.shape[1], n_rows))
    return scores[rows], weights[rows]


def correlate(scores: Any, weights: Floats, recipe: Recipe, df: float = np.inf) -> Floats:
    """Estimate a correlation, with the target worth as many rows as there are columns."""
    n_columns = scores.shape[1]
    if recipe.is_exact:
        prior_rows, n_sweeps = max(2 * n_columns - weights.sum(), 0), 8
    else:
        scores, weights = _some(scores, weights, 2**17, 30 * n_columns)
        prior_rows, n_sweeps = n_columns, int(np.isfinite(df))
    return fit_correlation(_latent(scores, df), weights, df, n_sweeps, recipe.target, prior_rows)


def choose_df(scores: Any, weights: Floats, recipe: Recipe) -> float:
    """Return the t copula's most likely degrees of freedom, out of a few."""
    scores, weights = _some(scores, weights, 2**14, 8 * scores.shape[1])

    def likelihood(df: float) -> float:
        copula = EllipticalCopula(correlate(scores, weights, recipe, df), df)
        return float(weights @ log_density(copula, scores))

    return max(_DEGREES_OF_FREEDOM, key=likelihood)


def fit_copula(
    family: str, scores: Any, weights: Floats, recipe: Recipe, warn: bool = False
) -> Fitted:
    n_columns = scores.shape[1]
    if family == "independence" or n_columns < 2 or not len(scores):
        return Fitted(None)
    if family in ("gaussian", "student"):
        df = recipe.df if family == "student" else np.inf
        copula = EllipticalCopula(correlate(scores, weights, recipe, df), df)
        n_parameters = n_columns * (n_columns - 1) / 2 + (family == "student")
        return Fitted(copula, n_parameters, df if family == "student" else np.nan)
    if family == "dvine":
        if not recipe.is_exact:
            scores, weights = _some(scores, weights, 0, 2_000)
        vine = fit_dvine(
            *_logs(scores), weights, truncation=_VINE_TREES, random_state=recipe.seed, warn=False
        )
        return Fitted(vine, sum(len(pair.parameters) for tree in vine.trees for pair in tree))
    if not recipe.is_exact:
        scores, weights = _some(scores, weights, 2**12, 64)
    fit = fit_archimedean(family, *_logs(scores), weights, warn=warn)
    return Fitted(fit.copula, 1, fit.copula.theta, fit.std_error)


def shows_dependence(scores: Any, weights: Floats) -> bool:
    """Test for correlation among the scores or among their sizes, which ties cannot fake."""
    scores, weights = _some(scores, weights, 2**15, 1_000)
    z = _latent(scores)
    n_pairs = z.shape[1] * (z.shape[1] - 1) / 2
    for x in (z, np.abs(z)):
        means = weights @ np.nan_to_num(x) / np.maximum(weights @ ~np.isnan(x), 1e-100)
        centred = np.round(np.nan_to_num(x - means), 12)
        correlation = to_correlation((centred.T * weights) @ centred)
        if weights.sum() * np.sum(np.triu(correlation, 1) ** 2) > special.chdtri(n_pairs, 1e-3):
            return True
    return False


def is_exchangeable(scores: Any, weights: Floats) -> bool:
    """Tell whether all pairs are about equally correlated, as an Archimedean copula has them."""
    scores, weights = _some(scores, weights, 2**15, 1_000)
    correlation = fit_correlation(_latent(scores), weights, np.inf, n_sweeps=0)
    spread = np.var(correlation[np.triu_indices_from(correlation, 1)])
    return bool(spread < 0.1**2 + 2 / max(weights.sum(), 1))


def race(
    families: Sequence[str],
    training: Iterable[tuple[Any, Floats, Recipe]],
    held_out: Iterable[tuple[Any, Floats]],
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
        if len(fits) <= n_finalists or not len(test[1]):
            continue
        scores, weights = _some(*test, 2**12, 200)
        seen_weights = np.append(seen_weights, weights)
        seen = {f: np.append(seen[f], log_density(fits[f][-1], scores)) for f in fits}
        ranking = sorted(fits, key=lambda family: -seen_weights @ seen[family])
        for family in ranking[n_finalists:]:
            lags = seen[ranking[0]] - seen[family]
            if seen_weights @ lags > 3 * np.sqrt(seen_weights @ lags**2):
                del fits[family]
    return fits
