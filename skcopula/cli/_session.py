"""What surrounds every verb: early checks, the cluster, warnings, and errors in one line."""

import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from importlib import import_module
from pathlib import Path
from typing import Any

import typer

from skcopula._messages import in_command, setting
from skcopula._progress import as_a_log
from skcopula.cli._request import Options, UsageError, printable, tell

_INPUTS = ("file", "model", "exposures")
_OUTPUTS = ("report", "save", "output")
_CONNECT_SECONDS = 10


def run_app(app: typer.Typer, arguments: list[str]) -> int:
    """Run the command, turning any failure into one line and an exit status."""
    try:
        with _unwinding_when_terminated(), setting(in_command, True):
            status = app(arguments or ["--help"], prog_name="skcopula", standalone_mode=False)
        sys.stdout.flush()
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except BrokenPipeError:  # as under `| head`; Python would complain again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if os.environ.get("SKCOPULA_DEBUG"):
            raise
        tell("error", _describe(error))
        return getattr(error, "exit_code", 1)
    return status or 0


@contextmanager
def _unwinding_when_terminated() -> Iterator[None]:
    """Let `kill` or a scheduler's time-out remove a file in the making, as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before or signal.SIG_DFL)


def _describe(error: Exception) -> str:
    if hasattr(error, "format_message"):
        return f"{error.format_message()} (see --help)"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    if isinstance(error, ValueError | OSError | ImportError):
        return str(error)
    return f"{type(error).__name__}: {error}. Set SKCOPULA_DEBUG=1 to see where."


def run_verb(verb: str, arguments: dict[str, Any]) -> None:
    """Check the paths, then do a verb's work and deliver its result."""
    options = Options(**{"jobs": None, "scheduler": None} | arguments)
    _check_paths(options)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a name that the console cannot show
    pace = nullcontext() if sys.stderr.isatty() else as_a_log()
    with _telling_warnings() as options.warnings, _cluster(options.scheduler) as on_cluster, pace:
        options.jobs = options.jobs or (-1 if on_cluster else None)
        run = import_module(f"skcopula.cli._{verb}").run
        from skcopula._parallel import one_thread
        from skcopula.cli._output import deliver

        with one_thread() if options.jobs in (None, 1) else nullcontext():
            if (result := run(options)) is not None:
                deliver(result, options)


def _check_paths(options: Options) -> None:
    def given(names: tuple[str, ...]) -> dict[str, Path]:
        return {name: path for name in names if (path := getattr(options, name, None))}

    taken = set()
    for path in [*given(_INPUTS).values(), *(getattr(options, "more_files", None) or [])]:
        if not path.exists():
            raise UsageError(f"{path}: no such file.")
        taken.add(path.resolve())
    for name, path in given(_OUTPUTS).items():
        folder = path.resolve().parent
        if path.is_dir():
            raise UsageError(f"--{name} {path}: that is a folder; give a file's name.")
        if not folder.is_dir():
            raise UsageError(f"--{name} {path}: there is no folder {path.parent}.")
        if not os.access(path if path.exists() else folder, os.W_OK):
            raise UsageError(f"--{name} {path}: no permission to write there.")
        if path.resolve() in taken:
            raise UsageError(f"--{name} {path} would overwrite another file of this command.")
        taken.add(path.resolve())


@contextmanager
def _telling_warnings() -> Iterator[list[str]]:
    """Show each warning once, as one line, and collect them for the report."""
    told: list[str] = []

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        text = printable(message)
        if re.match(r"Glyph \d+ .* missing from", text):  # matplotlib warns of each letter
            text = "The plots' font lacks letters of some names. The tables show them in full."
        if text not in told:
            told.append(text)
            tell("warning", text)

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield told


@contextmanager
def _cluster(address: str | None) -> Iterator[bool]:
    """Send joblib's tasks to a Dask scheduler, if one is named."""
    if address is None:
        yield False
        return
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("--scheduler needs Dask: pip install 'skcopula[dask]'.") from None
    from joblib import parallel_config

    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise ValueError(f"--scheduler {address}: no Dask scheduler answers ({error}).") from None
    with client, parallel_config(backend="dask"):
        yield True
