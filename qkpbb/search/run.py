"""What surrounds a search: where it starts from, and its checkpoint, progress table and limits."""

import copy
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from qkpbb.bounds.protocol import Bound
from qkpbb.errors import InputError
from qkpbb.problem.instance import Instance, exact_form, faults_of
from qkpbb.problem.subproblem import Subproblem
from qkpbb.result import Progress, Status
from qkpbb.runtime.files import PathLike
from qkpbb.search.branching import Advised
from qkpbb.search.checkpoint import Checkpoint
from qkpbb.search.evaluator import Evaluator
from qkpbb.search.events import Event, Events
from qkpbb.search.incumbent import Incumbent
from qkpbb.search.log import ProgressTable
from qkpbb.search.methods import Methods
from qkpbb.search.monitor import Monitor
from qkpbb.search.open_nodes import OpenNodes
from qkpbb.search.selection import Plunge
from qkpbb.search.settings import Settings
from qkpbb.search.state import SearchState
from qkpbb.search.tree import Tree


class Run:
    def __init__(
        self, instance: Instance, root: Subproblem, started: float, settings: Settings,
        start: list[int] | None, checkpoint: PathLike | None, checkpoint_every: float, verbose: bool,
        callback: Callable[[Progress], Any] | None,
    ) -> None:  # fmt: skip
        self.methods = Methods.suited_to(root, settings, is_whole=exact_form(instance).points is None)
        paused, bound = time.perf_counter(), self.methods.bound()
        started += time.perf_counter() - paused  # compiling is not timed
        self._saved = None if checkpoint is None else Checkpoint(checkpoint, checkpoint_every, instance, root)
        resumed = self._saved.load() if self._saved else None
        self.settings, self.is_fresh = settings, resumed is None
        self.state = resumed or SearchState.at_root(
            root, Incumbent(exact_form(instance), root.wanted), started
        )
        if not resumed:
            self.state.presolve_fixed = instance.n - root.n
        if start is not None:
            self._begin_from(start, instance)
        self.events, self._started, self._callback = Events(), started, callback
        self.monitor = Monitor(self.state, settings.limits, self.events, started)
        self.tree = self.methods.tree(bound, self.state, self.events, self.monitor.meter)
        self.heuristics = self.methods.heuristics_for(self.tree.evaluator, settings.seed)
        if saved := self._saved:
            if self.is_fresh:
                saved.save(self.state)
            self.events.progress.append(lambda _: saved.save_if_due(self.state))
        self._table = ProgressTable(self.state) if verbose else None
        if self._table:
            self.events.progress.append(self._table.update)
        self.events.progress += [self.state.remember, self._call_back]
        if callback:
            self.events.solution.append(self.monitor.meter.passed)  # a tick, so that it misses none
        self.state.incumbent.on_better = self.events.solution

    def interrupt(self) -> None:
        self.monitor.stop(Status.INTERRUPTED)

    def begin_second_search(self) -> None:
        """It has the time that is left, and as many nodes again. The gap that ended the first is no limit."""
        first, events, limits = self.monitor, Events(), self.settings.limits._replace(gap=None)
        events.progress.append(self._call_back)
        self.monitor = Monitor(self.state, limits, events, self._started)
        if first.is_interrupted:
            self.monitor.stop(Status.INTERRUPTED)

    def search_aside(self, bound: Bound, name: str, open_nodes: OpenNodes, budget: float) -> None:
        """A tree of presolve's, for so much work. No limit on nodes applies, and no one hears of them."""
        state, events = self.state, copy.copy(self.events)
        aside, end = (
            replace(state, open_nodes=open_nodes, effort=replace(state.effort)),
            state.effort.work + budget,
        )
        events.node = Event()
        tree = Tree(Evaluator(bound, name, aside, events, self.monitor.meter), Advised(), Plunge())
        tree.search(lambda: aside.effort.work >= end or self.monitor.meter.passed())
        state.effort = replace(aside.effort, nodes=state.effort.nodes)

    def note(self, text: str) -> None:
        if self._table:
            self._table.note(text)

    def finish(self) -> None:
        if self._saved:
            self._saved.try_to_save(self.state)
        if self._table:
            self._table.print_row()

    def _call_back(self, progress: Progress) -> None:
        if self._callback and self._callback(progress):
            self.interrupt()

    def _begin_from(self, items: list[int], instance: Instance) -> None:
        if faults := faults_of(instance, items):
            raise InputError(f"the start is infeasible: {faults[0]}")
        self.state.incumbent.adopt_listed(items)
