"""Decimal weights as exact integers, so that 0.1 + 0.2 fits in 0.3."""

import math
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

import numpy as np

from qkpbb.errors import InputError, TooLargeError
from qkpbb.problem.limits import MAX_TOTAL_WEIGHT
from qkpbb.runtime.arrays import Ints

_MAX_EXPONENT = 100


def exact_amount(number: Any, what: str) -> Fraction:
    """A weight or capacity as its user wrote it: the float 0.1 stands for one tenth."""
    if not isinstance(number, Real | Decimal):
        raise InputError(f"{what} must be a number, not {number!r}")
    if isinstance(number, Integral):
        amount = Fraction(int(number))
    elif isinstance(number, Fraction):
        amount = number
    else:
        written = Decimal(str(number))
        if not written.is_finite():
            raise InputError(f"{what} must be a finite number, not {number}")
        if written and abs(written.adjusted()) > _MAX_EXPONENT:
            raise TooLargeError(f"{what} is {number}, outside 1e-{_MAX_EXPONENT} to 1e{_MAX_EXPONENT}")
        amount = Fraction(written)
    if amount < 0:
        raise InputError(f"{what} is negative ({number})")
    return amount


def whole_units(weights: Any) -> tuple[Ints, Fraction, list[Fraction] | None]:
    """The weights as multiples of a common unit, and that unit.

    Weights with too many digits for that are rounded down, and come back whole as the third value.
    The search then solves a relaxation, so an answer that fits by the true weights is still optimal.
    """
    values = np.asarray(weights, dtype=object if isinstance(weights, list | tuple) else None)
    if values.ndim != 1:
        raise InputError(f"weights must be a flat list of numbers, not of shape {values.shape}")
    amounts = [
        weight if type(weight) is int and weight >= 0 else exact_amount(weight, f"the weight of item {item}")
        for item, weight in enumerate(values if values.dtype.kind == "f" else values.tolist())
    ]
    denominator = math.lcm(*{amount.denominator for amount in amounts})
    scaled = [int(amount * denominator) for amount in amounts]
    divisor = math.gcd(*scaled) or 1
    coarsening = sum(scaled) // divisor // MAX_TOTAL_WEIGHT + 1
    units = np.array([amount // (divisor * coarsening) for amount in scaled], np.int64)
    return (
        units,
        Fraction(divisor * coarsening, denominator),
        list(map(Fraction, amounts)) if coarsening > 1 else None,
    )


def plain(amount: Fraction) -> int | float:
    return int(amount) if amount.denominator == 1 else float(amount)
