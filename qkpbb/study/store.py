"""A study's folder: study.json, results.csv, histories.jsonl and trees. docs/studies.md describes them."""

import csv
import hashlib
import io
import json
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from qkpbb.bounds.registry import is_cpa
from qkpbb.errors import InputError, blaming
from qkpbb.formats.json_text import check_version
from qkpbb.formats.sheets.delimited import csv_line
from qkpbb.formats.sheets.grid import as_text_cell, from_text_cell
from qkpbb.formats.source import load
from qkpbb.runtime.files import replacing
from qkpbb.study.plan import StudySettings
from qkpbb.study.record import Run, Start, Study

FORMAT, VERSION = "qkpbb-study", 3
_NUMBERS = (
    "objective",
    "upper_bound",
    "root_bound",
    "nodes",
    "seconds",
    "cuts",
    "lp_iterations",
    "peak_memory_mb",
)
COLUMNS = ("instance", "bound", "status", *_NUMBERS, "message", "seed")
TREES = "trees"
_log = logging.getLogger("qkpbb")


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Create the folder, and keep a second study out of it meanwhile."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / ".lock").open("w")
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror}", file=str(folder)) from None
    with lock:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                raise InputError("another study is running in this folder", file=str(folder)) from None
            except OSError as error:
                _log.warning("%s cannot be locked (%s); run only one study in it", folder, error.strerror)
        yield


def open_study(folder: Path, settings: StudySettings) -> Study:
    """The study in the folder, which must have these settings, or a new one."""
    if not (folder / "study.json").exists():
        for name in ("results.csv", "report.html"):
            if (folder / name).exists():
                raise InputError(
                    f"it has a {name} but no study.json; choose another folder", file=str(folder)
                )
        return Study(settings)
    study = load_study(folder)
    old, new = asdict(study.settings), asdict(settings)
    if changes := [
        f"{name} is {old[name]} there and {new[name]} here" for name in old if old[name] != new[name]
    ]:
        cause = f"the study has other settings ({'; '.join(changes)}); choose another folder"
        raise InputError(cause, file=str(folder))
    return study


def load_study(folder: Path) -> Study:
    with _reading(folder / "study.json") as text:
        data = json.loads(text)
        check_version(data, FORMAT, VERSION)
        starts = {name: Start(**start) for name, start in data["starts"].items()}
        study = Study(StudySettings(**data["settings"]), starts, {}, data["sittings"], data["bounds"])
        study.former_defaults = _former_defaults(data)
    with _reading(folder / "results.csv") as text:
        for row in csv.DictReader(io.StringIO(text)):
            row.setdefault("seed", str(study.settings.seed))  # before version 3
            run = Run(**{column: _cell_value(column, row[column]) for column in COLUMNS})
            if run.instance not in starts or run.bound not in study.bounds:
                raise ValueError(f"study.json does not know {run.instance!r} with {run.bound!r}")
            study.add(run)
    with _reading(folder / "histories.jsonl") as text:
        for line in text.split("\n"):
            try:
                entry = json.loads(line)
            except ValueError:
                continue  # torn by a kill, so its run has no row either
            repeats = study.repeats.get((entry["instance"], entry["bound"]), {})
            if listed := repeats.get(entry.get("seed", study.settings.seed)):
                tree = Path(entry.get("tree", "")).name
                study.add(replace(listed, history=entry["history"], machine=entry["machine"], tree=tree))
    return study


def _former_defaults(plan: dict[str, Any]) -> dict[str, Any]:
    """In version 1, cpaK ran on HiGHS. It goes on so, since a name must mean one thing in a study."""
    if plan["version"] == 1:
        return (
            {"lp_engine": "highs"}
            if any(name.startswith("cpa") and is_cpa(name) for name in plan["bounds"])
            else {}
        )
    return plan["former_defaults"]


def save_plan(folder: Path, study: Study) -> None:
    plan = {
        "format": FORMAT,
        "version": VERSION,
        "settings": asdict(study.settings),
        "bounds": study.bounds,
        "former_defaults": study.former_defaults,
        "sittings": study.sittings,
        "starts": {name: asdict(start) for name, start in study.starts.items()},
    }
    with replacing(folder / "study.json") as stream:
        stream.write(json.dumps(plan).encode() + b"\n")


def save_run(folder: Path, study: Study, run: Run, tree: bytes = b"") -> None:
    if tree:
        run = replace(
            run, tree=f"{hashlib.sha256(repr((run.instance, run.bound)).encode()).hexdigest()[:16]}.csv"
        )
        with suppress(OSError):  # writing says why
            (folder / TREES).mkdir(exist_ok=True)
        with replacing(folder / TREES / run.tree) as stream:
            stream.write(tree)
    study.add(run)
    entry = {name: getattr(run, name) for name in ("instance", "bound", "seed", "machine", "tree", "history")}
    try:
        with (folder / "histories.jsonl").open("a+b") as log:
            log.seek(max(0, log.tell() - 1))
            log.write((b"" if log.read(1) in (b"", b"\n") else b"\n") + json.dumps(entry).encode() + b"\n")
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror}", file=str(folder)) from None
    with replacing(folder / "results.csv") as stream:
        stream.write(csv_line(COLUMNS).encode())
        for each in (run for repeats in study.repeats.values() for run in repeats.values()):
            cells = (getattr(each, column) for column in COLUMNS)
            stream.write(
                csv_line(as_text_cell(cell) if isinstance(cell, str) else cell for cell in cells).encode()
            )


def _cell_value(column: str, cell: str) -> Any:
    if column not in (*_NUMBERS, "seed"):
        return from_text_cell(cell)
    return None if cell == "" else int(cell) if cell.lstrip("-").isdigit() else float(cell)


@contextmanager
def _reading(path: Path) -> Iterator[str]:
    with blaming(str(path)):
        try:
            yield load(path).text if path.exists() else ""
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, csv.Error) as error:
            raise InputError(f"the file is damaged ({type(error).__name__}: {error})") from None
