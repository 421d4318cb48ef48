"""Run the studies of docs/paper.md, print their tables in Markdown, and write their figures.

    python scripts/paper.py OUT [PART ...] [--problems N] [--permutations N] [--workers N]

Each study has a folder in OUT, with its report. The figures go to OUT/figures, as SVG. The same command goes
on where it was stopped, and only prints again what is finished. Without a PART, all but `original` are run.
"""

import argparse
import logging
import sys
import time
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import qkpbb
from qkpbb.study import store
from qkpbb.study.report.figures import plots_of
from qkpbb.study.report.legend import legend_table
from qkpbb.study.report.tables import tables_of

# With all pairs, a densest subgraph would be no problem.
DENSITIES = {"standard": (25, 50, 75, 100), "densest": (20, 40, 60, 80)}


def five_of_each(*sizes: int) -> tuple[tuple[int, int], ...]:
    """Return pairs of a number of items and an index. Each pair gives one problem for each density."""
    return tuple((n, index) for index, n in product(range(1, 6), sizes))


SMALLER = five_of_each(30, 40)  # for `hrw`, which is slow
MEDIUM = five_of_each(60, 80)  # for the weaker variants
LARGER = five_of_each(100, 150)
AS_IN_THE_PAPER = ((100, 1), (100, 2), (100, 3), (200, 1))

# cpa5 with all of its ingredients. It has no start, so that the annealer and the selection can matter.
WHOLE = "cpa5+ranges=1+fixing=probing+start=greedy"
# The same from the common start, for questions about the tree alone.
WHOLE_FROM_START = "cpa5+ranges=1+fixing=probing"


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """One study, and the tables and figures of its report that the page needs."""

    name: str
    variants: dict[str, str]
    series: tuple[tuple[int, int], ...] = LARGER
    family: str = "standard"
    time_limit: float = 10
    root_only: bool = False
    tables: tuple[str, ...] = ("summary", "paired", "verdicts", "effort")
    figures: tuple[str, ...] = ("ratios",)


INGREDIENTS = Experiment(
    name="ingredients",
    variants={
        "cpa5": WHOLE,
        "its twin": WHOLE,
        "no cuts": f"{WHOLE}+cuts=0",
        "no inherited cuts": f"{WHOLE}+inherit_cuts=0",
        "no range rows": f"{WHOLE}+ranges=0",
        "no probing": f"{WHOLE}+fixing=reduced-cost",
        "no fixing": f"{WHOLE}+fixing=none",
        "no annealer": f"{WHOLE}+annealing=0",
        "plunging": f"{WHOLE}+selection=plunge",
    },
    series=MEDIUM,
)
CUTS = Experiment(
    name="cuts",
    variants={name: INGREDIENTS.variants[name] for name in ("cpa5", "no cuts", "no inherited cuts")},
    series=five_of_each(200, 300),
    figures=(),
)
CUTS_ON_DENSEST = replace(CUTS, name="cuts-on-densest", family="densest", series=SMALLER)
BOUNDS = Experiment(
    name="bounds",
    variants={"cpa5": "cpa5", "bc": "bc", "hrw": "hrw"},
    series=SMALLER,
    figures=("ratios", "trade-off", "trees"),
)
LARGER_BOUNDS = Experiment(name="bounds-without-hrw", variants={"cpa5": "cpa5", "bc": "bc"}, series=MEDIUM)
BRANCHING = Experiment(
    name="branching",
    variants={
        rule: f"{WHOLE_FROM_START}+branching={rule}"
        for rule in ("common", "most-fractional", "pseudocost", "strong", "auto")
    },
)
ROOTS = Experiment(
    name="roots",
    variants={bound: bound for bound in ("cpa5", "bc", "cpa1", "cpa10", "hrw")},
    series=SMALLER,
    root_only=True,
    tables=("groups", "paired", "verdicts"),
    figures=("median-root-gaps",),
)
ORIGINAL = Experiment(
    name="original",
    variants=ROOTS.variants,
    series=AS_IN_THE_PAPER,
    time_limit=40,
    root_only=True,
    tables=("root-gaps", "root-seconds"),
    figures=("median-root-gaps",),
)


def inheritance(node_rounds: int | None) -> Experiment:
    """Compare children with and without their parent's cuts, if they get at most so many rounds."""
    label = WHOLE_FROM_START if node_rounds is None else f"{WHOLE_FROM_START}+node_rounds={node_rounds}"
    return Experiment(
        name=f"inheritance-{node_rounds or 'default'}-rounds",
        variants={"afresh": f"{label}+inherit_cuts=0", "inherited": label},
        tables=("paired", "verdicts", "effort"),
        figures=(),
    )


INHERITANCE = inheritance(None)
INHERITANCE_ON_THE_PAPERS_ROWS = replace(
    INHERITANCE,
    name="inheritance-on-the-papers-rows",
    variants={"afresh": "cpa5+inherit_cuts=0", "inherited": "cpa5"},
    series=MEDIUM,
)
INHERITANCE_ON_DENSEST = replace(
    INHERITANCE, name="inheritance-on-densest", family="densest", series=five_of_each(50, 55)
)

PARTS = {
    "ingredients": [INGREDIENTS],
    "cuts": [CUTS, CUTS_ON_DENSEST],
    "inheritance": [
        inheritance(2),
        inheritance(5),
        INHERITANCE,
        INHERITANCE_ON_THE_PAPERS_ROWS,
        INHERITANCE_ON_DENSEST,
    ],
    "bounds": [BOUNDS, LARGER_BOUNDS],
    "branching": [BRANCHING],
    "roots": [ROOTS],
    "original": [ORIGINAL],  # the paper's own experiment, on problems of its sizes
}


def problems_of(experiment: Experiment, count: int | None) -> dict[str, qkpbb.Instance]:
    """Draw the first problems of an experiment. None is passed over as too easy."""
    problems = {}
    for (n, index), density in list(product(experiment.series, DENSITIES[experiment.family]))[:count]:
        seed = 1000 * n + 10 * density + index
        problems[f"I_{n}_{density}_{index}"] = qkpbb.generate(n, density, seed=seed, family=experiment.family)
    return problems


def run(experiment: Experiment, options: argparse.Namespace) -> None:
    """Make the runs that the experiment still lacks. A root bound is the same in every order of the items."""
    started = time.perf_counter()
    rows = qkpbb.compare(
        problems_of(experiment, options.problems),
        experiment.variants,
        folder=options.out / experiment.name,
        permutations=1 if experiment.root_only else options.permutations,
        time_limit=experiment.time_limit,
        root_only=experiment.root_only,
        workers=options.workers,
        verbose=sys.stderr.isatty(),
    )
    solving = sum(row["seconds"] or 0 for row in rows)
    sitting = time.perf_counter() - started
    print(
        f"{experiment.name}: {len(rows)} runs of {solving:.0f} s in all; {sitting:.0f} s now", file=sys.stderr
    )


def show(experiment: Experiment, out: Path) -> None:
    """Print the experiment's tables, and write its figures."""
    folder = out / experiment.name
    study = store.load_study(folder)
    print(f"## {experiment.name}\n")
    print(f"Problems: {len(study.instances)}. Orders: {study.permutations}.\n")
    print(legend_table(study).markdown())
    tables = {table.name: table for table in tables_of(study)}
    for name in experiment.tables:
        print(tables[name].markdown())

    (out / "figures").mkdir(exist_ok=True)
    for plot in plots_of(study, folder / store.TREES):
        if plot.name in experiment.figures:
            path = out / "figures" / f"{experiment.name}-{plot.name}.svg"
            plot.figure.savefig(path)
            print(f"![{plot.title}]({path.name})\n\n{plot.note}\n")


def main() -> None:
    """Run the parts that the command line names."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("out", type=Path, metavar="OUT")
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--problems", type=int, metavar="N", help="only the first N, for a trial")
    parser.add_argument("--permutations", type=int, default=5, metavar="N", help="orders (default: 5)")
    parser.add_argument("--workers", type=int, metavar="N", help="runs at a time (default: 1)")
    options = parser.parse_args()
    for part in options.parts:
        if part not in PARTS:
            parser.error(f"unknown part {part!r}: choose from {', '.join(PARTS)}")

    logging.basicConfig(format="note: %(message)s")
    for part in options.parts or [part for part in PARTS if part != "original"]:
        for experiment in PARTS[part]:
            run(experiment, options)
            show(experiment, options.out)


if __name__ == "__main__":
    try:
        main()
    except qkpbb.QkpError as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
