"""The warm process, which forks for each run; and how a run's process begins and ends.

isolation.py sends it a folder on its standard input, and gets the run's exit code on its standard output.
It never imports a user's code, so each run gets that afresh.
"""

import atexit
import gc
import importlib
import io
import os
import pickle
import sys
import traceback
from contextlib import suppress
from typing import NoReturn

from qkpbb.bounds.registry import kind_of
from qkpbb.runtime.processes import exit_with_parent
from qkpbb.study.machine import describe_machine
from qkpbb.study.measure import measure, warm_up
from qkpbb.study.order import RunFolder, RunOrder
from qkpbb.study.settings import RunSettings

_CAN_FORK = sys.platform == "linux"  # on macOS, the system's linear algebra does not survive a fork
_STDIN = 0
_STDOUT = 1
_STDERR = 2


def serve(parent: int) -> None:
    """Carry out orders until the parent ends. Where there is no fork, this process is that of one run."""
    requests = os.fdopen(os.dup(_STDIN), "rb")
    answers = os.fdopen(os.dup(_STDOUT), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), _STDIN)
    os.dup2(_STDERR, _STDOUT)
    describe_machine()  # it is remembered

    loaded: set[str] = set()
    while True:
        folder = RunFolder(pickle.load(requests))
        _load(pickle.loads(folder.warm_up.read_bytes()), loaded)
        gc.freeze()  # a run's garbage collector would otherwise touch, and so copy, all that is loaded

        child = os.fork() if _CAN_FORK else 0
        if child == 0:
            if _CAN_FORK:  # so that the parent notices if the warm process dies
                answers.close()
            _run(folder, parent)
        _, status = os.waitpid(child, 0)
        pickle.dump(os.waitstatus_to_exitcode(status), answers)
        answers.flush()


def _load(settings: RunSettings, loaded: set[str]) -> None:
    """Load a bound's code once for all runs. A bound's own process could not be handed on to them."""
    key = f"{settings.bound} {settings.bound_options}"
    if key not in loaded and not kind_of(settings.bound).uses_processes:
        loaded.add(key)
        with suppress(Exception):  # the run meets the same error, and reports it
            warm_up(settings)


def _run(folder: RunFolder, parent: int) -> NoReturn:
    """Be the process of the run in this folder, from its beginning to its end."""
    log = os.open(folder.log, os.O_WRONLY | os.O_APPEND)
    os.dup2(log, _STDOUT)
    os.dup2(log, _STDERR)
    exit_with_parent(parent)

    order: RunOrder = pickle.loads(folder.order.read_bytes())
    exit_codes = [1]
    atexit.register(_end, exit_codes)  # the first to be registered comes last, after those of plug-ins
    try:
        sys.path = [str(folder.path), *sys.path, *order.search_path]
        importlib.invalidate_caches()
        for source in order.plug_ins:
            source.install(folder.path)
        measure(order, folder)
        exit_codes.append(0)
    except BaseException:
        traceback.print_exc()

    if not order.plug_ins:
        _end(exit_codes)  # work that was left behind at the deadline is not worth waiting for
    for file in _open_files():  # now too, since such work may keep the process until it is killed
        with suppress(Exception):
            file.flush()
    sys.exit()


def _end(exit_codes: list[int]) -> NoReturn:
    """Close all that the run has opened, and end with the last code. Python's own way out is slow."""
    for file in [*_open_files(), sys.stdout, sys.stderr]:
        with suppress(Exception):
            file.close()
    os._exit(exit_codes[-1])


def _open_files() -> list[io.IOBase]:
    """Return the files that the run has opened, each before the one into which it writes."""
    layers = (io.TextIOBase, io.BufferedWriter | io.BufferedRandom, io.RawIOBase)
    files = [each for each in gc.get_objects() if isinstance(each, io.IOBase)]
    text, buffered, raw = ([file for file in files if isinstance(file, layer)] for layer in layers)
    compressing = [file for file in files if not isinstance(file, layers)]
    return [*text, *compressing, *buffered, *raw]
