"""A bound's value with nothing fixed: the paper's experiment."""

import math
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from qkpbb.bounds.evaluation import Evaluation
from qkpbb.bounds.names import bound_name, make_bound
from qkpbb.errors import check_number
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.problem.reductions import tighten, with_ranges
from qkpbb.problem.subproblem import Subproblem
from qkpbb.result import RootBound, Status
from qkpbb.runtime.deadline import Deadline, DeadlinePassed
from qkpbb.runtime.meter import Meter
from qkpbb.runtime.signals import catching_interrupts
from qkpbb.runtime.threads import blas_threads
from qkpbb.search.state import all_gains


def root_bound(
    instance: Instance,
    bound: Any = "auto",
    *,
    time_limit: float | None = None,
    bound_options: Mapping[str, Any] | None = None,
) -> RootBound:
    """Evaluate one bound on the whole problem. The value is valid also if time runs out."""
    exact_form(instance)
    check_number("time_limit", time_limit, 0)
    method = make_bound(bound, bound_options)
    with catching_interrupts() as interrupts, blas_threads(1):
        started, deadline = time.perf_counter(), Deadline(time_limit)
        interrupts.stop_by(deadline.expire)
        root = with_ranges(Subproblem.of(instance))
        evaluation = Evaluation(value=math.inf)
        with suppress(DeadlinePassed):
            if root.n and tighten(root) is not None:
                evaluation = method.evaluate(root, -math.inf, Meter(deadline), None)
        ended = time.perf_counter()
    is_cut_short = deadline.passed() or not math.isfinite(evaluation.value)
    value = min(float(evaluation.value), all_gains(root)) if is_cut_short else float(evaluation.value)
    value = value if math.isfinite(value) else all_gains(root)
    steps = [*(evaluation.history or ()), (ended, value)]
    status = (
        "finished"
        if (evaluation.converged and math.isfinite(evaluation.value)) or not root.n
        else "not_converged"
    )
    if deadline.passed():
        status = (Status.INTERRUPTED if interrupts.has_come else Status.TIME_LIMIT).value
    return RootBound(
        bound=bound_name(bound),
        status=status,
        upper_bound=value + instance.constant,
        seconds=ended - started,
        rounds=evaluation.rounds,
        cuts=evaluation.cuts,
        lp_iterations=evaluation.lp_iterations,
        history=[(moment - started, step + instance.constant) for moment, step in steps],
    )
