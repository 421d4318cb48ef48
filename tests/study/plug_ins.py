"""Plug-ins for studies."""

import atexit
import gzip
from pathlib import Path


class Nth:
    def __init__(self, place=0):
        self.place = place

    def choose(self, sub, point):
        return min(self.place, sub.n - 1)


class Writing:
    """It opens files at its first node, and closes none."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.files = []

    def choose(self, sub, point):
        if not self.files:
            self.files = [(self.folder / "plain").open("a"), gzip.open(self.folder / "packed", "at")]  # noqa: SIM115
            atexit.register(self.files[0].write, "end")
        for file in self.files:
            file.write("node ")
        return 0
