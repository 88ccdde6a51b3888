"""What an export needs of the model, of its names, and of the environment."""

import re
from collections.abc import Iterable
from importlib import import_module
from typing import Any

from skcopula._scoring import Card, ScoringModel


def require(library: str) -> Any:
    try:
        return import_module(library)
    except ImportError:
        raise ImportError(f"This export needs {library}: pip install 'skcopula[export]'.") from None


def card_of(model: ScoringModel, language: str) -> Card:
    if model.card is None:
        raise ValueError(
            f"Only a scorecard can be written as {language}. Fit a ScorecardClassifier, or export "
            "this model to ONNX."
        )
    return model.card


def check_names(model: ScoringModel, outputs: Iterable[str], language: str) -> None:
    """Refuse a column that has no name, or that of one of the results."""
    taken = {"", *outputs}
    for name in (model.names[j] for j in model.used_columns):
        if name in taken or (language == "SQL" and name.lower() in taken):
            raise ValueError(
                f"In {language}, a column cannot be named {name!r}, for the name is empty or that "
                "of a result. Rename the column and fit again."
            )


def check_text(text: str, forbidden: str, language: str) -> str:
    """Return a name or a category, unless it holds a character of the `forbidden` pattern."""
    if found := re.search(forbidden, text):
        raise ValueError(
            f"{language} cannot hold the character {found[0]!r} in {text!r}. Remove it from the "
            "data and fit again."
        )
    return text
