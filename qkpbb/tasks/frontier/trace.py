"""`frontier`: it checks its arguments, and hands out the stretches until the curve is known."""

import logging
import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace

from tqdm import tqdm

from qkpbb.bounds.context import BoundContext
from qkpbb.bounds.registry import make_bound
from qkpbb.errors import InputError, WorkersLostError, check_number
from qkpbb.problem.instance import Instance, exact_form, with_form
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.dispatch import hand_out
from qkpbb.runtime.pools import open_pool
from qkpbb.search.budget import Budget, Limits
from qkpbb.search.settings import Settings
from qkpbb.tasks.frontier.findings import Findings
from qkpbb.tasks.frontier.steps import Curve
from qkpbb.tasks.frontier.stretches import Sample, Stretch, level_range, single_levels, whole_stretches
from qkpbb.tasks.frontier.sweep import Sweeper, SweepOrder, SweepReport
from qkpbb.tasks.frontier.varied import EXACTLY, Varied

_log = logging.getLogger("qkpbb")

_BAR = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"


@dataclass(frozen=True)
class TracingParameters:
    """When workers help. Times are in seconds. Set by hand."""

    head_start: float = 1.0  # of working alone, before processes are worth their start-up
    slice_seconds: float = 0.5  # between a worker's reports


PARAMETERS = TracingParameters()


def frontier(
    instance: Instance,
    bound: object = "auto",
    *,
    from_capacity: object = 0,
    vary: str | None = None,
    between: tuple[object, object] = (None, None),
    steps: int | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    threads: int = 1,
    seed: int = 0,
    bound_options: Mapping[str, object] | None = None,
    verbose: bool = False,
) -> Curve:
    """Find the exact step function of the best profit against capacity, up to the instance's capacity.

    Args:
        from_capacity: the first step is the best choice for this capacity.
        vary: "count" or a rule's name, in place of the capacity. For a rule with two ends, add ":upper" or
            ":lower". It runs from the instance's limit to the tightest that can be met.
        between: the least and the greatest limit, either of which may be None.
        steps: solve only so many evenly spaced limits, both ends among them.
        time_limit: for the whole curve. At it, or on Ctrl-C, the steps that are not `proven` say so.
        workers: share the limits among so many processes.
        verbose: show a progress bar.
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
    budget = Budget(Limits(time_limit=time_limit).checked())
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
    with budget.paused():  # compile now what any run may need
        make_bound(settings.bound, settings.bound_options, BoundContext(may_search_depth_first=True))

    with budget.running():
        levels = level_range(varied, request.first, request.last, budget)
        if is_sampled:
            stretches = single_levels(varied, levels, request.steps)
        else:
            stretches = whole_stretches(varied, levels)
        sweeper = Sweeper(varied, replace(settings, workers=None))
        samples = Tracer(sweeper, budget, is_sampled).sample(stretches, settings.workers or 1, verbose)
    return Findings(samples, varied, constant, is_sampled).curve(levels)


class Tracer:
    """Lets the stretches take turns, here or in workers, and collects their samples."""

    def __init__(self, sweeper: Sweeper, budget: Budget, is_sampled: bool) -> None:
        self._sweeper = sweeper
        self._budget = budget
        self._is_sampled = is_sampled
        self._waiting: deque[Stretch] = deque()
        self._lent: list[SweepOrder] = []  # to workers
        self._samples: list[Sample] = []

    def sample(self, stretches: list[Stretch], workers: int, verbose: bool) -> list[Sample]:
        """Sweep the stretches until all are done or the budget is spent. There is at least one sample."""
        self._waiting.extend(stretches)
        total = sum(map(self._length_of, stretches))
        with tqdm(total=total, disable=not verbose, bar_format=_BAR, leave=False) as self._bar:
            if workers > 1:
                self._work_alone(Deadline(0 if self._is_sampled else PARAMETERS.head_start))
                self._work_with(workers)
            self._work_alone(Deadline())
        return self._samples

    def _goes_on(self) -> bool:
        """Return whether another stretch gets its turn. The first does even if the budget is spent."""
        if not self._waiting:
            return False
        return not self._samples or not self._budget.passed()

    def _work_alone(self, until: Deadline) -> None:
        while self._goes_on() and not until.passed():
            budget = self._budget.share(of_time=self._share_of_time(workers=1))
            stretch = self._next_stretch()
            self._accept(stretch, self._sweeper.sweep(stretch, budget))

    def _work_with(self, workers: int) -> None:
        """Lend stretches to worker processes. What they leave undone waits again."""
        budget = self._budget
        try:
            with open_pool(workers, None, budget, self._sweeper) as pool:
                for order, task in hand_out(
                    pool,
                    Sweeper.carry_out,
                    next_order=lambda _: self._next_order(workers),
                    should_stop=lambda: budget.is_interrupted,
                ):
                    self._accept(order.stretch, task.result())
                    self._lent.remove(order)
        except WorkersLostError as error:
            _log.warning("%s; the work goes on here", error)
        except Exception as error:  # an error in the bound surfaces when it is run here
            _log.warning("a worker failed (%r); the work goes on here", error)
        self._waiting.extend(order.stretch for order in self._lent)
        self._lent.clear()

    def _next_order(self, workers: int) -> SweepOrder | None:
        if not self._goes_on():
            return None
        limits = self._budget.limits_left(of_time=self._share_of_time(workers))
        order = SweepOrder(self._next_stretch(), limits, PARAMETERS.slice_seconds)
        self._lent.append(order)
        return order

    def _share_of_time(self, workers: int) -> float:
        """Return the next turn's share of the time that is left. Single levels get even shares."""
        if not self._is_sampled:
            return 1.0
        return 1 / math.ceil(len(self._waiting) / workers)

    def _next_stretch(self) -> Stretch:
        """Take the stretch whose turn it is. A single level starts from the latest answer."""
        stretch = self._waiting.popleft()
        if self._is_sampled and self._samples:
            return replace(stretch, neighbour=self._samples[-1])
        return stretch

    def _accept(self, stretch: Stretch, report: SweepReport) -> None:
        """Keep a turn's samples, and queue the rest of its stretch."""
        self._samples += report.samples
        covered = self._length_of(stretch)
        if report.rest:
            self._waiting.append(report.rest)
            covered -= self._length_of(report.rest)
        self._bar.set_postfix_str(f"{len(self._samples)} limits solved", refresh=False)
        self._bar.update(min(covered, self._bar.total - self._bar.n))

    def _length_of(self, stretch: Stretch) -> float:
        """Return what a stretch counts for in the progress bar."""
        if self._is_sampled:
            return 1.0
        return max(0.0, float(stretch.high - stretch.low))
