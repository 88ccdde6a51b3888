"""What a saved class holds, as its annotations declare it."""

import inspect
from functools import cache
from typing import Any, ClassVar, get_origin, get_type_hints


@cache
def declared_members(cls: type) -> dict[str, Any]:
    """Return the name and type of everything that a class's instances are annotated to hold."""
    hints = get_type_hints(cls)
    return {name: hint for name, hint in hints.items() if ClassVar not in (hint, get_origin(hint))}


@cache
def argument_names(cls: type) -> tuple[str, ...]:
    return tuple(inspect.signature(cls).parameters)
