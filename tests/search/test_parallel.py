import multiprocessing
import threading

import psutil
import pytest
from distributed import Client

import qkpbb
from qkpbb.runtime.cluster import ClusterParameters
from qkpbb.search import parallel
from tests.helpers import DATA, kill_a_worker

SLOWLY = {"bound": "tests.plug_ins:Slow", "presolve": False, "heuristics": False}


@pytest.fixture
def hard(tune):
    tune(parallel, head_start=0.05)
    tune(parallel, slice_seconds=0.2)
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


@pytest.mark.parametrize(
    ("family", "n", "solutions"), [("densest", 100, 1), ("densest", 80, 20), ("count", 100, 1)]
)
def test_threads_share_the_tree_of_auto(monkeypatch, tune, family, n, solutions):
    helpers, work_on = set(), parallel.work_on

    def watched(*arguments):
        helpers.add(threading.current_thread())
        return work_on(*arguments)

    monkeypatch.setattr(parallel, "work_on", watched)
    tune(parallel, head_start_for_threads=0)
    instance = qkpbb.generate(n, 50, seed=1, family=family)
    alone, shared = (qkpbb.solve(instance, threads=count, solutions=solutions) for count in (1, 2))
    assert shared.status == "optimal" and helpers and not any(each.is_alive() for each in helpers)
    assert [each.objective for each in shared.solutions] == [each.objective for each in alone.solutions]


def test_threads_are_called_off_and_their_nodes_kept(tune, tmp_path):
    tune(parallel, head_start_for_threads=0)
    instance, path = qkpbb.generate(100, 50, seed=1, family="count"), tmp_path / "saved"
    before = set(threading.enumerate())
    stopped = qkpbb.solve(instance, threads=2, checkpoint=path, callback=lambda progress: progress.nodes > 0)
    assert stopped.status == "interrupted" and set(threading.enumerate()) <= before
    resumed = qkpbb.solve(instance, checkpoint=path)
    assert stopped.upper_bound >= resumed.objective == qkpbb.solve(instance).objective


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


def solve_with_workers(instance):
    parallel.PARAMETERS = parallel.ParallelParameters(head_start=0)
    return qkpbb.solve(instance, "bc", workers=2, presolve=False).objective


def test_workers_inside_a_multiprocessing_pool(hard):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(solve_with_workers, [hard]) == qkpbb.solve(hard).objective


def test_another_version_on_the_cluster_is_named(hard, cluster, caplog):
    with Client(cluster, set_as_default=False) as client:
        client.run(lambda: setattr(__import__("qkpbb"), "__version__", "0.0.1"))
    result = qkpbb.solve(hard, scheduler=cluster.scheduler_address, **SLOWLY)
    assert result.status == "optimal" and "has qkpbb 0.0.1" in caplog.text


def test_a_frozen_scheduler_does_not_hold_up_a_limit(hard, scheduler_process):
    process, address = scheduler_process
    watch = Once(process.suspend)
    stopped = qkpbb.solve(hard, scheduler=address, callback=watch, node_limit=150, **SLOWLY)
    assert watch.has_acted and stopped.status == "node_limit"
    assert qkpbb.solve(hard, scheduler=address, time_limit=0.5, **SLOWLY).status == "time_limit"


def test_one_frozen_worker_does_not_cost_the_cluster(hard, cluster, caplog, monkeypatch):
    patience = ClusterParameters(for_a_worker=2, for_the_scheduler=10)
    monkeypatch.setattr("qkpbb.runtime.cluster.PARAMETERS", patience)
    frozen = psutil.Process(next(iter(cluster.workers.values())).pid)
    try:
        for when in ("during the run", "before it"):
            watch = Once(frozen.suspend)
            result = qkpbb.solve(hard, scheduler=cluster.scheduler_address, callback=watch, **SLOWLY)
            assert watch.has_acted and result.objective == qkpbb.solve(hard).objective, when
    finally:
        frozen.resume()
    assert "no longer answers" not in caplog.text
