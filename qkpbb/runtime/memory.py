"""How much memory is left: the machine's, or less under the limits of control groups."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil

_PROCESS = Path("/proc/self")
_BYTES_AN_ENTRY = 32  # three n x n matrices are alive at once, and the rest takes less than a fourth
_ALWAYS_FITS = 2_000  # for so few items, the system is not asked
_SHARE_OF_FREE_MEMORY = 0.8
_SHARE_OF_LIMIT = 0.5


class _Controller(NamedTuple):
    """Where one version of control groups keeps its figures."""

    limit_files: tuple[str, ...]
    held_counters: tuple[str, ...]  # in memory.stat, of the memory that cannot be given back


# By type of file system. Shared memory, which includes files in tmpfs, is booked as cache, but it stays
# unless there is swap.
_CONTROLLERS = {
    "cgroup2": _Controller(("memory.max", "memory.high"), ("anon", "shmem")),
    "cgroup": _Controller(("memory.limit_in_bytes",), ("total_rss", "total_shmem")),
}


def holds_dense(n: int, memory_limit: float | None = None) -> bool:
    """Return whether a method's n x n matrices fit in memory, and in half of a limit in MB."""
    return n <= most_dense_items(memory_limit, asks_system=n > _ALWAYS_FITS)


def most_dense_items(memory_limit: float | None = None, asks_system: bool = True) -> float:
    """Return the largest n for which they fit. It may be infinite."""
    room = math.inf
    if asks_system:
        room = _SHARE_OF_FREE_MEMORY * free_bytes()
    if memory_limit is not None:
        room = min(room, _SHARE_OF_LIMIT * memory_limit * 2**20)
    return math.sqrt(room / _BYTES_AN_ENTRY)


def resident_bytes(with_children: bool) -> int:
    """Return the memory that this process takes, and if asked that of its child processes too."""
    process = psutil.Process()
    total = process.memory_info().rss
    if with_children:
        for child in process.children(recursive=True):
            with suppress(psutil.Error):  # it may have ended meanwhile
                total += child.memory_info().rss
    return total


def free_bytes() -> int:
    """Return how much more memory this process can take, on the machine and in each of its groups."""
    free = psutil.virtual_memory().available
    own = psutil.Process().memory_info().rss
    for folder, controller in _control_groups():
        held = max(own, _sum_of_counters(folder, controller.held_counters))
        for file in controller.limit_files:
            for limit in _lines(folder / file):
                with suppress(ValueError):  # "max" is no limit
                    free = min(free, int(limit) - held)
    return max(free, 0)


def _sum_of_counters(folder: Path, counters: tuple[str, ...]) -> int:
    """Add up these counters of a control group, in bytes. One that is missing counts as 0."""
    total = 0
    for line in _lines(folder / "memory.stat"):
        counter, _, value = line.partition(" ")
        if counter in counters and value.isdecimal():
            total += int(value)
    return total


def _control_groups() -> Iterator[tuple[Path, _Controller]]:
    """Yield the folders of this process's groups and all above them, where Slurm and systemd set limits."""
    own_groups = _own_groups()
    for line in _lines(_PROCESS / "mountinfo"):
        mount, _, file_system = (part.split() for part in line.partition(" - "))
        kind = file_system[0]
        has_memory = kind == "cgroup2" or "memory" in file_system[-1].split(",")
        if kind not in own_groups or not has_memory:
            continue
        root, mount_point = mount[3:5]
        group = own_groups[kind]
        inner = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
        for folder in (inner, *inner.parents):
            yield Path(mount_point, folder), _CONTROLLERS[kind]


def _own_groups() -> dict[str, PurePosixPath]:
    """Return the path of this process's group for memory, by type of file system."""
    groups = {}
    for line in _lines(_PROCESS / "cgroup"):
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers:
            groups["cgroup2"] = PurePosixPath(path)
        elif "memory" in controllers.split(","):
            groups["cgroup"] = PurePosixPath(path)
    return groups


def _lines(path: Path) -> list[str]:
    with suppress(OSError):
        return path.read_text(errors="replace").splitlines()
    return []
