"""A quadratic knapsack problem, checked and stored sparsely."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from numbers import Number
from typing import Any, Self, TypeVar

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError
from qkpbb.problem import limits
from qkpbb.problem.containers import is_collection, values_of
from qkpbb.problem.description import facts_of
from qkpbb.problem.exact import ExactForm
from qkpbb.problem.labels import checked_names, labels_in, labels_of, names_of, own_rows
from qkpbb.problem.metrics import check_coordinates, checked_factor, coordinates_of, known_metric
from qkpbb.problem.profits import checked_constant, profit_step, real_numbers, side_of, split_profits
from qkpbb.problem.roster import Roster, aligned_weights
from qkpbb.problem.rule_table import RuleTable
from qkpbb.problem.rules import range_text, rule_table
from qkpbb.problem.squares import pair_rows, square_of
from qkpbb.problem.titles import EDGE_ID
from qkpbb.problem.weights import exact_amount, exact_weights, plain
from qkpbb.runtime.arrays import Floats, Mask
from qkpbb.text.facts import facts_html

_Instance = TypeVar("_Instance", bound="Instance")


class Instance:
    """Maximise x'Px + constant over x in {0, 1}^n, subject to weights . x <= capacity and any constraints.

    `profits` is P: nested lists, an array, a SciPy sparse matrix, a frame or a dict. Items i and j
    together earn P[i, j] + P[j, i]. `constraints` is a `Rule` or a `scipy.optimize.LinearConstraint`, or a
    list of them. With `minimize`, P and the constant are costs, and the instance holds them negated, as
    profits. The arguments are copied and never changed. Each array that an attribute gives is a new copy.

    Attributes:
        n, names: the number of items, and their names or None.
        weights, capacity: an array and a number, or None where there is none.
        profits: a sparse upper triangular P with this objective.
        item_profits: what each item earns by itself.
        pair_profits: a sparse symmetric matrix, with a pair's whole profit on both sides.
        constraints: all rules but the capacity, as one `LinearConstraint`, or None.
        minimize, constant: as they were given, but the constant as a profit.
    """

    names: tuple[str, ...] | None
    _columns: Sequence[tuple[str, list[str]]] = ()  # the others of its table of items, with their titles

    def __init__(
        self, profits: Any, weights: Any = None, capacity: Any = None, *, names: Iterable[Any] | None = None,
        constraints: Any = None, minimize: bool = False, constant: Any = 0,
    ):  # fmt: skip
        weights = None if weights is None else values_of(weights)
        names = None if names is None else list(names)
        profits, labels, _ = square_of(profits).covering(weights, names)
        names = (labels and names_of(labels)) or None if names is None else names
        weights, labels = aligned_weights(weights, labels, names)
        amounts = exact_weights([0] * side_of(profits) if weights is None else weights)
        n, has_weights, sign = len(amounts.units), weights is not None, -1 if minimize else 1
        limits.check_size(n)
        own, pairs = split_profits(profits, n)
        if minimize:
            own, pairs = 0.0 - own, -pairs
        self.names = None if names is None else checked_names(names, n)
        self._roster = Roster(n, self.names, labels)
        self._exact = ExactForm(
            own, pairs, profit_step(own, pairs), amounts, _capacity(capacity, has_weights), has_weights,
            rule_table(constraints, self._roster), sign * checked_constant(constant) or 0, bool(minimize),
        )  # fmt: skip

    @classmethod
    def from_pairs(
        cls,
        pairs: Any,
        weights: Any = None,
        capacity: Any = None,
        *,
        item_profits: Any = None,
        **options: Any,
    ) -> Self:
        """Build from (i, j, profit) rows, or a frame, dict or series of them. Each pair counts once.

        Items are the positions of `weights`, or its keys if it is a mapping or a pandas series. Without
        weights they are those of `item_profits`, and any others that the pairs name. The options are
        `constraints`, `minimize` and `constant`.
        """
        listed = pair_rows(pairs)
        weights, own = (None if each is None else values_of(each) for each in (weights, item_profits))
        labelled = weights is not None and weights.labels is not None
        labels = labels_in(listed, own) if weights is None else labels_of(weights)
        position = {label: index for index, label in enumerate(labels)}
        entries: dict[tuple[int, int], Any] = {}
        for first, second, profit in listed + own_rows(own, labels):
            for label in (first, second):
                if label not in position:
                    raise InputError(f"unknown item {label!r}")
            i, j = sorted((position[first], position[second]))
            if entries.get((i, j)) and profit:
                raise InputError(f"the pair ({first!r}, {second!r}) is given twice")
            entries[i, j] = entries.get((i, j)) or profit
        rows, columns = np.array(list(entries), np.int32).reshape(-1, 2).T
        matrix = sparse.coo_array((real_numbers(list(entries.values())), (rows, columns)), (len(labels),) * 2)
        rules = options.pop("constraints", None)
        instance = cls(matrix, weights and weights.values, capacity, names=names_of(labels), **options)
        instance._roster = replace(instance._roster, labels=labels if labelled or instance.names else None)
        return instance.with_constraints(rules)

    @classmethod
    def from_points(
        cls, points: Any, weights: Any = None, capacity: Any = None, *, metric: str = "euclidean",
        factor: float = 1, item_profits: Any = None, names: Iterable[Any] | None = None,
        conflicts_below: float | None = None, conflicts_above: float | None = None, **options: Any,
    ) -> Self:  # fmt: skip
        """Build from a row of coordinates for each item. Each pair earns its distance times `factor`, once.

        `points` is an array, a frame, or a dict by name. `metric` is "euclidean", "manhattan", "cosine", or
        "great-circle", which takes latitude and longitude in degrees and gives km. No two points are chosen
        whose distance is below `conflicts_below`, or above `conflicts_above`. The other options are
        `constraints`, `minimize` and `constant`.
        """
        from qkpbb.problem.points import Points  # it compiles

        coordinates, labels = coordinates_of(points, metric := known_metric(metric))
        names = list(names) if names is not None else labels and names_of(labels)
        weights, labels = aligned_weights(None if weights is None else values_of(weights), labels, names)
        n, rules, sign = (
            len(coordinates),
            options.pop("constraints", None),
            -1 if options.get("minimize") else 1,
        )
        if weights is not None and len(weights) != n:
            raise InputError(f"there are {len(weights)} weights for {n} points")
        instance = cls(sparse.coo_array((n, n)), weights, capacity, names=names, **options)
        roster = instance._roster = replace(instance._roster, labels=labels)
        check_coordinates(coordinates, metric, instance.names)
        own, spread = np.zeros(n), Points(coordinates, metric, sign * checked_factor(factor))
        if item_profits is not None:
            given = values_of(item_profits)
            own[roster.places(given, "item_profits")] = sign * real_numbers(given.values) + 0.0
        is_whole = spread.is_whole and not (own % 1).any() and 2 * np.abs(own).sum() < limits.MAX_TOTAL_PROFIT
        instance = with_form(instance, item_profits=own, pairs=spread, profit_step=int(is_whole))
        for side, threshold in (("below", conflicts_below), ("above", conflicts_above)):
            if threshold is not None:
                instance = instance.with_constraints(spread.conflicts(side, threshold, instance.names))
        return instance.with_constraints(rules)

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        capacity: Any = None,
        *,
        weight: str | None = "weight",
        profit: str = "profit",
        **options: Any,
    ) -> Self:
        """Build from a graph whose nodes are the items. Each edge counts once.

        `weight` (None: all weigh 1) and `profit` name the attributes. A node's own `profit` is optional. If
        nodes have no numbers they weigh 1, and if edges have none they earn 1, as in a graph's file.
        """
        nodes, edges = list(graph.nodes(data=True)), list(graph.edges(data=True))
        if capacity is None and not any(weight in data for _, data in nodes):
            weight = None
        amounts = [1] * len(nodes) if weight is None else _attribute(nodes, "node", weight, "weight", profit)
        weights = {node: amount for (node, _), amount in zip(nodes, amounts, strict=True)}
        if profit == "weight" and any(profit in data for *_, data in edges):  # networkx's own default is 1
            edges = [(first, second, {profit: 1} | data) for first, second, data in edges]
        profits = _attribute(edges, "edge", profit, "profit")
        edges = [(first, second, amount) for (first, second, _), amount in zip(edges, profits, strict=True)]
        own = {node: amount for node, amount in graph.nodes(data=profit) if amount is not None}
        return cls.from_pairs(edges, weights, capacity, item_profits=own, **options)

    @property
    def n(self) -> int:
        return self._exact.n

    @property
    def weights(self) -> Any:
        """An array, or None if the problem has no weights."""
        return self._exact.weights.array() if self._exact.has_weights else None

    @property
    def capacity(self) -> Any:
        """A number, or None if the weight has no limit."""
        return None if self._exact.capacity is None else plain(self._exact.capacity)

    @property
    def minimize(self) -> bool:
        return self._exact.minimize

    @property
    def constant(self) -> int | float:
        return self._exact.constant

    @property
    def constraints(self) -> Any:
        """All rules but the capacity as one `scipy.optimize.LinearConstraint`, or None."""
        from scipy.optimize import LinearConstraint

        if not (rules := self._exact.rules):
            return None
        amounts = rules.for_each_entry([shape.amounts.array().astype(np.float64) for shape in rules.shapes])
        lows = np.array([-np.inf if shape.low is None else float(shape.low) for shape in rules.shapes])
        highs = np.array([np.inf if shape.high is None else float(shape.high) for shape in rules.shapes])
        matrix = sparse.csr_array((amounts, rules.members, rules.starts), (len(rules), self.n), copy=True)
        return LinearConstraint(matrix, lows[rules.kinds], highs[rules.kinds])

    @property
    def item_profits(self) -> Floats:
        """What each item earns by itself, as a copy."""
        return self._exact.item_profits.copy()

    @property
    def pair_profits(self) -> sparse.csr_array:
        """A copy of the symmetric matrix in which both (i, j) and (j, i) hold the pair's whole profit."""
        return self._exact.pair_profits.copy()

    @property
    def profits(self) -> sparse.csr_array:
        """An upper triangular P with this problem's objective."""
        own = sparse.coo_array((self.item_profits, (np.arange(self.n),) * 2), (self.n, self.n))
        return sparse.csr_array(sparse.triu(self._exact.pair_profits, 1) + own)

    def with_capacity(self, capacity: Any) -> Self:
        """This problem with another capacity, or with None for no limit."""
        return with_form(self, capacity=_capacity(capacity, self._exact.has_weights))

    def with_constraints(self, constraints: Any) -> Self:
        """This problem with more rules."""
        rules = self._exact.rules
        return with_form(
            self, rules=RuleTable.joined([rules, rule_table(constraints, self._roster, len(rules))])
        )

    def value(self, items: Iterable[int]) -> int | float:
        """The profit of choosing these items: an exact integer where the profits are integers."""
        return self._exact.value(chosen_in(self, items)) + self._exact.constant

    def weight(self, items: Iterable[int]) -> int | float:
        """The total weight of these items."""
        return plain(self._exact.weights.total(chosen_in(self, items)))

    def fits(self, items: Iterable[int]) -> bool:
        """Whether this choice keeps to the capacity and to every rule."""
        return self._exact.fits(chosen_in(self, items))

    def __repr__(self) -> str:
        rules = (
            f", rules={len(self._exact.rules)}" * bool(self._exact.rules) + ", minimize=True" * self.minimize
        )
        points = self._exact.points
        pairs = f"metric={points.metric!r}" if points else f"pairs={self._exact.pair_count}"
        return f"Instance(n={self.n}, {pairs}, capacity={self.capacity}{rules})"

    def _repr_html_(self) -> str:
        return facts_html(facts_of([self._exact], self.names))


def _attribute(parts: list[Any], kind: str, name: str, option: str, used: str | None = None) -> list[Any]:
    """For each node or edge. Its data come last."""
    numeric = {key for *_, data in parts for key, value in data.items() if isinstance(value, Number)} - {used}
    if kind == "edge":
        numeric -= set(EDGE_ID)
    if name == option and not numeric and not any(name in data for *_, data in parts):
        return [1] * len(parts)
    for *ends, data in parts:
        if data.get(name) is None:
            hint = "".join(
                f"; for {key!r}, give {option}={key!r}" for key in sorted(numeric - {name}, key=str)
            )
            raise InputError(
                f"{kind} {ends[0] if kind == 'node' else tuple(ends)!r} has no attribute {name!r}{hint}"
            )
    return [data[name] for *_, data in parts]


def _capacity(capacity: Any, has_weights: bool) -> Fraction | None:
    if capacity is not None and not has_weights:
        raise InputError("there is a capacity, but there are no weights")
    return None if capacity is None else exact_amount(capacity, "the capacity")


def with_form(instance: _Instance, **changes: Any) -> _Instance:
    other = copy.copy(instance)
    other._exact = replace(instance._exact, **changes)
    return other


def with_columns(instance: _Instance, columns: Sequence[tuple[str, list[str]]]) -> _Instance:
    other = copy.copy(instance)
    other._columns = columns
    return other


def columns_of(instance: Instance) -> Sequence[tuple[str, list[str]]]:
    return instance._columns


def chosen_in(instance: Instance, items: Iterable[int]) -> Mask:
    """From item numbers or names, a mask, or a vector of 0 and 1."""
    return instance._exact.mask(instance._roster.choice(items))


def items_meant(instance: Instance, items: Any) -> list[int]:
    """From names or numbers, as rules take them, or a mask."""
    members = values_of(items if is_collection(items) or isinstance(items, tuple) else [items])
    return list(dict.fromkeys(instance._roster.selected(members, "the items")))


def faults_of(instance: Instance, items: Iterable[int]) -> list[str]:
    """What a choice breaks, in words."""
    problem = exact_form(instance)
    chosen = chosen_in(instance, items)
    faults = []
    if problem.is_too_heavy(chosen):
        faults.append(overweight_text(problem.weights.total(chosen), instance.capacity))
    for k in problem.rules.broken(chosen):
        rule = problem.rules[k]
        faults.append(
            broken_rule_text(rule.name, None if problem.rules.is_logical[k] else rule.usage(chosen))
        )
    return faults


def overweight_text(weight: Fraction, capacity: int | float) -> str:
    """Say that a choice is too heavy."""
    return f"it weighs {plain(weight)}, over the capacity of {capacity}"


def broken_rule_text(name: str, usage: dict[str, Any] | None) -> str:
    """Say that a choice breaks a rule. A rule that only holds or fails has no usage to show."""
    if usage is None:
        return f"it breaks the rule {name!r}"
    return f"it breaks the rule {name!r} ({usage['used']}, not {range_text(usage['low'], usage['high'])})"


def exact_form(instance: Instance) -> ExactForm:
    """The one way in for the rest of the package, so it checks what a user has passed."""
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an Instance, not {type(instance).__name__}; qkpbb.read loads one from a file"
        )
    return instance._exact
