"""The methods that ablation.py can switch off, and how.

A switch patches private names of qkpbb. When one of those moves, `switched` fails, and so does its test.
"""

import math
import pkgutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from unittest.mock import patch

import numpy as np

from qkpbb.bounds.auto.sdp.bound import SdpParameters
from qkpbb.bounds.auto.sdp.certificate.prover import ProverParameters
from qkpbb.bounds.auto.sdp.solvers.terms import PlainObjective
from qkpbb.search.presolve.probing import ProbingParameters


@dataclass(frozen=True)
class Switch:
    """How to see that a method runs, and how to stop it. Names are dotted paths below `qkpbb`."""

    entry: str  # a function that is called only when the method runs
    replacements: dict[str, object]  # with these in place, the entry is never reached


def returning(value: object) -> Callable[..., object]:
    """Make a function that ignores its arguments and returns this value."""
    return lambda *_arguments, **_keywords: value


UNSUITED = returning(math.inf)  # the cost by which a method of `auto` declines a node
NO_PAIRS = returning(np.empty((0, 2), np.int32))

SWITCHES = {
    "head-start": Switch(
        "search.presolve.shrink._try_minimum_cuts_alone",
        {"bounds.auto.bound.work_for_minimum_cuts_alone": returning(0.0)},
    ),
    "half-pairs": Switch(
        "bounds.auto.methods.HalfPairs.run",
        {"bounds.auto.methods.HalfPairs.cost": UNSUITED},
    ),
    "minimum-cuts": Switch(
        "bounds.auto.methods.MinimumCuts.run",
        {"bounds.auto.methods.MinimumCuts.cost": UNSUITED},
    ),
    "dynamic-programming": Switch(
        "bounds.auto.methods.DynamicProgram.run",
        {"bounds.auto.methods.DynamicProgram.cost": UNSUITED},
    ),
    "upper-planes": Switch(
        "bounds.auto.methods.UpperPlanes.run",
        {"bounds.auto.methods.UpperPlanes.cost": UNSUITED},
    ),
    "counts": Switch(
        "bounds.auto.bound.bound_by_count",
        {"bounds.auto.bound.depends_on_count": returning(False)},
    ),
    "depth-first": Switch(
        "bounds.auto.depth_first.bound.NodeSearch.__init__",
        {"bounds.auto.finishers.DepthFirst.tree_cost": UNSUITED},
    ),
    "normal-forms": Switch(
        "problem.normal_form._with_count_as_rule",
        {
            "problem.normal_form.has_common_pairs": returning(False),
            "problem.normal_form.has_common_profit": returning(False),
            "bounds.auto.forms.has_common_pairs": returning(False),
            "bounds.auto.forms.suits_dolls_left_out": returning(False),
        },
    ),
    "interior-point": Switch(
        "bounds.auto.sdp.bound.solve_interior",
        {"bounds.auto.sdp.bound.PARAMETERS": SdpParameters(max_interior_items=0)},
    ),
    "enumeration": Switch(
        "bounds.auto.sdp.certificate.prover.enumerate_node",
        {"bounds.auto.sdp.certificate.prover.PARAMETERS": ProverParameters(max_enumerated_items=0)},
    ),
    "mccormick-rows": Switch(
        "bounds.auto.sdp.cuts.mccormick.McCormickObjective.__init__",
        {
            "bounds.auto.sdp.bound.McCormickObjective": PlainObjective,
            "bounds.auto.sdp.bound.rounds_of_mccormick": returning(False),
        },
    ),
    "hypermetric-cuts": Switch(
        "bounds.auto.sdp.bound.rounds_of_cuts",
        {"bounds.auto.sdp.bound.PARAMETERS": SdpParameters(max_cut_items=0)},
    ),
    "probing": Switch(
        "search.presolve.probing.Probing._probe_counts",
        {"search.presolve.probing.PARAMETERS": ProbingParameters(max_items=0)},
    ),
    "products": Switch(
        "search.presolve.products.Products.root_without",
        {"search.presolve.products.Products.among": returning(None)},
    ),
    "penalties": Switch(
        "search.presolve.conflicts.with_conflicts",
        {
            "search.presolve.conflicts.kept_apart_by_penalties": NO_PAIRS,
            "search.presolve.conflicts._out_of_reach": NO_PAIRS,
        },
    ),
    "regions": Switch(
        "search.presolve.points.regions.Regions.expand",
        {"search.presolve.points.step._regions_for": returning(None)},
    ),
    "polishing": Switch(
        "search.heuristics.polishing._doubtful_items",
        {"search.heuristics.schedule.polish": returning(math.inf)},  # work that uses up all credit
    ),
    "long-runs": Switch(
        "search.heuristics.long_runs.LongRuns._begin_run",
        {"search.heuristics.long_runs.LongRuns.go_on": returning(None)},
    ),
    "recombination": Switch(
        "search.heuristics.recombination.Population.breed",
        {"search.heuristics.recombination.Population.can_breed": False},
    ),
    "tabu-search": Switch(
        "search.heuristics.tabu.TabuSearch.advance",
        {"search.heuristics.long_runs.suits_tabu_search": returning(False)},
    ),
}


@contextmanager
def switched(off: str | None) -> Iterator[set[str]]:
    """Switch one method off, or none. Yield a set that collects the names of the methods that run.

    Raises AttributeError or ImportError if a switch names something that is gone, and RuntimeError if the
    method ran although it was switched off.
    """
    used: set[str] = set()
    replacements = {} if off is None else SWITCHES[off].replacements
    with ExitStack() as patches:
        for method, switch in SWITCHES.items():
            entry = f"qkpbb.{switch.entry}"
            patches.enter_context(patch(entry, _noting_use(pkgutil.resolve_name(entry), method, used)))
        for name, replacement in replacements.items():
            patches.enter_context(patch(f"qkpbb.{name}", replacement))
        yield used
    if off in used:
        raise RuntimeError(f"{off} ran although it was switched off; mend its row in switches.py")


def _noting_use(entry: Callable[..., object], method: str, used: set[str]) -> Callable[..., object]:
    """Wrap a method's entry, so that each call adds the method to `used`."""

    def wrapped(*arguments: object, **keywords: object) -> object:
        used.add(method)
        return entry(*arguments, **keywords)

    return wrapped
