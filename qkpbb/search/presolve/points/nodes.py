"""All searches on points form one tree, whose nodes are counted and heard like any others.

Node 1 stands for all points, under the tangent bound. Its children are the roots of the regions, of the side
trees and of the core. Unlike other children they overlap, since they all search the same points.

Node 1 is counted only once a search begins below it. What the tangents close alone takes no node.
"""

from qkpbb.search.assembly import Search
from qkpbb.search.events import FinishedNode
from qkpbb.search.node import Decision, Origin

_ROOT = 1  # no other step of presolve counts nodes, so this is always the first


def below_root(text: str, bound: float) -> Origin:
    """Return the origin of a child of node 1, which inherits this bound. The text names the child."""
    return Origin(parent=_ROOT, parent_bound=bound, depth=1, decision=Decision.in_words(text))


def count_root(search: Search, tangent_bound: float) -> None:
    """Count node 1 before a search begins below it, unless that is done or the budget allows no node."""
    state = search.state
    if state.effort.nodes >= _ROOT or search.budget.should_stop():
        return
    state.root_bound = max(tangent_bound, state.incumbent.value)  # a single point may beat all other counts
    count_node(search, None, state.root_bound, free_items=state.incumbent.problem.n, outcome="branched")


def count_root_above_core(search: Search) -> None:
    """Count node 1, if the core is the first to be searched. This is the last step of presolve for points."""
    origin = search.state.open_nodes.root_origin
    assert origin
    count_root(search, origin.parent_bound)


def count_node(search: Search, origin: Origin | None, bound: float, *, free_items: int, outcome: str) -> int:
    """Count a node that a tangent has bounded, and tell the listeners of it. Return its number."""
    effort = search.state.effort
    effort.nodes += 1
    search.budget.count_nodes(1)
    search.events.node(
        FinishedNode(
            number=effort.nodes,
            origin=origin,
            bound=bound,
            free_items=free_items,
            cuts_inherited=0,
            cuts_added=0,
            outcome=outcome,
        )
    )
    return effort.nodes
