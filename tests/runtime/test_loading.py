import os
import subprocess
import sys
import time

import qkpbb
from qkpbb.problem import reductions
from qkpbb.runtime import clock, loading
from qkpbb.runtime.deadline import Deadline, in_background
from qkpbb.runtime.processes import child_environment
from tests.helpers import ROOT

LIST_LOADED = """
import qkpbb
from qkpbb.runtime import loading

solve = qkpbb.solve
print(*{kernel.__module__ for kernel in loading._kernels if kernel._compiled})
solve(qkpbb.generate(12), "cpa5")
print(*{kernel.__module__ for kernel in loading._kernels if kernel._compiled})
"""


def loaded_before_and_after_solving(environment):
    output = subprocess.check_output(
        [sys.executable, "-c", LIST_LOADED], cwd=ROOT, env=environment, text=True
    )
    return output.splitlines()


def test_a_run_loads_only_the_kernels_that_it_calls():
    before, after = loaded_before_and_after_solving(os.environ)
    assert before == ""
    assert "qkpbb.bounds.cpa" in after
    assert "qkpbb.bounds.auto" not in after and "tabu" not in after


def test_a_child_process_loads_its_kernels_before_its_work():
    before, _ = loaded_before_and_after_solving(child_environment())
    assert "tabu" in before


def test_loading_counts_against_no_limit_and_in_no_time(monkeypatch):
    hours_skipped = []
    real_time = time.perf_counter
    compiled = reductions._ranges.load()

    def build_for_an_hour():
        hours_skipped.append(1)
        return compiled

    monkeypatch.setattr(time, "perf_counter", lambda: real_time() + 3600 * len(hours_skipped))
    monkeypatch.setattr(clock, "_settings", clock._settings.copy())
    monkeypatch.setattr(loading, "_kernels", [])

    def with_slow_kernel(task):
        monkeypatch.setattr(reductions, "_ranges", loading.Kernel(compiled.py_func, build_for_an_hour))
        return task(qkpbb.generate(12), "cpa5", time_limit=600)

    result = with_slow_kernel(qkpbb.solve)
    root = with_slow_kernel(qkpbb.root_bound)
    assert len(hours_skipped) == 2
    assert result.status == "optimal" and root.status == "finished"
    times = [result.seconds, result.presolve_seconds, root.seconds]
    times += [step.seconds for step in result.history] + [seconds for seconds, _ in root.history]
    assert all(0 <= seconds < 600 for seconds in times)


def test_the_clock_stands_for_all_threads_until_the_last_stop_ends():
    with clock.stopped():
        reading = clock.now()
        deadline = Deadline(1e-9)
        with clock.stopped():
            moment = time.perf_counter()
        assert in_background(clock.now).result() == reading
        assert not deadline.passed()
    time.sleep(0.02)
    assert deadline.passed()
    assert clock.reading_at(moment) == reading
