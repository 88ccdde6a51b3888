"""What a user's table means: its columns' names, types and categories, and its labels."""

from skcopula._inputs._labels import check_labels, check_priors, label_codes
from skcopula._inputs._table import (
    UNSEEN,
    Schema,
    as_table,
    category_places,
    column_of,
    declared_categories,
    names_of,
    position_of,
    take_rows,
)

__all__ = [
    "UNSEEN",
    "Schema",
    "as_table",
    "category_places",
    "check_labels",
    "check_priors",
    "column_of",
    "declared_categories",
    "label_codes",
    "names_of",
    "position_of",
    "take_rows",
]
