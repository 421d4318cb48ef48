"""The progress table, on standard error."""

import math
import sys
from contextlib import suppress

from qkpbb.result import Progress
from qkpbb.search.state import SearchState

_ROW = "{:>9} {:>10} {:>9} {:>17} {:>17} {:>9}"


class ProgressTable:
    """A row for a better solution and one every few seconds, fewer as a run grows long."""

    def __init__(self, state: SearchState) -> None:
        self._state = state
        self._last_row: tuple[float, float] | None = None
        self.note(_ROW.format("time", "nodes", "open", "incumbent", "bound", "gap"))

    def update(self, _: Progress) -> None:
        if self._last_row:
            seconds, value = self._last_row
            pause = 0.2 if self._state.incumbent.value > value else min(60.0, 2 + seconds / 10)
            if self._state.seconds < seconds + pause:
                return
        if self._state.incumbent.value not in (0, -math.inf) or self._state.seconds > 1:
            self.print_row()

    def print_row(self) -> None:
        now = self._state.progress()
        self._last_row = now.seconds, self._state.incumbent.value
        row = _ROW.format(
            f"{now.seconds:.2f}s",
            now.nodes,
            now.open_nodes,
            *now._texts(),
            "-" if now.gap is None else f"{now.gap:.3%}",
        )
        self.note(row)

    def note(self, text: str) -> None:
        with suppress(OSError):  # a full disk must not end the run
            print(text, file=sys.stderr, flush=True)
