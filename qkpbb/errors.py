"""The errors that qkpbb raises on purpose, and helpers for their messages."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral, Real

_MAX_QUOTED_LENGTH = 40


class QkpError(Exception):
    """The base of every error below. Its text is one line, fit to show a user."""


class InputError(QkpError, ValueError):
    """A problem, file or option is wrong. It is a `ValueError` too.

    Attributes:
        cause, file, line: what is wrong, and where, as far as that is known.
    """

    def __init__(self, cause: str, *, file: str | None = None, line: int | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.file = file
        self.line = line

    def __str__(self) -> str:
        place = []
        if self.file:
            place.append(self.file)
        if self.line:
            place.append(f"line {self.line}")
        return f"{', '.join(place)}: {self.cause}" if place else self.cause


class TooLargeError(InputError):
    """An `InputError`: a problem is past a stated limit, or too large for the chosen bound."""


class UnknownFormatError(InputError):
    """A file does not look like a problem at all."""


class DisagreementError(QkpError):
    """In a study, one bound has proven what another has refuted."""


class ProofError(QkpError):
    """A proof does not hold, or cannot be made because the result is false."""


class OtherProblemError(ProofError):
    """A proof was written for another problem."""


class WorkersLostError(QkpError):
    """Workers cannot be had: their scheduler is silent or has another qkpbb, or none can start."""


@contextmanager
def blaming(file: str) -> Iterator[None]:
    """Name this file in any input error that names none yet."""
    try:
        yield
    except InputError as error:
        error.file = error.file or file
        raise


def check_number(name: str, value: object, least: float, *, whole: bool = False) -> None:
    """Raise an InputError unless an option is a number of at least `least`, or None for no limit."""
    if value is None:
        return
    is_in_range = isinstance(value, Real) and float(value) >= least  # NaN is not
    if is_in_range and (isinstance(value, Integral) or not whole):
        return
    kind = "a whole number" if whole else "a number"
    raise InputError(f"{name.replace('_', ' ')} must be {kind} of at least {least}, not {value!r}")


def quoted(text: str) -> str:
    """Put a user's text in quotes for a message, and cut it short if it is long."""
    if len(text) > _MAX_QUOTED_LENGTH:
        text = text[: _MAX_QUOTED_LENGTH - len("...")] + "..."
    return repr(text)
