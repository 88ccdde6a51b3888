"""Fitting a D-vine in the five phases of Dalla Valle et al. (section 4.2)."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

from skcopula._messages import warn
from skcopula._parallel import run_tasks
from skcopula._random import as_generator
from skcopula._thinning import thin_weighted
from skcopula._typing import Floats, Seed
from skcopula._validation import check_choice, check_integer, check_number, check_weights
from skcopula.copulas._dvine import DVine, Trees, check_order
from skcopula.copulas._families import FAMILIES, PAPER_FAMILIES
from skcopula.copulas._gaussian_vine import gaussian_trees
from skcopula.copulas._joint import refine_jointly
from skcopula.copulas._logit import from_logs, from_uniform
from skcopula.copulas._order import heaviest_path
from skcopula.copulas._pair import INDEPENDENCE, PairCopula, check_family
from skcopula.copulas._pair_selection import (
    CRITERIA,
    FEW_ROWS,
    Estimate,
    FamilySet,
    PairSample,
    Rules,
    select_pair,
)

MAX_COLUMNS = 500
METHODS = ("sequential", "joint")
# With this many rows, τ is known to 0.005, which is enough to order the columns.
_ORDER_ROWS = 20_000
# A value is an atom when this many rows hold it, and this share of them.
_ATOM_ROWS, _ATOM_SHARE = 8, 0.005


def fit_dvine(
    log_u: Any,
    log_1mu: Any,
    sample_weight: Any = None,
    *,
    order: Any = "auto",
    families: str | Iterable[str] | FamilySet = "auto",
    criterion: str = "aic",
    independence_level: float | None = 0.05,
    truncation: int | str | None = None,
    method: str = "sequential",
    n_jobs: int | None = None,
    random_state: Seed = None,
    verbose: int = 0,
    warn: bool = True,
) -> DVine:
    """Choose and estimate a D-vine copula, tree by tree.

    Parameters
    ----------
    log_u, log_1mu : array-like of shape (n_samples, n_dims)
        log u and log(1 − u). Each pair is fitted on the rows where neither its columns nor those
        it is conditioned on are NaN. A constant column is independent of the others.
    sample_weight : array-like of shape (n_samples,), default=None
        Frequencies of the rows.
    order : "auto" or sequence of int, default="auto"
    families, criterion, independence_level, truncation, method, n_jobs, verbose
        As in `skcopula.DVineDensity`.
    random_state : int, Generator or None, default=None
        Spreads tied values over the probability that they share.
    warn : bool, default=True
        Whether to warn when too few rows leave only a Gaussian copula.

    Returns
    -------
    DVine

    References
    ----------
    Aas, K., Czado, C., Frigessi, A. and Bakken, H. (2009). Pair-copula constructions of multiple
    dependence. *Insurance: Mathematics and Economics*, 44, 182–198.

    Dalla Valle, L., De Giuli, M. E., Tarantola, C. and Manelli, C. Default probability estimation
    via pair copula constructions, section 4.2.

    Genest, C. and Favre, A.-C. (2007). Everything you always wanted to know about copula modeling
    but were afraid to ask. *Journal of Hydrologic Engineering*, 12, 347–368.

    Examples
    --------
    >>> import numpy as np
    >>> from skcopula.copulas import PairCopula, fit_dvine
    >>> u = PairCopula("clayton", 3.0, rotation=90).sample(1000, random_state=0)
    >>> pair = fit_dvine(np.log(u), np.log1p(-u), criterion="bic").trees[0][0]
    >>> pair.family, pair.rotation
    ('clayton', 90)
    """
    logit = from_logs(log_u, log_1mu)
    n_dims = check_width(logit.shape[1])
    rules = check_rules(families, criterion, independence_level)
    n_trees = count_trees(truncation, n_dims)
    check_choice("method", method, METHODS)
    if isinstance(order, str):
        check_choice("order", order, ("auto",))
    else:
        order = check_order(order, n_dims)
    weights, rng = check_weights(sample_weight, len(logit)), as_generator(random_state)
    columns, weights = np.ascontiguousarray(logit[weights > 0].T), weights[weights > 0]

    # Trees that join as many columns as there are rows would fit those rows perfectly. A
    # criterion stops long before that.
    rows_needed = FEW_ROWS if isinstance(truncation, str) else max(FEW_ROWS, n_trees + 2)
    has_few_rows = weights.sum() < rows_needed and set(rules.families.names) != {"independence"}
    if not has_few_rows:
        for column in columns:
            _spread_ties(column, weights, rng)
    if isinstance(order, str):
        order = heaviest_path(np.abs(_tau_matrix(columns, weights, n_jobs, verbose)))
    path = columns[list(order)]

    if has_few_rows:
        if warn and n_trees and set(rules.families.names) != {"gaussian"}:
            _warn_of_few_rows(weights.sum(), rows_needed)
        trees = gaussian_trees(path, weights, n_trees)
    else:
        trees = _select_trees(path, weights, rules, n_trees, truncation, n_jobs, verbose)
        if method == "joint":
            trees = refine_jointly(trees, path, weights, verbose)
    return DVine(order, tuple(map(tuple, trees)))


def _warn_of_few_rows(n_rows: float, rows_needed: int) -> None:
    remedy = "" if n_rows < FEW_ROWS else ", or lower truncation"
    warn(
        f"{n_rows:g} rows (counting sample_weight as frequencies) cannot choose among copula "
        f"families, which takes about {rows_needed}, so the copula is Gaussian. "
        f'Set families="gaussian" to accept that{remedy}.',
    )


def check_width(n_dims: int) -> int:
    return check_integer("The number of columns of a D-vine", n_dims, 1, MAX_COLUMNS)


def _check_families(families: Any) -> FamilySet:
    if isinstance(families, FamilySet):
        return families
    if isinstance(families, str):
        if families == "paper":
            return FamilySet(tuple(sorted(PAPER_FAMILIES)), extended=False)
        families = list(FAMILIES) if families == "auto" else [families]
    if not isinstance(families, Iterable) or not (names := list(families)):
        raise ValueError(
            f'families must be "auto", "paper", a name or a list of names; got {families!r}.'
        )
    return FamilySet(tuple(sorted({check_family("Each of families", name) for name in names})))


def families_of(vine: DVine) -> FamilySet:
    """Return the `families` with which to fit the vine's own model again, as on a resample.

    The usual bounds hold unless the vine has passed them. A vine with no dependence gets the
    Gaussian family.
    """
    pairs = [pair for tree in vine.trees for pair in tree if pair != INDEPENDENCE]
    names = sorted({pair.family for pair in pairs}) or ["gaussian"]
    return FamilySet(tuple(names), extended=any(pair._is_extended for pair in pairs))


def check_rules(families: Any, criterion: str, independence_level: float | None) -> Rules:
    family_set = _check_families(families)
    check_choice("criterion", criterion, CRITERIA)
    if independence_level is not None:
        check_number(
            "independence_level, unless None for no test,", independence_level, 0, 1, "right"
        )
    return Rules(family_set, criterion, independence_level)


def count_trees(truncation: Any, n_dims: int) -> int:
    """The most trees that `truncation` allows."""
    if isinstance(truncation, Integral):
        return min(check_integer("truncation", truncation), n_dims - 1)
    check_choice("truncation, unless a number of trees,", truncation, (None, "aic", "bic", "paper"))
    return n_dims - 1


def _spread_ties(column: Floats, weights: Floats, rng: np.random.Generator) -> None:
    """Scatter each atom's rows over its range of probability, in place.

    Left on one point, the atoms of two columns would pile rows on a line or a spot, which a
    likelihood takes for dependence.
    """
    rows = np.flatnonzero(~np.isnan(column))
    _, value, counts = np.unique(column[rows], return_inverse=True, return_counts=True)
    if len(counts) < 2:
        return
    shares = np.bincount(value, weights[rows]) / weights[rows].sum()
    tied = ((counts >= _ATOM_ROWS) & (shares >= _ATOM_SHARE))[value]
    u = np.cumsum(shares)[value[tied]] - rng.random(tied.sum()) * shares[value[tied]]
    column[rows[tied]] = from_uniform(np.clip(u, 0, 1)[:, None])[:, 0]


def _tau_matrix(columns: Floats, weights: Floats, n_jobs: int | None, verbose: int) -> Floats:
    rows, weights = thin_weighted(weights, _ORDER_ROWS)
    columns = columns[:, rows]
    tasks = [(columns[i], columns[i + 1 :], weights) for i in range(len(columns) - 1)]
    taus = np.zeros((len(columns), len(columns)))
    progress = "Order, columns" if verbose else None
    results = run_tasks(_taus_with, tasks, n_jobs, prefer="processes", progress=progress)
    for first, row in enumerate(results):
        taus[first, first + 1 :] = row
    return taus + taus.T


def _taus_with(column: Floats, others: Floats, weights: Floats) -> list[float]:
    return [PairSample.complete(column, other, weights).kendall_tau() for other in others]


def _select_trees(
    path: Floats,
    weights: Floats,
    rules: Rules,
    n_trees: int,
    truncation: int | str | None,
    n_jobs: int | None,
    verbose: int,
) -> Trees:
    trees: list[list[PairCopula]] = []
    lefts, rights = list(path[:-1]), list(path[1:])
    for level in range(1, n_trees + 1):
        tasks = [
            (u, v, weights, rules, level < n_trees) for u, v in zip(lefts, rights, strict=True)
        ]
        progress = f"Tree {level}, pairs" if verbose else None
        results = run_tasks(_fit_edge, tasks, n_jobs, prefer="processes", progress=progress)
        estimates, next_lefts, next_rights = zip(*results, strict=True)
        if truncation in ("aic", "bic"):
            gain = sum(estimate.penalised(truncation, weights.sum()) for estimate in estimates)
            if gain <= 0:
                break
        trees.append([estimate.copula for estimate in estimates])
        if truncation == "paper" and INDEPENDENCE in trees[-1]:
            break
        lefts, rights = list(next_lefts[:-1]), list(next_rights[1:])
    return trees


def _fit_edge(
    u: Floats, v: Floats, weights: Floats, rules: Rules, more_trees: bool
) -> tuple[Estimate, Floats | None, Floats | None]:
    """Return a pair copula and, for the next tree, each argument given the other."""
    estimate = select_pair(PairSample.complete(u, v, weights), rules)
    if not more_trees:
        return estimate, None, None
    return estimate, estimate.copula._h2(u, v), estimate.copula._h1(u, v)
