"""Other solvers, for benchmark.py: SCIP and HiGHS on the linearised model, and any command."""

import math
import re
import shlex
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import highspy
import numpy as np

import qkpbb
from qkpbb.formats.parsed import listed_pairs
from qkpbb.problem.instance import exact_form


@dataclass(frozen=True)
class Answer:
    proven: bool
    objective: float
    upper_bound: float
    seconds: float
    nodes: int = 0
    lp_iterations: int = 0
    n: int = 0
    course: tuple[tuple[float, float, float], ...] = ()  # seconds, the best value and the bound
    proof_mb: float = 0.0


def linearise(
    instance: qkpbb.Instance, total: Callable, x: list, new_variable: Callable, add_row: Callable
) -> None:
    """Billionnet and Calmels' model: a variable for each pair, and the rows that its profit presses on."""
    if instance.capacity is not None:
        add_row(total(float(weight) * x[i] for i, weight in enumerate(instance.weights)) <= instance.capacity)
    for rule in exact_form(instance).rules:
        terms = list(zip(rule.members.tolist(), map(float, rule.amounts.fractions()), strict=True))
        if rule.low is not None:
            add_row(total(amount * x[i] for i, amount in terms) >= float(rule.low))
        if rule.high is not None:
            add_row(total(amount * x[i] for i, amount in terms) <= float(rule.high))
    for i, j, profit in zip(*listed_pairs(instance), strict=True):
        both = new_variable(float(profit))
        for row in (both <= x[i], both <= x[j]) if profit > 0 else (x[i] + x[j] <= 1 + both,):
            add_row(row)


def checked(
    instance: qkpbb.Instance, x: list[float], proven: bool, bound: float, seconds: float, nodes: int
) -> Answer:
    items = np.flatnonzero(np.array(x) > 0.5)
    value = instance.value(items) if instance.fits(items) else -math.inf
    return Answer(
        proven, value, value if proven else bound + 1e-6 * abs(bound) + instance.constant, seconds, nodes
    )


def solve_with_scip(instance: qkpbb.Instance, seconds: float) -> Answer:
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.setParam("limits/time", seconds)
    model.setMaximize()
    x = [model.addVar(vtype="B", obj=float(profit)) for profit in instance.item_profits]
    linearise(instance, pyscipopt.quicksum, x, lambda profit: model.addVar(ub=1, obj=profit), model.addCons)
    started = time.perf_counter()
    model.optimize()
    took = time.perf_counter() - started
    values = [model.getVal(item) for item in x] if model.getNSols() else []
    return checked(
        instance, values, model.getStatus() == "optimal", model.getDualbound(), took, model.getNNodes()
    )


def solve_with_highs(instance: qkpbb.Instance, seconds: float) -> Answer:
    model = highspy.Highs()
    for name, value in {
        "output_flag": False,
        "threads": 1,
        "time_limit": float(seconds),
        "mip_rel_gap": 0.0,
    }.items():
        model.setOptionValue(name, value)
    x = [model.addBinary(obj=float(profit)) for profit in instance.item_profits]
    linearise(instance, model.qsum, x, lambda profit: model.addVariable(ub=1, obj=profit), model.addConstr)
    model.changeObjectiveSense(highspy.ObjSense.kMaximize)
    started = time.perf_counter()
    model.run()
    took, info = time.perf_counter() - started, model.getInfo()
    proven = model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return checked(
        instance,
        model.getSolution().col_value[: instance.n],
        proven,
        info.mip_dual_bound,
        took,
        info.mip_node_count,
    )


def solve_with_command(instance: qkpbb.Instance, command: str, seconds: float, folder: Path) -> Answer:
    """Its time is the wall time of the whole command."""
    places = {"seconds": f"{seconds:g}"}
    for name in re.findall(r"\{(standard|edges|lp|mps)\}", command):
        places[name] = str(folder / f"problem.{name}")
        qkpbb.write(instance, places[name], format=name)
    words = [
        re.sub(r"\{(\w+)\}", lambda match: places.get(match[1], match[0]), word)
        for word in shlex.split(command)
    ]
    started = time.perf_counter()
    try:
        printed = subprocess.run(words, capture_output=True, text=True, timeout=seconds, check=True).stdout
        value = float(re.findall(r"-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?", printed)[-1])
    except (subprocess.SubprocessError, IndexError):
        return Answer(False, 0, math.inf, time.perf_counter() - started)
    return Answer(True, value, value, time.perf_counter() - started)
