"""Each loan's, obligor's or sector's share of the risk, with its Monte Carlo error."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from skcopula._typing import Floats, Ints
from skcopula.portfolio._scenarios import N_BATCHES, Scenarios
from skcopula.portfolio._tail import Tail

# Every loan is visited in every scenario of the tail. A large book stops after about this many
# visits, but not before this many scenarios; its errors say what that costs.
_MOST_VISITS = 2**26
_FEWEST_TAIL_SCENARIOS = 1000


class Totals(NamedTuple):
    """The portfolio's measures at one level."""

    level: float
    expected_loss: float
    var: float
    var_se: float
    es: float


def share_risk(
    scenarios: Scenarios, losses: Floats, weights: Floats, tail: Tail, totals: Totals, by: str
) -> pd.DataFrame:
    """Tabulate the shares of the totals, by "loan", "obligor" or else class."""
    loans = scenarios.loans
    names, places = _grouping(scenarios, by)
    exposure = _sum_by(places, loans.exposure, len(names))
    expected = _sum_by(places, loans.exposure * loans.lgd * scenarios.pds, len(names))
    near, beyond = _batch_sums(scenarios, losses, tail, places, len(names))

    # Among very few scenarios, one measure may find no loss to go by, and follows the one before.
    mean_shares = _fractions(expected, np.zeros(len(names)))
    es_shares = _fractions(beyond.sum(axis=0), mean_shares)
    var_shares = _fractions(near.sum(axis=0), es_shares)
    _to_deviations(near, var_shares, totals.var)
    _to_deviations(beyond, es_shares, totals.es)

    # A batch also moves the ES itself and, through the VaR, the scenarios that count toward it.
    excess = np.maximum(losses - totals.var, 0)
    es_moves = _batch_deviations(scenarios, excess, weights) / (1 - totals.level)
    tail_moves = _batch_deviations(scenarios, tail.membership(losses), weights) / (1 - totals.level)
    for batch, es_move, tail_move in zip(beyond, es_moves, tail_moves, strict=True):
        batch += es_shares * es_move + (es_shares - var_shares) * totals.var * tail_move

    columns = {
        "exposure": exposure,
        "expected_loss": mean_shares * totals.expected_loss,
        "var": var_shares * totals.var,
        "es": es_shares * totals.es,
        "economic_capital": var_shares * totals.var - mean_shares * totals.expected_loss,
        "var_se": np.hypot(_std_error(near), var_shares * totals.var_se),
        "es_se": _std_error(beyond),
    }
    return pd.DataFrame(columns, names)


def _grouping(scenarios: Scenarios, by: str) -> tuple[pd.Index, Ints]:
    loans = scenarios.loans
    if by == "loan":
        return loans.index, np.arange(len(loans.index))
    if by == "obligor":
        return loans.obligor_names, loans.obligors
    return scenarios.classes.names, scenarios.classes.places


def _sum_by(places: Ints, values: Floats, n_groups: int) -> Floats:
    # Loans without a class, at place −1, have no exposure; they fall in a bin that is dropped.
    return np.bincount(places + 1, values, n_groups + 1)[1:].astype(np.float64, copy=False)


def _batch_sums(
    scenarios: Scenarios, losses: Floats, tail: Tail, places: Ints, n_groups: int
) -> Floats:
    """Return the groups' weighted losses near the VaR and beyond it, (2, n_batches, n_groups)."""
    n_batches = min(N_BATCHES, len(scenarios.chunks))
    affordable = max(_MOST_VISITS / len(places), _FEWEST_TAIL_SCENARIOS)
    share = affordable / np.count_nonzero(losses >= tail.near_from)
    n_chunks = n_batches * int(np.ceil(share * len(scenarios.chunks) / n_batches))

    sums, sorted_places = np.zeros((2, n_batches, n_groups)), places[scenarios.rows]
    work = partial(scenarios.sampler.tail_shares, tail)
    for k, shares in enumerate(scenarios.run(work, "Contributions", n_chunks)):
        for measure, by_loan in zip(sums, shares, strict=True):
            measure[k % n_batches] += _sum_by(sorted_places, by_loan, n_groups)
    return sums


def _fractions(amounts: Floats, otherwise: Floats) -> Floats:
    return amounts / total if (total := amounts.sum()) > 0 else otherwise


def _to_deviations(batches: Floats, shares: Floats, total: float) -> None:
    """Replace each batch's sums by how far they move the shares of `total`, to first order."""
    grand_sum = batches.sum() or 1.0
    for batch in batches:
        batch[:] = (batch - shares * batch.sum()) / grand_sum * total


def _batch_deviations(scenarios: Scenarios, values: Floats, weights: Floats) -> Floats:
    """Return how far each batch moves the weighted mean of some values."""
    starts = np.cumsum([0, *(chunk.size for chunk in scenarios.chunks[:-1])])
    by_chunk = np.add.reduceat(weights * (values - np.sum(weights * values)), starts)
    return _sum_by(np.arange(len(starts)) % N_BATCHES, by_chunk, 0)


def _std_error(deviations: Floats) -> Floats:
    n_batches = len(deviations)
    squares = np.einsum("bg,bg->g", deviations, deviations)
    return np.sqrt(squares * n_batches / max(n_batches - 1, 1))
