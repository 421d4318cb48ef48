"""Compare bounds on a set of problems, and write a table and a report."""

import argparse
import textwrap
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from qkpbb.bounds.variant import label_of
from qkpbb.cli import common, inputs

if TYPE_CHECKING:
    from qkpbb.study.record import Study
    from qkpbb.study.settings import StudySettings

EXAMPLE = "qkpbb study problems/ --bounds lp,cpa5,cpa5+inherit_cuts=0 --out results"

_PAPERS_BOUNDS = "bc,cpa1,cpa5,cpa10,hrw"
_LINE_WIDTH = 110


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments, in the order of its help."""
    _add_subject(parser)
    _add_run_settings(parser)
    _add_sitting(parser)
    inputs.add_arguments(parser, with_file=False)
    common.add_cpa_arguments(parser)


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
        help="the first is the baseline; options go as in cpa5+branching=strong "
        f"(default: {_PAPERS_BOUNDS}, and sdp unless --root-only)",
    )


def _add_run_settings(parser: argparse.ArgumentParser) -> None:
    """Add the arguments that say how each run goes."""
    add = parser.add_argument
    add("--root-only", action="store_true", help="the paper's experiment: root bounds, and no trees")
    add("--time-limit", type=float, default=60, metavar="S", help="for each run (default: 60)")
    add("--node-limit", type=int, metavar="N", help="for each run")
    add("--memory-limit", type=float, metavar="MB", help="for each run")
    add("--presolve", action="store_true", help="presolve before each tree")
    add("--branching", default="common", metavar="RULE", help=f"{common.BRANCHING_HELP} (default: common)")
    add("--selection", default="plunge", metavar="RULE", help=f"{common.SELECTION_HELP} (default: plunge)")
    add(
        "--start",
        default="auto",
        metavar="HOW",
        help="auto's solution (the default), or greedy: each run finds its own",
    )
    add("--seeds", type=int, default=1, metavar="N", help="repeat each run with N seeds, and show the spread")
    add("--seed", type=int, default=0, metavar="N", help="for the heuristics (default: 0)")


def _add_sitting(parser: argparse.ArgumentParser) -> None:
    """Add the arguments that may differ each time that a study is continued."""
    add = parser.add_argument
    add("--workers", type=int, metavar="N", help="runs at a time (default: 1, or all of a cluster)")
    add("--scheduler", metavar="ADDRESS", help="run on a Dask cluster")
    add("--retry-failed", action="store_true", help="run again what crashed or hung")
    add("--quiet", action="store_true", help="show no progress bar")


def run(options: argparse.Namespace) -> int:
    """Run or continue the study, and print its main tables."""
    labels = _labels(options)
    for label in labels:
        common.accept_bound(label, options)
    common.load_kernels(labels, options.quiet)

    # These import the kernels, so they come after the notice that those are being compiled.
    from qkpbb.study.problems import find_problems
    from qkpbb.study.runner import run_study

    settings = _settings(options)
    problems = find_problems(
        options.paths,
        capacity=inputs.capacity(options),
        out=options.out,
        options=inputs.read_options(options),
    )
    folder = Path(options.out)
    study = run_study(
        problems,
        labels,
        settings,
        folder,
        seeds=options.seeds,
        workers=options.workers,
        scheduler=options.scheduler,
        retry_failed=options.retry_failed,
        quiet=options.quiet,
    )
    _print_summary(study, folder)
    return 0


def _labels(options: argparse.Namespace) -> list[str]:
    """Return the label of each variant, once."""
    default = _PAPERS_BOUNDS if options.root_only else f"{_PAPERS_BOUNDS},sdp"
    given = options.bounds or default
    return list(dict.fromkeys(map(label_of, given.split(","))))


def _settings(options: argparse.Namespace) -> "StudySettings":
    """Take each of a study's settings from the flag of its name. CPA's options have many flags."""
    from qkpbb.study.settings import StudySettings

    names = [field.name for field in fields(StudySettings) if field.name != "cpa_options"]
    flags = {name: getattr(options, name) for name in names}
    return StudySettings(**flags, cpa_options=common.cpa_options(options))


def _print_summary(study: "Study", folder: Path) -> None:
    """Print the main tables with their notes, and where the report is."""
    from qkpbb.study.report.tables import printed_tables
    from qkpbb.study.store import REPORT

    paragraphs = []
    for table in printed_tables(study):
        paragraphs.append(table.text())
        paragraphs.append(textwrap.fill(common.one_line(table.note), _LINE_WIDTH))
    paragraphs.append(f"report: {folder / REPORT}")
    print("\n\n".join(paragraphs))
