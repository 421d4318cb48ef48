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
import csv
import itertools
import math
import multiprocessing
import re
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from anytime import Standing, print_standings, save_shortfalls
from families import CLASSES, generated
from rivals import Answer, solve_with_command, solve_with_highs, solve_with_scip

import qkpbb
from qkpbb.problem.instance import exact_form


@dataclass(frozen=True)
class Case:
    source: str  # a file, or FAMILY:N:K:SEED[:CAPACITY_FRACTION]
    path: Path | None = None
    capacity: float | None = None
    value: float | None = None
    value_is: str = ""
    baseline_seconds: float | None = None
    percent: float | None = None  # of the total weight, in place of a capacity
    count: int | None = None
    is_table_of_points: bool = False

    def load(self) -> tuple[qkpbb.Instance, dict | None]:
        """With the arguments of `split`, if it is a problem of teams."""
        if self.path is None:
            return generated(self.source)
        if self.percent:
            whole = qkpbb.read(self.path, capacity=0)
            return whole.with_capacity(int(self.percent / 100 * whole.weights.sum())), None
        flags = {} if self.count is None else {"count": self.count}
        if self.is_table_of_points:
            flags["points"] = True
        return qkpbb.read(self.path, capacity=self.capacity, **flags), None

    @property
    def name(self) -> str:
        size = self.capacity or self.percent or self.count
        return f"{self.source}@{size:g}" if size else self.source

    @property
    def group(self) -> str:
        if self.path is None:
            return "knapsack" if self.source.partition(":")[0] in CLASSES else self.source.partition(":")[0]
        return self.source.partition("/")[0] if "/" in self.source else self.path.parent.name


def cases_in(path: Path, options: argparse.Namespace) -> list[Case]:
    """Of a table of reference values, of a problem's file, or of a folder of those."""
    if path.suffix == ".csv" and path.read_text().startswith("file,"):
        return reference_cases(path, options.match, options.folder)
    flags = {} if options.count is None else {"count": options.count}
    return [
        Case(f"{file.parent.name}/{file.name}", file, instance.capacity, count=options.count)
        for file in (sorted(path.iterdir()) if path.is_dir() else [path])
        if re.search(options.match, file.name)
        for instance in qkpbb.read_all(file, **flags)
    ]


def reference_cases(table: Path, pattern: str, folder: Path | None) -> list[Case]:
    cases = []
    for row in csv.DictReader(table.read_text().splitlines()):
        size = row.get("capacity") or row.get("capacity_percent") or row.get("count", "")
        if re.search(pattern, f"{row['file']}@{size}"):
            capacity = float(row["capacity"]) if "capacity" in row else None
            value = float(row.get("value") or row["best_known"]) * (-1 if row.get("sense") == "min" else 1)
            baseline = row.get("quadknap_seconds") or row.get("biqcrunch_seconds") or "0"
            seconds = float(baseline.lstrip(">")) or None
            cases.append(
                Case(
                    row["file"],
                    (folder or table.parent) / row["file"],
                    capacity,
                    value,
                    row.get("value_is", ""),
                    seconds,
                    float(row.get("capacity_percent", 0)),
                    int(row["count"]) if "count" in row else None,
                    "coordinates" in row,
                )
            )
    return cases


def solve_with_qkpbb(instance: qkpbb.Instance, solver: str, options: argparse.Namespace) -> Answer:
    course = []

    def note(progress: qkpbb.Progress | qkpbb.Result) -> None:
        if progress.objective is not None:
            course.append(
                (min(progress.seconds, options.time_limit), progress.objective, progress.upper_bound)
            )

    with tempfile.TemporaryDirectory() as folder:
        proof, proof_mb = Path(folder, "proof") if options.proofs else None, 0.0
        result = qkpbb.solve(
            instance, solver, time_limit=options.time_limit, threads=options.threads, proof=proof,
            branching=options.branching, callback=note if options.at else None,
            presolve=options.presolve,
        )  # fmt: skip
        if result.proof == "written":
            started, proof_mb = time.perf_counter(), proof.stat().st_size / 1e6
            if qkpbb.verify(instance, proof).status != result.status:
                raise AssertionError(f"the proof of {solver} shows something else")
            result = replace(result, seconds=result.seconds + time.perf_counter() - started)
        elif proof:
            result = replace(result, status=result.proof)
    note(result)
    if result.objective is None:
        upper_bound = -math.inf if result.upper_bound is None else result.upper_bound
        return Answer(result.status == "infeasible", -math.inf, upper_bound, result.seconds)
    value, fits = instance.value(result.items), instance.fits(result.items)
    if not exact_form(instance).points:  # their matrix may not fit
        value = result.x @ instance.profits @ result.x + instance.constant
    if not (fits and math.isclose(value, result.objective, rel_tol=1e-11, abs_tol=1e-12)):
        raise AssertionError(f"{solver} returned a solution that is too heavy or misvalued")
    return Answer(
        result.status == "optimal",
        result.objective,
        result.upper_bound,
        result.seconds,
        result.nodes,
        result.lp_iterations,
        result.n,
        tuple(course),
        proof_mb,
    )


def split_with_qkpbb(instance: qkpbb.Instance, arguments: dict, time_limit: float) -> Answer:
    result = qkpbb.split(instance, **arguments, time_limit=time_limit)
    placed = [item for team in result.teams for item in team]
    is_valid = len(set(placed)) == len(placed) and all(map(instance.fits, result.teams))
    if not (is_valid and sum(map(instance.value, result.teams)) == result.objective):
        raise AssertionError("the split breaks a limit or is misvalued")
    return Answer(
        result.status == "optimal",
        result.objective,
        result.upper_bound,
        result.seconds,
        result.nodes,
        n=result.n,
    )


def run_file(cases: list[Case], solver: str, options: argparse.Namespace) -> tuple[list[Answer], float]:
    """One file's capacities, in a fresh process. Returns its peak memory too."""
    from qkpbb.study.machine import peak_memory_mb

    answers = []
    for case in cases:
        instance, teams = case.load()
        if teams:
            answers.append(split_with_qkpbb(instance, teams, options.time_limit))
        elif solver in options.command:
            with tempfile.TemporaryDirectory() as folder:
                answers.append(
                    solve_with_command(instance, options.command[solver], options.time_limit, Path(folder))
                )
        elif solver in ("scip", "highs"):
            answers.append(
                (solve_with_scip if solver == "scip" else solve_with_highs)(instance, options.time_limit)
            )
        else:
            answers.append(solve_with_qkpbb(instance, solver, options))
    return answers, peak_memory_mb()


def verdict(case: Case, answer: Answer) -> str:
    if case.value is None:
        return ""
    slack = (
        0.05
        if case.value_is == "best_known_1dp"
        else 0
        if case.value.is_integer()
        else 1e-7 * abs(case.value)  # the published values of points are good to this
        if case.is_table_of_points
        else 1e-8 * abs(case.value)
    )
    if answer.upper_bound < case.value - slack or (
        case.value_is == "optimal" and answer.objective > case.value + slack
    ):
        return "WRONG"
    return "better than the reference" if answer.objective > case.value + slack else "ok"


def status(answer: Answer) -> str:
    if answer.objective == -math.inf:
        return "infeasible" if answer.proven else "no solution"
    gap = 100 * (answer.upper_bound - answer.objective) / abs(answer.objective or 1)
    return "optimal" if answer.proven else f"gap {gap:.3f}%"


def print_summary(rows: list[dict], time_limit: float) -> None:
    layout = "{:<14}{:<22}{:>9}{:>9}{:>9}{:>9}{:>6}{:>9}{:>10}"
    print(
        "\n" + layout.format("set", "solver", "proven", "median", "geomean", "max", "MB", "nodes", "LP iter.")
    )
    for group, solver in dict.fromkeys((row["set"], row["solver"]) for row in rows):
        own = [row for row in rows if (row["set"], row["solver"]) == (group, solver)]
        times = [row["seconds"] if row["proven"] else time_limit for row in own]
        line = layout.format(
            group,
            solver,
            f"{sum(row['proven'] for row in own)}/{len(own)}",
            *(f"{measure(times):.3f}" for measure in (statistics.median, statistics.geometric_mean, max)),
            round(max(row["peak_mb"] for row in own)),
            *(sum(row[column] for row in own) for column in ("nodes", "lp_iterations")),
        )
        if all(row["baseline_seconds"] for row in own):
            speed = statistics.geometric_mean(
                row["baseline_seconds"] for row in own
            ) / statistics.geometric_mean(times)
            line += f"  {speed:.3g} times the baseline's speed"
        if largest := max(row["proof_mb"] for row in own):
            line += f"  proofs of up to {largest:.2f} MB"
        print(line)


def save_profile(rows: list[dict], path: Path) -> None:
    from matplotlib.figure import Figure

    from qkpbb.study.report.charts import draw_profile

    costs: dict[str, list[float]] = {}
    for row in rows:
        costs.setdefault(row["solver"], []).append(row["seconds"] if row["proven"] else math.inf)
    figure = Figure((7, 3.6), layout="constrained")
    draw_profile(figure.subplots(), costs, "time")
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path)


def add_problem_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments that `chosen_cases` reads."""
    add = parser.add_argument
    add(
        "problems",
        nargs="*",
        type=Path,
        help="files, folders, or a CSV with file, capacity, value and value_is",
    )
    add("--count", type=int, help="choose exactly so many items of each file")
    add("--folder", type=Path, help="of the table's files (default: the table's own)")
    add("--match", default="", metavar="REGEX", help="keep the rows whose FILE@CAPACITY matches")
    add("--generate", nargs="+", default=[], metavar="FAMILY:N:K:SEED[:FRACTION]")


def chosen_cases(options: argparse.Namespace) -> list[Case]:
    """List the problems that the command line names. Exit if there are none."""
    cases = [case for path in options.problems for case in cases_in(path, options)]
    cases += map(Case, options.generate)
    if not cases:
        sys.exit("no problem was chosen; see --help")
    return cases


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add_problem_arguments(parser)
    add = parser.add_argument
    add("--solvers", default="auto")
    add("--command", action="append", default=[], metavar="NAME=COMMAND")
    add("--time-limit", type=float, help="default: 300, or the last time of --at")
    add("--at", metavar="S,S,...", help="report qkpbb's shortfall and gap at these times")
    add("--shortfalls", type=Path, help="with --at, draw the first solver's shortfalls against time here")
    add("--proofs", action="store_true", help="write and verify a proof, and count that in the time")
    add("--threads", type=int, default=1)
    add("--no-presolve", dest="presolve", action="store_false")
    add("--branching", default="auto")
    add("--csv", type=Path, help="write every run here")
    add("--profile", type=Path, help="draw a performance profile here")
    options = parser.parse_args()
    options.command = dict(command.split("=", 1) for command in options.command)
    options.at = [float(seconds) for seconds in options.at.split(",")] if options.at else []
    if options.time_limit is None:
        options.time_limit = max(options.at, default=300)
    if options.shortfalls and not options.at:
        parser.error("--shortfalls needs --at")
    return options


def main() -> int:
    options = parse_arguments()
    cases = chosen_cases(options)
    rows, runs = [], {solver: [] for solver in options.solvers.split(",") if solver not in ("scip", "highs")}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for _, of_file in itertools.groupby(cases, lambda case: case.source):
            same_file = list(of_file)
            for solver in [*options.solvers.split(","), *options.command]:
                answers, peak = pool.submit(run_file, same_file, solver, options).result()
                for case, answer in zip(same_file, answers, strict=True):
                    row = {
                        "set": case.group,
                        "problem": case.name,
                        "solver": solver,
                        **asdict(answer),
                        "peak_mb": peak,
                    }
                    del row["course"]
                    rows.append(
                        row | {"verdict": verdict(case, answer), "baseline_seconds": case.baseline_seconds}
                    )
                    print(
                        f"{case.name:<54} {solver:<8} {answer.objective:>14.10g} {status(answer):<12} "
                        f"{answer.seconds:8.3f} s {answer.nodes:>7} nodes {peak:5.0f} MB "
                        f"{rows[-1]['verdict']}",
                        flush=True,
                    )
                    if options.at and solver in runs:
                        runs[solver].append((answer, case.value))
                        print(*(f"  {at:g} s: {Standing.at(at, answer, case.value)}" for at in options.at))
    print_summary(rows, options.time_limit)
    for solver in runs if options.at else ():
        print_standings(runs[solver], solver, options.at)
    if options.shortfalls and runs:
        save_shortfalls(next(iter(runs.values())), max(options.at), options.shortfalls)
    if options.csv:
        with options.csv.open("w", newline="") as stream:
            writer = csv.DictWriter(stream, rows[0])
            writer.writeheader()
            writer.writerows(rows)
    if options.profile:
        save_profile(rows, options.profile)
    return int(any(row["verdict"] == "WRONG" for row in rows))


if __name__ == "__main__":
    sys.exit(main())
