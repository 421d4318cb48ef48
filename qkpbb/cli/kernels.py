"""Load the compiled kernels before a run's clock starts. The first time, that means compiling them."""

import os
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import TYPE_CHECKING

from qkpbb.bounds.registry import AUTO, kind_of
from qkpbb.bounds.variant import split_label
from qkpbb.cli.messages import EXIT_INTERRUPTED, tell
from qkpbb.runtime.garbage import without_garbage_collection

if TYPE_CHECKING:
    from qkpbb.problem.instance import Instance

# The solver reaches these late, so a second process can have them in the cache by then.
_SLOW_TO_COMPILE = ("qkpbb.bounds.auto.sdp.solvers.interior", "qkpbb.search.heuristics.moves")
_DEPTH_FIRST = "qkpbb.bounds.auto.depth_first.bound"


def load_kernels(
    labels: list[str],
    quiet: bool = False,
    *,
    instances: "list[Instance] | None" = None,
    task: str = "qkpbb.api",
) -> None:
    """Import the modules that a run needs, which loads their kernels.

    Args:
        labels: the bounds, with any options.
        quiet: whether to keep silent about compiling.
        instances: the problems that will be searched, or None if they may be any.
        task: the module that the command will call.
    """
    kinds = [kind_of(split_label(label)[0]) for label in labels]
    with _exiting_on_interrupt(), without_garbage_collection(), _watching_the_compiler(quiet):
        import_module(task)
        for kind in kinds:
            for module in kind.kernels:
                import_module(module)
        if AUTO in kinds and (instances is None or any(map(_may_search_depth_first, instances))):
            import_module(_DEPTH_FIRST)


def _may_search_depth_first(instance: "Instance") -> bool:
    """Return whether `auto` may hand a node of this problem to the compiled depth-first search."""
    from qkpbb.bounds.auto.finishers import may_need_depth_first
    from qkpbb.problem.instance import exact_form
    from qkpbb.problem.subproblem import Subproblem

    return bool(exact_form(instance).points) or may_need_depth_first(Subproblem.of(instance))


@contextmanager
def _watching_the_compiler(quiet: bool) -> Iterator[None]:
    """Once anything has to be compiled, tell the user, and start a second process to help."""
    from numba.core import event

    from qkpbb.runtime.processes import importing_elsewhere

    class CompilerListener(event.Listener):
        has_begun = False

        def on_start(self, _: event.Event) -> None:
            """Act on the first kernel that is not in the cache."""
            if self.has_begun:
                return
            self.has_begun = True
            second_process.enter_context(importing_elsewhere(_SLOW_TO_COMPILE))
            if not quiet:
                tell("compiling the kernels that this run needs ...")

        def on_end(self, _: event.Event) -> None:
            """Do nothing. Numba requires the method."""

    with ExitStack() as second_process, event.install_listener("numba:compile", CompilerListener()):
        yield


@contextmanager
def _exiting_on_interrupt() -> Iterator[None]:
    """Exit at once on Ctrl-C. The compiler would swallow KeyboardInterrupt, or turn it into other errors."""
    handler = signal.signal(signal.SIGINT, lambda *_: os._exit(EXIT_INTERRUPTED))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
