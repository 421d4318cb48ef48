"""Other solvers, for benchmark.py: SCIP and HiGHS on the linearised model, and any command."""

import math
import re
import shlex
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

import highspy
import numpy as np
from answers import Answer

import qkpbb
from qkpbb.formats.parsed import listed_pairs
from qkpbb.problem.instance import exact_form

# Each solver has classes of its own for these.
Expression = TypeVar("Expression")  # a variable, or a linear expression
Inequality = TypeVar("Inequality")  # what comparing those gives

_BOUND_TOLERANCE = 1e-6  # relative; a MIP solver's bound holds only up to its tolerances
_NUMBER = r"-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?"


def linearise(
    instance: qkpbb.Instance,
    x: list[Expression],
    *,
    total: Callable[[Iterable[Expression]], Expression],
    add_variable: Callable[[float], Expression],
    add_row: Callable[[Inequality], object],
) -> None:
    """Add the limits and the pairs to a solver's model, as Billionnet and Calmels do.

    Each pair gets a variable for x[i] x[j]. Of its McCormick inequalities, a profit needs only the upper
    ones, and a loss only the lower one.

    Args:
        x: the items' binary variables, which have their profits already.
        total: returns the sum of some terms.
        add_variable: adds a variable from 0 to 1 with this profit, and returns it.
        add_row: adds a constraint.
    """
    if instance.capacity is not None:
        total_weight = total(float(weight) * x[i] for i, weight in enumerate(instance.weights))
        add_row(total_weight <= instance.capacity)

    for rule in exact_form(instance).rules:
        terms = list(zip(rule.members.tolist(), rule.amounts.fractions(), strict=True))
        if rule.low is not None:
            add_row(total(float(amount) * x[i] for i, amount in terms) >= float(rule.low))
        if rule.high is not None:
            add_row(total(float(amount) * x[i] for i, amount in terms) <= float(rule.high))

    for i, j, profit in zip(*listed_pairs(instance), strict=True):
        both = add_variable(float(profit))
        if profit > 0:
            add_row(both <= x[i])
            add_row(both <= x[j])
        else:
            add_row(x[i] + x[j] <= 1 + both)


def _checked_answer(
    instance: qkpbb.Instance, x: list[float], *, proven: bool, bound: float, seconds: float, nodes: int
) -> Answer:
    """Round a MIP solver's solution and compute its value anew. One that does not fit counts as none."""
    items = np.flatnonzero(np.array(x) > 0.5)
    objective = instance.value(items) if instance.fits(items) else -math.inf
    safe_bound = bound + _BOUND_TOLERANCE * abs(bound) + instance.constant  # the model has no constant
    return Answer(
        proven=proven,
        objective=objective,
        upper_bound=objective if proven else safe_bound,
        seconds=seconds,
        nodes=nodes,
    )


def solve_with_scip(instance: qkpbb.Instance, time_limit: float) -> Answer:
    """Solve the linearised model with SCIP. The time to build the model is not counted."""
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.setParam("limits/time", time_limit)
    model.setMaximize()
    x = [model.addVar(vtype="B", obj=float(profit)) for profit in instance.item_profits]
    linearise(
        instance,
        x,
        total=pyscipopt.quicksum,
        add_variable=lambda profit: model.addVar(ub=1, obj=profit),
        add_row=model.addCons,
    )

    started = time.perf_counter()
    model.optimize()
    seconds = time.perf_counter() - started

    return _checked_answer(
        instance,
        [model.getVal(variable) for variable in x] if model.getNSols() else [],
        proven=model.getStatus() == "optimal",
        bound=model.getDualbound(),
        seconds=seconds,
        nodes=model.getNNodes(),
    )


def solve_with_highs(instance: qkpbb.Instance, time_limit: float) -> Answer:
    """Solve the linearised model with HiGHS. The time to build the model is not counted."""
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("threads", 1)
    model.setOptionValue("time_limit", float(time_limit))
    model.setOptionValue("mip_rel_gap", 0.0)
    x = [model.addBinary(obj=float(profit)) for profit in instance.item_profits]
    linearise(
        instance,
        x,
        total=model.qsum,
        add_variable=lambda profit: model.addVariable(ub=1, obj=profit),
        add_row=model.addConstr,
    )
    model.changeObjectiveSense(highspy.ObjSense.kMaximize)

    started = time.perf_counter()
    model.run()
    seconds = time.perf_counter() - started

    info = model.getInfo()
    return _checked_answer(
        instance,
        model.getSolution().col_value[: instance.n],
        proven=model.getModelStatus() == highspy.HighsModelStatus.kOptimal,
        bound=info.mip_dual_bound,
        seconds=seconds,
        nodes=info.mip_node_count,
    )


MIP_SOLVERS = {"scip": solve_with_scip, "highs": solve_with_highs}


def solve_with_command(instance: qkpbb.Instance, command: str, time_limit: float) -> Answer:
    """Run a command, and take the last number that it prints as the optimum. All of its wall time counts."""
    with tempfile.TemporaryDirectory() as folder:
        words = _prepare_command(instance, command, time_limit, Path(folder))
        started = time.perf_counter()
        optimum = _last_number_printed(words, time_limit)
        seconds = time.perf_counter() - started
    if optimum is None:
        return Answer(proven=False, objective=0, upper_bound=math.inf, seconds=seconds)
    return Answer(proven=True, objective=optimum, upper_bound=optimum, seconds=seconds)


def _prepare_command(instance: qkpbb.Instance, command: str, time_limit: float, folder: Path) -> list[str]:
    """Write the problem in the formats that the command names. Return its words, with {...} filled in."""
    fields = {"seconds": f"{time_limit:g}"}
    for format_name in re.findall(r"\{(standard|edges|lp|mps)\}", command):
        path = folder / f"problem.{format_name}"
        qkpbb.write(instance, path, format=format_name)
        fields[format_name] = str(path)

    def fill_in(match: re.Match[str]) -> str:
        return fields.get(match[1], match[0])  # other braces belong to the command

    return [re.sub(r"\{(\w+)\}", fill_in, word) for word in shlex.split(command)]


def _last_number_printed(words: list[str], time_limit: float) -> float | None:
    """Run a command. Return None if it fails, takes too long or prints no number."""
    try:
        done = subprocess.run(words, capture_output=True, text=True, timeout=time_limit, check=True)
    except subprocess.SubprocessError:
        return None
    numbers = re.findall(_NUMBER, done.stdout)
    return float(numbers[-1]) if numbers else None
