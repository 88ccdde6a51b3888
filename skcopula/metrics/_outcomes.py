"""A sample's PDs and defaults, condensed so that a model can carry them."""

from dataclasses import dataclass

import numpy as np

from skcopula._typing import Bools, Floats
from skcopula._validation import check_shapes
from skcopula.metrics._scales import MasterScale

_MOST_BANDS = 400  # then a grade's bound misplaces a quarter of a per cent of the rows at most


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Borrowers in narrow bands of PD."""

    pds: Floats  # each band's mean, rising
    sound: Floats
    defaults: Floats
    is_held_out: bool  # the PDs came from models that had not seen these rows

    @classmethod
    def of(cls, pds: Floats, defaulted: Bools, weights: Floats, is_held_out: bool) -> "Outcomes":
        distinct, places = np.unique(pds, return_inverse=True)
        if len(distinct) > _MOST_BANDS:
            mass = np.bincount(places, weights)
            bands = np.floor(_MOST_BANDS * (np.cumsum(mass) - mass / 2) / mass.sum())
            places = np.unique(bands, return_inverse=True)[1][places]
        sound, defaults, sums = (
            np.bincount(places, weights * own).astype(np.float64)
            for own in (~defaulted, defaulted, pds)
        )
        return cls(np.minimum(sums / (sound + defaults), 1), sound, defaults, is_held_out)

    def _check_state(self) -> None:
        check_shapes(self, pds=[None], sound=[len(self.pds)], defaults=[len(self.pds)])

    @property
    def auc(self) -> float:
        safer = np.cumsum(self.sound) - self.sound / 2
        return float(self.defaults @ safer / (self.defaults.sum() * self.sound.sum()))

    @property
    def mean_pd(self) -> float:
        return float(np.average(self.pds, weights=self.sound + self.defaults))

    @property
    def default_rate(self) -> float:
        return float(self.defaults.sum() / (self.sound + self.defaults).sum())

    def by_grade(self, scale: MasterScale) -> tuple[Floats, Floats]:
        """Return the borrowers and the defaults in each grade."""
        grades, n_grades = scale.grade(self.pds).codes, len(scale.upper_bounds)
        sound, defaults = (np.bincount(grades, w, n_grades) for w in (self.sound, self.defaults))
        return np.add(sound, defaults, dtype=np.float64), defaults.astype(np.float64)
