"""The `skcopula` command. It parses arguments and writes reports; it holds no statistics."""

import sys
from collections.abc import Sequence
from importlib.util import find_spec

__all__ = ["main"]

_EXTRA = ("typer", "rich", "jinja2")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command on `arguments`, by default the process's, and return its exit status."""
    if absent := [name for name in _EXTRA if find_spec(name) is None]:
        print(
            f"error: the command needs {', '.join(absent)}: pip install 'skcopula[cli]'",
            file=sys.stderr,
        )
        return 1
    from skcopula.cli._app import app
    from skcopula.cli._session import run_app

    return run_app(app, list(sys.argv[1:] if arguments is None else arguments))
