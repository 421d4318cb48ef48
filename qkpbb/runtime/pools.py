"""Pools of workers: threads, local processes, or a Dask cluster. dispatch.py keeps one busy."""

import multiprocessing
import os
import pickle
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING, Protocol, TypeVar

from qkpbb.errors import InputError, WorkersLostError
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.loading import load_imported_kernels
from qkpbb.runtime.processes import child_environment, exit_with_parent

if TYPE_CHECKING:
    from loky import ProcessPoolExecutor

T = TypeVar("T")


class Pool(Protocol):
    """Workers that all have a copy of one shared object."""

    @property
    def size(self) -> int:
        """How many tasks can run at once, as of now. Raises `WorkersLostError` if none ever will."""

    def submit(self, function: Callable[..., T], argument: object) -> Future[T]:
        """Run function(shared, argument) on a worker. If that is lost for good, the result is an error."""

    def close(self) -> None:
        """Let the workers go."""


@contextmanager
def open_pool(
    workers: int | None, scheduler: str | None, deadline: Deadline, shared: object = None
) -> Iterator[Pool]:
    """Yield a pool of local processes, or of a cluster's workers if there is a scheduler.

    Args:
        deadline: for connecting to the scheduler.
        shared: goes to each worker once.
    """
    pool: Pool
    if scheduler is None:
        pool = _LocalPool(workers or 1, shared)
    else:
        check_dask_installed()
        from qkpbb.runtime.cluster import DaskPool

        pool = DaskPool(scheduler, workers, shared, deadline)
    with closing(pool):
        yield pool


def check_dask_installed() -> None:
    if find_spec("distributed") is None:
        raise InputError("a scheduler needs Dask: install qkpbb with its extra, pip install '.[dask]'")


class ThreadPool:
    """Threads. They start at once, and work side by side since kernels release the interpreter's lock."""

    def __init__(self, size: int, shared: object) -> None:
        self.size = size
        self._shared = shared
        self._executor = ThreadPoolExecutor(size)

    def submit(self, function: Callable[..., T], argument: object) -> Future[T]:
        return self._executor.submit(function, self._shared, argument)

    def close(self) -> None:
        self._executor.shutdown()


class _LocalPool:
    """Processes on this machine. Each has an executor of its own, so one that dies loses only its task."""

    def __init__(self, size: int, shared: object) -> None:
        from loky.backend.reduction import dumps

        if multiprocessing.current_process().daemon:
            raise WorkersLostError("a daemonic process, as in a multiprocessing.Pool, may not start workers")
        load_imported_kernels()  # or each worker would compile them, while the clock runs here
        self.size = size
        self._shared = bytes(dumps(shared))
        self._last_tasks: dict[ProcessPoolExecutor, Future | None] = {}

    def submit(self, function: Callable[..., T], argument: object) -> Future[T]:
        """Give the task to an idle process, or else to a new one."""
        from loky import BrokenProcessPool, ProcessPoolExecutor

        idle = [executor for executor, task in self._last_tasks.items() if task is None or task.done()]
        for executor in idle:
            try:
                return self._give(executor, function, argument)
            except BrokenProcessPool:
                executor.shutdown(wait=False, kill_workers=True)
                del self._last_tasks[executor]
        try:
            executor = ProcessPoolExecutor(
                1, initializer=_start_worker, initargs=(self._shared, os.getpid()), env=child_environment()
            )
            return self._give(executor, function, argument)
        except (OSError, NotImplementedError) as error:  # no semaphores, or no more processes
            raise WorkersLostError(f"cannot start a worker: {error}") from error

    def close(self) -> None:
        for executor in self._last_tasks:
            executor.shutdown(wait=True, kill_workers=True)

    def _give(
        self, executor: "ProcessPoolExecutor", function: Callable[..., T], argument: object
    ) -> Future[T]:
        self._last_tasks[executor] = None  # listed first, so that `close` finds it after Ctrl-C
        task = executor.submit(_call_in_worker, function, argument)
        self._last_tasks[executor] = task
        return task


_shared_in_worker: object = None


def _start_worker(shared: bytes, parent: int) -> None:
    global _shared_in_worker
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    exit_with_parent(parent)
    _shared_in_worker = pickle.loads(shared)


def _call_in_worker(function: Callable[..., T], argument: object) -> T:
    return function(_shared_in_worker, argument)
