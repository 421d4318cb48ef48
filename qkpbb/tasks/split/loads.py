"""What the teams of a split weigh, and how much of each rule they use. All sums are exact.

The sums are made for all teams at once, so the work does not grow with teams times items.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy import sparse

from qkpbb.problem.exact import ExactForm
from qkpbb.problem.weights import Amounts
from qkpbb.runtime.arrays import Indices, Ints, Mask
from qkpbb.runtime.lazy import lazy

Teams = Sequence[Sequence[int] | Ints]  # the items of each team


class Loads:
    """The sums of some teams. An item may be in several of them, as in a wrong split that is checked."""

    def __init__(self, problem: ExactForm, teams: Teams) -> None:
        self._problem = problem
        self._team_count = len(teams)
        self._totals_by_rule: dict[int, list[Fraction]] = {}
        items = np.concatenate([[], *teams]).astype(np.int64)
        owners = np.arange(len(teams)).repeat([len(team) for team in teams])
        # A row for each item, with a 1 for each team that it is in.
        self._membership = sparse.csr_array(
            (np.ones(len(items), np.int64), (items, owners)), (problem.n, len(teams))
        )

    def teams_per_item(self) -> Ints:
        """Count the teams that each item is in."""
        return self._membership.sum(axis=1)

    def weights(self) -> list[Fraction]:
        """Return each team's weight."""
        return self._totals(np.arange(self._problem.n), self._problem.weights)

    def uses(self, rule: int) -> list[Fraction]:
        """Return how much of the rule with this number each team uses."""
        if rule not in self._totals_by_rule:
            row = self._problem.rules[rule]
            self._totals_by_rule[rule] = self._totals(row.members, row.amounts)
        return self._totals_by_rule[rule]

    def broken_rules(self, team: int) -> list[int]:
        """Return the numbers of the rules that a team breaks, in order."""
        rules = self._problem.rules
        if not rules:
            return []
        entries = slice(*self._units.indptr[team : team + 2])
        touched = self._units.indices[entries]
        broken = set(touched[self._is_out_of_range[entries]].tolist())
        broken |= self._broken_by_zero.difference(touched.tolist())
        for rule in self._rounded_rules:  # their units cannot decide
            if rules.shapes[rules.kinds[rule]].admits(self.uses(rule)[team]):
                broken.discard(rule)
            else:
                broken.add(rule)
        return sorted(broken)

    @lazy
    def _units(self) -> sparse.csr_array:
        """A row for each team, with the units that it uses of each rule."""
        rules = self._problem.rules
        table = sparse.csr_array((rules.units, rules.members, rules.starts), (len(rules), self._problem.n))
        return (table @ self._membership).T.tocsr()

    @lazy
    def _is_out_of_range(self) -> Mask:
        """For each entry of `_units`, whether it is outside its rule's limits."""
        low, high = self._problem.rules.limits_in_units
        rules = self._units.indices
        return (self._units.data < low[rules]) | (self._units.data > high[rules])

    @lazy
    def _broken_by_zero(self) -> set[int]:
        low, high = self._problem.rules.limits_in_units
        return set(np.flatnonzero((low > 0) | (high < 0)).tolist())

    @lazy
    def _rounded_rules(self) -> list[int]:
        return np.flatnonzero(self._problem.rules.is_rounded).tolist()

    def _totals(self, members: Indices | Ints, amounts: Amounts) -> list[Fraction]:
        """Add up, for each team, the amounts of those members that are in it."""
        membership = self._membership[members]
        if not amounts.unrounded:
            in_units = (membership.T @ amounts.units).tolist()
            exactly = {units: units * amounts.unit for units in set(in_units)}  # fractions are slow
            return [exactly[units] for units in in_units]
        totals = [Fraction(0)] * self._team_count
        for place, team in zip(*membership.nonzero(), strict=True):
            totals[team] += amounts.unrounded[place]
        return totals
