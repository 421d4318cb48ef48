"""Methods that can see a node through, alone or with a tree below it. Their cost is that of the whole."""

import math
from typing import Any, NamedTuple

import numpy as np

from qkpbb.bounds.auto.node import AutoNode
from qkpbb.bounds.auto.sdp import bound as sdp
from qkpbb.bounds.auto.sdp.solvers.lowrank import LowRankStart
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.reductions import with_ranges
from qkpbb.problem.rows import exclusive
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.memory import holds_dense

LEAST_SDP_DEGREE = 6  # with fewer pairs an item, minimum cuts are nearly as tight and far quicker
_ALWAYS_SDP_ITEMS, _ALWAYS_SDP_ITEMS_WITH_RULES = 60, 300  # enumeration finishes the first
_SETUP_WORK, _WORK_AN_ENTRY, _FACTORING_WORK = 1e6, 400, 1 / 30  # fitted to the standard and large sets
_LEAST_NODES, _GAP_A_LEVEL = 3, 0.08  # so much relative gap makes a tree e times as large

_MOST_DEPTH_FIRST_ITEMS = 4000  # its matrix is dense
_MOST_DOLLS, _LEAST_EXCLUDED_SHARE, _LONGEST_EQUATION = 30, 0.03, 40
_FIRST_TRIAL, _TRIAL_SHARE, _PROBING_WORK = 0.25, 0.03, 4e6  # shares of an SDP's work
_PRIOR_ERROR, _MOST_COMMITMENT = 20, 1000


class _SdpStart(NamedTuple):
    low_rank: LowRankStart | None
    bound: float
    work: float

    @property
    def nbytes(self) -> int:
        return self.low_rank.nbytes if self.low_rank else 0


class Semidefinite:
    name = "sdp"

    def __init__(self, bound: sdp.SlabBound, memory_limit: float | None, least_items: int = 0) -> None:
        self._bound, self.memory_limit, self._least_items = bound, memory_limit, least_items
        self.work = 0.0

    def leaves_to_the_tree(self, sub: Subproblem) -> bool:
        return sub.n < self._least_items

    def node_cost(self, visit: AutoNode) -> float:
        sub, start = visit.sub, visit.warm_starts.get(self.name)
        is_connected = len(sub.pairs.profits) >= LEAST_SDP_DEGREE * sub.n or sub.n <= (
            _ALWAYS_SDP_ITEMS_WITH_RULES if sub.rules else _ALWAYS_SDP_ITEMS
        )
        if not is_connected or self.leaves_to_the_tree(sub) or not sdp.has_room(sub.n, self.memory_limit):
            return math.inf
        cost = _SETUP_WORK + _WORK_AN_ENTRY * sub.n**2 + _FACTORING_WORK * sub.n**3
        return (
            max(cost, start.work * (sub.n / len(start.low_rank.items)) ** 2)
            if start and start.low_rank
            else cost
        )

    def cost(self, visit: AutoNode) -> float:
        """Its tree grows exponentially with the gap, and one that has taken long may take long still."""
        start = visit.warm_starts.get(self.name)
        if not start or visit.cutoff == -math.inf or visit.sdp_cost == math.inf:
            return _LEAST_NODES * visit.sdp_cost
        levels = max(0.0, start.bound - visit.cutoff) / (_GAP_A_LEVEL * abs(visit.cutoff) or 1)
        guess = visit.sdp_cost * _LEAST_NODES * math.exp(min(levels, 99))
        return min(max(guess, self.work / 20), _LEAST_NODES * visit.sdp_cost + _MOST_COMMITMENT * self.work)

    def trial(self, visit: AutoNode) -> float:
        """It needs none, since the ancestors' SDPs tell enough."""
        return self.cost(visit)

    def run(self, visit: AutoNode) -> Evaluation:
        start: _SdpStart | None = visit.warm_starts.get(self.name)
        evaluation = self._bound.evaluate(visit.sub, visit.cutoff, visit.meter, start and start.low_rank)
        self.work += evaluation.work
        evaluation.warm = _SdpStart(
            evaluation.warm, min(evaluation.value, start.bound if start else math.inf), evaluation.work
        )
        return evaluation


def suits_dolls(sub: Subproblem) -> bool:
    return sub.max_count <= min(_MOST_DOLLS, sub.n // 3) and sub.n <= _MOST_DEPTH_FIRST_ITEMS


def suits_dolls_left_out(sub: Subproblem) -> bool:
    """Under a plain capacity the SDP's slab does better, however few are left out."""
    is_few = sub.n - sub.min_count <= min(_MOST_DOLLS, sub.n // 3) and sub.n <= _MOST_DEPTH_FIRST_ITEMS
    return is_few and (sub.rules is not None or not np.ptp(sub.weights))


def suits_colouring(sub: Subproblem) -> bool:
    """Each item must shut out a good share of the others, or short equations must tell what comes next."""
    if (rules := sub.rules) is None or sub.n > _MOST_DEPTH_FIRST_ITEMS:
        return False
    lengths = np.diff(rules.starts)
    groups = lengths[exclusive(rules)]
    equations = lengths[(rules.low == rules.high) & (lengths <= _LONGEST_EQUATION)]
    return bool(groups @ (groups - 1) >= _LEAST_EXCLUDED_SHARE * sub.n**2 or equations.sum() >= sub.n)


def may_need_depth_first(root: Subproblem) -> bool:
    narrowed = with_ranges(root)
    return root.n > 0 and any(
        suits(narrowed) for suits in (suits_dolls, suits_dolls_left_out, suits_colouring)
    )


class DepthFirst:
    """It finds its cost by brief trials, which get a small share of the SDP's work."""

    name = "depth-first search"

    def __init__(self, sdp_method: Semidefinite, memory_limit: float | None) -> None:
        from qkpbb.bounds.auto.depth_first.bound import NodeSearch  # compiled only once a problem may need it

        self._new_search, self._sdp, self._trial_work = NodeSearch, sdp_method, 0.0
        self._search: Any = None
        self._with_dolls, self._memory_limit = False, memory_limit

    def trial(self, visit: AutoNode) -> float:
        sub, start, limit = visit.sub, visit.warm_starts.get(self.name), self._sdp.cost(visit)
        if start and not suits_dolls(sub):  # an ancestor's dolls are of no more use
            start = start._replace(dolls=None)
        prior = sub.n ** (2 + 0.3 * (min(sub.max_count, 99) - 2))  # about what dolls take on random profits
        with_dolls = suits_dolls(sub) and (prior <= _PRIOR_ERROR * limit or bool(start and start.dolls))
        with_colours = suits_colouring(sub)
        if (
            visit.cutoff == -math.inf
            or not (with_dolls or with_colours)
            or not holds_dense(sub.n, self._memory_limit)
        ):
            return math.inf
        if limit == math.inf:  # the rival is a tree of minimum cuts
            limit = _MOST_COMMITMENT * _PROBING_WORK
        trial_budget = _FIRST_TRIAL * min(visit.sdp_cost, limit) + _TRIAL_SHARE * self._sdp.work
        if not start and trial_budget <= self._trial_work:
            return math.inf
        search = self._search = self._new_search(sub, visit.cutoff, visit.meter, start)
        costs = {}
        if with_dolls:
            costs[True] = search.forecast_for_dolls(trial_budget, limit)
        if with_colours and not (start and start.dolls):
            costs[False] = search.forecast_for_colouring(_PROBING_WORK)
        self._with_dolls = min(costs, key=costs.__getitem__)
        cost = costs[self._with_dolls]
        if self._with_dolls and cost <= limit:  # the forecast grows more exact with each count
            cost = search.forecast_for_dolls(math.inf, _PRIOR_ERROR * limit) / _PRIOR_ERROR
        if cost <= (2 if start else 1) * limit or (start and start.dolls):
            return min(cost, limit)
        visit.take(Evaluation(value=search.value, work=search.work, methods={self.name: search.work}))
        self._trial_work += search.work
        visit.warm_starts.pop(self.name, None)
        self._search = None  # its matrix is large
        return math.inf

    def run(self, visit: AutoNode) -> Evaluation:
        search, self._search = self._search, None
        return search.evaluate(self._with_dolls)
