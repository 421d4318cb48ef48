"""Building an `Instance`, and what is refused."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import qkpbb
from qkpbb import InputError, Instance
from tests.helpers import SIX_PAIRS, SIX_PROFITS, SIX_WEIGHTS, assert_same_problem, brute_force

P = [[1, 2, 0], [3, 4, 5], [0, -5, 6]]


@pytest.mark.parametrize(
    "kind", [list, np.array, sparse.csr_array, sparse.coo_matrix, sparse.lil_array, pd.DataFrame]
)
def test_the_objective_is_x_p_x_for_every_container(kind):
    instance = Instance(kind(P), [1, 2, 3], 6)
    assert [instance.value(items) for items in ([], [0], [0, 1], [1, 2], [0, 1, 2])] == [0, 1, 10, 10, 16]


def test_arguments_are_copied_and_never_changed():
    dense = np.array(P, float)
    scattered = sparse.csr_array(np.array(P, float))
    weights = np.array([1, 2, 3])
    for profits in (dense, scattered):
        instance = Instance(profits, weights, 3)
        assert qkpbb.solve(instance).objective == 10
    assert dense.tolist() == P
    assert scattered.toarray().tolist() == P
    assert weights.tolist() == [1, 2, 3]

    scattered.data[:] = 0
    weights[:] = 9
    assert qkpbb.solve(instance).objective == 10


def test_frames_are_matched_by_label():
    frame = pd.DataFrame(P, index=list("abc"), columns=list("abc"))
    instance = Instance(frame[list("cab")], pd.Series({"b": 2, "c": 3, "a": 1}), 3)
    assert_same_problem(instance, Instance(P, [1, 2, 3], 3))
    assert qkpbb.solve(instance).names == ["a", "b"]


def test_pairs_and_edges_count_once(six):
    graph = nx.Graph()
    graph.add_nodes_from(
        (name, {"weight": w, "profit": SIX_PROFITS.get(name, 0)}) for name, w in SIX_WEIGHTS.items()
    )
    graph.add_weighted_edges_from(SIX_PAIRS, weight="profit")
    assert_same_problem(Instance.from_networkx(graph, 12), six)
    from_frames = Instance.from_pairs(
        pd.DataFrame(SIX_PAIRS), pd.Series(SIX_WEIGHTS), 12, item_profits=SIX_PROFITS
    )
    assert_same_problem(from_frames, six)
    assert six.value([0, 2]) == 10 + 35


@pytest.mark.parametrize("weights", [[0.1, 0.2], np.array([0.1, 0.2]), np.array([0.1, 0.2], np.float32)])
def test_decimal_weights_are_exact(weights):
    result = qkpbb.solve(Instance(np.eye(2), weights, 0.3))
    assert (result.items, result.weight) == ([0, 1], 0.3)
    assert qkpbb.solve(Instance(np.eye(2), weights, 0.2999999999)).objective == 1


def test_weights_with_all_their_digits():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        weights = np.append(rng.uniform(0, 100, 9), 1e-3 * rng.random())
        instance = Instance(rng.integers(-9, 50, (10, 10)), weights, 200.0)
        assert instance.weights.tolist() == weights.tolist()
        assert qkpbb.solve(instance, heuristics=False).objective == brute_force(instance)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Instance(P, [1, 2], 3), "2 x 2"),
        (lambda: Instance([[1, 2], [3]], [1, 2], 3), "equal length"),
        (lambda: Instance(P, [1, -2, 3], 3), "item 1 is negative"),
        (lambda: Instance(P, [1, "a", 3], 3), "must be a number"),
        (lambda: Instance(P, [1, 2, 3], -1), "capacity is negative"),
        (lambda: Instance(P, [1, 2, 3], float("nan")), "finite"),
        (lambda: Instance([[float("nan")]], [1], 1), "finite"),
        (lambda: Instance([[2**53]], [1], 1), "limit"),
        (lambda: Instance(P, [1e300, 1, 1], 1), "outside"),
        (lambda: Instance(P, [1, 2, 3], 3, names="aab"), "named 'a'"),
        (lambda: Instance.from_pairs([(0, 1, 2), (1, 0, 2)], [1, 1], 1), "twice"),
        (lambda: Instance.from_pairs([(0, 2, 2)], [1, 1], 1), "unknown item 2"),
        (lambda: Instance.from_networkx(nx.path_graph(2), 1, weight="size"), "no attribute 'size'"),
        (lambda: Instance.from_networkx(nx.karate_club_graph(), 5), "give profit='weight'"),
        (lambda: Instance(P, [1, 2, 3], 3).value([3]), "unknown item 3"),
        (lambda: Instance(P, [1, 2, 3], 3).value([1, 1]), "twice"),
    ],
)
def test_bad_data_names_its_cause(build, cause):
    with pytest.raises(InputError, match=cause):
        build()


def test_every_public_name_loads():
    assert all(getattr(qkpbb, name).__module__.startswith("qkpbb.") for name in qkpbb.__all__)
