"""The D-vine copula: its density, Rosenblatt transform and draws."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from skcopula._messages import warn
from skcopula._random import as_generator
from skcopula._typing import Floats, Seed
from skcopula._validation import check_integer, check_number
from skcopula.copulas._limits import check_n_samples
from skcopula.copulas._logit import from_logs, from_uniform, log_sum, to_uniform
from skcopula.copulas._pair import PairCopula

Trees = Sequence[Sequence[PairCopula]]

# Rows are taken in chunks of about this many values, which bounds the memory. A chunk of fewer
# rows than the least would spend its time in NumPy's overhead.
_CHUNK_CELLS, _LEAST_CHUNK_ROWS = 2**17, 8_192
_PROPOSALS_PER_BATCH = 8_192
_MAX_PROPOSALS = 2**21
# Resampling stops once the proposals are worth this many independent draws for each one asked.
_EFFECTIVE_PER_DRAW = 4
# Draws that are worth less than this share of their number get a warning.
_LEAST_EFFECTIVE_SHARE = 0.1


def check_order(order: Any, n_dims: int, as_given: list[Any] | None = None) -> tuple[int, ...]:
    """Return `order` if it lists each position once; an error quotes it `as_given`."""
    positions = list(order) if np.iterable(order) else [order]
    are_integers = all(isinstance(p, Integral) and not isinstance(p, bool) for p in positions)
    if not are_integers or sorted(positions) != list(range(n_dims)):
        shown = [p.item() if isinstance(p, np.generic) else p for p in as_given or positions]
        raise ValueError(
            f"order must list each of the {n_dims} columns once, counting positions from 0; "
            f"got {shown}."
        )
    return tuple(map(int, positions))


def check_given(given: Any) -> Any:
    """Return a scenario's values by column, from a mapping, a Series or None."""
    if given is not None and not hasattr(given, "items"):
        raise ValueError(f"given must map columns to values, as a dict does; got {given!r}.")
    return {} if given is None else given


@dataclass(frozen=True)
class DVine:
    """A copula built from pair copulas along a path through the columns.

    Parameters
    ----------
    order : sequence of int
        The columns along the path, counting from 0.
    trees : sequence of sequences of PairCopula
        Pair `e` of tree `t` joins `order[e]` and `order[e + t + 1]`, in that sequence, given the
        columns between them. Trees left out at the end are independent.

    References
    ----------
    Aas, K., Czado, C., Frigessi, A. and Bakken, H. (2009). Pair-copula constructions of multiple
    dependence. *Insurance: Mathematics and Economics*, 44, 182–198.

    Examples
    --------
    >>> from skcopula.copulas import DVine, PairCopula
    >>> first = [PairCopula("clayton", 3.0), PairCopula("gumbel", 2.0, rotation=90)]
    >>> vine = DVine(order=[0, 2, 1], trees=[first, [PairCopula("frank", 4.0)]])
    >>> u = vine.inverse_rosenblatt([[0.1, 0.5, 0.9]])
    >>> vine.rosenblatt(u).round(9)
    array([[0.1, 0.5, 0.9]])
    """

    order: tuple[int, ...]
    trees: tuple[tuple[PairCopula, ...], ...]

    def __post_init__(self) -> None:
        n_dims = check_integer("The length of order", len(self.order), 1)
        object.__setattr__(self, "order", check_order(self.order, n_dims))
        if not all(map(np.iterable, self.trees)):
            raise ValueError("trees must hold one list of PairCopula objects for each tree.")
        object.__setattr__(self, "trees", tuple(map(tuple, self.trees)))
        check_integer("The number of trees", len(self.trees), 0, n_dims - 1)
        for level, tree in enumerate(self.trees):
            if len(tree) != n_dims - level - 1 or not all(isinstance(p, PairCopula) for p in tree):
                raise ValueError(
                    f"trees[{level}] must hold {n_dims - level - 1} PairCopula objects; got {tree}."
                )

    def logpdf(self, u: Any) -> Floats:
        """Return the log-density (n,) at points (n, d).

        A NaN cuts the path: the stretches on its two sides are scored as independent of each
        other. At either end of the path, that marginalises the coordinate out exactly.
        """
        return self._logpdf(from_uniform(u, len(self.order)))

    def logpdf_from_logs(self, log_u: Any, log_1mu: Any) -> Floats:
        """Return `logpdf` from log u and log(1 − u), which stay exact far in both tails."""
        return self._logpdf(from_logs(log_u, log_1mu, len(self.order)))

    def rosenblatt(self, u: Any) -> Floats:
        """Map points (n, d) to independent uniforms: each column given those before it in order."""
        return to_uniform(self._rosenblatt(from_uniform(u, len(self.order))))

    def inverse_rosenblatt(self, w: Any) -> Floats:
        """Map independent uniforms (n, d), such as Sobol points, to points of the copula."""
        return to_uniform(self._inverse_rosenblatt(from_uniform(w, len(self.order))))

    def sample(
        self, n_samples: int, random_state: Seed = None, given: Mapping[int, float] | None = None
    ) -> Floats:
        """Draw (n_samples, d) points, with the columns in `given` held at their values.

        Draws are exact when the given columns are neighbours on the path. Otherwise the columns
        between them are drawn by importance resampling, so their values can repeat.
        """
        check_n_samples(n_samples, len(self.order))
        held = {}
        for column, value in check_given(given).items():
            check_integer("A column in given", column, 0, len(self.order) - 1)
            held[column] = from_uniform([[check_number(f"given[{column}]", value, 0, 1)]]).item()
        logit, n_effective = self._sample(n_samples, as_generator(random_state), held)
        warn_if_few_effective(n_effective, n_samples)
        return to_uniform(logit)

    def to_pyvinecopulib(self) -> Any:
        """Return the same copula as a `pyvinecopulib.core.Vinecop`."""
        from skcopula.copulas._pyvinecopulib import export_dvine

        return export_dvine(self.order, [[p.to_pyvinecopulib() for p in t] for t in self.trees])

    # The rest works on logits (n, d), for the estimators.

    def _pairs(self, logit: Floats) -> Iterator[tuple[PairCopula, Floats, Floats]]:
        """Yield each pair copula, tree by tree, with its two pseudo-observations."""
        for tree, lefts, rights in pseudo_observations(self.trees, logit.T[list(self.order)]):
            yield from zip(tree, lefts, rights, strict=True)

    def _logpdf(self, logit: Floats) -> Floats:
        total = np.zeros(len(logit))
        for rows in _chunks(*logit.shape):
            for pair, left, right in self._pairs(logit[rows]):
                total[rows] += pair._logpdf(left, right)
        return total

    def _rosenblatt(self, logit: Floats) -> Floats:
        return self._transform(logit, known=range(len(self.order)))

    def _inverse_rosenblatt(self, logit: Floats) -> Floats:
        return self._transform(logit, known=())

    def _transform(self, logit: Floats, known: Collection[int]) -> Floats:
        result, order = np.empty_like(logit), list(self.order)
        for rows in _chunks(*logit.shape):
            steps = _walk(self.trees, logit[rows].T[order], known)
            for column, (_, _, chain) in zip(order, steps, strict=True):
                result[rows, column] = chain[-1 if known else 0]
        return result

    def _sample(
        self, n_samples: int, rng: np.random.Generator, given: Mapping[int, float]
    ) -> tuple[Floats, float]:
        """Return draws, and the number of independent draws that they are worth."""
        noise = rng.logistic(size=(n_samples, len(self.order)))
        if not given:
            return self._inverse_rosenblatt(noise), n_samples
        held = {self.order.index(column): value for column, value in given.items()}
        start, stop = min(held), max(held) + 1
        span = {place - start: value for place, value in held.items()}
        path = noise.T.copy()
        trees = _stretch(self.trees, start, stop)
        path[start:stop], n_effective = _sample_between(trees, span, n_samples, rng)
        # Given that span, the columns to its right, then those to its left, follow exactly.
        rightward = _stretch(self.trees, start, len(path))
        leftward = [[pair._swapped() for pair in reversed(tree)] for tree in self.trees]
        for rows in _chunks(*noise.shape):
            _extend(rightward, path[start:, rows], stop - start)
            _extend(leftward, path[::-1, rows], len(path) - start)
        return path[np.argsort(self.order)].T, n_effective


def warn_if_few_effective(n_effective: float, n_samples: int) -> None:
    if n_effective < _LEAST_EFFECTIVE_SHARE * n_samples:
        warn(
            f"The {n_samples:,} draws are worth only about {n_effective:,.0f} independent ones, "
            "because the given values are unlikely together. For exact draws, fit with an order "
            "in which the given columns are neighbours.",
        )


def pseudo_observations(
    trees: Trees, path: Floats
) -> Iterator[tuple[Sequence[PairCopula], list[Floats], list[Floats]]]:
    """Yield each tree with its pairs' left and right arguments, from logits (d, n) in order."""
    lefts, rights = list(path[:-1]), list(path[1:])
    for level, tree in enumerate(trees, start=1):
        yield tree, lefts, rights
        if level < len(trees):
            edges = list(zip(tree, lefts, rights, strict=True))
            lefts = [pair._h2(left, right) for pair, left, right in edges[:-1]]
            rights = [pair._h1(left, right) for pair, left, right in edges[1:]]


def _walk(
    trees: Trees, path: Floats, known: Collection[int]
) -> Iterator[tuple[list[PairCopula], list[Floats], list[Floats]]]:
    """Go along the path, where each place holds its value if `known`, and else its noise.

    For each place j this yields its pairs with j − 1, j − 2, ..., their left arguments, and the
    chain F(j), F(j | j − 1), ..., which runs from the value to the noise.
    """
    lefts: list[Floats] = []
    for place, start in enumerate(path):
        pairs = [tree[place - 1 - level] for level, tree in enumerate(trees[:place])]
        links, chain = list(zip(pairs, lefts, strict=False)), [start]
        if place in known:
            for pair, left in links:
                chain.append(pair._h1(left, chain[-1]))
        else:
            for pair, left in reversed(links):
                chain.insert(0, pair._h1_inverse(left, chain[0]))
        yield pairs, lefts, chain
        if place + 1 < len(path):
            needed = zip(links[: len(trees) - 1], chain, strict=False)
            lefts = [chain[0], *(pair._h2(left, right) for (pair, left), right in needed)]


def _extend(trees: Trees, path: Floats, n_known: int) -> None:
    """Replace the noise after the first `n_known` places by values, in place."""
    if n_known < len(path):
        path[:] = [chain[0] for _, _, chain in _walk(trees, path, range(n_known))]


def _stretch(trees: Trees, start: int, stop: int) -> Trees:
    """The trees of the margin of neighbouring places, which is a D-vine too."""
    return [tree[start : stop - 1 - level] for level, tree in enumerate(trees[: stop - start - 1])]


def _sample_between(
    trees: Trees, held: Mapping[int, float], n_samples: int, rng: np.random.Generator
) -> tuple[Floats, float]:
    """Draw a path (places, n) whose ends, and maybe more, are held; also its effective size."""
    draws = np.empty((max(held) + 1, n_samples))
    values = np.array(list(held.values()))[:, None]
    if len(held) == len(draws):
        draws[list(held)] = values
        return draws, n_samples

    log_total = log_squares = -np.inf
    for _ in range(_MAX_PROPOSALS // _PROPOSALS_PER_BATCH):
        path = rng.logistic(size=(len(draws), _PROPOSALS_PER_BATCH))
        path[list(held)] = values
        log_weights = np.zeros(_PROPOSALS_PER_BATCH)
        for place, (pairs, lefts, chain) in enumerate(_walk(trees, path.copy(), held)):
            path[place] = chain[0]
            if place in held:
                log_weights += sum(map(PairCopula._logpdf, pairs, lefts, chain))
        # Each draw moves to this batch with the batch's share of all the weight so far.
        log_batch = float(log_sum(log_weights))
        log_total = np.logaddexp(log_total, log_batch)
        log_squares = np.logaddexp(log_squares, float(log_sum(2 * log_weights)))
        moved = np.flatnonzero(rng.random(n_samples) < np.exp(log_batch - log_total))
        shares = np.exp(log_weights - log_weights.max())
        picked = rng.choice(_PROPOSALS_PER_BATCH, len(moved), p=shares / shares.sum())
        draws[:, moved] = path[:, picked]
        n_effective = float(np.exp(2 * log_total - log_squares))
        if n_effective >= _EFFECTIVE_PER_DRAW * n_samples:
            break
    return draws, min(n_effective, n_samples)


def _chunks(n_rows: int, n_dims: int) -> list[slice]:
    size = max(_CHUNK_CELLS // n_dims, _LEAST_CHUNK_ROWS)
    return [slice(start, start + size) for start in range(0, n_rows, size)]
