"""From the names in the settings to the methods of a search."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

from qkpbb.bounds.auto.bound import AutoBounds
from qkpbb.bounds.names import make_bound
from qkpbb.bounds.protocol import Bound
from qkpbb.plug_ins import name_of
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.meter import Meter
from qkpbb.search.branching import BRANCHING_RULES, OwnBranching
from qkpbb.search.evaluator import Evaluator
from qkpbb.search.events import Events
from qkpbb.search.heuristics.own import OwnHeuristic
from qkpbb.search.heuristics.schedule import Heuristics, offer_if_integral
from qkpbb.search.selection import SELECTION_RULES, OwnSelection
from qkpbb.search.settings import Settings
from qkpbb.search.state import SearchState
from qkpbb.search.tree import Tree

_MOST_ITEMS_FOR_THREADS = 2_000  # in a larger core, threads do better to share each node's matrices


@dataclass(frozen=True)
class Methods:
    settings: Settings
    auto: AutoBounds

    @classmethod
    def suited_to(cls, root: Subproblem, settings: Settings, is_whole: bool = True) -> Self:
        """Unless the root is whole, its core is not known yet, and may need anything."""
        resources = settings.threads, settings.memory_limit
        if settings.bound == "auto" and is_whole:
            return cls(settings, AutoBounds.suited_to(root, *resources))
        return cls(settings, AutoBounds(*resources, may_search=settings.bound == "auto"))

    def bound(self) -> Bound:
        settings = self.settings
        return make_bound(settings.bound, settings.bound_options, settings.branching == "auto", self.auto)

    def tree(self, bound: Bound, state: SearchState, events: Events, meter: Meter) -> Tree:
        branching, selection = self.settings.branching, self.settings.selection
        return Tree(
            Evaluator(bound, name_of(self.settings.bound), state, events, meter),
            BRANCHING_RULES[branching]() if branching in [*BRANCHING_RULES] else OwnBranching(branching),
            SELECTION_RULES[selection]()
            if selection in [*SELECTION_RULES]
            else OwnSelection(selection, state.open_nodes),
        )

    def heuristics_for(self, evaluator: Evaluator, seed: int | None) -> Heuristics | None:
        """They listen to the evaluator from now on."""
        events, incumbent, meter = evaluator.events, evaluator.state.incumbent, evaluator.meter
        if self.settings.heuristic is not None:
            events.point.append(OwnHeuristic(self.settings.heuristic, incumbent))
        if not self.settings.heuristics:
            events.point.append(partial(offer_if_integral, incumbent))
            return None
        heuristics = Heuristics(incumbent, seed)
        events.point.append(partial(heuristics.round, deadline=meter))
        events.work.append(partial(heuristics.long_runs.go_on, deadline=meter))
        return heuristics

    def is_shared(self, core: Subproblem) -> bool:
        """Among workers, or else threads. Those are for `auto`: a user's classes need not be safe in them."""
        is_ours = self.settings.bound == "auto" and not self.settings.has_plug_ins
        suits_threads = is_ours and core.n <= _MOST_ITEMS_FOR_THREADS
        return self.settings.helpers.are_processes or (self.settings.threads > 1 and suits_threads)

    def for_worker(self, state: SearchState, meter: Meter) -> Tree:
        bound = replace(self, auto=replace(self.auto, threads=1)).bound()
        tree = self.tree(bound, state, Events(), meter)
        self.heuristics_for(tree.evaluator, seed=None)  # so each worker anneals differently
        return tree
