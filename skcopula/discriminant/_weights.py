"""One weight per term, by ridge logistic regression on out-of-fold terms.

The terms overlap, so their plain sum counts the same evidence many times. With more than two
classes the model is a conditional logit: a term's weight is the same for every class.
"""

import operator
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, special

from skcopula._scoring import with_first_class
from skcopula._typing import Bools, Floats
from skcopula.discriminant._held_out import HeldOut
from skcopula.discriminant._ratios import TINY

# Penalties are powers of this step. Where the folds say little, the usual power prevails.
_STEP, _USUAL_POWER, _POWERS = 3.0, 2, range(-2, 12)
_COST_OF_UNUSUAL_POWER = 0.1  # in log-likelihood, times the squared distance
_NOISE_SHARE = 0.7  # of a typical term, beyond what the other terms say
FORBIDDEN = 1e12  # as the cost of a negative weight

_INTERCEPT_RIDGE = 1e-6  # which only keeps it finite
_DIAGONAL_MARGIN = 1e-5  # over rounding, to keep a single-precision Hessian positive definite
_PSEUDO_COUNT = 1e-3
_ROUNDING = 1e-9  # of the loss, relative
_LARGEST_LOG_ODDS = 700  # whose exponential is still finite
# Twice the log-likelihood that a Newton step gains, below which a fit is rough or exact.
_ROUGH, _EXACT = 0.5, 1e-16
_MOST_NEWTON_STEPS, _MOST_HALVINGS, _MOST_SIGN_CHANGES = 50, 30, 8
_STEPS_WITHOUT_A_FOLD = 3

Factor = tuple[Floats, bool]  # Cholesky's, as SciPy gives it


class Weights(NamedTuple):
    terms: Floats
    intercepts: Floats
    power: int  # of the penalty

    def log_odds(self, terms: Floats) -> Floats:
        return self.intercepts[:, None] + self.terms @ terms


class Prior(NamedTuple):
    """What is expected of each term's weight."""

    scales: Floats  # standard deviations, up to the common penalty
    negative_costs: Floats  # how many times dearer a negative weight is

    def of(self, terms: Bools) -> "Prior":
        return Prior(self.scales[terms], self.negative_costs[terms])


def probabilities(log_odds: Floats) -> Floats:
    """Return the classes' probabilities (n_classes, ...)."""
    if len(log_odds) > 1:
        return special.softmax(with_first_class(log_odds), axis=0)
    odds = np.exp(np.clip(log_odds, -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS))
    first = 1 / (1 + odds)
    return np.concatenate([first, odds * first])


def _factorise(hessian: Floats, ridge: Floats) -> Factor:
    matrix = hessian.astype(np.float64)
    matrix[np.diag_indices_from(matrix)] = np.diag(matrix) * (1 + _DIAGONAL_MARGIN) + ridge
    return linalg.cho_factor(matrix.T, lower=True, overwrite_a=True, check_finite=False)


def _solve(factor: Factor, vectors: Floats) -> Floats:
    return linalg.cho_solve(factor, vectors, check_finite=False)


class Regression:
    """The regression of classes on terms (n_classes − 1, n_terms, n_rows).

    `offsets` are log-odds that have no weight to be learnt. Coefficients are the weights of the
    centred terms, followed by the intercepts.
    """

    def __init__(
        self, terms: Floats, held_out: HeldOut, prior: Prior, offsets: Floats | float = 0.0
    ) -> None:
        n_odds, self.n_terms, n_rows = terms.shape
        self.held_out, self.prior = held_out, prior
        self.weights, self.spans = held_out.evidence, held_out.spans
        self.offsets = np.broadcast_to(offsets, (n_odds, n_rows))
        self.means = terms @ self.weights / self.weights.sum()
        self.design = np.empty((n_odds, self.n_terms + n_odds, n_rows))
        np.subtract(terms, self.means[..., None], out=self.design[:, : self.n_terms])
        self.design[:, self.n_terms :] = np.eye(n_odds)[..., None]
        self.rough_design: Any = self.design.astype(np.float32)
        self.outcomes = np.eye(n_odds + 1).take(held_out.y, axis=1)

    def fit(self, start: Weights) -> Weights:
        """Fit exactly, with the penalty of `start`."""
        coefficients, _ = self._newton(self._coefficients(start), start.power, _EXACT)
        return self._weights(coefficients, start.power)

    def tune(self) -> Weights:
        """Walk from the usual penalty to the one that cross-validates best, and fit roughly."""
        log_totals = np.log(self.outcomes @ self.weights + _PSEUDO_COUNT)
        start = np.append(np.zeros(self.n_terms), log_totals[1:] - log_totals[0])
        tried: dict[int, tuple[float, Floats]] = {}

        def attempt(power: int, start: Floats) -> float:
            coefficients, hessians = self._newton(start, power, _ROUGH)
            loss = self._loss(probabilities(self._out_of_fold(coefficients, hessians, power)))
            loss += _NOISE_SHARE * self._degrees_of_freedom(coefficients, hessians, power)
            loss += _COST_OF_UNUSUAL_POWER * (power - _USUAL_POWER) ** 2
            tried[power] = loss, coefficients
            return loss

        best = _USUAL_POWER
        attempt(best, start)
        for direction in (1, -1):
            while (power := best + direction) in _POWERS and power not in tried:
                if not attempt(power, tried[best][1]) < tried[best][0]:
                    break
                best = power
        return self._weights(tried[best][1], best)

    def out_of_fold(self, weights: Weights) -> Floats:
        """Return each row's log-odds under weights that were learnt without its fold."""
        coefficients = self._coefficients(weights)
        hessians = self._hessians(self._objective(coefficients, weights.power)[1])
        return self._out_of_fold(coefficients, hessians, weights.power)

    def eliminate(self, weights: Weights, is_optional: Bools, least_gain: float) -> Bools:
        """Drop, one at a time, optional terms that add less than `least_gain` to the others.

        The gain in penalised log-likelihood is half the Wald statistic, with the other weights
        refitted after each step in the quadratic approximation. Returns the terms that stay.
        """
        coefficients = self._coefficients(weights)
        hessians = self._hessians(self._objective(coefficients, weights.power)[1])
        factor = _factorise(np.sum(hessians, axis=0), self._ridge(coefficients, weights.power))
        covariance = _solve(factor, np.eye(len(coefficients)))
        stays = np.ones(self.n_terms, dtype=bool)
        while len(candidates := np.flatnonzero(is_optional & stays)):
            gains = coefficients[candidates] ** 2 / np.diag(covariance)[candidates] / 2
            if gains.min() >= least_gain:
                break
            weakest = candidates[gains.argmin()]
            slopes = covariance[weakest] / covariance[weakest, weakest]
            coefficients = coefficients - slopes * coefficients[weakest]
            covariance = covariance - np.outer(slopes, covariance[weakest])
            stays[weakest] = False
        return stays

    def _coefficients(self, weights: Weights) -> Floats:
        return np.append(weights.terms, weights.intercepts + self.means @ weights.terms)

    def _weights(self, coefficients: Floats, power: int) -> Weights:
        terms, intercepts = np.split(coefficients, [self.n_terms])
        terms = np.where(self.prior.negative_costs >= FORBIDDEN, np.maximum(terms, 0), terms)
        return Weights(terms, intercepts - self.means @ terms, power)

    def _degrees_of_freedom(
        self, coefficients: Floats, hessians: list[Floats], power: int
    ) -> float:
        """The effective number of weights, by which the held-out loss is still too kind.

        A fold's labels shaped the terms of the other folds, so the weights fitted there have
        half seen it. For terms of pure noise that gains one unit of log-likelihood per weight.
        """
        ridge = self._ridge(coefficients, power)
        root = _factorise(np.sum(hessians, axis=0), ridge)[0]
        inverse_root = np.tril(linalg.lapack.dtrtri(root, lower=True)[0])
        return float(len(ridge) - np.sum(inverse_root**2, axis=0) @ ridge)

    def _ridge(self, coefficients: Floats, power: int) -> Floats:
        """The penalty on each coefficient."""
        costs = np.where(coefficients[: self.n_terms] < 0, self.prior.negative_costs, 1)
        on_terms = _STEP**power / self.prior.scales**2 * costs
        return np.append(on_terms, np.full(len(self.design), _INTERCEPT_RIDGE))

    def _loss(self, p: Floats) -> float:
        own = np.einsum("kn,kn->n", p, self.outcomes)
        return -float(np.log(own + TINY) @ self.weights)

    def _objective(self, coefficients: Floats, power: int) -> tuple[float, Floats]:
        """Return the penalised loss, and the classes' probabilities."""
        p = probabilities(coefficients @ self.design + self.offsets)
        return self._loss(p) + float(self._ridge(coefficients, power) @ coefficients**2) / 2, p

    def _hessians(self, p: Floats) -> list[Floats]:
        """The curvature in each fold. It only steers the steps, so single precision will do."""
        if len(p) == 2:
            roots = self.rough_design * np.sqrt(self.weights * p[0] * p[1], dtype=np.float32)
        else:
            roots = with_first_class(self.rough_design)
            roots -= np.einsum("ktn,kn->tn", roots, p.astype(np.float32))
            roots *= np.sqrt(self.weights * p, dtype=np.float32)[:, None]
        return [np.sum([r[:, span] @ r[:, span].T for r in roots], axis=0) for span in self.spans]

    def _step(
        self, coefficients: Floats, gradient: Floats, hessian: Floats, power: int
    ) -> tuple[Floats, Factor]:
        """Minimise the quadratic model, whose penalty depends on the signs that it ends with."""
        target = coefficients
        for _ in range(_MOST_SIGN_CHANGES):
            ridge = self._ridge(target, power)
            factor = _factorise(hessian, ridge)
            target = coefficients + _solve(factor, gradient - ridge * coefficients)
            if np.array_equal(self._ridge(target, power), ridge):
                break
        return target - coefficients, factor

    def _newton(
        self, coefficients: Floats, power: int, tolerance: float
    ) -> tuple[Floats, list[Floats]]:
        value, p = self._objective(coefficients, power)
        gain = np.inf
        for _ in range(_MOST_NEWTON_STEPS):
            if gain > _ROUGH:  # nearer the optimum, the curvature barely changes
                hessians = self._hessians(p)
                hessian = np.sum(hessians, axis=0)
            residuals = self.weights * (self.outcomes - p)[1:]
            gradient = (self.design @ residuals[..., None]).sum(axis=0)[:, 0]
            step = self._step(coefficients, gradient, hessian, power)[0]
            gain = step @ hessian @ step + self._ridge(coefficients + step, power) @ step**2
            for _ in range(_MOST_HALVINGS):
                new_value, p = self._objective(coefficients + step, power)
                if new_value <= value + _ROUNDING * (1 + value):
                    break
                step /= 2
            coefficients, value = coefficients + step, new_value
            if gain < tolerance:
                break
        return coefficients, hessians

    def _out_of_fold(self, coefficients: Floats, hessians: list[Floats], power: int) -> Floats:
        """Refit without each fold, by a few steps from the full fit, and predict that fold."""
        weights = self.held_out.evidence_without_folds
        fits = np.tile(coefficients, (len(weights), 1))
        starts = [span.start for span in self.spans]
        fold_totals = np.add.reduceat(self.weights, starts)
        factors: dict[int, Factor] = {}
        ridges = np.empty_like(fits)
        for _ in range(_STEPS_WITHOUT_A_FOLD):
            p = probabilities(fits @ self.design + self.offsets[:, None])
            residuals = weights * (self.outcomes[1:, None] - p[1:])
            gradients = (residuals @ self.design.transpose(0, 2, 1)).sum(axis=0)
            for f, (fit, gradient) in enumerate(zip(fits, gradients, strict=True)):
                if f in factors:
                    fit += _solve(factors[f], gradient - ridges[f] * fit)
                else:
                    shares = (np.add.reduceat(weights[f], starts) / fold_totals).tolist()
                    others: Any = sum(map(operator.mul, shares, hessians))
                    step, factors[f] = self._step(fit, gradient, others, power)
                    fit += step
                    ridges[f] = self._ridge(fit, power)
        by_fold = [fit @ self.design[..., span] for fit, span in zip(fits, self.spans, strict=True)]
        return np.hstack(by_fold) + self.offsets
