"""Rerun the experiment of Costa, Fampa and Lubke on 16 problems from their procedure.

    python scripts/paper.py OUT [--time-limit 60] [--workers 2]

Options after OUT go to `qkpbb study`.
"""

import sys
from pathlib import Path

import qkpbb
from qkpbb.cli import main

DENSITIES = (25, 50, 75, 100)
SERIES = ((100, 1), (100, 2), (100, 3), (200, 1))  # the paper has three problems a density at 100, one at 200

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    out, files = Path(sys.argv[1]), []
    (out / "problems").mkdir(parents=True, exist_ok=True)
    for n, index in SERIES:
        for density in DENSITIES:
            files.append(out / "problems" / f"I_{n}_{density}_{index}")
            qkpbb.write(qkpbb.generate(n, density, seed=1000 * n + 10 * density + index), files[-1])
    sys.exit(
        main(
            ["study", *map(str, files), "--root-only", "--out", str(out), "--time-limit", "60", *sys.argv[2:]]
        )
    )
