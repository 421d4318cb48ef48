"""Find the best choice of items, and prove it."""

import argparse
import json
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import asdict
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from qkpbb.cli import common, inputs, limits, many
from qkpbb.errors import InputError

if TYPE_CHECKING:
    from qkpbb.problem.instance import Instance
    from qkpbb.result import Result
    from qkpbb.tasks.explain.explanation import Explanation

_PASSED_ON = (
    "threads", "workers", "scheduler", "seed",
    "solutions", "presolve", "heuristics", "annealing", "fixing", "branching", "selection", "heuristic",
    "checkpoint_every", "proof_limit", "differ_by", "repair_start",
)  # fmt: skip
_OUTPUTS = ("checkpoint", "output", "table", "plot", "proof", "tree", "tree_plot")

EXAMPLE = "qkpbb solve items.csv --pairs pairs.csv --capacity 40 --output answer.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a problem in any format, or several, or a folder; - is standard input",
    )
    inputs.add_arguments(parser, with_file=False)
    add = parser.add_argument_group("search").add_argument
    add("--bound", default="auto", metavar="B", help=f"{common.BOUND_HELP} (default: auto)")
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
    add("--seed", type=int, default=0, metavar="N", help="for the heuristics (default: 0)")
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
    add("--branching", default="auto", metavar="RULE", help=common.BRANCHING_HELP)
    add("--selection", default="auto", metavar="RULE", help=common.SELECTION_HELP)
    add("--heuristic", metavar="module:Class", help="one of your own, besides the built-in ones")
    limits.add_arguments(parser, "each capacity")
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
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the result as one line of JSON")
    add("--quiet", action="store_true", help="print neither what was read nor progress")
    add("--output", metavar="FILE", help="also save the result, as JSON")
    add("--table", metavar="FILE", help="save a row for each item, as .csv or .xlsx")
    add(
        "--explain", nargs="?", const="", metavar="A,B",
        help="say what it costs to force each item the other way, or only these",
    )  # fmt: skip
    add("--plot", metavar="FILE", help="draw the answer, as .png, .pdf or .svg")
    add("--tree", metavar="FILE", help="save a row for each node of the search, as CSV")
    add("--tree-plot", metavar="FILE", help="draw the search tree, as .png, .pdf or .svg")
    add("--proof", metavar="PATH", help="also write a proof, which verify checks in exact arithmetic")
    add("--proof-limit", type=float, default=500, metavar="MB", help="give a larger proof up (default: 500)")
    common.add_cpa_arguments(parser)


def run(options: argparse.Namespace) -> int:
    common.accept_bound(options.bound, options)
    if len(options.files) > 1 or Path(options.files[0]).is_dir():
        return many.run(options, partial(_solved, shows_progress=False))
    (options.file,) = options.files
    common.check_ending(options.table, "table", (".csv", ".xlsx"))
    common.check_ending(options.plot, "plot", common.PICTURES)
    common.check_ending(options.tree_plot, "plot", common.PICTURES)
    common.check_text_name(options.output, "JSON (--table writes a workbook)")
    common.check_text_name(options.tree, "CSV (--tree-plot draws it)", "--tree")
    if options.repair_start and not options.start:
        raise InputError("--repair-start needs a --start")
    inputs.check_outputs(options, *(getattr(options, name) for name in _OUTPUTS))
    with ExitStack() as cleanup:
        if options.tree_plot and not options.tree:
            options.tree = str(Path(cleanup.enter_context(TemporaryDirectory())) / "tree.csv")
        report = _Report(options)
        for result in _solved(options, not options.quiet, report):
            if not report.finish(result):
                return common.EXIT_INTERRUPTED
    return 0


class _Report:
    """Prints and saves each answer as soon as it is there, since what follows may take far longer."""

    def __init__(self, options: argparse.Namespace) -> None:
        self._options = options
        self._results: list[Result] = []

    def begin(self, instance: "Instance", is_one_of_several: bool) -> None:
        paths = (self._options.table, self._options.plot, self._options.tree_plot, self._options.tree)
        self._instance, self._asked = instance, _items_named(self._options.explain, instance)
        self._paths = [common.path_for(path, instance, is_one_of_several, True) for path in paths]

    def on_answer(self, result: "Result") -> None:
        self._results.append(result)
        if not self._options.json:
            self._give("\n" * (len(self._results) > 1) + str(result))
        elif self._is_more_to_come:  # its one line of JSON must wait for that
            self._give(None)
            if not self._options.quiet:
                later = "proof" if self._options.proof else "explanation"
                common.tell(f"the answer, before its {later}: {result!r}")
        else:
            self._give(json.dumps(result.to_dict()))
        table, plot, tree_plot, tree = self._paths
        common.show_answer(self._instance, result, table, plot)
        if tree_plot:
            from qkpbb.report.tree_plot import save_tree

            save_tree(tree_plot, tree)

    def finish(self, result: "Result") -> bool:
        """Add the proof and the explanation, if they were asked for. False after Ctrl-C."""
        from qkpbb.result import proof_text
        from qkpbb.text.facts import facts_text

        options, is_interrupted = self._options, "interrupted" in (result.status, result.proof)
        seconds, self._results[-1] = result.seconds - self._results[-1].seconds, result
        if options.proof and not options.json:
            self._give(facts_text([("proof", f"{proof_text(str(result.proof))}, after {seconds:.3f} s")]))
        explanation = None if is_interrupted else self._explained(result)
        if options.json and self._is_more_to_come:
            more = {"explanation": explanation.to_list()} if explanation else {}
            self._give(json.dumps(result.to_dict() | more))
        elif explanation:
            self._give(str(explanation))
        if explanation and (table := self._paths[0]):
            from qkpbb.report.table_file import save_table

            save_table(table, self._instance, result, explanation.columns())
        return not (is_interrupted or (explanation and explanation.is_interrupted))

    @property
    def _is_more_to_come(self) -> bool:
        return bool(self._options.proof) or self._options.explain is not None

    def _explained(self, result: "Result") -> "Explanation | None":
        options = self._options
        if options.explain is None or result.objective is None:
            return None
        from qkpbb.search.budget import Budget
        from qkpbb.search.settings import Settings
        from qkpbb.tasks.explain.explanation import Explanation

        return Explanation.of(
            self._instance,
            result,
            self._asked,
            settings=Settings(threads=options.threads, seed=options.seed).resolved(),
            budget=Budget(limits.given_in(options)),
            verbose=not options.quiet,
        )

    def _give(self, text: str | None) -> None:
        from qkpbb.formats.solution import write_solutions

        try:
            if self._options.output:
                write_solutions(self._options.output, self._results)
        finally:  # the answer reaches one of the two places even if the other fails
            if text:
                print(text, flush=True)


def _solved(
    options: argparse.Namespace, shows_progress: bool, report: _Report | None = None
) -> "Iterator[Result]":
    """For each capacity of the file."""
    instances = inputs.read_instances(options, options.quiet)
    starts, are_several = _starts(options, instances), len(instances) > 1
    common.load_kernels([options.bound], options.quiet, instances)
    from qkpbb.api import solve

    for instance, start in zip(instances, starts, strict=True):
        if report:
            report.begin(instance, are_several)
        yield solve(
            instance,
            options.bound,
            bound_options=common.cpa_options(options),
            start=start,
            checkpoint=common.path_for(options.checkpoint, instance, are_several),
            proof=common.path_for(options.proof, instance, are_several),
            tree=common.path_for(options.tree, instance, are_several, keeps_ending=True),
            verbose=shows_progress,
            listener=report,
            **asdict(limits.given_in(options)),
            **{name: getattr(options, name) for name in _PASSED_ON},
        )


def _items_named(text: str | None, instance: "Instance") -> list[int | str] | None:
    """Before the search, so that a slip of the pen costs no time. A name may hold a comma."""
    if not text:
        return None
    from qkpbb.formats.rules.flags import items_in
    from qkpbb.problem.labels import NameIndex

    names = instance.names
    numbers = items_in(text, NameIndex(names or list(map(str, range(instance.n)))))
    return [names[number] if names else number for number in numbers]


def _starts(options: argparse.Namespace, instances: "list[Instance]") -> list[list[int] | None]:
    """For each capacity, the file's best solution that fits; or else the lightest, to be repaired."""
    if (path := options.start) is None:
        return [None] * len(instances)
    from qkpbb.formats.solution import loaded, read_solutions

    choices = [solution.items for solution in read_solutions(loaded(path), instances[0])]
    lightest = min(choices, key=instances[0].weight)
    otherwise = lightest if options.repair_start else None
    starts = [max(filter(each.fits, choices), key=each.value, default=otherwise) for each in instances]
    if all(start is None for start in starts):
        from qkpbb.problem.instance import faults_of

        fault = faults_of(max(instances, key=lambda each: each.capacity or 0), lightest)[0]
        raise InputError(f"the start is infeasible: {fault}; --repair-start mends it", file=path)
    return starts
