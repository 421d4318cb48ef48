"""Decimal weights as exact integers, so that 0.1 + 0.2 fits in 0.3."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import compress
from numbers import Integral, Real
from typing import Any, Self

import numpy as np

from qkpbb.errors import InputError, TooLargeError
from qkpbb.problem.limits import MAX_TOTAL_WEIGHT
from qkpbb.runtime.arrays import Floats, Ints, Mask

_MAX_EXPONENT = 100
_SMALLEST, _BEYOND_LARGEST = Fraction(1, 10**_MAX_EXPONENT), 10 ** (_MAX_EXPONENT + 1)


def exact_amount(number: Any, what: str, signed: bool = False) -> Fraction:
    """A weight or capacity as its user wrote it: the float 0.1 stands for one tenth."""
    if isinstance(number, np.bool_):
        number = int(number)
    if not isinstance(number, Real | Decimal) or isinstance(number, np.timedelta64):  # an integer to NumPy
        raise InputError(f"{what} must be a number, not {number!r}")
    if isinstance(number, Integral):
        amount = Fraction(int(number))
    elif isinstance(number, Fraction):
        amount = number
    else:
        written = Decimal(str(number))
        if not written.is_finite():
            raise InputError(f"{what} must be a finite number, not {number}")
        if written and abs(written.adjusted()) > _MAX_EXPONENT:  # before it is written out in full
            raise _outside_range(what)
        amount = Fraction(written)
    if amount and not _SMALLEST <= abs(amount) < _BEYOND_LARGEST:
        raise _outside_range(what)
    if amount < 0 and not signed:
        raise InputError(f"{what} is negative ({number})")
    return amount


def signed_amount(amount: Any, what: str) -> int | Fraction:
    if isinstance(amount, int | float) and abs(amount) < 2**53 and amount == int(amount):
        return int(amount)  # many times quicker
    return exact_amount(amount, what, signed=True)


def _outside_range(what: str) -> InputError:
    return TooLargeError(f"{what} is outside the limits of 1e-{_MAX_EXPONENT} to 1e{_MAX_EXPONENT}")


@dataclass(frozen=True, eq=False)
class Amounts:
    """Numbers as whole multiples of a common unit.

    Those with too many digits for that are rounded down, and kept whole in `unrounded`. The search
    then bounds a relaxation, and keeps only solutions that fit by the true numbers.
    """

    units: Ints
    unit: Fraction
    grain: Fraction  # what divides every true amount
    unrounded: list[Fraction] | None = None

    @classmethod
    def of(cls, amounts: Sequence[int | Fraction]) -> Self:
        denominator = math.lcm(*{amount.denominator for amount in amounts})
        scaled = [int(amount * denominator) for amount in amounts]
        divisor = math.gcd(*scaled) or 1
        coarsening = sum(map(abs, scaled)) // divisor // MAX_TOTAL_WEIGHT + 1
        return cls(
            np.array([amount // (divisor * coarsening) for amount in scaled], np.int64),
            Fraction(divisor * coarsening, denominator),
            Fraction(divisor, denominator),
            list(map(Fraction, amounts)) if coarsening > 1 else None,
        )

    def total(self, chosen: Mask) -> Fraction:
        if self.unrounded:
            return sum(compress(self.unrounded, chosen), Fraction(0))
        return int(self.units[chosen].sum()) * self.unit

    def fractions(self) -> list[Fraction]:
        return self.unrounded or [units * self.unit for units in self.units.tolist()]

    def array(self) -> Ints | Floats:
        """Integers where they are, and their sum does not overflow."""
        if self.unit.denominator == 1 and self.unit * int(np.abs(self.units).sum()) <= MAX_TOTAL_WEIGHT:
            return self.units * int(self.unit)
        return np.array(self.fractions(), np.float64)


def exact_weights(weights: Sequence[Any]) -> Amounts:
    return Amounts.of([
        weight if type(weight) is int and 0 <= weight < _BEYOND_LARGEST
        else exact_amount(weight, f"the weight of item {item}")
        for item, weight in enumerate(weights)
    ])  # fmt: skip


def plain(amount: Fraction) -> int | float:
    return int(amount) if amount.denominator == 1 else float(amount)
