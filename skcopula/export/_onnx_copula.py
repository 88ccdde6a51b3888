"""The copula's term as ONNX nodes.

Whatever depends on one column alone is tabulated by cell beforehand. So no quantile function is
needed, and the graph only joins the columns.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from skcopula._scoring import Copula, CopulaTerm, TabulatedScores, log_probabilities, t_scores
from skcopula._typing import Floats, Ints
from skcopula.copulas import ArchimedeanCopula, EllipticalCopula, archimedean_parts, log_kernel
from skcopula.export._graph import Tensor, side_by_side, where

LookUp = Callable[[Any], Any]  # from a table (n_columns, n_cells) to the rows' entries in it
_NEGLIGIBLE_LOG = -1e30  # stands in for −inf, whose differences would be NaN


def copula_term(term: CopulaTerm, cells: Tensor) -> Tensor:
    """Return the log-odds, from the rows' cells in the copula's columns."""
    scores = term.scores
    assert isinstance(scores, TabulatedScores)
    _, n_columns, n_cells = scores.places.shape
    entries = cells + n_cells * np.arange(n_columns)

    def look_up(table: Any) -> Tensor:
        return cells.graph.constant(np.ravel(table), float).take(entries)

    log_densities = [
        _log_density(copula, places, scores.ladder, look_up)
        for copula, places in zip(term.copulas, scores.places, strict=True)
    ]
    ratios = side_by_side(log_densities[1:]) - log_densities[0]
    return term.weight * ratios.clip(-term.cap, term.cap)


def _log_density(copula: Copula, places: Ints, ladder: Floats, look_up: LookUp) -> Tensor:
    if isinstance(copula, EllipticalCopula):
        return _elliptical(copula, t_scores(places, ladder, copula.df), look_up)
    if isinstance(copula, ArchimedeanCopula) and not copula.is_independent:
        return _archimedean(copula, *log_probabilities(places, ladder), look_up)
    return look_up(np.zeros(places.shape)).sum(axis=1)


def _elliptical(copula: EllipticalCopula, x: Floats, look_up: LookUp) -> Tensor:
    precision, log_det = copula.inverse
    filled, is_gap = look_up(np.nan_to_num(x)), look_up(np.isnan(x))
    projected = filled.dot(precision)
    n_gaps = is_gap.sum(axis=1)
    explained, gap_log_dets = _marginalise(precision, projected, is_gap, n_gaps)
    squares = np.maximum((projected * filled).sum(axis=1) - explained, 0)

    if np.isinf(copula.df):
        kernel = squares * -0.5
    else:
        constants = log_kernel(np.zeros(1), np.arange(len(x), -1, -1), copula.df)
        powers = (copula.df + len(x) - n_gaps) / 2
        kernel = filled.graph.constant(constants).take(n_gaps.astype(np.int64))
        kernel = kernel - powers * np.log(1 + squares / copula.df)
    return kernel - (log_det + gap_log_dets) / 2 - look_up(copula.log_margins(x)).sum(axis=1)


def _marginalise(precision: Floats, projected: Tensor, is_gap: Tensor, n_gaps: Tensor) -> list[Any]:
    """Return b′P⁻¹b and log det P for each row, where P and b are cut down to its gaps.

    ONNX has no inverse, so each row that has gaps goes through Gaussian elimination.
    """
    graph = projected.graph
    whole, zero = graph.constant(precision), graph.constant(np.zeros((1, 1)))
    after_first = [np.array([bound]) for bound in (1, len(precision) + 1)]

    def eliminate(_: Tensor, block: Any, quadratic: Any, log_det: Any) -> list[Tensor]:
        # The block is P, with b as its last column.
        top, rest = block.take([0]), block.apply("Slice", *after_first, np.array([0]))
        pivot, pull = top.take([0], axis=1), top.take([-1], axis=1)
        rest = rest - rest.take([0], axis=1) / pivot * top
        smaller = rest.apply("Slice", *after_first, np.array([1]))
        return [smaller, quadratic + pull * pull / pivot, log_det + np.log(pivot)]

    def solve(row: Tensor) -> list[Tensor]:
        gaps = is_gap.take(row).astype(bool).nonzero()
        pulls = projected.take(row).take(gaps).reshape(-1, 1)
        block = side_by_side([whole.take(gaps).take(gaps, axis=1), pulls])
        return graph.loop(gaps, eliminate, [block, zero, zero])[1:]

    rows = n_gaps.reshape(-1).astype(bool).nonzero()
    zeros, places = 0 * n_gaps, rows.reshape(-1, 1)
    results = graph.loop(rows, solve)
    return [zeros.apply("ScatterElements", places, own.reshape(-1, 1)) for own in results]


def _archimedean(
    copula: ArchimedeanCopula, log_u: Floats, log_1mu: Floats, look_up: LookUp
) -> Tensor:
    """log c = Σ log |φ′(uᵢ)| + log |ψ⁽ᵈ⁾(Σ φ(uᵢ))|, over the d observed columns."""
    is_observed = ~np.isnan(log_u)
    generator, log_t, slopes = archimedean_parts(copula, log_u.T, log_1mu.T)
    order = look_up(is_observed).sum(axis=1)
    log_total: Any = _log_sum(look_up(np.where(is_observed, log_t.T, _NEGLIGIBLE_LOG)))
    log_total = where(order >= 1, log_total, 0)
    log_c = look_up(np.where(is_observed, slopes.T, 0)).sum(axis=1)
    log_c = log_c - generator.derivatives(log_total)[0]

    ratio = generator.derivative_ratio(len(log_u))
    by_order = np.maximum(ratio.log_coefficients[:, 0].T, _NEGLIGIBLE_LOG)
    extra_orders: Any = np.maximum(order - 1, 0)
    coefficients = order.graph.constant(by_order).take(extra_orders.astype(np.int64).reshape(-1))
    log_x, log_divisor = ratio.variables(log_total)
    polynomial = _log_sum(coefficients + np.arange(by_order.shape[1]) * log_x)
    return where(order >= 2, log_c + polynomial - extra_orders * log_divisor, 0)


def _log_sum(terms: Any) -> Any:
    largest = terms.apply("ReduceMax", axes=[1])
    return largest + np.log(np.exp(terms - largest).sum(axis=1))
