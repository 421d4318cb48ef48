"""How much memory is left: the machine's, or less under the limits of control groups."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

_PROCESS = Path("/proc/self")
# By type of file system: the files with limits, and the counters of the memory that cannot be given back.
# Shared memory, which includes files in tmpfs, is booked as cache, but it stays unless there is swap.
_CONTROLLERS = {
    "cgroup2": (("memory.max", "memory.high"), ("anon", "shmem")),
    "cgroup": (("memory.limit_in_bytes",), ("total_rss", "total_shmem")),
}
_BYTES_AN_ENTRY = 32  # three n x n matrices are alive at once, and the rest takes less than a fourth
_ALWAYS_FITS = 2_000


def holds_dense(n: int, memory_limit: float | None = None) -> bool:
    """Whether a method's n x n matrices fit in memory, and in half of a limit in MB."""
    return n <= most_dense_items(memory_limit, asks_system=n > _ALWAYS_FITS)


def most_dense_items(memory_limit: float | None = None, asks_system: bool = True) -> float:
    room = 0.8 * free_bytes() if asks_system else math.inf
    return math.sqrt(min(room, math.inf if memory_limit is None else memory_limit * 2**19) / _BYTES_AN_ENTRY)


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
    for folder, kind in _control_groups():
        files, counters = _CONTROLLERS[kind]
        held = max(own, _sum_of_counters(folder, counters))
        for limit in (line for file in files for line in _lines(folder / file)):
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


def _control_groups() -> Iterator[tuple[Path, str]]:
    """This process's groups and all above them, since Slurm and systemd set the limit further up."""
    groups = {}
    for line in _lines(_PROCESS / "cgroup"):
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _lines(_PROCESS / "mountinfo"):
        mount, _, system = (part.split() for part in line.partition(" - "))
        if (kind := system[0]) in groups and (kind == "cgroup2" or "memory" in system[-1].split(",")):
            root, top = mount[3:5]
            inner = groups[kind].relative_to(root) if groups[kind].is_relative_to(root) else PurePosixPath()
            yield from ((Path(top, each), kind) for each in (inner, *inner.parents))


def _lines(path: Path) -> list[str]:
    with suppress(OSError):
        return path.read_text(errors="replace").splitlines()
    return []
