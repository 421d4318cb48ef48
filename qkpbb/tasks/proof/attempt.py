"""What `solve` does for a proof: refuse early, and keep the answer if a limit comes first."""

import logging
from dataclasses import replace

from qkpbb.errors import InputError, check_number
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.result import Result, Status
from qkpbb.runtime import clock
from qkpbb.runtime.deadline import DeadlinePassed
from qkpbb.runtime.files import PathLike, check_writable
from qkpbb.runtime.loading import loading
from qkpbb.search.budget import Budget
from qkpbb.search.listeners import Listeners
from qkpbb.search.presolve.points.plan import plan_points
from qkpbb.search.settings import Settings
from qkpbb.tasks.proof.writing import SizeLimitPassed

_PROVABLE = (Status.OPTIMAL, Status.INFEASIBLE, Status.GAP_LIMIT)


def provable_form(problem: Instance, settings: Settings, path: PathLike, megabytes: float | None) -> Instance:
    """Return the problem with all its pairs, which a proof needs. Refuse now what would fail later."""
    if settings.solutions is not None:
        raise InputError("a proof covers one best choice, so it cannot be had together with solutions")
    check_number("proof_limit", megabytes, 0)
    check_writable(path)
    return plan_points(problem, needs_matrix="a proof")[0]


def with_proof(
    problem: Instance,
    result: Result,
    settings: Settings,
    budget: Budget,
    listeners: Listeners,
    path: PathLike,
    megabytes: float | None,
) -> Result:
    """Try to write the proof of a result, and return the result with what came of that."""
    with loading():
        from qkpbb.tasks.proof.search import write_proof  # only a run with a proof loads it

    started = clock.now()
    outcome = result.status.value
    if result.status in _PROVABLE:
        budget.renew()
        try:
            write_proof(path, exact_form(problem), result, settings, budget, listeners.note, megabytes)
            outcome = "written"
        except DeadlinePassed:
            outcome = budget.reason.value
        except SizeLimitPassed:
            outcome = "size_limit"
    if outcome != "written":
        cause = _cause_of(outcome, megabytes)
        logging.getLogger("qkpbb").warning("there is no proof: %s, so %s was not written", cause, path)
    return replace(result, proof=outcome, seconds=result.seconds + clock.now() - started)


def _cause_of(outcome: str, megabytes: float | None) -> str:
    """Say in words why there is no proof."""
    if outcome == "size_limit":
        return f"it grew past {megabytes:,g} MB (--proof-limit allows more)"
    if outcome == "interrupted":
        return "an interruption came first"
    return f"the {outcome.replace('_', ' ')} came first"
