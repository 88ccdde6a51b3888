"""The one door to joblib, so that the user's `parallel_config` governs all parallel work."""

import os
import platform
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from functools import cache
from threading import Lock, get_ident
from typing import Any, Literal, NamedTuple, TypeVar

from joblib import Parallel, delayed
from sklearn import config_context, get_config
from threadpoolctl import ThreadpoolController

from skcopula._messages import in_command, setting
from skcopula._progress import show_progress

Result = TypeVar("Result")
Caught = tuple[str, type[Warning], str, int]  # a warning, with its file and line


@cache
def _pools(user_api: str) -> ThreadpoolController:
    return ThreadpoolController().select(user_api=user_api)


class _OneBlasThread:
    """Runs BLAS on one thread: on small matrices, NumPy's and SciPy's pools only fight.

    The limit is the whole process's, so among overlapping calls only the last to end may lift it.
    """

    def __init__(self) -> None:
        self._lock, self._n_users = Lock(), 0
        self._before: list[int] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_users:
                self._before = [pool.num_threads for pool in _pools("blas").lib_controllers]
                self._set([1] * len(self._before))
            self._n_users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._n_users -= 1
            if not self._n_users:
                self._set(self._before)

    def _set(self, counts: list[int]) -> None:
        for pool, count in zip(_pools("blas").lib_controllers, counts, strict=True):
            pool.set_num_threads(count)


_ONE_BLAS_THREAD = _OneBlasThread()


def one_blas_thread() -> _OneBlasThread:
    return _ONE_BLAS_THREAD


@contextmanager
def one_thread() -> Iterator[None]:
    """Also run OpenMP, whose limit belongs to the calling thread, on one thread."""
    with one_blas_thread(), _pools("openmp").limit(limits=1):
        yield


class _WarningRelay:
    """Collects the warnings of a worker process, whose threads may run several tasks at once."""

    def __init__(self) -> None:
        self._lock, self._catching = Lock(), ExitStack()
        self._caught: dict[int, list[Caught]] = {}

    def _show(self, message: Any, category: Any, filename: str, lineno: int, *_: Any) -> None:
        # A thread that a task started has no list of its own.
        own = self._caught.get(get_ident(), next(iter(self._caught.values()), []))
        own.append((str(message), category, filename, lineno))

    @contextmanager
    def collecting(self) -> Iterator[list[Caught]]:
        with self._lock:
            if not self._caught:
                self._catching.enter_context(warnings.catch_warnings(action="always"))
                warnings.showwarning = self._show  # type: ignore[assignment]
            caught = self._caught[get_ident()] = []
        try:
            yield caught
        finally:
            with self._lock:
                del self._caught[get_ident()]
                if not self._caught:
                    self._catching.close()


_RELAY = _WarningRelay()
_SHOWN: dict[Any, Any] = {}  # by which the default filter shows a relayed warning only once


class _Caller(NamedTuple):
    """What belongs to the calling thread, and so would not reach a worker by itself."""

    process: tuple[str, int]
    config: dict[str, Any]
    in_command: bool


def _process() -> tuple[str, int]:
    return platform.node(), os.getpid()


def run_tasks(
    function: Callable[..., Result],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None = None,
    *,
    prefer: Literal["threads", "processes"] = "threads",
    progress: str | None = None,
) -> Iterator[Result]:
    """Yield `function(*task)` for each task, in order.

    A task returns its result and changes nothing, since it may run on another machine.
    Its warnings reach the caller. With a `progress` label, finished tasks are counted on
    standard error.
    """
    try:
        parallel = Parallel(n_jobs=n_jobs, prefer=prefer, return_as="generator")
    except ValueError:  # some backends, such as "multiprocessing", return only whole lists
        parallel = Parallel(n_jobs=n_jobs, prefer=prefer)
    caller = _Caller(_process(), get_config(), in_command.get())
    results = parallel(delayed(_run_for)(caller, function, *task) for task in tasks)
    for done, (result, caught) in enumerate(results, start=1):
        for message, category, filename, line in caught:
            warnings.warn_explicit(message, category, filename, line, registry=_SHOWN)
        if progress:
            show_progress(f"{progress}: {done}/{len(tasks)}", is_last=done == len(tasks))
        yield result


def _run_for(
    caller: _Caller, function: Callable[..., Result], *task: Any
) -> tuple[Result, list[Caught]]:
    relay: Any = nullcontext([]) if caller.process == _process() else _RELAY.collecting()
    with config_context(**caller.config), setting(in_command, caller.in_command), relay as caught:
        return function(*task), caught
