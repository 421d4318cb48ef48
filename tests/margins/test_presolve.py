"""Presolve's rewritings: products that are written as variables, and penalties that become conflicts."""

from itertools import combinations

import numpy as np
import pytest

import qkpbb
from qkpbb import Instance, Rule
from qkpbb.problem.instance import exact_form
from qkpbb.search.presolve.products import Products
from tests.margins.near_ties import decimals, generators
from tests.margins.oracle import value_of, valued_choices


def product_rules(first, second, product):
    return [
        Rule.requires(product, first),
        Rule.requires(product, second),
        Rule.limit({first: 1, second: 1, product: -1}, at_most=1),
    ]


@pytest.mark.parametrize("cancelling", [0, 1e9])
def test_taking_products_out_undervalues_no_solution(cancelling):
    """The items 3, 4 and 5 are each the product of 0 and 1, so their profits are added to that pair's."""
    for rng in generators(30):
        profits = np.diag(decimals(rng, 6))
        profits[0, 1] = decimals(rng, ())
        profits[3, 3] += cancelling
        profits[5, 5] -= cancelling
        rules = [rule for product in (3, 4, 5) for rule in product_rules(0, 1, product)]
        instance = Instance(profits, constraints=rules)
        root = Products.among(exact_form(instance), wanted=1).root_without(instance, wanted=1)
        assert root.n == 3
        for x, value in valued_choices(root):
            items = root.completion(np.append(x, [False] * 3))
            assert value >= value_of(instance, items)


def test_a_penalty_that_the_optimum_pays_does_not_become_a_conflict():
    """All pairs earn about the same but one, whose two items earn a cent more than it costs."""
    n = 8
    for rng in generators(10):
        profits = np.triu(1e4 + decimals(rng, (n, n)) / 1000, 1)
        profits[0, 1] -= 1000
        profits[0, 0] = profits[1, 1] = 1000.01
        instance = Instance(profits, constraints=Rule.count(3))
        best = max(value_of(instance, items) for items in combinations(range(n), 3))
        result = qkpbb.solve(instance, heuristics=False)
        assert result.objective == pytest.approx(float(best), rel=1e-9)
