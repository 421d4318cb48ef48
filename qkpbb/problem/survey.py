"""What a roster asks of its teams: wishes, and columns to balance.

Both become profits, so the search knows nothing of them. A problem remembers them only to word its answers.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from scipy import sparse

from qkpbb.problem import limits
from qkpbb.problem.balance import BalancedColumn
from qkpbb.problem.exact import ExactForm
from qkpbb.problem.profits import profit_step, split_profits
from qkpbb.problem.weights import plain
from qkpbb.problem.wishes import Wishes
from qkpbb.runtime.arrays import Matrix


@dataclass(frozen=True, eq=False)
class Survey:
    """The wishes and the balanced columns of a problem.

    Attributes:
        unbalanced: the problem with the wishes' profits, but without the cost of the balance.
    """

    unbalanced: ExactForm
    wishes: Wishes | None
    balanced: Sequence[BalancedColumn]

    @classmethod
    def of(cls, problem: ExactForm, wishes: Wishes | None, balanced: Sequence[BalancedColumn]) -> "Survey":
        """Add wishes and columns to a problem."""
        if balanced:
            limits.check_balanced(problem.n)
        if wishes:
            problem = _with_more_profits(problem, wishes.profits())
        return cls(problem, wishes, balanced)

    def whole_problem(self) -> ExactForm:
        """Return the problem that is solved: with the wishes, and with the cost of the balance."""
        uneven = [column for column in self.balanced if column.variance]
        if not uneven:
            return self.unbalanced
        profits = np.zeros((self.unbalanced.n, self.unbalanced.n))
        for column in uneven:
            profits -= column.costs()
        return _with_more_profits(self.unbalanced, profits)

    def values_of(self, teams: Sequence[Sequence[int]]) -> tuple[list[int | float], int | float]:
        """Return each team's profit, and their sum with the constant.

        The costs are exact here. Adding up their rounded profits would give a perfect balance 1e-15 or so.
        """
        values = []
        for team in teams:
            profit = self.unbalanced.value_of_few(np.array(team, np.int64))
            values.append(Fraction(profit) - sum(column.cost_of(team) for column in self.balanced))
        return list(map(plain, values)), plain(sum(values, Fraction(self.unbalanced.constant)))


def _with_more_profits(problem: ExactForm, profits: Matrix | sparse.sparray) -> ExactForm:
    """Add x'Px to a problem's profit. So it is taken off the cost, if the problem minimises."""
    if problem.points:
        problem.points.check_fits("a problem with wishes or a balance")
    own = sparse.triu(problem.pair_profits, 1) + sparse.diags_array(problem.item_profits)
    item_profits, pair_profits = split_profits(own + profits, problem.n)
    return replace(
        problem,
        item_profits=item_profits,
        pairs=pair_profits,
        profit_step=profit_step(item_profits, pair_profits),
    )
