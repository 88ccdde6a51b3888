"""How the rows being scored differ from those that a model was fitted on."""

import warnings

import numpy as np
import pandas as pd

from skcopula._scoring import Profile, ScoringModel
from skcopula.cli._result import Table
from skcopula.io._errors import listing
from skcopula.metrics import differ_beyond_chance, divergence

_LARGE_SHIFT = 0.25


class Monitor:
    """Counts each factor's values in the training data's bins, a block at a time."""

    def __init__(self, model: ScoringModel, profile: Profile) -> None:
        self._baselines = dict(zip(model.names, profile.baselines, strict=True))
        self._counts = {name: np.zeros_like(b.counts) for name, b in self._baselines.items()}

    def observe(self, X: pd.DataFrame) -> None:
        """Count a block whose columns are the model's, in order."""
        for (name, baseline), (_, column) in zip(self._baselines.items(), X.items(), strict=True):
            self._counts[name] += baseline.count(column)

    def conclude(self) -> Table:
        """Warn of what has drifted, and return every factor's stability index."""
        rows = {
            name: (
                divergence(self._counts[name], b.counts),
                differ_beyond_chance(self._counts[name], b.counts),
            )
            for name, b in self._baselines.items()
        }
        frame = pd.DataFrame.from_dict(rows, orient="index", columns=["psi", "drifted"])
        frame["drifted"] &= frame["psi"] > _LARGE_SHIFT
        frame = frame.sort_values("psi", ascending=False, kind="stable").rename_axis("factor")
        if (drifted := frame["psi"][frame["drifted"]]).size:
            warnings.warn(
                f"Drift from the training data in {listing(drifted.index)}, with a population "
                f"stability index of up to {drifted.iloc[0]:.2f}. Check their units and coding.",
                stacklevel=1,
            )
        return Table("Drift", frame, {"psi": ("PSI", "{:.3f}".format)}, in_terminal=False)
