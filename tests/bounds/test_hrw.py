"""`hrw` survives whatever SCS and its process do. test_values.py checks its root bounds."""

import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
import threadpoolctl

import qkpbb
from qkpbb.bounds.hrw import scs_process


@pytest.mark.parametrize("noise", [np.nan, 1.0])
def test_a_wrong_answer_from_scs_drops_no_node(monkeypatch, six, noise):
    solve = scs_process.solve
    rng = np.random.default_rng(0)

    def solve_badly(*arguments, **options):
        answer = solve(*arguments, **options)
        return answer | {"x": answer["x"] - noise * rng.random(len(answer["x"]))}

    monkeypatch.setattr(scs_process, "solve", solve_badly)
    assert qkpbb.solve(six, "hrw", presolve=False, heuristics=False).objective == 96


@pytest.mark.parametrize("delay", [0.03, 0.07, 0.11, 0.2, 0.3])
def test_ctrl_c_is_never_lost(delay):
    timer = threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT))

    def start_timer_once(_):
        if timer.ident is None:
            timer.start()

    instance = qkpbb.generate(70, family="densest")
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = qkpbb.solve(instance, "hrw", presolve=False, time_limit=20, callback=start_timer_once)
    finally:
        signal.signal(signal.SIGINT, before)
    assert result.status == "interrupted"


def test_solves_in_two_threads_leave_the_process_as_it_was():
    stdout = sys.stdout
    libraries = threadpoolctl.threadpool_info()
    seen = set()

    def solve(n):
        instance = qkpbb.generate(n, family="densest")
        return qkpbb.solve(
            instance, "hrw", presolve=False, time_limit=1, callback=lambda _: seen.add(sys.stdout)
        )

    with ThreadPoolExecutor(2) as threads:
        assert all(result.objective > 0 for result in threads.map(solve, (20, 90)))
    assert seen == {stdout} and sys.stdout is stdout
    assert all(library in threadpoolctl.threadpool_info() for library in libraries)


def test_a_killed_scs_is_replaced(six):
    qkpbb.root_bound(six, "hrw")

    def kill_once(_):
        while servers:
            servers.pop().kill()

    servers = [each for each in psutil.Process().children() if scs_process.__name__ in each.cmdline()]
    assert servers
    assert qkpbb.solve(six, "hrw", presolve=False, heuristics=False, callback=kill_once).objective == 96
    assert qkpbb.root_bound(six, "hrw").rounds > 0
