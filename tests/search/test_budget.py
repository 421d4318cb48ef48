import math

import pytest

from qkpbb import Progress, Status
from qkpbb.search import budget as budget_module
from qkpbb.search.budget import Budget, Limits, Watched


class Work(Watched):
    def __init__(self, gap=math.inf):
        self._gap = gap

    def progress(self):
        return Progress(objective=1, upper_bound=2, seconds=0, nodes=0, open_nodes=1)

    def gap(self):
        return self._gap


def test_a_share_gets_its_part_and_its_nodes_count():
    whole = Budget(Limits(time_limit=1000, node_limit=10, gap=0.1))
    share = whole.share(of_time=0.25, of_nodes=0.5)
    assert 240 < share.remaining() <= 250
    assert share.limits.gap == 0.1
    share.count_nodes(5)
    assert share.should_stop()
    assert share.reason is Status.NODE_LIMIT
    assert whole.nodes_left == 5
    assert not whole.should_stop()


def test_a_side_question_has_its_own_nodes_but_no_more_time():
    whole = Budget(Limits(time_limit=1000, node_limit=0, gap=0.1))
    aside = whole.aside(seconds=5000, nodes=3)
    aside.count_nodes(2)
    assert not aside.should_stop()
    assert aside.remaining() <= 1000
    assert aside.limits.gap is None
    assert whole.nodes == 0


def test_the_callback_and_the_gap_of_a_task_stop_its_inner_run():
    for whole, work, reason in (
        (Budget(callback=lambda _: True), Work(), Status.INTERRUPTED),
        (Budget(Limits(gap=0.5)), Work(gap=0.4), Status.GAP_LIMIT),
    ):
        whole.watch(work)
        inner = whole.aside()
        assert inner.passed()
        assert inner.reason is reason
        assert not whole.got_signal


def test_ctrl_c_stops_inner_runs_and_outlasts_a_renewal(ctrl_c):
    whole = Budget()
    with whole.running():
        inner = whole.share()
        ctrl_c()
    whole.renew()
    assert whole.got_signal
    assert inner.passed()
    assert inner.reason is Status.INTERRUPTED


def test_a_renewal_gives_as_many_nodes_again():
    budget = Budget(Limits(node_limit=4))
    budget.count_nodes(4)
    assert budget.should_stop()
    budget.renew()
    assert not budget.should_stop()
    assert budget.nodes_left == 4


@pytest.mark.parametrize(("megabytes", "stops"), [(99, False), (101, True)])
def test_the_memory_limit_ends_the_whole_task(megabytes, stops, monkeypatch):
    monkeypatch.setattr(budget_module, "resident_bytes", lambda _: megabytes * 2**20)
    whole = Budget(Limits(memory_limit=100))
    assert whole.share().passed() == stops
    assert (whole.reason is Status.MEMORY_LIMIT) == stops
