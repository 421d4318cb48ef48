"""`frontier`: it checks its arguments, divides the range, and makes a curve of the samples."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from qkpbb.bounds.context import BoundContext
from qkpbb.bounds.registry import make_bound
from qkpbb.errors import InputError, check_number
from qkpbb.problem.instance import Instance, exact_form, with_form
from qkpbb.search.budget import Budget, Callback, Limits
from qkpbb.search.settings import Settings
from qkpbb.tasks.frontier.findings import Findings
from qkpbb.tasks.frontier.steps import Curve
from qkpbb.tasks.frontier.stretches import level_range, single_levels, whole_stretches
from qkpbb.tasks.frontier.sweep import Sweeper
from qkpbb.tasks.frontier.tracer import Tracer
from qkpbb.tasks.frontier.varied import EXACTLY, Varied


def frontier(
    instance: Instance,
    bound: object = "auto",
    *,
    from_capacity: object = 0,
    vary: str | None = None,
    between: tuple[object, object] = (None, None),
    steps: int | None = None,
    time_limit: float | None = None,
    node_limit: int | None = None,
    gap: float | None = None,
    memory_limit: float | None = None,
    workers: int | None = None,
    threads: int = 1,
    seed: int = 0,
    bound_options: Mapping[str, object] | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
) -> Curve:
    """Find the exact step function of the best profit against capacity, up to the instance's capacity.

    Args:
        from_capacity: the first step is the best choice for this capacity.
        vary: "count" or a rule's name, in place of the capacity. For a rule with two ends, add ":upper" or
            ":lower". It runs from the instance's limit to the tightest that can be met.
        between: the least and the greatest limit, either of which may be None.
        steps: solve only so many evenly spaced limits, both ends among them.
        time_limit, memory_limit: for the whole curve, with its workers.
        node_limit: for the whole curve. Each solve counts as one node at least. Once none is left, each of
            the `steps`, or of up to 16 parts of the range, still gets what heuristics and presolve give.
        gap: for the solve at each limit.
        workers: share the limits among so many processes.
        callback: gets a `Progress` several times a second. Return True to stop.
        verbose: show a progress bar.

    After any limit, and after Ctrl-C, the steps that are not `proven` say so.
    """
    if not (isinstance(between, tuple | list) and len(between) == 2):
        raise InputError(f"between takes the least and the greatest limit, not {between!r}")
    first, last = between
    if from_capacity != 0:
        if first is not None:
            raise InputError("from_capacity and between both give the first limit")
        first = from_capacity

    request = CurveRequest(vary=vary, first=first, last=last, steps=steps)
    settings = Settings(bound=bound, bound_options=bound_options, threads=threads, seed=seed, workers=workers)
    limits = Limits(time_limit=time_limit, node_limit=node_limit, gap=gap, memory_limit=memory_limit)
    budget = Budget(limits.checked(), callback)
    return trace(instance, request, settings.resolved(), budget, verbose)


@dataclass(frozen=True, kw_only=True)
class CurveRequest:
    """Which curve a user wants. `frontier` says what each field means, and None stands for its default."""

    vary: str | None
    first: object  # the least limit
    last: object
    steps: int | None


def trace(
    instance: Instance, request: CurveRequest, settings: Settings, budget: Budget, verbose: bool
) -> Curve:
    """Find the curve, or as much of it as the budget allows. The workers of `settings` share its levels."""
    constant = exact_form(instance).constant  # it is added last, since it would blur which values are equal
    check_number("steps", request.steps, 1, whole=True)
    varied = Varied.of(with_form(instance, constant=0), request.vary)
    is_sampled = request.steps is not None or varied.sense == EXACTLY
    # Import what any run may need, so that it is compiled once before workers start.
    make_bound(settings.bound, settings.bound_options, BoundContext(may_search_depth_first=True))

    tracer = Tracer(Sweeper(varied, replace(settings, workers=None)), budget, constant, is_sampled)
    with budget.running():
        budget.watch(tracer)
        levels = level_range(varied, request.first, request.last, budget)
        if is_sampled:
            stretches = single_levels(varied, levels, request.steps)
        else:
            stretches = whole_stretches(varied, levels)
        samples = tracer.sample(stretches, settings.workers or 1, verbose)
        budget.report()
    return Findings(samples, varied, constant, is_sampled).curve(levels)
