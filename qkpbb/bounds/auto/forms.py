"""The form in which `auto`'s methods see a node, and what their findings then say of the node itself."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from qkpbb.bounds.auto.finishers import suits_dolls_left_out
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.normal_form import complement, has_common_pairs, pair_shifts, shifted, with_rules_in_view
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.arrays import Floats, Indices


class Form(NamedTuple):
    """Descendants keep it, since warm starts and dolls hold only for the pairs that they were made for."""

    items: Indices | None = None
    shifts: Floats | None = None
    is_complement: bool = False

    def renewed(self, sub: Subproblem, may_search: bool) -> Self:
        """This very form, unless the node has become fit for more."""
        form = self
        if self.items is None or self.shifts is None:
            if sub.min_count == sub.max_count and has_common_pairs(sub):
                form = form._replace(items=sub.items, shifts=pair_shifts(sub))
            if may_search and not self.is_complement and suits_dolls_left_out(sub):
                form = form._replace(items=sub.items, is_complement=True)
        return form

    def of(self, sub: Subproblem) -> Subproblem:
        view = complement(sub) if self.is_complement else sub
        if self.items is None:
            return with_rules_in_view(shifted(view, None)) if view.min_count == view.max_count else view
        if self.is_complement:
            left_out = self.items[~np.isin(self.items, np.append(sub.items, sub.chosen))]
            view = replace(view, chosen=left_out)
        if view.min_count < view.max_count:
            return view
        shifts = None if self.shifts is None else self.shifts[np.searchsorted(self.items, sub.items)]
        return with_rules_in_view(shifted(view, shifts))

    def translated(self, evaluation: Evaluation, n: int) -> Evaluation:
        if not self.is_complement:
            return evaluation
        solutions = [~x for x in evaluation.handed_over]
        counts, split = evaluation.count_range, evaluation.split_count
        searched = evaluation.partial_search
        return replace(
            evaluation, if_zero=evaluation.if_one, if_one=evaluation.if_zero,
            solution=next(iter(solutions), None), runners_up=solutions[1:],
            point=None if evaluation.point is None else 1 - evaluation.point,
            count_range=counts and (n - counts[1], n - counts[0]),
            partial_search=searched and replace(searched, leaves_items_out=True),
            split_count=None if split is None else n - split - 1,
        )  # fmt: skip
