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
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

import qkpbb
from qkpbb.bounds.auto.finishers import may_need_depth_first
from qkpbb.bounds.context import BoundContext
from qkpbb.search import parallel, worker
from qkpbb.search.checkpoint import Checkpoint
from qkpbb.search.settings import Settings


@dataclass
class Slice:
    seconds: float = 0.0
    dealer_seconds: float = 0.0
    children: list["Slice"] = field(default_factory=list)


def record_slices(instance: qkpbb.Instance, bound: str) -> list[Slice]:
    """The slices that stand open after the head start, each with those that it leaves behind."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "head start"
        qkpbb.solve(instance, bound, time_limit=parallel.PARAMETERS.head_start, checkpoint=path)
        state = Checkpoint(path, math.inf, instance, qkpbb.Subproblem.of(instance)).load()
    may_search = bound == "auto" and may_need_depth_first(qkpbb.Subproblem.of(instance))
    shared = worker.SharedTree(
        core=state.open_nodes.core,
        problem=state.incumbent.problem,
        settings=Settings(bound=bound).resolved(),
        context=BoundContext(may_search_depth_first=may_search),
    )
    value, waiting = state.incumbent.cutoff, [(node, Slice()) for node in state.open_nodes]
    first = [piece for _, piece in waiting]
    while waiting:
        node, piece = waiting.pop()
        assignment = worker.Assignment(
            number=0,
            nodes=[node],
            cutoff=value,
            slice_seconds=parallel.PARAMETERS.short_slice_seconds,
            node_limit=math.inf,
            time_limit=math.inf,
            is_saving_memory=False,
        )
        started = time.perf_counter()
        report = worker.work_on(shared, assignment)
        finished = time.perf_counter()
        pickle.loads(pickle.dumps((assignment, report)))
        piece.seconds, piece.dealer_seconds = finished - started, time.perf_counter() - finished
        piece.children = [Slice() for _ in report.open_nodes]
        waiting += zip(report.open_nodes, piece.children, strict=True)
        value = max([value, *(state.incumbent.next_above(found) for _, found in report.solutions)])
    return first


def replay(first: list[Slice], workers: int) -> float:
    ready, running, now = list(first), [], 0.0
    while ready or running:
        while ready and len(running) < workers:
            piece = ready.pop(0)
            now += piece.dealer_seconds
            heapq.heappush(running, (now + piece.seconds, id(piece), piece))
        end, _, piece = heapq.heappop(running)
        now = max(now, end)
        ready += piece.children
    return now


def start_up_seconds() -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, "-c", "import qkpbb.api"], check=True)
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("file")
    parser.add_argument("--bound", default="auto")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--simulate", default="", metavar="N,N")
    options = parser.parse_args()
    instance, alone = qkpbb.read(options.file), math.nan
    for workers in (1, options.workers):
        result = qkpbb.solve(instance, options.bound, workers=workers)
        alone = result.seconds if workers == 1 else alone
        print(
            f"measured,  {workers:2} workers: {result.seconds:6.1f} s, "
            f"speed-up {alone / result.seconds:5.2f}, {result.nodes} nodes, "
            f"{result.status} {result.objective}",
            flush=True,
        )
    if options.simulate:
        first, fixed = (
            record_slices(instance, options.bound),
            parallel.PARAMETERS.head_start + start_up_seconds(),
        )
        for workers in map(int, options.simulate.split(",")):
            seconds = fixed + replay(first, workers)
            print(f"simulated, {workers:2} workers: {seconds:6.1f} s, speed-up {alone / seconds:5.2f}")


if __name__ == "__main__":
    main()
