"""An exact solver for the 0-1 quadratic knapsack problem.

The names in `__all__` are the public interface. They load on first use, so that `import qkpbb` is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING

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
    from qkpbb.study.compare import compare
    from qkpbb.tasks.frontier.steps import Step
    from qkpbb.tasks.frontier.trace import frontier
    from qkpbb.tasks.proof.verify import verify
    from qkpbb.tasks.split.result import Split
    from qkpbb.tasks.split.splitting import split

__all__ = [
    "Bound", "BranchingScores", "Choice", "Evaluation",
    "InputError", "Instance", "Progress", "ProofError", "QkpError", "Result",
    "RootBound", "Rule", "Split", "Status", "Step", "Subproblem", "TooLargeError", "TreeNode",
    "check_bound", "compare", "explain", "frontier", "generate", "item_table", "plot_answer", "plot_curve",
    "plot_progress", "plot_tree", "read", "read_all", "root_bound", "solve", "split", "verify", "write",
]  # fmt: skip

# The module that defines each public name.
_HOMES = {
    "Bound": "qkpbb.bounds.protocol",
    "BranchingScores": "qkpbb.result",
    "Choice": "qkpbb.result",
    "Evaluation": "qkpbb.bounds.evaluation",
    "InputError": "qkpbb.errors",
    "Instance": "qkpbb.problem.instance",
    "Progress": "qkpbb.result",
    "ProofError": "qkpbb.errors",
    "QkpError": "qkpbb.errors",
    "Result": "qkpbb.result",
    "RootBound": "qkpbb.result",
    "Rule": "qkpbb.problem.rules",
    "Split": "qkpbb.tasks.split.result",
    "Status": "qkpbb.result",
    "Step": "qkpbb.tasks.frontier.steps",
    "Subproblem": "qkpbb.problem.subproblem",
    "TooLargeError": "qkpbb.errors",
    "TreeNode": "qkpbb.result",
    "check_bound": "qkpbb.bounds.checker",
    "compare": "qkpbb.study.compare",
    "explain": "qkpbb.report.explanation",
    "frontier": "qkpbb.tasks.frontier.trace",
    "generate": "qkpbb.problem.generator",
    "item_table": "qkpbb.report.item_table",
    "plot_answer": "qkpbb.report.answer_plot",
    "plot_curve": "qkpbb.report.curve_plot",
    "plot_progress": "qkpbb.report.progress_plot",
    "plot_tree": "qkpbb.report.tree_plot",
    "read": "qkpbb.formats.reading",
    "read_all": "qkpbb.formats.reading",
    "root_bound": "qkpbb.api",
    "solve": "qkpbb.api",
    "split": "qkpbb.tasks.split.splitting",
    "verify": "qkpbb.tasks.proof.verify",
    "write": "qkpbb.formats.writing",
}


def __getattr__(name: str) -> object:
    """Import a public name when it is asked for."""
    if name not in _HOMES:
        raise AttributeError(f"module 'qkpbb' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    """List the public names, loaded or not."""
    return [*__all__, "__version__"]
