"""The problems of a benchmark: files, folders, tables of reference values and generated problems."""

import argparse
import csv
import re
import sys
from dataclasses import dataclass
from pathlib import Path

from families import KNAPSACK_CLASSES, BenchmarkProblem, generated

import qkpbb


@dataclass(frozen=True)
class Reference:
    """A published value of a problem, as one of maximising."""

    value: float
    is_optimal: bool  # or else it is only the best that is known
    tolerance: float  # how far the true value may lie from the printed one


@dataclass(frozen=True)
class BenchmarkCase:
    """Where to find one problem, and what is known of it. A file gives one case for each capacity."""

    source: str  # a file's name, or FAMILY:N:K:SEED[:CAPACITY_FRACTION]
    path: Path | None = None  # None for a generated problem
    capacity: float | None = None
    capacity_percent: float | None = None  # of the total weight, in place of a capacity
    count: int | None = None  # of the items to choose
    is_table_of_points: bool = False
    reference: Reference | None = None
    baseline_seconds: float | None = None  # the time of an earlier solver

    @property
    def name(self) -> str:
        """The source, with the capacity or count that tells the cases of one file apart."""
        size = self.capacity or self.capacity_percent or self.count
        return f"{self.source}@{size:g}" if size else self.source

    @property
    def group(self) -> str:
        """The set in which a summary counts the case: its family or its folder."""
        if self.path is None:
            family = self.source.partition(":")[0]
            return "knapsack" if family in KNAPSACK_CLASSES else family
        if "/" in self.source:
            return self.source.partition("/")[0]
        return self.path.parent.name

    def load(self) -> BenchmarkProblem:
        """Read or generate the problem."""
        if self.path is None:
            return generated(self.source)
        if self.capacity_percent:
            instance = qkpbb.read(self.path, capacity=0)
            capacity = int(self.capacity_percent / 100 * instance.weights.sum())
            return BenchmarkProblem(instance.with_capacity(capacity))

        flags = {}
        if self.count is not None:
            flags["count"] = self.count
        if self.is_table_of_points:
            flags["points"] = True
        return BenchmarkProblem(qkpbb.read(self.path, capacity=self.capacity, **flags))


def add_problem_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments that `chosen_cases` reads."""
    parser.add_argument(
        "problems",
        nargs="*",
        type=Path,
        help="files, folders, or a CSV with file, capacity, value and value_is",
    )
    parser.add_argument("--count", type=int, help="choose exactly so many items of each file")
    parser.add_argument("--folder", type=Path, help="of the table's files (default: the table's own)")
    parser.add_argument(
        "--match", default="", metavar="REGEX", help="keep the rows whose FILE@CAPACITY matches"
    )
    parser.add_argument("--generate", nargs="+", default=[], metavar="FAMILY:N:K:SEED[:FRACTION]")


def chosen_cases(options: argparse.Namespace) -> list[BenchmarkCase]:
    """List the problems that the command line names. Exit if there are none."""
    cases = []
    for path in options.problems:
        if path.suffix == ".csv" and path.read_text().startswith("file,"):
            cases += _cases_in_table(path, options.match, options.folder or path.parent)
        else:
            cases += _cases_in_files(path, options.match, options.count)
    cases += [BenchmarkCase(name) for name in options.generate]
    if not cases:
        sys.exit("no problem was chosen; see --help")
    return cases


def _cases_in_files(path: Path, pattern: str, count: int | None) -> list[BenchmarkCase]:
    """List the problems in a file or a folder. Only files whose name matches the pattern are read."""
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    flags = {} if count is None else {"count": count}
    return [
        BenchmarkCase(f"{file.parent.name}/{file.name}", file, capacity=instance.capacity, count=count)
        for file in files
        if re.search(pattern, file.name)
        for instance in qkpbb.read_all(file, **flags)
    ]


def _cases_in_table(table: Path, pattern: str, folder: Path) -> list[BenchmarkCase]:
    """List the rows of a table of reference values whose FILE@CAPACITY matches the pattern."""
    cases = []
    for row in csv.DictReader(table.read_text().splitlines()):
        size = row.get("capacity") or row.get("capacity_percent") or row.get("count", "")
        if re.search(pattern, f"{row['file']}@{size}"):
            cases.append(_case_in_row(row, folder))
    return cases


def _case_in_row(row: dict[str, str], folder: Path) -> BenchmarkCase:
    """Read a row of a table of reference values. Tables differ in the columns that they have."""
    baseline = row.get("quadknap_seconds") or row.get("biqcrunch_seconds") or "0"
    return BenchmarkCase(
        source=row["file"],
        path=folder / row["file"],
        capacity=float(row["capacity"]) if "capacity" in row else None,
        capacity_percent=float(row.get("capacity_percent", 0)),
        count=int(row["count"]) if "count" in row else None,
        is_table_of_points="coordinates" in row,
        reference=_reference_in_row(row),
        baseline_seconds=float(baseline.lstrip(">")) or None,  # ">60" is a run that was stopped at 60 s
    )


def _reference_in_row(row: dict[str, str]) -> Reference:
    """Read a row's value, with the tolerance that its digits allow."""
    value = float(row.get("value") or row["best_known"])
    if row.get("sense") == "min":
        value = -value

    if row.get("value_is") == "best_known_1dp":  # rounded to one decimal place
        tolerance = 0.05
    elif value.is_integer():
        tolerance = 0.0
    elif "coordinates" in row:
        tolerance = 1e-7 * abs(value)  # the published values of points are good to this
    else:
        tolerance = 1e-8 * abs(value)
    return Reference(value, is_optimal=row.get("value_is") == "optimal", tolerance=tolerance)
