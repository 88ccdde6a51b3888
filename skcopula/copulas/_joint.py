"""Joint maximum likelihood for all the parameters of a D-vine."""

import sys
from collections.abc import Callable
from functools import partial
from itertools import count

import numpy as np
from scipy import optimize
from sklearn.exceptions import ConvergenceWarning

from skcopula._messages import warn
from skcopula._typing import Floats
from skcopula.copulas._dvine import Trees, pseudo_observations
from skcopula.copulas._families import FAMILIES
from skcopula.copulas._pair import PairCopula

_STEP = 1e-5
_MAX_ITERATIONS = 100
# For L-BFGS-B: on the gradient in rough standard errors, and on the relative gain of a step.
_TOLERANCES = {"gtol": 1e-2, "ftol": 1e-5}


def refine_jointly(trees: Trees, path: Floats, weights: Floats, verbose: int = 0) -> Trees:
    """Climb from the sequential estimates, for logits (d, n) in order; the families stay."""
    free = [pair for tree in trees for pair in tree if _is_free(pair)]
    if len(trees) < 2 or not free:
        return trees
    start = np.concatenate([_locate(pair) for pair in free])
    low, high = np.hstack([FAMILIES[pair.family].search_bounds(pair._is_extended) for pair in free])
    cuts = np.cumsum([len(pair.parameters) for pair in free])[:-1]

    def trees_at(point: Floats) -> Trees:
        parts = iter(np.split(point, cuts))
        return [[_moved(p, next(parts)) if _is_free(p) else p for p in tree] for tree in trees]

    # Measured in rough standard errors, the parameters make a problem that is well conditioned.
    sequential, _, information = _likelihood(trees, path, weights)
    scale = np.sqrt(information + 1)

    def loss(shift: Floats) -> tuple[float, Floats]:
        value, gradient, _ = _likelihood(trees_at(start + shift / scale), path, weights)
        return sequential - value, -gradient / scale

    steps = count(1)

    def report(_: Floats) -> None:
        print(f"\rJoint likelihood, steps: {next(steps)}", end="", file=sys.stderr, flush=True)

    result = optimize.minimize(
        loss,
        np.zeros_like(start),
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds((low - start) * scale, (high - start) * scale),
        options={"maxiter": _MAX_ITERATIONS, **_TOLERANCES},
        callback=report if verbose else None,
    )
    if verbose:
        print(file=sys.stderr)
    if result.status == 1:
        warn(
            f"The joint likelihood was still rising after {_MAX_ITERATIONS} steps. The estimates "
            "are likelier than the sequential ones, but not at the maximum: lower truncation.",
            ConvergenceWarning,
        )
    return trees_at(start + result.x / scale) if result.fun < 0 else trees


def _is_free(pair: PairCopula) -> bool:
    return pair.family not in ("independence", "tll")


def _locate(pair: PairCopula) -> Floats:
    values = np.abs(pair.parameters) if pair.family == "frank" else pair.parameters
    return FAMILIES[pair.family].encode(values)


def _moved(pair: PairCopula, point: Floats) -> PairCopula:
    values = tuple(FAMILIES[pair.family].decode(point))
    return PairCopula(pair.family, values, pair._kernel_rotation)


def _likelihood(trees: Trees, path: Floats, weights: Floats) -> tuple[float, Floats, Floats]:
    """The log-likelihood, its gradient, and the sum of the rows' squared gradients.

    Going back from the last tree, each pair hands down how the later trees respond to its two
    arguments. The gradient then costs a few passes, however many parameters there are.
    """
    total, gradient, information = 0.0, [], []
    responses: list[list[Floats | None]] = [[None, None] for _ in trees[-1]]
    for level, (tree, lefts, rights) in reversed(list(enumerate(pseudo_observations(trees, path)))):
        handed: list[list[Floats | None]] = [[None, None] for _ in range(len(tree) + 1)]
        for edge, pair in reversed(list(enumerate(tree))):
            u, v, effect = lefts[edge], rights[edge], partial(_effect, responses[edge])
            total += float(weights @ pair._logpdf(u, v))
            for score in reversed(_scores(effect, pair, u, v)):
                gradient.append(weights @ score)
                information.append(weights @ score**2)
            if level:
                handed[edge][0] = _slope(effect(pair, u + _STEP, v), effect(pair, u - _STEP, v))
                handed[edge + 1][1] = _slope(effect(pair, u, v + _STEP), effect(pair, u, v - _STEP))
        responses = handed
    return total, np.array(gradient[::-1]), np.array(information[::-1])


def _effect(responses: list[Floats | None], pair: PairCopula, u: Floats, v: Floats) -> Floats:
    """A pair's own log-density plus, to first order, its effect on the later trees, by row."""
    effect = pair._logpdf(u, v)
    for response, h in zip(responses, (pair._h2, pair._h1), strict=True):
        if response is not None:
            effect = effect + response * np.nan_to_num(h(u, v))
    return effect


def _scores(effect: Callable[..., Floats], pair: PairCopula, u: Floats, v: Floats) -> list[Floats]:
    """The rows' derivatives in each of the pair's parameters."""
    if not _is_free(pair):
        return []
    point = _locate(pair)
    return [
        _slope(effect(_moved(pair, point + step), u, v), effect(_moved(pair, point - step), u, v))
        for step in _STEP * np.eye(len(point))
    ]


def _slope(ahead: Floats, behind: Floats) -> Floats:
    return (ahead - behind) / (2 * _STEP)
