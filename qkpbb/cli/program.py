"""Choose a command and run it. Turn whatever goes wrong into one line and an exit code."""

import argparse
import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from qkpbb.cli.compiling import watching_the_compiler
from qkpbb.cli.messages import (
    EXIT_BAD_INPUT,
    EXIT_BROKEN_PIPE,
    EXIT_INTERRUPTED,
    EXIT_WRONG,
    NotePrinter,
    tell,
)
from qkpbb.errors import InputError, QkpError
from qkpbb.version import __version__

# Each is a module of this folder. The help lists them in this order.
COMMANDS = (
    "solve",
    "split",
    "inspect",
    "frontier",
    "bound",
    "check",
    "verify",
    "convert",
    "generate",
    "study",
)

_EXAMPLE = "qkpbb solve items.csv --pairs pairs.csv --capacity 40 --output answer.json"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command that the arguments name, or else those of the process. Return the exit code."""
    words = sys.argv[1:] if arguments is None else list(arguments)
    try:
        options = _parser_for(words).parse_args(words)
        if arguments is None:  # this process is ours, and NumPy is not loaded yet
            _limit_blas_threads(getattr(options, "threads", 1))
        with watching_the_compiler(getattr(options, "quiet", False)):
            exit_code: int = options.run(options)
    except InputError as error:
        tell(f"error: {error}")
        return EXIT_BAD_INPUT
    except QkpError as error:
        tell(f"error: {error}")
        return EXIT_WRONG
    except MemoryError:
        tell("error: out of memory; try --memory-limit")
        return EXIT_BAD_INPUT
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
    return exit_code


class _CommandParser(argparse.ArgumentParser):
    """Raises `InputError` for a bad flag, where argparse would print the whole usage and exit."""

    def error(self, message: str) -> NoReturn:
        """Raise the error, with a pointer to the help."""
        raise InputError(f"{message} (see {self.prog} --help)")


def _parser_for(words: list[str]) -> argparse.ArgumentParser:
    """Build the parser. If the first word is a command, the other commands are not even imported."""
    parser = _CommandParser(
        prog="qkpbb",
        description="An exact solver for the 0-1 quadratic knapsack problem.",
        epilog=f"example:\n  {_EXAMPLE}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"qkpbb {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", required=True, metavar="COMMAND")

    named = [word for word in words[:1] if word in COMMANDS]
    for name in named or COMMANDS:
        module = import_module(f"qkpbb.cli.{name}")
        command = commands.add_parser(
            name,
            help=module.__doc__,
            description=module.__doc__,
            epilog=f"example:\n  {module.EXAMPLE}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # a new flag would break a script that cuts an old one short
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _limit_blas_threads(threads: int) -> None:
    """Tell the linear algebra libraries, before they load, not to start idle threads."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # a run with --threads starts more
    os.environ.setdefault("VECLIB_MAXIMUM_THREADS", str(max(1, threads)))  # Accelerate cannot be told later


def run() -> NoReturn:
    """Run `main` as a process of its own, and exit."""
    logging.basicConfig(handlers=[NotePrinter()])
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")

    # After a failed write, a plain exit would try to flush again.
    try:
        exit_code = _main_and_flush()
    except BrokenPipeError:
        os._exit(EXIT_BROKEN_PIPE)
    except OSError as error:
        tell(f"error: {_place_of(error)}: {error.strerror or error}")
        os._exit(EXIT_BAD_INPUT)

    if _has_abandoned_work():
        os._exit(exit_code)
    gc.freeze()  # a last collection would only delay the exit
    sys.exit(exit_code)


def _main_and_flush() -> int:
    """Run `main`, and flush its output while a failure can still be reported."""
    try:
        return main()
    finally:
        if sys.stdout:
            sys.stdout.flush()


def _place_of(error: OSError) -> str:
    """Say where an error of the system happened."""
    if error.filename:
        return str(error.filename)
    try:
        print(end="", flush=True)  # what could not be written is still in the buffer, and fails again
    except OSError:
        return "cannot write to standard output"
    return "the system failed"


def _has_abandoned_work() -> bool:
    """Return whether a thread still works on what was given up at a deadline. It is not worth a wait."""
    from qkpbb.runtime.deadline import BACKGROUND_THREAD

    return any(thread.name == BACKGROUND_THREAD for thread in threading.enumerate())
