"""Stored splits."""

import io
import json

import pytest

import qkpbb
from qkpbb.formats.solution import read_split
from qkpbb.formats.source import load


def teams_in(stored, problem):
    source = load(io.StringIO(json.dumps(stored)))
    return read_split(source, problem).teams


class CountingProblem:
    """A stand-in for a problem, which counts each request that takes a pass over all of its items."""

    def __init__(self, n):
        self.n = n
        self.passes = 0

    @property
    def names(self):
        self.passes += 1
        return [f"item {number}" for number in range(self.n)]

    def weight(self, items):
        self.passes += 1


@pytest.mark.parametrize("label", [int, "item {}".format], ids=["numbers", "names"])
def test_more_teams_take_no_more_passes_over_the_items(label):
    passes = []
    for size in (50, 2):
        teams = [list(range(start, start + size)) for start in range(0, 100, size)]
        problem = CountingProblem(100)
        assert teams_in([list(map(label, team)) for team in teams], problem) == teams
        passes.append(problem.passes)
    assert passes[0] == passes[1]


@pytest.mark.parametrize(
    ("team", "message"),
    [
        ([2, 6], "unknown item 6"),
        ([-1], "unknown item -1"),
        ([2, 2], "item 2 is listed twice"),
        (["ash", "ash"], "item 2 is listed twice"),
        (["fig"], "unknown item 'fig'"),
        ([2.5], "a list of item numbers"),
    ],
)
def test_a_faulty_team_is_refused(six, team, message):
    with pytest.raises(qkpbb.InputError, match=message):
        teams_in([[0, 1], team], six)
