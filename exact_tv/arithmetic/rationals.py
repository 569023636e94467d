"""Directed rounding and conversions of gmpy2 rationals."""

from __future__ import annotations

import math
import numbers
from fractions import Fraction
from typing import NamedTuple

from gmpy2 import isqrt, mpq, mpz

_ONE = mpz(1)
_SHORT_BITS = 128  # up to here a gcd is quicker than the way around it


@numbers.Rational.register
class _LowestTerms(NamedTuple):
    numerator: int
    denominator: int


def to_fraction(x: mpq) -> Fraction:
    """The same number as a Fraction of Python ints.

    Fraction copies the parts of a `numbers.Rational` as they are, which skips its quadratic-time gcd.
    """
    if x.denominator.bit_length() < _SHORT_BITS:
        return Fraction(int(x.numerator), int(x.denominator))
    return Fraction(_LowestTerms(int(x.numerator), int(x.denominator)))  # type: ignore[call-overload,arg-type]


def power_of_two(exponent: int) -> mpq:
    return mpq(_ONE << exponent) if exponent >= 0 else mpq(_ONE, _ONE << -exponent)


def bit_size(x: mpq) -> int:
    """The length of the longer of x's numerator and denominator."""
    return max(x.numerator.bit_length(), x.denominator.bit_length())


def floor_log2(x: mpq) -> int:
    """The integer e with 2^e ≤ x < 2^(e+1), for x > 0."""
    numerator, denominator = x.numerator, x.denominator
    exponent = numerator.bit_length() - denominator.bit_length()
    is_below = numerator >> exponent < denominator if exponent >= 0 else numerator << -exponent < denominator
    return exponent - is_below


def log_of(x: mpq) -> float:
    """About ln x, for x ≥ 0 of any size. For choosing, not for proving."""
    try:
        if (value := float(x)) > 1e-300:
            return math.log(value)
    except OverflowError:
        pass
    return math.log(int(x.numerator)) - math.log(int(x.denominator)) if x else -math.inf


def floor_scaled(x: mpq, bits: int) -> mpz:
    """⌊x·2^bits⌋."""
    if bits >= 0:
        return (mpz(x.numerator) << bits) // x.denominator
    return (mpz(x.numerator) >> -bits) // x.denominator


def round_down(x: mpq, bits: int) -> mpq:
    """The largest number ≤ x with `bits` significant bits."""
    if not x:
        return mpq(0)
    scale = bits - 1 - floor_log2(abs(x))
    return floor_scaled(x, scale) * power_of_two(-scale)


def round_up(x: mpq, bits: int) -> mpq:
    """The smallest number ≥ x with `bits` significant bits."""
    return -round_down(-x, bits)


def sqrt_down(x: mpq, bits: int = 64) -> mpq:
    """A dyadic r with (1 − 2^-bits)·√x ≤ r ≤ √x, for x ≥ 0."""
    if not x:
        return mpq(0)
    scale = bits - floor_log2(x) // 2
    return isqrt(floor_scaled(x, 2 * scale)) * power_of_two(-scale)


def sqrt_up(x: mpq, bits: int = 64) -> mpq:
    """A dyadic r with √x ≤ r ≤ (1 + 2^-bits)·√x, for x ≥ 0."""
    root = sqrt_down(x, bits)
    return root if root * root == x else root + power_of_two(floor_log2(x) // 2 - bits)
