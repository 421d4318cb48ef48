"""Run what a study still lacks, and write its report."""

import logging
import random
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from qkpbb.bounds.registry import is_cpa
from qkpbb.bounds.variant import split_label
from qkpbb.errors import DisagreementError, InputError, WorkersLostError, check_number
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.dispatch import hand_out
from qkpbb.runtime.pools import Pool, open_pool
from qkpbb.study import parameters, store
from qkpbb.study.isolation import run_isolated
from qkpbb.study.order import FinishedRun, RunOrder, clipped
from qkpbb.study.problems import StudyProblem
from qkpbb.study.record import Repeat, Run, Sitting, Study
from qkpbb.study.report.page import write_report
from qkpbb.study.settings import RunSettings
from qkpbb.study.sources import PlugInSource, source_of
from qkpbb.study.starts import add_starts
from qkpbb.study.variants import Variants, add_variant

_SECONDS_BETWEEN_LOOKS = 0.05
_SETTINGS_FOR_TREES = ("node_limit", "memory_limit", "presolve", "branching", "selection", "fixing", "start")
_log = logging.getLogger("qkpbb")


class ReadyVariant(NamedTuple):
    """A variant that has been tried out."""

    name: str
    settings: RunSettings
    in_full: str
    plug_ins: list[PlugInSource]


class PlannedRun(NamedTuple):
    """A run that the study is to have."""

    problem: StudyProblem
    variant: ReadyVariant
    repeat: Repeat


def run_study(
    problems: list[StudyProblem],
    variants: Variants,
    settings: Mapping[str, object],
    folder: Path,
    *,
    permutations: int | None = None,
    seeds: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    quiet: bool = False,
    is_kept: bool = True,
) -> Study:
    """Make each run that the folder lacks, and write the report unless the folder is not kept.

    `settings` has the fields of `StudySettings` that the user has chosen. The others, and counts that are
    None, are as the folder's study has them. Each run is stored as it ends, so a sitting that is cut short
    loses only the runs under way. Raises `DisagreementError`, after writing the report, if a run's bound is
    below a known solution.
    """
    check_number("workers", workers, 1, whole=True)
    check_number("permutations", permutations, 1, whole=True)
    check_number("seeds", seeds, 1, whole=True)

    with store.claimed(folder):
        study = store.open_study(folder, settings)
        study.permutations = int(permutations or study.permutations)
        study.seeds = int(seeds or study.seeds)
        ready = [_add_variant(study, name, label) for name, label in variants.items()]
        _note_idle_settings(study, settings)
        planned = _plan(study, problems, ready)
        try:
            add_starts(study, problems, quiet)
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
            if is_kept:
                _report_so_far(folder, study)
            raise
        if is_kept:
            write_report(folder, study)

    _check_agreement(study)
    return study


def _add_variant(study: Study, name: str, label: str) -> ReadyVariant:
    """Try a variant out and add it to the study, unless it would be mixed with other runs of its name."""
    add_variant(study.variants, name, label)
    if name != label:
        study.labels[name] = label
    settings = study.settings_of(name)
    in_full = settings.try_out()
    plug_ins = [source_of(path) for path in settings.plug_ins]
    for source in plug_ins:
        _add_plug_in(study, source)
    if name not in study.bounds:
        study.bounds.append(name)

    from_before_format_4 = [run for run in study.all_repeats if run.bound == name and not run.variant]
    for run in from_before_format_4:
        study.add(replace(run, variant=in_full))
    if from_before_format_4 and settings.search.branching == "strong":
        _log.warning("the stored runs of %s do not count the children that trials closed; new ones do", name)
    return ReadyVariant(name, settings, in_full, plug_ins)


def _add_plug_in(study: Study, source: PlugInSource) -> None:
    """Store a plug-in's fingerprint. It may change only as long as no run with it has given figures."""
    if study.plug_ins.get(source.path, source.fingerprint) != source.fingerprint:
        users = [name for name in study.bounds if _uses(study, name, source.path)]
        if any(run.bound in users and not run.has_failed for run in study.all_repeats):
            raise InputError(
                f"the plug-in {source.path} was edited after its runs in this study; "
                "give the class a new name, or choose another folder"
            )
    study.plug_ins[source.path] = source.fingerprint


def _uses(study: Study, name: str, path: str) -> bool:
    """Return whether a stored variant has this plug-in. One whose bound is gone is taken to have it."""
    with suppress(InputError):
        return path in study.settings_of(name).plug_ins
    return True


def _note_idle_settings(study: Study, given: Mapping[str, object]) -> None:
    """Tell the user of each setting that was given, and that no run will use."""
    if study.settings.root_only:
        for setting in _SETTINGS_FOR_TREES:
            if setting in given:
                _log.warning("the option %s does nothing in this study: it runs no tree", setting)
    has_cpa = any(is_cpa(split_label(label)[0]) for label in study.variants.values())
    if given.get("cpa_options") and not has_cpa:
        for option in study.settings.cpa_options:
            _log.warning("the option %s does nothing in this study: it has neither lp nor a cpaK", option)


def _plan(study: Study, problems: list[StudyProblem], variants: list[ReadyVariant]) -> list[PlannedRun]:
    """List all runs, problem by problem.

    The variants of one repeat follow each other in a random order. So a machine whose speed drifts, or a
    run that leaves the caches cold, favours none of them.
    """
    first_seed = study.settings.seed
    seeds = range(first_seed, first_seed + study.seeds)
    rng = random.Random(first_seed)
    planned = []
    for problem, permutation, seed in product(problems, range(study.permutations), seeds):
        for variant in rng.sample(variants, len(variants)):
            planned.append(PlannedRun(problem, variant, Repeat(permutation, seed)))
    return planned


def _is_missing(study: Study, planned: PlannedRun, retry_failed: bool) -> bool:
    run = study.repeats.get((planned.problem.name, planned.variant.name), {}).get(planned.repeat)
    return run is None or (retry_failed and run.has_failed)


def _run_and_store(study: Study, folder: Path, missing: list[PlannedRun], pool: Pool, bar: tqdm) -> None:
    """Make the missing runs. Store each as it ends, and tell of a disagreement at once."""
    store.save_plan(folder, study)
    if (folder / store.RESULTS).exists():
        store.save_results(folder, study)
    for run, tree in _carry_out(_orders(study, missing), pool):
        store.save_run(folder, study, run, tree)
        for text in study.disagreements(run.instance):
            _log.error("%s", text)
        bar.update()
    store.save_results(folder, study)


def _orders(study: Study, missing: list[PlannedRun]) -> Iterator[RunOrder]:
    """Yield an order for each run. A problem is read once, when its turn comes."""
    loaded = None
    for problem, variant, repeat in missing:
        if problem is not loaded:
            instance = problem.load()
            loaded = problem
        for source in variant.plug_ins:
            source.check_unchanged()

        blank = Run(
            instance=problem.name,
            bound=variant.name,
            status="",
            seed=repeat.seed,
            permutation=repeat.permutation,
            variant=variant.in_full,
            sitting=len(study.sittings),
        )
        yield RunOrder(
            blank=blank,
            instance=instance,
            settings=variant.settings,
            start=study.starts[problem.name].items if variant.settings.start == "auto" else None,
            keeps_tree=repeat == Repeat(permutation=0, seed=study.settings.seed),
            plug_ins=variant.plug_ins,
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
    _log.warning("stopped after %d runs; %s", len(study.all_repeats), advice)


def _check_agreement(study: Study) -> None:
    """Raise `DisagreementError` with the first disagreement, if there is any."""
    disagreements = study.all_disagreements
    if not disagreements:
        return
    message, *others = disagreements
    if others:
        message += f" (and {len(others)} more in the report)"
    raise DisagreementError(message)
