"""Steps that narrow the ranges of a node's rows. The bounds are far stronger on thin slabs."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from qkpbb.tasks.proof.checker import FREE, Invalid, Node, combined, filled
from qkpbb.tasks.proof.view import COUNT, weight_row_of
from qkpbb.tasks.proof.writing import Step

_MOST_BUDGETS = 30


class Ranges:
    def __init__(self, whole: Node) -> None:
        self._whole, self.weight_row = whole, weight_row_of(whole)
        n, (owners, members, amounts) = len(whole.items), whole.rows
        least, most = whole.rows.extremes(len(whole.low))
        lengths, binds = np.bincount(owners, minlength=len(most)), (whole.low > least) | (whole.high < most)
        budgets = np.flatnonzero(binds & (least == 0) & (2 * lengths > n)).tolist()[:_MOST_BUDGETS]
        self._budgets = sorted({self.weight_row, *budgets})

        self._quotas, is_grouped = [], np.zeros(n, np.bool_)
        starts = np.searchsorted(owners, np.arange(len(most) + 1))
        for row in np.flatnonzero(
            binds & (least == 0) & (most == lengths) & (lengths > 2) & (lengths < n)
        ).tolist():
            if not is_grouped[group := members[starts[row] : starts[row + 1]]].any():
                is_grouped[group] = True
                self._quotas.append(row)

        has_top = (whole.high < most)[owners] & (owners != self.weight_row)
        self._may_be_added = np.ones(n, np.bool_)
        self._may_be_added[members[np.where(amounts > 0, has_top, (whole.low > least)[owners])]] = False
        self._weights = np.zeros(n, object)
        self._weights[members[owners == self.weight_row]] = amounts[owners == self.weight_row]
        self._own, self._losses = (whole.own / 2**whole.precision).astype(np.float64), whole.pairs.minimum(0)
        self._never_loses = self._own + self._losses.sum(axis=1) >= 0

    def next_step(self, node: Node) -> Step | None:
        if step := self._fullness(node):
            return step
        for factor, times, terms in (*self._of_budgets(node), *self._of_quotas(node)):
            if combined(node, factor, times, terms)[1] > 0:
                return {"step": "combine", "factor": factor, "times": times, "terms": terms}
        return None

    def _fullness(self, node: Node) -> Step | None:
        """Of the lightest items that cannot lose, as many as it takes for one to be left out."""
        row, values = self.weight_row, node.values[:-1]
        items = np.flatnonzero(
            self._may_be_added & (values != 1) & (self._weights <= node.high[row] - node.low[row])
        )
        if len(doubtful := items[~self._never_loses[items]]):
            gains = self._whole.pairs[doubtful] @ (values == 1) + self._losses[doubtful] @ (values == FREE)
            items = np.setdiff1d(items, doubtful[self._own[doubtful] + gains < 0])
        items = items[np.argsort(self._weights[items], kind="stable")]
        are_enough = (values[items] == 0) | (np.cumsum(self._weights[items]) > node.high[row])
        if are_enough.any():
            last = int(are_enough.argmax())
            listed = items[last if values[items[last]] == 0 else 0 : last + 1].tolist()
            with suppress(Invalid):  # the gains above are rounded
                if filled(self._whole, node, row, listed)[1] > 0:
                    return {"step": "full", "row": row, "items": listed}
        return None

    def _of_budgets(self, node: Node) -> Iterator[tuple[int, int, list[tuple[int, int]]]]:
        """How few and how many items a budget's range allows, and what those can add up to."""
        fewest, most, count = node.low[COUNT], node.high[COUNT], node.literals + 2 * COUNT
        for row in self._budgets:
            amounts, side = sorted(node.rows.amounts[node.rows.owners == row]), node.literals + 2 * row
            rising = [0] * (len(node.items) - len(amounts)) + amounts
            falling = rising[::-1]
            lightest, heaviest = (np.cumsum(np.array([0, *order], object)) for order in (rising, falling))
            if lightest[most] > node.high[row]:
                yield count + 1, rising[np.count_nonzero(lightest <= node.high[row]) - 1], [(side + 1, 1)]
            if heaviest[fewest] < node.low[row]:
                yield count, falling[np.count_nonzero(heaviest < node.low[row]) - 1], [(side, 1)]
            if lightest[fewest] > node.low[row]:
                yield side, 1, [(count, rising[fewest - 1])]
            if heaviest[most] < node.high[row]:
                yield side + 1, 1, [(count + 1, falling[most])]

    def _of_quotas(self, node: Node) -> Iterator[tuple[int, int, list[tuple[int, int]]]]:
        """Quotas on disjoint groups add up to the count."""
        if not (quotas := self._quotas):
            return
        count, lengths = node.literals + 2 * COUNT, np.bincount(node.rows.owners, minlength=len(node.low))
        fewest, most = (
            node.low[quotas].sum(),
            node.high[quotas].sum() + len(node.items) - lengths[quotas].sum(),
        )
        for is_top, beyond, room in (
            (0, fewest - node.low[COUNT], node.high[COUNT] - fewest),
            (1, node.high[COUNT] - most, most - node.low[COUNT]),
        ):
            sides = {row: (node.literals + 2 * row + is_top, 1) for row in quotas}
            if beyond > 0:
                yield count + is_top, 1, list(sides.values())
            for row in [row for row in quotas if node.high[row] - node.low[row] > room][:1]:
                yield sides.pop(row)[0] ^ 1, 1, [((count + is_top) ^ 1, 1), *sides.values()]
