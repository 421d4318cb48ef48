"""Workers for studies and for parallel search: local processes, or a Dask cluster."""

import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

from qkpbb.errors import ClusterLostError, InputError

_SECONDS_TO_CONNECT = 10


class Task(Protocol):
    def done(self) -> bool: ...
    def result(self) -> Any: ...


class Pool(Protocol):
    @property
    def size(self) -> int:
        """How many tasks can run at once, as of now."""

    def submit(self, function: Callable[..., Any], argument: Any) -> Task:
        """Run function(shared, argument) on a worker. If that is lost for good, `result` raises."""

    def close(self) -> None: ...


@contextmanager
def open_pool(workers: int | None, scheduler: str | None, shared: Any = None) -> Iterator[Pool]:
    """`shared` goes to each worker once."""
    pool = _LocalPool(workers or 1, shared) if scheduler is None else _DaskPool(scheduler, workers, shared)
    try:
        yield pool
    finally:
        pool.close()


def check_dask_installed() -> None:
    from importlib.util import find_spec

    if find_spec("distributed") is None:
        raise InputError("a scheduler needs Dask: install qkpbb with its extra, pip install '.[dask]'")


class _LocalPool:
    """An executor for each worker, so that one that dies takes only its own task with it."""

    def __init__(self, size: int, shared: Any) -> None:
        from loky.backend.reduction import dumps

        self.size = size
        self._shared = bytes(dumps(shared))
        self._workers: list[tuple[Any, Any]] = []  # an executor and its last task

    def submit(self, function: Callable[..., Any], argument: Any) -> Task:
        from loky import BrokenProcessPool, ProcessPoolExecutor

        idle = next((worker for worker in self._workers if worker[1].done()), None)
        task = None
        if idle:
            self._workers.remove(idle)
            executor = idle[0]
            try:
                task = executor.submit(_call, function, argument)
            except BrokenProcessPool:
                executor.shutdown(wait=False, kill_workers=True)
        if task is None:
            executor = ProcessPoolExecutor(1, initializer=_start_worker, initargs=(self._shared, os.getpid()))
            task = executor.submit(_call, function, argument)
        self._workers.append((executor, task))
        return task

    def close(self) -> None:
        for executor, _ in self._workers:
            executor.shutdown(wait=True, kill_workers=True)


_shared_in_worker: Any = None


def _start_worker(shared: bytes, parent: int) -> None:
    global _shared_in_worker
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    exit_with_parent(parent)
    _shared_in_worker = pickle.loads(shared)


def _call(function: Callable[..., Any], argument: Any) -> Any:
    return function(_shared_in_worker, argument)


def exit_with_parent(parent: int) -> None:
    """Leave no orphan at work if the parent is killed."""
    import psutil

    def watch() -> None:
        try:
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class _DaskPool:
    """Dask runs a lost worker's tasks again by itself."""

    def __init__(self, address: str, most: int | None, shared: Any) -> None:
        check_dask_installed()
        from distributed import Client

        try:
            self._client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the Dask scheduler at {address}: {error}") from None
        self._most, self._threads, self._counted = most, 0, 0.0
        # A task and not scattered data, so that it outlives the worker that holds it.
        self._shared = self._client.submit(_unbox, _Box(shared), pure=False)

    @property
    def size(self) -> int:
        if time.monotonic() > self._counted + 1:
            with self._reaching_scheduler():
                self._threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        return min(self._threads, self._most or self._threads)

    def submit(self, function: Callable[..., Any], argument: Any) -> Task:
        with self._reaching_scheduler():
            return self._client.submit(_call_boxed, function, self._shared, _Box(argument), pure=False)

    @contextmanager
    def _reaching_scheduler(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError):
                raise
            raise ClusterLostError("the Dask scheduler no longer answers") from error

    def close(self) -> None:
        self._client.close()


class _Box:
    """Keeps Dask from taking tuples and data classes apart in search of tasks."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _unbox(box: _Box) -> Any:
    return box.content


def _call_boxed(function: Callable[..., Any], shared: Any, argument: _Box) -> Any:
    return function(shared, argument.content)
