"""What a user can say about a file."""

from dataclasses import dataclass
from os import PathLike

from qkpbb.errors import InputError


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """`qkpbb.read` says what each option means."""

    pairs: str | PathLike[str] | None = None
    format: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    weights: str | PathLike[str] | None = None
    item_column: str | None = None
    weight_column: str | None = None
    profit_column: str | None = None
    pairs_once: bool = False
    sense: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be '.' or ',', not {self.decimal!r}")
        if self.sense not in (None, "max", "min"):
            raise InputError(f"the sense must be 'max' or 'min', not {self.sense!r}")
        if not isinstance(self.weights, str | PathLike | None):
            raise InputError("weights must be the path of a file")


NO_OPTIONS = ReadOptions()
