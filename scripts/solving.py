"""Solve a benchmark's problems with one solver, and compute the value of qkpbb's solutions anew."""

import argparse
import math
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from answers import Answer, Snapshot
from cases import BenchmarkCase
from families import SplitArguments
from rivals import MIP_SOLVERS, solve_with_command

import qkpbb
from qkpbb.problem.instance import exact_form
from qkpbb.study.machine import peak_memory_mb


def solve_cases(
    cases: list[BenchmarkCase], solver: str, options: argparse.Namespace
) -> tuple[list[Answer], float]:
    """Solve each case. Return the answers, and the peak memory of this process in MB."""
    answers = [_solve_case(case, solver, options) for case in cases]
    return answers, peak_memory_mb()


def _solve_case(case: BenchmarkCase, solver: str, options: argparse.Namespace) -> Answer:
    """Load a problem and hand it to the solver. A split always goes to qkpbb."""
    instance, split_arguments = case.load()
    if split_arguments:
        return _split_with_qkpbb(instance, split_arguments, options.time_limit)
    if solver in options.command:
        return solve_with_command(instance, options.command[solver], options.time_limit)
    if solver in MIP_SOLVERS:
        return MIP_SOLVERS[solver](instance, options.time_limit)
    return _solve_with_qkpbb(instance, solver, options)


def _solve_with_qkpbb(instance: qkpbb.Instance, bound: str, options: argparse.Namespace) -> Answer:
    """Solve with one of qkpbb's bounds. With --at, keep a snapshot of each report of progress."""
    snapshots = []

    def take_snapshot(progress: qkpbb.Progress | qkpbb.Result) -> None:
        if progress.objective is not None:
            seconds = min(progress.seconds, options.time_limit)
            snapshots.append(Snapshot(seconds, progress.objective, progress.upper_bound))

    proof_mb = 0.0
    with tempfile.TemporaryDirectory() as folder:
        proof = Path(folder, "proof")
        result = qkpbb.solve(
            instance,
            bound,
            time_limit=options.time_limit,
            threads=options.threads,
            proof=proof if options.proofs else None,
            branching=options.branching,
            callback=take_snapshot if options.at else None,
            presolve=options.presolve,
        )
        if result.proof == "written":
            proof_mb = proof.stat().st_size / 1e6
            result = _verified(instance, result, proof, bound)
        elif options.proofs:
            result = replace(result, status=result.proof)  # without its proof, a run counts as unproven
    take_snapshot(result)

    if result.objective is None:
        return Answer(
            proven=result.status == "infeasible",
            objective=-math.inf,
            upper_bound=-math.inf if result.upper_bound is None else result.upper_bound,
            seconds=result.seconds,
        )
    _check_solution(instance, result, bound)
    return Answer(
        proven=result.status == "optimal",
        objective=result.objective,
        upper_bound=result.upper_bound,
        seconds=result.seconds,
        nodes=result.nodes,
        lp_iterations=result.lp_iterations,
        n=result.n,
        snapshots=tuple(snapshots),
        proof_mb=proof_mb,
    )


def _verified(instance: qkpbb.Instance, result: qkpbb.Result, proof: Path, bound: str) -> qkpbb.Result:
    """Verify a result's proof. Return the result with that time added."""
    started = time.perf_counter()
    if qkpbb.verify(instance, proof).status != result.status:
        raise AssertionError(f"the proof of {bound} shows something else")
    return replace(result, seconds=result.seconds + time.perf_counter() - started)


def _check_solution(instance: qkpbb.Instance, result: qkpbb.Result, bound: str) -> None:
    """Raise an error unless the solution fits, and has the value that is claimed."""
    if exact_form(instance).points:  # their matrix may not fit in memory
        value = instance.value(result.items)
    else:
        value = result.x @ instance.profits @ result.x + instance.constant
    has_its_value = math.isclose(value, result.objective, rel_tol=1e-11, abs_tol=1e-12)
    if not (instance.fits(result.items) and has_its_value):
        raise AssertionError(f"{bound} returned a solution that is too heavy or misvalued")


def _split_with_qkpbb(instance: qkpbb.Instance, arguments: SplitArguments, time_limit: float) -> Answer:
    """Split the items into teams. Raise an error if these overlap, do not fit or have another value."""
    result = qkpbb.split(instance, **arguments, time_limit=time_limit)
    placed = [item for team in result.teams for item in team]
    are_disjoint = len(set(placed)) == len(placed)
    all_fit = all(instance.fits(team) for team in result.teams)
    value = sum(instance.value(team) for team in result.teams)
    if not (are_disjoint and all_fit and value == result.objective):
        raise AssertionError("the split breaks a limit or is misvalued")
    return Answer(
        proven=result.status == "optimal",
        objective=result.objective,
        upper_bound=result.upper_bound,
        seconds=result.seconds,
        nodes=result.nodes,
        n=result.n,
    )
