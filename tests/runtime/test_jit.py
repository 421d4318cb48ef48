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


SAYS_THAT_IT_COMPILES = """
from qkpbb.cli.compiling import watching_the_compiler
from qkpbb.runtime.jit import kernel

with watching_the_compiler(quiet=False):
    @kernel
    def double(x: float) -> float:
        return 2 * x

print(double(1.0))
"""
INTERRUPTED_WHILE_COMPILING = """
import signal
from qkpbb.runtime.jit import kernel
from qkpbb.runtime.loading import compile_listeners

def double(x: float) -> float:
    return 2 * x

signal.signal(signal.SIGINT, signal.default_int_handler)
compile_listeners.append(lambda: signal.raise_signal(signal.SIGINT))
try:
    kernel(double)
except KeyboardInterrupt:
    print("interrupted")
"""


def run_script(path):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run([sys.executable, path], env=environment, capture_output=True, text=True, check=True)


def test_only_the_first_run_says_that_it_compiles(tmp_path):
    (tmp_path / "first.py").write_text(SAYS_THAT_IT_COMPILES)
    first = run_script(tmp_path / "first.py")
    second = run_script(tmp_path / "first.py")
    assert first.stderr.count("compiling the kernels") == 1
    assert (second.stdout, second.stderr) == ("2.0\n", "")


def test_ctrl_c_waits_for_the_compiler_and_is_not_lost(tmp_path):
    (tmp_path / "interrupted.py").write_text(INTERRUPTED_WHILE_COMPILING)
    assert run_script(tmp_path / "interrupted.py").stdout == "interrupted\n"
