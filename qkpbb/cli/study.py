"""Compare bounds on a set of problems, and write a table and a report."""

import argparse
import textwrap
from pathlib import Path

from qkpbb.bounds.variant import label_of
from qkpbb.cli import common, inputs

EXAMPLE = "qkpbb study problems/ --bounds lp,cpa5,cpa5+inherit_cuts=0 --out results"


def add_arguments(parser: argparse.ArgumentParser) -> None:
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
        "(default: bc,cpa1,cpa5,cpa10,hrw, and sdp unless --root-only)",
    )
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
    add("--workers", type=int, metavar="N", help="runs at a time (default: 1, or all of a cluster)")
    add("--scheduler", metavar="ADDRESS", help="run on a Dask cluster")
    add("--retry-failed", action="store_true", help="run again what crashed or hung")
    add("--quiet", action="store_true", help="show no progress bar")
    inputs.add_arguments(parser, with_file=False)
    common.add_cpa_arguments(parser)


def run(options: argparse.Namespace) -> int:
    default = "bc,cpa1,cpa5,cpa10,hrw" + ("" if options.root_only else ",sdp")
    bounds = list(dict.fromkeys(map(label_of, (options.bounds or default).split(","))))
    for label in bounds:
        common.accept_bound(label, options)
    common.load_kernels(bounds, options.quiet)
    from qkpbb.study.plan import StudySettings, find_problems
    from qkpbb.study.runner import run_study
    from qkpbb.study.tables import tables_of

    passed_on = (
        "root_only", "time_limit", "node_limit", "memory_limit", "presolve", "branching", "selection",
        "start", "seed",
    )  # fmt: skip
    settings = StudySettings(
        cpa_options=common.cpa_options(options), **{name: getattr(options, name) for name in passed_on}
    )
    study = run_study(
        find_problems(options.paths, inputs.capacity(options), options.out, inputs.read_options(options)),
        bounds,
        settings,
        Path(options.out),
        seeds=options.seeds,
        workers=options.workers,
        scheduler=options.scheduler,
        retry_failed=options.retry_failed,
        quiet=options.quiet,
    )
    main, *others = tables_of(study)
    for place, table in enumerate([main, *(each for each in others if each.name == "spread")]):
        print("\n" * place + table.text(), textwrap.fill(common.one_line(table.note), 110), sep="\n\n")
    print(f"\nreport: {Path(options.out) / 'report.html'}")
    return 0
