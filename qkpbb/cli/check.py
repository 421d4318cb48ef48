"""Check a solution against a problem. The exit code is 1 if it is infeasible or misstated."""

import argparse
import json
import math
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from qkpbb.cli import common, inputs, split
from qkpbb.errors import InputError, blaming

if TYPE_CHECKING:
    from qkpbb.formats.solution import Solution
    from qkpbb.formats.source import Source
    from qkpbb.problem.instance import Instance


EXAMPLE = "qkpbb check problem.txt answer.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    parser.add_argument(
        "solution", metavar="SOLUTION", help="what --output or --table wrote, or a list of items"
    )
    parser.add_argument("--capacities", metavar="C,C", help="for a split: each team's own")
    parser.add_argument("--leave-out", action="store_true", help="for a split: items may stay out")
    parser.add_argument("--json", action="store_true", help="print the verdict as one line of JSON")


def run(options: argparse.Namespace) -> int:
    from qkpbb.formats.reading import instances_of, parse
    from qkpbb.formats.solution import is_split, loaded, read_solutions

    if is_split(source := loaded(options.solution)):
        return _check_split(options, source)
    if options.capacities or options.leave_out:
        raise InputError(
            "--capacities and --leave-out are for a split, and this is one choice", file=source.name
        )
    parsed = parse(options.file, inputs.read_options(options))
    capacities = parsed.capacities if options.capacity is None else [inputs.capacity(options)]
    with blaming(options.file):
        blank, *instances = instances_of(parsed, [None, *capacities])
    solutions = read_solutions(source, blank)
    if len(instances) == 1:  # of the answers for several capacities, only this one's is asked about
        solutions = [each for each in solutions if _agrees(each.capacity, instances[0].capacity)] or solutions
    code = 0
    for solution in solutions:
        with blaming(options.file):
            verdict = _verdict(_instance_for(solution, instances, blank), solution)
        summary = f"cost {verdict['cost']}" if "cost" in verdict else f"objective {verdict['objective']}"
        if verdict["capacity"] is not None:
            summary += f", weight {verdict['weight']} of {verdict['capacity']}"
        print(
            json.dumps(verdict)
            if options.json
            else common.one_line(f"{'; '.join(verdict['faults']) or 'feasible'}: {summary}")
        )
        code = common.EXIT_WRONG if verdict["faults"] else code
    return code


def _check_split(options: argparse.Namespace, source: "Source") -> int:
    """Capacities that differ are the file's own, unless a flag gives any."""
    from qkpbb.formats.solution import read_split
    from qkpbb.tasks.split.problem import SplitProblem

    instance, capacities = split.read_problem(options, quiet=True)
    stored = read_split(source, instance)
    is_stated = options.capacity is not None or (
        instance.capacity is not None and len({*map(str, stored.capacities or ())}) < 2
    )
    capacities = capacities or (None if is_stated else stored.capacities)
    if capacities and stored.is_table:
        stored.teams.extend([] for _ in capacities[len(stored.teams) :])
    if capacities and len(capacities) != len(stored.teams):
        raise InputError(f"there are {len(capacities)} capacities for {len(stored.teams)} teams")
    setting = SplitProblem.of(
        instance, capacities or len(stored.teams), stored.everyone and not options.leave_out
    )
    faults, values = (
        [f"infeasible, {fault}" for fault in setting.faults(stored.teams)],
        setting.values(stored.teams),
    )
    verdict: dict[str, Any] = {"feasible": not faults, "objective": sum(values) + instance.constant}
    verdict |= {"cost": 0 - verdict["objective"]} if instance.minimize else {}
    if stored.objective is not None and not _agrees(stored.objective, verdict["objective"]):
        faults.append(f"wrong objective {stored.objective} in the file")
    summary = f"{'; '.join(faults) or 'feasible'}: {list(verdict)[-1]} {list(verdict.values())[-1]}"
    print(
        json.dumps(verdict | {"values": values, "faults": faults})
        if options.json
        else common.one_line(summary)
    )
    return common.EXIT_WRONG if faults else 0


def _instance_for(solution: "Solution", instances: "list[Instance]", blank: "Instance") -> "Instance":
    """The problem's capacity counts. The solution's only picks among several, or stands in for none."""
    if len(instances) == 1:
        return instances[0]
    if solution.capacity is not None:
        for instance in instances or [blank.with_capacity(solution.capacity)]:
            if _agrees(solution.capacity, instance.capacity):
                return instance
    raise InputError("cannot tell which capacity the solution is for; give it with --capacity")


def _verdict(instance: "Instance", solution: "Solution") -> dict[str, Any]:
    from qkpbb.problem.instance import faults_of

    facts = {"objective": instance.value(solution.items), "weight": instance.weight(solution.items)}
    if instance.minimize:
        facts["cost"] = 0 - facts["objective"]
    faults = [
        "infeasible, over the capacity" if fault.startswith("it weighs") else f"infeasible, {fault}"
        for fault in faults_of(instance, solution.items)
    ]
    feasible = not faults
    for name, fact in facts.items():
        claim = getattr(solution, name)
        if claim is not None and not _agrees(claim, fact):
            faults.append(f"wrong {name} {claim} in the file")
    return {"feasible": feasible, **facts, "capacity": instance.capacity, "faults": faults}


def _agrees(claim: int | Decimal | None, fact: float | None) -> bool:
    if claim is None or fact is None:
        return False
    return claim == fact or (
        isinstance(fact, float) and math.isclose(float(Decimal(claim)), fact, rel_tol=1e-9)
    )
