"""Read what a study has stored, and make one up."""

import csv

from qkpbb.study.record import Start, Study
from qkpbb.study.settings import StudySettings


def rows_in(folder):
    """Return the rows of results.csv."""
    return list(csv.DictReader((folder / "results.csv").read_text().splitlines()))


def made_up_study(names, bounds, value, is_optimal=True, root_only=False):
    """Return a study without runs, whose problems all start from a solution of this value."""
    start = Start(fingerprint="", items=[], value=value, is_optimal=is_optimal)
    settings = StudySettings(root_only=root_only)
    return Study(settings=settings, starts=dict.fromkeys(names, start), bounds=bounds)
