"""A fitted classifier as plain data: its terms, and the code that evaluates and explains them."""

from skcopula._scoring._classifier import (
    EVEN_ODDS,
    ScoringClassifier,
    checked_table,
    scoring_model,
)
from skcopula._scoring._copula import (
    Copula,
    CopulaTerm,
    LawScores,
    TabulatedScores,
    capped_ratios,
    law_scores,
    log_density,
    log_probabilities,
    t_scores,
)
from skcopula._scoring._encoder import FIRST_CATEGORY, UNORDERED, Encoder, Rows
from skcopula._scoring._model import (
    ScoringModel,
    Term,
    against_first_class,
    toward,
    with_first_class,
)
from skcopula._scoring._profile import Profile, copula_bands, describe_borrowers
from skcopula._scoring._tables import Axis, LawRatio, Table, flat_cells, law_ratios

__all__ = [
    "EVEN_ODDS",
    "FIRST_CATEGORY",
    "UNORDERED",
    "Axis",
    "Copula",
    "CopulaTerm",
    "Encoder",
    "LawRatio",
    "LawScores",
    "Profile",
    "Rows",
    "ScoringClassifier",
    "ScoringModel",
    "Table",
    "TabulatedScores",
    "Term",
    "against_first_class",
    "capped_ratios",
    "checked_table",
    "copula_bands",
    "describe_borrowers",
    "flat_cells",
    "law_ratios",
    "law_scores",
    "log_density",
    "log_probabilities",
    "scoring_model",
    "t_scores",
    "toward",
    "with_first_class",
]
