"""The loops that NumPy cannot vectorise: from default to default, and each loan's share."""

import math

import numpy as np

from skcopula._compile import compiled
from skcopula._typing import Floats, Ints
from skcopula.portfolio._book import Book
from skcopula.portfolio._tail import Tail

_NEGLIGIBLE = 1e-300


@compiled
def _normal_cdf(x: float) -> float:
    return math.erfc(-x * math.sqrt(0.5)) / 2


@compiled
def _threshold(scaled_level: float, is_hazard: bool) -> float:
    """Return the threshold of default, which for a hazard h is Φ⁻¹(1 − exp(−h))."""
    if not is_hazard:
        return scaled_level
    sign = 1.0 if scaled_level < math.log(2) else -1.0
    tail = -math.expm1(-scaled_level) if sign > 0 else math.exp(-scaled_level)
    if tail < _NEGLIGIBLE:
        return -sign * math.inf
    # numba has no Φ⁻¹. Abramowitz and Stegun's 26.2.22 gives two digits, and Halley's steps all.
    t = math.sqrt(-2 * math.log(tail))
    x = (2.30753 + 0.27061 * t) / (1 + 0.99229 * t + 0.04481 * t * t) - t
    for _ in range(2):
        step = (_normal_cdf(x) - tail) * math.sqrt(2 * math.pi) * math.exp(x * x / 2)
        x -= step / (1 + x * step / 2)
    return sign * x


@compiled
def _pd(scaled_level: float, loading: float, factor: float, is_hazard: bool) -> float:
    """Vasicek's PD, given the factor."""
    threshold = _threshold(scaled_level, is_hazard)
    return _normal_cdf((threshold + loading * factor) / math.sqrt(1 - loading * loading))


@compiled
def _pd_bound(
    side: float, scaled_level: float, low: float, high: float, factor: float, is_hazard: bool
) -> float:
    """Bound `_pd` over the loadings from `low` to `high`: above if `side` is 1, below if −1."""
    distance = _threshold(scaled_level, is_hazard) + (high if side * factor > 0 else low) * factor
    loading = high if side * distance > 0 else low
    return _normal_cdf(distance / math.sqrt(1 - loading * loading))


@compiled
def _draw_scenario(
    rng: np.random.Generator,
    book: Book,
    scales: Floats,
    factors: Floats,
    is_hazard: bool,
    defaulters: Ints,
    their_losses: Floats,
) -> float:
    """Return one scenario's loss, and list its defaulters in order, ending with −1.

    At a band's highest PD, the number of survivors before the next candidate is geometric, so one
    draw skips them all. Thinning then keeps a candidate with its own PD over that highest one.
    """
    first_loans, levels, mean_losses = book.first_loans, book.levels, book.mean_losses
    beta_laws, loadings = book.beta_laws, book.loadings
    total, n_defaults = 0.0, 0
    for band in range(len(book.groups)):
        scale, factor = scales[book.groups[band]], factors[book.groups[band]]
        low_level, high_level = book.level_ranges[band, 0], book.level_ranges[band, 1]
        low, high = book.loading_ranges[band, 0], book.loading_ranges[band, 1]
        highest = _pd_bound(1.0, scale * high_level, low, high, factor, is_hazard)
        if highest < _NEGLIGIBLE:
            continue
        lowest = highest
        if low_level < high_level or low < high:
            lowest = _pd_bound(-1.0, scale * low_level, low, high, factor, is_hazard)
        mean_gap = -1 / math.log1p(-highest)
        obligor, end = book.first_obligors[band], book.first_obligors[band + 1]
        while obligor < end:
            gap = mean_gap * rng.standard_exponential()
            if gap >= end - obligor:
                break
            obligor += int(gap)
            # One uniform serves all the obligor's loans. Below `lowest`, no PD need be computed.
            uniform = highest * rng.random()
            failed_level = low_level if uniform < lowest else math.inf
            loss = 0.0
            for loan in range(first_loans[obligor], first_loans[obligor + 1]):
                if levels[loan] < failed_level:
                    if uniform >= _pd(scale * levels[loan], loadings[obligor], factor, is_hazard):
                        break
                    failed_level = levels[loan]
                if len(beta_laws) and beta_laws[loan, 1] > 0:
                    loss += beta_laws[loan, 0] * rng.beta(beta_laws[loan, 1], beta_laws[loan, 2])
                else:
                    loss += mean_losses[loan]
            defaulters[n_defaults], their_losses[n_defaults] = obligor, loss
            n_defaults += 1
            total += loss
            obligor += 1
    defaulters[n_defaults] = -1
    return total


@compiled
def draw_defaults(
    rng: np.random.Generator, book: Book, scales: Floats, factors: Floats, is_hazard: bool
) -> Floats:
    """Return the loss of each scenario, given its row of the groups' scales and factors."""
    defaulters = np.empty(len(book.loadings) + 1, np.intp)
    their_losses, losses = np.empty(len(book.loadings)), np.empty(len(scales))
    for s in range(len(losses)):
        losses[s] = _draw_scenario(
            rng, book, scales[s], factors[s], is_hazard, defaulters, their_losses
        )
    return losses


@compiled
def share_tail(
    rng: np.random.Generator,
    lgd_rng: np.random.Generator,
    book: Book,
    scales: Floats,
    factors: Floats,
    is_hazard: bool,
    weights: Floats,
    tail: Tail,
) -> Floats:
    """Draw as `draw_defaults` does; sum each loan's loss near the VaR and beyond it, (2, n_loans).

    An obligor's drawn default gives way to its expectation, given the factors and the loss of all
    the others. So a large loan is still charged for the scenarios that it alone takes to the tail.
    """
    first_loans, levels, beta_laws = book.first_loans, book.levels, book.beta_laws
    loadings, largest_losses, mean_losses = book.loadings, book.largest_losses, book.mean_losses
    defaulters, their_losses = np.empty(len(loadings) + 1, np.intp), np.empty(len(loadings))
    shares, amounts = np.zeros((2, len(levels))), np.empty(len(levels))
    largest = largest_losses.max()
    for s in range(len(scales)):
        loss = _draw_scenario(rng, book, scales[s], factors[s], is_hazard, defaulters, their_losses)
        if loss + largest < tail.near_from:
            continue
        n_passed = 0
        for band in range(len(book.groups)):
            scale, factor = scales[s, book.groups[band]], factors[s, book.groups[band]]
            level, loading, pd = math.nan, math.nan, 0.0
            for obligor in range(book.first_obligors[band], book.first_obligors[band + 1]):
                total = loss
                if defaulters[n_passed] == obligor:
                    total -= their_losses[n_passed]
                    n_passed += 1
                if total + largest_losses[obligor] < tail.near_from:
                    continue
                # Where the others alone reach the tail, only the mean of an LGD matters.
                draws_lgd = len(beta_laws) > 0 and total <= tail.near_to
                first, end = first_loans[obligor], first_loans[obligor + 1]
                for loan in range(first, end):
                    amounts[loan] = mean_losses[loan]
                    if draws_lgd and beta_laws[loan, 1] > 0:
                        lgd = lgd_rng.beta(beta_laws[loan, 1], beta_laws[loan, 2])
                        amounts[loan] = beta_laws[loan, 0] * lgd
                    total += amounts[loan]
                # From the safest loan up: `chance` is that of just it and the riskier ones failing.
                safer_pd, near, beyond = 0.0, 0.0, 0.0
                for loan in range(end - 1, first - 1, -1):
                    if levels[loan] != level or loadings[obligor] != loading:
                        level, loading = levels[loan], loadings[obligor]
                        pd = _pd(scale * level, loading, factor, is_hazard)
                    chance = weights[s] * (pd - safer_pd)
                    if tail.near_from <= total <= tail.near_to:
                        near += chance
                    if total >= tail.tied_from:
                        beyond += chance * (1.0 if total > tail.tied_to else tail.tied_share)
                    shares[0, loan] += near * amounts[loan]
                    shares[1, loan] += beyond * amounts[loan]
                    safer_pd = pd
                    total -= amounts[loan]
    return shares


@compiled
def conditional_pds(
    scaled_levels: Floats, loadings: Floats, factors: Floats, is_hazard: bool
) -> Floats:
    """Return the PDs of a few loans in each scenario, (n_scenarios, n_loans)."""
    pds = np.empty(factors.shape)
    for s in range(len(pds)):
        for k in range(len(loadings)):
            pds[s, k] = _pd(scaled_levels[s, k], loadings[k], factors[s, k], is_hazard)
    return pds
