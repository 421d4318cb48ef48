"""What a run records about its process and its machine."""

import os
import platform
import re
import sys
from functools import cache
from importlib.metadata import version
from pathlib import Path

import psutil

from qkpbb.version import __version__

_PACKAGES = ("numpy", "scipy", "numba", "highspy", "scs")  # whose versions bear on the times


def peak_memory_mb() -> float:
    """Return the most memory that this process has held, in MB. On Linux its children count too."""
    return round(_peak_bytes() / 2**20, 1)


def _peak_bytes() -> int:
    """Ask Linux's own records first: unlike getrusage, they leave out the parent's peak."""
    processes = [os.getpid(), *(child.pid for child in psutil.Process().children())]  # SCS has its own
    statuses = "".join(_system_file(f"/proc/{process}/status") for process in processes)
    peaks_in_kb = re.findall(r"VmHWM:\s*(\d+)", statuses)
    if peaks_in_kb:
        return 1024 * sum(map(int, peaks_in_kb))

    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset

    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


@cache
def describe_machine() -> str:
    """Name the processor, the memory, the system and the packages, in one line."""
    model = re.search(r"model name\s*:\s*(.+)", _system_file("/proc/cpuinfo"))
    processor = model[1] if model else platform.processor()
    gigabytes = psutil.virtual_memory().total / 2**30
    hardware = f"{processor}, {os.cpu_count()} cores, {gigabytes:.0f} GB"
    system = f"{platform.system()} {platform.machine()}"
    packages = ", ".join(f"{name} {version(name)}" for name in _PACKAGES)
    return f"{hardware}, {system}; Python {platform.python_version()}, qkpbb {__version__}, {packages}"


def _system_file(path: str) -> str:
    """Return a file's text, or none on a system that lacks it."""
    return Path(path).read_text() if Path(path).exists() else ""
