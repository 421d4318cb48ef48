"""Reformulate a node for `auto`'s methods, and translate their findings back.

A reformulation has the same free items as its node. problem/normal_form.py has the arithmetic of both kinds:

- The shift. If exactly k items are chosen, a part a_i + a_j of each pair's profit can move into the items'
  profits, as (k - 1) a_i. What all items earn alike then moves into the constant. If those parts dwarf the
  rest, this restores the scale that the methods need.
- The complement. If few items are left out, choose those instead: y = 1 - x. The depth-first search is quick
  only where few items are chosen.
"""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from qkpbb.bounds.auto.finishers import suits_dolls_left_out
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.normal_form import complement, has_common_pairs, pair_shifts, shifted, with_rules_in_view
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Indices


class Reformulation(NamedTuple):
    """How a node and its descendants are reformulated.

    Descendants inherit it, since warm starts hold only for the pairs that they were made for.

    Attributes:
        items: the free items of the node at which it was chosen. None if nothing was chosen yet.
        shifts: the a_i of those items, or None if the pairs stay as they are.
        is_complement: whether the methods choose the items to leave out.
    """

    items: Indices | None = None
    shifts: Floats | None = None
    is_complement: bool = False

    def updated_for(self, sub: Subproblem, may_search_depth_first: bool) -> Self:
        """Return this very object, or a new one if the node has become fit for a shift or the complement."""
        if self.shifts is not None:
            return self
        updated = self
        if sub.min_count == sub.max_count and has_common_pairs(sub):
            updated = updated._replace(items=sub.items, shifts=pair_shifts(sub))
        if may_search_depth_first and not self.is_complement and suits_dolls_left_out(sub):
            updated = updated._replace(items=sub.items, is_complement=True)
        return updated

    def apply(self, sub: Subproblem) -> Subproblem:
        """Return the subproblem that the methods see."""
        form = self._complement(sub) if self.is_complement else sub
        if form.min_count != form.max_count:
            return form
        return with_rules_in_view(shifted(form, self._shifts_of(sub)))

    def translate_back(self, evaluation: Evaluation, n: int) -> Evaluation:
        """Return what an evaluation of the reformulation says of the node, which has n free items."""
        if not self.is_complement:
            return evaluation
        solutions = [~y for y in evaluation.handed_over]
        translated = replace(
            evaluation,
            if_zero=evaluation.if_one,
            if_one=evaluation.if_zero,
            solution=solutions[0] if solutions else None,
            runners_up=solutions[1:],
        )
        if evaluation.point is not None:
            translated.point = 1 - evaluation.point
        if evaluation.count_range is not None:
            min_left_out, max_left_out = evaluation.count_range
            translated.count_range = (n - max_left_out, n - min_left_out)
        if evaluation.split_count is not None:
            # "More than s are left out" is "at most n - s - 1 are taken".
            translated.split_count = n - evaluation.split_count - 1
        if evaluation.partial_search is not None:
            translated.partial_search = replace(evaluation.partial_search, leaves_items_out=True)
        return translated

    def _complement(self, sub: Subproblem) -> Subproblem:
        """Return the complement. Its chosen items are those that were fixed to 0 since it came into use."""
        form = complement(sub)
        if self.items is None:
            return form
        is_free_or_taken = np.isin(self.items, np.append(sub.items, sub.chosen))
        return replace(form, chosen=self.items[~is_free_or_taken])

    def _shifts_of(self, sub: Subproblem) -> Floats | None:
        if self.items is None or self.shifts is None:
            return None
        return self.shifts[np.searchsorted(self.items, sub.items)]
