"""Leaving out a harmless item says that there is no room for it, unless dominance is off."""

import numpy as np

from qkpbb import Instance, Rule, Subproblem

PROBLEM = Instance(np.ones((4, 4)), [2, 3, 4, 5], 8)
FIRST = np.array([True, False, False, False])
NONE = np.zeros(4, bool)


def test_leaving_out_a_harmless_item_raises_the_least_weight():
    assert Subproblem.of(PROBLEM).fix(zeros=FIRST, ones=NONE).min_weight == 8 - 2 + 1


def test_dominance_is_switched_off_in_a_copy():
    root = Subproblem.of(PROBLEM)
    assert root.without_dominance(FIRST).harmless().tolist() == [False, True, True, True]
    assert root.without_dominance(FIRST).fix(zeros=FIRST, ones=NONE).min_weight == 0
    assert not root.without_dominance().harmless().any()
    assert root.harmless().all()


def test_no_item_is_harmless_when_several_solutions_are_wanted():
    assert not Subproblem.of(PROBLEM, wanted=2).harmless().any()


def test_an_item_that_could_break_a_rule_is_not_harmless():
    root = Subproblem.of(PROBLEM.with_constraints(Rule.requires(0, 1)))
    assert root.harmless().tolist() == [False, True, True, True]
