"""Pair copulas of every family, with their rotations."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skcopula._random import as_generator
from skcopula._typing import Floats, Seed
from skcopula._validation import check_choice, check_number
from skcopula.copulas._families import FAMILIES, PAIR_FAMILIES, IndependentPair, Kernel
from skcopula.copulas._limits import check_n_samples
from skcopula.copulas._logit import clip_logit, from_logs, from_uniform, to_uniform
from skcopula.copulas._rotation import SIGNS, check_rotation


def check_family(name: str, family: Any) -> str:
    """Return a family's name; "indep" is pyvinecopulib's spelling of "independence"."""
    if isinstance(family, str) and family == "indep":
        return "independence"
    check_choice(name, family, PAIR_FAMILIES)
    return str(family)


@dataclass(frozen=True)
class PairCopula:
    """A bivariate copula, evaluated in log space so that it stays exact in the corners.

    Parameters
    ----------
    family : str
        "independence", "gaussian" (ρ), "student" (ρ, df), "clayton", "gumbel", "frank", "joe"
        (θ), "bb1", "bb6", "bb7", "bb8" (θ, δ), "tawn" (ψ₁, ψ₂, θ), or the nonparametric "tll"
        (the densities on pyvinecopulib's square grid, row by row, as a fit returns them).
    parameters : float or sequence of float, default=()
        In pyvinecopulib's order and convention.
    rotation : {0, 90, 180, 270}, default=0
        The density c is turned counter-clockwise: 90 is c(v, 1−u), 180 is c(1−u, 1−v) and 270 is
        c(1−v, u). Of the parametric families, only Tawn's depends on the order of its arguments.
        The Gaussian, Student and Frank families keep a rotation as the sign of their first
        parameter.

    References
    ----------
    Joe, H. (1997). *Multivariate Models and Dependence Concepts*. Chapman & Hall.

    Tawn, J. A. (1988). Bivariate extreme value theory: models and estimation. *Biometrika*, 75,
    397–415.

    Examples
    --------
    >>> from skcopula.copulas import PairCopula
    >>> copula = PairCopula("bb7", (5, 2))
    >>> copula.logpdf([[0.9999, 0.9999]]).round(4)
    array([9.349])
    >>> v = copula.hinv1([[0.3, 0.95]])[0]
    >>> copula.hfunc1([[0.3, v]]).round(12)
    array([0.95])
    """

    family: str
    parameters: tuple[float, ...] = ()
    rotation: int = 0

    def __post_init__(self) -> None:
        family, rotation = check_family("family", self.family), check_rotation(self.rotation)
        values = np.ravel(self.parameters).tolist()
        values = _check_grid(values, rotation) if family == "tll" else _check_values(family, values)
        if family != "tll" and FAMILIES[family].symmetric:
            if values and rotation in (90, 270):
                values[0] = -values[0]
            rotation = 0
        object.__setattr__(self, "family", family)
        object.__setattr__(self, "parameters", tuple(values))
        object.__setattr__(self, "rotation", rotation)

    def __repr__(self) -> str:
        parameters = "<grid>" if self.family == "tll" else self.parameters
        return f"PairCopula({self.family!r}, {parameters}, rotation={self.rotation})"

    @property
    def tau(self) -> float:
        """Kendall's τ."""
        return math.prod(self._signs) * self._kernel.tau

    def logpdf(self, u: Any) -> Floats:
        """Return the log-density (n,) at points (n, 2); zero where a coordinate is NaN."""
        return self._logpdf(*from_uniform(u, 2).T)

    def logpdf_from_logs(self, log_u: Any, log_1mu: Any) -> Floats:
        """Return `logpdf` from log u and log(1 − u), which stay exact far in both tails."""
        return self._logpdf(*from_logs(log_u, log_1mu, 2).T)

    def hfunc1(self, u: Any) -> Floats:
        """Return P(U₂ ≤ u₂ | U₁ = u₁), shape (n,), at points (u₁, u₂) of shape (n, 2)."""
        return to_uniform(self._h1(*from_uniform(u, 2).T))

    def hfunc2(self, u: Any) -> Floats:
        """Return P(U₁ ≤ u₁ | U₂ = u₂), shape (n,), at points (u₁, u₂) of shape (n, 2)."""
        return to_uniform(self._h2(*from_uniform(u, 2).T))

    def hinv1(self, u: Any) -> Floats:
        """Return the u₂ (n,) at which `hfunc1` is p, for rows (u₁, p) of shape (n, 2)."""
        return to_uniform(self._h1_inverse(*from_uniform(u, 2).T))

    def hinv2(self, u: Any) -> Floats:
        """Return the u₁ (n,) at which `hfunc2` is p, for rows (p, u₂) of shape (n, 2)."""
        p, second = from_uniform(u, 2).T
        return to_uniform(self._swapped()._h1_inverse(second, p))

    def sample(self, n_samples: int, random_state: Seed = None) -> Floats:
        """Draw (n_samples, 2) points strictly inside the unit square."""
        check_n_samples(n_samples, 2)
        u, p = as_generator(random_state).logistic(size=(2, n_samples))
        return to_uniform(np.column_stack([u, self._h1_inverse(u, p)]))

    def to_pyvinecopulib(self) -> Any:
        """Return a `pyvinecopulib.core.Bicop`; a `ValueError` for parameters past its bounds."""
        from skcopula.copulas._pyvinecopulib import export_pair

        if self.family == "tll":
            return export_pair("tll", self._grid, 0)
        if self.family == "bb1" and self.parameters[0] == 0:  # pyvinecopulib's would be NaN
            return PairCopula("gumbel", self.parameters[1:], self.rotation).to_pyvinecopulib()
        family = "independence" if isinstance(self._kernel, IndependentPair) else self.family
        return export_pair(family, np.array(self.parameters), self.rotation)

    # The rest works on logits, for the vine.

    def _logpdf(self, u: Floats, v: Floats) -> Floats:
        sign_u, sign_v = self._signs
        return np.where(np.isnan(u + v), 0.0, self._kernel.logpdf(sign_u * u, sign_v * v))

    def _h1(self, u: Floats, v: Floats) -> Floats:
        sign_u, sign_v = self._signs
        return clip_logit(sign_v * self._kernel.h(sign_u * u, sign_v * v))

    def _h2(self, u: Floats, v: Floats) -> Floats:
        return self._swapped()._h1(v, u)

    def _h1_inverse(self, u: Floats, p: Floats) -> Floats:
        sign_u, sign_v = self._signs
        return clip_logit(sign_v * self._kernel.h_inverse(sign_u * u, sign_v * p))

    def _swapped(self) -> "PairCopula":
        """The copula of (V, U)."""
        if self.family == "tll":
            return replace(self, parameters=tuple(self._grid.T.flat))
        parameters = FAMILIES[self.family].swapped(self.parameters)
        return PairCopula(self.family, parameters, (360 - self.rotation) % 360)

    @property
    def _is_extended(self) -> bool:
        return self.family != "tll" and FAMILIES[self.family].is_extended(self.parameters)

    @property
    def _kernel_rotation(self) -> int:
        """Frank's kernel takes |θ|, and −θ is θ turned by 90 degrees."""
        return 90 if self.family == "frank" and self.parameters[0] < 0 else self.rotation

    @property
    def _signs(self) -> tuple[int, int]:
        return SIGNS[self._kernel_rotation]

    @property
    def _kernel(self) -> Kernel:
        if self.family == "tll":
            from skcopula.copulas._pyvinecopulib import NonparametricPair

            return NonparametricPair(self._grid)
        return FAMILIES[self.family].rotated_kernel(self.parameters, self.rotation)

    @property
    def _grid(self) -> Floats:
        return np.reshape(self.parameters, (math.isqrt(len(self.parameters)), -1))


def _check_values(family: str, values: list[Any]) -> list[float]:
    expected = FAMILIES[family].parameters
    if len(values) != len(expected):
        names = ", ".join(parameter.name for parameter in expected)
        raise ValueError(f"The {family} copula takes parameters=({names}); got {values}.")
    return [
        check_number(f"{p.name} of the {family} copula", value, *p.valid, closed=p.closed)
        for p, value in zip(expected, values, strict=True)
    ]


def _check_grid(values: list[Any], rotation: int) -> list[float]:
    grid = np.array(values, dtype=np.float64)
    is_square = len(grid) >= 9 and math.isqrt(len(grid)) ** 2 == len(grid)
    if rotation or not (is_square and np.isfinite(grid).all() and grid.min() >= 0):
        raise ValueError(
            "The tll copula takes no rotation, and as parameters a square grid of densities, "
            "at least 3 by 3, finite and not negative."
        )
    return grid.tolist()


INDEPENDENCE = PairCopula("independence")
