"""The table of bounds: for each, its name, what it is, what it needs, and how it is made.

To add a bound, write a class with the method of protocol.py, and give it a row in `KINDS`. A bound's module
is imported only when it is made.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, cast

from qkpbb.bounds.context import BoundContext
from qkpbb.bounds.cpa.options import CpaOptions
from qkpbb.bounds.fixing import FIXING_LEVELS, NO_FIXING, REDUCED_COST, WithoutFixing
from qkpbb.bounds.variant import note_idle, resolve_root_variant
from qkpbb.errors import InputError
from qkpbb.plug_ins import built, imported, is_import_path
from qkpbb.runtime.loading import loading

if TYPE_CHECKING:
    from qkpbb.bounds.protocol import Bound


class BoundRequest(NamedTuple):
    """A bound as the user asked for it."""

    given: object  # a name without options, a class or an object
    options: Mapping[str, object]
    context: BoundContext


@dataclass(frozen=True, kw_only=True)
class BoundKind:
    """A row of the table.

    Attributes:
        name: as the manual writes it. K stands for a number.
        description: for the legend of a study.
        make: returns a fresh bound.
        items_alone: up to so many free items, the bound does the whole proof. Larger problems are first
            shrunk by other bounds. docs/search.md has the measurements.
        fixings: its levels of fixing, the best last.
        selection: its default rule.
        takes_options: whether it has options.
        uses_processes: whether it starts a process, whose memory then counts.
    """

    name: str
    description: str
    make: Callable[[BoundRequest], "Bound"]
    items_alone: Callable[[BoundRequest], int]
    fixings: Callable[[BoundRequest], tuple[str, ...]] = lambda _: (NO_FIXING, REDUCED_COST)
    selection: str = "plunge"
    takes_options: bool = False
    uses_processes: bool = False


def _make_auto(request: BoundRequest) -> "Bound":
    from qkpbb.bounds.auto.bound import for_tree

    return for_tree(request.context)


def _make_bc(_: BoundRequest) -> "Bound":
    from qkpbb.bounds.bc.bound import MinCutBound

    return MinCutBound()


def _make_cpa(request: BoundRequest) -> "Bound":
    from qkpbb.bounds.cpa.bound import CpaBound

    return CpaBound(cuts_per_round(request.given), request.options, request.context.fixing)


def _make_hrw(_: BoundRequest) -> "Bound":
    from qkpbb.bounds.hrw.bound import HrwBound

    return HrwBound()


def _make_sdp(request: BoundRequest) -> "Bound":
    from qkpbb.bounds.auto.sdp.bound import SlabBound

    return SlabBound(request.context.threads)


def _make_own(request: BoundRequest) -> "Bound":
    """Build a user's class with the options, or take a user's object as it is."""
    bound = imported("bound", request.given)
    if isinstance(bound, type):
        bound = built("bound", bound, request.options)
    else:
        _refuse_options(request.options)
    if not callable(getattr(bound, "evaluate", None)):
        raise InputError(f"a bound is a name, or has an evaluate method; {bound!r} is neither")
    return cast("Bound", bound)


def _cpa_items_alone(request: BoundRequest) -> int:
    """CPA reaches further with five cuts a round or more, on its own engine and with the range rows."""
    options = CpaOptions.checked(request.options)
    is_first_order = options.engine(cuts_per_round(request.given)) == "first-order"
    return 1_000 if cuts_per_round(request.given) >= 5 and is_first_order and options.ranges else 120


def _cpa_fixings(request: BoundRequest) -> tuple[str, ...]:
    """Only the first-order engine probes."""
    engine = CpaOptions.checked(request.options).engine(cuts_per_round(request.given))
    return FIXING_LEVELS if engine == "first-order" else (NO_FIXING, REDUCED_COST)


def _always_fixes(_: BoundRequest) -> tuple[str, ...]:
    """These bounds hand a node back as soon as they have fixed much of it, so they cannot do without."""
    return (REDUCED_COST,)


AUTO = BoundKind(
    name="auto",
    description="Minimum cuts, upper planes, sdp or depth-first search, by their cost at each node",
    make=_make_auto,
    items_alone=lambda _: 0,  # its own presolve comes first at any size
    fixings=_always_fixes,
)
BC = BoundKind(
    name="bc",
    description="The LP of Billionnet and Calmels, by minimum cuts",
    make=_make_bc,
    items_alone=lambda _: 120,
)
LP = BoundKind(
    name="lp",
    description="LP-tilde: the inequalities X_ij <= x_i, and the capacity multiplied by each x_i",
    make=_make_cpa,
    items_alone=lambda _: 60,
    fixings=_cpa_fixings,
    takes_options=True,
)
CPA = BoundKind(
    name="cpaK",
    description="CPA of Costa, Fampa and Lubke: LP-tilde and eigenvector cuts, up to K a round",
    make=_make_cpa,
    items_alone=_cpa_items_alone,
    selection="best-first",
    fixings=_cpa_fixings,
    takes_options=True,
)
HRW = BoundKind(
    name="hrw",
    description="The SDP of Helmberg, Rendl and Weismantel, by SCS",
    make=_make_hrw,
    items_alone=lambda _: 60,
    uses_processes=True,
)
SDP = BoundKind(
    name="sdp",
    description="An SDP with slabs for the weight and the item count, and cutting planes",
    make=_make_sdp,
    items_alone=lambda _: 300,
    fixings=_always_fixes,
)
OWN = BoundKind(
    name="module:Class",
    description="A bound of your own",
    make=_make_own,
    items_alone=lambda _: 30,
    takes_options=True,
)
KINDS = (AUTO, BC, LP, CPA, HRW, SDP, OWN)

_CPA_NAME = re.compile(r"cpa([1-9][0-9]{0,5})")
_NO_CONTEXT = BoundContext()


def kind_of(bound: object) -> BoundKind:
    """Return the row for a name without options, a class or an object. An unknown name is an error."""
    if not isinstance(bound, str) or is_import_path(bound):
        return OWN
    if _CPA_NAME.fullmatch(bound):
        return CPA
    for kind in KINDS:
        if kind.name == bound:
            return kind
    raise InputError(f"unknown bound {bound!r}: choose {names_of_bounds()}")


def names_of_bounds() -> str:
    """List the names, for a help text or an error."""
    names = [f"{kind.name} (such as cpa5)" if kind is CPA else kind.name for kind in KINDS]
    return f"{', '.join(names[:-1])} or {names[-1]}"


def is_cpa(bound: object) -> bool:
    """Return whether this names `lp` or a `cpaK`, which share CPA's options."""
    return bound == "lp" or cuts_per_round(bound) > 0


def cuts_per_round(bound: object) -> int:
    """Return the K of `cpaK`, and 0 for any other bound."""
    match = _CPA_NAME.fullmatch(bound) if isinstance(bound, str) else None
    return int(match[1]) if match else 0


def describe_bound(name: str) -> str:
    """Say in a line what the bound of this name is."""
    return kind_of(name).description.replace(" K ", f" {cuts_per_round(name)} ")


def stated_options(bound: object, options: Mapping[str, object], is_in_tree: bool) -> dict[str, object]:
    """Return the options that a result states for a bound: CPA's ingredients, and all that were changed."""
    if is_cpa(bound):
        return dict(CpaOptions.checked(options).stated(cuts_per_round(bound), is_in_tree))
    return dict(options)


def note_idle_options(bound: object, options: Mapping[str, object], is_in_tree: bool) -> None:
    """Log a note for each of these options that will do nothing."""
    if is_cpa(bound):
        for option, reason in CpaOptions.checked(options).idle(cuts_per_round(bound), is_in_tree).items():
            if options.get(option) is not None:
                note_idle(option, bound, reason)


def make_bound(
    bound: object, options: Mapping[str, object] | None = None, context: BoundContext = _NO_CONTEXT
) -> "Bound":
    """Return a fresh bound from a label or a class, which gets the options. An object stays as it is."""
    bound, all_options = resolve_root_variant(bound, options)
    kind = kind_of(bound)
    if not kind.takes_options:
        _refuse_options(all_options)
    with loading():  # it imports the bound's modules
        made = kind.make(BoundRequest(bound, all_options, context))
    return WithoutFixing(made) if context.fixing == NO_FIXING else made


def _refuse_options(options: Mapping[str, object]) -> None:
    if options:
        raise InputError(f"the option {next(iter(options))} is for the bounds lp and cpaK")
