"""Exponentials and long sums with directed rounding, straight from MPFR, for inner loops.

Check: `arithmetic:intervals/directed`.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import gmpy2
from gmpy2 import mpq, mpz

MAX_ARGUMENT_BITS = 28  # MPFR's exponents end at ±2^30


@lru_cache(maxsize=256)
def _context(bits: int, direction: int) -> Any:
    """A private context. Its settings never change, so threads may share it."""
    return gmpy2.context(precision=bits, round=direction)


def exp_down(x: mpq, bits: int) -> tuple[mpz, int]:
    """(m, e) with m·2^e ≤ exp x ≤ m·2^e·(1 + 2^-bits), for |x| < 2^28.

    x is rounded down by less than 2^-(bits+3), and its exponential by less than 2^-(bits+2) of itself.
    """
    if not x:
        return mpz(1), 0
    if abs(x) >= 1 << MAX_ARGUMENT_BITS:
        raise OverflowError("an exponential is too far from 1 to hold")
    context = _context(bits + 3, gmpy2.RoundDown)
    mantissa, exponent = context.exp(gmpy2.mpfr(x, bits + 3 + MAX_ARGUMENT_BITS, context)).as_mantissa_exp()
    return mantissa, int(exponent)


def exp_scaled(x: mpq, bits: int) -> mpz:
    """The integer m with m ≤ 2^bits·exp x ≤ m + 2, for x small enough that m can be held."""
    if x < -bits:
        return mpz(0)
    mantissa, exponent = exp_down(x, bits + max(0, 2 * int(x) + 2))
    return shifted(mantissa, exponent + bits)


def shifted(n: mpz, bits: int) -> mpz:
    """⌊n·2^bits⌋."""
    return n << bits if bits >= 0 else n >> -bits


def sum_up(terms: Iterable[mpq], bits: int = 53) -> mpq:
    """A short upper bound on a sum, whose exact denominator might be as long as all the terms together."""
    context = _context(bits, gmpy2.RoundUp)
    total = gmpy2.mpfr(0, bits, context)
    for term in terms:
        total = context.add(total, gmpy2.mpfr(term, bits, context))
    return mpq(*total.as_integer_ratio())
