"""Report a benchmark's runs: a line for each, a table by set and solver, a CSV and a performance profile."""

import csv
import math
import statistics
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from answers import Answer, status, verdict
from cases import BenchmarkCase

_LAYOUT = "{:<14}{:<22}{:>9}{:>9}{:>9}{:>9}{:>6}{:>9}{:>10}"
_TITLES = ("set", "solver", "proven", "median", "geomean", "max", "MB", "nodes", "LP iter.")


@dataclass(frozen=True)
class BenchmarkRun:
    """One solver's answer to one case."""

    case: BenchmarkCase
    solver: str
    answer: Answer
    peak_mb: float  # of the process that solved all cases of the same file

    @property
    def verdict(self) -> str:
        return verdict(self.case, self.answer)


def print_run(run: BenchmarkRun) -> None:
    answer = run.answer
    print(
        f"{run.case.name:<54} {run.solver:<8} {answer.objective:>14.10g} {status(answer):<12} "
        f"{answer.seconds:8.3f} s {answer.nodes:>7} nodes {run.peak_mb:5.0f} MB {run.verdict}",
        flush=True,
    )


def print_summary(runs: list[BenchmarkRun], time_limit: float) -> None:
    """Print a table with a row for each set and solver."""
    by_set_and_solver = defaultdict(list)
    for run in runs:
        by_set_and_solver[run.case.group, run.solver].append(run)
    print()
    print(_LAYOUT.format(*_TITLES))
    for runs_of_row in by_set_and_solver.values():
        print(_summary_row(runs_of_row, time_limit))


def _summary_row(runs: list[BenchmarkRun], time_limit: float) -> str:
    """Sum up the runs of one solver on one set. An unproven run counts as the time limit."""
    answers = [run.answer for run in runs]
    times = [answer.seconds if answer.proven else time_limit for answer in answers]
    mean_time = statistics.geometric_mean(times)
    row = _LAYOUT.format(
        runs[0].case.group,
        runs[0].solver,
        f"{sum(answer.proven for answer in answers)}/{len(answers)}",
        f"{statistics.median(times):.3f}",
        f"{mean_time:.3f}",
        f"{max(times):.3f}",
        round(max(run.peak_mb for run in runs)),
        sum(answer.nodes for answer in answers),
        sum(answer.lp_iterations for answer in answers),
    )

    baseline_times = [run.case.baseline_seconds for run in runs]
    if all(baseline_times):
        speed = statistics.geometric_mean(baseline_times) / mean_time
        row += f"  {speed:.3g} times the baseline's speed"
    largest_proof_mb = max(answer.proof_mb for answer in answers)
    if largest_proof_mb:
        row += f"  proofs of up to {largest_proof_mb:.2f} MB"
    return row


def save_csv(runs: list[BenchmarkRun], path: Path) -> None:
    rows = [_csv_row(run) for run in runs]
    with path.open("w", newline="") as stream:
        writer = csv.DictWriter(stream, fieldnames=list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def _csv_row(run: BenchmarkRun) -> dict[str, str | float | None]:
    """Return a run's cells, by the names of their columns."""
    return {
        "set": run.case.group,
        "problem": run.case.name,
        "solver": run.solver,
        "proven": run.answer.proven,
        "objective": run.answer.objective,
        "upper_bound": run.answer.upper_bound,
        "seconds": run.answer.seconds,
        "nodes": run.answer.nodes,
        "lp_iterations": run.answer.lp_iterations,
        "n": run.answer.n,
        "proof_mb": run.answer.proof_mb,
        "peak_mb": run.peak_mb,
        "verdict": run.verdict,
        "baseline_seconds": run.case.baseline_seconds,
    }


def save_profile(runs: list[BenchmarkRun], path: Path) -> None:
    """Draw a performance profile of the solvers' times, in which an unproven run never ends."""
    # Imported here, or it would count in the peak memory of every process that solves.
    from matplotlib.figure import Figure

    from qkpbb.study.report.charts import draw_profile

    times = defaultdict(list)
    for run in runs:
        times[run.solver].append(run.answer.seconds if run.answer.proven else math.inf)
    figure = Figure((7, 3.6), layout="constrained")
    draw_profile(figure.subplots(), times, "time")
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path)
