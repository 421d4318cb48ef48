"""What detection gives where it cannot take a layout."""

from dataclasses import dataclass
from typing import TypeVar

from qkpbb.errors import InputError, UnknownFormatError

_Found = TypeVar("_Found")


@dataclass(frozen=True)
class Doubt:
    """Why a table cannot be read as it is: two layouts fit it, or none does.

    Attributes:
        cause: the message, with the flags or the changes that would settle the doubt.
        may_be_no_problem: whether the file may be any other table, which a run on a folder then skips.
    """

    cause: str
    line: int | None = None
    may_be_no_problem: bool = False

    def error(self) -> InputError:
        """Return the error that tells the user."""
        kind = UnknownFormatError if self.may_be_no_problem else InputError
        return kind(self.cause, line=self.line)


def settled(found: _Found | Doubt) -> _Found:
    """Return what was detected, or raise the doubt's error."""
    if isinstance(found, Doubt):
        raise found.error()
    return found
