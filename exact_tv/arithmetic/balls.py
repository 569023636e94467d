"""Arb's working precision, and conversions between its balls and gmpy2's rationals."""

from __future__ import annotations

import threading

from flint import arb, ctx
from gmpy2 import mpq, mpz

# Arb's precision is global to the process, so it is set only under this lock. The two halves of
# `with LOCK, workprec(bits):` are compiled code, so Ctrl-C cannot fall between them and their block.
# Other threads wait meanwhile: keep the block short, and never yield from inside it.
LOCK = threading.RLock()
workprec = ctx.workprec


def to_ball(x: mpq) -> arb:
    """A ball that holds x, at the working precision. It is exact if x is a dyadic that fits."""
    return arb(int(x.numerator)) / int(x.denominator)


def to_rational(point: arb) -> mpq:
    """The value of a finite ball of radius zero. Any other ball raises ValueError."""
    mantissa, exponent = map(int, point.man_exp())
    return mpq(mpz(mantissa) << exponent) if exponent >= 0 else mpq(mantissa, mpz(1) << -exponent)


def ends(ball: arb) -> tuple[mpq, mpq]:
    """The exact ends of a ball, whatever the working precision. One that is not finite raises ValueError.

    They take as many bits as the ball's exponents are large, so test for an extreme ball first.
    """
    middle, radius = to_rational(ball.mid()), to_rational(ball.rad())
    return middle - radius, middle + radius


def log_ball(x: mpq) -> arb:
    """ln x for x > 0, to full relative precision however near x is to 1."""
    return to_ball(x - 1).log1p() if 2 * x > 1 else to_ball(x).log()
