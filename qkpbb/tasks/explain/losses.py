"""The runs that find each item's best alternative.

They share their work, since every choice that is found is an alternative for all the items that it changes:

1. Swaps give most items a first alternative.
2. A list of the best choices closes all items that any of them changes, and bounds the rest.
3. Each item that is still open gets a run in which it is forced, from its best alternative so far.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from tqdm import tqdm

from qkpbb.problem.instance import Instance, exact_form
from qkpbb.problem.rule_table import RuleTable, StatedRule
from qkpbb.result import Choice, Progress, Result, Status
from qkpbb.search.budget import Budget, Watched
from qkpbb.search.settings import Settings
from qkpbb.tasks.diagnosis.clash import clashing_rules
from qkpbb.tasks.explain.alternatives import Alternatives, Loss
from qkpbb.tasks.explain.swaps import Swaps
from qkpbb.tasks.many_runs import counted_run, loose_bound

_FORCING_RULE = "forcing the item"


@dataclass(frozen=True)
class LossParameters:
    """How the work is divided. The shares are of the budget that is left. Set by hand."""

    listed_per_item: int = 4  # of the best choices
    max_listed: int = 400
    min_items_for_a_list: int = 4  # for fewer, it is not worth its time
    share_for_swaps: float = 0.2
    share_for_the_list: float = 0.4
    share_for_a_first_run: float = 0.2  # or an even share, if that is more; a stopped item gets a second run
    runs_without_nodes: int = 16  # once no node is left, so many items still get heuristics and presolve


PARAMETERS = LossParameters()


class Losses(Watched):
    """Finds the losses of some items. With `names_clashes`, it says which rules forbid a change."""

    def __init__(
        self,
        problem: Instance,
        answer: Result | Choice,
        items: Sequence[int],
        *,
        settings: Settings,
        budget: Budget,
        names_clashes: bool,
    ) -> None:
        self._problem = problem
        self._exact = exact_form(problem)
        self._answer = answer
        self._items = items
        self._settings = settings
        self._budget = budget
        self._names_clashes = names_clashes
        self._chosen = self._exact.mask(answer.items)
        self._alternatives = Alternatives(answer, self._chosen)
        self._within_gap: set[int] = set()  # the items whose runs have ended at the gap
        self._runs_without_nodes = 0
        self._waiting = list(items)  # for a run

    def find(self, verbose: bool) -> list[Loss]:
        """Return each item's loss, as far as the budget allows."""
        budget = self._budget
        budget.watch(self)
        is_limited = budget.remaining() < math.inf or budget.nodes_left < math.inf
        with tqdm(total=len(self._items), disable=not verbose, leave=False, delay=1, unit=" items") as bar:
            self._try_swaps()
            if self._is_worth_a_list():
                self._list_the_best()
            if is_limited:
                self._force_each(PARAMETERS.share_for_a_first_run, bar)
            if budget.nodes_left > 0:
                self._force_each(1.0, bar)
        budget.report()
        return [self._alternatives.loss_of(item) for item in self._items]

    def progress(self) -> Progress:
        """Return the best value of any choice so far, a bound on all, and the items that wait for a run."""
        answer = self._answer
        best_value = self._alternatives.best_value
        bound = answer.upper_bound if isinstance(answer, Result) else loose_bound(self._exact)
        return Progress(
            objective=best_value,
            upper_bound=max(bound, best_value),
            minimize=self._exact.minimize,
            seconds=self._budget.seconds,
            nodes=self._budget.nodes,
            open_nodes=len(self._waiting),
        )

    def _try_swaps(self) -> None:
        """Offer each item's best swap."""
        budget = self._budget.share(of_time=PARAMETERS.share_for_swaps)
        swaps = Swaps(self._exact, self._chosen)
        for item in self._items:
            if budget.passed():
                return
            swap = swaps.best_for(item)
            if swap:
                self._alternatives.offer_changes(swap.items, self._answer.objective + swap.gain)

    def _is_worth_a_list(self) -> bool:
        """Return whether a list pays. Among points, the search finds one best choice quickly, but no list."""
        return len(self._items) >= PARAMETERS.min_items_for_a_list and not self._exact.points

    def _list_the_best(self) -> None:
        """Find the best choices of all, and close or bound each item by them."""
        count = min(PARAMETERS.max_listed, PARAMETERS.listed_per_item * len(self._items))
        result = self._run(self._problem, PARAMETERS.share_for_the_list, self._answer.items, solutions=count)
        proven = result.solutions[: result.proven_solutions]
        if result.status is Status.OPTIMAL and len(proven) < count:  # there are no other choices
            bound_on_others = -math.inf
        elif proven:
            bound_on_others = proven[-1].objective
        else:
            bound_on_others = result.upper_bound
        self._alternatives.close_by_list(proven, bound_on_others)

    def _force_each(self, min_share: float, bar: tqdm) -> None:
        """Give each open item a run, the closest calls first."""
        self._waiting = sorted(filter(self._needs_a_run, self._items), key=self._alternatives.value_of)
        bar.update(len(self._items) - len(self._waiting) - bar.n)
        while self._waiting and self._may_run():
            even_share = 1 / len(self._waiting)
            item = self._waiting.pop()
            if self._needs_a_run(item):  # another item's run may have closed it
                self._force(item, max(min_share, even_share))
            if not self._needs_a_run(item):
                bar.update()

    def _needs_a_run(self, item: int) -> bool:
        return self._alternatives.is_open(item) and item not in self._within_gap

    def _may_run(self) -> bool:
        return not self._budget.passed() and self._runs_without_nodes < PARAMETERS.runs_without_nodes

    def _force(self, item: int, share: float) -> None:
        """Solve the problem with one more rule, which forces the item the other way."""
        side = 0 if self._chosen[item] else 1
        rule = StatedRule(_FORCING_RULE, [item], [1], side, side, True)
        forced = self._problem.with_constraints(RuleTable.of([rule]))
        if self._budget.nodes_left == 0:
            self._runs_without_nodes += 1
        result = self._run(forced, share, self._alternatives.items_of(item))

        if result.status is Status.OPTIMAL:
            self._alternatives.close(item, result.solutions[0])
        elif result.status is Status.INFEASIBLE:
            clashing = clashing_rules(forced, self._budget) if self._names_clashes else None
            self._alternatives.forbid(item, [name for name in clashing or () if name != _FORCING_RULE])
        else:
            self._alternatives.tighten(item, result.upper_bound)
            if result.status is Status.GAP_LIMIT:
                self._within_gap.add(item)

    def _run(
        self, problem: Instance, share: float, start: list[int] | None, solutions: int | None = None
    ) -> Result:
        """Do a run with a share of the budget, and offer all its choices as alternatives."""
        settings = replace(self._settings, solutions=solutions)
        result = counted_run(problem, settings, self._budget.share(of_time=share, of_nodes=share), start)
        for choice in result.solutions:
            self._alternatives.offer(choice)
        return result
