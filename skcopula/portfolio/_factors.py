"""The systematic risk of a scenario, and its form in the Gaussian and t copulas."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
from scipy import special

from skcopula._inputs import category_places, spell_category
from skcopula._spelling import listing
from skcopula._typing import Floats
from skcopula._validation import check_integer, check_number
from skcopula.copulas import FARTHEST_SCORE, check_correlation

MAX_SECTORS = 1000
_CHUNK_CELLS = 2**20
_SMALLEST_EIGENVALUE = 1e-12


class Conditions(NamedTuple):
    """What obligors have in common in each scenario. See `Risk` for how it acts on a PD."""

    normals: Floats  # the variates that importance sampling shifts, (n_scenarios, n_normals)
    scales: Floats  # (n_scenarios, n_groups)
    factors: Floats  # (n_scenarios, n_groups); a high one is a bad year


class Factors(Protocol):
    """A source of systematic risk, driven by independent standard normal variates."""

    @property
    def n_normals(self) -> int: ...

    @property
    def scales_are_hazards(self) -> bool: ...

    @property
    def largest_chunk(self) -> int:
        """The most scenarios to draw at once."""

    def draw(self, means: Floats, rng: np.random.Generator) -> Conditions:
        """Draw a scenario for each row of the normal variates' means."""


@dataclass(frozen=True, eq=False)
class SectorFactors:
    """A normal factor for each sector and, for the t copula, one scale √(χ² / df) for all."""

    components: Floats  # (n_components, n_sectors)
    df: float
    scales_are_hazards = False

    @classmethod
    def of(cls, correlation: Floats, df: float) -> "SectorFactors":
        # In principal components, the shift toward the tail falls on few of the variates.
        values, vectors = np.linalg.eigh(correlation)
        kept = values > _SMALLEST_EIGENVALUE
        return cls((vectors[:, kept] * np.sqrt(values[kept])).T, df)

    @property
    def n_normals(self) -> int:
        return len(self.components) + bool(np.isfinite(self.df))

    @property
    def largest_chunk(self) -> int:
        return _CHUNK_CELLS // self.components.shape[1]

    def draw(self, means: Floats, rng: np.random.Generator) -> Conditions:
        normals = means + rng.standard_normal(means.shape)
        factors = np.einsum("sc,cg->sg", normals[:, : len(self.components)], self.components)
        scales = np.ones_like(factors)
        if np.isfinite(self.df):
            uniforms = special.ndtr(normals[:, -1:].clip(-FARTHEST_SCORE, FARTHEST_SCORE))
            scales *= np.sqrt(2 * special.gammaincinv(self.df / 2, uniforms) / self.df)
        return Conditions(normals, scales, factors)


def sector_matrix(given: Any, sectors: pd.Index) -> Floats:
    """Return the correlations of the sectors' factors, from one number or a matrix."""
    n_sectors = check_integer("The number of sectors", len(sectors), 1, MAX_SECTORS)
    if np.ndim(given) == 0:
        common = check_number("sector_correlation", given, -1, 1)
        given = np.where(np.eye(n_sectors), 1.0, common)
    elif isinstance(given, pd.DataFrame):
        rows, columns = (sector_places(axis, sectors, "sector_correlation") for axis in given.axes)
        given = given.iloc[rows, columns]
    matrix = check_correlation(given, "sector_correlation")
    if len(matrix) != n_sectors:
        raise ValueError(
            f"sector_correlation has {len(matrix)} rows, but the loans are in {n_sectors} sectors: "
            f"{listing(sectors)}. Give a DataFrame that is labelled by sector."
        )
    return matrix


def sector_places(labels: pd.Index, sectors: pd.Index, name: str) -> Any:
    """Return where each sector stands among the labels of a parameter."""
    places = category_places(list(sectors), list(map(spell_category, labels)))
    if (places < 0).any():
        raise ValueError(
            f"{name} is labelled {listing(labels)}, and lacks the sector "
            f"{listing(sectors[places < 0])}. Label it by sector."
        )
    return places
