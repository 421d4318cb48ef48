"""What a roster asks of its teams: wishes, and columns to balance.

Both become profits, so the search needs to know nothing of them. A problem remembers them to word its
answers, and for one more bound on a split.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from scipy import sparse

from qkpbb.errors import quoted
from qkpbb.problem import limits
from qkpbb.problem.balance import BalancedColumn
from qkpbb.problem.exact import ExactForm
from qkpbb.problem.profits import profit_step, split_profits
from qkpbb.problem.weights import plain
from qkpbb.problem.wishes import Wishes
from qkpbb.runtime.arrays import Matrix
from qkpbb.text.words import counted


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

    def uneven_columns(self) -> list[BalancedColumn]:
        """List the balanced columns that can cost anything."""
        return [column for column in self.balanced if column.variance and column.weight]

    def phrases(self) -> Iterator[str]:
        """Say in a few words how the wishes and each column were read."""
        if self.wishes:
            wanted = sum(len(self.wishes.wanted_by(item)) for item in range(self.unbalanced.n))
            unwanted = sum(map(len, self.wishes.by_item)) - wanted
            negative = f", and {unwanted:,} with negative points" if unwanted else ""
            yield counted(wanted, "wish", "wishes") + negative
        for column in self.balanced:
            weight = "" if column.weight == 1 else f", with the weight {plain(column.weight)}"
            yield f"balance the {column.aspect} of {quoted(column.title)}{weight}"

    def whole_problem(self) -> ExactForm:
        """Return the problem that is solved: with the wishes, and with the cost of the balance."""
        uneven = self.uneven_columns()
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
