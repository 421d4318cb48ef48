"""What a user may choose about CPA. docs/bounds.md describes each option."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from qkpbb.errors import InputError, check_number
from qkpbb.plug_ins import check_choice

ENGINES = ("first-order", "highs")

# The options that mean nothing without cuts.
_FOR_CUTS = (
    "cut_threshold",
    "root_rounds",
    "node_rounds",
    "cut_age",
    "sparse_cuts",
    "inherit_cuts",
    "separation",
)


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
    cuts: bool = True  # without them, `cpaK` is the LP alone, on the same engine
    inherit_cuts: bool = True
    reuse_basis: bool = True  # or for the first-order engine, the point and the other multipliers
    ranges: bool = False  # go beyond the paper, with rows for the count and the least weight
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

    def engine(self, cuts_per_round: int) -> str:
        """Return the name of the LP engine. `lp` is the exact reference, so its default is HiGHS."""
        if self.lp_engine is not None:
            return self.lp_engine
        return "first-order" if cuts_per_round > 0 else "highs"

    def idle(self, cuts_per_round: int, is_in_tree: bool) -> dict[str, str]:
        """Return the options that would do nothing beside the others, each with the reason."""
        is_first_order = self.engine(cuts_per_round) == "first-order"
        reasons: dict[str, str] = {}
        if self.separation is not None:
            reasons |= dict.fromkeys(("cut_threshold", "sparse_cuts"), "your own separation finds the cuts")
        if not is_in_tree:
            for_children = ("node_rounds", "least_rounds", "inherit_cuts", "reuse_basis")
            reasons |= dict.fromkeys(for_children, "there is no tree")
        elif is_first_order:
            reasons["tailing"] = "it is for a bound without a tree"
        if not is_first_order:
            reasons["ranges"] = "only the first-order engine has those rows"
        if cuts_per_round == 0:
            reasons |= dict.fromkeys(("cuts", *_FOR_CUTS), "lp adds no cuts")
        elif not self.cuts:
            reasons |= dict.fromkeys(_FOR_CUTS, "the cuts are off")
        return reasons

    def stated(self, cuts_per_round: int, is_in_tree: bool) -> Iterator[tuple[str, object]]:
        """Yield the engine, the ingredients, and each other option that is not at its default."""
        idle = self.idle(cuts_per_round, is_in_tree)
        yield "lp_engine", self.engine(cuts_per_round)
        for field in fields(self):
            value = getattr(self, field.name)
            is_ingredient = field.name in ("cuts", "inherit_cuts", "ranges")
            if field.name not in (*idle, "lp_engine") and (is_ingredient or value != field.default):
                yield field.name, value


def _check_engine(name: object) -> None:
    if name is not None and name not in ENGINES:
        raise InputError(f"the LP engine must be {' or '.join(ENGINES)}, not {name!r}")
