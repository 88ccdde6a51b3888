"""The loans as the compiled loops read them: by obligor, in bands of like risk."""

from typing import NamedTuple

import numpy as np
from scipy import special

from skcopula._typing import Floats, Ints
from skcopula.copulas import FARTHEST_SCORE
from skcopula.portfolio._loans import Loans

# At a correlation of one, the conditional PD would be 0/0 on the threshold.
_MAX_CORRELATION = 1 - 1e-9
# The bounds of a band's width, in normal scores of the PD.
_BAND_WIDTHS = 0.02, 1.0


class Risk(NamedTuple):
    """What decides the default of each loan, or of each class's typical loan.

    Given its group's scale s and factor Z, a loan defaults with probability
    Φ((c + √ρ·Z) / √(1 − ρ)). The threshold c is s·level or, where the scales are hazards,
    Φ⁻¹(1 − exp(−s·level)).
    """

    groups: Ints
    levels: Floats
    correlations: Floats

    @property
    def loadings(self) -> Floats:
        return np.sqrt(np.minimum(self.correlations, _MAX_CORRELATION))

    def take(self, rows: Ints) -> "Risk":
        return Risk(self.groups[rows], self.levels[rows], self.correlations[rows])


class Book(NamedTuple):
    """All that a worker needs of the loans. Each obligor's riskiest loan comes first."""

    # By band
    first_obligors: Ints  # and the end of the last band
    groups: Ints
    level_ranges: Floats  # the lowest and highest of its obligors, (n_bands, 2)
    loading_ranges: Floats
    # By obligor
    first_loans: Ints  # and the end of the last obligor
    loadings: Floats
    largest_losses: Floats
    # By loan
    levels: Floats
    mean_losses: Floats  # exposure × LGD
    beta_laws: Floats  # exposure, α and β, (n_loans, 3); empty if no LGD is drawn

    def writable(self) -> "Book":
        """Copy what a network left read-only, for which numba would compile again."""
        return Book._make(np.require(array, requirements=["C", "W"]) for array in self)


def sort_into_bands(loans: Loans, risk: Risk, pds: Floats) -> tuple[Book, Ints]:
    """Return the book, and the user's row of each of its loans."""
    loadings = risk.loadings
    top_levels = loans.highest_of_obligor(risk.levels)
    cells = _band_cells(risk.groups, loans.highest_of_obligor(pds), loadings)
    order = np.lexsort((-risk.levels, loans.obligors, loadings, top_levels, cells))
    first_loans = _run_edges(loans.obligors[order])
    riskiest = order[first_loans[:-1]]
    first_obligors = _run_edges(cells[riskiest])

    is_drawn = loans.beta_sizes > 0
    mean_losses = loans.exposure * loans.lgd
    largest_losses = np.where(is_drawn, loans.exposure, mean_losses)
    book = Book(
        first_obligors=first_obligors,
        groups=risk.groups[riskiest[first_obligors[:-1]]].astype(np.intp),
        level_ranges=_ranges(risk.levels[riskiest], first_obligors),
        loading_ranges=_ranges(loadings[riskiest], first_obligors),
        first_loans=first_loans,
        loadings=loadings[riskiest],
        largest_losses=np.add.reduceat(largest_losses[order], first_loans[:-1]),
        levels=risk.levels[order],
        mean_losses=mean_losses[order],
        beta_laws=_beta_laws(loans)[order] if is_drawn.any() else np.empty((0, 3)),
    )
    return book, order


def _band_cells(groups: Ints, pds: Floats, loadings: Floats) -> Ints:
    """Number the cells of a grid over group, PD and loading. It affects only the speed."""
    # The work on bands falls as 1 / width, and that on rejected defaults grows as the width.
    defaults_per_group = pds.sum() / len(np.unique(groups))
    width = np.clip(0.5 / np.sqrt(max(defaults_per_group, 1e-9)), *_BAND_WIDTHS)
    scores = special.ndtri(pds).clip(-FARTHEST_SCORE, FARTHEST_SCORE) + FARTHEST_SCORE
    # A loading is multiplied by a factor of about 2 in size, so its steps are half as wide.
    steps = [groups, (scores / width).astype(np.intp), (2 * loadings / width).astype(np.intp)]
    return np.asarray(np.ravel_multi_index(steps, [step.max() + 1 for step in steps]))


def _run_edges(values: Ints) -> Ints:
    """Return where each run of equal values starts, and where the last one ends."""
    return np.flatnonzero(np.diff(values, prepend=-1, append=-1))


def _ranges(values: Floats, edges: Ints) -> Floats:
    lowest = np.minimum.reduceat(values, edges[:-1])
    highest = np.maximum.reduceat(values, edges[:-1])
    return np.column_stack([lowest, highest])


def _beta_laws(loans: Loans) -> Floats:
    alpha = loans.lgd * loans.beta_sizes
    return np.column_stack([loans.exposure, alpha, loans.beta_sizes - alpha])
