"""A bound for a roster with a balance: what the rest can earn, less what the balance must cost.

The other bounds see only the profits of pairs, and are slow to learn that 13 girls cannot be spread evenly
over 4 teams. Where that is all that stands between a split and a perfect one, this bound is the proof.
"""

import math
from dataclasses import replace

from qkpbb.problem.instance import survey_of, with_form
from qkpbb.runtime.arrays import EPSILON
from qkpbb.tasks.split.counting import first_bound, forced_sizes, item_bounds
from qkpbb.tasks.split.problem import SplitProblem, head_counts


def balance_bound(problem: SplitProblem) -> float:
    """Return a bound on every split, which is infinite if nothing is balanced."""
    survey = survey_of(problem.kinds[0])
    uneven = survey.uneven_columns() if survey else []
    if not (survey and uneven):
        return math.inf

    rest = survey.unbalanced
    pairs = rest.points.matrix if rest.points else rest.pairs
    kinds = [with_form(kind, item_profits=rest.item_profits, pairs=pairs) for kind in problem.kinds]
    unbalanced = replace(problem, kinds=kinds)
    bound = first_bound(unbalanced, item_bounds(unbalanced))

    sizes = _known_sizes(problem)
    if sizes:
        bound -= float(sum(column.least_cost(sizes) for column in uneven))

    # The search values a split by the rounded costs of its pairs. Their sizes add up to at most weight * n^2.
    size_of_costs = float(sum(column.weight for column in uneven)) * rest.n**2
    return bound + 16 * (len(uneven) + 1) * EPSILON * (size_of_costs + rest.total_profit_size)


def _known_sizes(problem: SplitProblem) -> list[int] | None:
    """Return the teams' sizes, in any order, if every split has the same and places everyone."""
    if not problem.everyone:
        return None
    if (full := forced_sizes(problem)) is not None:
        return full.tolist()

    n = problem.exact.n
    others = problem.team_count - 1
    ranges = [shape.limits_in_units() for shape in head_counts(problem.exact)]
    low = max((low for low, _ in ranges), default=0)
    high = min((high for _, high in ranges), default=n)
    smallest = max(low, n - others * high)
    largest = min(high, n - others * low)
    if largest - smallest > 1:
        return None
    size, spare = divmod(n, problem.team_count)
    return [size + 1] * spare + [size] * (problem.team_count - spare)
