"""The stretches of a curve take turns, here or in workers, and share the budget."""

import logging
import math
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from tqdm import tqdm

from qkpbb.errors import WorkersLostError
from qkpbb.problem.instance import exact_form
from qkpbb.result import Progress, Status
from qkpbb.runtime import clock
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.dispatch import hand_out
from qkpbb.runtime.pools import open_pool
from qkpbb.search.budget import Budget, Watched
from qkpbb.tasks.frontier.stretches import Sample, Stretch
from qkpbb.tasks.frontier.sweep import Sweeper, SweepOrder, SweepReport
from qkpbb.tasks.frontier.varied import EXACTLY
from qkpbb.tasks.many_runs import loose_bound

_log = logging.getLogger("qkpbb")

_BAR = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"


@dataclass(frozen=True)
class TracingParameters:
    """When workers help. Times are in seconds. Set by hand."""

    head_start: float = 1.0  # of working alone, before processes are worth their start-up
    slice_seconds: float = 0.5  # between a worker's reports
    grace: float = 0.5  # after the time limit, for the workers' last reports


PARAMETERS = TracingParameters()


class Tracer(Watched):
    """Gives the stretches their turns, and collects the samples. Those leave out the problem's `constant`."""

    def __init__(self, sweeper: Sweeper, budget: Budget, constant: float, is_sampled: bool) -> None:
        self._sweeper = sweeper
        self._budget = budget
        self._constant = constant
        self._is_sampled = is_sampled
        self._waiting: deque[Stretch] = deque()
        self._lent: list[SweepOrder] = []  # to workers
        self._samples: list[Sample] = []
        self._best_value = -math.inf  # at any level
        self._bound = loose_bound(exact_form(sweeper.varied.instance))  # on all levels
        self._top_level: Fraction | None = None

    def sample(self, stretches: list[Stretch], workers: int, verbose: bool) -> list[Sample]:
        """Sweep the stretches until all are done or the budget is spent. There is at least one sample."""
        self._waiting.extend(stretches)
        self._top_level = stretches[0].high
        total = sum(map(self._length_of, stretches))
        with tqdm(total=total, disable=not verbose, bar_format=_BAR, leave=False) as self._bar:
            if workers > 1:
                self._work_alone(Deadline(0 if self._is_sampled else PARAMETERS.head_start))
                self._work_with(workers)
            self._work_alone(Deadline())
        return self._samples

    def progress(self) -> Progress:
        """Return the best value at any level so far, a bound on all levels, and the stretches that wait."""
        bound = max(self._bound, self._best_value)
        return Progress(
            objective=self._reported(self._best_value),
            upper_bound=self._reported(bound),
            minimize=self._sweeper.varied.instance.minimize,
            seconds=self._budget.seconds,
            nodes=self._budget.nodes,
            open_nodes=len(self._waiting) + len(self._lent),
        )

    def _reported(self, value: float) -> float | None:
        return None if value == -math.inf else value + self._constant

    def _goes_on(self) -> bool:
        """Return whether another stretch gets its turn. The first does even if the budget is spent."""
        if not self._waiting:
            return False
        return not self._samples or not self._budget.passed()

    def _work_alone(self, until: Deadline) -> None:
        while self._goes_on() and not until.passed():
            share = 1 / self._sharers()
            budget = self._budget.share(of_time=share, of_nodes=share)
            stretch = self._next_stretch()
            self._accept(stretch, self._sweeper.sweep(stretch, budget))

    def _work_with(self, workers: int) -> None:
        """Lend stretches to worker processes. What they leave undone waits again."""
        if not self._waiting or self._budget.passed():
            return
        self._budget.counts_child_processes = True
        try:
            with ExitStack() as closing:
                with _blaming_the_workers():
                    pool = closing.enter_context(open_pool(workers, None, self._budget, self._sweeper))
                next_order = partial(self._next_order, workers)
                for order, task in hand_out(pool, Sweeper.carry_out, next_order, self._must_leave_workers):
                    self._collect(order, task)
        except WorkersLostError as error:
            _log.warning("%s; the work goes on here", error)
        self._waiting.extend(order.stretch for order in self._lent)
        self._lent.clear()

    def _must_leave_workers(self) -> bool:
        """Return whether to do without the reports that are still to come. A time limit waits briefly."""
        budget = self._budget
        if not budget.passed():
            return False
        return budget.reason is not Status.TIME_LIMIT or clock.now() > budget.end + PARAMETERS.grace

    def _next_order(self, workers: int, idle_workers: int) -> SweepOrder | None:
        """Lend the next stretch, with a share of the time, and of the nodes that no other order may use."""
        budget = self._budget
        if not self._waiting or budget.passed():
            return None

        rounds = math.ceil(self._sharers() / workers)
        limits = budget.limits_left(of_time=1 / rounds)
        if limits.node_limit:
            unpromised = limits.node_limit - sum(order.limits.node_limit or 0 for order in self._lent)
            if unpromised == 0:
                return None
            sharers = max(self._sharers(), min(idle_workers, len(self._waiting)))
            limits = replace(limits, node_limit=math.ceil(unpromised / sharers))

        order = SweepOrder(
            stretch=self._next_stretch(),
            limits=limits,
            slice_seconds=PARAMETERS.slice_seconds,
            task_ends_at=time.time() + budget.remaining(),
        )
        self._lent.append(order)
        return order

    def _collect(self, order: SweepOrder, task: Future[SweepReport]) -> None:
        """Take in a worker's report, or raise `WorkersLostError` if there is none."""
        with _blaming_the_workers():
            report = task.result()
        self._lent.remove(order)
        self._budget.count_nodes(report.nodes)
        self._accept(order.stretch, report)

    def _sharers(self) -> int:
        """Return among how many turns the budget is divided. Single levels get even shares of it."""
        return len(self._waiting) if self._is_sampled else 1

    def _next_stretch(self) -> Stretch:
        """Take the stretch whose turn it is. A single level starts from the latest answer."""
        stretch = self._waiting.popleft()
        if self._is_sampled and self._samples:
            return replace(stretch, neighbour=self._samples[-1])
        return stretch

    def _accept(self, stretch: Stretch, report: SweepReport) -> None:
        """Keep a turn's samples, and queue the rest of its stretch."""
        for sample in report.samples:
            self._keep(sample)
        covered = self._length_of(stretch)
        if report.rest:
            self._waiting.append(report.rest)
            covered -= self._length_of(report.rest)
        self._bar.set_postfix_str(f"{len(self._samples)} limits solved", refresh=False)
        self._bar.update(min(covered, self._bar.total - self._bar.n))

    def _keep(self, sample: Sample) -> None:
        self._samples.append(sample)
        if sample.choice:
            self._best_value = max(self._best_value, sample.choice.objective)
        if sample.level == self._top_level and self._sweeper.varied.sense != EXACTLY:
            self._bound = sample.upper_bound

    def _length_of(self, stretch: Stretch) -> float:
        """Return what a stretch counts for in the progress bar."""
        if self._is_sampled:
            return 1.0
        return max(0.0, float(stretch.high - stretch.low))


@contextmanager
def _blaming_the_workers() -> Iterator[None]:
    """Turn any error into `WorkersLostError`. One that lies in the bound surfaces when that is run here."""
    try:
        yield
    except WorkersLostError:
        raise
    except Exception as error:
        raise WorkersLostError(f"a worker failed ({error!r})") from error
