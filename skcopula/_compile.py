"""The one door to numba."""

from collections.abc import Callable
from typing import Any

from numba import njit


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a loop on first use, to run without the GIL, and cache it wherever numba can."""
    try:
        return njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # neither the install folder nor the user's cache can be written
        return njit(function, nogil=True, error_model="numpy")
