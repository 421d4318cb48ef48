"""What a bound gets while it works: the run's deadline, and a way to report."""

import math
from collections.abc import Callable
from typing import NamedTuple

from qkpbb.plug_ins import NodeContext
from qkpbb.runtime.deadline import Deadline


class WorkReport(NamedTuple):
    """What a bound says from inside a long evaluation. `Meter.report` describes the fields."""

    subject: object
    work: float
    proven: float
    estimate: float
    will_finish: bool


class Meter(Deadline):
    """A view of a deadline, through which long work also reports how it goes."""

    def __init__(
        self,
        deadline: Deadline | None = None,
        on_report: Callable[[WorkReport], None] | None = None,
        node_context: Callable[[], NodeContext] | None = None,
    ) -> None:
        super().__init__()
        self._deadline = deadline or Deadline()
        self._on_report = on_report
        self.node_context = (
            node_context  # describes the node to a plug-in inside the bound; None outside a tree
        )

    @property
    def end(self) -> float:
        return min(self._end, self._deadline.end)

    def passed(self) -> bool:
        """Return whether work must stop.

        Ask a few times a second, since the run gets its turn here: it prints progress, calls back and checks
        its limits. For that reason, other threads than the run's own ask `remaining` instead.
        """
        return self._deadline.passed() or self._end == -math.inf

    def report(
        self,
        subject: object,
        work: float = 0,
        proven: float = math.inf,
        estimate: float = math.inf,
        will_finish: bool = False,
    ) -> None:
        """Tell the run how an evaluation stands, so that its bound falls and its heuristics go on meanwhile.

        Args:
            subject: the subproblem that is being bounded.
            work: the counted work since the last report.
            proven: a valid bound on the subject.
            estimate: the value at which the bound is likely to end.
            will_finish: whether this work will search the subject to its end, whatever its bound.
        """
        if self._on_report:
            self._on_report(WorkReport(subject, work, proven, estimate, will_finish))
