"""What each budget buys: the best profit against the capacity, or against another limit."""

import logging
import math
from collections import deque
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

from tqdm import tqdm

from qkpbb.bounds.context import BoundContext
from qkpbb.bounds.registry import make_bound
from qkpbb.errors import InputError, TooLargeError, WorkersLostError, check_number
from qkpbb.problem.instance import Instance, exact_form, with_form
from qkpbb.problem.limits import MAX_STEPS
from qkpbb.problem.weights import exact_amount, plain
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.dispatch import hand_out
from qkpbb.runtime.pools import open_pool
from qkpbb.search.budget import Budget, Limits
from qkpbb.search.settings import Settings
from qkpbb.tasks.frontier.findings import Findings, Sample
from qkpbb.tasks.frontier.steps import Curve
from qkpbb.tasks.frontier.sweep import Job, Stretch, sweep
from qkpbb.tasks.frontier.varied import EXACTLY, Varied

_STRETCHES = 16  # they take turns, so that a run that is cut short knows something of the whole curve
_HEAD_START, _SLICE = 1.0, 0.5  # seconds before workers are worth their start-up, and between their reports


def frontier(
    instance: Instance,
    bound: Any = "auto",
    *,
    from_capacity: Any = 0,
    vary: str | None = None,
    between: tuple[Any, Any] = (None, None),
    steps: int | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    threads: int = 1,
    seed: int = 0,
    bound_options: dict[str, Any] | None = None,
    verbose: bool = False,
) -> Curve:
    """The exact step function of the best profit against capacity, up to the instance's capacity.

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
    options = {"bound": bound, "threads": threads, "seed": seed, "bound_options": bound_options}
    if not (isinstance(between, tuple | list) and len(between) == 2):
        raise InputError(f"between takes the least and the greatest limit, not {between!r}")
    if from_capacity != 0 and between[0] is not None:
        raise InputError("from_capacity and between both give the first limit")
    ends = (between[0] if from_capacity == 0 else from_capacity, between[1])
    return Tracer(instance, options, vary, ends, steps, time_limit).run(workers, verbose)


class Tracer:
    def __init__(
        self,
        instance: Instance,
        options: dict[str, Any],
        vary: str | None,
        ends: tuple[Any, Any],
        steps: int | None,
        time_limit: float | None,
    ) -> None:
        problem = exact_form(instance)
        check_number("steps", steps, 1, whole=True)
        check_number("time_limit", time_limit, 0)
        varied = Varied.of(with_form(instance, constant=0), vary)
        # Any compiling happens here, before the clock starts.
        settings = Settings(**options).resolved()
        make_bound(settings.bound, settings.bound_options, BoundContext(may_search_depth_first=True))
        self._deadline = Budget(Limits(time_limit=time_limit))
        self._constant = problem.constant  # it is added last, as it would blur which values are equal
        self._job, self._is_whole = Job(varied, settings), steps is None and varied.sense != EXACTLY
        low, high = self._range = _levels(varied, ends, self._deadline)
        self._waiting = deque(
            _stretches(low, high, varied.amounts.unit)
            if self._is_whole
            else _single_levels(varied, low, high, steps)
        )
        self._samples: list[Sample] = []

    def run(self, workers: int | None, verbose: bool) -> Curve:
        check_number("workers", workers, 1, whole=True)
        layout = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"
        total = sum(map(self._length, self._waiting))
        with (
            tqdm(total=total, disable=not verbose, bar_format=layout, leave=False) as self._bar,
            self._deadline.running(),
        ):
            if (workers or 1) > 1:
                self._work_alone(Deadline(_HEAD_START if self._is_whole else 0))
                self._share(workers)
            self._work_alone(Deadline())
        findings = Findings(self._samples, self._job.varied, self._constant)
        return findings.curve(*self._range, is_sampled=not self._is_whole)

    @property
    def is_interrupted(self) -> bool:
        return self._deadline.got_signal

    def _goes_on(self) -> bool:
        return bool(self._waiting) and not (self._samples and self._deadline.passed())

    def _work_alone(self, enough: Deadline) -> None:
        while self._goes_on() and not enough.passed():
            stretch = self._next(1)
            self._take(stretch, *sweep(self._job, stretch, self._deadline.aside(stretch.time_limit)))

    def _share(self, workers: int | None) -> None:
        running: list[Stretch] = []

        def next_stretch(_: int) -> Stretch | None:
            if not self._goes_on():
                return None
            running.append(replace(self._next(workers or 1), seconds=_SLICE))
            return running[-1]

        try:
            with open_pool(workers, None, self._deadline, self._job) as pool:
                for stretch, task in hand_out(pool, sweep, next_stretch, lambda: self.is_interrupted):
                    self._take(stretch, *task.result())
                    running.remove(stretch)
        except Exception as error:  # an error in the bound surfaces when it is run here
            cause = error if isinstance(error, WorkersLostError) else f"a worker failed ({error!r})"
            logging.getLogger("qkpbb").warning("%s; the work goes on here", cause)
        self._waiting.extend(running)

    def _next(self, workers: int) -> Stretch:
        """Single levels get even shares of the time that is left, and start from the last answer."""
        turns = 1 if self._is_whole else math.ceil(len(self._waiting) / workers)
        stretch = replace(self._waiting.popleft(), time_limit=self._deadline.remaining() / turns)
        return (
            stretch if self._is_whole or not self._samples else replace(stretch, neighbour=self._samples[-1])
        )

    def _take(self, stretch: Stretch, samples: list[Sample], rest: Stretch | None) -> None:
        self._samples += samples
        self._waiting.extend([rest] if rest else [])
        self._bar.set_postfix_str(f"{len(self._samples)} limits solved", refresh=False)
        self._bar.update(min(self._length(stretch) - self._length(rest), self._bar.total - self._bar.n))

    def _length(self, stretch: Stretch | None) -> float:
        if stretch is None:
            return 0.0
        return max(0.0, float(stretch.high - stretch.low)) if self._is_whole else 1.0


def _levels(varied: Varied, ends: tuple[Any, Any], deadline: Budget) -> tuple[Fraction, Fraction]:
    """The lowest and the highest."""
    own = varied.own_range(deadline) if None in ends else ends
    low, high = (
        default if end is None else exact_amount(end, f"the {which} limit", signed=varied.rule is not None)
        for end, default, which in zip(ends, own, ("first", "last"), strict=True)
    )
    if low > high:
        raise InputError(f"the curve cannot start at {plain(low)}, above its end at {plain(high)}")
    return (low, high) if varied.sign > 0 else (-high, -low)


def _single_levels(varied: Varied, low: Fraction, high: Fraction, steps: int | None) -> list[Stretch]:
    """The highest first. An exact limit takes only sums that the amounts can make, and by default each."""
    grain = varied.amounts.grain
    first, last = math.ceil(low / grain), math.floor(high / grain)
    is_on_grid = varied.sense == EXACTLY and first <= last
    if is_on_grid:
        low, high, steps = first * grain, last * grain, min(steps or last - first + 1, last - first + 1)
    if (steps := steps or 1) > MAX_STEPS:
        way = "give fewer with --steps" if is_on_grid else "leave it out for every step"
        raise TooLargeError(f"{steps:,} steps are past the limit of {MAX_STEPS:,}; {way}")
    levels = [high - (high - low) * k / max(1, steps - 1) for k in range(steps)]
    if is_on_grid:
        levels = [round(level / grain) * grain for level in levels]
    return [Stretch(each, each) for each in dict.fromkeys(levels)]


def _stretches(low: Fraction, high: Fraction, unit: Fraction) -> list[Stretch]:
    """The highest first."""
    ends = [high - (high - low) * k / _STRETCHES for k in range(_STRETCHES + 1)]
    count = _STRETCHES if high - low > 4 * _STRETCHES * unit else 1
    return [
        Stretch(top, bottom, settles_last_step=bottom == low)
        for top, bottom in pairwise(ends[:: _STRETCHES // count])
    ]
