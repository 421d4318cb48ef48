"""The records of a proof: its header, and the four kinds of steps."""

from typing import Literal, TypedDict

from qkpbb.tasks.proof.checker import Fact, ProductTable


class ProofHeader(TypedDict):
    """The first line of a file, which says what the steps prove."""

    format: str
    version: int
    problem: str  # its fingerprint
    claim: str  # "optimal", "bound" or "infeasible"
    items: list[int]  # a feasible choice
    bound: list[int]  # a numerator and a denominator; none if the claim is "infeasible"


class SplitStep(TypedDict):
    """Divide a node into the part where a fact holds and the part where it does not."""

    step: Literal["split"]
    fact: Fact


class CombineStep(TypedDict):
    """Derive a fact about a factor from multiples of other factors, and round it."""

    step: Literal["combine"]
    factor: int
    times: int
    terms: list[tuple[int, int]]  # each is another factor, and its multiple


class FullStep(TypedDict):
    """Show that a row is nearly full, since one of some items is left out though it would lose nothing."""

    step: Literal["full"]
    row: int
    items: list[int]


class BoundStep(TypedDict):
    """Show that no choice reaches the target where one of some facts is false."""

    step: Literal["bound"]
    facts: list[Fact]
    concave: bool
    exponent: int  # the check is done in units of 2^-exponent
    tables: list[ProductTable]


Step = SplitStep | CombineStep | FullStep | BoundStep
