"""What several commands share."""

import argparse
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qkpbb.bounds.cpa.options import ENGINES
from qkpbb.bounds.registry import kind_of
from qkpbb.bounds.variant import split_label
from qkpbb.errors import InputError
from qkpbb.runtime.garbage import without_garbage_collection

if TYPE_CHECKING:
    from qkpbb.problem.instance import Instance

EXIT_WRONG, EXIT_BAD_INPUT, EXIT_INTERRUPTED = 1, 2, 130
BOUND_HELP = (
    "auto, bc, lp, cpaK (cpa1, cpa5, ...), hrw, sdp or module:Class, with any options, as in cpa5+cut_age=5"
)
BRANCHING_HELP = "auto, common, most-fractional, pseudocost, strong or module:Class"
SELECTION_HELP = "auto, plunge, best-first, depth-first or module:Class"
PICTURES = (".png", ".pdf", ".svg")
_NO_TEXT = (".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".npy", ".npz", ".mat", ".docx", ".zip", *PICTURES)

_CPA_NUMBERS = {
    "cut_threshold": (float, "cut with eigenvalues below minus this"),
    "root_rounds": (int, "most rounds of cuts at the root"),
    "node_rounds": (int, "most rounds of cuts at other nodes"),
    "least_rounds": (int, "rounds that a node gets however little they gain"),
    "tailing": (float, "without a tree, stop once 50 rounds gain less than this share"),
    "cut_age": (int, "drop a row once it has been idle for more rounds than this"),
}
_CPA_SWITCHES = {
    "inherit_cuts": ("--no-cut-inheritance", "children start without their parent's cuts"),
    "reuse_basis": (
        "--no-basis-reuse",
        "children start without their parent's basis, or point and multipliers",
    ),
    "sparse_cuts": ("--dense-cuts", "on HiGHS too, use whole eigenvectors"),
}

# The solver reaches these late, so a second process can have them in the cache by then.
_SLOW_TO_COMPILE = ("qkpbb.bounds.auto.sdp.solvers.interior", "qkpbb.search.heuristics.moves")


class _FullHelp(argparse.Action):
    """`const` has the actions that the short help leaves out, and their texts."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        for action, text in self.const:
            action.help = text
        parser.print_help()
        parser.exit()


def add_cpa_arguments(parser: argparse.ArgumentParser) -> None:
    """Each can be spelled as a variant too, so only --help-all lists them."""
    add = parser.add_argument_group("for lp and cpaK").add_argument
    hidden: list[tuple[argparse.Action, str]] = []
    add(
        "--help-all",
        action=_FullHelp,
        nargs=0,
        const=hidden,
        help="show this help with CPA's options as flags",
    )

    def hide(text: str, flag: str, **how: Any) -> None:
        hidden.append((add(flag, help=argparse.SUPPRESS, **how), text))

    hide(
        "highs is the paper's method (default: first-order for cpaK, highs for lp)",
        "--lp-engine",
        choices=ENGINES,
    )
    hide("your own way to find cuts", "--separation", metavar="module:Class")
    for name, (kind, text) in _CPA_NUMBERS.items():
        hide(text, f"--{name.replace('_', '-')}", type=kind, metavar="N")
    for name, (flag, text) in _CPA_SWITCHES.items():
        hide(text, flag, dest=name, action="store_false", default=None)


def cpa_options(options: argparse.Namespace) -> dict[str, Any]:
    return {
        name: value
        for name in ("lp_engine", "separation", *_CPA_NUMBERS, *_CPA_SWITCHES)
        if (value := getattr(options, name)) is not None
    }


def accept_bound(label: str, options: argparse.Namespace) -> None:
    """And let users' classes be found in the current folder."""
    kind_of(split_label(label)[0])
    names = [
        label,
        *(getattr(options, name, "") for name in ("branching", "selection", "heuristic", "separation")),
    ]
    if any(":" in (name or "") for name in names) and str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))  # as `python -m` does, which the console script does not


def check_ending(path: str | None, what: str, endings: tuple[str, ...]) -> None:
    if path and Path(path).suffix.lower() not in endings:
        raise InputError(f"a {what}'s name ends in {', '.join(endings[:-1])} or {endings[-1]}", file=path)


def check_text_name(path: str | None, forms: str, flag: str = "--output") -> None:
    """Other programs go by a file's ending, and would call the file damaged."""
    if path and (ending := Path(path).suffix.lower()) in _NO_TEXT:
        raise InputError(f"{flag} writes {forms}, which no program expects in a {ending} file", file=path)


def path_for(path: str, instance: "Instance", is_one_of_several: bool, keeps_ending: bool = False) -> str:
    """Each of a file's several capacities gets outputs of its own."""
    if not (path and is_one_of_several):
        return path
    ending = Path(path).suffix * keeps_ending
    return f"{path.removesuffix(ending)}.{instance.capacity}{ending}"


def show_answer(instance: "Instance", result: Any, table: str | None, plot: str | None) -> None:
    if result.objective is None:
        for path in filter(None, (table, plot)):
            tell(f"note: there is no solution, so {path} was not written")
        return
    if table:
        from qkpbb.report.table_file import save_table

        save_table(table, instance, result)
    if plot:
        from qkpbb.report.answer_plot import save_answer

        save_answer(plot, instance, result)


def load_kernels(
    bounds: list[str],
    quiet: bool = False,
    instances: "list[Instance] | None" = None,
    also: str = "qkpbb.api",
) -> None:
    """Import what these problems need, or any might, and say so if that means compiling."""
    with _exiting_on_interrupt(), without_garbage_collection(), ExitStack() as helpers:
        from numba.core import event

        from qkpbb.runtime.processes import importing_elsewhere

        class Announcer(event.Listener):
            has_begun = False

            def on_start(self, _: Any) -> None:
                if not self.has_begun:
                    helpers.enter_context(importing_elsewhere(_SLOW_TO_COMPILE))
                    if not quiet:
                        tell("compiling the kernels that this run needs ...")
                self.has_begun = True

            def on_end(self, _: Any) -> None:
                pass

        names = [split_label(label)[0] for label in bounds]
        with event.install_listener("numba:compile", Announcer()):
            import_module("qkpbb.api")
            import_module(also)
            for name in names:
                for module in kind_of(name).kernels:
                    import_module(module)
            if "auto" in names and (instances is None or _need_depth_first(instances)):
                import_module("qkpbb.bounds.auto.depth_first.bound")


def _need_depth_first(instances: "list[Instance]") -> bool:
    from qkpbb.bounds.auto.finishers import may_need_depth_first
    from qkpbb.problem.instance import exact_form
    from qkpbb.problem.subproblem import Subproblem

    return any(exact_form(each).points or may_need_depth_first(Subproblem.of(each)) for each in instances)


@contextmanager
def _exiting_on_interrupt() -> Iterator[None]:
    """The compiler swallows KeyboardInterrupt, or turns it into other errors."""
    handler = signal.signal(signal.SIGINT, lambda *_: os._exit(EXIT_INTERRUPTED))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def tell(text: str) -> None:
    with suppress(OSError):
        print(f"qkpbb: {one_line(text)}", file=sys.stderr, flush=True)


def one_line(text: str) -> str:
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)
