"""Find the best choice of items, and prove it."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from qkpbb.cli import inputs, limits, outputs, search_flags
from qkpbb.cli.messages import EXIT_INTERRUPTED, EXIT_OK
from qkpbb.cli.outputs import OutputFiles
from qkpbb.errors import InputError
from qkpbb.runtime.loading import loading

if TYPE_CHECKING:
    from qkpbb.cli.answers import AnswerPrinter
    from qkpbb.problem.instance import Instance
    from qkpbb.result import Result

EXAMPLE = "qkpbb solve items.csv --pairs pairs.csv --capacity 40 --output answer.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of this command, in the order of its help."""
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a problem in any format, or several, or a folder; - is standard input",
    )
    inputs.add_reading_flags(parser)
    inputs.add_rule_flags(parser)
    _add_search_flags(parser)
    limits.add_arguments(parser, "each capacity")
    _add_long_run_flags(parser)
    _add_output_flags(parser)
    search_flags.add_cpa_arguments(parser)


def _add_search_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say what to search for, and how."""
    add = parser.add_argument_group("search").add_argument
    add("--bound", default="auto", metavar="B", help=search_flags.BOUND_HELP)
    add("--solutions", type=int, metavar="K", help="find the K best choices")
    add(
        "--differ-by",
        type=int,
        metavar="D",
        help="each of those differs from all earlier ones in D items or more",
    )
    add("--start", metavar="FILE", help="begin from this solution, such as a table that --table wrote")
    add(
        "--repair-start", action="store_true", help="if the start does not fit, change it as little as can be"
    )
    add("--seed", type=int, default=0, metavar="N", help=search_flags.SEED_HELP)
    add("--no-presolve", dest="presolve", action="store_false", help="give the whole problem to the tree")
    add(
        "--full-presolve",
        dest="presolve",
        action="store_const",
        const="full",
        default=True,
        help="let other bounds shrink even a small problem for a named one",
    )
    add("--no-heuristics", dest="heuristics", action="store_false", help="take solutions from the tree alone")
    add(
        "--no-annealing", dest="annealing", action="store_false", help="use the greedy and local search alone"
    )
    add("--fixing", default="auto", metavar="HOW", help="auto, none, reduced-cost or probing")
    add("--branching", default="auto", metavar="RULE", help=search_flags.BRANCHING_HELP)
    add("--selection", default="auto", metavar="RULE", help=search_flags.SELECTION_HELP)
    add("--heuristic", metavar="module:Class", help="one of your own, besides the built-in ones")


def _add_long_run_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags for checkpoints and parallel search."""
    add = parser.add_argument_group("long runs").add_argument
    add("--checkpoint", metavar="PATH", help="continue from this file, and save to it")
    add("--checkpoint-every", type=float, default=60, metavar="S", help="seconds between saves (default: 60)")
    add(
        "--threads",
        type=int,
        default=1,
        metavar="T",
        help="for large nodes, and for auto's tree (default: 1)",
    )
    add("--workers", type=int, metavar="N", help="share the tree among this many processes")
    add("--scheduler", metavar="ADDRESS", help="share the tree on a Dask cluster")


def _add_output_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say what is printed and saved."""
    add = outputs.add_arguments(parser, drawn="the answer").add_argument
    add(
        "--explain",
        nargs="?",
        const="",
        metavar="A,B",
        help="say what it costs to force each item the other way, or only these",
    )
    add("--tree", metavar="FILE", help="save a row for each node of the search, as CSV")
    add("--tree-plot", metavar="FILE", help="draw the search tree, as .png, .pdf or .svg")
    add("--proof", metavar="PATH", help="also write a proof, which verify checks in exact arithmetic")
    add("--proof-limit", type=float, default=500, metavar="MB", help="give a larger proof up (default: 500)")


def run(options: argparse.Namespace) -> int:
    """Solve each file at each of its capacities. Return the exit code."""
    search_flags.accept_bound(options.bound, options)
    first_file, *more_files = options.files
    if more_files or Path(first_file).is_dir():
        from qkpbb.cli import many

        return many.run(options, partial(_results_of, options=options))
    return _solve_one_file(first_file, options)


def _solve_one_file(file: str, options: argparse.Namespace) -> int:
    """Print and save the whole answer for each capacity. Return the exit code."""
    with loading():
        from qkpbb.cli.answers import AnswerPrinter

    if options.repair_start and not options.start:
        raise InputError("--repair-start needs a --start")
    named_files = OutputFiles.named_in(options)
    named_files.check(file, options)
    instances = inputs.read_instances(file, options, quiet=options.quiet)
    starts = _starts(instances, options)
    printer = AnswerPrinter(instances[0], options)

    with _with_tree_for_plot(named_files) as all_files:
        for instance, start in zip(instances, starts, strict=True):
            files = all_files.for_capacity(instance.capacity) if len(instances) > 1 else all_files
            printer.begin(instance, files)
            printer.finish(_solve(instance, options, files, start=start, printer=printer))
            if printer.was_interrupted:
                return EXIT_INTERRUPTED
    return EXIT_OK


def _results_of(file: str, options: argparse.Namespace) -> "Iterator[Result]":
    """Solve one of several files at each of its capacities. Print no progress, and save nothing."""
    instances = inputs.read_instances(file, options, quiet=options.quiet)
    for instance in instances:
        yield _solve(instance, options, OutputFiles())


def _solve(
    instance: "Instance",
    options: argparse.Namespace,
    files: OutputFiles,
    *,
    start: list[int] | None = None,
    printer: "AnswerPrinter | None" = None,
) -> "Result":
    """Call `solve`, which has an argument for each setting and each limit."""
    with loading():
        from qkpbb.api import solve

    settings = replace(search_flags.settings_in(options), checkpoint=files.checkpoint)
    return solve(
        instance,
        **vars(settings),
        **asdict(limits.given_in(options)),
        differ_by=options.differ_by,
        start=start,
        repair_start=options.repair_start,
        proof=files.proof,
        proof_limit=options.proof_limit,
        tree=files.tree,
        listener=printer,
        verbose=printer is not None and not options.quiet,
    )


def _starts(instances: "list[Instance]", options: argparse.Namespace) -> list[list[int] | None]:
    """Return the solution that each capacity begins from, if any."""
    if options.start is None:
        return [None] * len(instances)
    from qkpbb.tasks.stored_start import starts_in

    return starts_in(options.start, instances, will_repair=options.repair_start)


@contextmanager
def _with_tree_for_plot(files: OutputFiles) -> Iterator[OutputFiles]:
    """Add a temporary file for the tree, if it is to be drawn but not kept."""
    if files.tree or not files.tree_plot:
        yield files
        return
    from tempfile import TemporaryDirectory

    with TemporaryDirectory() as folder:
        yield replace(files, tree=str(Path(folder) / "tree.csv"))
