"""A study's folder. docs/studies.md describes its files.

Every version of them must go on opening, and its study must go on as it began:

    1   cpaK runs on HiGHS, and the starts have no shapes
    2   adds the shapes, and `former_defaults`
    3   adds seeds and trees

A kill may come at any moment. So a run's tree and history are written first, and it counts only once
results.csv, which is replaced whole, has its row.
"""

import csv
import hashlib
import io
import json
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import TextIO

from qkpbb.bounds.registry import cuts_per_round
from qkpbb.errors import InputError, blaming
from qkpbb.formats.json_text import check_version
from qkpbb.formats.sheets.delimited import csv_line
from qkpbb.formats.sheets.grid import as_text_cell, from_text_cell
from qkpbb.formats.source import load
from qkpbb.result import JsonObject
from qkpbb.runtime.files import replacing
from qkpbb.study.record import Run, Start, Study
from qkpbb.study.settings import StudySettings

FORMAT = "qkpbb-study"
VERSION = 3

PLAN = "study.json"
RESULTS = "results.csv"
HISTORIES = "histories.jsonl"
TREES = "trees"
REPORT = "report.html"

# These fields of a run are in histories.jsonl. Each of the others is a column of results.csv.
_DETAILS = ("machine", "tree", "history")
_COLUMNS = [field.name for field in fields(Run) if field.name not in _DETAILS]
_TEXT_COLUMNS = [field.name for field in fields(Run) if field.type is str]

_log = logging.getLogger("qkpbb")


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Create the folder, and keep a second study out of it meanwhile."""
    with _writing_in(folder):
        folder.mkdir(parents=True, exist_ok=True)
        lock_file = (folder / ".lock").open("w")
    with lock_file:
        _lock(lock_file, folder)
        yield


def _lock(lock_file: TextIO, folder: Path) -> None:
    """Lock the file until it is closed, where the system can."""
    if sys.platform == "win32":
        return
    import fcntl

    try:
        fcntl.lockf(lock_file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError("another study is running in this folder", file=str(folder)) from None
    except OSError as error:
        _log.warning("%s cannot be locked (%s); run only one study in it", folder, error.strerror)


# Reading


def open_study(folder: Path, settings: StudySettings) -> Study:
    """Return the study in the folder, which must have these settings, or else a new one."""
    if (folder / PLAN).exists():
        study = load_study(folder)
        _check_same_settings(study.settings, settings, folder)
        return study

    for name in (RESULTS, REPORT):
        if (folder / name).exists():
            raise InputError(f"it has a {name} but no {PLAN}; choose another folder", file=str(folder))
    return Study(settings=settings)


def _check_same_settings(stored: StudySettings, given: StudySettings, folder: Path) -> None:
    """Raise an `InputError` that names each setting which differs."""
    old = asdict(stored)
    new = asdict(given)
    changes = [f"{name} is {old[name]} there and {new[name]} here" for name in old if old[name] != new[name]]
    if changes:
        cause = f"the study has other settings ({'; '.join(changes)}); choose another folder"
        raise InputError(cause, file=str(folder))


def load_study(folder: Path) -> Study:
    """Read the study in a folder, of any version."""
    with _reading(folder / PLAN) as text:
        study = _study_from(json.loads(text))
    with _reading(folder / RESULTS) as text:
        _add_runs(study, text)
    with _reading(folder / HISTORIES) as text:
        _add_details(study, text)
    return study


def _study_from(plan: JsonObject) -> Study:
    """Return the study that study.json describes, as yet without runs."""
    check_version(plan, FORMAT, VERSION)
    return Study(
        starts={name: Start(**start) for name, start in plan["starts"].items()},
        settings=StudySettings(**plan["settings"]),
        sittings=plan["sittings"],
        bounds=plan["bounds"],
        former_defaults=_former_defaults(plan),
    )


def _former_defaults(plan: JsonObject) -> dict[str, object]:
    """Return CPA's defaults as they were, since a label must mean one thing throughout a study."""
    if plan["version"] != 1:
        return plan["former_defaults"]
    if any(cuts_per_round(name) for name in plan["bounds"]):
        return {"lp_engine": "highs"}
    return {}


def _later_columns(study: Study) -> dict[str, str]:
    """Return the columns that an older results.csv lacks, each with the cell that stands in for it."""
    return {"seed": str(study.settings.seed)}


def _add_runs(study: Study, results: str) -> None:
    """Add a run for each row of results.csv."""
    for row in csv.DictReader(io.StringIO(results)):
        cells = _later_columns(study) | row
        values: JsonObject = {column: _value_of(column, cells[column]) for column in _COLUMNS}
        run = Run(**values)
        if run.instance not in study.starts or run.bound not in study.bounds:
            raise ValueError(f"{PLAN} does not know {run.instance!r} with {run.bound!r}")
        study.add(run)


def _value_of(column: str, cell: str) -> str | float | None:
    """Read a cell. A whole number becomes an int, so that a large one stays exact."""
    if column in _TEXT_COLUMNS:
        return from_text_cell(cell)
    if cell == "":
        return None
    return int(cell) if cell.lstrip("-").isdigit() else float(cell)


def _add_details(study: Study, histories: str) -> None:
    """Complete the runs from histories.jsonl. Of a run that was made again, the last line counts."""
    for line in histories.split("\n"):
        try:
            entry = json.loads(line)
        except ValueError:
            continue  # torn by a kill, so its run has no row either

        run = study.find(entry["instance"], entry["bound"], entry.get("seed", study.settings.seed))
        if run is not None:
            tree = Path(entry.get("tree", "")).name  # never a path out of the folder
            study.add(replace(run, history=entry["history"], machine=entry["machine"], tree=tree))


@contextmanager
def _reading(path: Path) -> Iterator[str]:
    """Give a file's text, which is empty if it is missing, and blame the file for what fails meanwhile."""
    with blaming(str(path)):
        try:
            yield load(path).text if path.exists() else ""
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, csv.Error) as error:
            raise InputError(f"the file is damaged ({type(error).__name__}: {error})") from None


# Writing


def save_plan(folder: Path, study: Study) -> None:
    """Write study.json: all but the runs."""
    plan = {
        "format": FORMAT,
        "version": VERSION,
        "settings": asdict(study.settings),
        "bounds": study.bounds,
        "former_defaults": study.former_defaults,
        "sittings": study.sittings,
        "starts": {name: asdict(start) for name, start in study.starts.items()},
    }
    with replacing(folder / PLAN) as stream:
        stream.write(json.dumps(plan).encode() + b"\n")


def save_run(folder: Path, study: Study, run: Run, tree: bytes = b"") -> None:
    """Add a run to the study and to its folder, with the content of its tree's file if there is one."""
    if tree:
        run = replace(run, tree=_tree_name(run))
        with suppress(OSError):  # writing the file says why
            (folder / TREES).mkdir(exist_ok=True)
        with replacing(folder / TREES / run.tree) as stream:
            stream.write(tree)

    study.add(run)
    _append_details(folder, run)
    _save_results(folder, study)


def _tree_name(run: Run) -> str:
    """Name a tree's file by a digest, since a problem's name or a label may be no fit name for a file."""
    digest = hashlib.sha256(repr((run.instance, run.bound)).encode()).hexdigest()
    return f"{digest[:16]}.csv"


def _append_details(folder: Path, run: Run) -> None:
    """Add a run's line to histories.jsonl."""
    entry = {name: getattr(run, name) for name in ("instance", "bound", "seed", *_DETAILS)}
    line = json.dumps(entry).encode() + b"\n"
    with _writing_in(folder), (folder / HISTORIES).open("a+b") as stream:
        stream.seek(max(0, stream.tell() - 1))
        last_byte = stream.read(1)
        if last_byte not in (b"", b"\n"):  # a kill has torn the last line
            line = b"\n" + line
        stream.write(line)


def _save_results(folder: Path, study: Study) -> None:
    """Write results.csv anew, with a row for each run."""
    with replacing(folder / RESULTS) as stream:
        stream.write(csv_line(_COLUMNS).encode())
        for repeats in study.repeats.values():
            for run in repeats.values():
                stream.write(csv_line(_cell_of(run, column) for column in _COLUMNS).encode())


def _cell_of(run: Run, column: str) -> object:
    value = getattr(run, column)
    return as_text_cell(value) if column in _TEXT_COLUMNS else value


@contextmanager
def _writing_in(folder: Path) -> Iterator[None]:
    """Turn a failure to write into an `InputError` that names the folder."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror}", file=str(folder)) from None
