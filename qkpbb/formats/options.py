"""What a user can say about a file."""

from collections.abc import Sequence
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
    minimize: bool = False
    count: int | str | None = None
    include: Sequence[str | int] = ()
    exclude: Sequence[str | int] = ()
    conflicts: str | PathLike[str] | None = None
    requires: str | PathLike[str] | None = None
    limits: Sequence[str] = ()
    groups: Sequence[str] = ()

    @property
    def has_rules(self) -> bool:
        """Then a problem needs no capacity, and no weights."""
        listed = self.include, self.exclude, self.conflicts, self.requires, self.limits, self.groups
        return self.minimize or self.count is not None or any(listed)

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be '.' or ',', not {self.decimal!r}")
        if self.sense not in (None, "max", "min"):
            raise InputError(f"the sense must be 'max' or 'min', not {self.sense!r}")
        if self.minimize and self.sense == "max":
            raise InputError("--minimize and --sense max contradict each other")
        for name in ("include", "exclude", "limits", "groups"):
            if isinstance(value := getattr(self, name), str | int):
                object.__setattr__(self, name, [value])
        if not isinstance(self.weights, str | PathLike | None):
            raise InputError("weights must be the path of a file")


NO_OPTIONS = ReadOptions()
