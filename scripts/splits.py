"""Measure `split` on public problems, on made-up rosters and teams, and on a very large problem.

    python scripts/splits.py FOLDER public rosters
    python scripts/splits.py FOLDER liking_60_in_10 fair_120_in_24 --seeds 1,2,3
    python scripts/splits.py FOLDER large --time-limit 5

FOLDER holds make_rosters.py, make_teams.py and instances/, whose splits.csv, rosters.csv and teams.csv have
the best known values. Only qkpbb's public names are used, so an earlier release can be measured too.
"""

import argparse
import csv
import resource
import runpy
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

import qkpbb

TABLES = {"public": "splits.csv", "rosters": "rosters.csv", "teams": "teams.csv"}
TIME_LIMITS = {"public": 20.0, "rosters": 5.0, "teams": 30.0, "large": 10.0}
ROSTERS = ("wedding", "rematch", "balanced", "fair", "packed")
LARGE_ITEMS = 100_000
TITLES = ("problem", "status", "value", "below best %", "bound", "gap %", "first split s", "s", "peak MB")


class Case(NamedTuple):
    """A problem to be split, and the set that it belongs to."""

    problem: qkpbb.Instance
    teams: int
    everyone: bool
    set_name: str


def rows_of(folder: Path, set_name: str) -> dict[str, dict[str, str]]:
    """Read a set's table of known values, by name."""
    lines = (folder / "instances" / TABLES[set_name]).read_text().splitlines()
    return {row["name"]: row for row in csv.DictReader(lines)}


def large_problem(seed: int) -> qkpbb.Instance:
    """Make up a problem in which each item likes three others."""
    rng = np.random.default_rng(seed)
    owners = np.arange(LARGE_ITEMS).repeat(3)
    liked = (owners + rng.integers(1, LARGE_ITEMS, len(owners))) % LARGE_ITEMS
    return qkpbb.Instance(sparse.coo_array((rng.integers(1, 10, len(owners)), (owners, liked))))


def case_of(folder: Path, name: str, seed: int) -> Case:
    """Read or make the problem with this name."""
    public = rows_of(folder, "public")
    if name in public:
        problem = qkpbb.read(folder / "instances" / "splits" / f"{name}.txt.gz")
        return Case(problem, int(public[name]["teams"]), public[name]["everyone"] == "yes", "public")
    if name == "large":
        return Case(large_problem(seed), LARGE_ITEMS // 5, True, "large")
    if name.startswith(ROSTERS):
        problem, teams = runpy.run_path(str(folder / "make_rosters.py"))["make"](name, seed)
        return Case(problem, teams, True, "rosters")
    problem, teams, everyone = runpy.run_path(str(folder / "make_teams.py"))["make"](name, seed)
    return Case(problem, teams, everyone, "teams")


def measure(case: Case, best: float | None, seed: int, time_limit: float | None) -> list[str]:
    """Split a problem, and return the cells of its row, but for the name."""
    moments_with_a_split: list[float] = []

    def watch(progress: qkpbb.Progress) -> None:
        if progress.objective is not None:
            moments_with_a_split.append(progress.seconds)

    has_callback = "callback" in qkpbb.split.__code__.co_varnames
    options = {"callback": watch} if has_callback else {}
    seconds = TIME_LIMITS[case.set_name] if time_limit is None else time_limit
    started = time.perf_counter()
    result = qkpbb.split(case.problem, case.teams, case.everyone, time_limit=seconds, seed=seed, **options)
    elapsed = time.perf_counter() - started

    found = result.objective is not None
    return [
        result.status.value,
        f"{result.objective:.8g}" if found else "",
        f"{100 * (1 - result.objective / best):.2f}" if found and best else "",
        "" if result.upper_bound is None else f"{result.upper_bound:.8g}",
        f"{100 * result.gap:.1f}" if found else "",
        f"{moments_with_a_split[0]:.2f}" if moments_with_a_split else "",
        f"{elapsed:.2f}",
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f}",
    ]


def main() -> None:
    """Print a row for each problem and seed."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="+", help=f"problems, or whole sets: {', '.join(TIME_LIMITS)}")
    parser.add_argument("--seeds", default="1", help="of the search, and of the made-up problems")
    parser.add_argument("--time-limit", type=float, help="in place of the set's own")
    options = parser.parse_args()

    tables = {set_name: rows_of(options.folder, set_name) for set_name in TABLES}
    known = {name: float(row["value"]) for rows in tables.values() for name, row in rows.items()}
    for warm_up in ("liking_24_in_4", "knapsacks50_24_in_3"):  # so that no loading is timed
        measure(case_of(options.folder, warm_up, 1), None, 1, None)

    print("|", " | ".join(TITLES), "|")
    for given in options.names:
        for name in tables.get(given, [given]):
            for seed in map(int, options.seeds.split(",")):
                case = case_of(options.folder, name, seed)
                best = known.get(name) if seed == 1 or case.set_name == "public" else None
                print(
                    "|", " | ".join([name, *measure(case, best, seed, options.time_limit)]), "|", flush=True
                )


if __name__ == "__main__":
    main()
