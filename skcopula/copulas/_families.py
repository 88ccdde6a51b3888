"""The parametric pair families: their parameters, and the scale on which each is estimated."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from scipy import special

from skcopula._typing import Floats
from skcopula.copulas import _archimedean
from skcopula.copulas._archimedean_pair import ArchimedeanPair, FrankPair, JoeFrankPair
from skcopula.copulas._elliptical_pair import EllipticalPair
from skcopula.copulas._generators import Clayton, Frank, Gumbel, Joe, JoeFrank
from skcopula.copulas._limits import INDEPENDENT_WITHIN, MAX_THETA
from skcopula.copulas._maximise import STEP
from skcopula.copulas._tawn_pair import TawnPair

# The extended ranges end where τ is about 0.998, as those of the one-parameter families do.
# In BB1 and BB6 the two parameters multiply, so each stops sooner.
_LARGEST_EXTENDED, _LARGEST_FACTOR = 500.0, 30.0
# A bound moves inward by this much, so that it is still within range once it is decoded.
_ROUNDING = 1e-12


class Kernel(Protocol):
    """An unrotated pair copula; all probabilities are logits."""

    def logpdf(self, u: Floats, v: Floats) -> Floats: ...

    def h(self, u: Floats, v: Floats) -> Floats:
        """P(V ≤ v | U = u)."""

    def h_inverse(self, u: Floats, p: Floats) -> Floats:
        """The v at which `h` is p."""

    @property
    def tau(self) -> float: ...


class IndependentPair:
    tau = 0.0

    def logpdf(self, u: Floats, v: Floats) -> Floats:
        return np.zeros_like(u)

    def h(self, u: Floats, v: Floats) -> Floats:
        return v

    def h_inverse(self, u: Floats, p: Floats) -> Floats:
        return p


class Parameter(NamedTuple):
    """A parameter's valid range, and the narrower ones in which it is estimated.

    A search stays in the `usual` range, and goes on in the `extended` one only where the data
    ask for it. Where the two differ, the usual range is pyvinecopulib's, so that estimates export.
    """

    name: str
    valid: tuple[float, float]
    usual: tuple[float, float]
    extended: tuple[float, float] | None = None
    closed: Literal["both", "right", "neither"] = "both"
    scale: Literal["excess", "correlation", "share", "odds"] = "excess"

    def encode(self, value: Any) -> Any:
        """Map to the search scale, on which a likelihood is close to quadratic."""
        if self.scale == "correlation":
            return np.arctanh(value)
        if self.scale == "share":
            return -np.log1p(-value)
        if self.scale == "odds":
            return special.logit(value)
        return np.log1p(value - self.usual[0])

    def decode(self, coordinate: Any) -> Any:
        if self.scale == "correlation":
            return np.tanh(coordinate)
        if self.scale == "share":
            return -np.expm1(-coordinate)
        if self.scale == "odds":
            return special.expit(coordinate)
        return self.usual[0] + np.expm1(coordinate)


class Family(NamedTuple):
    parameters: tuple[Parameter, ...]
    kernel: Callable[..., Kernel]
    # Whether 180 degrees changes nothing, and 90 only the sign of the first parameter.
    symmetric: bool = False
    # Whether (U, V) and (V, U) have one law. If not, the first two parameters change places.
    exchangeable: bool = True

    def encode(self, values: Any) -> Floats:
        return np.array([p.encode(value) for p, value in zip(self.parameters, values, strict=True)])

    def decode(self, coordinates: Any) -> list[Any]:
        return [p.decode(x) for p, x in zip(self.parameters, coordinates, strict=True)]

    def swapped(self, values: Sequence[Any]) -> tuple[Any, ...]:
        """The parameters of the unrotated copula of (V, U)."""
        return tuple(values) if self.exchangeable else (values[1], values[0], *values[2:])

    def rotated_kernel(self, values: Sequence[Any], rotation: int) -> Kernel:
        """The kernel that gives this rotation once its arguments are reflected.

        A quarter turn is a reflection and a swap of the two arguments.
        """
        return self.kernel(*(self.swapped(values) if rotation % 180 else values))

    def search_bounds(self, extended: bool = False) -> tuple[Floats, Floats]:
        """The corners of the search box, with room below for finite differences."""
        ranges = [p.extended if extended and p.extended else p.usual for p in self.parameters]
        low, high = zip(*ranges, strict=True)
        return self.encode(low) + 2 * STEP, self.encode(high) - _ROUNDING

    def is_extended(self, values: Sequence[float]) -> bool:
        """Whether a parameter that can pass its usual range has done so."""
        pairs = zip(self.parameters, values, strict=True)
        return any(p.extended and not p.usual[0] <= value <= p.usual[1] for p, value in pairs)


def _at_least(name: str, low: float, usual_high: float, extended_high: float) -> Parameter:
    return Parameter(name, (low, MAX_THETA), (low, usual_high), (low, extended_high))


def _one_parameter(name: str) -> Family:
    generator_of, theta_0, largest = _archimedean.FAMILIES[name]
    lowest = -MAX_THETA if name == "frank" else theta_0
    theta = Parameter("theta", (lowest, MAX_THETA), (theta_0, largest))

    def kernel(theta: Any) -> Kernel:
        if np.all(np.abs(theta - theta_0) < INDEPENDENT_WITHIN):
            return IndependentPair()
        generator = generator_of(np.abs(theta))
        return FrankPair(generator) if isinstance(generator, Frank) else ArchimedeanPair(generator)

    return Family((theta,), kernel, symmetric=name == "frank")


def _bb1(theta: Any, delta: Any) -> Kernel:
    return ArchimedeanPair(Gumbel(delta, Clayton(theta)) if np.all(theta) else Gumbel(delta))


def _bb6(theta: Any, delta: Any) -> Kernel:
    return ArchimedeanPair(Gumbel(delta, Joe(theta)))


def _bb7(theta: Any, delta: Any) -> Kernel:
    return ArchimedeanPair(Clayton(delta, Joe(theta)) if np.all(delta) else Joe(theta))


def _bb8(theta: Any, delta: Any) -> Kernel:
    if np.all(delta < INDEPENDENT_WITHIN):
        return IndependentPair()
    if np.all(delta == 1):
        return ArchimedeanPair(Joe(theta))
    return JoeFrankPair(JoeFrank(theta, delta))


def _tawn(psi_1: Any, psi_2: Any, theta: Any) -> Kernel:
    is_dependent = np.all(psi_1) and np.all(psi_2) and np.all(theta > 1)
    return TawnPair(psi_1, psi_2, theta) if is_dependent else IndependentPair()


_RHO = Parameter("rho", (-1, 1), (-0.999995, 0.999995), closed="neither", scale="correlation")
_DF = Parameter("df", (1, MAX_THETA), (2, 50), (1.1, 50))
_BB1_THETA = _at_least("theta", 0, 7, _LARGEST_FACTOR)
_BB1_DELTA = _at_least("delta", 1, 7, _LARGEST_FACTOR)
_BB6_THETA = _at_least("theta", 1, 6, _LARGEST_FACTOR)
_BB6_DELTA = _at_least("delta", 1, 8, _LARGEST_FACTOR)
_BB7_THETA = _at_least("theta", 1, 6, _LARGEST_EXTENDED)
_BB7_DELTA = Parameter("delta", (0, MAX_THETA), (0.01, 25), (0.01, _LARGEST_EXTENDED))
_BB8_THETA = _at_least("theta", 1, 8, _LARGEST_EXTENDED)
_BB8_DELTA = Parameter("delta", (0, 1), (0, 0.99999), closed="right", scale="share")
_PSI_1 = Parameter("psi1", (0, 1), (0.001, 0.99999), scale="odds")
_PSI_2 = _PSI_1._replace(name="psi2")
_TAWN_THETA = _at_least("theta", 1, 60, _LARGEST_EXTENDED)

FAMILIES = {
    "independence": Family((), IndependentPair, symmetric=True),
    "gaussian": Family((_RHO,), EllipticalPair, symmetric=True),
    "student": Family((_RHO, _DF), EllipticalPair, symmetric=True),
    **{name: _one_parameter(name) for name in _archimedean.FAMILIES},
    "bb1": Family((_BB1_THETA, _BB1_DELTA), _bb1),
    "bb6": Family((_BB6_THETA, _BB6_DELTA), _bb6),
    "bb7": Family((_BB7_THETA, _BB7_DELTA), _bb7),
    "bb8": Family((_BB8_THETA, _BB8_DELTA), _bb8),
    "tawn": Family((_PSI_1, _PSI_2, _TAWN_THETA), _tawn, exchangeable=False),
}
PAIR_FAMILIES = (*FAMILIES, "tll")
# The eleven families of Dalla Valle et al.
PAPER_FAMILIES = tuple(name for name in FAMILIES if name != "tawn")
