"""One weight per term, by penalised logistic regression on out-of-fold terms.

The terms overlap, so their plain sum counts the same evidence many times. With more than two
classes the model is a conditional logit: a term's weight is the same for every class.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, special

from skcopula._typing import Floats, Ints

# Penalties are powers of this step. Where the folds say little, the usual power prevails.
_STEP, _USUAL_POWER, _POWERS = 3.0, 2, range(-2, 12)
_STRAYING_COST = 0.1
_NOISE_SHARE = 0.7  # of a typical term, beyond what the other terms say
# A likelihood ratio is evidence for its own class, so a negative weight has to earn its place.
NEGATIVE_COST = 20.0
FORBIDDEN = 1e12


class Weights(NamedTuple):
    terms: Floats
    intercepts: Floats
    power: int  # of the penalty


def with_first_class(log_odds: Floats) -> Floats:
    """Put the first class's zeros before the log-odds (n_classes − 1, ...) of the others."""
    return np.concatenate([np.zeros_like(log_odds[:1]), log_odds])


def _factorise(hessian: Floats, ridge: Floats) -> tuple[Floats, bool]:
    matrix = hessian.astype(np.float64)
    # The margin over rounding keeps the matrix positive definite.
    matrix[np.diag_indices_from(matrix)] = np.diag(matrix) * (1 + 1e-5) + ridge
    return linalg.cho_factor(matrix.T, lower=True, overwrite_a=True, check_finite=False)


class Regression:
    """The regression of classes on terms (n_classes − 1, n_terms, n_rows), the rows by fold.

    `scales` are the terms' prior standard deviations, up to the common penalty, and `costs` say
    how many times dearer a negative weight is.
    """

    def __init__(
        self, terms: Floats, y: Ints, weights: Floats, stops: Ints, scales: Floats, costs: Floats
    ) -> None:
        n_odds, n_terms, n_rows = terms.shape
        self.means = terms @ weights / weights.sum()
        self.scales, self.n_terms = scales, n_terms
        self.design = np.empty((n_odds, n_terms + n_odds, n_rows))
        np.subtract(terms, self.means[..., None], out=self.design[:, :n_terms])
        self.design[:, n_terms:] = np.eye(n_odds)[..., None]
        self.rough: Any = self.design.astype(np.float32)
        self.outcomes = y == np.arange(n_odds + 1)[:, None]
        self.weights, self.costs = weights, np.append(costs, np.ones(n_odds))
        self.spans = list(map(slice, [0, *stops[:-1]], stops))

    def fit(self, start: Weights | None = None) -> Weights:
        """Fit with the penalty of `start`, or walk to the one that cross-validates best."""
        if start is None:
            return self._walk()
        known = np.pad(start.terms, (0, self.n_terms - len(start.terms)))
        coefficients = np.append(known, start.intercepts + self.means @ known)
        return self._weights(self._newton(coefficients, start.power, 1e-16)[0], start.power)

    def _weights(self, coefficients: Floats, power: int) -> Weights:
        terms, intercepts = np.split(coefficients, [self.n_terms])
        terms = np.where(self.costs[: self.n_terms] >= FORBIDDEN, np.maximum(terms, 0), terms)
        return Weights(terms, intercepts - self.means @ terms, power)

    def _walk(self) -> Weights:
        log_totals = np.log(self.outcomes @ self.weights + 1e-3)
        start = np.append(np.zeros(self.n_terms), log_totals[1:] - log_totals[0])
        tried: dict[int, tuple[float, Floats]] = {}

        def attempt(power: int, start: Floats) -> float:
            coefficients, hessians = self._newton(start, power, 0.5)
            loss = self._held_out_loss(coefficients, hessians, power)
            loss += _NOISE_SHARE * self._degrees_of_freedom(
                coefficients, np.sum(hessians, axis=0), power
            )
            tried[power] = loss + _STRAYING_COST * (power - _USUAL_POWER) ** 2, coefficients
            return tried[power][0]

        best = _USUAL_POWER
        attempt(best, start)
        for direction in (1, -1):
            while (power := best + direction) in _POWERS and power not in tried:
                if not attempt(power, tried[best][1]) < tried[best][0]:
                    break
                best = power
        return self._weights(tried[best][1], best)

    def _degrees_of_freedom(self, coefficients: Floats, hessian: Floats, power: int) -> float:
        """The effective number of weights, by which the held-out loss is still too kind.

        A fold's labels shaped the terms of the other folds, so the weights fitted there have
        half seen it. For terms of pure noise that gains one unit of log-likelihood per weight.
        """
        ridge = self._ridge(coefficients, power)
        inverse_root = linalg.lapack.dtrtri(_factorise(hessian, ridge)[0], lower=True)[0]
        return float(len(ridge) - np.sum(np.tril(inverse_root) ** 2, axis=0) @ ridge)

    def _ridge(self, coefficients: Floats, power: int) -> Floats:
        """The penalty on each coefficient; an intercept's only keeps it finite."""
        ridge = np.append(_STEP**power / self.scales**2, np.full(len(self.design), 1e-6))
        return ridge * np.where(coefficients < 0, self.costs, 1)

    def _log_probabilities(self, coefficients: Floats) -> Floats:
        return special.log_softmax(with_first_class(coefficients @ self.design), axis=0)

    def _objective(self, coefficients: Floats, power: int) -> tuple[float, Floats]:
        log_p = self._log_probabilities(coefficients)
        penalty = self._ridge(coefficients, power) @ coefficients**2 / 2
        return float(penalty - (log_p * self.outcomes).sum(axis=0) @ self.weights), np.exp(log_p)

    def _hessians(self, p: Floats) -> list[Floats]:
        """The curvature in each fold. It only steers the steps, so single precision will do."""
        if len(p) == 2:
            roots = self.rough * np.sqrt(self.weights * p[0] * p[1], dtype=np.float32)
        else:
            roots = with_first_class(self.rough)
            roots -= np.einsum("ktn,kn->tn", roots, p.astype(np.float32))
            roots *= np.sqrt(self.weights * p, dtype=np.float32)[:, None]
        return [np.sum([r[:, span] @ r[:, span].T for r in roots], axis=0) for span in self.spans]

    def _step(
        self, coefficients: Floats, gradient: Floats, hessian: Floats, power: int
    ) -> tuple[Floats, tuple[Floats, bool]]:
        """Minimise the quadratic model, whose penalty depends on the signs that it ends with."""
        target = coefficients
        for _ in range(8):
            ridge = self._ridge(target, power)
            factor = _factorise(hessian, ridge)
            pull = gradient - ridge * coefficients
            target = coefficients + linalg.cho_solve(factor, pull, check_finite=False)
            if np.array_equal(self._ridge(target, power), ridge):
                break
        return target - coefficients, factor

    def _newton(
        self, coefficients: Floats, power: int, tolerance: float
    ) -> tuple[Floats, list[Floats]]:
        value, p = self._objective(coefficients, power)
        gain = np.inf
        for _ in range(50):
            if gain > 0.5:  # nearer the optimum, the curvature barely changes
                hessians = self._hessians(p)
                hessian = np.sum(hessians, axis=0)
            residuals = self.weights * (self.outcomes - p)[1:]
            gradient = (self.design @ residuals[..., None]).sum(axis=0)[:, 0]
            step = self._step(coefficients, gradient, hessian, power)[0]
            gain = step @ hessian @ step + self._ridge(coefficients + step, power) @ step**2
            for _ in range(30):
                new_value, p = self._objective(coefficients + step, power)
                if new_value <= value + 1e-9 * (1 + abs(value)):
                    break
                step /= 2
            coefficients, value = coefficients + step, new_value
            if gain < tolerance:
                break
        return coefficients, hessians

    def _held_out_loss(self, coefficients: Floats, hessians: list[Floats], power: int) -> float:
        """Refit without each fold, by a few steps from the full fit, and score that fold."""
        n_folds, hessian = len(self.spans), np.sum(hessians, axis=0)
        fits = np.tile(coefficients, (n_folds, 1))
        weights = np.tile(self.weights, (n_folds, 1))
        for f, span in enumerate(self.spans):
            weights[f, span] = 0
        factors: dict[int, tuple[Floats, bool]] = {}
        ridges = np.empty_like(fits)
        for _ in range(3):
            p = np.exp(self._log_probabilities(fits))
            residuals = weights * (self.outcomes[:, None] - p)[1:]
            gradients = (residuals @ self.design.transpose(0, 2, 1)).sum(axis=0)
            for f, (fit, gradient) in enumerate(zip(fits, gradients, strict=True)):
                if f in factors:
                    fit += linalg.cho_solve(factors[f], gradient - ridges[f] * fit, False, False)
                else:
                    others = sum((h for g, h in enumerate(hessians) if g != f), 0 * hessian)
                    step, factors[f] = self._step(fit, gradient, others, power)
                    fit += step
                    ridges[f] = self._ridge(fit, power)
        log_p = self._log_probabilities(fits)
        return -float(
            ((log_p * self.outcomes[:, None]).sum(axis=0) * (self.weights - weights)).sum()
        )
