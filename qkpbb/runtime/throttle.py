"""Do something from time to time, and more rarely as a run grows long."""

from qkpbb.runtime import clock


class Throttle:
    """Says when something is due again. The pause is `shortest` + `growth` * age, and at most `longest`.

    All are in seconds. The first turn is due at once, unless `rest` is called.
    """

    def __init__(self, *, shortest: float, growth: float, longest: float) -> None:
        self._shortest = shortest
        self._growth = growth
        self._longest = longest
        self._started = clock.now()
        self._due = self._started

    def is_due(self) -> bool:
        """Return whether the pause is over. If it is, the next one begins."""
        if clock.now() < self._due:
            return False
        self.rest()
        return True

    def rest(self) -> None:
        """Begin a pause now."""
        now = clock.now()
        age = now - self._started
        self._due = now + min(self._longest, self._shortest + self._growth * age)


def for_printed_lines() -> Throttle:
    """Return the pace of progress that a person reads: every 2 s at first, and every minute in the end."""
    return Throttle(shortest=2.0, growth=0.1, longest=60.0)
