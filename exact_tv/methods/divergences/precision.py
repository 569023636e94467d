"""The rising precisions of a closed form, and its balls as bounds."""

from __future__ import annotations

from collections.abc import Iterator

from flint import arb
from gmpy2 import mpq

from exact_tv.arithmetic.balls import to_rational
from exact_tv.arithmetic.rationals import floor_log2
from exact_tv.errors import OutOfReach
from exact_tv.methods.bounds import Bounds

GUARD_BITS = 96
MAX_BITS = 2**23  # the longest inputs can cancel a few million


def precisions(eps: mpq) -> Iterator[int]:
    bits = GUARD_BITS - floor_log2(eps)
    while bits <= MAX_BITS:
        yield bits
        bits *= 2
    raise OutOfReach(f"the closed form cancels more than {MAX_BITS} bits")


def to_bounds(ball: arb, bits: int) -> Bounds | None:
    """Bounds on a value ≥ 0, with ends at the current precision. None unless the ball is finite and short."""
    if not (ball.is_finite() and arb((1, -MAX_BITS)) < ball.abs_upper() < arb((1, MAX_BITS))):
        return None
    lower, upper = to_rational(ball.lower()) if ball > 0 else mpq(0), to_rational(ball.upper())
    return Bounds(lower, upper, {"rounding": upper - lower}, {"closed form": {"precision_bits": bits}})
