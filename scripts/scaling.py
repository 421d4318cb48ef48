"""Measure the speed-up of local workers on a problem, and simulate more workers than this machine has.

    python scripts/scaling.py FILE [--bound B] [--workers 2] [--simulate 16,64]

The simulation cuts the tree into short slices as the parallel search does, times each here, and replays
them. It charges the head start, the workers' start-up, and the dealer's measured time to pack and unpack
each slice's nodes. It leaves out the network, and starts from the incumbent of the head start.
"""

import argparse
import heapq
import math
import pickle
import tempfile
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path

import qkpbb
from qkpbb.bounds.auto.finishers import may_need_depth_first
from qkpbb.bounds.context import BoundContext
from qkpbb.runtime import clock
from qkpbb.runtime.deadline import Deadline
from qkpbb.runtime.pools import open_pool
from qkpbb.search.checkpoint import Checkpoint
from qkpbb.search.node import PackedNode
from qkpbb.search.parallel import PARAMETERS
from qkpbb.search.settings import Settings
from qkpbb.search.state import SearchState
from qkpbb.search.worker import Assignment, SharedTree, work_on


@dataclass
class Slice:
    """A worker's short stretch of search below one node."""

    seconds: float = 0.0
    dealer_seconds: float = 0.0  # to pack and unpack the assignment and the report
    children: list["Slice"] = field(default_factory=list)  # one for each node that it leaves open


def state_after_head_start(instance: qkpbb.Instance, bound: str) -> SearchState:
    """Search alone for as long as a parallel search does. Return the open nodes and the incumbent."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "head start"
        qkpbb.solve(instance, bound, time_limit=PARAMETERS.head_start, checkpoint=path)
        return Checkpoint(path, math.inf, instance, qkpbb.Subproblem.of(instance)).load()


def shared_tree(instance: qkpbb.Instance, bound: str, state: SearchState) -> SharedTree:
    """Return what the parallel search would send to each worker."""
    may_search_depth_first = bound == "auto" and may_need_depth_first(qkpbb.Subproblem.of(instance))
    return SharedTree(
        core=state.open_nodes.core,
        problem=state.incumbent.problem,
        settings=Settings(bound=bound).resolved(),
        context=BoundContext(may_search_depth_first=may_search_depth_first),
    )


def short_assignment(nodes: list[PackedNode], cutoff: float) -> Assignment:
    """Return an assignment for one short slice of time, with no other limit."""
    return Assignment(
        number=0,
        nodes=nodes,
        cutoff=cutoff,
        slice_seconds=PARAMETERS.short_slice_seconds,
        node_limit=math.inf,
        time_limit=math.inf,
        is_saving_memory=False,
    )


def record_slices(shared: SharedTree, state: SearchState) -> list[Slice]:
    """Finish the search here, slice by slice, and time each. Return the slices of the state's open nodes.

    The times are those of qkpbb's clock, which stands still while a kernel is loaded. A worker loads its
    kernels when it starts, and `start_up_seconds` charges that.
    """
    cutoff = state.incumbent.cutoff
    waiting = [(node, Slice()) for node in state.open_nodes]
    first_slices = [piece for _, piece in waiting]
    while waiting:
        node, piece = waiting.pop()
        assignment = short_assignment([node], cutoff)

        started = clock.now()
        report = work_on(shared, assignment)
        piece.seconds = clock.now() - started

        started = clock.now()
        pickle.loads(pickle.dumps((assignment, report)))
        piece.dealer_seconds = clock.now() - started

        piece.children = [Slice() for _ in report.open_nodes]
        waiting += zip(report.open_nodes, piece.children, strict=True)
        for _, value in report.solutions:
            cutoff = max(cutoff, state.incumbent.next_above(value))
    return first_slices


def start_up_seconds(shared: SharedTree) -> float:
    """Time a real worker up to its report on no nodes. By then it has loaded the bound and its kernels."""
    started = clock.now()
    with open_pool(workers=1, scheduler=None, deadline=Deadline(), shared=shared) as pool:
        pool.submit(work_on, short_assignment([], -math.inf)).result()
        return clock.now() - started


def replay(first_slices: list[Slice], workers: int) -> float:
    """Return the time that so many workers need for the slices. One dealer serves them in turn."""
    ready = deque(first_slices)
    running: list[tuple[float, int, Slice]] = []  # a heap by the time of the end; the id breaks ties
    now = 0.0
    while ready or running:
        while ready and len(running) < workers:
            piece = ready.popleft()
            now += piece.dealer_seconds
            heapq.heappush(running, (now + piece.seconds, id(piece), piece))
        end, _, piece = heapq.heappop(running)
        now = max(now, end)
        ready.extend(piece.children)
    return now


def print_measured(result: qkpbb.Result, workers: int, seconds_alone: float) -> None:
    print(
        f"measured,  {workers:2} workers: {result.seconds:6.1f} s, "
        f"speed-up {seconds_alone / result.seconds:5.2f}, {result.nodes} nodes, "
        f"{result.status} {result.objective}",
        flush=True,
    )


def simulate(instance: qkpbb.Instance, bound: str, worker_counts: list[int], seconds_alone: float) -> None:
    """Record the search once, and print the simulated time for each number of workers."""
    state = state_after_head_start(instance, bound)
    shared = shared_tree(instance, bound, state)
    first_slices = record_slices(shared, state)
    fixed_seconds = PARAMETERS.head_start + start_up_seconds(shared)
    for workers in worker_counts:
        seconds = fixed_seconds + replay(first_slices, workers)
        print(f"simulated, {workers:2} workers: {seconds:6.1f} s, speed-up {seconds_alone / seconds:5.2f}")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("file")
    parser.add_argument("--bound", default="auto")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--simulate", default="", metavar="N,N")
    return parser.parse_args()


def main() -> None:
    options = parse_arguments()
    instance = qkpbb.read(options.file)

    alone = qkpbb.solve(instance, options.bound, workers=1)
    print_measured(alone, 1, alone.seconds)
    together = qkpbb.solve(instance, options.bound, workers=options.workers)
    print_measured(together, options.workers, alone.seconds)

    if options.simulate:
        worker_counts = [int(workers) for workers in options.simulate.split(",")]
        simulate(instance, options.bound, worker_counts, alone.seconds)


if __name__ == "__main__":
    main()
