import os
import subprocess
import sys

from tests.helpers import ROOT

KERNEL = """
from qkpbb.runtime.jit import kernel
from inner import OFFSET, scaled

@kernel
def answer(x: float) -> float:
    def inner():
        return scaled(x) + OFFSET

    return inner()

print(answer(1.0))
"""
HELPER = """
from qkpbb.runtime.jit import helper
from constants import FACTOR, OFFSET

@helper
def scaled(x):
    return FACTOR * x
"""


def test_a_change_in_another_file_renews_the_cache(tmp_path):
    (tmp_path / "outer.py").write_text(KERNEL)
    (tmp_path / "inner.py").write_text(HELPER)
    for factor, offset in ((2, 1), (3, 1), (3, 5)):
        (tmp_path / "constants.py").write_text(f"FACTOR, OFFSET = {factor}, {offset}")
        command = [
            sys.executable,
            "-B",
            "-c",
            f"import sys; sys.path.append({str(tmp_path)!r}); import outer",
        ]
        assert float(subprocess.check_output(command, cwd=ROOT)) == factor + offset
    assert len(list(tmp_path.glob("__pycache__/*.nbi"))) == 3


def test_a_damaged_cache_is_rebuilt(tmp_path):
    for name, text in (("outer", KERNEL), ("inner", HELPER), ("constants", "FACTOR, OFFSET = 2, 1")):
        (tmp_path / f"{name}.py").write_text(text)
    command = [sys.executable, "-B", "-c", f"import sys; sys.path.append({str(tmp_path)!r}); import outer"]
    for pattern in ("*.nbi", "*.nbc", "*.nbi"):
        assert float(subprocess.check_output(command, cwd=ROOT)) == 3
        (file,) = tmp_path.glob(f"__pycache__/{pattern}")
        assert file.stat().st_size > 100
        file.write_bytes(file.read_bytes()[: 40 * (pattern == "*.nbc")])


def test_two_models_of_processor_share_no_cache_file(tmp_path):
    for name, text in (("outer", KERNEL), ("inner", HELPER), ("constants", "FACTOR, OFFSET = 2, 1")):
        (tmp_path / f"{name}.py").write_text(text)
    command = [sys.executable, "-B", "-c", f"import sys; sys.path.append({str(tmp_path)!r}); import outer"]
    for model in ({}, {"NUMBA_CPU_NAME": "generic"}):
        assert float(subprocess.check_output(command, cwd=ROOT, env=os.environ | model)) == 3
    assert len(list(tmp_path.glob("__pycache__/*.nbi"))) == 2
