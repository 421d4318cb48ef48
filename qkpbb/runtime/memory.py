"""How much memory is left."""

from contextlib import suppress
from pathlib import Path

import psutil

_CONTAINER = Path("/sys/fs/cgroup")


def free_bytes() -> int:
    """The machine's, or a container's if that is less."""
    free = psutil.virtual_memory().available
    with suppress(OSError, ValueError):  # no container, or no limit
        limit = int((_CONTAINER / "memory.max").read_text())
        free = min(free, limit - psutil.Process().memory_info().rss)
    return max(free, 0)
