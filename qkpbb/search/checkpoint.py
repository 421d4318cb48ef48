"""Save a search, and take it up again. docs/long-runs.md describes the format.

A checkpoint is an uncompressed zip archive: header.json, the core as one node of the root, and the open
nodes. It is written in the oldest version that can hold it, so that older releases can still open it.
"""

import json
import logging
import math
import struct
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import NotRequired, TypedDict

import numpy as np

from qkpbb.errors import InputError, blaming
from qkpbb.problem.exact import is_same_problem
from qkpbb.problem.instance import Instance, exact_form
from qkpbb.problem.subproblem import Subproblem
from qkpbb.runtime import clock
from qkpbb.runtime.files import PathLike, replacing
from qkpbb.runtime.garbage import without_garbage_collection
from qkpbb.search.incumbent import Incumbent
from qkpbb.search.node import ActiveNode, Core, PackedNode
from qkpbb.search.open_nodes import OpenNodes
from qkpbb.search.state import Effort, SearchState

FORMAT = "qkpbb-checkpoint"
VERSION = 3

# What reading a damaged file can raise.
_DAMAGE = (
    OSError,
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


class _CheckpointHeader(TypedDict):
    """The content of header.json."""

    format: str
    version: int
    problem: str  # its fingerprint
    items: list[int] | None  # it may be None since version 2
    nodes: int
    evaluations: NotRequired[int]  # in any version; older releases pass over it
    cuts: int
    lp_iterations: int
    seconds: float
    presolved: bool
    presolve_fixed: int
    presolve_seconds: float
    root_bound: float | None
    wanted: NotRequired[int]  # since version 2
    solutions: NotRequired[list[list[int]]]  # since version 2
    searched_items: NotRequired[list[int]]  # since version 3, if products were taken out


def lacks_products(path: PathLike) -> bool | None:
    """Return whether the stored search left out the items that are products. None if none is stored."""
    with suppress(*_DAMAGE), zipfile.ZipFile(path) as archive:
        if archive.getinfo("header.json").compress_type == zipfile.ZIP_STORED:
            return "searched_items" in json.loads(archive.read("header.json"))
    return None


class Checkpoint:
    """The file of one search."""

    def __init__(self, path: PathLike, every: float, problem: Instance, root: Subproblem) -> None:
        self._path = Path(path)
        self._every = every
        self._problem = problem
        self._root = Core(root)
        self._fingerprint = exact_form(problem).fingerprint()
        self._searched_items = root.items.tolist() if root.completion else None
        self._due = clock.now() + every

    def load(self) -> SearchState | None:
        """Return the stored state, or None if there is no file. A file that does not fit is an error."""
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
        except _DAMAGE as error:
            cause = f"this is no checkpoint, or a damaged one ({error})"
            raise InputError(cause, file=str(self._path)) from None

    def save(self, state: SearchState) -> None:
        """Write the state. The old file stays until the new one is whole."""
        open_nodes = state.open_nodes
        cutoff = state.incumbent.cutoff
        with replacing(self._path) as stream, zipfile.ZipFile(stream, "w") as archive:
            archive.writestr("header.json", json.dumps(self._header_of(state)))
            _write_nodes(archive, "core", [self._root.pack(ActiveNode(open_nodes.core.sub, 0.0))])
            with without_garbage_collection():
                _write_nodes(archive, "open", [node for node in open_nodes if node.bound >= cutoff])

    def try_to_save(self, state: SearchState) -> None:
        """Write the state, or warn: a full disk must not end the run."""
        started = clock.now()
        try:
            self.save(state)
        except InputError as error:
            logging.getLogger("qkpbb").warning("%s; the last checkpoint still stands", error)
        now = clock.now()
        self._due = now + max(self._every, 2 * (now - started))  # saving takes a third of the time at most

    def save_if_due(self, state: SearchState) -> None:
        if clock.now() >= self._due:
            self.try_to_save(state)

    def _header_of(self, state: SearchState) -> _CheckpointHeader:
        """Describe the state, in the oldest version that can."""
        incumbent = state.incumbent
        header = _CheckpointHeader(
            format=FORMAT,
            version=1 if incumbent.items is not None and incumbent.wanted == 1 else 2,
            problem=self._fingerprint,
            items=None if incumbent.items is None else incumbent.items.tolist(),
            nodes=state.effort.nodes,
            evaluations=state.effort.evaluations,
            cuts=state.effort.cuts,
            lp_iterations=state.effort.lp_iterations,
            seconds=state.seconds,
            presolved=state.presolved,
            presolve_fixed=state.presolve_fixed,
            presolve_seconds=state.presolve_seconds,
            root_bound=None if state.root_bound == -math.inf else state.root_bound,
        )
        if self._searched_items is not None:
            header["version"] = 3
            header["searched_items"] = self._searched_items
        if incumbent.wanted > 1:
            header["wanted"] = incumbent.wanted
            header["solutions"] = [items.tolist() for items, _ in incumbent.solutions()]
        return header

    def _check_header(self, header: _CheckpointHeader) -> None:
        """Raise `InputError` if the file is of another search, and `ValueError` if it is damaged."""
        if header["format"] != FORMAT:
            raise ValueError("it has another format")
        if header["version"] not in range(1, VERSION + 1):
            raise InputError(f"this checkpoint has version {header['version']!r}; a newer qkpbb wrote it")
        if not is_same_problem(header["problem"], self._fingerprint):
            raise InputError("this checkpoint belongs to another problem or capacity; choose another path")
        wanted = header.get("wanted", 1)
        if wanted != self._root.sub.wanted:
            raise InputError(f"this checkpoint is of a search for {wanted} solution(s); choose another path")
        if header.get("searched_items") != self._searched_items:
            raise ValueError("its items do not fit the problem")

    def _restore(
        self, header: _CheckpointHeader, cores: list[PackedNode], nodes: list[PackedNode]
    ) -> SearchState:
        """Build the state from the parts of the file."""
        (stored_core,) = cores
        _check_nodes(cores, self._root)
        open_nodes = OpenNodes(Core(self._root.unpack(stored_core).sub))
        _check_nodes(nodes, open_nodes.core)
        for node in nodes:
            open_nodes.push(node)
        effort = Effort(
            nodes=int(header["nodes"]),
            evaluations=int(header.get("evaluations", 0)),
            cuts=int(header["cuts"]),
            lp_iterations=int(header["lp_iterations"]),
        )
        open_nodes.is_past_root = effort.nodes > 0

        return SearchState(
            open_nodes=open_nodes,
            incumbent=self._incumbent_of(header),
            effort=effort,
            started=clock.now() - float(header["seconds"]),
            is_fresh=False,
            presolved=bool(header["presolved"]),
            presolve_fixed=int(header["presolve_fixed"]),
            presolve_seconds=float(header["presolve_seconds"]),
            root_bound=None if header["root_bound"] is None else float(header["root_bound"]),
        )

    def _incumbent_of(self, header: _CheckpointHeader) -> Incumbent:
        """Check the stored solutions, and value them anew."""
        incumbent = Incumbent(exact_form(self._problem), self._root.sub.wanted)
        only_solution = [] if header["items"] is None else [header["items"]]
        for items in header.get("solutions", only_solution):
            if not self._problem.fits(items):
                raise ValueError("its solution is too heavy, or breaks a rule")
            incumbent.adopt_listed(items)
        return incumbent


def _write_nodes(archive: zipfile.ZipFile, name: str, nodes: list[PackedNode]) -> None:
    """Write the nodes' bounds, ranges and fixings as three members of the archive."""
    ranges = [
        [node.min_weight for node in nodes],
        [node.min_count for node in nodes],
        [node.max_count for node in nodes],
    ]
    archive.writestr(f"{name}/bounds", np.array([node.bound for node in nodes], "<f8").tobytes())
    archive.writestr(f"{name}/ranges", np.array(ranges, "<i8").T.tobytes())
    archive.writestr(f"{name}/fixings", b"".join([node.fixings for node in nodes]))


def _read_nodes(archive: zipfile.ZipFile, name: str) -> list[PackedNode]:
    """Read what `_write_nodes` has written."""
    bounds = np.frombuffer(archive.read(f"{name}/bounds"), "<f8").tolist()
    ranges = np.frombuffer(archive.read(f"{name}/ranges"), "<i8").reshape(len(bounds), 3).T.tolist()
    fixings = archive.read(f"{name}/fixings")
    size = len(fixings) // max(1, len(bounds))
    nodes = []
    for place, (bound, min_weight, min_count, max_count) in enumerate(zip(bounds, *ranges, strict=True)):
        own_fixings = fixings[place * size : (place + 1) * size]
        nodes.append(PackedNode(bound, own_fixings, min_weight, min_count, max_count))
    return nodes


def _check_nodes(nodes: list[PackedNode], core: Core) -> None:
    size = math.ceil(2 * core.sub.n / 8)
    if any(len(node.fixings) != size or not math.isfinite(node.bound) for node in nodes):
        raise ValueError("its nodes do not fit the problem")
