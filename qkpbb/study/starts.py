"""Find the solution that every variant starts from on a problem."""

from dataclasses import replace

from tqdm import tqdm

from qkpbb.api import solve
from qkpbb.errors import InputError
from qkpbb.problem.exact import is_same_problem
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.result import Status
from qkpbb.study import parameters
from qkpbb.study.problems import StudyProblem
from qkpbb.study.record import Start, Study
from qkpbb.study.settings import StudySettings


def add_starts(study: Study, problems: list[StudyProblem], quiet: bool) -> None:
    """Give each new problem a start, and check that the others are those that the study knows."""
    known = [problem for problem in problems if problem.name in study.starts]
    new = [problem for problem in problems if problem.name not in study.starts]

    for problem in known:
        start = study.starts[problem.name]
        if not is_same_problem(start.fingerprint, problem.fingerprint):
            cause = "the study has another problem by this name; choose another folder"
            raise InputError(cause, file=problem.name)
        if start.n is None:  # version 1 stored no shapes
            study.starts[problem.name] = _with_shape(start, problem.load())

    for problem in tqdm(new, desc="starting solutions", leave=False, disable=quiet or not new):
        study.starts[problem.name] = _find_start(problem, study.settings)


def _find_start(problem: StudyProblem, settings: StudySettings) -> Start:
    """Take the solution of a short run of `auto`. It is nearly always optimal."""
    instance = problem.load()
    result = solve(
        instance,
        node_limit=parameters.PARAMETERS.nodes_for_start,
        time_limit=settings.time_limit,
        seed=settings.seed,
    )
    if result.status is Status.INTERRUPTED:
        raise KeyboardInterrupt

    start = Start(
        fingerprint=problem.fingerprint,
        items=None if result.objective is None else result.items,
        value=result.objective,
        is_optimal=result.status in (Status.OPTIMAL, Status.INFEASIBLE),
    )
    return _with_shape(start, instance)


def _with_shape(start: Start, instance: Instance) -> Start:
    """Add the problem's size, density and capacity, by which the report describes and groups it."""
    n = instance.n
    density = 200 * exact_form(instance).pair_count / max(1, n * (n - 1))  # percent of n (n - 1) / 2 pairs

    capacity_share = None
    if instance.capacity is not None:
        total_weight = float(instance.weights.sum())
        if total_weight:
            capacity_share = 100 * instance.capacity / total_weight

    return replace(start, n=n, density=density, capacity=instance.capacity, capacity_share=capacity_share)
