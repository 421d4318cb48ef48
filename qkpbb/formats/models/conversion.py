"""Turn a model into a problem: variables into items, and constraints into the capacity and the rules."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from qkpbb.errors import quoted
from qkpbb.formats.models.model import Constraint, Limit, Model, Relation, Term, Variable, no_qkp
from qkpbb.formats.models.reformulation import remove_continuous_variables
from qkpbb.formats.models.writing import CAPACITY, KeptNames, numbered_names
from qkpbb.formats.parsed import Parsed
from qkpbb.problem import limits
from qkpbb.problem.rule_table import RuleTable, StatedRule


def to_problem(model: Model) -> Parsed:
    """Return the problem that a model states, or raise `InputError` if it is no QKP. The model is used up."""
    limits.check_rules(len(model.constraints))
    _apply_sense_flags(model)
    remove_continuous_variables(model)
    _check_binary(model)
    if not model.maximise:
        model.source.note("the model minimises, so its profits and its objective are its costs negated")

    items = {variable: item for item, variable in enumerate(model.variables.values())}
    kept = KeptNames.in_comments(model.source.text)
    names = [kept.items.get(name, name) for name in model.variables]
    is_numbered = list(model.variables) == numbered_names(len(names)) and "x0" not in kept.items

    weights = None
    capacities = []
    if budget := _capacity_constraint(model, kept):
        model.constraints.remove(budget)
        weights = [abs(budget.amounts.get(variable, 0)) for variable in items]
        # A model whose one constraint states no limit needs --capacity.
        if budget.limit is not None or model.constraints:
            capacities = [abs(budget.right_side)]

    rules = [*_rules_of_constraints(model.constraints, items, kept), *_rules_of_bounds(items, names)]
    return Parsed(
        profits=_profit_matrix(model.objective, items),
        weights=weights,
        capacities=capacities,  # type: ignore[arg-type]  # mypy takes abs() of a union for an object
        names=None if is_numbered else names,
        rules=[RuleTable.of(rules)],
        minimize=not model.maximise,
        constant=model.constant,
    )


def _apply_sense_flags(model: Model) -> None:
    """Let --sense and --minimize overrule the file."""
    options = model.source.options
    if options.sense or options.minimize:
        model.maximise = options.sense == "max"


def _check_binary(model: Model) -> None:
    for name, variable in model.variables.items():
        if not variable.is_binary:
            raise no_qkp(f"the variable {quoted(name)} is not binary", variable.line)


def _profit_matrix(objective: list[Term], items: dict[Variable, int]) -> sparse.coo_array:
    """Return the objective as a matrix. Linear terms lie on its diagonal, since x_i^2 = x_i."""
    rows = np.array([items[first] for first, _, _ in objective], np.int64)
    columns = np.array([items[second or first] for first, second, _ in objective], np.int64)
    costs = np.array([cost for _, _, cost in objective])
    return sparse.coo_array((costs, (rows, columns)), (len(items), len(items)))


def _capacity_constraint(model: Model, kept: KeptNames) -> Constraint | None:
    """Return the budget that is named as the capacity, or else the first budget.

    What qkpbb wrote as a rule stays a rule. So does a conflict, unless it is the only constraint.
    """
    for constraint in sorted(model.constraints, key=lambda each: each.name != CAPACITY):
        may_be_conflict = len(model.constraints) > 1 and constraint.name != CAPACITY
        is_rule = constraint.name in kept.rules or (may_be_conflict and _is_conflict(constraint))
        if not is_rule and _is_budget(constraint):
            return constraint
    return None


def _numbers_in(constraint: Constraint) -> list[Limit]:
    return [*constraint.amounts.values(), constraint.right_side]


def _is_conflict(constraint: Constraint) -> bool:
    return all(abs(number) in (0, 1) for number in _numbers_in(constraint))


def _is_budget(constraint: Constraint) -> bool:
    """Tell whether a constraint is w . x <= c with no negative number, or that inequality times -1."""
    if constraint.relation is Relation.EQUAL or constraint.other_limit is not None:
        return False
    if not math.isfinite(constraint.right_side):
        return False
    sign = 1 if constraint.relation is Relation.AT_MOST else -1
    return all(sign * number >= 0 for number in _numbers_in(constraint))


def _rules_of_constraints(
    constraints: list[Constraint], items: dict[Variable, int], kept: KeptNames
) -> list[StatedRule]:
    """Return a rule for each constraint. A range that was written as two rows becomes one rule again."""
    rules: list[StatedRule] = []
    for place, constraint in enumerate(constraints):
        name = kept.rules.get(constraint.name, constraint.name or f"constraint {place}")
        low: object
        low, high = constraint.limits()
        follows_lower_half = bool(rules) and rules[-1].name == name and rules[-1].high is None
        if follows_lower_half and low is None and constraints[place - 1].amounts == constraint.amounts:
            low = rules.pop().low
        members = [items[variable] for variable in constraint.amounts]
        rules.append(StatedRule(name, members, list(constraint.amounts.values()), low, high))
    return rules


def _rules_of_bounds(items: dict[Variable, int], names: list[str]) -> Iterator[StatedRule]:
    """Yield a rule for each bound that fixes a variable."""
    for variable, item in items.items():
        if variable.lower > 0:
            yield StatedRule(f"include {names[item]}", [item], [1], variable.lower, None, is_logical=True)
        if variable.upper < 1:
            yield StatedRule(f"exclude {names[item]}", [item], [1], None, variable.upper, is_logical=True)
