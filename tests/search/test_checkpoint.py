import errno
import json
import os
import random
import shutil
import signal
import time
import zipfile

import pytest

import qkpbb
from tests.helpers import DATA, launch, wait_until

PLAIN = {"presolve": False, "heuristics": False}


@pytest.fixture
def hard():
    return qkpbb.read(DATA / "densest_30.edges")


@pytest.mark.parametrize("options", [PLAIN, {"heuristics": False}])
def test_a_run_stopped_and_resumed_many_times(hard, tmp_path, options):
    results = []
    while not results or results[-1].status != "optimal":
        bound = ("bc", "sdp", "cpa1")[len(results) % 3]
        results.append(qkpbb.solve(hard, bound, node_limit=2, checkpoint=tmp_path / "run", **options))
    optimum = qkpbb.solve(hard).objective
    assert len(results) > 3 and results[-1].objective == optimum
    assert all(result.objective <= optimum <= result.upper_bound for result in results)
    assert qkpbb.solve(hard, checkpoint=tmp_path / "run").nodes == results[-1].nodes


def test_a_run_stopped_in_presolve(tmp_path):
    instance = qkpbb.generate(400, 5, capacity_fraction=0.2)
    for limit in (0, 0.002, 0.01, 0.03):
        qkpbb.solve(instance, time_limit=limit, checkpoint=tmp_path / "run", heuristics=False)
    assert qkpbb.solve(instance, checkpoint=tmp_path / "run").objective == qkpbb.solve(instance).objective


def start_slow_run(path):
    return launch(
        "solve", DATA / "densest_30.edges", "--bound", "tests.plug_ins:Slow", "--no-presolve",
        "--no-heuristics", "--checkpoint", path, "--checkpoint-every", 0, "--json",
    )  # fmt: skip


def test_a_run_killed_at_random_moments(hard, tmp_path):
    path, rng, nodes = tmp_path / "run", random.Random(0), 0
    for _ in range(4):
        with start_slow_run(path) as process:
            process.stderr.readline()
            wait_until(lambda before=nodes: path.exists() and saved_nodes(path) > before)
            time.sleep(rng.uniform(0, 0.2))
            process.kill()
        nodes = saved_nodes(path)
    assert qkpbb.solve(hard, "bc", checkpoint=path, **PLAIN).objective == qkpbb.solve(hard).objective
    assert [file.name for file in tmp_path.iterdir()] == ["run"]


def saved_nodes(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("header.json"))["nodes"]


def test_sigterm_saves_and_answers(tmp_path):
    with start_slow_run(tmp_path / "run") as process:
        wait_until(lambda: (tmp_path / "run").exists() and saved_nodes(tmp_path / "run"))
        process.send_signal(signal.SIGTERM)
        answer = json.loads(process.communicate()[0])
    assert (process.returncode, answer["status"]) == (130, "interrupted")
    assert answer["nodes"] == saved_nodes(tmp_path / "run")


def test_a_full_disk_leaves_the_last_checkpoint(hard, tmp_path, monkeypatch, caplog):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    qkpbb.solve(hard, "bc", node_limit=5, checkpoint=tmp_path / "run", **PLAIN)
    before = (tmp_path / "run").read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    assert qkpbb.solve(hard, checkpoint=tmp_path / "run").status == "optimal"
    assert "No space left" in caplog.text
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_another_problems_checkpoint_is_refused_and_left_alone(hard, tmp_path):
    path = shutil.copy(DATA / "checkpoint_v1.zip", tmp_path)
    with pytest.raises(qkpbb.InputError, match="another problem"):
        qkpbb.solve(hard.with_capacity(5), checkpoint=path)
    assert (tmp_path / "checkpoint_v1.zip").read_bytes() == (DATA / "checkpoint_v1.zip").read_bytes()


def test_damage_is_refused_or_harmless(hard, tmp_path):
    whole, rng, path, refused = (
        (DATA / "checkpoint_v1.zip").read_bytes(),
        random.Random(0),
        tmp_path / "run",
        0,
    )
    path.write_bytes(whole)
    intact = qkpbb.solve(hard, node_limit=0, checkpoint=path)
    for trial in range(300):
        place = rng.randrange(len(whole))
        damaged = whole[:place] + (
            bytes([whole[place] ^ 1 << trial % 8]) + whole[place + 1 :] if trial % 4 else b""
        )
        path.write_bytes(damaged)
        try:
            result = qkpbb.solve(hard, node_limit=0, checkpoint=path)
            assert (result.items, result.upper_bound) == (intact.items, intact.upper_bound)
        except qkpbb.InputError:
            refused += 1
            assert path.read_bytes() == damaged
    assert refused > 150


def test_version_1_opens(hard, tmp_path):
    path = shutil.copy(DATA / "checkpoint_v1.zip", tmp_path)
    assert qkpbb.solve(hard, node_limit=0, checkpoint=path).nodes == 20
    assert qkpbb.solve(hard, "bc", checkpoint=path, **PLAIN).objective == qkpbb.solve(hard).objective
