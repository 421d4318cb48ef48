"""Measure `split` on public problems, on made-up rosters and teams, and on a very large problem.

    python scripts/splits.py FOLDER public rosters tight teams large
    python scripts/splits.py FOLDER liking_60_in_10 fair_120_in_24 --seeds 1,2,3

| Set     | Problems                                                   | Time limit |
| public  | those of instances/splits.csv                              | 20 s       |
| rosters | those of instances/rosters.csv, with the rules of real use | 5 s        |
| tight   | two rosters for which any valid split is hard to find      | 30 s       |
| teams   | those of instances/teams.csv, without rules                | 30 s       |
| large   | 100,000 items in teams of 5, with three pairs for each     | 10 s       |

FOLDER holds those tables, the public problems as edge lists in instances/splits/NAME.txt.gz, and the scripts
make_rosters.py and make_teams.py, whose `make(name, seed)` makes up the others. Each table has a `name` and
the best known `value`, which for a made-up problem is that of seed 1. The public one also has `teams`,
`everyone` and two known bounds. Only qkpbb's public names are used, so a release can be measured too.

In the output, `short %` is how far the value is below the best known one. `bound over %` is how far the bound
is above the lowest in the table. The peak memory is that of all runs so far.
"""

import argparse
import csv
import inspect
import resource
import runpy
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

import qkpbb

TABLES = {"public": "splits.csv", "rosters": "rosters.csv", "teams": "teams.csv"}
UNLISTED = {"tight": ["fair_120_in_24", "packed_40_in_5"], "large": ["large"]}
TIME_LIMITS = {"public": 20.0, "rosters": 5.0, "tight": 30.0, "teams": 30.0, "large": 10.0}
ROSTERS = ("wedding", "rematch", "balanced", "fair", "packed")
WARM_UP = ("liking_24_in_4", "diverse_36_in_6", "knapsacks50_24_in_3", "wedding_48_in_6")
LARGE_ITEMS = 100_000
TITLES = ("problem", "seed", "status", "value", "short %", "bound", "bound over %", "gap %")
COST_TITLES = ("first split s", "s", "peak MB")

Row = dict[str, str]


class Case(NamedTuple):
    """A problem to be split, with what is known of it."""

    problem: qkpbb.Instance
    teams: int
    everyone: bool
    time_limit: float
    best_value: float | None = None
    best_bound: float | None = None


class Collection:
    """The problems in a folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._tables = {set_name: self._read(file) for set_name, file in TABLES.items()}
        self._make_roster = runpy.run_path(str(folder / "make_rosters.py"))["make"]
        self._make_teams = runpy.run_path(str(folder / "make_teams.py"))["make"]

    def names_in(self, given: str) -> list[str]:
        """Return the names of a set's problems. Any other name stands for itself."""
        return list(self._tables.get(given) or UNLISTED.get(given) or [given])

    def case(self, name: str, seed: int) -> Case:
        """Read or make the problem with this name."""
        if name in self._tables["public"]:
            return self._public_case(self._tables["public"][name])
        if name == "large":
            return Case(large_problem(seed), LARGE_ITEMS // 5, True, TIME_LIMITS["large"])

        if name.startswith(ROSTERS):
            set_name = "tight" if name in UNLISTED["tight"] else "rosters"
            case = Case(*self._make_roster(name, seed), True, TIME_LIMITS[set_name])
        else:
            set_name = "teams"
            case = Case(*self._make_teams(name, seed), TIME_LIMITS[set_name])
        row = self._tables.get(set_name, {}).get(name)
        return case._replace(best_value=float(row["value"])) if row and seed == 1 else case

    def _public_case(self, row: Row) -> Case:
        return Case(
            problem=qkpbb.read(self._folder / "instances" / "splits" / f"{row['name']}.txt.gz"),
            teams=int(row["teams"]),
            everyone=row["everyone"] == "yes",
            time_limit=TIME_LIMITS["public"],
            best_value=float(row["value"]),
            best_bound=min(float(row["trial_bound"]), float(row["released_bound"])),
        )

    def _read(self, file: str) -> dict[str, Row]:
        lines = (self._folder / "instances" / file).read_text().splitlines()
        return {row["name"]: row for row in csv.DictReader(lines)}


def large_problem(seed: int) -> qkpbb.Instance:
    """Make up a problem in which each item likes three others."""
    rng = np.random.default_rng(seed)
    owners = np.arange(LARGE_ITEMS).repeat(3)
    liked = (owners + rng.integers(1, LARGE_ITEMS, len(owners))) % LARGE_ITEMS
    return qkpbb.Instance(sparse.coo_array((rng.integers(1, 10, len(owners)), (owners, liked))))


def measure(case: Case, seed: int) -> list[str]:
    """Split a problem, and return the cells of its row, from the status on."""
    moments_with_a_split: list[float] = []

    def watch(progress: qkpbb.Progress) -> None:
        if progress.objective is not None:
            moments_with_a_split.append(progress.seconds)

    has_callback = "callback" in inspect.signature(qkpbb.split).parameters
    options = {"callback": watch} if has_callback else {}
    started = time.perf_counter()
    result = qkpbb.split(
        case.problem, case.teams, case.everyone, time_limit=case.time_limit, seed=seed, **options
    )
    seconds = time.perf_counter() - started

    value = result.objective
    bound = result.upper_bound
    return [
        result.status.value,
        cell(value, ".8g"),
        cell(percent_below(value, case.best_value), ".2f"),
        cell(bound, ".8g"),
        cell(percent_above(bound, case.best_bound), ".2f"),
        cell(percent_above(bound, value), ".1f"),
        cell(min(moments_with_a_split, default=None), ".2f"),
        cell(seconds, ".2f"),
        cell(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, ".0f"),
    ]


def percent_above(number: float | None, reference: float | None) -> float | None:
    """Return how far a number is above a positive reference, if both are known."""
    return 100 * (number / reference - 1) if number and reference else None


def percent_below(number: float | None, reference: float | None) -> float | None:
    """Return how far a number is below a positive reference, if both are known."""
    return 100 * (1 - number / reference) if number and reference else None


def cell(number: float | None, style: str) -> str:
    return "" if number is None else format(number, style)


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    """Print a row for each problem and seed."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="+", help="problems, or whole sets")
    parser.add_argument("--seeds", default="1", help="of the search, and of the made-up problems")
    parser.add_argument("--time-limit", type=float, help="in place of the set's own")
    options = parser.parse_args()

    collection = Collection(options.folder)
    for name in WARM_UP:  # so that no loading of kernels is timed
        measure(collection.case(name, 1)._replace(time_limit=1.0), 1)

    print_row(*TITLES, *COST_TITLES)
    for given in options.names:
        for name in collection.names_in(given):
            for seed in map(int, options.seeds.split(",")):
                case = collection.case(name, seed)
                if options.time_limit is not None:
                    case = case._replace(time_limit=options.time_limit)
                print_row(name, str(seed), *measure(case, seed))


if __name__ == "__main__":
    main()
