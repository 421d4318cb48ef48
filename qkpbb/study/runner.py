"""Run what a study still lacks, and write its report."""

import logging
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from qkpbb.errors import DisagreementError, InputError, WorkersLostError, check_number
from qkpbb.problem.instance import Instance
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.dispatch import hand_out
from qkpbb.runtime.pools import Pool, open_pool
from qkpbb.study import parameters, store
from qkpbb.study.isolation import run_isolated
from qkpbb.study.order import FinishedRun, RunOrder, clipped, plug_in_files
from qkpbb.study.problems import StudyProblem
from qkpbb.study.record import Sitting, Study
from qkpbb.study.report.page import write_report
from qkpbb.study.settings import RunSettings, StudySettings, check_start
from qkpbb.study.starts import add_starts

_SECONDS_BETWEEN_LOOKS = 0.05
_log = logging.getLogger("qkpbb")


class PlannedRun(NamedTuple):
    """A run that the study is to have."""

    problem: StudyProblem
    label: str
    seed: int


def run_study(
    problems: list[StudyProblem],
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
    """Run each variant on each problem with each seed, unless the folder has that run, and write the report.

    Each run is stored as it ends, so a sitting that is cut short loses only the runs under way. Raises
    `DisagreementError`, after writing the report, if a run's bound is below a known solution.
    """
    check_number("workers", workers, 1, whole=True)
    check_number("seeds", seeds, 1, whole=True)
    for label in bounds:
        _try_out(label, settings)
    planned = _plan(problems, bounds, range(settings.seed, settings.seed + seeds))

    with store.claimed(folder):
        study = store.open_study(folder, settings)
        try:
            add_starts(study, problems, quiet)
            study.bounds += [label for label in bounds if label not in study.bounds]
            missing = [run for run in planned if _is_missing(study, run, retry_failed)]
            if missing:
                done = len(planned) - len(missing)
                with (
                    open_pool(workers, scheduler, Deadline()) as pool,
                    tqdm(total=len(planned), initial=done, unit="run", disable=quiet) as bar,
                ):
                    study.sittings.append(Sitting(workers=pool.size, cluster=scheduler is not None))
                    _run_and_store(study, folder, missing, pool, bar)
        except (KeyboardInterrupt, WorkersLostError):
            _report_so_far(folder, study)
            raise
        write_report(folder, study)

    _check_agreement(study)
    return study


def _try_out(label: str, study: StudySettings) -> None:
    """Try a variant on a problem of one item, so that a wrong name or option fails now, not in every run."""
    settings = RunSettings.of(label, study)
    check_start(settings.start)
    if settings.root_only and settings.overrides:
        raise InputError(f"{label} has an option for a tree, and --root-only runs none")
    without_time = replace(settings, limits=replace(settings.limits, time_limit=0))
    without_time.solve(Instance([[0]]))


def _plan(problems: list[StudyProblem], labels: list[str], seeds: range) -> list[PlannedRun]:
    """List all runs, problem by problem."""
    return [PlannedRun(problem, label, seed) for problem in problems for label in labels for seed in seeds]


def _is_missing(study: Study, planned: PlannedRun, retry_failed: bool) -> bool:
    run = study.find(planned.problem.name, planned.label, planned.seed)
    return run is None or (retry_failed and run.has_failed)


def _run_and_store(study: Study, folder: Path, missing: list[PlannedRun], pool: Pool, bar: tqdm) -> None:
    """Make the missing runs. Store each as it ends, and tell of a disagreement at once."""
    store.save_plan(folder, study)
    for run, tree in _carry_out(_orders(study, missing), pool):
        store.save_run(folder, study, run, tree)
        for text in study.disagreements(run.instance):
            _log.error("%s", text)
        bar.update()


def _orders(study: Study, missing: list[PlannedRun]) -> Iterator[RunOrder]:
    """Yield an order for each run. A problem is read once, when its turn comes."""
    loaded = None
    for problem, label, seed in missing:
        if problem is not loaded:
            instance = problem.load()
            loaded = problem

        settings = study.settings_of(label)
        yield RunOrder(
            name=problem.name,
            instance=instance,
            label=label,
            settings=settings,
            seed=seed,
            start=study.starts[problem.name].items if settings.start == "auto" else None,
            keeps_tree=seed == study.settings.seed,
            plug_in_files=plug_in_files(settings),
            search_path=list(sys.path),
        )


def _carry_out(orders: Iterator[RunOrder], pool: Pool) -> Iterator[FinishedRun]:
    """Give the orders to the pool's workers, and yield the runs as they end."""
    ended = hand_out(
        pool,
        run_isolated,
        next_order=lambda _: next(orders, None),
        without_workers=lambda: _wait_for_a_worker(pool),
    )
    for order, task in ended:
        try:
            finished = task.result()
        except WorkersLostError:
            raise  # no fault of the run's, so it is not stored, and the next sitting makes it
        except Exception as error:
            message = f"its worker failed: {type(error).__name__}: {error}"
            finished = FinishedRun(order.outcome("crashed", clipped(message)))
        yield finished


def _wait_for_a_worker(pool: Pool) -> None:
    """Return once the cluster has a worker, or raise `WorkersLostError` if none comes."""
    if pool.size:
        return
    seconds = parameters.PARAMETERS.seconds_for_a_worker
    _log.warning("the cluster has no worker; waiting up to %g s for one", seconds)
    deadline = Deadline(seconds)
    while not pool.size:
        if deadline.passed():
            raise WorkersLostError("no worker joined the cluster; start one, and run this again")
        time.sleep(_SECONDS_BETWEEN_LOOKS)


def _report_so_far(folder: Path, study: Study) -> None:
    """Write the report of a sitting that was cut short, and say how to go on."""
    advice = "run the same command to go on"
    if study.runs:
        write_report(folder, study)
        advice = f"{folder / store.REPORT} has them; {advice}"
    _log.warning("stopped after %d runs; %s", len(study.runs), advice)


def _check_agreement(study: Study) -> None:
    """Raise `DisagreementError` with the first disagreement, if there is any."""
    disagreements = study.all_disagreements
    if not disagreements:
        return
    message, *others = disagreements
    if others:
        message += f" (and {len(others)} more in the report)"
    raise DisagreementError(message)
