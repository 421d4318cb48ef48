"""`check_bound` on the claims of a search: the solutions that it hands over, and what it says of the rest."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import qkpbb
from qkpbb.bounds.auto.depth_first.bound import NodeSearch
from qkpbb.bounds.auto.forms import Reformulation
from qkpbb.bounds.auto.sdp.bound import SlabBound
from qkpbb.bounds.checker import all_solutions
from qkpbb.bounds.evaluation import PartialSearch

PARTS = ["whole node", "with item 0", "without item 0"]


class BruteForce:
    """Hands over the two best solutions, and says truly what the others in a part of the node are worth."""

    def __init__(self, part, lie=None):
        self.part = part
        self.lie = lie

    def evaluate(self, sub, cutoff, meter, warm):
        solutions, values = all_solutions(sub)
        order = np.argsort(-values)
        solutions = solutions[order].astype(bool)
        values = values[order]

        if self.part == "whole node":
            searched = PartialSearch(others_value=values[2:].max(initial=-math.inf))
        else:
            leaves_items_out = self.part == "without item 0"
            is_in_part = solutions[2:, 0] != leaves_items_out
            searched = PartialSearch(
                others_value=values[2:][is_in_part].max(initial=-math.inf),
                items=np.arange(sub.n) == 0,
                leaves_items_out=leaves_items_out,
            )
        truth = qkpbb.Evaluation(
            value=values[0], solution=solutions[0], runners_up=list(solutions[1:2]), partial_search=searched
        )
        return replace(truth, **self.lie(truth)) if self.lie else truth


@pytest.mark.parametrize("part", PARTS)
def test_true_claims_pass(part):
    assert qkpbb.check_bound(BruteForce(part), rules=True) > 80


def about_the_search(**changes):
    """Return a lie that changes fields of the partial search, each by a function of its true value."""

    def lie(truth):
        searched = truth.partial_search
        fields = {name: change(getattr(searched, name)) for name, change in changes.items()}
        return {"partial_search": replace(searched, **fields)}

    return lie


LIES = {
    "the others are worth less": (about_the_search(others_value=lambda value: value - 1), "others_value"),
    "a runner-up is kept back": (lambda truth: {"runners_up": []}, "others_value"),
    "a runner-up is too short": (lambda truth: {"runners_up": [truth.solution[1:]]}, r"\[0\] must have"),
    "all items are a solution": (
        lambda truth: {"solution": np.ones_like(truth.solution), "runners_up": truth.handed_over},
        "its solution is too heavy",
    ),
    "all items are a runner-up": (
        lambda truth: {"runners_up": [*truth.runners_up, np.ones_like(truth.solution)]},
        r"runners_up\[\d\] is too heavy",
    ),
}
LIES_ABOUT_ITEMS = {
    "the others are worth no number": (about_the_search(others_value=lambda _: math.nan), "others_value"),
    "other items were searched": (about_the_search(items=lambda items: ~items), "searched item"),
    "the other side was searched": (about_the_search(leaves_items_out=lambda out: not out), "searched item"),
    "the items are too few": (about_the_search(items=lambda items: items[1:]), "items must have"),
}


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("name", LIES)
def test_a_lie_is_caught(name, part):
    lie, message = LIES[name]
    with pytest.raises(AssertionError, match=message):
        qkpbb.check_bound(BruteForce(part, lie))


@pytest.mark.parametrize("part", ["with item 0", "without item 0"])
@pytest.mark.parametrize("name", LIES_ABOUT_ITEMS)
def test_a_lie_about_the_searched_items_is_caught(name, part):
    lie, message = LIES_ABOUT_ITEMS[name]
    with pytest.raises(AssertionError, match=message):
        qkpbb.check_bound(BruteForce(part, lie))


def test_a_runner_up_that_fits_but_breaks_a_rule_is_caught():
    class TakesNothing:
        def evaluate(self, sub, cutoff, meter, warm):
            return qkpbb.Evaluation(value=math.inf, runners_up=[np.zeros(sub.n, bool)])

    assert qkpbb.check_bound(TakesNothing) > 80
    with pytest.raises(AssertionError, match="breaks a rule"):
        qkpbb.check_bound(TakesNothing, rules=True)


class Watched:
    """Runs a compiled search for so many solutions, and counts the claims that it makes."""

    def __init__(self, search, wanted):
        self.search = search
        self.wanted = wanted
        self.claims = Counter()

    def evaluate(self, sub, cutoff, meter, warm):
        evaluation = self.search(replace(sub, wanted=self.wanted), cutoff, meter)
        self.claims["runners_up"] += bool(evaluation.runners_up)
        searched = evaluation.partial_search
        if searched is None:
            return evaluation
        if searched.items is None:
            self.claims["others_value"] += 1
        elif searched.items.any():
            self.claims["searched", searched.leaves_items_out] += 1
        return evaluation


@pytest.mark.parametrize("wanted", [1, 3])
@pytest.mark.parametrize("with_dolls", [False, True])
@pytest.mark.parametrize("is_complement", [False, True])
def test_the_depth_first_search_makes_these_claims_and_passes(is_complement, with_dolls, wanted):
    rng = np.random.default_rng(0)

    def search(sub, cutoff, meter):
        form = Reformulation(is_complement=is_complement)
        node = NodeSearch(form.apply(sub), cutoff, meter, None)
        evaluation = node.evaluate(with_dolls, budget=rng.choice([150, 400, 1000, 1e9]))
        return form.translate_back(evaluation, sub.n)

    watched = Watched(search, wanted)
    qkpbb.check_bound(watched, trials=150, rules=with_dolls)
    assert watched.claims["others_value"] > 10
    assert watched.claims["searched", is_complement] > 5
    assert wanted == 1 or watched.claims["runners_up"] > 5


@pytest.mark.parametrize("wanted", [1, 3])
def test_enumeration_makes_these_claims_and_passes(wanted):
    def search(sub, cutoff, meter):
        return SlabBound(enumerate_small=True).evaluate(sub, cutoff, meter, None)

    watched = Watched(search, wanted)
    qkpbb.check_bound(watched, trials=100)
    assert watched.claims["others_value"] > 10
    assert wanted == 1 or watched.claims["runners_up"] > 5
