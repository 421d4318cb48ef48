"""The progress table, on standard error."""

import sys
from contextlib import suppress

from qkpbb.result import Progress
from qkpbb.runtime.throttle import for_printed_lines

_ROW = "{:>9} {:>10} {:>9} {:>17} {:>17} {:>9}"
_HEADER = _ROW.format("time", "nodes", "open", "incumbent", "bound", "gap")
_SECONDS_AFTER_A_ROW = 0.2  # even a better solution waits so long
_SECONDS_FOR_A_SOLUTION = 1.0  # the first row waits so long for more than the empty choice


class ProgressTable:
    """Prints a row for each better solution, and one every few seconds. Give `update` to a budget."""

    def __init__(self) -> None:
        self._throttle = for_printed_lines()
        self._last_row: Progress | None = None
        self._has_header = False

    def update(self, now: Progress) -> None:
        """Print a row if one is due."""
        last = self._last_row
        if last is None:
            is_due = bool(now.objective) or now.seconds > _SECONDS_FOR_A_SOLUTION
        elif now.objective != last.objective:
            is_due = now.seconds >= last.seconds + _SECONDS_AFTER_A_ROW
        else:
            is_due = self._throttle.is_due()
        if is_due:
            self.print_row(now)

    def print_row(self, now: Progress) -> None:
        """Print a row now."""
        self._last_row = now
        self._throttle.rest()
        value, bound = now._texts()
        gap = "-" if now.gap is None else f"{now.gap:.3%}"
        self.note(_ROW.format(f"{now.seconds:.2f}s", now.nodes, now.open_nodes, value, bound, gap))

    def note(self, text: str) -> None:
        """Print a line, under the header."""
        if not self._has_header:
            self._has_header = True
            self.note(_HEADER)
        with suppress(OSError):  # a full disk must not end the run
            print(text, file=sys.stderr, flush=True)
