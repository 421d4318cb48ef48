"""The second search. It knows the answer, goes depth first, and takes each step through the checker."""

import time
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

from qkpbb.bounds.context import BoundContext
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.bounds.protocol import WORTH_REPEATING
from qkpbb.errors import ProofError
from qkpbb.problem.exact import ExactForm
from qkpbb.result import Result, Status
from qkpbb.runtime.deadline import DeadlinePassed
from qkpbb.runtime.files import PathLike
from qkpbb.runtime.meter import Meter
from qkpbb.runtime.throttle import for_printed_lines
from qkpbb.search.branching import Advised
from qkpbb.search.budget import Budget
from qkpbb.search.settings import Settings
from qkpbb.tasks.proof import checker
from qkpbb.tasks.proof.certifier import Certifier, closing
from qkpbb.tasks.proof.checker import Fact, Node
from qkpbb.tasks.proof.penalties import Penalties
from qkpbb.tasks.proof.ranges import Ranges
from qkpbb.tasks.proof.verify import plain_numbers
from qkpbb.tasks.proof.view import COUNT, View
from qkpbb.tasks.proof.writing import Step, header_of, proof_file
from qkpbb.text.words import number_text

_SLOW_TO_SET_UP = 20_000


def write_proof(
    path: PathLike,
    problem: ExactForm,
    result: Result,
    settings: Settings,
    budget: Budget,
    note: Callable[[str], object],
    megabytes: float | None,
) -> None:
    """Raises `DeadlinePassed` if it is stopped, and `ProofError` if the result turns out to be false."""
    is_large = problem.n + len(problem.rules) + problem.pair_profits.nnz // 20 > _SLOW_TO_SET_UP
    whole, header, target = budget.wait_for(_claim_of, problem, result, slow=is_large)
    started = time.perf_counter()
    throttle = for_printed_lines()
    throttle.rest()
    note("writing the proof")
    context = BoundContext(threads=settings.threads, memory_limit=budget.limits.memory_limit)
    with proof_file(path, megabytes) as file:
        file.write(header)
        for count, (step, covered) in enumerate(_steps(problem, whole, target, context, budget), 1):
            file.write(step)
            if throttle.is_due():
                size = f"{count:,} steps, {file.megabytes:,.1f} MB"
                note(f"{time.perf_counter() - started:8.1f}s  proof: {size}, about {covered:.1%} of its tree")


def _claim_of(problem: ExactForm, result: Result) -> tuple[Node, dict[str, Any], Fraction]:
    whole = Node.of(numbers := plain_numbers(problem))
    value = None if result.objective is None else checker.value_of(whole, result.items) + numbers.constant
    header = header_of(problem, result, value)
    return whole, header, checker.claim_in(header, numbers, whole).target


def _steps(
    problem: ExactForm, whole: Node, target: Fraction, context: BoundContext, budget: Budget
) -> Iterator[tuple[Step, float]]:
    """Each with the share of the tree that is closed, where a split halves a node's share."""
    ranges = Ranges(whole)
    certifier, nodes_left = Certifier(target, context, Meter(budget)), budget.nodes_left
    penalties = Penalties.of(whole, View.of(whole, ranges.weight_row).sub, float(target))
    waiting: list[tuple[Node, dict[str, Any], float]] = [
        (node, {}, 1.0) for node in [whole.assuming([])] if node
    ]
    while waiting:
        if nodes_left < 0:
            budget.stop(Status.NODE_LIMIT)
        if budget.passed():
            raise DeadlinePassed
        covered = max(0.0, 1 - sum(share for *_, share in waiting))
        node, starts, share = waiting.pop()
        if not len(node.items):
            if Fraction(node.constant, 2**node.precision) >= target:
                raise _refutation(problem, node)
            step = closing(node, target)
        elif not (step := ranges.next_step(node) or {}):
            view, starts = View.of(node, ranges.weight_row, penalties), dict(starts)
            advice, bound = certifier.examine(view, starts)
            if bound:
                yield bound, covered
                if not (smaller := node.assuming(bound["facts"])):
                    continue
                node = smaller
            if len(node.items) <= (1 - WORTH_REPEATING) * view.sub.n or (bound and advice.is_provisional):
                waiting.append((node, starts, share))
                continue
            step, nodes_left = {"step": "split", "fact": _split(view, node, advice)}, nodes_left - 2
        yield step, covered
        children = checker.children(whole, node, target, step)
        waiting += [(child, starts, share / len(children)) for child in children[::-1]]


def _split(view: View, node: Node, advice: Evaluation) -> Fact:
    """`node` is what is left of the view's. The better side is first, so that a false claim fails soon."""
    sub = view.sub if node is view.node else View.of(node, view.weight_row, view.penalties).sub
    item, count, is_upper_better = Advised().choose(sub, advice.restricted(view.sub, sub))
    if item is not None:
        fact = 2 * int(node.items[item]), 1
    else:
        fact = node.literals + 2 * COUNT, count + 1 - node.low[COUNT]
    return fact if is_upper_better else node.opposite(*fact)


def _refutation(problem: ExactForm, solution: Node) -> ProofError:
    profit = problem.value(solution.values[:-1] == 1) + problem.constant
    worth = f"costs {number_text(0 - profit)}" if problem.minimize else f"earns {number_text(profit)}"
    return ProofError(
        f"the proof fails, since the result is false: a feasible choice {worth}. Is the bound valid?"
    )
