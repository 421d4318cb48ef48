"""`check_bound` on the claims of a search: the solutions that it hands over, and what it says of the rest."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import qkpbb
from qkpbb.bounds.auto.depth_first.bound import NodeSearch
from qkpbb.bounds.auto.forms import Form
from qkpbb.bounds.auto.sdp.bound import SlabBound
from qkpbb.bounds.checker import all_solutions


class BruteForce:
    """Hands over the two best solutions, and says truly what the others are worth."""

    def __init__(self, searched_as=True, lie=None):
        self.searched_as = searched_as
        self.lie = lie

    def evaluate(self, sub, cutoff, meter, warm):
        solutions, values = all_solutions(sub)
        order = np.argsort(-values)
        solutions = solutions[order].astype(bool)
        values = values[order]
        is_searched = solutions[2:, 0] == self.searched_as
        truth = qkpbb.Evaluation(
            value=values[0],
            solution=solutions[0],
            runners_up=list(solutions[1:2]),
            others_value=values[2:].max(initial=-math.inf),
            searched=np.arange(sub.n) == 0,
            searched_value=values[2:][is_searched].max(initial=-math.inf),
            searched_as=self.searched_as,
        )
        return replace(truth, **self.lie(truth)) if self.lie else truth


@pytest.mark.parametrize("searched_as", [True, False])
def test_true_claims_pass(searched_as):
    assert qkpbb.check_bound(BruteForce(searched_as), rules=True) > 80


LIES = {
    "the others are worth less": (lambda truth: {"others_value": truth.others_value - 1}, "others_value"),
    "a runner-up is kept back": (lambda truth: {"runners_up": []}, "others_value"),
    "the searched are worth less": (
        lambda truth: {"searched_value": truth.searched_value - 1},
        "searched_value",
    ),
    "the searched are worth no number": (lambda truth: {"searched_value": math.nan}, "searched_value"),
    "other items were searched": (lambda truth: {"searched": ~truth.searched}, "searched item"),
    "the other side was searched": (lambda truth: {"searched_as": not truth.searched_as}, "searched item"),
    "searched is too short": (lambda truth: {"searched": truth.searched[1:]}, "searched must have"),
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


@pytest.mark.parametrize("searched_as", [True, False])
@pytest.mark.parametrize("name", LIES)
def test_a_lie_is_caught(name, searched_as):
    lie, message = LIES[name]
    with pytest.raises(AssertionError, match=message):
        qkpbb.check_bound(BruteForce(searched_as, lie))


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
        self.claims["others_value"] += bool(evaluation.others_value < math.inf)
        if evaluation.searched is not None and evaluation.searched.any():
            self.claims["searched", evaluation.searched_as] += 1
        return evaluation


@pytest.mark.parametrize("wanted", [1, 3])
@pytest.mark.parametrize("with_dolls", [False, True])
@pytest.mark.parametrize("is_complement", [False, True])
def test_the_depth_first_search_makes_these_claims_and_passes(is_complement, with_dolls, wanted):
    rng = np.random.default_rng(0)

    def search(sub, cutoff, meter):
        form = Form(is_complement=is_complement)
        node = NodeSearch(form.of(sub), cutoff, meter, None)
        evaluation = node.evaluate(with_dolls, budget=rng.choice([150, 400, 1000, 1e9]))
        return form.translated(evaluation, sub.n)

    watched = Watched(search, wanted)
    qkpbb.check_bound(watched, trials=150, rules=with_dolls)
    assert watched.claims["others_value"] > 10
    assert watched.claims["searched", not is_complement] > 5
    assert wanted == 1 or watched.claims["runners_up"] > 5


@pytest.mark.parametrize("wanted", [1, 3])
def test_enumeration_makes_these_claims_and_passes(wanted):
    def search(sub, cutoff, meter):
        return SlabBound(enumerate_small=True).evaluate(sub, cutoff, meter, None)

    watched = Watched(search, wanted)
    qkpbb.check_bound(watched, trials=100)
    assert watched.claims["others_value"] > 10
    assert wanted == 1 or watched.claims["runners_up"] > 5
