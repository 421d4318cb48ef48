"""Masks select, and labels and positions are never mixed in silence."""

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

import qkpbb
from qkpbb import InputError, Instance, Rule
from tests.formats.herbs import HERBS, ITEMS, NAMES, OWN, PAIRS, WEIGHTS, P, assert_herbs

FRAME = pd.DataFrame(ITEMS[1:], columns=ITEMS[0])
MASK = FRAME["item"].isin(["dill", "thyme"])
SORTED = FRAME.sort_values("weight")


@pytest.mark.parametrize(
    "mask", [MASK, MASK.to_numpy(), MASK.tolist(), pl.Series(MASK.tolist()), MASK.set_axis(NAMES)[::-1]]
)
def test_a_mask_selects(mask):
    for rule in (Rule.count(at_most=1, among=mask), Rule.conflict(mask), Rule.exclude(mask)):
        assert HERBS.with_constraints(rule).constraints.A.indices.tolist() == [2, 5]
    assert qkpbb.solve(HERBS.with_constraints(Rule.include(mask))).names == ["dill", "thyme"]
    assert HERBS.value(mask) == 46
    assert qkpbb.solve(HERBS, start=mask, time_limit=0, heuristics=False).objective == 46


def test_a_list_of_items_stands_for_them():
    assert not HERBS.with_constraints(Rule.conflict([3, 4])).fits([3, 4])


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Instance(P, SORTED.weight, 14), "out of order"),
        (
            lambda: Instance(P, SORTED.weight.to_numpy(), constraints=Rule.limit(SORTED.profit, at_most=9)),
            "out of order",
        ),
        (lambda: HERBS.with_constraints(Rule.count(1, among=SORTED.weight > 4)), "out of order"),
        (lambda: HERBS.with_constraints(Rule.count(1, among=MASK.astype(int))), "only 0 and 1"),
        (lambda: HERBS.with_constraints(Rule.count(1, among=[True, False])), "2 amounts for 6 items"),
        (lambda: Rule.count(1, among=[True, None]), "only True and False"),
        (
            lambda: Instance(P[1:, 1:], FRAME.weight[1:], constraints=Rule.include(2)),
            "label and another's position",
        ),
        (lambda: Rule.limit(pd.Series([1, 2], index=[0, 0]), at_most=1), "a label twice"),
    ],
)
def test_two_readings_are_refused(build, cause):
    with pytest.raises(InputError, match=cause):
        build()


def test_labels_on_both_sides_are_matched():
    rule = Rule.limit(SORTED.profit, at_most=20)
    framed = Instance(pd.DataFrame(P), SORTED.weight, 14, constraints=rule)
    assert_herbs(framed)
    assert framed.constraints.A.toarray().tolist() == [OWN]
    assert_herbs(Instance(P, SORTED.set_index("item").weight, 14, names=NAMES))
    filtered = Instance(P[1:, 1:], FRAME.weight[1:], constraints=Rule.limit(FRAME.profit[1:4], at_most=9))
    assert filtered.constraints.A.toarray().tolist() == [[*OWN[1:4], 0, 0]]


def test_polars():
    instance = Instance(pl.DataFrame(P, schema=NAMES, orient="row"), pl.Series(WEIGHTS), 14)
    assert_herbs(instance)
    assert instance.names == tuple(NAMES)

    pairs = pl.DataFrame(PAIRS[1:], schema=PAIRS[0], orient="row").select("profit", "second", "first")
    weights = dict(zip(NAMES, WEIGHTS, strict=True))
    own = dict(zip(NAMES, OWN, strict=True))
    assert_herbs(Instance.from_pairs(pairs, weights, 14, item_profits=own))


def test_a_graph_without_numbers():
    assert qkpbb.solve(Instance.from_networkx(nx.complete_graph(7), 4)).objective == 6


def test_the_labels_in_a_column():
    frame = pd.DataFrame(P, columns=NAMES).assign(herb=NAMES)[::-1]
    assert_herbs(Instance(frame, dict(zip(NAMES, WEIGHTS, strict=True)), 14))
    assert np.array_equal(frame.iloc[0, :6], P[5])
