"""From all points to a core for the usual search: bound each count by a tangent, and fix items by it."""

import heapq
import logging
import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from qkpbb.bounds.auto.bound import for_tree
from qkpbb.bounds.evaluation import Evaluation
from qkpbb.problem.instance import Instance, exact_form, with_form
from qkpbb.problem.points import Points
from qkpbb.problem.subproblem import Pairs, Subproblem
from qkpbb.result import Status
from qkpbb.runtime.arrays import EPSILON, Floats, Mask
from qkpbb.runtime.deadline import DeadlinePassed
from qkpbb.runtime.memory import holds_dense
from qkpbb.runtime.meter import Meter
from qkpbb.search.assembly import Search
from qkpbb.search.node import ActiveNode, Core
from qkpbb.search.open_nodes import OpenNodes
from qkpbb.search.presolve.points.exactness import exact_if_possible
from qkpbb.search.presolve.points.greedy import greedy_choice
from qkpbb.search.presolve.points.quotas import Quotas, quotas_of
from qkpbb.search.presolve.points.regions import Regions
from qkpbb.search.presolve.points.tangent import Tangent, least

_MOST_CORE = 5_000  # its SDP then takes about 1 GB
_SMALL_CORE = 250  # a better incumbent would not pay for the search around the margin
_MARGINS = ((80, 1e8), (400, 4e8))  # so many items, searched with so much work
_LEAST_FOR_A_MARGIN = 2.5  # a core has so many times its items
_SHARPNESS, _MOST_PASSES = 0.01, 200  # a tangent is done once it can gain only this share of the gap
_SAMPLE = 16
_MOST_COORDINATES_FOR_REGIONS = 7  # with more, the usual search was nearly always quicker
_TINY_CORE = 40  # the usual search is sure to be quick
_TURN, _FAIR_TRIAL, _MOST_WORK_UNDER_A_NODE_LIMIT = 5e7, 3e8, 1e9


def plan_points(instance: Instance, needs_matrix: str | None) -> tuple[Instance, Quotas | None]:
    """With quotas, the tangent bound applies. Without, the instance has its matrix."""
    if not (points := exact_form(instance).points):
        return instance, None
    if points.factor < 0:
        needs_matrix = "minimising distances"
    quotas = needs_matrix or quotas_of(exact_form(instance))
    if isinstance(quotas, Quotas) and points.n:
        return exact_if_possible(instance, max(0, quotas.most)), quotas
    points.check_fits(str(quotas))
    return with_form(exact_if_possible(instance, None), pairs=points.matrix), None


def reduce_to_core(search: Search, problem: Instance, quotas: Quotas) -> None:
    """Make the points that the tangent bound cannot fix the core, unless that solves the problem first."""
    search.state.was_shrunk_by_bounds = True
    Shrinking(search, _without_pairs(problem, search.settings.wanted), quotas).run()


def _without_pairs(instance: Instance, wanted: int) -> Subproblem:
    """Return the ranges and rules of all points, from which those of a core are cut."""
    root = Subproblem.of(with_form(instance, pairs=sparse.csr_array((instance.n,) * 2)), wanted)
    return replace(root, gain_margins=np.full(root.n, np.inf))


class Shrinking:
    def __init__(self, run: Search, root: Subproblem, quotas: Quotas) -> None:
        self._run, self._quotas, self._incumbent = run, quotas, run.state.incumbent
        self._problem, self._root = self._incumbent.problem, root
        assert self._problem.points
        self._points: Points = self._problem.points
        self._tangent = Tangent(self._points, self._problem.item_profits, quotas, Meter(run.budget))
        own = np.maximum(self._problem.item_profits, 0).sum()
        self._node = ActiveNode(self._root, 1.001 * (own + self._points.most_profit * quotas.most**2 / 2))
        # Over the counts so far: the bounds without and with each item, and those counts' own.
        self._if_zero, self._if_one = np.full((2, self._root.n), -math.inf)
        self._bounds: dict[int, float] = {}
        self._promise: Floats = np.zeros(self._root.n)
        self._regions: Regions | None = None
        if self._incumbent.wanted == 1 and self._points.coordinates.shape[1] <= _MOST_COORDINATES_FOR_REGIONS:
            self._regions = Regions(self._incumbent, lambda items: self._offer(self._problem.mask(items)))

    def run(self) -> bool:
        """Leave the core as the one open node. False if the run must end without one."""
        state, core = self._run.state, None
        state.open_nodes.clear()
        if not self._quotas.can_hold:
            return False
        state.open_nodes.active = self._node
        with suppress(DeadlinePassed):
            self._take_single_points()
            self._bound_each_count()
            if self._regions and self._regions.bound >= self._incumbent.cutoff:
                self._race(self._regions)
            core = self._core()
            if core:
                state.open_nodes.restart(ActiveNode(core, self._node.bound))
        if state.open_nodes.active:
            state.open_nodes.clear()
            state.open_nodes.withheld_bound = self._node.bound
        state.effort.methods["tangents"] += round(self._tangent.work)
        state.presolve_fixed, state.presolve_seconds = (
            int(np.logical_or(*self._fixings()).sum()),
            state.seconds,
        )
        return core is not None

    def _take_single_points(self) -> None:
        """Solve the count 1 by sorting. It has no pairs, and a tangent would only blur its values."""
        own = self._problem.item_profits
        for item in least(self._quotas.allowed_alone(), -own, self._incumbent.wanted):
            self._incumbent.adopt(np.array([item], np.int32), own[item])

    def _first_choice(self) -> Mask:
        """Offer the most remote points and the greedy choice. Return the former, for the first tangent."""
        quotas = self._quotas
        points = self._points
        own = self._problem.item_profits
        sample = np.linspace(0, points.n - 1, _SAMPLE).astype(np.int64)
        remoteness = points.sums(sample, np.full(_SAMPLE, quotas.most / _SAMPLE), np.arange(points.n))
        remote = quotas.best(own + remoteness, quotas.most, quotas.most).chosen
        self._offer(remote)
        if self._run.heuristics:
            greedy = greedy_choice(points, own, quotas, Meter(self._run.budget))
            if greedy is not None:
                self._offer(greedy)
        return remote

    def _bound_each_count(self) -> None:
        """Best first over ranges of counts from 2 on, each bounded by the latest tangent.

        The incumbent has already seen the empty choice and the best single points.
        """
        quotas = self._quotas
        tangent = self._tangent
        if quotas.most < 2:
            self._lower_to([])
            return
        tangent.move_to(self._first_choice())
        is_fullest_best = self._incumbent.wanted == 1 and self._problem.item_profits.min() >= 0
        lowest_count = quotas.most if is_fullest_best else max(2, quotas.fewest)
        ranges = [(-self._node.bound, lowest_count, quotas.most)]
        while ranges and -ranges[0][0] >= self._incumbent.cutoff:
            _, fewest, most = heapq.heappop(ranges)
            if fewest == most:
                self._bound_count(most, max([-math.inf, *(-each[0] for each in ranges[:1])]))
            for part in ((fewest, (fewest + most) // 2), ((fewest + most) // 2 + 1, most)) * (fewest < most):
                heapq.heappush(ranges, (-tangent.pick(*part).bound if tangent.count else -math.inf, *part))
            self._lower_to([-each[0] for each in ranges[:1]])

    def _bound_count(self, count: int, others: float) -> None:
        tangent = self._tangent
        if tangent.count != count:
            tangent.move_to(tangent.pick(count, count).chosen)
        bounds, rounded = self._sharpened(tangent, others)
        if len(rounded) - bounds.fixed_count(len(rounded), self._incumbent.cutoff) > _SMALL_CORE and (
            second := tangent.of_squares(rounded)
        ):
            bounds.merge(self._sharpened(second, others)[0])
            tangent.work += second.work
        assert bounds.if_zero is not None and bounds.if_one is not None
        if self._regions and bounds.value >= self._incumbent.cutoff:
            self._regions.add_root(tangent, bounds.value, bounds.if_one >= self._incumbent.cutoff)
        self._bounds[count] = bounds.value
        np.maximum(self._if_zero, bounds.if_zero, out=self._if_zero)
        np.maximum(self._if_one, bounds.if_one, out=self._if_one)

    def _sharpened(self, tangent: Tangent, others: float) -> tuple[Evaluation, Mask]:
        """With y rounded to a choice. `others` bounds the counts that are still to come."""
        incumbent, count = self._incumbent, tangent.count
        best = pick = tangent.pick(count, count)
        for passes in range(_MOST_PASSES):
            self._lower_to([others, best.bound])
            is_sharp = best.bound - tangent.value <= _SHARPNESS * (best.bound - incumbent.value)
            if (
                is_sharp
                or best.bound < incumbent.cutoff
                or passes == _MOST_PASSES - 1
                or not tangent.improve(pick, passes)
            ):
                promise = tangent.promise(pick)
                if not self._offer(rounded := self._quotas.best(promise, count, count).chosen):
                    break
            pick = tangent.pick(count, count)
            best = min(best, pick, key=lambda each: each.bound)
        if best.bound >= max(self._bounds.values(), default=-math.inf):
            self._promise = promise
        return Evaluation.from_reduced_costs(best.bound, best.excess), rounded

    def _lower_to(self, open_bounds: list[float]) -> None:
        self._node.bound = min(self._node.bound, max([-math.inf, *open_bounds, *self._bounds.values()]))
        if self._run.budget.passed():
            raise DeadlinePassed

    def _offer(self, chosen: Mask) -> bool:
        items = np.flatnonzero(chosen).astype(np.int32)
        is_new = self._incumbent.items is None or not np.array_equal(items, self._incumbent.items)
        return is_new and self._incumbent.adopt(items, self._problem.value(chosen, self._run.budget))

    def _fixings(self) -> tuple[Mask, Mask]:
        """Only once every count is bounded do they hold."""
        cutoff, (out, forced_in) = self._incumbent.cutoff, self._quotas.forced
        if max(self._bounds.values(), default=-math.inf) < self._node.bound >= cutoff:
            return out, forced_in
        return (self._if_one < cutoff) | out, (self._if_zero < cutoff) | forced_in

    def _race(self, regions: Regions) -> None:
        """Regions and the usual search take turns, until one ends or the usual search is clearly ahead."""
        run, incumbent, tree, method = self._run, self._incumbent, None, for_tree(self._run.context)
        if run.heuristics and self._free_count() > _LEAST_FOR_A_MARGIN * _MARGINS[0][0]:
            self._search_margin(_MARGINS[0][0], _TURN)
        if (size := self._free_count()) <= _TINY_CORE:
            return
        tree_work = 5.0 * size**3 * (size > _SMALL_CORE / 2)  # a large root cannot be cut short
        most_work = math.inf if run.budget.limits.node_limit is None else _MOST_WORK_UNDER_A_NODE_LIMIT
        while self._node.bound >= incumbent.cutoff and not regions.is_stuck and regions.work < most_work:
            if regions.work < tree_work or not self._holds(size):
                run.state.effort.methods["regions"] += round(regions.expand())
            elif tree is not None and regions.work > _FAIR_TRIAL and tree.bound < regions.bound:
                return
            elif tree is not None or self._free_count() > _TINY_CORE:
                tree, before = tree or self._tree_over(self._within(*self._fixings())), run.state.effort.work
                run.search_aside(method, "auto", tree, max(_TURN, tree_work / 4))
                tree_work += max(_TURN, run.state.effort.work - before)
            else:
                return
            bound = min(regions.bound, math.inf if tree is None else tree.bound)
            self._bounds = {count: min(bound, own) for count, own in self._bounds.items()}
            self._lower_to([])

    def _free_count(self) -> int:
        """None are free if the fixings contradict each other."""
        zeros, ones = self._fixings()
        return 0 if (zeros & ones).any() else int((~zeros & ~ones).sum())

    def _holds(self, size: int) -> bool:
        return size <= _MOST_CORE and holds_dense(size, self._run.context.memory_limit)

    def _within(self, zeros: Mask, ones: Mask) -> Subproblem:
        counts = [count for count, bound in self._bounds.items() if bound >= self._incumbent.cutoff]
        return self._restricted(
            replace(self._root, min_count=min(counts), max_count=max(counts)), zeros, ones
        )

    def _core(self) -> Subproblem | None:
        """Search around the margin while that may pay, and as long as time allows if no core fits."""
        run, margins = self._run, list(_MARGINS)
        while True:
            zeros, ones = self._fixings()
            if (zeros & ones).any() or self._node.bound < self._incumbent.cutoff:
                self._node.bound = -math.inf
                return None
            size = int((~zeros & ~ones).sum())
            if self._holds(size) and (
                size <= _SMALL_CORE
                or not margins
                or size <= _LEAST_FOR_A_MARGIN * margins[0][0]
                or not run.heuristics
            ):
                return self._within(zeros, ones)
            if not margins and run.budget.remaining() == math.inf:
                cause = f"the tangent bound leaves {size:,} points, too many for a matrix and so for a proof"
                logging.getLogger("qkpbb").warning("%s; with a time limit, the choice may improve", cause)
                run.budget.stop(Status.MEMORY_LIMIT)
                return None
            self._search_margin(*(margins.pop(0) if margins else (1_000, max(2e9, run.state.effort.work))))

    def _search_margin(self, size: int, budget: float) -> None:
        """Among the least promising items of the best solution, and the most promising others."""
        best = self._incumbent.choice_in(self._root, self._quotas.forced[1])
        free, (out, forced_in) = np.zeros_like(best), self._quotas.forced
        free[least(np.flatnonzero(best & ~forced_in), self._promise, size // 2)] = True
        free[least(np.flatnonzero(~best & ~out), -self._promise, size - int(free.sum()))] = True
        tree = self._tree_over(self._restricted(self._root, ~free & ~best, ~free & best))
        self._run.search_aside(for_tree(self._run.context), "auto", tree, budget)
        self._lower_to([self._node.bound])

    def _tree_over(self, sub: Subproblem) -> OpenNodes:
        open_nodes = OpenNodes(Core(sub))
        open_nodes.restart(ActiveNode(sub, self._node.bound))
        if self._run.heuristics:
            self._run.heuristics.start(sub, self._run.budget)
        return open_nodes

    def _restricted(self, root: Subproblem, zeros: Mask, ones: Mask) -> Subproblem:
        sub, points, fixed = root.fix(zeros, ones), self._points, np.flatnonzero(ones)
        own, items = self._problem.item_profits, sub.items.astype(np.int64)
        meter = self._run.budget
        constant = self._problem.value(ones, meter)
        with_fixed = points.sums(fixed, np.ones(len(fixed)), items, meter)
        pairs = Pairs.of(points.among(items))
        margin = 0.0
        if self._problem.can_cancel:
            gains = abs(constant) + np.abs(own[~zeros]).sum() + with_fixed.sum() + pairs.profits.sum()
            margin = 4 * (sub.n + len(fixed) + 2) * EPSILON * gains
        return replace(sub, constant=float(constant + margin), profits=sub.profits + with_fixed, pairs=pairs)
