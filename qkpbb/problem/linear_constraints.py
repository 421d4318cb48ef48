"""Rules from SciPy's `LinearConstraint`, which states lb <= A x <= ub, and back."""

from itertools import repeat
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError
from qkpbb.problem import limits
from qkpbb.problem.argument_types import Foreign
from qkpbb.problem.rule_table import RuleTable
from qkpbb.problem.weights import MAX_EXACT_INTEGER, signed_amount

if TYPE_CHECKING:
    from scipy.optimize import LinearConstraint


def rules_of_constraint(constraint: Foreign, n: int, first_number: int) -> RuleTable:
    """Return a rule for each row of a constraint on n items. Their names count from `first_number`."""
    if not all(hasattr(constraint, part) for part in ("A", "lb", "ub")):
        raise InputError(f"a constraint is a Rule or a LinearConstraint, not {type(constraint).__name__}")
    given = constraint.A if sparse.issparse(constraint.A) else np.atleast_2d(constraint.A)
    limits.check_rules(given.shape[0])
    matrix = sparse.csr_array(given, copy=True)
    row_count, column_count = matrix.shape
    if column_count != n:
        raise InputError(f"a constraint has {column_count} columns for {n} items")
    matrix.sum_duplicates()

    lows = np.broadcast_to(constraint.lb, row_count).tolist()
    highs = np.broadcast_to(constraint.ub, row_count).tolist()
    return RuleTable.of_entries(
        names=[f"constraint {first_number + row}" for row in range(row_count)],
        starts=matrix.indptr,
        members=matrix.indices,
        amounts=_exact_amounts(matrix.data),
        ranges=zip(lows, highs, strict=True),
        logical=repeat(None),
    )


def constraint_of_rules(rules: RuleTable, n: int) -> "LinearConstraint":
    """Return the rules as one constraint in floats, which shares no array with them."""
    from scipy.optimize import LinearConstraint  # slow to import

    amounts = rules.for_each_entry([shape.amounts.array().astype(np.float64) for shape in rules.shapes])
    lows = np.array([-np.inf if shape.low is None else float(shape.low) for shape in rules.shapes])
    highs = np.array([np.inf if shape.high is None else float(shape.high) for shape in rules.shapes])
    matrix = sparse.csr_array((amounts, rules.members, rules.starts), (len(rules), n), copy=True)
    return LinearConstraint(matrix, lows[rules.kinds], highs[rules.kinds])


def _exact_amounts(numbers: np.ndarray) -> np.ndarray:
    """Return an array of integers if all numbers are whole, which is quick, and else one of fractions."""
    if (np.abs(numbers) < MAX_EXACT_INTEGER).all() and not (numbers % 1).any():
        return numbers.astype(np.int64)
    return np.fromiter((signed_amount(number, "an amount in a constraint") for number in numbers), object)
