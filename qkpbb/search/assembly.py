"""The parts of a run, put together from its settings."""

from dataclasses import dataclass
from functools import partial
from typing import Self

from qkpbb.bounds.context import BoundContext
from qkpbb.bounds.protocol import Bound
from qkpbb.plug_ins import name_of
from qkpbb.search.branching import make_branching
from qkpbb.search.budget import Budget
from qkpbb.search.evaluator import Evaluator
from qkpbb.search.events import Events
from qkpbb.search.heuristics.own import OwnHeuristic
from qkpbb.search.heuristics.schedule import Heuristics, offer_if_integral
from qkpbb.search.selection import make_selection
from qkpbb.search.settings import Settings
from qkpbb.search.state import SearchState
from qkpbb.search.tree import Tree


@dataclass(frozen=True)
class Search:
    """What presolve's steps and the tree have in common. A worker has one of its own."""

    settings: Settings
    context: BoundContext
    state: SearchState
    budget: Budget
    events: Events
    heuristics: Heuristics | None

    @classmethod
    def assemble(cls, settings: Settings, context: BoundContext, state: SearchState, budget: Budget) -> Self:
        """Make the heuristics, and let them listen to the bounds' points and work."""
        state.seed = settings.seed
        events = Events()
        if settings.heuristic is not None:
            events.proposal.append(OwnHeuristic(settings.heuristic, state.incumbent))

        heuristics = None
        if settings.heuristics:
            heuristics = Heuristics(state.incumbent, settings.seed, bool(settings.annealing))
            events.point.append(partial(heuristics.round, deadline=budget))
            if settings.annealing:
                events.work.append(partial(heuristics.long_runs.go_on, deadline=budget))
        else:
            events.point.append(partial(offer_if_integral, state.incumbent))
        return cls(settings, context, state, budget, events, heuristics)

    def evaluator(self, bound: Bound, name: str | None = None) -> Evaluator:
        """Return what processes nodes with this bound. Its work is booked under the name, or the run's."""
        return Evaluator(bound, name or name_of(self.settings.bound), self.state, self.events, self.budget)

    def tree(self, bound: Bound) -> Tree:
        """Return the branch-and-bound with this bound, and the rules that the settings name."""
        return Tree(
            evaluator=self.evaluator(bound),
            branching=make_branching(self.settings.branching),
            selection=make_selection(self.settings.selection, self.state),
            has_plug_ins=self.settings.has_plug_ins,
        )
