import itertools
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import qkpbb

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
SHARED = ROOT.parent / "shared"
BOUNDS = ["auto", "bc", "lp", "cpa1", "cpa5", "cpa10", "hrw", "sdp"]

needs_shared = pytest.mark.skipif(not SHARED.exists(), reason="the public benchmark files are not here")

# Its optimum is 96, with the items 0, 2 and 4.
SIX_WEIGHTS = {"oak": 4, "elm": 6, "ash": 3, "yew": 7, "fir": 5, "box": 2}
SIX_PROFITS = {"oak": 10, "elm": 21, "yew": 30, "fir": 6, "box": 3}
SIX_PAIRS = [
    ("oak", "ash", 35),
    ("oak", "fir", 17),
    ("ash", "fir", 28),
    ("elm", "box", 19),
    ("yew", "box", 13),
]


def six_items():
    return qkpbb.Instance.from_pairs(SIX_PAIRS, SIX_WEIGHTS, 12, item_profits=SIX_PROFITS)


def all_choices(instance):
    """Every feasible x and its value, from the public P, weights, capacity and constraints alone."""
    x = np.array(list(itertools.product((0, 1), repeat=instance.n)), np.int64).reshape(
        2**instance.n, instance.n
    )
    if instance.capacity is not None:
        x = x[x @ instance.weights <= instance.capacity]
    if rules := instance.constraints:
        used = x @ rules.A.T
        x = x[((rules.lb <= used) & (used <= rules.ub)).all(axis=1)]
    return x, ((x @ instance.profits.toarray()) * x).sum(axis=1) + instance.constant


def brute_force(instance):
    return all_choices(instance)[1].max()


def assert_same_problem(first, second):
    assert first.capacity == second.capacity
    assert first.weights.tolist() == second.weights.tolist()
    assert first.profits.toarray().tolist() == second.profits.toarray().tolist()


def launch(*arguments, **options):
    command = [sys.executable, "-m", "qkpbb", *map(str, arguments)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, cwd=ROOT, **options
    )


def wait_until(condition, seconds=120):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.01)


def kill_a_worker(cluster):
    psutil.Process(next(iter(cluster.workers.values())).pid).kill()
