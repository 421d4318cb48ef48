"""Show what each of qkpbb's methods wins, by solving problems with it and without it.

    python scripts/ablation.py FOLDER
    python scripts/ablation.py instances/optima.csv --methods enumeration,upper-planes --seeds 3
    python scripts/ablation.py --generate few:1000:10:1 densest:100:50:1 --time-limit 5

Problems are named as for benchmark.py, and switches.py lists the methods. Each problem is solved with all
methods, and then once without each method that this run used. Times and limits are in processor time, so a
busy machine is fair to both runs. The exit code is 1 if any answer contradicts a reference value.
"""

import argparse
import math
import runpy
import statistics
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

from answers import WRONG, Answer, status, verdict
from cases import BenchmarkCase, add_problem_arguments, chosen_cases
from switches import SWITCHES, switched

import qkpbb
from qkpbb.runtime.deadline import BACKGROUND_THREAD


@dataclass(frozen=True)
class Comparison:
    """Two runs of one problem with one seed, which differ in one method."""

    method: str
    case: BenchmarkCase
    with_it: Answer
    without_it: Answer


@dataclass(frozen=True)
class Effect:
    """What is lost on a set of problems without a method. Percentages are of the answer with the method."""

    runs: int
    lost_proofs: int
    slowdown: float  # the geometric mean of the times' ratios; a stopped run counts as the limit
    answer_loss: float  # the mean fall of the answer, in percent
    bound_loss: float  # the mean rise of the upper bound, in percent

    @classmethod
    def of(cls, comparisons: list[Comparison]) -> "Effect":
        slowdowns = []
        answer_losses = []
        bound_losses = []
        lost_proofs = 0
        for comparison in comparisons:
            on = comparison.with_it
            off = comparison.without_it
            slowdowns.append(off.seconds / on.seconds)
            answer_losses.append(percent_above(on.objective, off.objective, on.objective))
            bound_losses.append(percent_above(off.upper_bound, on.upper_bound, on.objective))
            lost_proofs += on.proven - off.proven
        return cls(
            runs=len(comparisons),
            lost_proofs=lost_proofs,
            slowdown=statistics.geometric_mean(slowdowns),
            answer_loss=sum(answer_losses) / len(comparisons),
            bound_loss=sum(bound_losses) / len(comparisons),
        )


def percent_above(value: float, other: float, scale: float) -> float:
    """Return value - other in percent of the scale. A run without a solution has the value -inf."""
    if value == other:
        return 0.0
    if scale == 0 or math.isinf(scale):
        scale = 1.0
    return 100 * (value - other) / abs(scale)


def solve_without(
    method: str | None, instance: qkpbb.Instance, bound: str, time_limit: float, seed: int
) -> tuple[Answer, set[str]]:
    """Solve without one method, or with all. Return the answer, and the methods that ran."""
    # qkpbb plans by the time that is left, so its own clock is replaced. A callback would hide the limit.
    with switched(method) as used, patch("time.perf_counter", time.process_time):
        result = qkpbb.solve(instance, bound, time_limit=time_limit, seed=seed)

    # A stopped run may leave a factorisation behind, whose time the next run would be charged.
    for thread in threading.enumerate():
        if thread.name == BACKGROUND_THREAD:
            thread.join()

    answer = Answer(
        proven=result.status in ("optimal", "infeasible"),
        objective=-math.inf if result.objective is None else result.objective,
        upper_bound=-math.inf if result.upper_bound is None else result.upper_bound,
        seconds=min(result.seconds, time_limit),
        nodes=result.nodes,
    )
    return answer, used


def compare(case: BenchmarkCase, options: argparse.Namespace) -> Iterator[Comparison]:
    """Solve a problem with all methods, and without each one that it uses. Print every run."""
    instance, teams = case.load()
    if teams:
        sys.exit(f"{case.name} is a split, and only `solve` is measured")
    for seed in range(options.seeds):
        with_all, used = solve_without(None, instance, options.bound, options.time_limit, seed)
        print_run(case, "all methods", with_all)
        for method in options.methods:
            if method in used:
                without_it, _ = solve_without(method, instance, options.bound, options.time_limit, seed)
                print_run(case, f"no {method}", without_it)
                yield Comparison(method, case, with_all, without_it)


def print_run(case: BenchmarkCase, label: str, answer: Answer) -> None:
    print(
        f"{case.name:<46} {label:<23} {answer.objective:>14.10g} {status(answer):<13} "
        f"{answer.seconds:8.3f} s {answer.nodes:>7} nodes {verdict(case, answer)}",
        flush=True,
    )


def print_effects(method: str, comparisons: list[Comparison]) -> None:
    """Print a row for each set on which the method ran, starting with the one where it wins most."""
    by_set = defaultdict(list)
    for comparison in comparisons:
        if comparison.method == method:
            by_set[comparison.case.group].append(comparison)
    if not by_set:
        print(f"{method:<21}never ran")

    effects = {name: Effect.of(of_set) for name, of_set in by_set.items()}
    for name in sorted(effects, key=lambda name: size_of_win(effects[name]), reverse=True):
        effect = effects[name]
        print(
            f"{method:<21}{name:<20}{effect.runs:>5}{effect.lost_proofs:>13}{effect.slowdown:>12.2f}"
            f"{effect.answer_loss:>15.3f}%{effect.bound_loss:>15.3f}%"
        )


def size_of_win(effect: Effect) -> tuple[float, ...]:
    """Rank by the share of proofs lost, then by the time, and among stopped runs by the gap."""
    return effect.lost_proofs / effect.runs, effect.slowdown, effect.answer_loss + effect.bound_loss


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add_problem_arguments(parser)
    parser.add_argument("--methods", default=",".join(SWITCHES), help="default: %(default)s")
    parser.add_argument("--bound", default="auto")
    parser.add_argument("--time-limit", type=float, default=10, help="for each run (default: 10)")
    parser.add_argument("--seeds", type=int, default=1, help="solve each problem with so many seeds")
    options = parser.parse_args()
    options.methods = options.methods.split(",")
    for method in options.methods:
        if method not in SWITCHES:
            parser.error(f"there is no method {method}; choose from {', '.join(SWITCHES)}")
    return options


def main() -> int:
    options = parse_arguments()
    cases = chosen_cases(options)

    # Load every kernel and library now, or the first run with all methods would pay for them.
    runpy.run_path(str(Path(__file__).with_name("compile.py")))
    qkpbb.solve(qkpbb.generate(30, 50, seed=1), options.bound)

    comparisons = [comparison for case in cases for comparison in compare(case, options)]
    print(
        f"\n{'without':<21}{'set':<20}{'runs':>5}{'proofs lost':>13}{'time ratio':>12}"
        f"{'answer falls':>16}{'bound rises':>16}"
    )
    for method in options.methods:
        print_effects(method, comparisons)

    verdicts = [
        verdict(each.case, answer) for each in comparisons for answer in (each.with_it, each.without_it)
    ]
    return int(WRONG in verdicts)


if __name__ == "__main__":
    sys.exit(main())
