"""Workers on a Dask cluster. Dask runs a lost worker's tasks again by itself.

A call to a frozen scheduler never returns, so each is made by a thread that can be left behind.
"""

import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from typing import Any

from distributed import Client
from distributed.comm import CommClosedError

import qkpbb
from qkpbb.errors import InputError, WorkersLostError
from qkpbb.runtime.deadline import Deadline, DeadlinePassed, in_background

SECONDS_TO_ANSWER = 30
_SECONDS_TO_CONNECT, _SECONDS_TO_CLOSE, _SECONDS_BETWEEN_COUNTS = 10, 0.5, 0.5
_SILENT = "the Dask scheduler no longer answers"


class DaskPool:
    def __init__(self, address: str, most: int | None, shared: Any, deadline: Deadline) -> None:
        self._most, self._threads, self._answered = most, 0, time.monotonic()
        self._checked: set[str] = set()
        self._closed = threading.Event()
        self._connected: Future[None] = Future()
        self._watcher = in_background(self._watch, address, shared, daemon=True)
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
        return min(self._threads, self._most or self._threads)

    def submit(self, function: Callable[..., Any], argument: Any) -> Future[Any]:
        return in_background(self._run, function, argument, daemon=True)

    def close(self) -> None:
        self._closed.set()
        wait([self._watcher], timeout=_SECONDS_TO_CLOSE)

    def _check_scheduler(self) -> None:
        if self._watcher.done():
            self._watcher.result()
        if time.monotonic() > self._answered + SECONDS_TO_ANSWER:
            raise WorkersLostError(_SILENT)

    def _watch(self, address: str, shared: Any) -> None:
        """Hold the connection, and count the workers until the pool is closed."""
        try:
            self._client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the Dask scheduler at {address}: {error}") from None
        try:
            _check_version("scheduler", self._client.run_on_scheduler(_version_finder()))
            self._count_workers()
            # A task and not scattered data, so that it outlives the worker that holds it.
            self._shared = self._client.submit(_unbox, _Box(shared), pure=False)
            self._connected.set_result(None)
            while not self._closed.wait(_SECONDS_BETWEEN_COUNTS):
                self._count_workers()
        except WorkersLostError:
            raise
        except Exception as error:
            raise WorkersLostError(f"{_SILENT} ({error})") from error
        finally:
            self._client.close()

    def _count_workers(self) -> None:
        threads = self._client.nthreads()
        if new := list(threads.keys() - self._checked):
            versions = self._client.run(_version_finder(), workers=new, on_error="ignore")
            for worker, version in versions.items():
                _check_version(f"worker {worker}", version)
                self._checked.add(worker)
        self._threads, self._answered = sum(threads.values()), time.monotonic()

    def _run(self, function: Callable[..., Any], argument: Any) -> Any:
        try:
            return self._client.submit(
                _call_boxed, function, self._shared, _Box(argument), pure=False
            ).result()
        except BaseException as error:
            if self._client.status != "running" or isinstance(error, CancelledError | CommClosedError):
                raise WorkersLostError(_SILENT) from error
            raise


def _version_finder() -> Callable[[], str | None]:
    """A nested function travels whole, so it also runs where qkpbb is missing."""

    def find() -> str | None:
        try:
            return __import__("qkpbb").__version__
        except (ImportError, AttributeError):
            return None

    return find


def _check_version(part: str, version: str | None) -> None:
    if version != qkpbb.__version__:
        found = f"qkpbb {version}" if version else "no qkpbb"
        raise WorkersLostError(f"the Dask {part} has {found}; install qkpbb {qkpbb.__version__} there")


class _Box:
    """Keeps Dask from taking tuples and data classes apart in search of tasks."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _unbox(box: _Box) -> Any:
    return box.content


def _call_boxed(function: Callable[..., Any], shared: Any, argument: _Box) -> Any:
    return function(shared, argument.content)
