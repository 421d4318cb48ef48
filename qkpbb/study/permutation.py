"""A problem with its items in another order. It has the same optimum, but ties fall otherwise in its search.

An *order* lists the items' old numbers: the new item k is the old item order[k].
"""

from dataclasses import replace

import numpy as np

from qkpbb.problem.exact import ExactForm
from qkpbb.problem.instance import Instance, exact_form, with_items_of
from qkpbb.problem.rule_table import RuleTable
from qkpbb.problem.weights import Amounts
from qkpbb.runtime.arrays import Ints


def order_of(permutation: int, n: int) -> Ints:
    """Return the order with this number. Number 0 leaves the items as they are."""
    if permutation == 0:
        return np.arange(n)
    # A continued study needs the same orders, and only this generator is the same in every NumPy.
    return np.random.RandomState(permutation).permutation(n)


def permuted(instance: Instance, order: Ints) -> Instance:
    """Return the problem with its profits, weights, rules and names in this order."""
    names = None if instance.names is None else tuple(instance.names[item] for item in order)
    return with_items_of(instance, _permuted_form(exact_form(instance), order), names)


def _permuted_form(problem: ExactForm, order: Ints) -> ExactForm:
    """Return the exact form with its items in this order."""
    if problem.points:
        pairs = replace(problem.points, coordinates=problem.points.coordinates[order])
    else:
        pairs = problem.pair_profits[order][:, order].sorted_indices()
    return replace(
        problem,
        item_profits=problem.item_profits[order],
        pairs=pairs,
        weights=_permuted_amounts(problem.weights, order),
        rules=_permuted_rules(problem.rules, order),
    )


def _permuted_amounts(amounts: Amounts, order: Ints) -> Amounts:
    """Return exact numbers in this order."""
    unrounded = [amounts.unrounded[place] for place in order] if amounts.unrounded else None
    return replace(amounts, units=amounts.units[order], unrounded=unrounded)


def _permuted_rules(rules: RuleTable, order: Ints) -> RuleTable:
    """Return the same rules on the items' new numbers."""
    if not rules:
        return rules
    new_numbers = np.argsort(order).astype(np.int32)
    return RuleTable.of_entries(
        names=rules.names,
        starts=rules.starts,
        members=new_numbers[rules.members],
        amounts=rules.for_each_entry([np.array(shape.amounts.fractions(), object) for shape in rules.shapes]),
        ranges=[(rules.shapes[kind].low, rules.shapes[kind].high) for kind in rules.kinds],
        logical=rules.is_logical.tolist(),
    )
