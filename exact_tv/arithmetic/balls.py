"""Arb's working precision, and conversions between its balls and gmpy2's rationals."""

from __future__ import annotations

import threading

from flint import arb, ctx
from gmpy2 import mpq, mpz

_LOCK = threading.RLock()


class precision:
    """`with precision(bits):` runs Arb at `bits` and then restores the caller's precision.

    Arb's precision is global to the process, so the block holds a re-entrant lock. Other threads
    wait for it: keep the block short, and never yield from inside it.
    """

    __slots__ = ("_bits", "_saved")

    def __init__(self, bits: int) -> None:
        self._bits = bits

    def __enter__(self) -> None:
        _LOCK.acquire()
        self._saved = ctx.prec
        try:
            ctx.prec = self._bits
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *exception: object) -> None:
        try:
            ctx.prec = self._saved
        finally:
            _LOCK.release()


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
