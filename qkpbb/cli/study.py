"""Compare bounds on a set of problems, and write a table and a report."""

import argparse
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from qkpbb.cli import inputs, search_flags
from qkpbb.cli.messages import one_line
from qkpbb.runtime.loading import load_imported_kernels
from qkpbb.study.variants import Variants, grid, parse_variants

if TYPE_CHECKING:
    from qkpbb.study.record import Study

EXAMPLE = "qkpbb study problems/ --bounds cpa5,no-cuts=cpa5+cuts=0 --permutations 5 --out results"

_PAPERS_BOUNDS = "bc,cpa1,cpa5,cpa10,hrw"
_VARIED_BOUND = "cpa5"
_LINE_WIDTH = 110

# These flags are fields of `StudySettings`. One that is not given is None, and then as the study has it.
_SETTINGS = (
    "root_only", "time_limit", "node_limit", "memory_limit", "presolve", "branching", "selection", "fixing",
    "start", "seed",
)  # fmt: skip


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments, in the order of its help."""
    _add_subject(parser)
    _add_run_settings(parser)
    _add_sitting(parser)
    inputs.add_reading_flags(parser)
    inputs.add_rule_flags(parser)
    search_flags.add_cpa_arguments(parser)


def _add_subject(parser: argparse.ArgumentParser) -> None:
    """Add the arguments that say what is compared, and where it is kept."""
    add = parser.add_argument
    add("paths", nargs="+", metavar="PATH", help="problem files, or folders of them")
    add(
        "--out",
        required=True,
        metavar="DIR",
        help="for results.csv and report.html; a study there is continued",
    )
    add(
        "--bounds",
        metavar="B,B",
        help="the first is the baseline; options go as in cpa5+branching=strong, and a short name as in "
        f"plain=cpa5+cuts=0 (default: {_PAPERS_BOUNDS}, and sdp unless --root-only)",
    )
    add(
        "--vary",
        action="append",
        default=[],
        metavar="OPTION=A,B",
        help=f"run each bound, or else {_VARIED_BOUND}, with each of these values; repeat it for a grid",
    )
    add("--permutations", type=int, metavar="N", help="repeat each run in N orders of the items (default: 1)")
    add("--seeds", type=int, metavar="N", help="repeat each run with N seeds (default: 1)")


def _add_run_settings(parser: argparse.ArgumentParser) -> None:
    """Add the arguments that say how each run goes."""
    add = parser.add_argument
    add(
        "--root-only", action="store_true", default=None, help="the paper's experiment: root bounds, no trees"
    )
    add("--time-limit", type=float, metavar="S", help="for each run (default: 60)")
    add("--node-limit", type=int, metavar="N", help="for each run")
    add("--memory-limit", type=float, metavar="MB", help="for each run")
    add("--presolve", action="store_true", default=None, help="presolve before each tree")
    add("--branching", metavar="RULE", help=f"{search_flags.BRANCHING_HELP} (default: common)")
    add("--selection", metavar="RULE", help=f"{search_flags.SELECTION_HELP} (default: best-first)")
    add("--fixing", metavar="LEVEL", help="auto, none, reduced-cost or probing (default: reduced-cost)")
    add("--start", metavar="HOW", help="auto's solution (the default), or greedy: each run finds its own")
    add("--seed", type=int, metavar="N", help=search_flags.SEED_HELP)


def _add_sitting(parser: argparse.ArgumentParser) -> None:
    """Add the arguments that may differ each time that a study is continued."""
    add = parser.add_argument
    add("--workers", type=int, metavar="N", help="runs at a time (default: 1, or all of a cluster)")
    add("--scheduler", metavar="ADDRESS", help="run on a Dask cluster")
    add("--retry-failed", action="store_true", help="run again what crashed or hung")
    add("--quiet", action="store_true", help="show no progress bar")


def run(options: argparse.Namespace) -> int:
    """Run or continue the study, and print its main tables."""
    folder = Path(options.out)
    variants = _variants_given(options)
    _prepare(variants, options)

    from qkpbb.study.problems import find_problems
    from qkpbb.study.runner import run_study

    if not variants:
        variants = _default_variants(options)
        _prepare(variants, options)
    problems = find_problems(
        options.paths,
        capacity=inputs.capacity(options),
        out=options.out,
        options=inputs.read_options(options),
    )
    load_imported_kernels()  # here the user is told of any compiling, and workers find them in the cache
    study = run_study(
        problems,
        variants,
        _settings_given(options),
        folder,
        permutations=options.permutations,
        seeds=options.seeds,
        workers=options.workers,
        scheduler=options.scheduler,
        retry_failed=options.retry_failed,
        quiet=options.quiet,
    )
    _print_summary(study, folder)
    return 0


def _variants_given(options: argparse.Namespace) -> Variants:
    """Return the variants that the flags ask for, which may be none."""
    if not (options.bounds or options.vary):
        return {}
    return grid(parse_variants((options.bounds or _VARIED_BOUND).split(",")), options.vary)


def _default_variants(options: argparse.Namespace) -> Variants:
    """Return the variants of the study in the folder, or else the paper's."""
    from qkpbb.study import store

    folder = Path(options.out)
    if (folder / store.PLAN).exists():
        return store.load_study(folder).variants
    names = _PAPERS_BOUNDS if options.root_only else f"{_PAPERS_BOUNDS},sdp"
    return parse_variants(names.split(","))


def _prepare(variants: Variants, options: argparse.Namespace) -> None:
    """Refuse an unknown bound, and let plug-ins be found."""
    for label in variants.values():
        search_flags.accept_bound(label, options)
    if Path(options.out).exists():
        search_flags.find_plug_ins_here()  # a stored study's settings may name some


def _settings_given(options: argparse.Namespace) -> dict[str, object]:
    """Return the settings whose flags were given. CPA's options have many flags."""
    given = {name: getattr(options, name) for name in _SETTINGS if getattr(options, name) is not None}
    return given | {"cpa_options": search_flags.cpa_options(options)}


def _print_summary(study: "Study", folder: Path) -> None:
    """Print the main tables with their notes, and where the report is."""
    from qkpbb.study.report.comparison import VERDICTS
    from qkpbb.study.report.tables import printed_tables
    from qkpbb.study.store import REPORT

    paragraphs = []
    for table in printed_tables(study):
        if table.name == VERDICTS:
            paragraphs.append("\n".join(one_line(sentence) for (sentence,) in table.rows))
        else:
            paragraphs.append(table.text())
            paragraphs.append(textwrap.fill(one_line(table.note), _LINE_WIDTH))
    paragraphs.append(f"report: {folder / REPORT}")
    print("\n\n".join(paragraphs))
