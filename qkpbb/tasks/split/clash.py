"""Why there is no split: a few conditions that cannot hold together.

The *conditions* are numbered: first the rules, then the capacity, and then the pin of each item. To try some
of them, the usual search gets a problem without profits, and with only the items that they speak of. That
is mostly a small one, so it can show quickly what the whole problem's bound would take long to show.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from qkpbb.problem.exact import ExactForm
from qkpbb.problem.weights import Amounts
from qkpbb.runtime.arrays import Ints
from qkpbb.search.budget import Budget
from qkpbb.tasks.diagnosis.clash import few_that_clash
from qkpbb.tasks.split.presolve import Presolved, presolve
from qkpbb.tasks.split.problem import FREE, SplitProblem
from qkpbb.tasks.split.search import SplitSearch
from qkpbb.tasks.split.state import SplitState


@dataclass(frozen=True)
class SplitClashParameters:
    """What a trial may cost. Set by hand."""

    nodes: int = 100
    suspects: tuple[int, ...] = (4, 16, 64)  # so many of the hardest rules are tried by themselves
    max_items: int = 60  # in such a trial


PARAMETERS = SplitClashParameters()


def clash_among(hardest_rules: Ints, presolved: Presolved, budget: Budget) -> Ints | None:
    """Try to show that the first of these presolved rules allow no split.

    Return conditions of the original problem that then allow none either, or else None.
    """
    problem = presolved.problem
    rules = problem.exact.rules
    short_rules = hardest_rules[np.diff(rules.starts)[hardest_rules] <= PARAMETERS.max_items]
    for count in sorted({min(count, len(short_rules)) for count in PARAMETERS.suspects} - {0}):
        suspects = np.sort(short_rules[:count])
        items = np.unique(rules.take(suspects).members)
        if len(items) > PARAMETERS.max_items:
            break
        pins = len(rules) + 1 + items[problem.pins[items] != FREE]
        if has_no_split(problem, np.concatenate([suspects, pins]), budget):
            # The blocks rest on rules too. Most of those always hold once the blocks are merged.
            others = np.setdiff1d(
                all_conditions(presolved.original), np.delete(presolved.rule_numbers, suspects)
            )
            is_enough = has_no_split(presolved.original, others, budget)
            return others if is_enough else all_conditions(presolved.original)
    return None


def all_conditions(problem: SplitProblem) -> Ints:
    """Return the numbers of the conditions that a problem has."""
    has_capacity = any(capacity is not None for capacity in problem.capacities)
    has_rule = np.ones(len(problem.exact.rules), np.bool_)
    return np.flatnonzero(np.concatenate([has_rule, [has_capacity], problem.pins != FREE]))


def clashing_conditions(problem: SplitProblem, conditions: Ints, budget: Budget) -> list[str] | None:
    """Name a few of these conditions, which allow no split, that allow none by themselves."""
    few = few_that_clash(conditions, lambda part, share: has_no_split(problem, part, share), budget)
    if few is None:
        return None
    return [_name_of(condition, problem) for condition in few.tolist()]


def _name_of(condition: int, problem: SplitProblem) -> str:
    """Return what a message calls a condition."""
    names = problem.exact.rules.names
    if condition < len(names):
        return names[condition]
    if condition == len(names):
        return "capacity"
    item = condition - len(names) - 1
    return f"keep {problem.name_of(item)} in team {problem.pins[item] + 1}"


def has_no_split(problem: SplitProblem, conditions: Ints, budget: Budget) -> bool:
    """Tell whether a short search proves that these conditions allow no split."""
    budget = budget.aside(nodes=PARAMETERS.nodes)
    state = SplitState(presolve(_part_of(problem, conditions)), budget)
    search = SplitSearch(state, budget, np.random.default_rng(0), heuristics=True)
    search.begin()
    search.finish()
    return state.is_solved and state.incumbent is None


def _part_of(problem: SplitProblem, conditions: Ints) -> SplitProblem:
    """Return the problem with only these conditions, the items that they speak of, and no profits."""
    exact = problem.exact
    rule_count = len(exact.rules)
    rules = exact.rules.take(conditions[conditions < rule_count])
    pinned = conditions[conditions > rule_count] - rule_count - 1
    pins = np.full(exact.n, FREE)
    pins[pinned] = problem.pins[pinned]

    if rule_count in conditions:
        items = np.arange(exact.n)
        weights = exact.weights
        capacities = problem.capacities
    else:
        items = np.union1d(rules.members, pinned)
        weights = Amounts.of([0] * len(items))
        capacities = [None] * problem.team_count

    part = ExactForm(
        item_profits=np.zeros(len(items)),
        pairs=sparse.csr_array((len(items), len(items))),
        profit_step=1,
        weights=weights,
        capacity=None,
        rules=replace(rules, members=np.searchsorted(items, rules.members).astype(np.int32)),
    )
    return SplitProblem.of_form(part, capacities, problem.everyone, pins[items])
