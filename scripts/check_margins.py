"""Show that tests/margins notices when a module loses its margins for rounding.

For each module that imports EPSILON, set it to 0 in that module alone, and expect a test to fail.
Name modules to try only those: python scripts/check_margins.py qkpbb.search.presolve.points.tangent
"""

import ast
import io
import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path
from types import ModuleType

import pytest

ROOT = Path(__file__).resolve().parent.parent

# No test can fail without these margins, since a larger one stands beside each.
COVERED = {
    "qkpbb.search.presolve.conflicts": "the margin of the upper planes, and the 1% taken off each penalty",
    "qkpbb.tasks.split.columns.pricing": "the tolerance of 1e-12 that it is added to",
    "qkpbb.tasks.split.mean_bound": "the margin of CPA's safe bound",
}


class FailureRecorder:
    """A pytest plugin that keeps the name of the test that failed."""

    def __init__(self) -> None:
        self.name: str | None = None

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed:
            self.name = report.nodeid.removeprefix("tests/margins/")


def modules_with_margins() -> Iterator[str]:
    """Yield the names of the modules that import EPSILON."""
    for path in sorted((ROOT / "qkpbb").rglob("*.py")):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if any(isinstance(node, ast.alias) and node.name == "EPSILON" for node in nodes):
            yield ".".join(path.relative_to(ROOT).with_suffix("").parts)


def first_failure() -> str | None:
    """Run the tests in this process, and return the name of the first that fails."""
    recorder = FailureRecorder()
    arguments = [str(ROOT / "tests" / "margins"), "--exitfirst", "--tb=no", "-p", "no:cacheprovider"]
    with redirect_stdout(io.StringIO()) as output:
        code = pytest.main(arguments, plugins=[recorder])
    if code not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        sys.exit(f"the tests could not run:\n{output.getvalue()}")
    return recorder.name


def first_failure_without_margins(module: ModuleType) -> str | None:
    """Run the tests with EPSILON at 0 in one module."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, "EPSILON", 0.0)
        for name, value in list(vars(module).items()):
            # A kernel has the constant compiled in, so its Python source runs in its place.
            source = getattr(value, "py_func", None)
            if source is not None and "EPSILON" in source.__code__.co_names:
                patch.setattr(module, name, source)
        return first_failure()


def main() -> int:
    """Print a row for each module. Return 1 if any is unguarded."""
    sys.path.insert(0, str(ROOT))
    names = sys.argv[1:] or list(modules_with_margins())
    modules = [import_module(name) for name in names]
    if failure := first_failure():
        sys.exit(f"{failure} fails even with all margins")

    width = max(map(len, names))
    exit_code = 0
    for module in modules:
        name = module.__name__
        if failure := first_failure_without_margins(module):
            verdict = f"guarded by {failure}"
        elif name in COVERED:
            verdict = f"covered by {COVERED[name]}"
        else:
            verdict = "UNGUARDED"
            exit_code = 1
        print(f"{name:{width}}  {verdict}", flush=True)
    return exit_code


if __name__ == "__main__":
    sys.exit(main())
