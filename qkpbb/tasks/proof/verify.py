"""Check a proof against an instance. Like the checker, this loads none of the solver."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from qkpbb.errors import InputError, OtherProblemError, ProofError
from qkpbb.formats.output_paths import with_capacity_last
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
        """Say in a sentence what is proven."""
        if self.status is Status.INFEASIBLE:
            return "Proven: no choice of items keeps to all of the rules."
        value, bound = self._texts()
        verb = "costs" if self.minimize else "earns"
        better = "less" if self.minimize else "more"
        kind = "optimal"
        if self.status is not Status.OPTIMAL:
            kind = "feasible"
            better += f" than {bound}"
        noun = "item" if len(self.items) == 1 else "items"
        tolerance = "" if self.is_exact else ", within the tolerance for decimal profits"
        return (
            f"Proven: the proof's choice of {len(self.items)} {noun} is {kind}: "
            f"it {verb} {value}, and no feasible choice {verb} {better}{tolerance}."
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
    return Verdict(
        status=_status_of(claim),
        objective=None if claim.value is None else plain(claim.value),
        upper_bound=None if claim.bound is None else plain(claim.bound),
        items=claim.items,
        is_exact=bool(problem.profit_step),
        minimize=problem.minimize,
    )


def verify_capacities(instances: list[Instance], path: str) -> Iterator[tuple[Instance, Verdict]]:
    """Check the proofs for a problem at several capacities, and yield each instance with its verdict.

    The path is what `solve --proof` was given, to which it added each capacity. Or it is one of those proofs.
    """
    if not Path(path).exists():
        for instance in instances:
            yield instance, verify(instance, with_capacity_last(path, instance.capacity))
        return

    for instance in instances:
        try:
            verdict = verify(instance, path)
        except OtherProblemError:
            continue
        yield instance, verdict
        return
    raise OtherProblemError(f"{path}: the proof is for none of this problem's capacities")


def _status_of(claim: checker.Claim) -> Status:
    """Return the status of a run that would have made this claim."""
    if claim.value is None:
        return Status.INFEASIBLE
    return Status.OPTIMAL if claim.value == claim.bound else Status.GAP_LIMIT


def plain_numbers(problem: ExactForm) -> checker.PlainProblem:
    """Return a problem as the checker takes it. The first row is the capacity's, even if there is none."""
    rows = [checker.PlainRow(list(range(problem.n)), problem.weights.fractions(), None, problem.capacity)]
    for rule in problem.rules:
        rows.append(checker.PlainRow(rule.members.tolist(), rule.amounts.fractions(), rule.low, rule.high))
    return checker.PlainProblem(problem.item_profits, problem.pair_profits, Fraction(problem.constant), rows)
