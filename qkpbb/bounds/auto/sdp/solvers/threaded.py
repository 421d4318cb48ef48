"""The descent of descent.py, with the objective's gradient shared among threads.

Each thread takes a part of the dense matrix's rows, or of the pairs. The steps themselves take one thread.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qkpbb.bounds.auto.sdp.solvers.descent import descend, start_descent, take_step
from qkpbb.bounds.auto.sdp.solvers.gradient import AllCutTerms, PairTerms, SlabTerms, pair_gradient
from qkpbb.runtime.arrays import Floats32, Matrix32
from qkpbb.runtime.products import multiply


@dataclass(frozen=True)
class ThreadedDescentParameters:
    """The smallest part that is worth a thread; a smaller one takes longer to hand over. Set by hand."""

    min_pairs_per_thread: int = 30_000
    min_entries_per_thread: int = 500_000


PARAMETERS = ThreadedDescentParameters()


class _SharedGradient(NamedTuple):
    """The work on one gradient, in parts."""

    tasks: list[Callable[[], None]]  # one for each thread
    summands: list[Matrix32]  # what the tasks leave to be added to the gradient


def descend_in_threads(
    threads: int,
    v: Matrix32,
    preconditioner: Floats32,
    dense: Matrix32,
    pairs: PairTerms,
    slabs: SlabTerms,
    cuts: AllCutTerms,
    y: Floats32,
    max_steps: int,
    tolerance: float,
) -> tuple[int, float]:
    """Do what `descend` does, in so many threads if the node is large enough. It must have no `cuts`."""
    has_few_pairs = len(pairs.ends) < threads * PARAMETERS.min_pairs_per_thread
    has_few_entries = dense.size < threads * PARAMETERS.min_entries_per_thread
    if has_few_pairs and has_few_entries:
        return descend(v, preconditioner, dense, pairs, slabs, cuts, y, max_steps, tolerance)

    state = start_descent(v, preconditioner)
    gradient = state.gradient
    if len(dense) > 0:
        shared = _share_rows(threads, v, dense, gradient)
    else:
        shared = _share_pairs(threads, v, pairs, gradient)
    own_task, *other_tasks = shared.tasks

    steps = 0
    with ThreadPoolExecutor(threads - 1) as pool:
        while True:
            futures = [pool.submit(task) for task in other_tasks]
            own_task()
            for future in futures:
                future.result()
            for summand in shared.summands:
                gradient += summand

            if not take_step(v, state, slabs, y, steps == max_steps, tolerance):
                return steps, state.residual
            steps += 1


def _share_rows(threads: int, v: Matrix32, dense: Matrix32, gradient: Matrix32) -> _SharedGradient:
    """Let each thread write its own rows of the gradient."""
    parts = _equal_parts(len(dense), threads)
    return _SharedGradient([partial(multiply, dense[rows], v, gradient[rows], False) for rows in parts], [])


def _share_pairs(threads: int, v: Matrix32, pairs: PairTerms, gradient: Matrix32) -> _SharedGradient:
    """Give each thread some of the pairs. They touch any row, so all but the first write to a summand."""
    first, *others = _equal_parts(len(pairs.ends), threads)
    shared = _SharedGradient([partial(pair_gradient, v, _some_of(pairs, first), gradient)], [])

    without_items = pairs._replace(linear=np.zeros_like(pairs.linear))  # the first part has their profits
    for part in others:
        summand = np.empty_like(v)
        shared.tasks.append(partial(pair_gradient, v, _some_of(without_items, part), summand))
        shared.summands.append(summand)
    return shared


def _equal_parts(length: int, count: int) -> list[slice]:
    edges = np.linspace(0, length, count + 1).astype(int)
    return [slice(start, stop) for start, stop in pairwise(edges)]


def _some_of(pairs: PairTerms, part: slice) -> PairTerms:
    return pairs._replace(
        ends=pairs.ends[part], coefficients=pairs.coefficients[part], old=pairs.old[part], new=pairs.new[part]
    )
