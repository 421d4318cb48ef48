"""`Instance`, the problem that users build, and the functions by which the package looks inside one."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Self, TypedDict, TypeVar, Unpack

import numpy as np
from scipy import sparse

from qkpbb.errors import InputError
from qkpbb.problem import limits
from qkpbb.problem.argument_types import Foreign, Label, MaybeNone, NumberLike, TableLike, ValuesLike
from qkpbb.problem.containers import Values, is_collection, values_of
from qkpbb.problem.description import facts_of
from qkpbb.problem.exact import ExactForm
from qkpbb.problem.labels import checked_names, names_of
from qkpbb.problem.linear_constraints import constraint_of_rules
from qkpbb.problem.metrics import check_coordinates, checked_factor, coordinates_of, known_metric
from qkpbb.problem.pair_lists import graph_numbers, item_labels, profit_matrix
from qkpbb.problem.pair_rows import pair_rows
from qkpbb.problem.profits import checked_constant, profit_step, real_numbers, side_of, split_profits
from qkpbb.problem.roster import Roster, aligned_weights
from qkpbb.problem.rule_table import RuleTable
from qkpbb.problem.rules import ConstraintsLike, range_text, rule_table
from qkpbb.problem.squares import square_of
from qkpbb.problem.survey import Survey
from qkpbb.problem.weights import Amounts, exact_amount, exact_weights, plain
from qkpbb.runtime.arrays import Floats, Ints, Mask, Matrix
from qkpbb.text.facts import facts_html

if TYPE_CHECKING:
    from scipy.optimize import LinearConstraint

    from qkpbb.problem.points import Points

_Instance = TypeVar("_Instance", bound="Instance")


class InstanceOptions(TypedDict, total=False):
    """The keywords that every way of building an `Instance` takes."""

    constraints: ConstraintsLike
    minimize: bool
    constant: NumberLike


class _FormChanges(TypedDict, total=False):
    """The fields of `ExactForm`, for `with_form`."""

    item_profits: Floats
    pairs: "sparse.csr_array | Points"
    profit_step: int
    weights: Amounts
    capacity: Fraction | None
    has_weights: bool
    rules: RuleTable
    constant: int | float
    minimize: bool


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
    _columns: Sequence[tuple[str, list[str]]] = ()  # see `with_columns`
    _survey: Survey | None = None  # see `with_survey`

    def __init__(
        self,
        profits: TableLike,
        weights: ValuesLike | None = None,
        capacity: NumberLike | None = None,
        *,
        names: Iterable[object] | None = None,
        constraints: ConstraintsLike = None,
        minimize: bool = False,
        constant: NumberLike = 0,
    ):
        # Bring the profits, the weights and the names into one order.
        given_weights = _optional_values(weights)
        listed_names: list[Label] | None = None if names is None else list(names)
        matrix, labels, _ = square_of(profits).covering(given_weights, listed_names)
        if listed_names is None and labels:
            listed_names = names_of(labels)
        ordered_weights, labels = aligned_weights(given_weights, labels, listed_names)

        # Check the numbers.
        has_weights = weights is not None
        amounts = exact_weights([0] * side_of(matrix) if ordered_weights is None else ordered_weights)
        n = len(amounts.units)
        limits.check_size(n)
        item_profits, pair_profits = split_profits(matrix, n)
        sign = -1 if minimize else 1
        if minimize:
            item_profits = 0.0 - item_profits  # unlike negating, this gives no -0
            pair_profits = -pair_profits

        self.names = None if listed_names is None else checked_names(listed_names, n)
        self._roster = Roster(n, self.names, labels)
        self._exact = ExactForm(
            item_profits=item_profits,
            pairs=pair_profits,
            profit_step=profit_step(item_profits, pair_profits),
            weights=amounts,
            capacity=_exact_capacity(capacity, has_weights),
            has_weights=has_weights,
            rules=rule_table(constraints, self._roster),
            constant=sign * checked_constant(constant),
            minimize=bool(minimize),
        )

    @classmethod
    def from_pairs(
        cls,
        pairs: TableLike,
        weights: ValuesLike | None = None,
        capacity: NumberLike | None = None,
        *,
        item_profits: ValuesLike | None = None,
        both_ways: str | None = None,
        **options: Unpack[InstanceOptions],
    ) -> Self:
        """Build from (i, j, profit) rows, or a frame, dict or series of them. Each pair counts once.

        Items are the positions of `weights`, or its keys if it is a mapping or a pandas series. Without
        weights they are those of `item_profits`, and any others that the pairs name. With `both_ways`, a pair
        that is listed in both directions earns the sum ("add") or the mean ("average") of its two profits.
        The options are `constraints`, `minimize` and `constant`.
        """
        rows = pair_rows(pairs, both_ways)
        given_weights = _optional_values(weights)
        given_profits = _optional_values(item_profits)
        labels = item_labels(rows, given_weights, given_profits)
        matrix = profit_matrix(rows, given_profits, labels)

        constraints = options.pop("constraints", None)  # they are matched once the labels are in place
        ordered_weights = None if given_weights is None else given_weights.values
        instance = cls(matrix, ordered_weights, capacity, names=names_of(labels), **options)
        has_labelled_weights = given_weights is not None and given_weights.labels is not None
        if has_labelled_weights or instance.names:
            instance._roster = replace(instance._roster, labels=labels)
        return instance.with_constraints(constraints)

    @classmethod
    def from_points(
        cls,
        points: TableLike,
        weights: ValuesLike | None = None,
        capacity: NumberLike | None = None,
        *,
        metric: str = "euclidean",
        factor: NumberLike = 1,
        item_profits: ValuesLike | None = None,
        names: Iterable[object] | None = None,
        conflicts_below: float | None = None,
        conflicts_above: float | None = None,
        **options: Unpack[InstanceOptions],
    ) -> Self:
        """Build from a row of coordinates for each item. Each pair earns its distance times `factor`, once.

        `points` is an array, a frame, or a dict by name. `metric` is "euclidean", "manhattan", "cosine", or
        "great-circle", which takes latitude and longitude in degrees and gives km. No two points are chosen
        whose distance is below `conflicts_below`, or above `conflicts_above`. The other options are
        `constraints`, `minimize` and `constant`.
        """
        metric = known_metric(metric)
        coordinates, labels = coordinates_of(points, metric)
        n = len(coordinates)
        listed_names = labels if names is None else list(names)
        if names is None and labels:
            listed_names = names_of(labels)
        ordered_weights, labels = aligned_weights(_optional_values(weights), labels, listed_names)
        if ordered_weights is not None and len(ordered_weights) != n:
            raise InputError(f"there are {len(ordered_weights)} weights for {n} points")

        constraints = options.pop("constraints", None)  # they are matched once the labels are in place
        no_profits = sparse.coo_array((n, n))
        instance = cls(no_profits, ordered_weights, capacity, names=listed_names, **options)
        instance._roster = replace(instance._roster, labels=labels)

        check_coordinates(coordinates, metric, instance.names)
        spread = _points_for(instance, coordinates, metric, factor)
        instance = _with_profits_of_points(instance, spread, item_profits)
        for side, threshold in (("below", conflicts_below), ("above", conflicts_above)):
            if threshold is not None:
                instance = instance.with_constraints(spread.conflicts(side, threshold, instance.names))
        return instance.with_constraints(constraints)

    @classmethod
    def from_networkx(
        cls,
        graph: Foreign,
        capacity: NumberLike | None = None,
        *,
        weight: str | None = "weight",
        profit: str = "profit",
        **options: Unpack[InstanceOptions],
    ) -> Self:
        """Build from a graph whose nodes are the items. Each edge counts once.

        `weight` (None: all weigh 1) and `profit` name the attributes. A node's own `profit` is optional. If
        nodes have no numbers they weigh 1, and if edges have none they earn 1, as in a graph's file.
        """
        pairs, weights, item_profits = graph_numbers(graph, weight, profit, has_capacity=capacity is not None)
        return cls.from_pairs(pairs, weights, capacity, item_profits=item_profits, **options)

    @property
    def n(self) -> int:
        return self._exact.n

    @property
    def weights(self) -> Ints | Floats | MaybeNone:
        """An array, or None if the problem has no weights."""
        return self._exact.weights.array() if self._exact.has_weights else None

    @property
    def capacity(self) -> int | float | MaybeNone:
        """A number, or None if the weight has no limit."""
        return None if self._exact.capacity is None else plain(self._exact.capacity)

    @property
    def minimize(self) -> bool:
        return self._exact.minimize

    @property
    def constant(self) -> int | float:
        return self._exact.constant

    @property
    def constraints(self) -> "LinearConstraint | MaybeNone":
        """All rules but the capacity as one `scipy.optimize.LinearConstraint`, or None."""
        rules = self._exact.rules
        return constraint_of_rules(rules, self.n) if rules else None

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
        items = np.arange(self.n)
        diagonal = sparse.coo_array((self.item_profits, (items, items)), (self.n, self.n))
        return sparse.csr_array(sparse.triu(self._exact.pair_profits, 1) + diagonal)

    def with_capacity(self, capacity: NumberLike | None) -> Self:
        """Return this problem with another capacity, or with None for no limit."""
        return with_form(self, capacity=_exact_capacity(capacity, self._exact.has_weights))

    def with_constraints(self, constraints: ConstraintsLike) -> Self:
        """Return this problem with more rules."""
        rules = self._exact.rules
        added = rule_table(constraints, self._roster, first_number=len(rules))
        return with_form(self, rules=RuleTable.joined([rules, added]))

    def value(self, items: ValuesLike) -> int | float:
        """Return the profit of choosing these items: an exact integer where the profits are integers."""
        return self._exact.value(chosen_in(self, items)) + self._exact.constant

    def weight(self, items: ValuesLike) -> int | float:
        """Return the total weight of these items."""
        return plain(self._exact.weights.total(chosen_in(self, items)))

    def fits(self, items: ValuesLike) -> bool:
        """Tell whether this choice keeps to the capacity and to every rule."""
        return self._exact.fits(chosen_in(self, items))

    def __repr__(self) -> str:
        """Show the problem's size, and not its numbers."""
        problem = self._exact
        pairs = f"metric={problem.points.metric!r}" if problem.points else f"pairs={problem.pair_count}"
        parts = [f"n={self.n}", pairs, f"capacity={self.capacity}"]
        if problem.rules:
            parts.append(f"rules={len(problem.rules)}")
        if self.minimize:
            parts.append("minimize=True")
        return f"Instance({', '.join(parts)})"

    def _repr_html_(self) -> str:
        return facts_html(facts_of([self._exact], self.names))


def _optional_values(given: ValuesLike | None) -> Values | None:
    return None if given is None else values_of(given)


def _exact_capacity(capacity: object, has_weights: bool) -> Fraction | None:
    if capacity is None:
        return None
    if not has_weights:
        raise InputError("there is a capacity, but there are no weights; to limit the items, give a count")
    return exact_amount(capacity, "the capacity")


def _points_for(instance: Instance, coordinates: Matrix, metric: str, factor: object) -> "Points":
    """Return the points, with their distances as profits or as costs, as the instance has it."""
    from qkpbb.problem.points import Points  # only now, since most problems have none

    sign = -1 if instance.minimize else 1
    return Points(coordinates, metric, sign * checked_factor(factor))


def _with_profits_of_points(
    instance: _Instance, points: "Points", item_profits: ValuesLike | None
) -> _Instance:
    """Return the instance with these points as its pairs, and with the user's item profits."""
    profits = np.zeros(instance.n)
    if item_profits is not None:
        given = values_of(item_profits)
        sign = -1 if instance.minimize else 1
        signed = sign * real_numbers(given.values) + 0.0  # adding 0 turns -0 into 0
        profits[instance._roster.places(given, "item_profits")] = signed

    # The items and the pairs may each take up half of the range in which sums are exact.
    are_small = 2 * np.abs(profits).sum() < limits.MAX_TOTAL_PROFIT
    is_whole = points.is_whole and are_small and not (profits % 1).any()
    return with_form(instance, item_profits=profits, pairs=points, profit_step=1 if is_whole else 0)


# What follows is for the rest of the package. These are functions, so that they are no public methods.


def exact_form(instance: Instance) -> ExactForm:
    """Return the solver's view of an instance. Every task starts here, so this checks the argument's type."""
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an Instance, not {type(instance).__name__}; qkpbb.read loads one from a file"
        )
    return instance._exact


def with_form(instance: _Instance, **changes: Unpack[_FormChanges]) -> _Instance:
    """Return a copy with these fields of its exact form replaced. Nothing is checked."""
    other = copy.copy(instance)
    other._exact = replace(instance._exact, **changes)
    return other


def with_items_of(instance: _Instance, problem: ExactForm, names: tuple[str, ...] | None) -> _Instance:
    """Return a copy that has other items, with these names. Nothing is checked."""
    other = with_columns(instance, ())
    other.names = names
    other._roster = Roster(problem.n, names)
    other._exact = problem
    other._survey = None
    return other


def counting_heads(instance: _Instance) -> _Instance:
    """Return a copy in which each item weighs 1, so that a capacity counts items."""
    return with_form(instance, weights=exact_weights([1] * instance.n), has_weights=True)


def with_columns(instance: _Instance, columns: Sequence[tuple[str, list[str]]]) -> _Instance:
    """Return a copy that remembers the other columns of its table of items, each with its title."""
    other = copy.copy(instance)
    other._columns = columns
    return other


def columns_of(instance: Instance) -> Sequence[tuple[str, list[str]]]:
    """Return the columns that `with_columns` stored."""
    return instance._columns


def with_survey(instance: _Instance, survey: Survey) -> _Instance:
    """Return a copy that has the profits of a survey of this problem, and remembers it for the answers."""
    other = copy.copy(instance)
    other._exact = survey.whole_problem()
    other._survey = survey
    return other


def survey_of(instance: Instance) -> Survey | None:
    """Return the survey that `with_survey` stored."""
    return instance._survey


def chosen_in(instance: Instance, items: ValuesLike) -> Mask:
    """Return a solution as a mask, from item numbers or names, a mask, or a vector of 0 and 1."""
    return instance._exact.mask(instance._roster.choice(items))


def items_meant(instance: Instance, items: Label | ValuesLike) -> list[int]:
    """Return the numbers of one or more items, which are given as rules take them."""
    are_several = is_collection(items) or isinstance(items, tuple)
    members = values_of(items if are_several else [items])
    return list(dict.fromkeys(instance._roster.selected(members, "the items")))


def items_labelled(instance: Instance, given: Values, what: str) -> Sequence[int]:
    """Return the item that each value belongs to, by its label or else by its position."""
    return instance._roster.places(given, what)


def listed_numbers(instance: Instance, items: ValuesLike) -> list[int]:
    """Do as `chosen_in`, but return the items' numbers, in a time that depends on their count alone."""
    chosen = list(instance._roster.choice(items))
    numbers = [int(item) for item in chosen if isinstance(item, int | np.integer) and 0 <= item < instance.n]
    if len(set(numbers)) < len(chosen):
        return np.flatnonzero(chosen_in(instance, items)).tolist()  # this names the fault
    return numbers


def faults_of(instance: Instance, items: ValuesLike) -> list[str]:
    """Say in words what a choice breaks."""
    problem = exact_form(instance)
    chosen = chosen_in(instance, items)
    faults = []
    if problem.is_too_heavy(chosen):
        faults.append(overweight_text(problem.weights.total(chosen), instance.capacity))
    for k in problem.rules.broken(chosen):
        rule = problem.rules[k]
        usage = None if problem.rules.is_logical[k] else rule.usage(chosen)
        faults.append(broken_rule_text(rule.name, usage))
    return faults


def overweight_text(weight: Fraction, capacity: int | float) -> str:
    """Say that a choice is too heavy."""
    return f"it weighs {plain(weight)}, over the capacity of {capacity}"


def broken_rule_text(name: str, usage: Mapping[str, object] | None) -> str:
    """Say that a choice breaks a rule. A rule that only holds or fails has no usage to show."""
    if usage is None:
        return f"it breaks the rule {name!r}"
    return f"it breaks the rule {name!r} ({usage['used']}, not {range_text(usage['low'], usage['high'])})"
