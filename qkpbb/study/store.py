"""A study's folder. docs/studies.md describes its files.

Every version of them must go on opening, and its study must go on as it began:

    1   cpaK runs on HiGHS, and the starts have no shapes
    2   adds the shapes, and `former_defaults`
    3   adds seeds and trees
    4   adds permutations, short names, `fixing`, fingerprints of plug-ins, incumbents and more columns.
        Before it, each bound fixed as best it could, and the branching rule "auto" gave CPA the range rows

A kill may come at any moment. So a run's tree and history are written first, and it counts only once
results.csv has its whole row. Rows are appended as runs end, and put in order when the sitting does.
"""

import csv
import hashlib
import io
import json
import logging
import sys
from collections.abc import Iterator, Mapping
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
from qkpbb.study.integrals import dual_integral, primal_integral
from qkpbb.study.record import Run, Start, Study
from qkpbb.study.settings import StudySettings

FORMAT = "qkpbb-study"
VERSION = 4

PLAN = "study.json"
RESULTS = "results.csv"
HISTORIES = "histories.jsonl"
TREES = "trees"
REPORT = "report.html"

# These fields of a run are in histories.jsonl. Each of the others is a column of results.csv.
_DETAILS = ("machine", "sitting", "tree", "items", "history", "incumbents")
_COLUMNS = [field.name for field in fields(Run) if field.name not in _DETAILS]
_TEXT_COLUMNS = [field.name for field in fields(Run) if field.type is str and field.name in _COLUMNS]
# These last columns depend on the best value that any run finds. So they are written, and never read.
_DERIVED_COLUMNS = {"primal_integral": primal_integral, "dual_integral": dual_integral}

# What a study did before these settings were stored.
_FORMER_SETTINGS = {"selection": "plunge", "fixing": "auto", "ranges_follow_branching": True}

_log = logging.getLogger("qkpbb")


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Create the folder, and keep a second study out of it meanwhile."""
    lock = folder / ".lock"
    with _writing_in(folder):
        is_new = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        lock_file = lock.open("w")
    with lock_file:
        _lock(lock_file, folder)
        try:
            yield
        finally:
            with suppress(OSError):
                if is_new and list(folder.iterdir()) == [lock]:  # a refused study leaves nothing behind
                    lock.unlink()
                    folder.rmdir()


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


def open_study(folder: Path, given: Mapping[str, object]) -> Study:
    """Return the study in the folder, or else a new one.

    `given` has the fields of `StudySettings` that the user has chosen. A stored study must agree with them.
    """
    if (folder / PLAN).exists():
        study = load_study(folder)
        _check_same_settings(study.settings, given, folder)
        return study

    for name in (RESULTS, REPORT):
        if (folder / name).exists():
            raise InputError(f"it has a {name} but no {PLAN}; choose another folder", file=str(folder))
    return Study(settings=StudySettings(**given))  # type: ignore[arg-type]  # it checks them


def _check_same_settings(stored: StudySettings, given: Mapping[str, object], folder: Path) -> None:
    """Raise an `InputError` that names each setting which differs."""
    old = _flat(asdict(stored))
    changes = [
        f"{name} is {old.get(name)} there and {value} here"
        for name, value in _flat(given).items()
        if old.get(name) != value
    ]
    if changes:
        cause = f"the study has other settings ({'; '.join(changes)}); choose another folder"
        raise InputError(cause, file=str(folder))


def _flat(settings: Mapping[str, object]) -> dict[str, object]:
    """Return the settings with each of CPA's options as one of them."""
    flat = dict(settings)
    cpa_options = flat.pop("cpa_options", {})
    assert isinstance(cpa_options, dict)
    return flat | cpa_options


def load_study(folder: Path) -> Study:
    """Read the study in a folder, of any version."""
    with _reading(folder / PLAN) as text:
        plan = json.loads(text)
        study = _study_from(plan)
    with _reading(folder / RESULTS) as text:
        _add_runs(study, text, may_be_torn=plan["version"] >= 4)
    if "seeds" not in plan:
        study.seeds = len({run.seed for run in study.all_repeats}) or 1
    with _reading(folder / HISTORIES) as text:
        _add_details(study, text)
    return study


def _study_from(plan: JsonObject) -> Study:
    """Return the study that study.json describes, as yet without runs."""
    check_version(plan, FORMAT, VERSION)
    return Study(
        starts={name: Start(**start) for name, start in plan["starts"].items()},
        settings=StudySettings(**(_FORMER_SETTINGS | plan["settings"])),
        sittings=plan["sittings"],
        bounds=plan["bounds"],
        labels=plan.get("labels", {}),
        permutations=plan.get("permutations", 1),
        seeds=plan.get("seeds", 1),
        plug_ins=plan.get("plug_ins", {}),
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
    return {"seed": str(study.settings.seed), "permutation": "0", "evaluations": "", "variant": ""}


def _add_runs(study: Study, results: str, may_be_torn: bool) -> None:
    """Add a run for each row of results.csv. Of a run that was made again, the last row counts."""
    rows = list(csv.DictReader(io.StringIO(results)))
    if may_be_torn and rows and not results.endswith("\n") and None in rows[-1].values():
        rows.pop()  # a kill came while it was appended

    for row in rows:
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

        seed = entry.get("seed", study.settings.seed)
        run = study.find(entry["instance"], entry["bound"], seed, entry.get("permutation", 0))
        if run is not None:
            details = {name: entry[name] for name in _DETAILS if name in entry}
            details["tree"] = Path(entry.get("tree", "")).name  # never a path out of the folder
            study.add(replace(run, **details))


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
        "labels": study.labels,
        "permutations": study.permutations,
        "seeds": study.seeds,
        "plug_ins": study.plug_ins,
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
    if (folder / RESULTS).exists():
        _append(folder / RESULTS, _line_of(study, run))
    else:
        save_results(folder, study)


def _tree_name(run: Run) -> str:
    """Name a tree's file by a digest, since a problem's name or a label may be no fit name for a file."""
    digest = hashlib.sha256(repr((run.instance, run.bound)).encode()).hexdigest()
    return f"{digest[:16]}.csv"


def _append_details(folder: Path, run: Run) -> None:
    """Add a run's line to histories.jsonl."""
    entry = {name: getattr(run, name) for name in ("instance", "bound", "seed", "permutation", *_DETAILS)}
    _append(folder / HISTORIES, json.dumps(entry).encode() + b"\n")


def _append(path: Path, line: bytes) -> None:
    """Add a line to a file."""
    with _writing_in(path.parent), path.open("a+b") as stream:
        stream.seek(max(0, stream.tell() - 1))
        last_byte = stream.read(1)
        if last_byte not in (b"", b"\n"):  # a kill has torn the last line
            line = b"\n" + line
        stream.write(line)


def save_results(folder: Path, study: Study) -> None:
    """Write results.csv anew, with today's columns. A sitting does so before it appends any row."""
    with replacing(folder / RESULTS) as stream:
        stream.write(csv_line([*_COLUMNS, *_DERIVED_COLUMNS]).encode())
        for run in study.all_repeats:
            stream.write(_line_of(study, run))


def row_of(study: Study, run: Run) -> JsonObject:
    """Return a run's value in each column of results.csv."""
    stored = {column: getattr(run, column) for column in _COLUMNS}
    return stored | {column: derive(study, run) for column, derive in _DERIVED_COLUMNS.items()}


def _line_of(study: Study, run: Run) -> bytes:
    """Write a run's row, with its texts marked so that no spreadsheet takes one for a formula."""
    row = row_of(study, run)
    for column in _TEXT_COLUMNS:
        row[column] = as_text_cell(row[column])
    return csv_line(row.values()).encode()


@contextmanager
def _writing_in(folder: Path) -> Iterator[None]:
    """Turn a failure to write into an `InputError` that names the folder."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror}", file=str(folder)) from None
