"""The Gaussian copula as a D-vine, for tables with too few rows to choose among families."""

import math

import numpy as np

from skcopula._typing import Floats
from skcopula.copulas._dvine import Trees
from skcopula.copulas._elliptical import (
    EllipticalCopula,
    fit_correlation,
    invertible,
    to_correlation,
)
from skcopula.copulas._logit import to_normal
from skcopula.copulas._pair import INDEPENDENCE, PairCopula
from skcopula.copulas._pair_selection import PairSample

# A table is wide when it has more pairs of columns than this for each row. Its correlations
# then hold so much noise that their matrix is close to singular, and new rows look impossible.
_WIDE_PAIRS_PER_ROW = 1.5
# The weights tried for independence. The heaviest comes first, so that it wins a tie.
_SHRINKAGES = (1.0, 0.9, 0.75, 0.6, 0.45, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01)
_N_FOLDS = 5
# A partial correlation below this is rounding error.
_ZERO_CORRELATION = 1e-12


def gaussian_trees(path: Floats, weights: Floats, n_trees: int) -> Trees:
    """Return the partial correlations of the normal scores, for logits (d, n) in order."""
    z = to_normal(path)
    correlation = _pairwise_correlation(z, weights)
    if math.comb(len(z), 2) > _WIDE_PAIRS_PER_ROW * max(weights.sum(), len(weights)):
        correlation = _shrink(correlation, _choose_shrinkage(z.T, weights))
    correlation = invertible(correlation)

    trees: list[list[PairCopula]] = [[] for _ in range(n_trees)]
    for first in range(len(path) - 1):
        stretch = slice(first, first + n_trees + 1)
        # The inverse root's first column holds the precisions of all stretches that start here.
        loadings = np.linalg.inv(np.linalg.cholesky(correlation[stretch, stretch]))[:, 0]
        partial = -loadings / np.sqrt(np.cumsum(loadings**2))
        for tree, rho in zip(trees, partial[1:], strict=False):
            is_dependent = abs(rho) > _ZERO_CORRELATION
            tree.append(PairCopula("gaussian", (rho,)) if is_dependent else INDEPENDENCE)
    return trees


def _pairwise_correlation(z: Floats, weights: Floats) -> Floats:
    """Each pair's correlation on its own complete rows, so that gaps do not understate it."""
    correlation = np.eye(len(z))
    for i, j in zip(*np.triu_indices(len(z), 1), strict=True):
        sample = PairSample.complete(z[i], z[j], weights)
        if sample.varies():
            scatter = np.cov(sample.u, sample.v, aweights=sample.weights, ddof=0)
            correlation[i, j] = correlation[j, i] = to_correlation(scatter)[0, 1]
    return correlation


def _shrink(correlation: Floats, shrinkage: float) -> Floats:
    return (1 - shrinkage) * correlation + shrinkage * np.eye(len(correlation))


def _choose_shrinkage(z: Floats, weights: Floats) -> float:
    """The shrinkage under which held-out rows of the normal scores (n, d) are likeliest."""
    if len(z) < 2:
        return _SHRINKAGES[0]
    folds = np.arange(len(z)) % _N_FOLDS
    log_likelihoods = np.zeros(len(_SHRINKAGES))
    for fold in np.unique(folds):
        train, test = folds != fold, folds == fold
        # The margins centred all rows together, which lets the others give a held-out row away.
        centred = z - np.average(np.nan_to_num(z[train]), axis=0, weights=weights[train])
        correlation = fit_correlation(centred[train], weights[train], np.inf, n_sweeps=0)
        for index, shrinkage in enumerate(_SHRINKAGES):
            copula = EllipticalCopula(_shrink(correlation, shrinkage))
            log_likelihoods[index] += weights[test] @ copula.logpdf_from_normal(centred[test])
    return _SHRINKAGES[log_likelihoods.argmax()]
