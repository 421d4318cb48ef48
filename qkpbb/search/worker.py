"""A worker's side of a parallel search: it runs the one loop on a few nodes, for a slice of time."""

import threading
import uuid
from dataclasses import dataclass, field, replace

from qkpbb.bounds.context import BoundContext
from qkpbb.bounds.registry import make_bound
from qkpbb.problem.exact import ExactForm
from qkpbb.runtime.arrays import Indices
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.threads import blas_threads
from qkpbb.search.assembly import Search
from qkpbb.search.budget import Budget, Limits
from qkpbb.search.events import FinishedNode
from qkpbb.search.incumbent import Incumbent
from qkpbb.search.node import Core, PackedNode
from qkpbb.search.open_nodes import OpenNodes
from qkpbb.search.settings import Settings
from qkpbb.search.state import Effort, SearchState
from qkpbb.search.tree import Tree

LOCAL_NUMBERS = 2**60  # a worker numbers its nodes from here, and the dealer numbers them anew

_kept = threading.local()  # a worker's bound and heuristics live on between assignments


@dataclass(frozen=True, kw_only=True)
class SharedTree:
    """What goes to each worker once."""

    core: Core
    problem: ExactForm
    settings: Settings
    context: BoundContext
    tells_of_nodes: bool = False
    budget: Budget | None = None  # threads share one, by which they can be called off
    key: str = field(default_factory=lambda: uuid.uuid4().hex)


@dataclass(frozen=True, kw_only=True)
class Assignment:
    """Some open nodes, for one worker."""

    number: int
    nodes: list[PackedNode]
    cutoff: float
    slice_seconds: float  # after these, it finishes its present node and reports
    node_limit: float
    time_limit: float  # what is left of the run's
    is_saving_memory: bool


@dataclass(frozen=True, kw_only=True)
class WorkerReport:
    """What has come of an assignment."""

    open_nodes: list[PackedNode]
    effort: Effort
    solutions: list[tuple[Indices, float]]
    finished_nodes: list[FinishedNode]


def work_on(shared: SharedTree, assignment: Assignment) -> WorkerReport:
    """Search below the assigned nodes for a slice of time, and report what is left of them."""
    tree = _tree_for(shared, assignment)
    state = tree.evaluator.state
    incumbent = state.incumbent
    _take_up(assignment, state)

    finished_nodes: list[FinishedNode] = []
    tree.evaluator.events.node.clear()
    if shared.tells_of_nodes:
        tree.evaluator.events.node.append(finished_nodes.append)

    time_slice = Deadline(assignment.slice_seconds)

    with blas_threads(1):
        tree.search(
            until=lambda: state.effort.nodes > 0 and time_slice.passed(), max_nodes=assignment.node_limit
        )

    # Solutions that were sent before go again: that report may be lost, and the cutoff rests on them.
    solutions = [
        (items, value)
        for items, value in incumbent.solutions()
        if incumbent.next_above(value) >= assignment.cutoff
    ]
    return WorkerReport(
        open_nodes=[node for node in state.open_nodes if node.bound >= incumbent.cutoff],
        effort=state.effort,
        solutions=solutions,
        finished_nodes=finished_nodes,
    )


def _tree_for(shared: SharedTree, assignment: Assignment) -> Tree:
    """Return this worker's tree. It is made at the first assignment of each search."""
    if getattr(_kept, "key", None) != shared.key:
        settings = replace(shared.settings, seed=None)  # so that each worker anneals differently
        context = replace(shared.context, threads=1)
        state = SearchState(OpenNodes(shared.core), Incumbent(shared.problem, settings.wanted))
        budget = shared.budget or Budget(Limits(time_limit=assignment.time_limit))
        bound = make_bound(settings.bound, settings.bound_options, context)
        tree = Search.assemble(settings, context, state, budget).tree(bound)
        _kept.tree = replace(tree, numbers_from=LOCAL_NUMBERS)
        _kept.key = shared.key
    return _kept.tree


def _take_up(assignment: Assignment, state: SearchState) -> None:
    """Replace the worker's open nodes by the assigned ones."""
    state.effort = Effort()
    state.incumbent.cutoff = max(state.incumbent.cutoff, assignment.cutoff)
    state.open_nodes.clear()
    state.open_nodes.is_saving_memory = assignment.is_saving_memory
    for node in assignment.nodes:
        state.open_nodes.push(node)
