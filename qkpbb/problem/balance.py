"""The cost of teams that are not alike in a column.

Each item i gets a vector z_i: its number minus the column's mean, or the indicators of the categories minus
their shares. A blank gets 0. The vectors are scaled so that the mean of |z_i|^2 is the column's weight, over
the items that have a value. A team T costs

    |sum of z_i over T|^2 = sum of |z_i|^2 over T + sum of 2 z_i . z_j over the pairs i < j of T

So the cost is x'Gx with G[i, j] = z_i . z_j, and needs nothing but item and pair profits. A random team costs
about the weight times its size, and one that has the column's mean, or its shares, costs nothing.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

import numpy as np

from qkpbb.problem.weights import plain
from qkpbb.runtime.arrays import Matrix
from qkpbb.runtime.lazy import lazy


@dataclass(frozen=True, eq=False)
class NumberColumn:
    """A column whose sums are to be balanced. None stands for a blank."""

    aspect: ClassVar[str] = "sums"

    title: str
    weight: Fraction
    numbers: list[Fraction | None]

    @lazy
    def mean(self) -> Fraction:
        """The mean of the numbers that are given."""
        given = self.given_among(range(len(self.numbers)))
        return sum(given, Fraction(0)) / max(1, len(given))

    @lazy
    def variance(self) -> Fraction:
        """The mean of |z_i|^2 before scaling. It is 0 if all items are alike."""
        given = self.given_among(range(len(self.numbers)))
        return sum(((number - self.mean) ** 2 for number in given), Fraction(0)) / max(1, len(given))

    def given_among(self, items: Sequence[int]) -> list[Fraction]:
        """List these items' numbers, without the blanks."""
        numbers = (self.numbers[item] for item in items)
        return [number for number in numbers if number is not None]

    def costs(self) -> Matrix:
        """Return G."""
        deviations = [Fraction(0) if number is None else number - self.mean for number in self.numbers]
        largest = max(map(abs, deviations))  # dividing by it keeps any unit within the range of floats
        relative = np.array([float(deviation / largest) for deviation in deviations])
        costs = np.outer(relative, relative)
        costs *= float(self.weight * largest**2 / self.variance)
        return costs

    def cost_of(self, team: Sequence[int]) -> Fraction:
        """Return a team's cost, exactly."""
        if not self.variance:
            return Fraction(0)
        given = self.given_among(team)
        return self.weight * (sum(given) - len(given) * self.mean) ** 2 / self.variance

    def least_cost(self, sizes: Sequence[int]) -> Fraction:
        """Return a cost that teams of these sizes cannot undercut, if they hold all items."""
        given = self.given_among(range(len(self.numbers)))
        if len(given) < len(self.numbers):
            return Fraction(0)

        # Each number is the first plus a whole number of steps, so a team's sum moves in such steps.
        differences = [number - given[0] for number in given]
        denominator = math.lcm(*(difference.denominator for difference in differences))
        step = Fraction(math.gcd(*(int(difference * denominator) for difference in differences)), denominator)
        mean_steps = (self.mean - given[0]) / step
        return self.weight * step**2 * _least_squares(sizes, mean_steps) / self.variance

    def summary_of(self, team: Sequence[int]) -> dict[str, object]:
        """Describe a team, as an entry of `Split.balance`."""
        given = self.given_among(team)
        total = sum(given, Fraction(0))
        mean = plain(total / len(given)) if given else None
        return {"name": self.title, "sum": plain(total), "mean": mean, "cost": plain(self.cost_of(team))}


@dataclass(frozen=True, eq=False)
class CategoryColumn:
    """A column whose mix is to be balanced. None stands for a blank."""

    aspect: ClassVar[str] = "mix"

    title: str
    weight: Fraction
    categories: list[str | None]

    @lazy
    def shares(self) -> dict[str, Fraction]:
        """Each category's share of the items that have one, in the order of the alphabet."""
        counts = self.counts_among(range(len(self.categories)))
        total = counts.total()
        return {category: Fraction(counts[category], total) for category in sorted(counts, key=str.casefold)}

    @lazy
    def variance(self) -> Fraction:
        """The mean of |z_i|^2 before scaling. It is 0 if all items are alike."""
        return sum((share * (1 - share) for share in self.shares.values()), Fraction(0))

    def counts_among(self, items: Sequence[int]) -> Counter[str]:
        """Count these items by category, without the blanks."""
        return Counter(filter(None, (self.categories[item] for item in items)))

    def costs(self) -> Matrix:
        """Return G. Before scaling, items of the categories a and b have [a = b] - s_a - s_b + |s|^2."""
        shares = np.array(list(map(float, self.shares.values())))
        by_category = np.eye(len(shares)) - np.add.outer(shares, shares) + shares @ shares
        by_category *= float(self.weight / self.variance)

        place_of: dict[str | None, int] = {category: place for place, category in enumerate(self.shares)}
        place_of[None] = len(shares)  # the row and the column of zeros that are padded on
        places = [place_of[category] for category in self.categories]
        return np.pad(by_category, (0, 1))[np.ix_(places, places)]

    def cost_of(self, team: Sequence[int]) -> Fraction:
        """Return a team's cost, exactly."""
        if not self.variance:
            return Fraction(0)
        counts = self.counts_among(team)
        size = counts.total()
        # (count - size * share)^2 = count * (count - 2 * size * share) + size^2 * share^2. The first term is
        # 0 for a category that the team lacks. The second is summed over all categories at once: the shares
        # add up to 1, so the variance, which is the sum of share * (1 - share), is 1 - the sum of share^2.
        first_terms = sum(
            count * (count - 2 * size * self.shares[category]) for category, count in counts.items()
        )
        second_terms = size**2 * (1 - self.variance)
        return self.weight * (first_terms + second_terms) / self.variance

    def least_cost(self, sizes: Sequence[int]) -> Fraction:
        """Return a cost that teams of these sizes cannot undercut, if they hold all items."""
        if None in self.categories:
            return Fraction(0)
        shares = Counter(self.shares.values())  # many categories may have the same share
        squares = sum(count * _least_squares(sizes, share) for share, count in shares.items())
        return self.weight * squares / self.variance

    def summary_of(self, team: Sequence[int]) -> dict[str, object]:
        """Describe a team, as an entry of `Split.balance`."""
        counts = self.counts_among(team)
        mix = {category: counts[category] for category in sorted(counts, key=str.casefold)}
        return {"name": self.title, "mix": mix, "cost": plain(self.cost_of(team))}


BalancedColumn = NumberColumn | CategoryColumn


def _least_squares(sizes: Sequence[int], mean: Fraction) -> Fraction:
    """Return the least sum of (k - size * mean)^2 over the teams, for whole numbers k that keep the total.

    It is reached by rounding each size * mean down, and then those with the largest remainders up.
    """
    remainders = sorted((size * mean % 1 for size in sizes), reverse=True)
    raised = int(sum(remainders))
    errors = [1 - remainder for remainder in remainders[:raised]] + remainders[raised:]
    return sum((error**2 for error in errors), Fraction(0))
