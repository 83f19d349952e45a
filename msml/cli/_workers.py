"""Run calls in parallel, where the death of a worker costs only its own call and no worker outlives the command."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs, parallel_config, register_parallel_backend
from joblib.parallel import LokyBackend

Key = TypeVar("Key")
Result = TypeVar("Result")


class _WatchedWorkers(LokyBackend):
    def configure(self, *args: Any, **kwargs: Any) -> int:
        return super().configure(*args, initializer=_end_with, initargs=(os.getpid(),), **kwargs)


@contextmanager
def local_workers(n_jobs: int) -> Iterator[None]:
    """Give joblib's work to so many processes, or to threads where the work prefers them."""
    register_parallel_backend("loky", _WatchedWorkers)  # to name a backend would override that preference
    try:
        with parallel_config(n_jobs=n_jobs):
            yield
    finally:
        register_parallel_backend("loky", LokyBackend)


def _end_with(parent: int) -> None:
    """Watch the command from a worker, which would otherwise work on, and then idle for minutes, after a kill."""
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _exit_after(parent: int) -> None:
    if os.name == "nt":  # where an orphan keeps its parent's number
        import ctypes

        kernel = ctypes.windll.kernel32  # type: ignore[attr-defined]
        synchronize, forever = 0x00100000, -1
        if not (handle := kernel.OpenProcess(synchronize, False, parent)):
            return
        kernel.WaitForSingleObject(handle, forever)
    else:
        while os.getppid() == parent:
            time.sleep(0.2)
    os._exit(1)


def is_dead_worker(error: BaseException) -> bool:
    return isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"  # the latter is Dask's


def run_each(calls: Mapping[Key, Callable[[], Result]]) -> Iterator[tuple[Key, Result | None]]:
    """Yield each key with its call's result, as they finish; with None if the call's worker was killed.

    The death of one worker ends all, and does not tell whose it was. So each call that may have been running is
    repeated alone, which also leaves it all the memory, before the others go on.
    """
    waiting = dict(calls)
    while waiting:
        for key, result in _until_a_worker_dies(dict(waiting)):
            del waiting[key]
            yield key, result
        for key in list(waiting)[: effective_n_jobs(None)]:
            alone = dict(_until_a_worker_dies({key: waiting.pop(key)}))
            yield key, alone.get(key)


def _until_a_worker_dies(calls: Mapping[Key, Callable[[], Result]]) -> Iterator[tuple[Key, Result]]:
    try:
        yield from Parallel(return_as="generator_unordered", batch_size=1)(
            delayed(_keyed)(key, call) for key, call in calls.items()
        )
    except Exception as error:
        if not is_dead_worker(error):
            raise


def _keyed(key: Key, call: Callable[[], Any]) -> tuple[Key, Any]:
    return key, call()
