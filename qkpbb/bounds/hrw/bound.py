"""The bound `hrw` on one node.

In signs, the objective is offset + s'Cs. For multipliers u >= 0 of the products, and y of s_i^2 = 1, let

    Z = diag(y) - C - sum over the products of u sym((e_i + e_n) a').

If Z is positive semidefinite, no solution is worth more than offset + sum(y). SCS minimises that sum, but
its Z is only nearly semidefinite. So y is raised until a certificate proves the bound, and the fixings too.
"""

import math
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qkpbb.bounds.auto.sdp.certificate.cholesky import certify_near, certify_shifted
from qkpbb.bounds.auto.sdp.model import Quadratic
from qkpbb.bounds.auto.sdp.moments import Moments
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.bounds.hrw import scs_process
from qkpbb.bounds.hrw.scs_model import ScsIterate, ScsModel
from qkpbb.bounds.protocol import check_core_size
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats
from qkpbb.runtime.deadline import DeadlinePassed
from qkpbb.runtime.meter import Meter

MAX_ITEMS = 1_000

# Beyond any of these, work takes long enough to miss a deadline.
_SLOW_ITEMS = 80
_SLOW_ENTRIES = 32_000
_SLOW_ITERATIONS = 50


@dataclass(frozen=True)
class HrwParameters:
    """How long SCS runs, and when its bound is good enough. Set by hand."""

    # SCS's iterations before each certificate. A restart costs SCS its acceleration, so a long solve has few.
    batches_in_tree: tuple[int, ...] = (50,) * 20
    batches_without_tree: tuple[int, ...] = (250, 1000, 2000) + (4000,) * 20

    # The bound is final once its error is below this share of...
    tolerance_in_tree: float = 0.3  # its distance from the cutoff
    tolerance_without_tree: float = 1e-5  # its value

    accuracy: float = 1e-8  # asked of SCS; the tolerances above are usually met first
    first_step_scale: float = 0.3  # SCS's setting `scale`, which it then adapts
    time_share: float = 0.9  # of the time left, so that SCS can still hand in its answer
    min_seconds: float = 0.01
    extra_shift: float = 1e-3  # y is raised by Z's lowest eigenvalue, and by this share of it on top

    # The counted work of one iteration.
    work_per_matrix_entry: float = 100.0
    work_per_row_entry: int = 10  # only with rules


PARAMETERS = HrwParameters()


class _CertifiedBound(NamedTuple):
    """A proven bound, with the Lagrangian and the multipliers that it rests on."""

    value: float
    lagrangian: Quadratic
    y: Floats


class HrwBound:
    """The bound of Helmberg, Rendl and Weismantel."""

    def __init__(self) -> None:
        scs_process.start()  # now, so that no solve is timed waiting for it

    def evaluate(self, sub: Subproblem, cutoff: float, meter: Meter, warm: ScsIterate | None) -> Evaluation:
        """Bound a node, starting from an ancestor's iterate. If SCS fails, what was proven before stands."""
        check_core_size("hrw", sub.n, MAX_ITEMS)
        evaluation = Evaluation(value=math.inf, history=[], converged=False)
        with suppress(DeadlinePassed, scs_process.ScsFailed, np.linalg.LinAlgError):
            model = meter.wait_for(ScsModel, sub, slow=sub.n > _SLOW_ITEMS)
            _solve_in_batches(model, evaluation, cutoff, meter, warm)
        return evaluation


def _solve_in_batches(
    model: ScsModel, evaluation: Evaluation, cutoff: float, meter: Meter, iterate: ScsIterate | None
) -> None:
    """Improve the evaluation until it prunes the node or is accurate enough. Then fix items."""
    assert evaluation.history is not None
    is_in_tree = cutoff > -math.inf
    batches = PARAMETERS.batches_in_tree if is_in_tree else PARAMETERS.batches_without_tree

    for iterations in batches:
        answer = _run_scs(model, iterate, iterations, meter)
        iterate = model.iterate_of(answer)
        if iterate is None:
            return
        evaluation.rounds += 1
        evaluation.work += iterations * _iteration_work(model)
        evaluation.lp_iterations += answer["info"]["iter"]
        evaluation.warm = iterate
        evaluation.moments = iterate.moments_of_items
        evaluation.point = Moments.of_matrix(iterate.moments).point

        certified = _certify(model, iterate, meter)
        if certified is not None:
            evaluation.value = min(evaluation.value, certified.value)
            evaluation.history.append((time.perf_counter(), evaluation.value))
            meter.report(model.sub, proven=evaluation.value)
        if evaluation.value < cutoff:
            return
        if scs_process.is_solved(answer) or _is_accurate(model, iterate, evaluation.value, cutoff):
            evaluation.converged = True
            break

    if is_in_tree and certified is not None:
        _probe(certified, evaluation, cutoff, meter)


def _run_scs(
    model: ScsModel, start: ScsIterate | None, iterations: int, meter: Meter
) -> scs_process.ScsAnswer:
    """Run one batch of SCS's iterations."""
    data = model.data()
    settings = {
        "max_iters": iterations,
        "eps_abs": PARAMETERS.accuracy,
        "eps_rel": PARAMETERS.accuracy,
        "scale": PARAMETERS.first_step_scale,
    }
    seconds_left = meter.remaining()
    if math.isfinite(seconds_left):
        settings["time_limit_secs"] = max(PARAMETERS.min_seconds, PARAMETERS.time_share * seconds_left)
    if start is not None:
        data |= model.warm_start(start)
        settings["scale"] = start.step_scale

    is_slow = model.sub.n > _SLOW_ITEMS or model.entry_count > _SLOW_ENTRIES or iterations > _SLOW_ITERATIONS
    return scs_process.solve(data, model.cones(), settings, meter, slow=is_slow)


def _iteration_work(model: ScsModel) -> float:
    work = PARAMETERS.work_per_matrix_entry * model.sub.n**2
    if model.sub.rules:
        work += PARAMETERS.work_per_row_entry * model.entry_count
    return work


def _certify(model: ScsModel, iterate: ScsIterate, meter: Meter) -> _CertifiedBound | None:
    """Raise the iterate's y until it proves a bound. Return None if no certificate is found."""
    lagrangian = model.lagrangian(iterate.u)
    lowest = model.lowest_eigenvalue(lagrangian, iterate.y)
    y = iterate.y[:-1] + max(0.0, -lowest)  # a certificate needs none for the constant s_n
    certificate = certify_shifted(lagrangian, y, PARAMETERS.extra_shift * abs(lowest), meter)
    if certificate is None:
        return None
    return _CertifiedBound(certificate.peak, lagrangian, y)


def _is_accurate(model: ScsModel, iterate: ScsIterate, bound: float, cutoff: float) -> bool:
    """Return whether the bound is so close to both of SCS's objectives that more iterations would not pay."""
    objective = model.objective
    primal = objective.offset + float((objective.matrix * iterate.moments).sum())
    dual = objective.offset + float(iterate.y.sum())
    error = max(abs(bound - dual), abs(bound - primal))
    if cutoff > -math.inf:
        return error < PARAMETERS.tolerance_in_tree * (dual - cutoff)
    return error < PARAMETERS.tolerance_without_tree * abs(dual)


def _probe(certified: _CertifiedBound, evaluation: Evaluation, cutoff: float, meter: Meter) -> None:
    """Add the bounds for both values of each item, from a certificate whose shift is chosen for that."""
    assert evaluation.point is not None
    certificate = certify_near(
        certified.lagrangian, certified.y, certified.value, evaluation.point, cutoff, meter
    )
    if certificate is not None:
        evaluation.merge(certificate.probe(cutoff, meter))
