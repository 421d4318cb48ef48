"""An exact solver for the 0-1 quadratic knapsack problem.

The names in `__all__` are the public interface. They load on first use, so that `import qkpbb` is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qkpbb.version import __version__ as __version__

if TYPE_CHECKING:
    from qkpbb.api import root_bound, solve
    from qkpbb.bounds.checker import check_bound
    from qkpbb.bounds.evaluation import Evaluation
    from qkpbb.bounds.protocol import Bound
    from qkpbb.errors import InputError, ProofError, QkpError, TooLargeError
    from qkpbb.formats.reading import read, read_all
    from qkpbb.formats.writing import write
    from qkpbb.problem.generator import generate
    from qkpbb.problem.instance import Instance
    from qkpbb.problem.rules import Rule
    from qkpbb.problem.subproblem import Subproblem
    from qkpbb.report.answer_plot import plot_answer
    from qkpbb.report.curve_plot import plot_curve
    from qkpbb.report.explanation import explain
    from qkpbb.report.item_table import item_table
    from qkpbb.report.progress_plot import plot_progress
    from qkpbb.report.tree_plot import plot_tree
    from qkpbb.result import BranchingScores, Choice, Progress, Result, RootBound, Status, TreeNode
    from qkpbb.tasks.frontier.steps import Step
    from qkpbb.tasks.frontier.trace import frontier
    from qkpbb.tasks.proof.verify import verify
    from qkpbb.tasks.split.result import Split
    from qkpbb.tasks.split.splitting import split

__all__ = [
    "Bound", "BranchingScores", "Choice", "Evaluation",
    "InputError", "Instance", "Progress", "ProofError", "QkpError", "Result",
    "RootBound", "Rule", "Split", "Status", "Step", "Subproblem", "TooLargeError", "TreeNode",
    "check_bound", "explain", "frontier", "generate", "item_table", "plot_answer", "plot_curve",
    "plot_progress", "plot_tree", "read", "read_all", "root_bound", "solve", "split", "verify", "write",
]  # fmt: skip

_HOMES = {
    "bounds.checker": ["check_bound"],
    "bounds.evaluation": ["Evaluation"],
    "bounds.protocol": ["Bound"],
    "tasks.frontier.steps": ["Step"],
    "tasks.frontier.trace": ["frontier"],
    "errors": ["InputError", "ProofError", "QkpError", "TooLargeError"],
    "formats.reading": ["read", "read_all"],
    "formats.writing": ["write"],
    "problem.generator": ["generate"],
    "problem.instance": ["Instance"],
    "problem.rules": ["Rule"],
    "problem.subproblem": ["Subproblem"],
    "tasks.proof.verify": ["verify"],
    "result": ["BranchingScores", "Choice", "Progress", "Result", "RootBound", "Status", "TreeNode"],
    "report.answer_plot": ["plot_answer"],
    "report.curve_plot": ["plot_curve"],
    "report.explanation": ["explain"],
    "report.item_table": ["item_table"],
    "report.progress_plot": ["plot_progress"],
    "report.tree_plot": ["plot_tree"],
    "api": ["root_bound", "solve"],
    "tasks.split.result": ["Split"],
    "tasks.split.splitting": ["split"],
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"qkpbb.{home}"), name)
    raise AttributeError(f"module 'qkpbb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
