"""Workers on a Dask cluster.

A call to a frozen scheduler or worker never returns, so each is made by a thread that can be left behind.
Dask would go on giving tasks to a frozen worker for minutes, so we choose each task's worker ourselves.
"""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from distributed import Client
from distributed import Future as DaskTask
from distributed.comm import CommClosedError

from qkpbb.errors import InputError, WorkersLostError
from qkpbb.runtime.deadline import Deadline, DeadlinePassed, in_background
from qkpbb.version import __version__

T = TypeVar("T")

_SILENT = "the Dask scheduler no longer answers"


@dataclass(frozen=True)
class ClusterParameters:
    """How long the pool waits, in seconds. Set by hand."""

    for_the_scheduler: float = 30  # silent for so long, it counts as lost
    for_a_worker: float = 10  # silent for so long, it gets no more tasks
    to_connect: float = 10
    to_greet: float = 2  # then work begins with the workers that have answered
    to_close: float = 0.5
    between_counts: float = 0.5  # of the workers
    max_losses: int = 3  # a task that has cost so many workers may be what kills them


PARAMETERS = ClusterParameters()


@dataclass
class _DaskWorker:
    """What the pool knows of one worker."""

    threads: int
    question: Future[None] | None = None  # for its version, which is asked again and again
    answered: float = -math.inf  # when it last did
    shared: DaskTask | None = None  # its own copy, since one from a frozen worker would never come
    tasks: int = 0

    @property
    def is_awake(self) -> bool:
        return time.monotonic() < self.answered + PARAMETERS.for_a_worker


class DaskPool:
    """A pool of a cluster's workers. One thread watches the cluster, and one more follows each task."""

    def __init__(self, address: str, max_size: int | None, shared: object, deadline: Deadline) -> None:
        self._max_size = max_size
        self._shared = _Box(shared)
        self._answered = time.monotonic()  # when the scheduler last did
        self._workers: dict[str, _DaskWorker] = {}  # by address
        self._choosing = threading.Lock()
        self._closed = threading.Event()
        self._connected: Future[None] = Future()
        self._watcher = in_background(self._watch, address, daemon=True)
        try:
            while not wait([self._connected], timeout=0.02).done:
                self._check_scheduler()
                if deadline.passed():
                    raise DeadlinePassed
        except BaseException:
            self.close()
            raise

    @property
    def size(self) -> int:
        self._check_scheduler()
        threads = sum(worker.threads for worker in self._workers.values() if worker.is_awake)
        return min(threads, self._max_size or threads)

    def submit(self, function: Callable[..., T], argument: object) -> Future[T]:
        return in_background(self._run, function, argument, daemon=True)

    def close(self) -> None:
        self._closed.set()
        wait([self._watcher], timeout=PARAMETERS.to_close)

    # Watching the cluster

    def _check_scheduler(self) -> None:
        """Raise the watcher's error, or `WorkersLostError` if the scheduler has been silent for long."""
        if self._watcher.done():
            self._watcher.result()
        if time.monotonic() > self._answered + PARAMETERS.for_the_scheduler:
            raise WorkersLostError(_SILENT)

    def _watch(self, address: str) -> None:
        """Hold the connection, and count the workers until the pool is closed."""
        try:
            self._client = Client(address, timeout=PARAMETERS.to_connect, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the Dask scheduler at {address}: {error}") from None
        try:
            _check_version("scheduler", self._client.run_on_scheduler(_version_finder()))
            self._count_workers()
            questions = [worker.question for worker in self._workers.values() if worker.question]
            wait(questions, PARAMETERS.to_greet)
            self._connected.set_result(None)
            while not self._closed.wait(PARAMETERS.between_counts):
                self._count_workers()
        except WorkersLostError:
            raise
        except Exception as error:
            raise WorkersLostError(f"{_SILENT} ({error})") from error
        finally:
            self._client.close()

    def _count_workers(self) -> None:
        """Ask the scheduler for its workers, and ask each that has answered for its version again."""
        self._workers = {
            address: self._workers.get(address) or _DaskWorker(threads)
            for address, threads in self._client.nthreads().items()
        }
        self._answered = time.monotonic()
        for address, worker in self._workers.items():
            if worker.question is not None:
                if not worker.question.done():
                    continue
                error = worker.question.exception()
                if isinstance(error, WorkersLostError):  # it has another version
                    raise error
            worker.question = in_background(self._ask, address, worker, daemon=True)

    def _ask(self, address: str, worker: _DaskWorker) -> None:
        for version in self._client.run(_version_finder(), workers=[address], on_error="ignore").values():
            _check_version(f"worker {address}", version)
            worker.answered = time.monotonic()

    # Following a task

    def _run(self, function: Callable[..., T], argument: object) -> T:
        """Return a task's result. A failure of the connection becomes `WorkersLostError`."""
        tries: dict[str, DaskTask] = {}  # by the worker's address
        try:
            return self._follow(function, argument, tries)
        except BaseException as error:
            if self._client.status != "running" or isinstance(error, CancelledError | CommClosedError):
                raise WorkersLostError(_SILENT) from error
            raise
        finally:
            with self._choosing:
                for worker in filter(None, map(self._workers.get, tries)):
                    worker.tasks -= 1

    def _follow(self, function: Callable[..., T], argument: object, tries: dict[str, DaskTask]) -> T:
        """Wait for the first try that ends. A silent worker may only be busy, so it keeps its try."""
        has_news = threading.Event()
        while not self._closed.is_set():
            has_news.clear()
            self._check_scheduler()
            workers = self._workers
            alive = [address for address in tries if address in workers]
            awake = [address for address in alive if workers[address].is_awake]
            for address in awake:
                if tries[address].done():
                    with suppress(TimeoutError):
                        return tries[address].result(PARAMETERS.for_a_worker)

            if len(tries) - len(alive) >= PARAMETERS.max_losses:
                raise RuntimeError(f"{PARAMETERS.max_losses} workers died while they had this task")
            if not awake:
                self._try_another_worker(function, argument, tries, has_news)
            has_news.wait(PARAMETERS.between_counts)
        raise CancelledError

    def _try_another_worker(
        self, function: Callable[..., T], argument: object, tries: dict[str, DaskTask], done: threading.Event
    ) -> None:
        """Give the task to the least busy worker that answers, if there is one."""
        with self._choosing:
            awake = {address: worker for address, worker in self._workers.items() if worker.is_awake}
            if not awake:
                return
            address = min(awake, key=lambda each: awake[each].tasks / awake[each].threads)
            worker = awake[address]
            submit = partial(self._client.submit, workers=[address], pure=False)
            if worker.shared is None:
                worker.shared = submit(_unbox, self._shared)
            worker.tasks += 1
            tries[address] = submit(_call_boxed, function, worker.shared, _Box(argument))
        tries[address].add_done_callback(lambda _: done.set())


def _version_finder() -> Callable[[], str | None]:
    """Return a function that gives the version. Being nested, it travels whole and runs without qkpbb."""

    def find() -> str | None:
        try:
            return __import__("qkpbb").__version__
        except (ImportError, AttributeError):
            return None

    return find


def _check_version(part: str, version: str | None) -> None:
    if version != __version__:
        found = f"qkpbb {version}" if version else "no qkpbb"
        raise WorkersLostError(f"the Dask {part} has {found}; install qkpbb {__version__} there")


class _Box:
    """Keeps Dask from taking tuples and data classes apart in search of tasks."""

    def __init__(self, content: object) -> None:
        self.content = content


def _unbox(box: _Box) -> object:
    return box.content


def _call_boxed(function: Callable[..., T], shared: object, argument: _Box) -> T:
    return function(shared, argument.content)
