"""The second search, which writes a proof. It knows the answer, and goes depth first as the checker does.

At each node it takes the first of these that applies:

1. With no free item left, close the node. If its one choice reaches the target, the result was false.
2. Narrow a row, by a step `full` or `combine`.
3. Run the bounds, and write a step `bound` if they fix items or close the node. Unless that has made the node
   much smaller, split it.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

from qkpbb.bounds.context import BoundContext
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.bounds.protocol import WORTH_REPEATING
from qkpbb.errors import ProofError
from qkpbb.problem.exact import ExactForm
from qkpbb.result import Result, Status
from qkpbb.runtime import clock
from qkpbb.runtime.deadline import DeadlinePassed
from qkpbb.runtime.files import PathLike
from qkpbb.runtime.meter import Meter
from qkpbb.runtime.throttle import for_printed_lines
from qkpbb.search.branching import Advised
from qkpbb.search.budget import Budget
from qkpbb.search.settings import Settings
from qkpbb.tasks.proof import checker
from qkpbb.tasks.proof.certifier import Certifier, WarmStarts, closing_step
from qkpbb.tasks.proof.checker import Fact, Node
from qkpbb.tasks.proof.penalties import Penalties
from qkpbb.tasks.proof.ranges import RangeSteps
from qkpbb.tasks.proof.steps import ProofHeader, SplitStep, Step
from qkpbb.tasks.proof.verify import plain_numbers
from qkpbb.tasks.proof.view import COUNT, NodeView
from qkpbb.tasks.proof.writing import header_of, proof_file
from qkpbb.text.words import number_text

# Setting up a problem past this size takes so long that it must be open to interrupts.
_SLOW_TO_SET_UP = 20_000  # in items and rules
_PAIRS_PER_ITEM = 20  # so many pairs cost as much as one item


def write_proof(
    path: PathLike,
    problem: ExactForm,
    result: Result,
    settings: Settings,
    budget: Budget,
    note: Callable[[str], object],
    megabytes: float | None,
) -> None:
    """Write the proof of a result.

    Raise `DeadlinePassed` if the budget stops it, `SizeLimitPassed` if it grows past so many megabytes, and
    `ProofError` if the result turns out to be false.
    """
    size = problem.n + len(problem.rules) + problem.pair_profits.nnz // _PAIRS_PER_ITEM
    whole, header, target = budget.wait_for(_goal_of, problem, result, slow=size > _SLOW_TO_SET_UP)
    started = clock.now()
    throttle = for_printed_lines()
    throttle.rest()
    note("writing the proof")

    context = BoundContext(threads=settings.threads, memory_limit=budget.limits.memory_limit)
    with proof_file(path, megabytes) as file:
        file.write(header)
        search = _ProofSearch(problem, whole, target, context, budget)
        for count, step in enumerate(search.steps(), 1):
            file.write(step)
            if throttle.is_due():
                seconds = clock.now() - started
                written = f"{count:,} steps, {file.megabytes:,.1f} MB"
                note(f"{seconds:8.1f}s  proof: {written}, about {search.closed_share:.1%} of its tree")


class _ProofGoal(NamedTuple):
    """What is to be proven: that no choice of the whole problem reaches the target."""

    whole: Node
    header: ProofHeader
    target: Fraction


def _goal_of(problem: ExactForm, result: Result) -> _ProofGoal:
    """Return the claim of a result, with the target that the checker will derive from it."""
    numbers = plain_numbers(problem)
    whole = Node.of(numbers)
    value = None
    if result.objective is not None:
        value = checker.value_of(whole, result.items) + numbers.constant
    header = header_of(problem, result, value)
    return _ProofGoal(whole, header, checker.claim_in(header, numbers, whole).target)


class _StackEntry(NamedTuple):
    """An open node, with what the search keeps beside it."""

    node: Node
    warm_starts: WarmStarts
    share: float  # of the tree; a split halves it


class _ProofSearch:
    """Keeps the same stack of nodes as the checker will, and finds a step for the top one."""

    def __init__(
        self, problem: ExactForm, whole: Node, target: Fraction, context: BoundContext, budget: Budget
    ) -> None:
        self.closed_share = 0.0  # of the tree
        self._problem = problem
        self._whole = whole
        self._target = target
        self._budget = budget
        self._nodes_left = budget.nodes_left
        self._ranges = RangeSteps(whole)
        self._certifier = Certifier(target, context, Meter(budget))
        self._penalties = Penalties.of(whole, NodeView.of(whole, self._ranges.weight_row).sub, float(target))
        root = whole.assuming([])
        self._stack = [] if root is None else [_StackEntry(root, {}, 1.0)]

    def steps(self) -> Iterator[Step]:
        """Yield the steps of the proof."""
        while self._stack:
            self._check_budget()
            self.closed_share = max(0.0, 1 - sum(entry.share for entry in self._stack))
            entry = self._stack.pop()
            step = self._step_without_bounds(entry.node)
            if step is None:
                yield from self._bound_and_split(entry)
            else:
                yield step
                self._push_children(entry, step)

    def _check_budget(self) -> None:
        """Raise `DeadlinePassed` if a limit or Ctrl-C has come."""
        if self._nodes_left < 0:
            self._budget.stop(Status.NODE_LIMIT)
        if self._budget.passed():
            raise DeadlinePassed

    def _step_without_bounds(self, node: Node) -> Step | None:
        """Return a step that narrows a row, or that closes a node with no free item."""
        if len(node.items):
            return self._ranges.next_step(node)
        if Fraction(node.constant, 2**node.precision) >= self._target:
            raise _refutation(self._problem, node)
        return closing_step(node, self._target)

    def _bound_and_split(self, entry: _StackEntry) -> Iterator[Step]:
        """Yield the step of the bounds if they have one, and a split unless it pays to run them again."""
        view = self._view_of(entry.node)
        entry = entry._replace(warm_starts=dict(entry.warm_starts))  # its sibling shares the old ones
        advice, bound_step = self._certifier.examine(view, entry.warm_starts)
        if bound_step:
            yield bound_step
            smaller = entry.node.assuming(bound_step["facts"])  # the certifier has checked them
            if smaller is None:
                return
            entry = entry._replace(node=smaller)
            if advice.is_provisional or len(smaller.items) <= (1 - WORTH_REPEATING) * view.sub.n:
                self._stack.append(entry)
                return

        split = SplitStep(step="split", fact=self._fact_to_split_on(entry.node, view, advice))
        self._nodes_left -= 2
        yield split
        self._push_children(entry, split)

    def _fact_to_split_on(self, node: Node, view: NodeView, advice: Evaluation) -> Fact:
        """Follow the advice on a view, of which `node` is what is left.

        The fact holds on the more promising side, which is searched first, so that a false claim fails soon.
        """
        sub = view.sub if node is view.node else self._view_of(node).sub
        item, count, is_upper_better = Advised().choose(sub, advice.restricted(view.sub, sub))
        if item is not None:
            upper = Fact(2 * int(node.items[item]), 1)
        else:
            upper = Fact(node.low_side(COUNT), count + 1 - node.low[COUNT])
        return upper if is_upper_better else node.opposite(upper)

    def _push_children(self, entry: _StackEntry, step: Step) -> None:
        """Take a step through the checker, and put what it leaves on the stack."""
        children = checker.children(self._whole, entry.node, self._target, step)
        for child in reversed(children):
            self._stack.append(_StackEntry(child, entry.warm_starts, entry.share / len(children)))

    def _view_of(self, node: Node) -> NodeView:
        """Return a node as the bounds see it."""
        return NodeView.of(node, self._ranges.weight_row, self._penalties)


def _refutation(problem: ExactForm, solution: Node) -> ProofError:
    """Return the error for a choice that is better than the result."""
    profit = problem.value(solution.values[:-1] == 1) + problem.constant
    cost = 0 - profit  # -profit could be -0.0
    worth = f"costs {number_text(cost)}" if problem.minimize else f"earns {number_text(profit)}"
    cause = f"the proof fails, since the result is false: a feasible choice {worth}"
    return ProofError(f"{cause}. Is the bound valid?")
