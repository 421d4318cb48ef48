"""Take out the continuous variables that modelling tools add to a binary model.

    a stand-in   max t, with t <= q(x)              becomes   max q(x)
    a constant   a variable whose bounds are equal  becomes   its value
    a slack      a . x + s = b, with l <= s <= u    becomes   b - u <= a . x <= b - l
    a product    y, tied to x_i x_j by rows         becomes   a binary variable

None of these changes the optimum. A continuous variable of any other kind stays, and is refused later.
"""

import math
from collections import Counter
from fractions import Fraction
from itertools import product

from qkpbb.errors import quoted
from qkpbb.formats.models.model import Constraint, Limit, Model, Relation, Term, Variable, no_qkp


def remove_continuous_variables(model: Model) -> None:
    """Rewrite the model in place. Raise `InputError` at a constraint that is truly quadratic."""
    for constraint in [each for each in model.constraints if each.products]:
        _move_into_objective(model, constraint)
    if not all(variable.is_integer for variable in model.variables.values()):
        _remove_constants_and_slacks(model)
    if not all(variable.is_binary for variable in model.variables.values()):
        _make_products_binary(model)


# Stand-ins. SCIP and others write a quadratic objective in this way.


def _move_into_objective(model: Model, constraint: Constraint) -> None:
    """Solve a quadratic constraint for its stand-in, and put the result into the objective."""
    continuous = [each for each, amount in constraint.amounts.items() if amount and not each.is_integer]
    if len(continuous) != 1:
        raise no_qkp("it has a quadratic constraint", constraint.line)
    (stand_in,) = continuous

    model.constraints.remove(constraint)
    term = _only_use(model, constraint, stand_in)
    if term is None:
        raise no_qkp("it has a quadratic constraint", constraint.line)
    factor = -term.coefficient / float(constraint.amounts.pop(stand_in))
    if not _is_tight_at_optimum(constraint, factor, model.maximise):
        raise no_qkp("it has a quadratic constraint", constraint.line)

    model.objective.remove(term)
    for variable, amount in constraint.amounts.items():
        model.objective.append(Term(variable, None, factor * float(amount)))
    for first, second, coefficient in constraint.products:
        model.objective.append(Term(first, second, factor * coefficient))
    model.constant -= factor * float(constraint.right_side)
    del model.variables[stand_in.name]


def _only_use(model: Model, constraint: Constraint, stand_in: Variable) -> Term | None:
    """Return the stand-in's linear term of the objective, or None if anything else holds the stand-in."""
    if stand_in.lower != -math.inf or stand_in.upper != math.inf:
        return None
    if any(other.amounts.get(stand_in) for other in model.constraints):
        return None
    uses = [term for term in (*model.objective, *constraint.products) if stand_in in term.variables]
    if len(uses) == 1 and uses[0].second is None and uses[0].coefficient:
        return uses[0]
    return None


def _is_tight_at_optimum(constraint: Constraint, factor: float, maximise: bool) -> bool:
    """Tell whether the objective drives the stand-in against the constraint's one limit.

    Where the constraint is tight, the objective gets `factor` times the constraint's other terms.
    """
    if constraint.other_limit is not None:
        return False
    if constraint.relation is Relation.EQUAL:
        return True
    needs_positive_factor = (constraint.relation is Relation.AT_LEAST) == maximise
    return (factor > 0) == needs_positive_factor


# Constants and slacks.


def _fixed_by_bounds(model: Model) -> dict[Variable, Fraction]:
    """Return the values of the continuous variables whose bounds are equal."""
    return {
        variable: _as_written(variable.lower)
        for variable in model.variables.values()
        if not variable.is_integer and variable.lower == variable.upper and math.isfinite(variable.lower)
    }


def _fix_by_equations(model: Model, values: dict[Variable, Fraction]) -> None:
    """Take out each equation in a single continuous variable, and add its exact solution to the values."""
    for constraint in list(model.constraints):
        if constraint.relation is not Relation.EQUAL or len(constraint.amounts) != 1:
            continue
        ((variable, amount),) = constraint.amounts.items()
        if variable.is_integer or not amount:
            continue
        if math.isinf(constraint.right_side):
            raise no_qkp(f"the variable {quoted(variable.name)} is not binary", variable.line)
        value = Fraction(constraint.right_side) / amount
        if variable.lower <= float(value) <= variable.upper:
            variable.lower = variable.upper = float(value)
            values.setdefault(variable, value)
            model.constraints.remove(constraint)


def _remove_constants_and_slacks(model: Model) -> None:
    """Replace the fixed continuous variables by their values, and take out the slacks on the way."""
    values = _fixed_by_bounds(model)
    _fix_by_equations(model, values)
    _substitute_in_objective(model, values)

    uses = _count_uses(model)
    for constraint in model.constraints:
        _clear_constraint(model, constraint, values, uses)
    for variable in values:
        del model.variables[variable.name]


def _substitute_in_objective(model: Model, values: dict[Variable, Fraction]) -> None:
    """Put in the values. A product may become a linear term, and a linear term a constant."""
    objective = []
    for term in model.objective:
        cost = term.coefficient * math.prod(float(values.get(each, 1)) for each in term.variables)
        left = [each for each in term.variables if each not in values]
        if len(left) == 2:
            objective.append(Term(left[0], left[1], cost))
        elif left:
            objective.append(Term(left[0], None, cost))
        else:
            model.constant += cost
    model.objective = objective


def _count_uses(model: Model) -> Counter[Variable]:
    uses: Counter[Variable] = Counter()
    for constraint in model.constraints:
        uses.update(constraint.amounts.keys())
    uses.update(variable for term in model.objective for variable in term.variables)
    return uses


def _clear_constraint(
    model: Model, constraint: Constraint, values: dict[Variable, Fraction], uses: Counter[Variable]
) -> None:
    """Take the fixed variables out of a constraint, and a slack that occurs nowhere else."""
    for variable in [each for each in constraint.amounts if not each.is_integer]:
        if variable in values:
            constraint.add_constant(constraint.amounts.pop(variable) * values[variable])
        elif uses[variable] == 1 and _is_slack(variable, constraint):
            _remove_slack(variable, constraint)
            del model.variables[variable.name]


def _is_slack(variable: Variable, constraint: Constraint) -> bool:
    has_room = variable.lower < variable.upper
    return constraint.relation is Relation.EQUAL and has_room and constraint.amounts[variable] != 0


def _remove_slack(slack: Variable, equation: Constraint) -> None:
    """Turn an equation into the range that its slack's bounds leave."""
    amount = equation.amounts.pop(slack)
    bounds = [_as_written(bound) if math.isfinite(bound) else bound for bound in (slack.lower, slack.upper)]
    low, high = sorted(equation.right_side - amount * bound for bound in bounds)
    if high == math.inf:
        equation.relation = Relation.AT_LEAST
        equation.limit = low
    else:
        equation.relation = Relation.AT_MOST
        equation.limit = high
        equation.other_limit = None if low == -math.inf else low


def _as_written(bound: float) -> Fraction:
    """Return the decimal that the file had: 1/10 for 0.1, and not the double next to that."""
    return Fraction(str(bound))


# Products. A linearised model has a continuous y for x_i x_j, with McCormick inequalities or the like.


def _make_products_binary(model: Model) -> None:
    """Make each variable binary that its constraints, with the objective, keep at 0 or 1."""
    constraints_of = _constraints_of_non_binaries(model)
    gains = _linear_gains(model, list(constraints_of))
    for variable, constraints in constraints_of.items():
        ties = [each for each in constraints if _ties_to_binaries(each, variable)]
        # If other constraints hold the variable too, the objective alone does not say where it goes.
        gain = gains.get(variable) if len(ties) == len(constraints) else None
        if ties and _stays_binary(variable, ties, gain):
            variable.make_binary()


def _constraints_of_non_binaries(model: Model) -> dict[Variable, list[Constraint]]:
    """Return the constraints in which each variable that is not binary has an amount."""
    found: dict[Variable, list[Constraint]] = {
        variable: [] for variable in model.variables.values() if not variable.is_binary
    }
    for constraint in model.constraints:
        for variable, amount in constraint.amounts.items():
            if amount and variable in found:
                found[variable].append(constraint)
    return found


def _linear_gains(model: Model, variables: list[Variable]) -> dict[Variable, float]:
    """Return what the objective gains as each variable rises by 1. One in a product is left out."""
    gains = dict.fromkeys(variables, 0.0)
    for first, second, cost in model.objective:
        if second is not None:
            gains.pop(first, None)
            gains.pop(second, None)
        elif first in gains:
            gains[first] += cost if model.maximise else -cost
    return gains


def _ties_to_binaries(constraint: Constraint, variable: Variable) -> bool:
    """Tell whether a constraint has at most two variables beside this one, and those are binary."""
    members = constraint.amounts
    return len(members) <= 3 and all(each is variable or each.is_binary for each in members)


def _stays_binary(variable: Variable, ties: list[Constraint], gain: float | None) -> bool:
    """Tell whether 0 or 1 is a best value of the variable, whatever the binaries in its ties are."""
    binaries = list({each for tie in ties for each in tie.amounts} - {variable})
    if len(binaries) > 2:
        return False
    for values in product((0, 1), repeat=len(binaries)):
        low, high = _interval(variable, ties, dict(zip(binaries, values, strict=True)))
        if low <= high and not _best_is_binary(low, high, gain):
            return False
    return True


def _interval(variable: Variable, ties: list[Constraint], values: dict[Variable, int]) -> tuple[Limit, Limit]:
    """Return the interval that the ties leave to the variable, where the binaries have these values."""
    low: Limit = variable.lower
    high: Limit = variable.upper
    for tie in ties:
        used = sum(tie.amounts.get(each, 0) * value for each, value in values.items())
        lower, upper = tie.limits()
        limits = (-math.inf if lower is None else lower, math.inf if upper is None else upper)
        ends = [(limit - used) / Fraction(tie.amounts[variable]) for limit in limits]
        low = max(low, min(ends))
        high = min(high, max(ends))
    return low, high


def _best_is_binary(low: Limit, high: Limit, gain: float | None) -> bool:
    """Tell whether a best end of an interval is 0 or 1. With no known gain, it must be a single point."""
    if gain is None or math.isnan(gain):
        return low == high and low in (0, 1)
    if gain > 0:
        return high in (0, 1)
    if gain < 0:
        return low in (0, 1)
    return low in (0, 1) or high in (0, 1)
