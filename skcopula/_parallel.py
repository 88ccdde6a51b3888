"""The one door to joblib, so that the user's `parallel_config` governs all parallel work."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import cached_property
from threading import Lock
from typing import Any, Literal, TypeVar

from joblib import Parallel, delayed
from sklearn import config_context, get_config
from threadpoolctl import ThreadpoolController

from skcopula._progress import show_progress

Result = TypeVar("Result")


class _OneBlasThread:
    """Runs BLAS on one thread: on small matrices, NumPy's and SciPy's pools only fight.

    The limit is the whole process's, so among overlapping fits only the last to end may lift it.
    """

    def __init__(self) -> None:
        self._lock, self._n_users, self._limit = Lock(), 0, ExitStack()

    @cached_property
    def _pools(self) -> ThreadpoolController:
        return ThreadpoolController()

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_users:
                self._limit.enter_context(self._pools.limit(limits=1, user_api="blas"))
            self._n_users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._n_users -= 1
            if not self._n_users:
                self._limit.close()


_ONE_BLAS_THREAD = _OneBlasThread()


def one_blas_thread() -> _OneBlasThread:
    return _ONE_BLAS_THREAD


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
    With a `progress` label, finished tasks are counted on standard error.
    """
    try:
        parallel = Parallel(n_jobs=n_jobs, prefer=prefer, return_as="generator")
    except ValueError:  # some backends, such as "multiprocessing", return only whole lists
        parallel = Parallel(n_jobs=n_jobs, prefer=prefer)
    config = get_config()
    results = parallel(delayed(_configured)(config, function, *task) for task in tasks)
    for done, result in enumerate(results, start=1):
        if progress:
            show_progress(f"{progress}: {done}/{len(tasks)}", is_last=done == len(tasks))
        yield result


def _configured(config: dict[str, Any], function: Callable[..., Result], *task: Any) -> Result:
    """scikit-learn's settings belong to a thread, so a worker would not have the caller's."""
    with config_context(**config):
        return function(*task)
