"""Watch the memory of a long run on a hard problem.

python scripts/memory.py bc --nodes 1000000
python scripts/memory.py cpa5 --items 40 --nodes 10000
"""

import argparse

import psutil

import qkpbb
from qkpbb.study.machine import peak_memory_mb

LINES = 5  # one after each fifth of the nodes


def print_memory(nodes: int, seconds: float, note: str) -> None:
    resident_mb = psutil.Process().memory_info().rss / 2**20
    print(f"{nodes:>9} nodes {seconds:6.1f} s {resident_mb:5.0f} MB  {note}", flush=True)


def watch_run(instance: qkpbb.Instance, bound: str, node_limit: int, memory_limit: float | None) -> None:
    """Search up to the node limit. Print the memory in use on the way, and the peak at the end."""
    milestones = [node_limit * line // LINES for line in range(1, LINES)]

    def print_at_milestone(progress: qkpbb.Progress) -> None:
        if milestones and progress.nodes >= milestones[0]:
            milestones.pop(0)
            print_memory(progress.nodes, progress.seconds, f"{progress.open_nodes} open")

    result = qkpbb.solve(
        instance,
        bound,
        presolve=False,
        node_limit=node_limit,
        memory_limit=memory_limit,
        callback=print_at_milestone,
    )
    print_memory(result.nodes, result.seconds, f"{result.status}, peak {peak_memory_mb():.0f} MB")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("bound")
    parser.add_argument("--items", type=int, default=60)
    parser.add_argument("--nodes", type=int, default=1_000_000)
    parser.add_argument("--memory-limit", type=float, metavar="MB")
    return parser.parse_args()


def main() -> None:
    options = parse_arguments()
    instance = qkpbb.generate(options.items, 50, seed=1, family="densest")
    watch_run(instance, options.bound, options.nodes, options.memory_limit)


if __name__ == "__main__":
    main()
