"""The process around a solve: its memory, forks, interrupts and children."""

import os
import signal
import subprocess
import sys
import threading

import pytest

import qkpbb
from qkpbb.runtime import memory
from tests.helpers import ROOT

MB = 2**20


@pytest.mark.parametrize(
    ("group", "mount", "limit", "counter", "shared"),
    [
        ("0::/slurm/job/step", "cgroup2 cgroup2 rw", "memory.max", "anon", "shmem"),
        (
            "7:cpu,memory:/slurm/job/step",
            "cgroup cgroup rw,cpu,memory",
            "memory.limit_in_bytes",
            "total_rss",
            "total_shmem",
        ),
    ],
)
def test_a_limit_further_up_the_control_groups_counts(
    tmp_path, monkeypatch, group, mount, limit, counter, shared
):
    job = tmp_path / "groups/slurm/job"
    (job / "step").mkdir(parents=True)
    (job / "step" / limit).write_text("max\n")
    (job / limit).write_text(f"{100_100 * MB}\n")
    (job / "memory.stat").write_text(f"cache 5\n{counter} {100_000 * MB}\n")
    (tmp_path / "cgroup").write_text(group + "\n")
    (tmp_path / "mountinfo").write_text(f"30 20 0:26 / {tmp_path}/groups rw - {mount}\n")
    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    assert memory.free_bytes() == 100 * MB and not memory.holds_dense(3000)

    # Of the cache, only shared memory cannot be given back.
    cache = f"cache {90 * MB}\nfile {90 * MB}\n{shared} {70 * MB}\n"
    (job / "memory.stat").write_text(f"{counter} {100_000 * MB}\n{cache}")
    assert memory.free_bytes() == 30 * MB


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_fork_beside_a_solve(six):
    qkpbb.solve(six)  # no fork survives an import in another thread
    done = threading.Event()

    def solve_on():
        while not done.is_set():
            qkpbb.solve(six)

    (thread := threading.Thread(target=solve_on)).start()
    try:
        for _ in range(40):
            if (child := os.fork()) == 0:
                signal.signal(signal.SIGALRM, signal.SIG_DFL)
                signal.alarm(30)
                os._exit(int(qkpbb.solve(six).objective != 96))
            assert os.waitpid(child, 0)[1] == 0
    finally:
        done.set()
        thread.join()


def test_an_interrupt_after_the_search_still_shows(six, ctrl_c):
    class Late:
        def on_answer(self, result):
            ctrl_c()

    result = qkpbb.solve(six, listener=Late())
    assert (result.status, result.objective, result.upper_bound) == ("interrupted", 96, 96)


def test_a_users_module_does_not_shadow_ours(tmp_path, six):
    qkpbb.write(six, tmp_path / "p.json")
    (tmp_path / "random.py").write_text("raise SystemExit('shadowed')\n")
    program = "import sys; from qkpbb.cli import main; sys.exit(main(sys.argv[1:]))"
    command = [sys.executable, "-P", "-c", program, "solve", "p.json", "--bound", "hrw", "--no-presolve"]
    done = subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)}, capture_output=True
    )
    assert done.returncode == 0 and b"96" in done.stdout
