"""What `solve` does for a proof: refuse early, and keep the answer if a limit comes first."""

import logging
from dataclasses import replace

from qkpbb.errors import InputError, check_number
from qkpbb.result import Result, Status
from qkpbb.runtime.deadline import DeadlinePassed
from qkpbb.runtime.files import PathLike, check_writable
from qkpbb.search.run import Run
from qkpbb.tasks.proof.writing import SizeLimitPassed

_PROVABLE = (Status.OPTIMAL, Status.INFEASIBLE, Status.GAP_LIMIT)


def check_provable(path: PathLike, megabytes: float | None, solutions: int | None) -> None:
    if solutions is not None:
        raise InputError("a proof covers one best choice, so it cannot be had together with solutions")
    check_number("proof_limit", megabytes, 0)
    check_writable(path)


def with_proof(result: Result, run: Run, path: PathLike, megabytes: float | None) -> Result:
    from qkpbb.tasks.proof.search import write_proof  # only a run with a proof loads it

    outcome, cause = result.status.value, None
    if result.status in _PROVABLE:
        run.begin_second_search()
        try:
            write_proof(path, result, run, megabytes)
            outcome = "written"
        except DeadlinePassed:
            outcome = run.monitor.reason_to_stop.value
        except SizeLimitPassed:
            outcome, cause = "size_limit", f"it grew past {megabytes:,g} MB (--proof-limit allows more)"
    if outcome != "written":
        stop = "an interruption" if outcome == "interrupted" else f"the {outcome.replace('_', ' ')}"
        logging.getLogger("qkpbb").warning(
            "there is no proof: %s, so %s was not written", cause or f"{stop} came first", path
        )
    return replace(result, proof=outcome, seconds=run.state.seconds)
