"""Draw time against the number of items, from the tables that benchmark.py writes with --csv.

python scripts/plot_times.py PICTURE TABLE...
"""

import csv
import sys
from pathlib import Path

from matplotlib.figure import Figure

from qkpbb.study.report.charts import draw_times

if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    sets: dict[str, list[tuple[int, float, bool]]] = {}
    for table in sys.argv[2:]:
        for row in csv.DictReader(Path(table).read_text().splitlines()):
            run = int(row["n"]), float(row["seconds"]), row["proven"] == "True"
            sets.setdefault(row["set"], []).append(run)
    figure = Figure((8, 4.4), layout="constrained")
    draw_times(figure.subplots(), sets)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(sys.argv[1])
