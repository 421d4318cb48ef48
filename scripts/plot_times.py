"""Draw time against the number of items, from the tables that benchmark.py writes with --csv.

python scripts/plot_times.py PICTURE TABLE...
"""

import csv
import sys
from collections import defaultdict
from pathlib import Path

from matplotlib.figure import Figure

from qkpbb.study.report.charts import Mark, draw_times


def read_marks(tables: list[str]) -> dict[str, list[Mark]]:
    """Return a mark for each run in the tables, by the name of its set."""
    marks = defaultdict(list)
    for table in tables:
        for row in csv.DictReader(Path(table).read_text().splitlines()):
            n = int(row["n"])
            seconds = float(row["seconds"])
            is_proven = row["proven"] == "True"
            marks[row["set"]].append((n, seconds, is_proven))
    return marks


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    picture, *tables = sys.argv[1:]
    figure = Figure((8, 4.4), layout="constrained")
    draw_times(figure.subplots(), read_marks(tables))
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(picture)


if __name__ == "__main__":
    main()
