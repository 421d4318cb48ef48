"""A run of `split`: local search, then prices for a bound, and then the search over listed teams."""

import logging
import math
import time
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from qkpbb.errors import check_number
from qkpbb.problem.instance import Instance, exact_form, with_form
from qkpbb.problem.reductions import with_ranges
from qkpbb.problem.subproblem import Subproblem
from qkpbb.result import Status
from qkpbb.runtime.arrays import EPSILON, Floats, Ints
from qkpbb.search.budget import Budget, Limits
from qkpbb.tasks.split.covering import FINISHED, FOUND, Covering
from qkpbb.tasks.split.local_search import LocalSearch
from qkpbb.tasks.split.master import Master, Prices
from qkpbb.tasks.split.pricing import Listing, Pricing
from qkpbb.tasks.split.problem import SplitProblem
from qkpbb.tasks.split.record import Record
from qkpbb.tasks.split.result import Split

_SLICE = 2e7  # of work, between looks at the deadline
_FIRST_WORK_AN_ITEM, _MOST_FIRST_WORK, _LOCAL_SHARE, _GROWTH = 3e5, 5e8, 1.0, 0.15
_STARTS, _SMOOTHING = 20, 0.7  # of each round's guesses; the share of the earlier prices in theirs
_QUICK_NODES, _FIRST_NODES = 30, 500  # for `solve`: while guesses still find teams, and after that
_FIRST_LISTED, _MOST_LISTED, _LIST_GROWTH = 300, 1_300_000, 4
_WORK_BEFORE_A_BOUND, _GUESSING_SHARE = 2e9, 0.3


def split(
    problem: Instance,
    teams: int | Iterable[Any],
    everyone: bool = True,
    *,
    time_limit: float | None = None,
    gap: float | None = None,
    seed: int = 0,
    heuristics: bool = True,
    verbose: bool = False,
) -> Split:
    """Put the items into teams. The problem's capacity and rules hold for each team.

    A pair earns only within a team. With neither a count nor a capacity, the teams' sizes are as equal
    as can be.

    Args:
        teams: their number, or a list with each one's capacity.
        everyone: with False, items may stay out.
        time_limit, gap, seed: as for `solve`.
        heuristics: with False there is no local search, and splits come from the proof alone.
        verbose: print progress to standard error.

    Ctrl-C ends the run with the status "interrupted", the best split and a true bound.
    """
    for name, value in (("time_limit", time_limit), ("gap", gap)):
        check_number(name, value, 0)
    check_number("seed", seed, 0, whole=True)
    import_module("qkpbb.bounds.auto.depth_first.bound")  # any compiling happens before the clock starts
    started, deadline = time.perf_counter(), Budget(Limits(time_limit=time_limit))
    if points := exact_form(problem).points:
        points.check_fits("a split")
        problem = with_form(problem, pairs=points.matrix)
    record = Record(setting := SplitProblem.of(problem, teams, everyone), deadline, gap, verbose)
    with deadline.running():
        if (cause := next(setting.impossibilities(), None)) or not problem.n:
            record.offer([np.empty(0, np.int64)] * len(setting.kind_of))
            record.lower_to(-math.inf)
        else:
            _Splitting(setting, record, deadline, np.random.default_rng(seed), heuristics).run()
    return record.result(started, cause)


class _Splitting:
    def __init__(
        self,
        setting: SplitProblem,
        record: Record,
        deadline: Budget,
        rng: np.random.Generator,
        heuristics: bool,
    ) -> None:
        self._setting, self._record, self._deadline, self._rng = setting, record, deadline, rng
        self._local = LocalSearch(setting, rng) if heuristics else None
        self._pricings = [Pricing(kind, rng, deadline) for kind in setting.kinds]
        self._credits = _credits_of(setting)
        self._scale = (
            float(np.abs(self._credits).max() + setting.problem.total_profit_size / setting.problem.n**2)
            or 1.0
        )
        self._master = Master(setting, self._scale)
        self._local_work = self._covering_work = 0.0

    def run(self) -> None:
        record, setting = self._record, self._setting
        credits = self._credits if setting.everyone else self._credits.clip(min=0)
        record.lower_to(
            float(credits.sum() + 4 * (len(credits) + 2) * EPSILON * setting.problem.total_profit_size)
        )
        self._search_locally()
        prices = self._converged_prices()
        count = _FIRST_LISTED
        while prices is not None and not record.is_over:
            if count > _MOST_LISTED and self._deadline.remaining() == math.inf:
                cause = f"a proof would need more than {count // _LIST_GROWTH:,} teams listed"
                logging.getLogger("qkpbb").warning("%s; with a time limit, the split may improve", cause)
                record.stop(Status.MEMORY_LIMIT)
            elif count > _MOST_LISTED:
                self._covering_work += 10 * _SLICE
            else:
                if listings := self._listings(prices, count, presolve=False):
                    self._cover(prices, listings)
                count *= _LIST_GROWTH
            self._search_locally()

    @property
    def _bounds_work(self) -> float:
        return self._master.work + self._covering_work + sum(pricing.work for pricing in self._pricings)

    def _search_locally(self) -> None:
        """Ever longer runs, for a share of all work. The teams that they end with go to the LP."""
        local, first = self._local, min(_MOST_FIRST_WORK, _FIRST_WORK_AN_ITEM * self._setting.problem.n)
        while local and self._local_work < first + _LOCAL_SHARE * self._bounds_work:
            if not local.is_running:
                local.begin(max(first, _GROWTH * self._local_work))
            local.advance(work := min(_SLICE, first))
            self._local_work, is_over = self._local_work + work, self._record.is_over
            if (is_over or not local.is_running) and (best := local.best) is not None:
                teams = self._setting.members(best)
                values = self._record.offer(teams)
                for kind, team, value in zip(self._setting.kind_of.tolist(), teams, values, strict=True):
                    if self._deadline.passed():
                        break
                    self._master.add(kind, team, value)
            if is_over:
                return

    def _converged_prices(self) -> Floats | None:
        """Add teams to the LP while any would raise it. Guesses come first, and `solve` when they fail."""
        record, smoothed, nodes, bound_is_due = (
            self._record,
            self._credits,
            _FIRST_NODES,
            _WORK_BEFORE_A_BOUND,
        )
        while not record.is_over:
            prices = self._master.solve(self._deadline)
            smoothed = _SMOOTHING * smoothed + (1 - _SMOOTHING) * prices.of_items
            has_grown = self._guess(smoothed, prices) or self._guess(prices.of_items, prices)
            if has_grown and self._bounds_work > bound_is_due:
                self._price_exactly(smoothed, prices, _QUICK_NODES)
                bound_is_due = 2 * self._bounds_work
            elif not has_grown:
                has_grown, is_finished = self._price_exactly(prices.of_items, prices, nodes)
                nodes *= 1 if is_finished else 3
                if (
                    is_finished
                    and not has_grown
                    and not (prices.is_artificial and self._master.raise_penalty(8))
                ):
                    return prices.of_items
            self._search_locally()
        return None

    def _guess(self, at: Floats, prices: Prices) -> bool:
        """Look for teams by local search, from those that the LP uses. Return whether it has new ones."""
        used_by_kind = defaultdict(list)
        for team in prices.used:
            used_by_kind[team.kind].append(team.items)
        has_grown = False
        for kind, pricing in enumerate(self._pricings):
            if self._deadline.passed():
                break
            used = used_by_kind[kind] or [()]
            starts = [used[k] for k in self._rng.permutation(len(used))[: max(_STARTS, len(used) // 4)]]
            for items, value in pricing.guesses(at, starts):
                has_grown |= self._add_if_better(kind, items, value, prices)
        return has_grown

    def _price_exactly(self, at: Floats, prices: Prices, nodes: int) -> tuple[bool, bool]:
        """Whether the LP has new teams, and whether the best at these prices are known."""
        at = at if self._setting.everyone else at.clip(min=0)
        listings = self._listings(at, 1, node_limit=nodes)
        if listings is None:
            return False, False
        has_grown = False
        self._record.lower_to(self._bound(at, listings))
        for kind, listing in enumerate(listings):
            for items, profit in zip(listing.teams, listing.profits, strict=True):
                has_grown |= self._add_if_better(
                    kind, np.array(items, np.int64), profit + at[items].sum(), prices
                )
        return has_grown, all(listing.is_finished for listing in listings)

    def _listings(self, prices: Floats, count: int, **limits: Any) -> list[Listing] | None:
        """List the best teams of each kind. Return None if the time runs out before the last kind's turn."""
        listings = []
        for pricing in self._pricings:
            if self._deadline.passed():
                return None
            listings.append(pricing.best(prices, count, **limits))
        return listings

    def _add_if_better(self, kind: int, items: Ints, value: float, prices: Prices) -> bool:
        excess = value - prices.of_items[items].sum() - prices.of_teams[kind]
        return bool(excess > 1e-7 * self._scale) and self._master.add(kind, items, value)

    def _bound(self, prices: Floats, listings: list[Listing]) -> float:
        """Each item is paid for once at most, and no team earns more than the best at these prices."""
        terms = np.append(prices, self._setting.counts * [listing.most for listing in listings])
        return (
            math.fsum(terms) + 4 * EPSILON * float(np.abs(terms).sum())
            if np.isfinite(terms).all()
            else -math.inf
        )

    def _cover(self, prices: Floats, listings: list[Listing]) -> None:
        """Find the best split whose losses are so small that all its teams must be listed."""
        record, setting, bound = self._record, self._setting, self._bound(prices, listings)
        record.lower_to(bound)
        if record.is_over:
            return
        reach = min(listing.most - listing.rest for listing in listings)
        losses = np.concatenate([listing.most - listing.profits for listing in listings])
        teams = [team for listing in listings for team in listing.teams]
        kinds = np.arange(len(listings)).repeat([len(listing.teams) for listing in listings])
        out_losses = np.full(len(prices), np.inf) if setting.everyone else prices
        covering = partial(Covering, teams, kinds, losses, out_losses, setting.counts)
        slack = (
            8
            * (len(prices) + 4)
            * EPSILON
            * (setting.problem.total_profit_size + np.abs(prices).sum() + abs(bound))
        )
        if self._search(covering(), reach + slack, bound + slack, math.inf):
            record.lower_to(bound - reach + slack)
        if self._local:  # with greater losses, the same teams may make a good split, though no proof
            self._search(covering(), math.inf, bound, _GUESSING_SHARE * self._bounds_work)

    def _search(self, covering: Covering, reach: float, bound: float, work: float) -> bool:
        """Whether it was finished."""
        record, outcome, end = self._record, None, self._covering_work + work
        while outcome != FINISHED and self._covering_work < end and not record.is_over:
            outcome = covering.advance(min(reach, bound - record.cutoff), _SLICE)
            if outcome == FOUND:
                record.offer(self._placed(covering.found()))
            elif outcome != FINISHED:
                self._covering_work += _SLICE
                self._search_locally()
        record.nodes += covering.nodes
        return outcome == FINISHED

    def _placed(self, found: list[tuple[int, Any]]) -> list[Ints]:
        """Give each of the found teams a place of its kind. The other places stay empty."""
        by_kind = defaultdict(list)
        for kind, items in found:
            by_kind[kind].append(items)
        return [
            by_kind[kind].pop() if by_kind[kind] else np.empty(0, np.int64) for kind in self._setting.kind_of
        ]


def _room_of(kind: Instance) -> Fraction | float:
    capacity = exact_form(kind).capacity
    return math.inf if capacity is None else capacity


def _credits_of(setting: SplitProblem) -> Floats:
    """No item earns more than its own profit and half of its best pairs, as many as a team has room for."""
    roomiest = max(setting.kinds, key=_room_of)
    partners = with_ranges(Subproblem.of(roomiest)).max_count - 1
    pairs, credits = setting.problem.pair_profits, setting.problem.item_profits.copy()
    for item in np.flatnonzero(np.diff(pairs.indptr)) if partners > 0 else ():
        credits[item] += (
            np.sort(pairs.data[pairs.indptr[item] : pairs.indptr[item + 1]])[-partners:].clip(min=0).sum() / 2
        )
    return credits
