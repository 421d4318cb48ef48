"""Check a proof against an instance. Like the checker, this loads none of the solver."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from qkpbb.errors import InputError, OtherProblemError, ProofError
from qkpbb.problem.exact import ExactForm
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.problem.weights import plain
from qkpbb.result import ObjectiveBounds, Status
from qkpbb.runtime.files import PathLike
from qkpbb.tasks.proof import checker


@dataclass(frozen=True, kw_only=True)
class Verdict(ObjectiveBounds):
    """What a proof shows. With the status `gap_limit`, that is a solution and a bound."""

    status: Status
    items: list[int]
    is_exact: bool  # else the profits are decimals, and it holds to their tolerance

    def __str__(self) -> str:
        if self.status is Status.INFEASIBLE:
            return "Proven: no choice of items keeps to all of the rules."
        verb, beyond = ("costs", "less") if self.minimize else ("earns", "more")
        value, bound = self._texts()
        kind, than = ("optimal", "") if self.status is Status.OPTIMAL else ("feasible", f" than {bound}")
        tolerance = "" if self.is_exact else ", within the tolerance for decimal profits"
        return (
            f"Proven: the proof's choice of {len(self.items)} item{'s' * (len(self.items) != 1)} is {kind}: "
            f"it {verb} {value}, and no feasible choice {verb} {beyond}{than}{tolerance}."
        )


def verify(instance: Instance, path: PathLike) -> Verdict:
    """Check what `solve(..., proof=path)` wrote, in exact arithmetic.

    The verdict has `status`, `objective`, `upper_bound` and `items`, and `str` of it is a sentence.
    Raises `ProofError` if the proof does not hold for this problem, and `InputError` if it cannot be read.
    """
    problem = exact_form(instance)
    try:
        claim = checker.check(plain_numbers(problem), Path(path), problem.fingerprint())
    except checker.ForAnotherProblem:
        cause = "the proof is for another problem; were the input flags the same?"
        raise OtherProblemError(f"{path}: {cause}") from None
    except checker.Invalid as error:
        raise ProofError(f"{path}: the proof does not hold: {error}") from None
    except checker.Unreadable as error:
        raise InputError(f"cannot read the proof: {error}", file=str(path)) from None
    value, bound = (None if number is None else plain(number) for number in (claim.value, claim.bound))
    status = Status.OPTIMAL if claim.value == claim.bound else Status.GAP_LIMIT
    return Verdict(
        status=Status.INFEASIBLE if value is None else status, objective=value, upper_bound=bound,
        items=claim.items, is_exact=bool(problem.profit_step), minimize=problem.minimize,
    )  # fmt: skip


def plain_numbers(problem: ExactForm) -> checker.Problem:
    """The capacity is the first of the rows, even if there is none."""
    rows = [(list(range(problem.n)), problem.weights.fractions(), None, problem.capacity)]
    rules = [(rule.members.tolist(), rule.amounts.fractions(), rule.low, rule.high) for rule in problem.rules]
    return checker.Problem(
        problem.item_profits, problem.pair_profits, Fraction(problem.constant), [*rows, *rules]
    )
