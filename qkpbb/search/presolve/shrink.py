"""Shrink the problem to its core before any branching.

An item is fixed once a bound shows that no solution with its other value can beat the incumbent. The bounds
of `auto` do that, also for a named bound if the problem is too large for that one alone.
"""

import copy
from dataclasses import dataclass, replace

import numpy as np

from qkpbb.bounds.auto import bound as auto
from qkpbb.bounds.auto.methods import MinimumCuts
from qkpbb.bounds.auto.sdp.bound import SlabBound
from qkpbb.bounds.auto.sdp.certificate import prover
from qkpbb.bounds.bc.bound import MinCutBound
from qkpbb.bounds.context import BoundContext
from qkpbb.bounds.protocol import WORTH_REPEATING
from qkpbb.bounds.registry import BoundRequest, kind_of
from qkpbb.problem.reductions import require_full
from qkpbb.problem.rows import blocked_moves
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime import clock
from qkpbb.runtime.deadline import DeadlinePassed
from qkpbb.search.assembly import Search
from qkpbb.search.branching import Advised
from qkpbb.search.evaluator import Evaluator
from qkpbb.search.events import Event
from qkpbb.search.node import ActiveNode
from qkpbb.search.presolve.probing import Probing
from qkpbb.search.selection import Plunge
from qkpbb.search.settings import Settings
from qkpbb.search.tree import Tree


@dataclass(frozen=True)
class ShrinkParameters:
    """Set by hand."""

    worth_repeating: float = 0.01  # for a named bound, go round again after fixing this share of the items

    # Only CPA works alone on more items than this, and only on problems like those of Group II. On the sparse
    # ones of the large set, it took up to 30 times as long alone.
    max_items_alone_on_any_problem: int = 300
    min_density: float = 0.2


PARAMETERS = ShrinkParameters()


def drop_useless_items(search: Search) -> None:
    """Leave out the items that can earn nothing.

    This is valid only as the first step, since later ones look for the optimum with the most items.
    """
    state = search.state
    root = state.open_nodes.core.sub
    if root.completion:  # products were taken out, so the problem's margins say nothing of these sums
        return
    if not state.may_drop:
        return
    _, highest_gains = root.gain_range()
    is_useless = highest_gains <= -state.incumbent.problem.gain_margins()
    if root.rules:
        _, cannot_leave = blocked_moves(root.rules, root.n)
        is_useless &= ~cannot_leave
    if is_useless.any():
        rest = root.fix(is_useless, np.zeros_like(is_useless))
        state.open_nodes.restart(ActiveNode(rest, state.open_nodes.bound))
        state.presolve_fixed += int(is_useless.sum())


def is_shrunk_by_bounds(settings: Settings, items: int, core: Subproblem | None = None) -> bool:
    """Return whether presolve uses bounds on a problem with so many free items. Points have no core yet."""
    if not settings.presolve:
        return False
    if settings.bound == "auto" or settings.presolve == "full":
        return True
    if items > PARAMETERS.max_items_alone_on_any_problem and (core is None or not _is_dense_knapsack(core)):
        return True
    request = BoundRequest(settings.bound, settings.bound_options or {}, BoundContext())
    return items > kind_of(settings.bound).items_alone(request)


def _is_dense_knapsack(sub: Subproblem) -> bool:
    """Return whether there are no rules, and many pairs, of which none is negative."""
    profits = sub.pairs.profits
    is_dense = len(profits) >= PARAMETERS.min_density * sub.n**2
    return is_dense and sub.rules is None and bool(profits.min(initial=0) >= 0)


def fix_by_bounds(search: Search) -> None:
    """Fix what `auto`'s bounds can fix, unless the named bound is to do the whole proof."""
    state = search.state
    core = state.open_nodes.core.sub
    if not is_shrunk_by_bounds(search.settings, core.n, core):
        state.presolved = True  # so that a resumed run does not give up the tree
        return

    state.was_shrunk_by_bounds = True
    if search.settings.bound == "auto":
        if state.is_fresh and auto.work_for_minimum_cuts_alone(core):
            _try_minimum_cuts_alone(search)
        # Its tree goes on from this warm start, and bounds small cores itself, since it may enumerate them.
        evaluator = search.evaluator(auto.for_quick_presolve(search.context))
        min_items = _items_left_to_the_tree(core) + 1 if search.budget.nodes_left > 0 else 0
        state.presolved = shrink(evaluator, WORTH_REPEATING, keep_warm=True, min_items=min_items)
    else:
        # The trees of the other bounds are slower, so the smallest core is worth more work.
        evaluator = search.evaluator(Probing(auto.for_thorough_presolve(search.context), SlabBound()))
        state.presolved = shrink(evaluator, PARAMETERS.worth_repeating, keep_warm=False)
    search.events.note(f"presolve fixed {state.presolve_fixed} items in {state.presolve_seconds:.2f} s")


def _items_left_to_the_tree(core: Subproblem) -> int:
    """Return the size up to which `auto` bounds a core in its tree alone.

    Items that differ only in their pairs are seldom fixed, so few such cores get small enough to be
    enumerated. They gain more from the further rounds of cuts that presolve gives them.
    """
    if len(np.unique(core.weights)) == len(np.unique(core.profits)) == 1:
        return prover.PARAMETERS.max_enumerated_items
    return prover.max_items_to_enumerate()


def shrink(evaluator: Evaluator, worth_repeating: float, keep_warm: bool, min_items: int = 0) -> bool:
    """Process the core as one node, and make what is left of it the new core. Return False if time ran out.

    Any tree over the present core is given up, and only its bound is kept. A core with fewer than `min_items`
    is not bounded.
    """
    state = evaluator.state
    if state.is_solved:
        return True
    started = clock.now()
    open_nodes = state.open_nodes
    old_core = open_nodes.core.sub
    node = ActiveNode(require_full(old_core), open_nodes.bound)
    open_nodes.clear()
    open_nodes.active = node

    is_open = True
    is_finished = True
    try:
        is_open = evaluator.process(node, worth_repeating, min_items) is not None
    except DeadlinePassed:
        is_finished = False

    open_nodes.clear()
    if is_open:
        open_nodes.restart(node if keep_warm else replace(node, warm=None))
    state.presolve_fixed += old_core.n - (node.sub.n if is_open else 0)
    state.presolve_seconds += clock.now() - started
    return is_finished


def _try_minimum_cuts_alone(search: Search) -> None:
    """Give a tree of minimum cuts a head start, which on large sparse problems is often the whole proof.

    If that tree does not finish, presolve gives it up, and keeps its incumbent and its bound.
    """
    state = search.state
    bound = MinCutBound()
    if shrink(search.evaluator(bound, MinimumCuts.name), WORTH_REPEATING, keep_warm=True):
        started = clock.now()
        work = auto.work_for_minimum_cuts_alone(state.open_nodes.core.sub)
        _search_uncounted(search, bound, work)
        state.presolve_seconds += clock.now() - started


def _search_uncounted(search: Search, bound: MinCutBound, work: float) -> None:
    """Search the open nodes for so much work. The tree will be given up, so no node is counted or heard."""
    state = search.state
    uncounted = replace(state, effort=replace(state.effort))
    events = copy.copy(search.events)
    events.node = Event()
    evaluator = Evaluator(bound, MinimumCuts.name, uncounted, events, search.budget.aside())

    end = state.effort.work + work
    Tree(evaluator, Advised(), Plunge()).search(until=lambda: uncounted.effort.work >= end)
    state.effort = replace(uncounted.effort, nodes=state.effort.nodes)
