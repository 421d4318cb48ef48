"""Time solvers side by side on problem files or on generated problems, and check every answer.

    python scripts/benchmark.py FOLDER
    python scripts/benchmark.py pla85900.tsp --count 8590
    python scripts/benchmark.py instances/optima.csv --solvers auto,cpa5,scip,highs --profile profile.svg
    python scripts/benchmark.py instances/optima.csv --command 'mine=./my-solver {standard} {seconds}'
    python scripts/benchmark.py --generate densest:80:50:1 standard:1000:25:1:0.009
    python scripts/benchmark.py --generate few:2000:12:1 --at 0.5,2,10 --shortfalls shortfalls.svg

A CSV whose first column is `file` lists problems with their reference values. families.py describes the
generated ones. A solver is a qkpbb bound, with options if wanted (cpa5+inherit_cuts=0), or scip, or highs.
A command gets the problem as {standard}, {edges}, {lp} or {mps}; it exits with 0 and prints the optimum
last if it has proven one. The exit code is 1 if any answer contradicts a reference value.
"""

import argparse
import itertools
import multiprocessing
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from answers import WRONG
from anytime import print_accuracy, print_accuracy_table, save_shortfalls
from cases import BenchmarkCase, add_problem_arguments, chosen_cases
from rivals import MIP_SOLVERS
from solving import solve_cases
from summary import BenchmarkRun, print_run, print_summary, save_csv, save_profile

DEFAULT_TIME_LIMIT = 300


def run_all(cases: list[BenchmarkCase], options: argparse.Namespace) -> Iterator[BenchmarkRun]:
    """Run every solver on every case. Each file and solver gets a fresh process, to measure its memory."""
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        for _, group in itertools.groupby(cases, lambda case: case.source):
            cases_of_file = list(group)
            for solver in [*options.solvers, *options.command]:
                answers, peak_mb = pool.submit(solve_cases, cases_of_file, solver, options).result()
                for case, answer in zip(cases_of_file, answers, strict=True):
                    yield BenchmarkRun(case, solver, answer, peak_mb)


def watched_solvers(options: argparse.Namespace) -> list[str]:
    """List the solvers that --at reports on. Only qkpbb tells of its progress."""
    if not options.at:
        return []
    return [solver for solver in dict.fromkeys(options.solvers) if solver not in MIP_SOLVERS]


def report(runs: list[BenchmarkRun], options: argparse.Namespace) -> None:
    """Print the tables, and write the files that the command line asks for."""
    print_summary(runs, options.time_limit)
    for position, solver in enumerate(watched_solvers(options)):
        runs_of_solver = [run for run in runs if run.solver == solver]
        print_accuracy_table(runs_of_solver, solver, options.at)
        if options.shortfalls and position == 0:
            save_shortfalls(runs_of_solver, max(options.at), options.shortfalls)
    if options.csv:
        save_csv(runs, options.csv)
    if options.profile:
        save_profile(runs, options.profile)


def parse_arguments() -> argparse.Namespace:
    """Read the command line. `solvers` and `at` become lists, and `command` a dict of commands by name."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add_problem_arguments(parser)
    parser.add_argument("--solvers", default="auto")
    parser.add_argument("--command", action="append", default=[], metavar="NAME=COMMAND")
    parser.add_argument(
        "--time-limit", type=float, help=f"default: {DEFAULT_TIME_LIMIT}, or the last time of --at"
    )
    parser.add_argument("--at", metavar="S,S,...", help="report qkpbb's shortfall and gap at these times")
    parser.add_argument(
        "--shortfalls", type=Path, help="with --at, draw the first solver's shortfalls against time here"
    )
    parser.add_argument(
        "--proofs", action="store_true", help="write and verify a proof, and count that in the time"
    )
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--no-presolve", dest="presolve", action="store_false")
    parser.add_argument("--branching", default="auto")
    parser.add_argument("--csv", type=Path, help="write every run here")
    parser.add_argument("--profile", type=Path, help="draw a performance profile here")

    options = parser.parse_args()
    options.solvers = options.solvers.split(",")
    options.command = dict(command.split("=", 1) for command in options.command)
    options.at = [float(seconds) for seconds in options.at.split(",")] if options.at else []
    if options.time_limit is None:
        options.time_limit = max(options.at, default=DEFAULT_TIME_LIMIT)
    if options.shortfalls and not options.at:
        parser.error("--shortfalls needs --at")
    return options


def main() -> int:
    options = parse_arguments()
    runs = []
    for run in run_all(chosen_cases(options), options):
        runs.append(run)
        print_run(run)
        if run.solver in watched_solvers(options):
            print_accuracy(run, options.at)
    report(runs, options)
    return int(any(run.verdict == WRONG for run in runs))


if __name__ == "__main__":
    sys.exit(main())
