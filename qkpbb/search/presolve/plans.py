"""How much presolve a bound's tree deserves. A plan returns False if time ran out."""

from collections.abc import Callable
from dataclasses import replace
from string import digits

from qkpbb.bounds.auto.bound import head_start_for_cuts
from qkpbb.bounds.auto.methods import MinimumCuts
from qkpbb.bounds.auto.sdp.bound import SlabBound
from qkpbb.bounds.bc.bound import MinCutBound
from qkpbb.bounds.cpa.options import CpaOptions
from qkpbb.bounds.protocol import WORTH_REPEATING
from qkpbb.plug_ins import name_of
from qkpbb.search.presolve.probing import Probing
from qkpbb.search.presolve.shrink import shrink
from qkpbb.search.run import Run
from qkpbb.search.settings import Settings

_NEARLY_ANY = 0.01  # the thorough plan goes round again after fixing this share of the items
# Up to so many items, a named bound does the whole proof. docs/search.md has the measurements.
_MOST_ITEMS_ALONE = {"cpa": 120, "bc": 120, "lp": 60, "hrw": 60, "sdp": 300}
_MOST_ITEMS_ALONE_FOR_OTHERS = 30
_MOST_ITEMS_FOR_CPA_WITH_RANGES, _FEWEST_CUTS_FOR_MORE = 300, 5


def plan_for(settings: Settings, items: int) -> Callable[[Run], bool] | None:
    if not settings.presolve or settings.bound == "auto":
        return _quick_plan if settings.presolve else None
    return _thorough_plan if settings.presolve == "full" or items > _most_items_alone(settings) else None


def _most_items_alone(settings: Settings) -> int:
    name = name_of(settings.bound)
    if (family := name.rstrip(digits)) == "cpa" and int(name[3:]) >= _FEWEST_CUTS_FOR_MORE:
        options = CpaOptions.checked(settings.bound_options or {})
        if options.engine(has_cuts=True) != "highs" and options.has_ranges(settings.branching == "auto"):
            return _MOST_ITEMS_FOR_CPA_WITH_RANGES
    return _MOST_ITEMS_ALONE.get(family, _MOST_ITEMS_ALONE_FOR_OTHERS)


def _quick_plan(run: Run) -> bool:
    """For `auto`, whose tree goes on from presolve's warm start and finishes small cores itself."""
    if run.is_fresh and head_start_for_cuts(run.state.open_nodes.core.sub):
        _try_minimum_cuts_alone(run)
    evaluator = replace(run.tree.evaluator, bound=run.methods.auto.for_quick_presolve())
    return shrink(evaluator, WORTH_REPEATING, keep_warm=True)


def _thorough_plan(run: Run) -> bool:
    """For the other bounds. Their trees are slower, so the smallest core is worth more work."""
    bound = Probing(run.methods.auto.for_thorough_presolve(), SlabBound())
    return shrink(replace(run.tree.evaluator, bound=bound), _NEARLY_ANY, keep_warm=False)


def _try_minimum_cuts_alone(run: Run) -> None:
    """If this tree does not finish, presolve gives it up and keeps its incumbent and its bound."""
    state, evaluator = run.state, replace(run.tree.evaluator, bound=MinCutBound(), name=MinimumCuts.name)
    if shrink(evaluator, WORTH_REPEATING, keep_warm=True):
        budget, before = head_start_for_cuts(state.open_nodes.core.sub), state.seconds
        run.search_aside(evaluator.bound, evaluator.name, state.open_nodes, budget)
        state.presolve_seconds += state.seconds - before
