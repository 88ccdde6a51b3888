"""The cut-off above which a PD is flagged, chosen from out-of-fold PDs."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from skcopula._scoring import EVEN_ODDS
from skcopula._typing import Floats, Ints
from skcopula.discriminant._strategy import Criterion, custom_score, error_rates, repeats_for

# The hit rate that the paper's T1-CODA gives up, against the most probable class.
_HIT_RATE_BUDGET = 0.003
_CONFIDENCE = 0.95
# The final model is refitted, so its scores scatter around the folds' scores. In simulation that
# adds up to two points to the chance of passing the cap, which this level gives back.
_CONFIDENCE_OUT_OF_FOLD = 0.975
_CANDIDATES = 100  # quantiles of the PDs that a user's metric is tried at, as in scikit-learn
_ROUNDING = 1e-6
CUSTOM = "custom"

Thresholds = dict[str, dict[str, float]]  # by strategy: "threshold", and the error rates there


class OutOfFold(NamedTuple):
    """The PDs of held-out rows."""

    pds: Floats
    y: Ints
    frequencies: Floats  # with the classes in the shares of the priors
    n_defaulters: float  # independent ones
    refitted_pds: Floats | None = None  # the final model's, which a cap needs


def choose_thresholds(rows: OutOfFold, criterion: Criterion, max_type1: float | None) -> Thresholds:
    """Return each strategy's threshold, with the error rates that it gives out of fold."""
    thresholds = {
        "LL": EVEN_ODDS,
        "HR": EVEN_ODDS,
        "T1": _farthest_affordable(rows, rows.pds <= EVEN_ODDS),
        "T2": _farthest_affordable(rows, rows.pds > EVEN_ODDS),
    }
    highest = 1.0 if max_type1 is None else _neyman_pearson(rows, criterion, max_type1)
    if callable(criterion.strategy):
        thresholds[CUSTOM] = _best_for_metric(rows, criterion, highest)
    summary = {}
    for strategy, threshold in thresholds.items():
        threshold = min(threshold, highest)
        predicted = _predict(rows, threshold, criterion)
        rates = error_rates(rows.y, predicted, rows.frequencies, criterion.default_class)
        summary[strategy] = {"threshold": threshold, **rates}
    return summary


def _predict(rows: OutOfFold, threshold: float, criterion: Criterion) -> Ints:
    return np.where(rows.pds > threshold, criterion.default_class, 1 - criterion.default_class)


def _farthest_affordable(rows: OutOfFold, is_on_side: np.ndarray) -> float:
    """Move the threshold from one half into the PDs on one side, until the budget is spent.

    Changing the decision on a PD of p costs |2p − 1| hits on average. Summing that is far less
    noisy than counting the labels, whose luck would be mistaken for a bargain.
    """
    pds, rows_of_pd = np.unique(rows.pds[is_on_side], return_inverse=True)
    shares = np.bincount(rows_of_pd, rows.frequencies[is_on_side]) / rows.frequencies.sum()
    costs = np.abs(2 * pds - 1)
    outward = np.argsort(costs, kind="stable")
    n_changed = np.count_nonzero(np.cumsum((costs * shares)[outward]) <= _HIT_RATE_BUDGET)
    if not n_changed:
        return EVEN_ODDS
    # Halfway to the next PD, so that rounding cannot move a row across.
    steps = np.append(pds[outward], np.round(pds[0]))
    return float(steps[n_changed - 1 : n_changed + 1].mean())


def _best_for_metric(rows: OutOfFold, criterion: Criterion, highest: float) -> float:
    """Return the threshold that maximises a user's metric; of equals, the nearest to one half."""
    ranks = np.arange(1, _CANDIDATES) / _CANDIDATES
    # Quantiles among each class, since the defaulters may all lie in the top percentile.
    quantiles = [
        np.quantile(rows.pds[own], ranks, weights=rows.frequencies[own], method="inverted_cdf")
        for own in (rows.y == 0, rows.y == 1)
    ]
    candidates = np.unique(np.minimum(np.append(quantiles, EVEN_ODDS), highest))
    candidates = candidates[np.argsort(np.abs(candidates - EVEN_ODDS), kind="stable")]
    repeats = repeats_for(rows.frequencies)

    def score(threshold: float) -> float:
        return custom_score(criterion, rows.y, _predict(rows, threshold, criterion), repeats)

    return float(max(candidates, key=score))


def _neyman_pearson(rows: OutOfFold, criterion: Criterion, max_type1: float) -> float:
    """Return the highest threshold whose Type I error is within the cap with 95% confidence.

    Just below the k-th lowest of n defaulters' PDs, the true error passes the cap only if fewer
    than k of them fell in the lowest `max_type1` of their distribution, a binomial chance.
    """
    n_defaulters = int(rows.n_defaulters + _ROUNDING)
    n_needed = np.ceil(np.log(1 - _CONFIDENCE) / np.log1p(-max_type1))
    if n_defaulters < n_needed:
        raise ValueError(
            f"max_type1={max_type1:g} takes at least {n_needed:,.0f} independent defaulters to "
            f"hold with {_CONFIDENCE:.0%} confidence, but cv holds out {n_defaulters:,}. Raise "
            "max_type1, or fit on more defaulters."
        )
    k = max(stats.binom.ppf(1 - _CONFIDENCE_OUT_OF_FOLD, n_defaulters, max_type1), 1)
    defaulted = rows.y == criterion.default_class

    def kth_lowest(pds: Floats) -> float:
        order = np.argsort(pds[defaulted], kind="stable")
        counts = np.cumsum(rows.frequencies[defaulted][order])
        kth = np.searchsorted(counts / counts[-1] * n_defaulters, k - _ROUNDING)
        return float(pds[defaulted][order[kth]])

    # The folds give equal borrowers different PDs, but the final model misses all of them or none.
    refitted = rows.pds if rows.refitted_pds is None else rows.refitted_pds
    return min(kth_lowest(rows.pds), kth_lowest(refitted)) * (1 - _ROUNDING)
