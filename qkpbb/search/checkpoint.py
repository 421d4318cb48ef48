"""Save a search and take it up again. docs/long-runs.md describes the format."""

import json
import logging
import math
import struct
import time
import zipfile
import zlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from qkpbb.errors import InputError, blaming
from qkpbb.problem.exact import is_same_problem
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime.files import PathLike, replacing
from qkpbb.runtime.garbage import without_garbage_collection
from qkpbb.search.incumbent import Incumbent
from qkpbb.search.node import ActiveNode, Core, PackedNode
from qkpbb.search.open_nodes import OpenNodes
from qkpbb.search.state import Effort, SearchState

FORMAT, VERSION = "qkpbb-checkpoint", 3

_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    ValueError,
    TypeError,
    OverflowError,
    RuntimeError,
    struct.error,
)


def lacks_products(path: PathLike) -> bool | None:
    """Whether the stored search left out the items that are products of others. None if there is none."""
    with suppress(OSError, *_DAMAGE), zipfile.ZipFile(path) as archive:
        if archive.getinfo("header.json").compress_type == zipfile.ZIP_STORED:
            return "searched_items" in json.loads(archive.read("header.json"))
    return None


class Checkpoint:
    def __init__(self, path: PathLike, every: float, instance: Instance, root: Subproblem) -> None:
        self._path, self._every, self._instance, self._whole = Path(path), every, instance, Core(root)
        self._fingerprint = exact_form(instance).fingerprint()
        self._due = time.perf_counter() + every

    def load(self) -> SearchState | None:
        if not self._path.exists():
            return None
        try:
            with blaming(str(self._path)), zipfile.ZipFile(self._path) as archive:
                if any(member.compress_type != zipfile.ZIP_STORED for member in archive.infolist()):
                    raise ValueError("it has compressed parts")
                header = json.loads(archive.read("header.json"))
                self._check_header(header)
                return self._restore(header, _read_nodes(archive, "core"), _read_nodes(archive, "open"))
        except InputError:
            raise
        except (OSError, *_DAMAGE) as error:
            raise InputError(
                f"this is no checkpoint, or a damaged one ({error})", file=str(self._path)
            ) from None

    def save(self, state: SearchState) -> None:
        open_nodes, items, wanted = state.open_nodes, state.incumbent.items, state.incumbent.wanted
        header = {
            "format": FORMAT,
            "version": 1 if items is not None and wanted == 1 else 2,
            "problem": self._fingerprint,
            "items": None if items is None else items.tolist(),
            "nodes": state.effort.nodes,
            "cuts": state.effort.cuts,
            "lp_iterations": state.effort.lp_iterations,
            "seconds": state.seconds,
            "presolved": state.presolved,
            "presolve_fixed": state.presolve_fixed,
            "presolve_seconds": state.presolve_seconds,
            "root_bound": None if state.root_bound == -math.inf else state.root_bound,
        }
        if self._whole.sub.completion:
            header |= {"version": 3, "searched_items": self._whole.sub.items.tolist()}
        if wanted > 1:
            header |= {
                "wanted": wanted,
                "solutions": [each.tolist() for each, _ in state.incumbent.solutions()],
            }
        cutoff = state.incumbent.cutoff
        with replacing(self._path) as stream, zipfile.ZipFile(stream, "w") as archive:
            archive.writestr("header.json", json.dumps(header))
            _write_nodes(archive, "core", [self._whole.pack(ActiveNode(open_nodes.core.sub, 0.0))])
            with without_garbage_collection():
                _write_nodes(archive, "open", [node for node in open_nodes if node.bound >= cutoff])

    def try_to_save(self, state: SearchState) -> None:
        """A full disk must not end the run."""
        started = time.perf_counter()
        try:
            self.save(state)
        except InputError as error:
            logging.getLogger("qkpbb").warning("%s; the last checkpoint still stands", error)
        now = time.perf_counter()
        self._due = now + max(self._every, 2 * (now - started))

    def save_if_due(self, state: SearchState) -> None:
        if time.perf_counter() >= self._due:
            self.try_to_save(state)

    def _check_header(self, header: Any) -> None:
        if header["format"] != FORMAT:
            raise ValueError("it has another format")
        if header["version"] not in range(1, VERSION + 1):
            raise InputError(f"this checkpoint has version {header['version']!r}; a newer qkpbb wrote it")
        if not is_same_problem(header["problem"], self._fingerprint):
            raise InputError("this checkpoint belongs to another problem or capacity; choose another path")

        if (wanted := header.get("wanted", 1)) != self._whole.sub.wanted:
            raise InputError(f"this checkpoint is of a search for {wanted} solution(s); choose another path")

        if header.get("searched_items") != (self._whole.sub.completion and self._whole.sub.items.tolist()):
            raise ValueError("its items do not fit the problem")

    def _restore(self, header: Any, cores: list[PackedNode], nodes: list[PackedNode]) -> SearchState:
        (stored_core,) = cores
        _check_nodes(cores, self._whole)
        open_nodes = OpenNodes(Core(self._whole.unpack(stored_core).sub))
        _check_nodes(nodes, open_nodes.core)
        for node in nodes:
            open_nodes.push(node)
        incumbent = Incumbent(exact_form(self._instance), self._whole.sub.wanted)
        for items in header.get("solutions", [] if header["items"] is None else [header["items"]]):
            if not self._instance.fits(items):
                raise ValueError("its solution is too heavy, or breaks a rule")
            incumbent.adopt_listed(items)
        state = SearchState(
            open_nodes,
            incumbent,
            Effort(int(header["nodes"]), int(header["cuts"]), int(header["lp_iterations"])),
            presolved=bool(header["presolved"]),
            presolve_fixed=int(header["presolve_fixed"]),
            presolve_seconds=float(header["presolve_seconds"]),
            root_bound=None if header["root_bound"] is None else float(header["root_bound"]),
        )
        return replace(state, started=state.started - float(header["seconds"]))


def _write_nodes(archive: zipfile.ZipFile, name: str, nodes: list[PackedNode]) -> None:
    ranges = [[node[column] for node in nodes] for column in (2, 3, 4)]
    archive.writestr(f"{name}/bounds", np.array([node.bound for node in nodes], "<f8").tobytes())
    archive.writestr(f"{name}/ranges", np.array(ranges, "<i8").T.tobytes())
    archive.writestr(f"{name}/fixings", b"".join([node.fixings for node in nodes]))


def _read_nodes(archive: zipfile.ZipFile, name: str) -> list[PackedNode]:
    bounds = np.frombuffer(archive.read(f"{name}/bounds"), "<f8").tolist()
    ranges = np.frombuffer(archive.read(f"{name}/ranges"), "<i8").reshape(len(bounds), 3).T.tolist()
    fixings = archive.read(f"{name}/fixings")
    size = len(fixings) // max(1, len(bounds))
    rows = zip(bounds, *ranges, strict=True)
    return [
        PackedNode(bound, fixings[k * size : (k + 1) * size], *limits)
        for k, (bound, *limits) in enumerate(rows)
    ]


def _check_nodes(nodes: list[PackedNode], core: Core) -> None:
    size = math.ceil(2 * core.sub.n / 8)
    if any(len(node.fixings) != size or not math.isfinite(node.bound) for node in nodes):
        raise ValueError("its nodes do not fit the problem")
