"""The one door to joblib, so that the user's `parallel_config` governs all parallel work."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, Literal, TypeVar

from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[Any]:
    """Run BLAS on one thread: on small matrices, NumPy's and SciPy's pools only fight."""
    return _thread_pools().limit(limits=1, user_api="blas")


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
    parallel = Parallel(n_jobs=n_jobs, prefer=prefer, return_as="generator")
    for done, result in enumerate(parallel(delayed(function)(*task) for task in tasks), start=1):
        if progress:
            end = "\n" if done == len(tasks) else ""
            print(f"\r{progress}: {done}/{len(tasks)}", end=end, file=sys.stderr, flush=True)
        yield result
