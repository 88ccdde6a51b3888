"""Intensity paths as the systematic risk of a portfolio."""

from dataclasses import dataclass

import numpy as np

from skcopula._typing import Floats
from skcopula.intensity._paths import PathSampler, years_in_steps
from skcopula.portfolio import Conditions


@dataclass(frozen=True, eq=False)
class PathFactors:
    """Each class's hazard to the horizon, and one Gaussian factor for any added correlation.

    Importance sampling shifts that factor, and the paths' shocks in the one direction that raises
    all hazards together.
    """

    sampler: PathSampler
    horizon: float
    n_normals = 2
    scales_are_hazards = True

    @property
    def _years(self) -> Floats:
        return years_in_steps(np.array([self.horizon]), self.sampler.process.dt)[0]

    @property
    def largest_chunk(self) -> int:
        return self.sampler.largest_chunk(len(self._years))

    def draw(self, means: Floats, rng: np.random.Generator) -> Conditions:
        years, n_classes = self._years, self.sampler.n_classes
        # A shock acts on the hazard for as long as is left until the horizon.
        years_left = np.cumsum(years[::-1])[::-1]
        direction = years_left / years_left[0]
        direction /= np.linalg.norm(direction) * np.sqrt(n_classes)
        paths, cycle = self.sampler.draw_shifted(direction, means[:, 0], rng)
        factor = means[:, 1] + rng.standard_normal(len(means))
        factors = np.repeat(factor[:, None], n_classes, axis=1)
        return Conditions(np.column_stack([cycle, factor]), years @ paths, factors)
