"""A fitted classifier as plain data: its terms, and the code that evaluates and explains them."""

from skcopula._scoring._card import Bin, Card, Factor, exact_number
from skcopula._scoring._classifier import (
    EVEN_ODDS,
    ScoringClassifier,
    checked_table,
    record_validation,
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
from skcopula._scoring._encoder import (
    FIRST_CATEGORY,
    FIRST_CODE,
    GAP,
    UNORDERED,
    UNSEEN_CATEGORY,
    Encoder,
    Rows,
)
from skcopula._scoring._model import (
    ScoringModel,
    Term,
    against_first_class,
    toward,
    with_first_class,
)
from skcopula._scoring._profile import Profile, copula_bands, describe_borrowers, training_outcomes
from skcopula._scoring._tables import Axis, LawRatio, Table, flat_cells, law_ratios
from skcopula._scoring._term_table import card_table

__all__ = [
    "EVEN_ODDS",
    "FIRST_CATEGORY",
    "FIRST_CODE",
    "GAP",
    "UNORDERED",
    "UNSEEN_CATEGORY",
    "Axis",
    "Bin",
    "Card",
    "Copula",
    "CopulaTerm",
    "Encoder",
    "Factor",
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
    "card_table",
    "checked_table",
    "copula_bands",
    "describe_borrowers",
    "exact_number",
    "flat_cells",
    "law_ratios",
    "law_scores",
    "log_density",
    "log_probabilities",
    "record_validation",
    "scoring_model",
    "t_scores",
    "toward",
    "training_outcomes",
    "with_first_class",
]
