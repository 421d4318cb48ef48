"""Watch the memory of a long run on a hard problem.

python scripts/memory.py bc --nodes 1000000
python scripts/memory.py cpa5 --items 40 --nodes 10000
"""

import argparse

import psutil

import qkpbb
from qkpbb.study.machine import peak_memory_mb


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("bound")
    parser.add_argument("--items", type=int, default=60)
    parser.add_argument("--nodes", type=int, default=1_000_000)
    parser.add_argument("--memory-limit", type=float, metavar="MB")
    options = parser.parse_args()
    marks = [options.nodes * step // 5 for step in range(1, 5)]

    def report(nodes: int, seconds: float, note: str) -> None:
        print(
            f"{nodes:>9} nodes {seconds:6.1f} s {psutil.Process().memory_info().rss / 2**20:5.0f} MB  {note}",
            flush=True,
        )

    def watch(progress: qkpbb.Progress) -> None:
        if marks and progress.nodes >= marks[0]:
            marks.pop(0)
            report(progress.nodes, progress.seconds, f"{progress.open_nodes} open")

    instance = qkpbb.generate(options.items, 50, seed=1, family="densest")
    result = qkpbb.solve(
        instance,
        options.bound,
        presolve=False,
        node_limit=options.nodes,
        memory_limit=options.memory_limit,
        callback=watch,
    )
    report(result.nodes, result.seconds, f"{result.status}, peak {peak_memory_mb():.0f} MB")


if __name__ == "__main__":
    main()
