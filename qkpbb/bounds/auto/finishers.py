"""The two finishers: when each suits a node, and what the node's whole subtree would cost with it.

The SDP's subtree is estimated from the gap that the last SDP left:

    cost = 3 * (the work of one SDP here) * exp(relative gap / 0.08)

The depth-first search is too erratic for a formula, so it forecasts its cost from a brief trial.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from qkpbb.bounds.auto.node import AutoNode
from qkpbb.bounds.auto.sdp import bound as sdp
from qkpbb.bounds.auto.sdp.solvers.lowrank import LowRankStart
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.reductions import with_ranges
from qkpbb.problem.rows import exclusive
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.memory import holds_dense

if TYPE_CHECKING:
    from qkpbb.bounds.auto.depth_first.bound import DepthFirstStart, NodeSearch

_MAX_EXPONENT = 99  # so that an estimate cannot overflow


@dataclass(frozen=True)
class FinisherParameters:
    """When the finishers suit a node, and what they cost. Set by hand, unless a comment says otherwise."""

    # The nodes that get an SDP.
    min_sdp_degree: int = 6  # below it, minimum cuts are nearly as tight and far quicker
    always_sdp_items: int = 60  # up to so many at any degree, since the SDP's enumeration finishes them
    always_sdp_items_with_rules: int = 300

    # The work of one SDP on n items. Fitted to the standard and large sets.
    sdp_fixed_work: float = 1e6
    sdp_square_work: float = 400  # times n^2
    sdp_cube_work: float = 1 / 30  # times n^3

    # The SDP's subtree.
    min_sdp_nodes: int = 3
    gap_per_level: float = 0.08  # so much relative gap makes the subtree e times as large
    past_work_divisor: float = 20  # a tree that has taken long may take long still: at least this part again
    max_extrapolation: float = 1000  # no estimate is more than so many times the work that it rests on

    # The nodes that suit the depth-first search.
    max_depth_first_items: int = 4000  # its matrix is dense
    max_doll_count: int = 30  # dolls suit a node at which at most so many items fit,
    items_per_doll_count: int = 3  # and at most one in so many
    min_conflict_share: float = 0.03  # colouring suits a node at which this share of all pairs is kept apart,
    max_equation_length: int = 40  # or at which equations of up to so many items cover the items

    # Its trials.
    first_trial_share: float = 0.25  # of one SDP's work
    trial_share: float = 0.03  # of the work of all SDPs so far
    probing_work: float = 4e6  # for the random probes of the colouring's tree
    doll_exponent_per_count: float = 0.3  # on random profits, dolls take about n^(2 + this * (count - 2))
    forecast_error: float = 20  # a forecast for dolls gets the benefit of this factor
    loyalty: float = 2  # a search that an ancestor began may cost so many times as much as its rival


PARAMETERS = FinisherParameters()


class _SdpHistory(NamedTuple):
    """The warm start of `Semidefinite`: what the SDPs of the node's ancestors have left."""

    low_rank: LowRankStart | None  # the last SDP's own warm start
    bound: float  # the lowest of their bounds
    work: float  # of the last

    @property
    def nbytes(self) -> int:
        """The memory that dropping it would free."""
        return self.low_rank.nbytes if self.low_rank else 0


class Semidefinite:
    """The finisher that bounds a node by an SDP, and leaves the branching to the tree.

    Attributes:
        work: that of all its SDPs so far.
    """

    name = "sdp"

    def __init__(self, bound: sdp.SlabBound, memory_limit: float | None, min_items: int = 0) -> None:
        self._bound = bound
        self._min_items = min_items
        self.memory_limit = memory_limit
        self.work = 0.0

    def node_cost(self, node: AutoNode) -> float:
        """Estimate the work of one SDP at this node. Return infinity if it should get none."""
        sub = node.sub
        if not self._suits(sub):
            return math.inf
        cost = (
            PARAMETERS.sdp_fixed_work
            + PARAMETERS.sdp_square_work * sub.n**2
            + PARAMETERS.sdp_cube_work * sub.n**3
        )

        # The formula knows nothing of cuts, so the last SDP may have taken much longer.
        history = self._history(node)
        if history is not None and history.low_rank is not None:
            size_ratio = sub.n / len(history.low_rank.items)
            return max(cost, history.work * size_ratio**2)
        return cost

    def tree_cost(self, node: AutoNode) -> float:
        """Estimate the subtree's work from the gap that the last SDP left, without a trial run."""
        history = self._history(node)
        smallest_tree = PARAMETERS.min_sdp_nodes * node.sdp_cost
        if history is None or node.cutoff == -math.inf or node.sdp_cost == math.inf:
            return smallest_tree

        gap = max(0.0, history.bound - node.cutoff)
        gap_per_level = PARAMETERS.gap_per_level * abs(node.cutoff) or 1
        estimate = smallest_tree * math.exp(min(gap / gap_per_level, _MAX_EXPONENT))
        lower = self.work / PARAMETERS.past_work_divisor
        upper = smallest_tree + PARAMETERS.max_extrapolation * self.work
        return min(max(estimate, lower), upper)

    def run(self, node: AutoNode) -> Evaluation:
        """Bound the node by an SDP, which starts from the last one."""
        history = self._history(node)
        if history is None:
            history = _SdpHistory(low_rank=None, bound=math.inf, work=0.0)
        evaluation = self._bound.evaluate(node.sub, node.cutoff, node.meter, history.low_rank)
        self.work += evaluation.work
        evaluation.warm = _SdpHistory(
            low_rank=evaluation.warm, bound=min(evaluation.value, history.bound), work=evaluation.work
        )
        return evaluation

    def _suits(self, sub: Subproblem) -> bool:
        is_dense = len(sub.pairs.profits) >= PARAMETERS.min_sdp_degree * sub.n
        small = PARAMETERS.always_sdp_items_with_rules if sub.rules else PARAMETERS.always_sdp_items
        is_wanted = (is_dense or sub.n <= small) and sub.n >= self._min_items
        return is_wanted and sdp.has_room(sub.n, self.memory_limit)

    def _history(self, node: AutoNode) -> _SdpHistory | None:
        return cast("_SdpHistory | None", node.warm_starts.get(self.name))


class _SearchTrial(NamedTuple):
    """A depth-first search that has been tried, and can go on from there."""

    search: "NodeSearch"
    with_dolls: bool  # or by colouring, whichever promises less work
    cost: float


class DepthFirst:
    """The finisher that searches a node's subtree in compiled code.

    It finds its cost by trials. Those that lose to the SDP are wasted, so together they get only a small
    share of the SDP's work.
    """

    name = "depth-first search"

    def __init__(self, rival: Semidefinite, memory_limit: float | None) -> None:
        # Only the problems that may need the search should wait for its modules.
        from qkpbb.bounds.auto.depth_first.bound import NodeSearch

        self._new_search = NodeSearch
        self._rival = rival
        self._memory_limit = memory_limit
        self._wasted_work = 0.0
        self._winning_trial: _SearchTrial | None = None  # from `tree_cost`, for `run`

    def tree_cost(self, node: AutoNode) -> float:
        """Make a trial. Return a cost that wins against the SDP's if the search should run, or infinity."""
        self._winning_trial = None
        start = self._warm_start(node)
        rival_cost = self._rival.tree_cost(node)
        has_dolls = _has_dolls(start)
        tries_dolls = has_dolls or _dolls_may_win(node.sub, rival_cost)
        tries_colouring = not has_dolls and suits_colouring(node.sub)
        if not (tries_dolls or tries_colouring) or not self._can_search(node):
            return math.inf

        if rival_cost == math.inf:  # the rival is a tree of minimum cuts, whose cost nobody knows
            rival_cost = PARAMETERS.max_extrapolation * PARAMETERS.probing_work
        first_budget = PARAMETERS.first_trial_share * min(node.sdp_cost, rival_cost)
        budget = first_budget + PARAMETERS.trial_share * self._rival.work
        if start is None and budget <= self._wasted_work:
            return math.inf

        search = self._new_search(node.sub, node.cutoff, node.meter, start)
        trial = _make_trial(search, tries_dolls, tries_colouring, budget, rival_cost)
        if _wins(trial, start, rival_cost):
            self._winning_trial = trial
            return min(trial.cost, rival_cost)
        self._give_up(search, node)
        return math.inf

    def run(self, node: AutoNode) -> Evaluation:
        """Go on with the search that `tree_cost` has tried."""
        trial = self._winning_trial
        assert trial is not None
        self._winning_trial = None  # its matrix is large
        return trial.search.evaluate(trial.with_dolls)

    def _warm_start(self, node: AutoNode) -> "DepthFirstStart | None":
        """Return what an ancestor's search has left, without its dolls if they no longer suit."""
        start = cast("DepthFirstStart | None", node.warm_starts.get(self.name))
        if start is not None and not suits_dolls(node.sub):
            return start._replace(dolls=None)
        return start

    def _can_search(self, node: AutoNode) -> bool:
        """Return whether there is a cutoff to prune by, and memory for the search's matrix."""
        return node.cutoff > -math.inf and holds_dense(node.sub.n, self._memory_limit)

    def _give_up(self, search: "NodeSearch", node: AutoNode) -> None:
        """Keep the bound of a trial that has lost, and book its work."""
        node.merge(Evaluation(value=search.value, work=search.work, methods={self.name: search.work}))
        node.warm_starts.pop(self.name, None)
        self._wasted_work += search.work


def _make_trial(
    search: "NodeSearch", tries_dolls: bool, tries_colouring: bool, budget: float, rival_cost: float
) -> _SearchTrial:
    """Forecast the search's cost with dolls, by colouring or both, and return the cheaper."""
    doll_cost = search.forecast_for_dolls(budget, rival_cost) if tries_dolls else math.inf
    colouring_cost = search.forecast_for_colouring(PARAMETERS.probing_work) if tries_colouring else math.inf
    if not tries_dolls or colouring_cost < doll_cost:
        return _SearchTrial(search, with_dolls=False, cost=colouring_cost)

    if doll_cost <= rival_cost:
        # Dolls lead, so fill more of their table. The forecast grows more exact with each count.
        error = PARAMETERS.forecast_error
        doll_cost = search.forecast_for_dolls(math.inf, error * rival_cost) / error
    return _SearchTrial(search, with_dolls=True, cost=doll_cost)


def _wins(trial: _SearchTrial, start: "DepthFirstStart | None", rival_cost: float) -> bool:
    """Return whether the search should run. One that an ancestor began is favoured, and wins with dolls."""
    if start is None:
        return trial.cost <= rival_cost
    return _has_dolls(start) or trial.cost <= PARAMETERS.loyalty * rival_cost


def _has_dolls(start: "DepthFirstStart | None") -> bool:
    return start is not None and start.dolls is not None


def _dolls_may_win(sub: Subproblem, rival_cost: float) -> bool:
    """Return whether dolls are worth a trial, by what they take on random profits."""
    exponent = 2 + PARAMETERS.doll_exponent_per_count * (min(sub.max_count, _MAX_EXPONENT) - 2)
    return suits_dolls(sub) and sub.n**exponent <= PARAMETERS.forecast_error * rival_cost


def suits_dolls(sub: Subproblem) -> bool:
    """Return whether so few items can be chosen that Russian dolls may pay."""
    return _is_few(sub.max_count, sub.n)


def suits_dolls_left_out(sub: Subproblem) -> bool:
    """Return whether so few items can be left out that Russian dolls may pay for choosing those.

    Under a plain capacity with unequal weights, the SDP does better however few are left out.
    """
    if not _is_few(sub.n - sub.min_count, sub.n):
        return False
    return sub.rules is not None or not np.ptp(sub.weights)


def _is_few(count: int, n: int) -> bool:
    max_count = min(PARAMETERS.max_doll_count, n // PARAMETERS.items_per_doll_count)
    return count <= max_count and n <= PARAMETERS.max_depth_first_items


def suits_colouring(sub: Subproblem) -> bool:
    """Return whether each item shuts out a good share of the others, or short equations guide the search."""
    rules = sub.rules
    if rules is None or sub.n > PARAMETERS.max_depth_first_items:
        return False
    lengths = np.diff(rules.starts)

    group_sizes = lengths[exclusive(rules)]
    entries_in_conflict = group_sizes @ (group_sizes - 1)
    if entries_in_conflict >= PARAMETERS.min_conflict_share * sub.n**2:
        return True

    is_short_equation = (rules.low == rules.high) & (lengths <= PARAMETERS.max_equation_length)
    return bool(lengths[is_short_equation].sum() >= sub.n)


def may_need_depth_first(root: Subproblem) -> bool:
    """Return whether the depth-first search suits the root, so that a run should load it."""
    narrowed = with_ranges(root)
    if root.n == 0:
        return False
    return suits_dolls(narrowed) or suits_dolls_left_out(narrowed) or suits_colouring(narrowed)
