"""What every plot needs."""

from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes


def axes(ax: Axes | None, figsize: tuple[float, float] | None = None) -> Axes:
    """Return `ax`, or the axes of a new figure."""
    return plt.subplots(figsize=figsize, layout="constrained")[1] if ax is None else ax


def plain(text: Any) -> str:
    """Escape a user's text, which matplotlib would typeset as mathematics between dollar signs."""
    return str(text).replace("$", r"\$")


def shorten(text: Any, most: int = 32) -> str:
    """Cut the middle out of a long label, which would leave the picture no room."""
    text = str(text)
    return text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-most // 2 :]}"
