import psutil
import pytest

import qkpbb
from qkpbb.search import parallel
from tests.helpers import DATA, kill_a_worker

SLOWLY = {"bound": "tests.plug_ins:Slow", "presolve": False, "heuristics": False}


@pytest.fixture
def hard(monkeypatch):
    monkeypatch.setattr(parallel, "HEAD_START", 0.05)
    monkeypatch.setattr(parallel, "SLICE", 0.2)
    return qkpbb.read(DATA / "densest_30.edges")


class Once:
    """A callback that acts once, well into the run, and keeps the upper bounds."""

    def __init__(self, action):
        self.action, self.has_acted, self.bounds = action, False, []

    def __call__(self, progress):
        self.bounds.append(progress.upper_bound)
        if progress.nodes > 60 and not self.has_acted:
            self.has_acted = True
            self.action()


def local_workers():
    return [child for child in psutil.Process().children() if "LokyProcess" in " ".join(child.cmdline())]


def test_local_workers_of_which_one_is_killed(hard):
    watch = Once(lambda: local_workers()[0].kill())
    result = qkpbb.solve(hard, workers=2, callback=watch, **SLOWLY)
    assert watch.has_acted and not local_workers()
    assert (result.status, result.objective) == ("optimal", qkpbb.solve(hard).objective)
    assert min(watch.bounds) >= result.objective


def test_a_cluster_that_loses_a_worker(hard, cluster):
    watch = Once(lambda: kill_a_worker(cluster))
    result = qkpbb.solve(hard, scheduler=cluster.scheduler_address, callback=watch, **SLOWLY)
    assert watch.has_acted
    assert (result.status, result.objective) == ("optimal", qkpbb.solve(hard).objective)


def test_without_its_scheduler_the_search_goes_on(hard, cluster, caplog):
    result = qkpbb.solve(hard, scheduler=cluster.scheduler_address, callback=Once(cluster.close), **SLOWLY)
    assert (result.status, result.objective) == ("optimal", qkpbb.solve(hard).objective)
    assert "no longer answers" in caplog.text


def test_a_checkpoint_holds_the_nodes_that_workers_have(hard, tmp_path):
    stopped = qkpbb.solve(
        hard, workers=2, checkpoint=tmp_path / "run", callback=lambda p: p.nodes > 40, **SLOWLY
    )
    resumed = qkpbb.solve(hard, "bc", checkpoint=tmp_path / "run", heuristics=False)
    assert (stopped.status, resumed.objective) == ("interrupted", qkpbb.solve(hard).objective)


def test_the_node_limit_holds_over_all_workers(hard):
    result = qkpbb.solve(hard, workers=2, node_limit=50, **SLOWLY)
    assert (result.status, result.nodes) == ("node_limit", 50)


def test_an_easy_problem_starts_no_worker(six, monkeypatch):
    monkeypatch.setattr(parallel, "open_pool", lambda *_: pytest.fail("a pool was opened"))
    assert qkpbb.solve(six, workers=8).objective == 96
