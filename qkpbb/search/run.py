"""One run: presolve and then the tree. Every task is built from calls to `run`."""

from qkpbb.bounds.auto.finishers import may_need_depth_first
from qkpbb.bounds.context import BoundContext
from qkpbb.bounds.registry import make_bound
from qkpbb.errors import InputError
from qkpbb.problem.instance import Instance, exact_form, faults_of
from qkpbb.problem.subproblem import Subproblem
from qkpbb.result import Result
from qkpbb.search.assembly import Search
from qkpbb.search.budget import Budget
from qkpbb.search.checkpoint import Checkpoint
from qkpbb.search.incumbent import Incumbent
from qkpbb.search.listeners import Listeners
from qkpbb.search.outcome import result_of
from qkpbb.search.parallel import is_worth_sharing, search_in_parallel
from qkpbb.search.presolve.root import Root, prepare_root
from qkpbb.search.presolve.steps import presolve
from qkpbb.search.settings import Settings
from qkpbb.search.state import SearchState


def run(
    problem: Instance,
    settings: Settings,
    budget: Budget,
    start: list[int] | None = None,
    listeners: Listeners | None = None,
) -> Result:
    """Search for the best choices until they are proven, or until the budget is spent.

    This only searches. It checks no setting, catches no signal, and does not say why a problem is infeasible.

    Args:
        settings: resolved ones.
        budget: one that no other run has had. Its listeners and its callback get this run's progress.
        start: the items of a feasible choice.
    """
    root = prepare_root(problem, settings)
    context = _context_for(root.sub, settings, budget)
    bound = make_bound(settings.bound, settings.bound_options, context)

    checkpoint = None
    if settings.checkpoint is not None and root.sub is not None:
        checkpoint = Checkpoint(settings.checkpoint, settings.checkpoint_every, root.problem, root.sub)
    state = _first_state(root, settings, budget, checkpoint)
    if start is not None:
        _adopt_start(state, root.problem, start)

    search = Search.assemble(settings, context, state, budget)
    tree = search.tree(bound)
    _connect(search, root.problem, checkpoint, listeners)

    presolve(search, root)
    if is_worth_sharing(search):
        search_in_parallel(search, tree)
    else:
        tree.search()

    if checkpoint:
        checkpoint.try_to_save(state)
    return result_of(root.problem, settings, state, budget)


def _context_for(root: Subproblem | None, settings: Settings, budget: Budget) -> BoundContext:
    """Say what the bounds may use. Without a root, the core is not known yet and may need anything."""
    return BoundContext(
        threads=settings.threads,
        memory_limit=budget.limits.memory_limit,
        fixing=settings.fixing,
        may_search_depth_first=settings.bound == "auto" and (root is None or may_need_depth_first(root)),
    )


def _first_state(
    root: Root, settings: Settings, budget: Budget, checkpoint: Checkpoint | None
) -> SearchState:
    """Return the state that the checkpoint holds, or else a fresh one."""
    stored = checkpoint.load() if checkpoint else None
    if stored:
        return stored
    incumbent = Incumbent(exact_form(root.problem), settings.wanted)
    if root.sub is None:
        return SearchState.without_root(incumbent, budget.started)
    state = SearchState.at_root(root.sub, incumbent, budget.started)
    state.presolve_fixed = root.problem.n - root.sub.n
    return state


def _adopt_start(state: SearchState, problem: Instance, items: list[int]) -> None:
    faults = faults_of(problem, items)
    if faults:
        raise InputError(f"the start is infeasible: {faults[0]}")
    state.incumbent.adopt_listed(items)


def _connect(
    search: Search, problem: Instance, checkpoint: Checkpoint | None, listeners: Listeners | None
) -> None:
    """Let the budget, the checkpoint and the listeners follow the search."""
    state = search.state
    budget = search.budget
    budget.watch(state)
    budget.counts_child_processes |= search.settings.uses_processes
    budget.listeners.append(state.remember)

    state.incumbent.on_better = search.events.solution
    search.events.solution.append(budget.report)  # so that the history and the callback miss no solution

    if checkpoint:
        if state.is_fresh:
            checkpoint.save(state)  # a path that cannot be written fails now, and not after hours
        budget.listeners.append(lambda _: checkpoint.save_if_due(state))
    if listeners:
        listeners.attach(search.events, state, problem)
