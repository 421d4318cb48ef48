"""A rule is called after its items' names, however the items were given."""

from dataclasses import replace

import numpy as np
import pytest

from qkpbb import Instance, Rule
from qkpbb.problem.instance import exact_form


def name_of(rule, names=("Ann", "Bob", "{Cy}")):
    (name,) = exact_form(Instance(np.eye(3), names=names, constraints=rule)).rules.names
    return name


@pytest.mark.parametrize("items", [[True, False, True], np.array([0, 2]), ["Ann", 2]])
def test_rules_about_several_items(items):
    assert name_of(Rule.count(1, among=items)) == "count of Ann, {Cy}"
    assert name_of(Rule.include(items)) == "include Ann, {Cy}"
    assert name_of(Rule.exclude(items)) == "exclude Ann, {Cy}"
    assert name_of(Rule.conflict(items)) == "conflict of Ann, {Cy}"


def test_rules_about_pairs():
    assert name_of(Rule.requires(1, 0)) == "Bob requires Ann"
    assert name_of(Rule.conflicts([(0, 1)])) == "conflict of Ann, Bob"


def test_a_chosen_name_stays():
    assert name_of(Rule.count(1, among=[0, 1], name="count of 0, 1")) == "count of 0, 1"
    assert name_of(replace(Rule.conflict(0, 1), name="rivals")) == "rivals"


def test_items_without_names_go_by_number():
    assert name_of(Rule.exclude([False, True, True]), names=None) == "exclude 1, 2"
