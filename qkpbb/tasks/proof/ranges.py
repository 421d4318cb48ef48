"""Find the steps `full` and `combine`, which narrow the ranges of a node's rows.

The bounds are far stronger where a row's two limits are near each other, so these steps come first.
A *budget* is a row with no negative amount, and with more than half of the items. A *quota* counts the items
of a group.
"""

from collections.abc import Iterator

import numpy as np

from qkpbb.runtime.arrays import Ints, Mask
from qkpbb.tasks.proof.checker import FREE, Invalid, Node, combined, filled
from qkpbb.tasks.proof.steps import CombineStep, FullStep
from qkpbb.tasks.proof.view import COUNT, weight_row_of

_MAX_BUDGETS = 30  # each is sorted at every node; set by hand


class RangeSteps:
    """Proposes steps for the nodes of one problem, and keeps those that narrow a row."""

    def __init__(self, whole: Node) -> None:
        self._whole = whole
        self.weight_row = weight_row_of(whole)

        n = len(whole.items)
        owners, members, amounts = whole.rows
        minima, maxima = whole.rows.extremes(len(whole.low))
        lengths = np.bincount(owners, minlength=len(maxima))
        low_binds = whole.low > minima
        high_binds = whole.high < maxima
        is_binding_sum = (low_binds | high_binds) & (minima == 0)

        budgets = np.flatnonzero(is_binding_sum & (2 * lengths > n)).tolist()
        self._budgets = sorted({self.weight_row, *budgets[:_MAX_BUDGETS]})
        is_quota = is_binding_sum & (maxima == lengths) & (lengths > 2) & (lengths < n)
        self._quotas = _disjoint_rows(whole, is_quota)

        # A step `full` may list only the items that nothing but the weight row can keep out.
        is_weight = owners == self.weight_row
        may_break_limit = np.where(amounts > 0, high_binds[owners] & ~is_weight, low_binds[owners])
        self._may_be_listed = np.ones(n, np.bool_)
        self._may_be_listed[members[may_break_limit]] = False
        self._weights = np.zeros(n, object)
        self._weights[members[is_weight]] = amounts[is_weight]

        self._own = (whole.own / 2**whole.precision).astype(np.float64)
        self._negative_pairs = whole.pairs.minimum(0)
        self._never_loses = self._own + self._negative_pairs.sum(axis=1) >= 0

    def next_step(self, node: Node) -> FullStep | CombineStep | None:
        """Return a step that narrows a row of the node, or None if none is found."""
        if full := self._full_step(node):
            return full
        for step in (*self._budget_steps(node), *self._quota_steps(node)):
            if combined(node, step["factor"], step["times"], step["terms"]).at_least > 0:
                return step
        return None

    def _full_step(self, node: Node) -> FullStep | None:
        """List the lightest items that cannot lose profit, as many as it takes for one to be left out."""
        row = self.weight_row
        items = self._items_that_cannot_lose(node)
        items = items[np.argsort(self._weights[items], kind="stable")]
        is_left_out = node.values[items] == 0
        are_enough = is_left_out | (np.cumsum(self._weights[items]) > node.high[row])
        if not are_enough.any():
            return None

        last = int(are_enough.argmax())
        first = last if is_left_out[last] else 0  # an item that is fixed to 0 is enough by itself
        listed = items[first : last + 1].tolist()
        try:
            fact = filled(self._whole, node, row, listed)
        except Invalid:  # the gains here are rounded, and the checker's are exact
            return None
        return FullStep(step="full", row=row, items=listed) if fact.at_least > 0 else None

    def _items_that_cannot_lose(self, node: Node) -> Ints:
        """Return those that are not chosen, and are light enough to narrow the weight row's range."""
        values = node.values[:-1]
        width = node.high[self.weight_row] - node.low[self.weight_row]
        items = np.flatnonzero(self._may_be_listed & (values != 1) & (self._weights <= width))
        doubtful = items[~self._never_loses[items]]
        if not len(doubtful):
            return items
        with_chosen = self._whole.pairs[doubtful] @ (values == 1)
        with_free = self._negative_pairs[doubtful] @ (values == FREE)
        worst_gains = self._own[doubtful] + (with_chosen + with_free)
        return np.setdiff1d(items, doubtful[worst_gains < 0])

    def _budget_steps(self, node: Node) -> Iterator[CombineStep]:
        """Yield steps that limit the count by a budget's range, and a budget's range by the count."""
        min_count = node.low[COUNT]
        max_count = node.high[COUNT]
        count_low = node.low_side(COUNT)
        count_high = count_low + 1
        for row in self._budgets:
            row_low = node.low_side(row)
            row_high = row_low + 1
            amounts = sorted(node.rows.amounts[node.rows.owners == row])
            rising = [0] * (len(node.items) - len(amounts)) + amounts
            falling = rising[::-1]
            lightest = np.cumsum(np.array([0, *rising], object))  # what the k lightest items weigh
            heaviest = np.cumsum(np.array([0, *falling], object))

            if lightest[max_count] > node.high[row]:
                first_too_many = rising[np.count_nonzero(lightest <= node.high[row]) - 1]
                yield _combination(count_high, [(row_high, 1)], times=first_too_many)
            if heaviest[min_count] < node.low[row]:
                last_needed = falling[np.count_nonzero(heaviest < node.low[row]) - 1]
                yield _combination(count_low, [(row_low, 1)], times=last_needed)
            if lightest[min_count] > node.low[row]:
                yield _combination(row_low, [(count_low, rising[min_count - 1])])
            if heaviest[max_count] < node.high[row]:
                yield _combination(row_high, [(count_high, falling[max_count])])

    def _quota_steps(self, node: Node) -> Iterator[CombineStep]:
        """Yield the steps that follow since disjoint groups, and the items in none, add up to the count."""
        quotas = self._quotas
        if not quotas:
            return
        lengths = np.bincount(node.rows.owners, minlength=len(node.low))
        ungrouped = len(node.items) - lengths[quotas].sum()
        min_total = node.low[quotas].sum()
        max_total = node.high[quotas].sum() + ungrouped
        min_count = node.low[COUNT]
        max_count = node.high[COUNT]
        yield from self._sum_of_sides(
            node, side=0, narrows_count=min_total > min_count, room=max_count - min_total
        )
        yield from self._sum_of_sides(
            node, side=1, narrows_count=max_total < max_count, room=max_total - min_count
        )

    def _sum_of_sides(self, node: Node, side: int, narrows_count: bool, room: int) -> Iterator[CombineStep]:
        """Add up the quotas' low limits, for side 0, or their high limits, for side 1.

        The sum may narrow the count on that side. And it leaves only so much `room` to the count's other
        limit, so no quota's range can be wider than that.
        """
        count = node.low_side(COUNT) + side
        terms = {row: (node.low_side(row) + side, 1) for row in self._quotas}
        if narrows_count:
            yield _combination(count, list(terms.values()))
        too_wide = [row for row in self._quotas if node.high[row] - node.low[row] > room]
        if too_wide:
            factor, _ = terms.pop(too_wide[0])
            yield _combination(factor ^ 1, [(count ^ 1, 1), *terms.values()])


def _combination(factor: int, terms: list[tuple[int, int]], times: int = 1) -> CombineStep:
    """Return the step that narrows a factor by these multiples of others."""
    return CombineStep(step="combine", factor=factor, times=times, terms=terms)


def _disjoint_rows(whole: Node, is_candidate: Mask) -> list[int]:
    """Pick each candidate row that shares no item with one that was picked before it."""
    starts = np.searchsorted(whole.rows.owners, np.arange(len(whole.low) + 1))
    is_taken = np.zeros(len(whole.items), np.bool_)
    picked = []
    for row in np.flatnonzero(is_candidate).tolist():
        members = whole.rows.members[starts[row] : starts[row + 1]]
        if not is_taken[members].any():
            is_taken[members] = True
            picked.append(row)
    return picked
