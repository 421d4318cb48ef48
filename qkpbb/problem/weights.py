"""Weights and other amounts as exact numbers, so that 0.1 + 0.2 fits in 0.3."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import compress
from numbers import Integral, Real
from typing import Self

import numpy as np

from qkpbb.errors import InputError, TooLargeError
from qkpbb.problem.limits import MAX_TOTAL_WEIGHT
from qkpbb.runtime.arrays import Floats, Ints, Mask

MAX_EXACT_INTEGER = 2**53  # below it, a whole float is the integer that Python prints for it

_MAX_EXPONENT = 100
_SMALLEST = Fraction(1, 10**_MAX_EXPONENT)
_BEYOND_LARGEST = 10 ** (_MAX_EXPONENT + 1)


@dataclass(frozen=True, eq=False)
class Amounts:
    """Exact numbers as whole multiples of a common unit.

    If their sum would overflow, the unit is made coarser, and they are rounded down. The search then bounds
    a relaxation, and keeps only the solutions that fit by the true numbers.
    """

    units: Ints
    unit: Fraction
    grain: Fraction  # the greatest common divisor of the true amounts: the unit, unless they were rounded
    unrounded: list[Fraction] | None = None  # the true amounts, if they were rounded

    @classmethod
    def of(cls, amounts: Sequence[int | Fraction]) -> Self:
        """Express these numbers in the largest unit that divides them all, or a coarser one."""
        denominator = math.lcm(*{amount.denominator for amount in amounts})
        numerators = [int(amount * denominator) for amount in amounts]
        divisor = math.gcd(*numerators) or 1
        total_grains = sum(map(abs, numerators)) // divisor
        grains_per_unit = total_grains // MAX_TOTAL_WEIGHT + 1
        unit_numerator = divisor * grains_per_unit
        return cls(
            units=np.array([numerator // unit_numerator for numerator in numerators], np.int64),
            unit=Fraction(unit_numerator, denominator),
            grain=Fraction(divisor, denominator),
            unrounded=list(map(Fraction, amounts)) if grains_per_unit > 1 else None,
        )

    def total(self, chosen: Mask) -> Fraction:
        """Return the true sum of the chosen amounts."""
        if self.unrounded:
            return sum(compress(self.unrounded, chosen), Fraction(0))
        return int(self.units[chosen].sum()) * self.unit

    def fractions(self) -> list[Fraction]:
        """Return the true amounts."""
        if self.unrounded:
            return self.unrounded
        return [units * self.unit for units in self.units.tolist()]

    def array(self) -> Ints | Floats:
        """Return the amounts as integers if they are whole and their sum fits, and else as floats."""
        if self.unit.denominator == 1 and self.unit * int(np.abs(self.units).sum()) <= MAX_TOTAL_WEIGHT:
            return self.units * int(self.unit)
        return np.array(self.fractions(), np.float64)

    def are_all_ones(self) -> bool:
        return self.unit == 1 and bool((self.units == 1).all())


def exact_weights(weights: Sequence[object]) -> Amounts:
    """Check a user's weights, and make them exact."""
    amounts: list[int | Fraction] = []
    for item, weight in enumerate(weights):
        if type(weight) is int and 0 <= weight < _BEYOND_LARGEST:
            amounts.append(weight)  # many times quicker
        else:
            amounts.append(exact_amount(weight, f"the weight of item {item}"))
    return Amounts.of(amounts)


def exact_amount(number: object, what: str, signed: bool = False) -> Fraction:
    """Check a number, and return it as its user wrote it: the float 0.1 stands for one tenth.

    Messages call it `what`. It may be negative only if it is `signed`.
    """
    amount = _as_written(number, what)
    if amount != 0 and not _SMALLEST <= abs(amount) < _BEYOND_LARGEST:
        raise _outside_range(what)
    if amount < 0 and not signed:
        raise InputError(f"{what} is negative ({number})")
    return amount


def signed_amount(amount: object, what: str) -> int | Fraction:
    """Check a rule's coefficient, and make it exact."""
    if isinstance(amount, int | float) and abs(amount) < MAX_EXACT_INTEGER and amount == int(amount):
        return int(amount)  # many times quicker
    return exact_amount(amount, what, signed=True)


def plain(amount: Fraction) -> int | float:
    """Return an amount as users see it: an int if it is whole, and else a float."""
    return int(amount) if amount.denominator == 1 else float(amount)


def _as_written(number: object, what: str) -> Fraction:
    """Return the fraction that a finite number prints as."""
    if isinstance(number, np.bool_):
        number = int(number)
    is_duration = isinstance(number, np.timedelta64)  # NumPy counts these as integers
    if not isinstance(number, Real | Decimal) or is_duration:
        raise InputError(f"{what} must be a number, not {number!r}")
    if isinstance(number, Integral):
        return Fraction(int(number))
    if isinstance(number, Fraction):
        return number

    written = Decimal(str(number))
    if not written.is_finite():
        raise InputError(f"{what} must be a finite number, not {number}")
    if written != 0 and abs(written.adjusted()) > _MAX_EXPONENT:  # before a fraction spells out its digits
        raise _outside_range(what)
    return Fraction(written)


def _outside_range(what: str) -> InputError:
    return TooLargeError(f"{what} is outside the limits of 1e-{_MAX_EXPONENT} to 1e{_MAX_EXPONENT}")
