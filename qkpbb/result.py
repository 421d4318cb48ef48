"""What a run reports, at its end and along the way.

Users pickle these classes, so they keep their names and their fields, and stay in this module.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING, Any, NamedTuple

from qkpbb.problem.roster import indicator
from qkpbb.problem.rules import range_text
from qkpbb.runtime.arrays import Floats, Ints
from qkpbb.text.facts import Fact, facts_html, facts_text, under_one_label
from qkpbb.text.words import bound_text, listed_items, number_text, printable

if TYPE_CHECKING:
    from qkpbb.problem.subproblem import Subproblem

# A number, or None in a case that the field's comment names. `Any` stands for that None, as in Python's own
# type stubs, so that a caller who knows the status need not prove to a type checker that there is a number.
NumberOrNone = int | float | Any

JsonObject = dict[str, Any]

_LIMITS_SHOWN = 30
_ITEMS_IN_REPR = 8
_LEFT_OUT_IF_NONE = ("names", "limits", "clashing", "proof", "proven_solutions", "shrunk_first")


class Status(StrEnum):
    """Why a run ended. `optimal` and `infeasible` are proofs; any other status comes with a true bound.

    A status equals its name in lower case, so `result.status == "optimal"` works.

    Attributes:
        OPTIMAL: no choice is better.
        INFEASIBLE: no choice keeps to the rules.
        TIME_LIMIT, NODE_LIMIT, GAP_LIMIT, MEMORY_LIMIT: the run stopped at that limit.
        INTERRUPTED: Ctrl-C or a callback stopped it.
    """

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    GAP_LIMIT = "gap_limit"
    MEMORY_LIMIT = "memory_limit"
    INTERRUPTED = "interrupted"


def relative_gap(objective: float, upper_bound: float) -> float:
    """Return the gap relative to the objective, or to the bound while the objective is 0."""
    scale = objective or upper_bound or 1
    return (upper_bound - objective) / abs(scale)


@dataclass(frozen=True, kw_only=True)
class ObjectiveBounds:
    """The primal and the dual bound: the optimum lies between them.

    Both are profits, also when the problem minimises. Only rules can leave a run without one of them.
    """

    objective: NumberOrNone  # None while there is no solution
    upper_bound: NumberOrNone  # None if the problem is infeasible
    minimize: bool = False

    @property
    def gap(self) -> NumberOrNone:
        """The relative gap, or None while there is no solution."""
        if self.objective is None:
            return None
        return relative_gap(self.objective, self.upper_bound)

    @property
    def cost(self) -> int | float | None:
        """Minus the objective, if the problem minimises."""
        return self._as_cost(self.objective)

    @property
    def lower_bound(self) -> int | float | None:
        """Minus the upper bound, if the problem minimises."""
        return self._as_cost(self.upper_bound)

    def _as_cost(self, profit: float | None) -> float | None:
        if not self.minimize or profit is None:
            return None
        return 0 - profit  # unlike -profit, this is never -0.0

    def _texts(self) -> tuple[str, str]:
        """Write the value and its bound, with the user's signs."""
        value = self.cost if self.minimize else self.objective
        bound = self.lower_bound if self.minimize else self.upper_bound
        if bound == value:  # rounding the bound would open a gap
            return number_text(value), number_text(bound)
        return number_text(value), bound_text(bound, is_lower=self.minimize)

    def _value_rows(self) -> list[Fact]:
        """Return a summary's rows for the value, and for the bound with the gap."""
        value, bound = self._texts()
        if self.objective is None:
            value = "no solution yet"
        else:
            bound += f" (gap {100 * self.gap:.3g}%)"

        if self.minimize:
            return [("cost", value), ("lower bound", bound)]
        return [("objective", value), ("upper bound", bound)]


@dataclass(frozen=True, kw_only=True)
class BaseResult(ObjectiveBounds):
    """The end of a task. A subclass gives the rows of its summary, and gets text, HTML and JSON."""

    status: Status

    def to_dict(self) -> JsonObject:
        """Return the object that `--json` prints."""
        leading = {
            "status": self.status.value,
            "objective": self.objective,
            "upper_bound": self.upper_bound,
            "gap": self.gap,
        }
        if self.minimize:
            leading["cost"] = self.cost
            leading["lower_bound"] = self.lower_bound
        return leading | self._own_fields()

    def __str__(self) -> str:
        return facts_text(self._rows())

    def _repr_html_(self) -> str:
        return facts_html(self._rows())

    def _rows(self) -> Iterator[Fact]:
        """Yield the label and the text of each line of the summary."""
        raise NotImplementedError

    def _own_fields(self) -> JsonObject:
        """Return the JSON fields after the leading ones: by default, all fields that the subclass adds."""
        inherited = BaseResult.__dataclass_fields__
        return {name: value for name, value in vars(self).items() if name not in inherited}


@dataclass(frozen=True, kw_only=True)
class Progress(ObjectiveBounds):
    """The state of a run, as a callback sees it.

    In `frontier` and `explain`, which do many solves, the objective is the best that any has found, and the
    bound holds for them all.

    Attributes:
        objective, upper_bound, gap, minimize, cost, lower_bound: as in a `Result`, for this moment.
        seconds, nodes: the time and the nodes so far, as their limits count them.
        open_nodes: the nodes that still wait. In `frontier` these are parts of the range, and in `explain`
            items. In `split` it is 0.
    """

    seconds: float
    nodes: int
    open_nodes: int


class TreeNode(NamedTuple):
    """A node that the search has finished with. When minimising, `bound` and `best` are costs.

    Attributes:
        node, parent, depth: nodes are numbered from 1, in the order of the search. The root has no parent.
        decision: such as "x[7]=1" or "count<=12"; empty at the root.
        bound: after its fixings. None if it has no solution, and none is known.
        free_items: before its fixings.
        cuts_inherited, cuts_added: the cuts from its parent, and its own.
        outcome: "branched", "pruned", "searched" or "leaf".
        seconds, best: the time when it was finished, and the best solution's value then.
    """

    node: int
    parent: int | None
    depth: int
    decision: str
    bound: float | None
    free_items: int
    cuts_inherited: int
    cuts_added: int
    outcome: str
    seconds: float
    best: float | None


class BranchingScores(NamedTuple):
    """What strong branching has found at a node. Bounds are profits, without the problem's constant.

    Attributes:
        node, depth, bound: the node's number, its depth and its bound.
        sub, point: what a branching rule of your own would get there.
        candidates: the items that were tried, by their places among the free ones.
        child_bounds: for each, the bounds with the values 0 and 1. Minus infinity stands for a closed child.
        scores, chosen: for each, the product of the two drops; and the candidate with the highest.
    """

    node: int
    depth: int
    bound: float
    sub: "Subproblem"
    point: Floats
    candidates: list[int]
    child_bounds: list[tuple[float, float]]
    scores: list[float]
    chosen: int


@dataclass(frozen=True, kw_only=True, repr=False)
class Choice:
    """One feasible choice of items.

    Attributes:
        objective, cost, weight, items, names: as in a `Result`.
    """

    objective: int | float
    weight: NumberOrNone  # None without weights
    items: list[int]
    names: list[str] | None
    cost: int | float | None = None  # minus the objective, if the problem minimises

    def to_dict(self) -> JsonObject:
        """Return the attributes, for JSON."""
        fields = dict(vars(self))
        if self.cost is None:
            del fields["cost"]
        return fields

    def __repr__(self) -> str:
        fields = self.to_dict()
        del fields["names"]
        return _short_repr(self, fields)

    def changes_from(self, other: "Choice") -> str:
        """Say what this choice drops from the other one, and what it adds."""
        return changes_text(other._names_by_item(), self._names_by_item())

    def _names_by_item(self) -> dict[int, object]:
        return dict(zip(self.items, self.names or self.items, strict=True))


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(BaseResult):
    """What `solve` found. `str` of it is the summary that the command prints.

    Attributes:
        status: a `Status`.
        objective: the best choice's profit, or None if no choice was found.
        upper_bound: no choice earns more. None if the problem is infeasible.
        gap: (upper_bound - objective) / abs(objective).
        minimize, cost, lower_bound: if the problem minimises, the last two are the first two negated.
        items, names, x: the choice as numbers from 0, as names, and as a vector of 0 and 1.
        weight, capacity, n: its weight, the limit on that, and the number of items in the problem.
        limits: `name`, `used`, `low` and `high` for each count, quota and limit on amounts.
        clashing: if the problem is infeasible, the names of a few rules that cannot hold together.
        solutions, proven_solutions: the choices, best first, and how many of the first are proven.
        proof: if one was asked for, "written" or the reason why not.
        seconds, nodes, cuts, lp_iterations: the effort.
        bound, root_bound: the name of the tree's bound, and its value after the first node.
        variant: the bound with all its options and search rules, as they were resolved.
        evaluations: how many bounds were computed, in presolve, at nodes and in trials.
        methods: each bound's share of the work, the largest first.
        presolve_fixed, presolve_seconds: the items that presolve settled, and its time.
        shrunk_first: with a named bound, whether other bounds shrank the problem for it.
        history: a `Progress` for some moments of the run, which `plot_progress` draws.
    """

    items: list[int]
    names: list[str] | None
    weight: NumberOrNone  # None without weights, or without a solution
    capacity: NumberOrNone  # None if the weight has no limit
    n: int
    nodes: int
    seconds: float
    bound: str
    presolve_fixed: int
    presolve_seconds: float
    root_bound: float | None
    cuts: int
    lp_iterations: int
    evaluations: int = 0
    variant: str = ""
    methods: dict[str, float] = field(default_factory=dict)
    shrunk_first: bool | None = None
    limits: list[JsonObject] | None = None
    clashing: list[str] | None = None
    solutions: list[Choice] = field(default_factory=list)
    history: list[Progress] = field(default_factory=list, compare=False)
    proof: str | None = None
    proven_solutions: int | None = None  # None unless some were asked for

    @property
    def x(self) -> Ints:
        """The solution as a vector of 0 and 1."""
        return indicator(self.items, self.n)

    def __repr__(self) -> str:
        """Show the status, the value and the items; and the bound, unless it is the optimum."""
        value = "cost" if self.minimize else "objective"
        bound = "lower_bound" if self.minimize else "upper_bound"
        fields = {"status": self.status.value, value: getattr(self, value)}
        if self.status is not Status.OPTIMAL:
            fields[bound] = getattr(self, bound)
        fields["items"] = self.items
        return _short_repr(self, fields)

    def _own_fields(self) -> JsonObject:
        """Return the solutions if some were asked for, and then each field that applies to this run."""
        fields: JsonObject = {}
        if self.proven_solutions is not None:
            fields["solutions"] = [choice.to_dict() for choice in self.solutions]
        for name, value in super()._own_fields().items():
            is_left_out = value is None and name in _LEFT_OUT_IF_NONE
            if name not in ("solutions", "history") and not is_left_out:
                fields[name] = value
        return fields

    def _rows(self) -> Iterator[Fact]:
        """Yield the summary: what was proven, what was found, and what it took."""
        yield "status", self.status.value
        if self.clashing:
            yield "clash", "; ".join(map(printable, self.clashing))
        if self.status is not Status.INFEASIBLE:
            yield from self._value_rows()
        if self.objective is not None:
            yield from self._solution_rows()
        if self.proven_solutions is not None:
            yield from self._runner_up_rows()
        yield from self._effort_rows()

    def _solution_rows(self) -> Iterator[Fact]:
        """Yield the best choice's weight, its use of each limit, and its items."""
        if self.weight is not None:
            yield "weight", weight_text(self.weight, self.capacity)

        limits = self.limits or []
        yield from under_one_label("limits", map(limit_text, limits[:_LIMITS_SHOWN]))
        if len(limits) > _LIMITS_SHOWN:
            yield "", f"and {len(limits) - _LIMITS_SHOWN} more, which --json lists"

        items = f"{len(self.items)} of {self.n}"
        if self.items:
            items += f": {listed_items(self.names or self.items)}"
        yield "items", items

    def _runner_up_rows(self) -> Iterator[Fact]:
        """Yield each choice after the best, as a change from the best."""
        yield "solutions", f"{len(self.solutions)}, of which {self.proven_solutions} are proven"
        for rank, choice in enumerate(self.solutions[1:], 2):
            text = number_text(choice.objective if choice.cost is None else choice.cost)
            if choice.weight is not None:
                text += f", weight {choice.weight}"
            yield f"  {rank}", f"{text}: {choice.changes_from(self.solutions[0])}"

    def _effort_rows(self) -> Iterator[Fact]:
        """Yield what each phase of the run did, and the time."""
        items = "item" if self.presolve_fixed == 1 else "items"
        nodes = "node" if self.nodes == 1 else "nodes"
        yield "presolve", f"{self.presolve_fixed} {items} fixed in {self.presolve_seconds:.3f} s"
        if self.shrunk_first:
            yield "", f"other bounds shrank the problem first; --no-presolve leaves it all to {self.bound}"
        yield "tree", f"{self.nodes} {nodes} with {self.bound}"
        if self.bound != "auto":
            yield "variant", self.variant
        if self.methods:
            yield "methods", ", ".join(f"{name} {_percent(share)}" for name, share in self.methods.items())
        if self.proof:
            yield "proof", proof_text(self.proof)
        yield "time", f"{self.seconds:.3f} s"


@dataclass(frozen=True, kw_only=True)
class RootBound:
    """A bound's value with nothing fixed.

    Attributes:
        bound, upper_bound: the bound's name, and its value.
        variant: the bound with all its options, as they were resolved.
        status: "finished", "not_converged", "time_limit" or "interrupted".
        seconds, rounds, cuts, lp_iterations: the effort.
        history: (seconds, value) after each improvement.
    """

    bound: str
    status: str
    upper_bound: float
    seconds: float
    rounds: int
    cuts: int
    lp_iterations: int
    history: list[tuple[float, float]] = field(repr=False)
    variant: str = ""


def weight_text(weight: float, capacity: float | None) -> str:
    """Write a weight, with the capacity if there is one."""
    return f"{weight}" if capacity is None else f"{weight} of {capacity}"


def limit_text(use: JsonObject) -> str:
    """Write an entry of a result's `limits`, as in "budget: 9 (at most 10)"."""
    return f"{printable(use['name'])}: {use['used']} ({range_text(use['low'], use['high'])})"


def changes_text(old: Mapping[int, object], new: Mapping[int, object]) -> str:
    """Say what to drop and what to add to get from one choice to another. Each maps its items to names."""
    dropped = [name for item, name in old.items() if item not in new]
    added = [name for item, name in new.items() if item not in old]

    changes = []
    if dropped:
        changes.append(f"drop {listed_items(dropped)}")
    if added:
        changes.append(f"add {listed_items(added)}")
    return "; ".join(changes)


def proof_text(outcome: str) -> str:
    """Write a result's `proof`: that it was written, or why there is none."""
    if outcome == "written":
        return outcome
    return f"none: {outcome.replace('_', ' ')}"


def _percent(share: float) -> str:
    """Write a share in whole percent, but never as 0%."""
    return f"{share:.0%}" if share > 0.005 else "<1%"


def _short_repr(owner: object, fields: JsonObject) -> str:
    """Write the fields as a dataclass would, but with only the first of many items."""
    texts = {name: repr(value) for name, value in fields.items()}
    items = fields["items"]
    if len(items) > _ITEMS_IN_REPR:
        first_items = ", ".join(map(repr, items[:_ITEMS_IN_REPR]))
        texts["items"] = f"[{first_items}, ... {len(items):,} in all]"
    arguments = ", ".join(f"{name}={text}" for name, text in texts.items())
    return f"{type(owner).__name__}({arguments})"
