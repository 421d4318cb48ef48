"""Tables of conflicts and prerequisites, and flags that are given more than once."""

import json

import pytest

import qkpbb
from qkpbb.problem import limits
from tests.formats.herbs import ITEMS, MATRIX, PAIRS, numbered, rule_names, with_column


@pytest.mark.parametrize(
    "rows",
    [
        [["first", "second", "reason"], ["rue", "sage", "shade"], ["rue", "dill", "2 pests"]],
        [["Grund", "Kraut", "unverträglich mit"], ["Schatten", "rue", "sage"], ["", "rue", "dill"]],
        [["item", "conflicts with"], ["mint", ""], ["rue", "sage"], ["rue", "dill"]],
        [["item", "not with"], ["rue", "sage; dill"]],
        [["bed", "members"], ["north", "rue, sage"], ["south", "rue, dill"]],
        numbered([[0, 1], ["rue", "sage"], ["rue", "dill"]], 0),
    ],
)
def test_conflicts(read, save, rows):
    assert rule_names(read(MATRIX, conflicts=save(rows))) == ["rue, sage", "rue, dill"]


@pytest.mark.parametrize(
    "rows",
    [
        [["rue", "sage"]], [["item", "requires"], ["rue", "sage"], ["mint", ""]],
        [["A", "B"], ["rue", "sage"]],
        [["requires", "item"], ["sage", "rue"]], [["Voraussetzung", "Kraut"], ["sage", "rue"]],
        [["item", "needed by"], ["sage", "rue"]], [["why", "herb", "depends on"], ["shade", "rue", "sage"]],
    ],
)  # fmt: skip
def test_prerequisites(read, save, rows):
    assert rule_names(read(MATRIX, requires=save(rows))) == ["rue requires sage"]


@pytest.mark.parametrize(
    ("flag", "rows", "message"),
    [
        ("conflicts", [["item", "conflicts with"], ["rue", "sag"]], "line 2: unknown item 'sag'"),
        ("conflicts", [["item", "conflicts with"], ["rue", "dill, sag"]], "unknown item 'sag'"),
        ("conflicts", [["item", "conflict 1", "conflict 2"], ["rue", "dill", "sage"]], "two readings"),
        ("conflicts", [["rue", "sage"], ["dill"]], "line 2: a row needs two"),
        ("requires", [["edellytys", "yrtti"], ["sage", "rue"]], "--dependent-column yrtti"),
    ],
)
def test_faults(read, save, flag, rows, message):
    with pytest.raises(qkpbb.InputError, match=message):
        read(MATRIX, **{flag: save(rows)})


def test_a_flag_names_the_dependent_column(read, save):
    path = save([["edellytys", "yrtti"], ["sage", "rue"]])
    assert rule_names(read(MATRIX, requires=path, dependent_column="yrtti")) == ["rue requires sage"]


def test_repeated_flags_add_up_or_are_refused(run, save):
    base = save(with_column(ITEMS, "bed", "aaabbb")), "--pairs", save(PAIRS)
    flags = [
        "--count", ":3", "--count", "2:", "--group", "bed=1:", "--group", "bed=:2",
        "--conflicts", save("sage,rue"), "--conflicts", save("dill,thyme"),
        "--requires", save("dill,basil"), "--requires", save("thyme,mint"),
    ]  # fmt: skip
    _, out, err = run("solve", *base, *flags, "--json")
    assert json.loads(out)["names"] == ["sage", "dill", "basil"] and len(json.loads(out)["limits"]) == 6
    assert "count: at most 3; count: at least 2; 2 conflicts" in err and "2 prerequisites" in err
    code, _, err = run("solve", *base, "--capacity", 9, "--capacity", 14)
    assert code == 2 and "--capacity is given twice" in err


def test_the_limits_on_rules_and_steps(read, save, monkeypatch, six):
    monkeypatch.setattr(limits, "MAX_RULES", 3)
    with pytest.raises(qkpbb.TooLargeError, match="rules are past the limit"):
        read(MATRIX, conflicts=save("rue,sage\n" * 9))
    with pytest.raises(qkpbb.TooLargeError, match="steps are past the limit"):
        qkpbb.frontier(six, steps=10**9, time_limit=2)


def test_inspect(run, save):
    code, out, err = run(
        "inspect", save(with_column(ITEMS, "bed", "aaabbb")), "--pairs", save(PAIRS), "--count", 3
    )
    for part in (
        "(names: 'item', weights: 'weight', profits: 'profit')", "maximise", "count: exactly 3",
        "weights 2 to 7", "sage: weight 5, profit 11", "sage with mint: 7", "not used: the column 'bed'",
    ):  # fmt: skip
        assert part in out
    assert (code, err) == (0, "")
    assert "there is no capacity" in run("inspect", save(MATRIX))[1]
