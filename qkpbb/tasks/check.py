"""Check a stored solution or split: add it up again, and compare that with the rules and the file's claims.

Whether the answer is the best is not checked. proof/ does that.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from qkpbb.errors import InputError
from qkpbb.formats.solution import Solution, StoredSplit
from qkpbb.problem.exact import ExactForm
from qkpbb.problem.instance import Instance, faults_of, survey_of
from qkpbb.tasks.split.keeping import KeepLike, kept_teams
from qkpbb.tasks.split.placements import pins_of
from qkpbb.tasks.split.problem import SplitProblem
from qkpbb.text.words import counted

_RELATIVE_TOLERANCE = 1e-9  # for a sum of floats, which another program may have added in another order
_TOLERANCE_NEAR_ZERO = 1e-14  # of the sum of all profits' sizes


@dataclass(frozen=True, kw_only=True)
class CheckedAnswer:
    """What a check has found.

    Attributes:
        feasible: whether the answer keeps the capacity and all rules.
        facts: what it really adds up to, under the names that the JSON has.
        faults: each broken rule, and each false claim of the file.
    """

    feasible: bool
    facts: dict[str, object]
    faults: list[str]

    def to_dict(self) -> dict[str, object]:
        """Return the fields of `check --json`."""
        return {"feasible": self.feasible, **self.facts, "faults": self.faults}

    def __str__(self) -> str:
        """Write the faults, or "feasible", and then the value and the weight."""
        measure = "cost" if "cost" in self.facts else "objective"
        text = f"{'; '.join(self.faults) or 'feasible'}: {measure} {self.facts[measure]}"
        if self.facts.get("capacity") is not None:
            text += f", weight {self.facts['weight']} of {self.facts['capacity']}"
        return text


def check_solutions(
    solutions: list[Solution], unlimited: Instance, instances: list[Instance]
) -> Iterator[CheckedAnswer]:
    """Check each solution of a file.

    Args:
        unlimited: the problem without a capacity.
        instances: the problem at each of its capacities, if it has any.
    """
    if len(instances) == 1:  # of a file's answers for several capacities, only this one's is asked about
        matching = [each for each in solutions if _agrees(each.capacity, instances[0].capacity)]
        solutions = matching or solutions
    for solution in solutions:
        yield _check_solution(solution, _instance_for(solution, unlimited, instances))


def _instance_for(solution: Solution, unlimited: Instance, instances: list[Instance]) -> Instance:
    """Choose the capacity. The solution's own only picks among the problem's, or stands in if it has none."""
    if len(instances) == 1:
        return instances[0]
    if solution.capacity is not None:
        for instance in instances or [unlimited.with_capacity(solution.capacity)]:
            if _agrees(solution.capacity, instance.capacity):
                return instance
    raise InputError("cannot tell which capacity the solution is for; give it with --capacity")


def _check_solution(solution: Solution, instance: Instance) -> CheckedAnswer:
    """Check one choice of items."""
    sums = {"objective": instance.value(solution.items), "weight": instance.weight(solution.items)}
    if instance.minimize:
        sums["cost"] = _cost_of(sums["objective"])

    faults = []
    for fault in faults_of(instance, solution.items):
        is_overweight = fault.startswith("it weighs")  # the weight is among the facts, and is said once
        faults.append("infeasible, over the capacity" if is_overweight else f"infeasible, {fault}")
    feasible = not faults

    for name, total in sums.items():
        faults += _false_claim(name, getattr(solution, name), total)
    return CheckedAnswer(feasible=feasible, facts={**sums, "capacity": instance.capacity}, faults=faults)


def check_split(
    stored: StoredSplit,
    instance: Instance,
    *,
    capacities: Sequence[object] | None,
    everyone: bool,
    team_count: int | None = None,
    keep: KeepLike | None = None,
) -> CheckedAnswer:
    """Check a split.

    Args:
        capacities: one for each team, or None if the problem's holds for all.
        everyone: whether every item must be in a team, unless the file lets items stay out.
        team_count, keep: the number of teams, and the items that keep theirs, if `split` was given those.
    """
    teams = list(stored.teams)
    if team_count is not None:
        SplitProblem.of(instance, team_count, everyone=False)  # refuses a wrong number
    if stored.is_table:  # it does not show empty teams at the end
        teams += [[] for _ in range(len(teams), team_count or len(capacities or ()))]
    if team_count not in (None, len(teams)):
        raise InputError(f"the split has {counted(len(teams), 'team')}, and --teams says {team_count}")
    if capacities and len(capacities) != len(teams):
        raise InputError(f"there are {len(capacities)} capacities for {len(teams)} teams")
    problem = SplitProblem.of(instance, capacities or len(teams), everyone and stored.everyone)
    if keep is not None:
        problem = problem.with_pins(pins_of(kept_teams(keep, instance), instance, len(teams)))

    faults = [f"infeasible, {fault}" for fault in problem.faults(teams)]
    feasible = not faults
    survey = survey_of(instance)
    if survey and survey.balanced:
        values, objective = survey.values_of(teams)
    else:
        values = problem.values(teams)
        objective = sum(values) + instance.constant
    if not _differs_by_rounding(stored.objective, objective, problem.exact):
        faults += _false_claim("objective", stored.objective, objective)

    facts: dict[str, object] = {"objective": objective}
    if instance.minimize:
        facts["cost"] = _cost_of(objective)
    facts["values"] = values
    return CheckedAnswer(feasible=feasible, facts=facts, faults=faults)


def own_capacities(stored: StoredSplit, instance: Instance) -> Sequence[object] | None:
    """Return the capacities in a split's file, if they count: when they differ, or the problem has none."""
    do_differ = len({str(capacity) for capacity in stored.capacities or ()}) > 1
    return stored.capacities if do_differ or instance.capacity is None else None


def _differs_by_rounding(claim: int | Decimal | None, fact: float, problem: ExactForm) -> bool:
    """Tell whether a claim is off only by rounding. Where profits cancel, no relative test will do."""
    if claim is None or not problem.can_cancel:
        return False
    return abs(float(Decimal(claim)) - fact) <= _TOLERANCE_NEAR_ZERO * problem.total_profit_size


def _cost_of(objective: float) -> float:
    """Negate a value, without making -0.0 of 0.0."""
    return 0 - objective


def _false_claim(name: str, claim: int | Decimal | None, fact: float) -> list[str]:
    """Return the fault, if the file makes this claim and it is false."""
    if claim is None or _agrees(claim, fact):
        return []
    return [f"wrong {name} {claim} in the file"]


def _agrees(claim: int | Decimal | None, fact: float | None) -> bool:
    """Return whether both numbers are there and equal: exactly, or nearly if the true one is a float."""
    if claim is None or fact is None:
        return False
    if claim == fact:
        return True
    # By way of Decimal, an int that is too large for a float becomes infinite, and raises nothing.
    return isinstance(fact, float) and math.isclose(float(Decimal(claim)), fact, rel_tol=_RELATIVE_TOLERANCE)
