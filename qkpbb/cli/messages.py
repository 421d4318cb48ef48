"""How a command tells what happened: by its exit code, and by lines on standard error."""

import logging
import sys
from contextlib import suppress

EXIT_OK = 0
EXIT_WRONG = 1  # a solution or a proof is false
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130  # as shells report SIGINT
EXIT_BROKEN_PIPE = 141  # as shells report SIGPIPE


def tell(text: str) -> None:
    """Print a line to standard error. If that fails, the command goes on."""
    with suppress(OSError):
        print(f"qkpbb: {one_line(text)}", file=sys.stderr, flush=True)


def one_line(text: str) -> str:
    """Escape line breaks, and all else in a user's text that could steer a terminal."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


class NotePrinter(logging.Handler):
    """Prints what the library logs. Each note comes once, though a study reads its files twice."""

    def __init__(self) -> None:
        super().__init__()
        self._told: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        """Print a note, if it is new."""
        text = record.getMessage()
        if text not in self._told:
            self._told.add(text)
            tell(f"note: {text}")
