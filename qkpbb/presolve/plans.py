"""How much presolve a bound's tree deserves. A plan returns False if time ran out."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

from qkpbb.bounds.auto.bound import AutoBound, head_start_for_cuts
from qkpbb.bounds.auto.methods import MinimumCuts
from qkpbb.bounds.mincut.bound import MinCutBound
from qkpbb.bounds.protocol import WORTH_REPEATING
from qkpbb.bounds.sdp.bound import SlabBound
from qkpbb.presolve.probing import Probing
from qkpbb.presolve.shrink import shrink
from qkpbb.search.evaluator import Evaluator
from qkpbb.search.settings import Settings
from qkpbb.search.tree import search

_NEARLY_ANY = 0.01  # the thorough plan goes round again after fixing this share of the items


class Plan(Protocol):
    def run(self, evaluator: Evaluator, should_stop: Callable[[], bool]) -> bool: ...


def plan_for(settings: Settings, is_fresh: bool) -> Plan:
    if settings.bound == "auto":
        return QuickPlan(settings, with_head_start=is_fresh and settings.node_limit is None)
    return ThoroughPlan(settings)


@dataclass(frozen=True)
class QuickPlan:
    """For `auto`, whose tree goes on from presolve's warm start and finishes small cores itself."""

    settings: Settings
    with_head_start: bool

    def run(self, evaluator: Evaluator, should_stop: Callable[[], bool]) -> bool:
        if self.with_head_start:
            _try_minimum_cuts_alone(replace(evaluator, bound=MinCutBound()), should_stop)
        bound = AutoBound.for_quick_presolve(
            self.settings.threads, self.settings.memory_limit, self.settings.with_depth_first
        )
        return shrink(replace(evaluator, bound=bound), WORTH_REPEATING, keep_warm=True)


@dataclass(frozen=True)
class ThoroughPlan:
    """For the other bounds. Their trees are slower, so the smallest core is worth more work."""

    settings: Settings

    def run(self, evaluator: Evaluator, should_stop: Callable[[], bool]) -> bool:
        bound = AutoBound.for_thorough_presolve(self.settings.threads, self.settings.memory_limit)
        return shrink(replace(evaluator, bound=Probing(bound, SlabBound())), _NEARLY_ANY, keep_warm=False)


def _try_minimum_cuts_alone(evaluator: Evaluator, should_stop: Callable[[], bool]) -> None:
    """If this tree does not finish, presolve gives it up and keeps its incumbent and its bound."""
    state = evaluator.state
    if head_start_for_cuts(state.open_nodes.core.sub) and shrink(evaluator, WORTH_REPEATING, keep_warm=True):
        budget = state.effort.work + head_start_for_cuts(state.open_nodes.core.sub)
        search(evaluator, True, lambda: state.effort.work >= budget or should_stop())
    state.effort.methods[MinimumCuts.name] = round(state.effort.work)
