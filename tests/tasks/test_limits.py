"""Every limit on every task: it ends the task, and all that is claimed by then is true."""

import itertools
import json
import math
import os

import numpy as np
import pytest

import qkpbb
from qkpbb import Instance, Rule
from qkpbb.bounds.auto import bound as auto
from qkpbb.search import budget
from qkpbb.tasks.explain import losses
from qkpbb.tasks.frontier import tracer
from qkpbb.tasks.split.columns import enumeration, master, work
from tests.helpers import all_choices
from tests.tasks.alternatives.test_explain import true_losses
from tests.tasks.split.test_split import PEOPLE, best_by_enumeration, likings, random_case

TRIALS = int(os.environ.get("QKPBB_TRIALS", "40"))
TOLERANCE = 1e-6

LIMITS = {
    "no time": {"time_limit": 0},
    "no nodes": {"node_limit": 0},
    "few nodes": {"node_limit": 7},
    "gap": {"gap": 0.5},
    "memory": {"memory_limit": 1},
    "callback": {},
}


class Watcher:
    """A callback that keeps what it gets, and asks to stop from some call on."""

    def __init__(self, stop_at=math.inf):
        self.seen = []
        self._stop_at = stop_at

    def __call__(self, progress):
        self.seen.append(progress)
        return len(self.seen) >= self._stop_at

    def check(self, best, node_limit):
        """No progress may claim more than is true of the best value."""
        for progress in self.seen:
            assert progress.objective is None or progress.objective <= best + TOLERANCE
            assert best == -math.inf or progress.upper_bound >= best - TOLERANCE
            assert node_limit is None or progress.nodes <= node_limit
        nodes = [progress.nodes for progress in self.seen]
        assert nodes == sorted(nodes)


@pytest.fixture
def report_always(tune):
    """Call the callback at every look, so that it stops a task at the same place each time."""
    tune(budget, first_pause=0, pause_growth=0)


def watcher_for(limit, seed):
    return Watcher(stop_at=1 + 5 * seed) if limit == "callback" else Watcher()


def hard_choice(seed, n=12):
    """Return a problem that bounds do not close at once. Some have a rule, decimals or a constant."""
    rng = np.random.default_rng(seed)
    profits = np.triu(rng.integers(-40, 100, (n, n)))
    weights = rng.integers(1, 9, n)
    return Instance(
        profits / 7 if seed % 3 == 2 else profits,
        weights,
        int(weights.sum()) // 2,
        constraints=Rule.conflict(0, 1) if seed % 2 else None,
        constant=seed % 4,
    )


def check_curve(problem, curve, is_sampled):
    """Hold each step and each piece against brute force."""
    x, values = all_choices(problem)
    weights = x @ problem.weights

    def best_at(capacity):
        return values[weights <= capacity].max(initial=-math.inf)

    for step, following in itertools.zip_longest(curve, curve[1:]):
        assert problem.with_capacity(step.capacity).fits(step.items)
        assert step.objective == pytest.approx(problem.value(step.items))
        if step.proven and is_sampled:
            assert step.objective == pytest.approx(best_at(step.capacity))
        elif step.proven:
            end = following.weight - 1 if following else problem.capacity
            assert best_at(step.weight - 1) < step.objective == pytest.approx(best_at(end))
    for piece in curve.pieces:
        best = best_at((piece.start + piece.end) / 2)
        found = piece.step.objective if piece.step else -math.inf
        assert found - TOLERANCE <= best <= piece.upper_bound + TOLERANCE
        assert not piece.is_settled or found == pytest.approx(best)


@pytest.mark.parametrize("limit", LIMITS)
def test_a_stopped_split_has_a_true_bound(limit, tune, report_always):
    tune(enumeration, first_listed=2)
    statuses = set()
    for seed in range(max(TRIALS, 12)):
        problem, teams, everyone = random_case(np.random.default_rng([seed, 1]))
        watcher = watcher_for(limit, seed)
        options = {"heuristics": seed % 2 == 0, "callback": watcher, **LIMITS[limit]}
        result = qkpbb.split(problem, teams, everyone, **options)
        statuses.add(result.status)

        best = best_by_enumeration(problem, teams, everyone)
        watcher.check(best, options.get("node_limit"))
        assert result.nodes <= options.get("node_limit", math.inf)
        if result.status == "infeasible":
            assert best == -math.inf, seed
            continue
        assert result.upper_bound >= best - TOLERANCE, seed
        if result.teams:
            assert result.objective == pytest.approx(sum(result.values) + problem.constant), seed
            assert result.objective <= best + TOLERANCE, seed
        if result.status == "optimal":
            assert result.objective == pytest.approx(best), seed
        if result.status == "gap_limit":
            assert result.gap <= options["gap"], seed

    expected = next(iter(LIMITS[limit]), "interrupted").replace("gap", "gap_limit")
    assert statuses - {"optimal", "infeasible"} == {expected}


def test_a_node_limit_can_end_the_search_for_a_proof_at_any_node(tune):
    tune(work, work_per_node=1e30)  # so that only the nodes of that search count
    problem = likings(15)
    whole = qkpbb.split(problem, 5, heuristics=False)
    assert whole.nodes > 8
    for node_limit in (1, 2, whole.nodes // 2, whole.nodes - 1):
        result = qkpbb.split(problem, 5, heuristics=False, node_limit=node_limit)
        assert result.nodes <= node_limit
        assert result.upper_bound >= whole.objective
        assert result.status == "node_limit" or result.objective == whole.objective
    assert qkpbb.split(problem, 5, heuristics=False, node_limit=10**6).nodes == whole.nodes


def test_a_node_limit_ends_column_generation_and_the_run_repeats(tune):
    tune(master, slice_work=0, min_slice_iterations=20)  # the LP takes several slices, as a large one does
    first, second = (qkpbb.split(likings(90), 9, node_limit=40) for _ in range(2))
    assert (first.status, first.nodes) == ("node_limit", 0)
    assert (first.teams, first.upper_bound) == (second.teams, second.upper_bound)


def test_a_split_without_nodes_has_the_local_search():
    result = qkpbb.split(likings(12), 3, node_limit=0)
    assert result.status == "node_limit"
    assert result.objective == qkpbb.split(likings(12), 3).objective


@pytest.mark.parametrize("limit", LIMITS)
def test_a_stopped_curve_says_what_is_not_proven(limit, report_always):
    unsettled = 0
    for seed in range(max(TRIALS // 4, 4)):
        problem = hard_choice(seed)
        steps = 4 if seed % 4 == 3 else None
        watcher = watcher_for(limit, seed)
        curve = qkpbb.frontier(
            problem, ["bc", "auto"][seed % 2], steps=steps, callback=watcher, **LIMITS[limit]
        )

        assert curve and watcher.seen
        check_curve(problem, curve, is_sampled=steps is not None)
        watcher.check(all_choices(problem)[1].max(), LIMITS[limit].get("node_limit"))
        unsettled += sum(not step.proven for step in curve)
    assert unsettled


def test_a_curve_without_nodes_covers_its_range_and_repeats():
    problem = qkpbb.generate(30, 50, seed=1)
    first, second = (qkpbb.frontier(problem, node_limit=0) for _ in range(2))
    assert first == second
    assert 8 < len(first) <= 16
    assert len(qkpbb.frontier(problem, node_limit=0, steps=3)) == 3


def test_runs_that_presolve_settles_count_as_nodes():
    problem = Instance(np.diag([5] * 140), [1] * 140, 60)
    assert len(qkpbb.frontier(problem, node_limit=5)) <= 6


@pytest.mark.parametrize("options", [{"node_limit": 9}, {"node_limit": 5, "steps": 4}, {"gap": 0.5}])
def test_workers_keep_to_nodes_and_gap(options, tune, caplog):
    tune(tracer, head_start=0)
    problem = hard_choice(0, n=14)
    watcher = Watcher()
    curve = qkpbb.frontier(problem, "bc", workers=2, callback=watcher, **options)

    check_curve(problem, curve, is_sampled="steps" in options)
    watcher.check(all_choices(problem)[1].max(), options.get("node_limit"))
    assert watcher.seen[-1].nodes > 0
    assert not all(step.proven for step in curve)
    assert not caplog.text


def test_the_callback_stops_workers_and_its_errors_surface(tune):
    tune(tracer, head_start=0)
    problem = hard_choice(0, n=14)
    curve = qkpbb.frontier(problem, workers=2, callback=Watcher(stop_at=3))
    check_curve(problem, curve, is_sampled=False)
    assert not all(piece.is_settled for piece in curve.pieces)

    calls = itertools.count(-2)
    with pytest.raises(ZeroDivisionError):
        qkpbb.frontier(problem, workers=2, callback=lambda _: 0 / next(calls))


def test_the_memory_of_workers_counts(tune, monkeypatch):
    tune(tracer, head_start=0)
    monkeypatch.setattr(budget, "resident_bytes", lambda with_children: 2**40 if with_children else 0)
    problem = hard_choice(0, n=14)
    curve = qkpbb.frontier(problem, workers=2, memory_limit=10_000)
    check_curve(problem, curve, is_sampled=False)
    assert len(curve) == 1


@pytest.mark.parametrize("limit", LIMITS)
def test_a_stopped_explanation_gives_true_ranges(limit, tune, report_always):
    tune(losses, max_listed=3, runs_without_nodes=2)  # or presolve would prove all of so small a problem
    tune(auto, max_items_for_sdp_alone=0)  # or the first bound would leave no gap to stop at
    unproven = 0
    for seed in range(max(TRIALS // 4, 4)):
        problem = hard_choice(seed, n=16)
        result = qkpbb.solve(problem, solutions=2)
        answer = result.solutions[1] if seed % 3 == 1 else result
        watcher = watcher_for(limit, seed)
        table = qkpbb.explain(problem, answer, callback=watcher, **LIMITS[limit])

        assert watcher.seen
        watcher.check(result.objective, LIMITS[limit].get("node_limit"))
        for item, true in enumerate(true_losses(problem, answer)):
            loss = table["loss"][item]
            assert table["loss_at_least"][item] <= true + TOLERANCE, (seed, item)
            assert loss is None or true <= loss + TOLERANCE, (seed, item)
            assert not table["loss_proven"][item] or loss == pytest.approx(true), (seed, item)
        unproven += table["loss_proven"].count(False)
    assert unproven


def test_an_explanation_without_nodes_has_alternatives_and_repeats():
    problem = qkpbb.generate(30, 50, seed=1)
    result = qkpbb.solve(problem)
    first, second = (qkpbb.explain(problem, result, node_limit=0) for _ in range(2))
    assert first == second
    assert first["loss"].count(None) < 5


@pytest.mark.parametrize(
    "bad", [{"time_limit": -1}, {"node_limit": 1.5}, {"node_limit": -1}, {"gap": "a"}, {"memory_limit": 0}]
)
def test_bad_limits_get_the_errors_of_solve(six, bad):
    with pytest.raises(qkpbb.InputError) as of_solve:
        qkpbb.solve(six, **bad)
    tasks = [(qkpbb.split, [2]), (qkpbb.frontier, []), (qkpbb.explain, [qkpbb.solve(six)])]
    for task, arguments in tasks:
        with pytest.raises(qkpbb.InputError) as of_task:
            task(six, *arguments, **bad)
        assert str(of_task.value) == str(of_solve.value)


def test_the_commands_take_the_limits(run):
    for flags, status in (("--node-limit", 0), "node_limit"), (("--memory-limit", 1), "memory_limit"):
        code, out, err = run("split", *PEOPLE, "--teams", 3, "--json", *flags)
        assert (code, json.loads(out)["status"]) == (0, status)
        assert "incumbent" in err

        code, out, _ = run("frontier", *PEOPLE, *flags)
        assert code == 0 and "parts of that range are not solved" in out

    out = run("solve", *PEOPLE, "--capacity", 40, "--explain", "--memory-limit", 1)[1]
    assert "The loss is not proven" in out
    for command in (["split", "--teams", 3], ["frontier"], ["solve", "--capacity", 40]):
        assert run(*command, *PEOPLE, "--gap", -1, "--quiet") == run(
            "solve", *PEOPLE, "--capacity", 40, "--gap", -1, "--quiet"
        )


@pytest.mark.parametrize(
    "command, watched, printed",
    [
        (["split", "--teams", 3], "qkpbb.tasks.split.state.SplitState", "team 3"),
        (["frontier"], "qkpbb.tasks.frontier.tracer.Tracer", "1 step"),
        (["solve", "--capacity", 40, "--explain"], "qkpbb.tasks.explain.losses.Losses", "close calls"),
    ],
)
def test_ctrl_c_prints_what_was_found(command, watched, printed, run, ctrl_c, monkeypatch):
    monkeypatch.setattr(f"{watched}.progress", lambda _: ctrl_c())
    code, out, _ = run(command[0], *PEOPLE, *command[1:], "--quiet")
    assert code == 130 and printed in out
