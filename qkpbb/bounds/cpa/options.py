"""What a user may choose about CPA. docs/bounds.md describes each option."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from qkpbb.errors import InputError, check_number
from qkpbb.plug_ins import check_choice

ENGINES = ("first-order", "highs")


@dataclass(frozen=True, kw_only=True)
class CpaOptions:
    """The options of `lp` and `cpaK`. None leaves the choice to the engine. A switch may be 0 or 1 too."""

    lp_engine: str | None = None  # one of ENGINES
    cut_threshold: float = 1e-5  # an eigenvalue below minus this gives a cut
    root_rounds: int | None = None  # at most
    node_rounds: int | None = None  # at most, at a node with a warm start
    least_rounds: int = 1  # that a node gets whatever their pace
    tailing: float = 1e-5  # a bound that gains less than this share of itself has stalled
    cut_age: int = 3  # a row is dropped after being idle for more rounds than this
    sparse_cuts: bool | None = None  # take eigenvectors on the fractional items alone
    inherit_cuts: bool = True
    reuse_basis: bool = True  # or for the first-order engine, the point and the other multipliers
    ranges: bool | None = None  # go beyond the paper, with rows for the count and the least weight
    separation: object = None  # a user's own: an object, a class or an import path

    @classmethod
    def checked(cls, options: Mapping[str, Any]) -> Self:
        """Return a user's options, or raise an InputError that names the one at fault."""
        defaults = {field.name: field.default for field in fields(cls)}
        for name, value in options.items():
            if name not in defaults:
                raise InputError(f"unknown option {name!r}: CPA has {', '.join(defaults)}")
            if name == "lp_engine":
                _check_engine(value)
            elif name == "separation":
                check_choice(name, value)
            else:
                check_number(name, value, 0, whole=not isinstance(defaults[name], float))

        given = {name: value for name, value in options.items() if value is not None}
        return cls(**given)

    def has_ranges(self, takes_advice: bool) -> bool:
        """Return whether the first-order engine adds the ranges: by default, if the search takes advice."""
        return takes_advice if self.ranges is None else bool(self.ranges)

    def engine(self, has_cuts: bool) -> str:
        """Return the name of the LP engine. `lp` is the exact reference, so its default is HiGHS."""
        if self.lp_engine is not None:
            return self.lp_engine
        return "first-order" if has_cuts else "highs"


def _check_engine(name: object) -> None:
    if name is not None and name not in ENGINES:
        raise InputError(f"the LP engine must be {' or '.join(ENGINES)}, not {name!r}")
