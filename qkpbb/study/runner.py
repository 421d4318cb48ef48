"""Run what a study still lacks, and write its report."""

import logging
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from tqdm import tqdm

from qkpbb.api import solve
from qkpbb.errors import DisagreementError, InputError, WorkersLostError, check_number
from qkpbb.problem.exact import is_same_problem
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.result import Status
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.dispatch import hand_out
from qkpbb.runtime.pools import Pool, open_pool
from qkpbb.study import store
from qkpbb.study.isolation import RunOrder, plug_in_files, run_isolated
from qkpbb.study.plan import Problem, StudySettings, check_start
from qkpbb.study.record import FAILURES, Run, Start, Study
from qkpbb.study.report import write_report

_NODES_FOR_START = 100
_PROOFS = (Status.OPTIMAL, Status.INFEASIBLE)
SECONDS_FOR_A_WORKER = 300
_log = logging.getLogger("qkpbb")


def run_study(
    problems: list[Problem],
    bounds: list[str],
    settings: StudySettings,
    folder: Path,
    *,
    seeds: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    quiet: bool = False,
) -> Study:
    check_number("workers", workers, 1, whole=True)
    check_number("seeds", seeds, 1, whole=True)
    for label in bounds:
        _try_out(label, settings)
    with store.claimed(folder):
        study = store.open_study(folder, settings)
        try:
            _add_starts(study, problems, quiet)
            study.bounds += [bound for bound in bounds if bound not in study.bounds]
            all_seeds = range(settings.seed, settings.seed + seeds)
            wanted = [
                (problem, bound, seed) for problem in problems for bound in bounds for seed in all_seeds
            ]
            missing = [each for each in wanted if not _is_finished(study, *each, retry_failed)]
            if missing:
                with (
                    open_pool(workers, scheduler, Deadline()) as pool,
                    tqdm(
                        total=len(wanted), initial=len(wanted) - len(missing), unit="run", disable=quiet
                    ) as bar,
                ):
                    study.sittings.append({"workers": pool.size, "cluster": scheduler is not None})
                    _run_and_store(study, folder, _finish_all(pool, _orders(study, missing)), bar)
        except (KeyboardInterrupt, WorkersLostError):
            if study.runs:
                write_report(folder, study)
            so_far = f"{folder / 'report.html'} has them; " if study.runs else ""
            _log.warning("stopped after %d runs; %srun the same command to go on", len(study.runs), so_far)
            raise
        write_report(folder, study)
    if wrong := study.all_disagreements:
        raise DisagreementError(
            wrong[0] + (f" (and {len(wrong) - 1} more in the report)" if wrong[1:] else "")
        )
    return study


def _try_out(label: str, settings: StudySettings) -> None:
    """A wrong name or option fails now, and not in every run."""
    bound, bound_options, solve_options, start = Study(settings).variant(label)
    check_start(start)
    if settings.root_only and (solve_options, start) != (settings.solve_options, settings.start):
        raise InputError(f"{label} has an option for a tree, and --root-only runs none")
    solve_options["time_limit"] = 0
    solve(Instance([[0]]), bound, bound_options=bound_options, **solve_options)


def _is_finished(study: Study, problem: Problem, bound: str, seed: int, retry_failed: bool) -> bool:
    run = study.repeats.get((problem.name, bound), {}).get(seed)
    return run is not None and not (retry_failed and run.status in FAILURES)


def _run_and_store(study: Study, folder: Path, runs: Iterator[tuple[Run, bytes]], bar: tqdm) -> None:
    store.save_plan(folder, study)
    for run, tree in runs:
        store.save_run(folder, study, run, tree)
        for text in study.disagreements(run.instance):
            _log.error("%s", text)
        bar.update()


def _add_starts(study: Study, problems: list[Problem], quiet: bool) -> None:
    """A short run of `auto` gives the one starting solution. It is nearly always optimal."""
    for problem in problems:
        start = study.starts.get(problem.name)
        if start and not is_same_problem(start.fingerprint, problem.fingerprint):
            raise InputError(
                "the study has another problem by this name; choose another folder", file=problem.name
            )
        if start and start.n is None:  # from version 1
            study.starts[problem.name] = replace(start, **_shape(problem.load()))
    new = [problem for problem in problems if problem.name not in study.starts]
    for problem in tqdm(new, desc="starting solutions", leave=False, disable=quiet or not new):
        settings, instance = study.settings, problem.load()
        found = solve(
            instance, node_limit=_NODES_FOR_START, time_limit=settings.time_limit, seed=settings.seed
        )
        if found.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        items, is_proven = None if found.objective is None else found.items, found.status in _PROOFS
        study.starts[problem.name] = Start(
            problem.fingerprint, items, found.objective, is_proven, **_shape(instance)
        )


def _shape(instance: Instance) -> dict[str, Any]:
    n, total = instance.n, 0 if instance.capacity is None else float(instance.weights.sum())
    return {
        "n": n,
        "density": 200 * exact_form(instance).pair_count / max(1, n * (n - 1)),
        "capacity": instance.capacity,
        "capacity_share": 100 * instance.capacity / total if total else None,
    }


def _orders(study: Study, missing: list[tuple[Problem, str, int]]) -> Iterator[RunOrder]:
    loaded = None
    for problem, label, seed in missing:
        if problem is not loaded:
            loaded, instance = problem, problem.load()
        variant = study.variant(label)
        variant.solve_options["seed"] = seed
        start = study.starts[problem.name].items if variant.start == "auto" else None
        yield RunOrder(
            problem.name, instance, label, variant, seed, start, study.settings, plug_in_files(variant),
            list(sys.path),
        )  # fmt: skip


def _finish_all(pool: Pool, orders: Iterator[RunOrder]) -> Iterator[tuple[Run, bytes]]:
    for order, task in hand_out(
        pool, run_isolated, lambda _: next(orders, None), without_workers=lambda: _wait_for_a_worker(pool)
    ):
        try:
            outcome = task.result()
        except WorkersLostError:
            raise  # no fault of the run's, so it is not stored and a rerun does it
        except Exception as error:
            message = f"its worker failed: {type(error).__name__}: {error}"[:300]
            outcome = order.run("crashed", message=message), b""
        yield outcome


def _wait_for_a_worker(pool: Pool) -> None:
    if not pool.size:
        _log.warning("the cluster has no worker; waiting up to %g s for one", SECONDS_FOR_A_WORKER)
        deadline = Deadline(SECONDS_FOR_A_WORKER)
        while not pool.size:
            if deadline.passed():
                raise WorkersLostError("no worker joined the cluster; start one, and run this again")
            time.sleep(0.05)
