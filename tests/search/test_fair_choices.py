"""A choice changes only itself, every ingredient has a switch, and counts are honest."""

import math

import numpy as np
import pytest

import qkpbb
from qkpbb.bounds.checker import random_instance, random_rules
from qkpbb.search import parallel
from qkpbb.search.branching import BRANCHING_RULES, Branching
from qkpbb.search.heuristics.annealing import Annealer
from tests.helpers import SHARED, all_choices, needs_shared

PROBLEM = qkpbb.generate(45, 50, seed=3)


class Heard:
    def __init__(self):
        self.nodes = []
        self.scores = []

    def on_node(self, node):
        self.nodes.append(node)

    def on_scores(self, scores):
        self.scores.append(scores)


class CopyOfCommon:
    def choose(self, sub, point):
        return Branching().scores(sub, point).argmax()


class CopyOfStrong:
    def __init__(self, candidates=5):
        self._candidates = candidates

    def choose(self, sub, point, context):
        scores = {}
        for item in np.argsort(-Branching().scores(sub, point), kind="stable")[: self._candidates]:
            smaller, larger = sorted(context.bound - context.child_bound(item, value) for value in (0, 1))
            scores[item] = larger * max(smaller, 1e-6 * larger)
            if larger == math.inf:
                break
        return max(scores, key=scores.get)


class Curious:
    """A plug-in for every role, which keeps what it is told."""

    def __init__(self):
        self.contexts = []
        self.draws = []

    def _keep(self, context):
        self.contexts.append(context)
        self.draws.append(context.rng.random())

    def choose(self, sub, point, context):
        self._keep(context)
        assert np.allclose(context.moments[0, 1:].clip(0, 1), point, atol=1e-2)
        assert np.allclose(context.moments.diagonal()[1:].clip(0, 1), point, atol=1e-1)
        return context.rng.integers(sub.n)

    def priority(self, node, context):
        self._keep(context)
        return node.bound

    def propose(self, sub, point, context):
        self._keep(context)

    def separate(self, moments, count, context):
        self._keep(context)
        assert (context.moments == moments).all()
        return np.linalg.eigh(moments)[1].T[:count]


def options_of(result):
    return dict(part.split("=") for part in result.variant.split("+")[1:])


def test_a_copy_of_a_rule_grows_the_same_tree():
    for rule, copy in (("common", CopyOfCommon), ("strong", CopyOfStrong)):
        built_in, own = (qkpbb.solve(PROBLEM, "cpa5+fixing=none", branching=each) for each in (rule, copy))
        assert built_in.nodes > 1
        assert (own.nodes, own.evaluations) == (built_in.nodes, built_in.evaluations)


@pytest.mark.parametrize("rule", [*BRANCHING_RULES, CopyOfCommon])
def test_no_rule_changes_the_relaxation_or_the_bound_that_proves(rule):
    problem = qkpbb.generate(200, 50, seed=1)
    usual = qkpbb.solve(problem, "cpa5+root_rounds=5", node_limit=1)
    result = qkpbb.solve(problem, "cpa5+root_rounds=5", branching=rule, selection="depth-first", node_limit=1)
    assert result.root_bound == usual.root_bound
    assert list(result.methods) == ["cpa5"]
    assert options_of(result)["ranges"] == "1"


def test_only_cpa_searches_best_first_by_default(six):
    for bound, rule in (("cpa5", "best-first"), ("cpa1", "best-first"), ("bc", "plunge"), ("auto", "plunge")):
        assert options_of(qkpbb.solve(six, bound))["selection"] == rule
    assert options_of(qkpbb.solve(six, "cpa5", selection="plunge"))["selection"] == "plunge"


@pytest.mark.parametrize(
    "label",
    [
        "auto",
        "lp",
        "bc+fixing=none+heuristics=0",
        "cpa5+cuts=0+annealing=0",
        "cpa3+cut_age=5+tailing=0.001+lp_engine=highs",
        f"cpa5+branching={__name__}:CopyOfStrong+branching.candidates=2",
    ],
)
def test_the_stated_variant_repeats_the_run_without_a_note(label, caplog):
    problem = qkpbb.generate(20, 50, seed=3)
    first = qkpbb.solve(problem, label)
    again = qkpbb.solve(problem, first.variant)
    assert set(label.split("+")) <= set(first.variant.split("+"))
    assert (again.variant, again.nodes, again.evaluations) == (first.variant, first.nodes, first.evaluations)
    assert caplog.text == ""


@pytest.mark.parametrize(
    ("label", "option"),
    [
        (f"lp+separation={__name__}:Curious", "separation"),
        ("lp+inherit_cuts=0", "inherit_cuts"),
        ("cpa5+cuts=0+cut_age=1", "cut_age"),
        ("cpa5+lp_engine=highs+ranges=1", "ranges"),
        ("cpa5+tailing=0.1", "tailing"),
        ("bc+fixing=probing", "fixing=probing"),
        ("sdp+fixing=none", "fixing=none"),
        ("bc+heuristics=0+annealing=0", "annealing"),
        ("bc+branching.depth=2", "branching.depth"),
    ],
)
def test_an_option_that_does_nothing_gets_a_note(label, option, six, caplog):
    result = qkpbb.solve(six, label)
    assert f"the option {option} does nothing" in caplog.text
    assert not any(part.startswith(option) for part in result.variant.split("+"))


def test_a_root_bound_states_its_variant_and_notes_what_needs_a_tree(six, caplog):
    found = qkpbb.root_bound(six, "cpa5+inherit_cuts=0")
    assert found.variant == "cpa5+lp_engine=first-order+cuts=1+ranges=0"
    assert "inherit_cuts does nothing for cpa5: there is no tree" in caplog.text


@pytest.mark.parametrize(
    "label",
    [
        "cpa5+fixing=none",
        "cpa5+fixing=reduced-cost+ranges=0",
        "cpa5+cuts=0",
        "cpa5+fixing=none+branching=strong",
        "lp+fixing=none",
        "bc+fixing=none+branching=strong",
        f"bc+branching={__name__}:CopyOfStrong",
        "hrw+fixing=none",
    ],
)
def test_each_switch_agrees_with_brute_force(label, monkeypatch):
    monkeypatch.setattr("qkpbb.api.clashing_rules", lambda *_: None)
    for seed in range(10 if label.startswith("hrw") else 40):
        rng = np.random.default_rng(seed)
        problem = random_instance(rng, 10)
        problem = problem.with_constraints(random_rules(rng, problem.n) if seed % 2 else None)
        values = all_choices(problem)[1]
        result = qkpbb.solve(problem, label, heuristics=False, presolve=False)
        assert result.objective == (values.max() if len(values) else None)


@pytest.mark.parametrize("bound", ["cpa5+ranges=0", "bc", "lp", "hrw"])
def test_without_fixing_a_node_is_bounded_once_and_the_tree_grows(bound):
    problem = qkpbb.generate(20, 50, seed=3)
    without, usual = (qkpbb.solve(problem, bound, fixing=level) for level in ("none", "reduced-cost"))
    assert without.evaluations <= without.nodes
    assert without.nodes > usual.nodes


def test_probing_and_the_cuts_can_be_switched_off():
    problem = qkpbb.generate(45, 50, seed=6)  # with a tree large enough to show the difference
    probing, plain = (qkpbb.solve(problem, "cpa5+ranges=0", fixing=each) for each in ("auto", "reduced-cost"))
    assert options_of(probing)["fixing"] == "probing"
    assert probing.nodes < plain.nodes
    assert probing.cuts > 0
    assert qkpbb.solve(PROBLEM, "cpa5+cuts=0").cuts == 0


def test_without_annealing_the_greedy_and_local_search_still_start(monkeypatch):
    monkeypatch.setattr(Annealer, "__init__", lambda *_: pytest.fail("an annealer was made"))
    ruled = PROBLEM.with_constraints(qkpbb.Rule.conflict(0, 1))
    for problem in (PROBLEM, ruled):
        start = qkpbb.solve(problem, "bc", annealing=False, node_limit=0)
        assert start.objective > 0.9 * qkpbb.solve(problem, "bc", annealing=False).objective


def test_without_annealing_no_single_swap_improves_the_start():
    for seed in range(10):
        problem = qkpbb.generate(12, 75, seed=seed)
        start = qkpbb.solve(problem, "bc", annealing=False, presolve=False, node_limit=0)
        x, values = all_choices(problem)
        changes = x - np.isin(np.arange(12), start.items)
        is_a_swap = ((changes == 1).sum(axis=1) <= 1) & ((changes == -1).sum(axis=1) <= 1)
        assert values[is_a_swap].max() == start.objective


def test_a_child_that_a_trial_closes_is_a_node():
    heard = Heard()
    result = qkpbb.solve(PROBLEM, "bc", branching="strong", listener=heard, start=qkpbb.solve(PROBLEM).items)
    assert [node.node for node in heard.nodes] == list(range(1, result.nodes + 1))
    parents = [node.parent for node in heard.nodes]
    branched = [node for node in heard.nodes if node.outcome == "branched"]
    assert branched and all(parents.count(node.node) == 2 for node in branched)
    assert result.nodes == 2 * len(branched) + 1 < result.evaluations


@pytest.mark.parametrize(("bound", "threads"), [("bc", 1), ("auto", 2)])
def test_closed_children_keep_to_the_node_limit(bound, threads, tune):
    tune(parallel, head_start_for_threads=0)
    optimum = qkpbb.solve(PROBLEM).objective
    for limit in range(1, 8):
        result = qkpbb.solve(PROBLEM, bound, branching="strong", node_limit=limit, threads=threads)
        assert result.nodes <= limit
        assert result.upper_bound >= optimum


def test_strong_tells_its_scores():
    heard = Heard()
    qkpbb.solve(PROBLEM, "bc", branching="strong", listener=heard)
    assert [each.node for each in heard.scores] == [n.node for n in heard.nodes if n.outcome == "branched"]
    for each in heard.scores:
        assert each.chosen == each.candidates[np.argmax(each.scores)]
        assert len(each.point) == each.sub.n
        assert max(map(max, each.child_bounds)) <= each.bound
        decisions = {node.decision[:-2] for node in heard.nodes if node.parent == each.node}
        assert decisions <= {f"x[{each.sub.items[each.chosen]}]"}


@pytest.mark.parametrize("bound", ["bc", "hrw", "lp", "cpa5"])
def test_each_bound_reports_its_iterations(bound):
    result = qkpbb.solve(qkpbb.generate(15, 50, seed=1), bound)
    assert result.lp_iterations > 0
    assert result.evaluations > 0


def test_evaluations_go_on_after_a_checkpoint(tmp_path):
    first = qkpbb.solve(PROBLEM, "bc", checkpoint=tmp_path / "search", node_limit=3)
    assert (
        qkpbb.solve(PROBLEM, "bc", checkpoint=tmp_path / "search", node_limit=1).evaluations
        > first.evaluations
    )


@pytest.mark.parametrize("role", ["branching", "selection", "heuristic", "separation"])
def test_each_plug_in_may_ask_for_its_node(role):
    def solved(seed):
        plug_in = Curious()
        given = {"bound_options": {role: plug_in}} if role == "separation" else {role: plug_in}
        return plug_in, qkpbb.solve(qkpbb.generate(20, 50, seed=3), "cpa5+fixing=none", seed=seed, **given)

    plug_in, result = solved(seed=1)
    assert max(context.depth for context in plug_in.contexts) > 0
    assert plug_in.contexts[-1].incumbent > 0
    assert all(context.incumbent <= min(context.bound, result.objective) for context in plug_in.contexts)
    assert solved(seed=1)[0].draws == plug_in.draws != solved(seed=2)[0].draws


@pytest.mark.parametrize("bound", ["lp", "hrw"])
def test_the_other_relaxations_give_their_moments_too(bound):
    plug_in = Curious()
    qkpbb.solve(qkpbb.generate(20, 50, seed=3), bound, branching=plug_in, fixing="none", node_limit=3)
    assert plug_in.contexts


def test_a_wrong_parameter_or_child_is_blamed_on_the_plug_in():
    class Lost:
        def choose(self, sub, point, context):
            return context.child_bound(sub.n, 1)

    with pytest.raises(qkpbb.InputError, match=r"cannot build the branching rule .*CopyOfStrong.*depth"):
        qkpbb.solve(PROBLEM, f"bc+branching={__name__}:CopyOfStrong+branching.depth=2")
    with pytest.raises(qkpbb.InputError, match=r"Lost failed: ValueError: child_bound got"):
        qkpbb.solve(PROBLEM, "bc", branching=Lost)


def assert_converged_is_not_above_lp(problem, bound):
    found = qkpbb.root_bound(problem, bound)
    assert found.status == "finished"
    assert found.upper_bound <= qkpbb.root_bound(problem, "lp").upper_bound * (1 + 1e-6)


@pytest.mark.parametrize(("bound", "n"), [("cpa5", 14), ("cpa5+lp_engine=highs", 6)])
def test_a_converged_bound_is_not_above_lp(bound, n):
    for seed in range(4):  # nearly all items fit, so the cuts gain next to nothing
        assert_converged_is_not_above_lp(qkpbb.generate(n, 25, seed=seed, capacity_fraction=0.97), bound)


@needs_shared
def test_a_converged_bound_is_not_above_lp_on_a_public_problem():
    (path,) = (SHARED / "instances" / "standard").glob("jeu_100_25_2.*")
    assert_converged_is_not_above_lp(qkpbb.read(path), "cpa5")
