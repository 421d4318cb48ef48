"""Other forms of a subproblem, with the same free items and the same values, which methods are quicker with.

The shifted form. Where exactly k items are chosen, any shifts a_i and any number c give the same values with

    q_ij - a_i - a_j   as the pairs' profits,
    p_i + (k - 1) a_i - c   as the items' profits, and
    k c   added to the constant.

These *common parts* say nothing about which choice is best. If they dwarf the rest, they spoil every method's
scale, so the *normal form* takes them out.

The complement. With y = 1 - x, choosing nearly all items becomes choosing the few to leave out.

In both forms an item's gain is not what it is in the problem, so the dominance rule is off.
"""

from dataclasses import dataclass, replace

import numpy as np

from qkpbb.problem.rows import RuleRows, conflicts, row_of_each_entry, stacked, sums_of_amounts
from qkpbb.problem.subproblem import Pairs, Subproblem, scatter
from qkpbb.runtime.arrays import EPSILON, Floats, Ints, Mask, Matrix
from qkpbb.runtime.jit import lean_kernel


@dataclass(frozen=True)
class NormalFormParameters:
    """How common parts are looked for. Set by hand."""

    sampled_rows: int = 12  # rows of the pair matrix that tell whether it has common parts
    polished_rows: int = 128  # rows from which the shifts are estimated
    polishing_rounds: int = 2


PARAMETERS = NormalFormParameters()

# These two are compiled into a kernel.
_DWARFING_FACTOR = 4  # times the rest; uniform profits of 0 to 100 come to 2, and stay as they are
_SAMPLED_COLUMNS = 100

_MAX_EXACT_MAGNITUDE = 2**52  # sums of integers below it are exact

# The rows that a form adds get numbers that no rule has.
_COUNT_ROW = 2**29
_WEIGHT_ROW = 2**29 + 1


def normal_form(sub: Subproblem) -> Subproblem:
    """Return the subproblem without its common parts, or itself if it has none or its count is not exact."""
    if sub.min_count < sub.max_count or sub.original is not None or sub.n == 0:
        return sub
    shifts = pair_shifts(sub) if has_common_pairs(sub) else None
    return shifted(sub, shifts)


def has_common_pairs(sub: Subproblem) -> bool:
    """Tell from a sample whether the pairs' profits are mostly of the form a_i + a_j."""
    is_sparse = 2 * len(sub.pairs.profits) <= sub.n**2
    if sub.n < 4 or is_sparse:
        return False
    return _is_mostly_sums(_first_rows(sub, min(PARAMETERS.sampled_rows, sub.n // 2)))


@lean_kernel
def _is_mostly_sums(sample: Matrix) -> bool:
    """Tell whether the first rows of Q are far larger than what no a_i + a_j can explain.

    Such sums cancel around the corners of a square: q_ij - q_(i-1)j - q_i(j-1) + q_(i-1)(j-1) leaves only the
    residuals. The squares lie to the right of the diagonal. A few odd pairs spoil the total of the residuals,
    but not most squares, so both are looked at.
    """
    rows = len(sample)
    total_size = 0.0
    total_residual = 0.0
    squares = 0
    dwarfed_squares = 0
    for i in range(1, rows):
        for j in range(rows + 1, min(sample.shape[1], rows + _SAMPLED_COLUMNS)):
            residual = abs(sample[i, j] - sample[i - 1, j] - sample[i, j - 1] + sample[i - 1, j - 1]) / 2
            size = abs(sample[i, j])
            total_size += size
            total_residual += residual
            squares += 1
            dwarfed_squares += 0 < 2 * _DWARFING_FACTOR * residual < size  # as 0 or 1, to save a branch
    return total_size > _DWARFING_FACTOR * total_residual or 2 * dwarfed_squares > squares


def has_common_profit(sub: Subproblem, factor: float = _DWARFING_FACTOR) -> bool:
    """Tell whether the items' mean profit is over `factor` times their spread and what their pairs add."""
    return _is_mostly_common(sub.profits, sub.pairs.profits, sub.max_count / sub.n, float(factor))


@lean_kernel
def _is_mostly_common(profits: Floats, pair_profits: Floats, chosen_share: float, factor: float) -> bool:
    """Tell whether |sum of p_i| > factor * (sum of |p_i - mean| + chosen_share * sum of |q_ij|)."""
    total = profits.sum()
    rest = 0.0
    for profit in profits:
        rest += abs(profit - total / len(profits))
    if abs(total) > factor * rest:  # or else the many pairs cannot change the answer
        for k in range(len(pair_profits)):
            rest += chosen_share * abs(pair_profits[k])
    return abs(total) > factor * rest


def pair_shifts(sub: Subproblem) -> Floats:
    """Estimate the shifts a_i by Tukey's median polish, which a few odd pairs do not disturb.

    If the pairs' profits are integers, so are the shifts.
    """
    rows = min(sub.n, PARAMETERS.polished_rows)
    sample = _first_rows(sub, rows)

    # From 0 the polish may swing for ever. But for noise, each triangle gives a_i = (q_ij + q_ik - q_jk) / 2.
    # Here j and k = j + 1 run through the sample's rows.
    triangles = (sample[:-1] + sample[1:]).T - sample.diagonal(1)[: rows - 1]
    shifts = _medians(triangles) / 2

    # Each item's partners are the first rows - 1 items other than itself.
    places = np.arange(rows - 1)
    partners = np.where(places >= np.arange(sub.n)[:, None], places + 1, places)
    profits = np.take_along_axis(sample.T, partners, axis=1)
    for _ in range(PARAMETERS.polishing_rounds):
        moves = _medians(profits - shifts[partners]) - shifts
        shifts = shifts + moves - _medians(moves) / 2  # both ends of a pair make the move that all share
    return np.rint(shifts) if _is_whole(sub.pairs.profits) else shifts


def shifted(sub: Subproblem, shifts: Floats | None) -> Subproblem:
    """Return the shifted form of a subproblem whose count is exact.

    Without shifts, only a profit that the items share is taken out, if they have one. Choices of another
    count have false values in the form, so solutions are valued in its `original`.
    """
    if shifts is None and not has_common_profit(sub):
        return sub

    count = sub.max_count
    form = sub
    if shifts is not None:
        matrix = sub.pair_matrix() - (shifts[:, None] + shifts)
        np.fill_diagonal(matrix, 0)
        form = replace(sub, profits=sub.profits + (count - 1) * shifts, pairs=Pairs.of(matrix))

    common_profit = float(_medians(form.profits))
    return replace(
        form.without_dominance(),
        constant=sub.constant + count * common_profit + _shifting_margin(sub, form.pairs, shifts),
        profits=form.profits - common_profit,
        original=sub.original or sub,
    )


def _shifting_margin(sub: Subproblem, new_pairs: Pairs, shifts: Floats | None) -> float:
    """Return more than the rounding of the shifted form's numbers can take off a solution's value.

    Each new number comes from a few roundings, each by at most EPSILON / 2 of the sizes involved. The
    magnitude bounds those sizes, over a solution's k items and their pairs. Small integers are not rounded.
    """
    count = sub.max_count
    item_size = np.abs(sub.profits).max(initial=0)
    pair_size = np.abs(sub.pairs.profits).max(initial=0) + np.abs(new_pairs.profits).max(initial=0)
    magnitude = abs(sub.constant) + 2 * count * (item_size + 2 * count * pair_size)

    numbers: list[Floats | float] = [sub.profits, new_pairs.profits, sub.constant]
    if shifts is not None:
        numbers += [shifts, sub.pairs.profits]
    if magnitude < _MAX_EXACT_MAGNITUDE and _is_whole(*numbers):
        return 0.0
    return 4 * EPSILON * magnitude


def with_rules_in_view(form: Subproblem) -> Subproblem:
    """Make a shifted form fit for any method, also for one that ignores the range of the count.

    The count becomes a rule. Pairs in conflict get a profit of 0: they are never chosen, and shifting
    may have made theirs far larger than the others.
    """
    if form.original is None:
        return form
    has_shifted_pairs = form.pairs is not form.original.pairs
    if form.rules is not None and has_shifted_pairs:
        apart, _ = conflicts(form.rules)
        if len(apart):
            matrix = form.pair_matrix()
            matrix[apart[:, 0], apart[:, 1]] = 0
            matrix[apart[:, 1], apart[:, 0]] = 0
            form = replace(form, pairs=Pairs.of(matrix))
    return _with_count_as_rule(form)


def complement(sub: Subproblem) -> Subproblem:
    """Return the subproblem of choosing the free items to leave out. Its `chosen` is empty.

    With y = 1 - x the objective is value(1) - (p + Q1) . y + y'Qy / 2. Each item weighs 1 there. The capacity
    becomes a rule, or a limit on the count if all items weigh the same.
    """
    n = sub.n
    rules = sub.rules
    max_chosen = min(sub.max_count, n)
    if sub.weights.sum() > sub.capacity:
        if np.ptp(sub.weights) > 0:
            capacity_row = _row(sub.weights, 0, sub.capacity, _WEIGHT_ROW, is_covered=False)
            rules = stacked(rules, capacity_row)
        else:
            max_chosen = min(sub.max_count, sub.capacity // int(sub.weights[0]))

    min_left_out = n - max_chosen
    max_left_out = n - sub.min_count
    form = replace(
        sub.without_dominance(),
        chosen=sub.chosen[:0],
        constant=sub.value(np.ones(n, np.bool_)) + _complement_margin(sub),
        profits=-(sub.profits + sub.pair_sums(np.ones(n))),
        weights=np.ones(n, np.int64),
        capacity=max_left_out,
        min_weight=min_left_out,
        min_count=min_left_out,
        max_count=max_left_out,
        rules=None if rules is None else _complemented_rules(rules, n),
        weight_error=0,
        original=sub.original or sub,
    )
    return _with_count_as_rule(form)


def _complement_margin(sub: Subproblem) -> float:
    """Return more than the rounding of the complement's numbers can take off a solution's value.

    Its profits are sums of up to n terms, and its constant is a sum of n such sums. A sum is off by at most
    EPSILON / 2 of its terms' sizes for each term. Small integers are not rounded.
    """
    profit_sizes = np.abs(sub.profits).sum() + np.abs(sub.pairs.profits).sum()
    magnitude = abs(sub.constant) + profit_sizes
    if magnitude < _MAX_EXACT_MAGNITUDE and _is_whole(sub.profits, sub.pairs.profits, sub.constant):
        return 0.0
    return 4 * (sub.n + 2) * EPSILON * magnitude


def _complemented_rules(rules: RuleRows, n: int) -> RuleRows:
    """Return the rules in y = 1 - x. The new ranges know no weights, and so cover only counts."""
    totals = sums_of_amounts(rules)
    return rules._replace(
        low=totals - rules.high,
        high=totals - rules.low,
        is_covered=rules.is_covered & _are_counts(rules, n),
    )


def _with_count_as_rule(sub: Subproblem) -> Subproblem:
    """Add the range of the count to the rules, unless one of them says as much."""
    rules = sub.rules
    number = _COUNT_ROW
    if rules is not None:
        is_as_narrow = (rules.low >= sub.min_count) & (rules.high <= sub.max_count)
        if (is_as_narrow & _are_counts(rules, sub.n)).any():
            return sub
        number = max(_COUNT_ROW, rules.numbers[-1] + 1)
    count_row = _row(np.ones(sub.n, np.int64), sub.min_count, sub.max_count, number, is_covered=True)
    return replace(sub, rules=stacked(rules, count_row))


def _are_counts(rules: RuleRows, n: int) -> Mask:
    """Return which rows count all n items."""
    return np.bincount(row_of_each_entry(rules), rules.amounts == 1, len(rules.low)) == n


def _row(amounts: Ints, low: int, high: int, number: int, is_covered: bool) -> RuleRows:
    """Return the single row low <= amounts . x <= high."""
    members = np.flatnonzero(amounts).astype(np.int32)
    return RuleRows(
        starts=np.array([0, len(members)]),
        members=members,
        amounts=amounts[members],
        low=np.array([low]),
        high=np.array([high]),
        numbers=np.array([number], np.int32),
        is_covered=np.array([is_covered]),
    )


def _first_rows(sub: Subproblem, count: int) -> Matrix:
    """Return the first rows of the pair matrix Q."""
    starts, partners, profits = sub.pairs
    rows = np.zeros((count, sub.n))
    scatter(starts[: count + 1], partners, profits, 1.0, rows)
    return rows


def _medians(values: Matrix | Floats) -> Floats:
    """Return upper medians along the last axis. They are among the values, so integers stay integers."""
    middle = values.shape[-1] // 2
    return np.partition(values, middle)[..., middle]


def _is_whole(*parts: Floats | float) -> bool:
    return all(np.all(part == np.rint(part)) for part in parts)
