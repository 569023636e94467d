"""Exact rationals and Arb's balls, side by side."""

from __future__ import annotations

from typing import Any

from flint import acb, arb, fmpq
from gmpy2 import mpq

Number = Any
"""An int, a Fraction, an mpq or a ball. Never a float."""


def is_ball(x: Number) -> bool:
    return isinstance(x, arb | acb)


def to_fmpq(x: Number) -> fmpq:
    return fmpq(int(x.numerator), int(x.denominator))


def ball(x: Number) -> arb:
    return x if is_ball(x) else arb(to_fmpq(x))


def ends(x: arb) -> tuple[mpq, mpq]:
    lower, upper = x.lower().fmpq(), x.upper().fmpq()
    return mpq(int(lower.p), int(lower.q)), mpq(int(upper.p), int(upper.q))


def alike(*numbers: Number) -> tuple[Number, ...]:
    """The numbers in one type: exact if all are, and balls if not."""
    return tuple(map(ball if any(map(is_ball, numbers)) else to_fmpq, numbers))


def shown(x: Number, digits: int = 4) -> str:
    value = ball(x)
    return value.mid().str(digits, radius=False) if isinstance(value, arb) else value.str(digits)
