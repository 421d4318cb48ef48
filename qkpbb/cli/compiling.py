"""Shorten and explain the wait of a first run, which compiles its kernels."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from qkpbb.cli.messages import tell
from qkpbb.runtime.loading import compile_listeners

# The solver reaches these late, so a second process can have them in the cache by then.
_SLOW_TO_COMPILE = ("qkpbb.bounds.auto.sdp.solvers.interior", "qkpbb.search.heuristics.moves")


@contextmanager
def watching_the_compiler(quiet: bool) -> Iterator[None]:
    """Once a kernel has to be compiled, tell the user, and start a second process to help."""
    has_begun = False

    def on_compile() -> None:
        """Act on the first kernel that is not in the cache."""
        from qkpbb.runtime.processes import importing_elsewhere

        nonlocal has_begun
        if has_begun:
            return
        has_begun = True
        ending.enter_context(importing_elsewhere(_SLOW_TO_COMPILE))
        if not quiet:
            tell("compiling the kernels that this run needs ...")

    with ExitStack() as ending:
        compile_listeners.append(on_compile)
        ending.callback(compile_listeners.remove, on_compile)
        yield
