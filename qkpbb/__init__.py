"""An exact solver for the 0-1 quadratic knapsack problem.

The names in `__all__` are the public interface. They load on first use, so that `import qkpbb` is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from qkpbb.bounds.checker import check_bound
    from qkpbb.bounds.protocol import Bound, Evaluation
    from qkpbb.errors import InputError, QkpError, TooLargeError
    from qkpbb.formats import read, read_all, write
    from qkpbb.generator import generate
    from qkpbb.instance import Instance
    from qkpbb.result import Progress, Result, RootBound, Status
    from qkpbb.root import root_bound
    from qkpbb.solver import solve
    from qkpbb.subproblem import Subproblem

__all__ = [
    "Bound", "Evaluation", "InputError", "Instance", "Progress", "QkpError", "Result", "RootBound", "Status",
    "Subproblem", "TooLargeError",
    "check_bound", "generate", "read", "read_all", "root_bound", "solve", "write",
]  # fmt: skip

# Light modules first: the search ends at the first that has the name.
_HOMES = (
    "errors", "result", "instance", "formats", "generator",
    "subproblem", "bounds.protocol", "solver", "root", "bounds.checker",
)  # fmt: skip


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        module = import_module(f"qkpbb.{home}")
        if hasattr(module, name):
            return getattr(module, name)
    raise AttributeError(f"module 'qkpbb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
