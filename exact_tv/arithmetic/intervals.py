"""Bounded real intervals with outward rounding.

mpmath's intervals enclose only + − × ÷, square roots and integer powers, and only of operands no
longer than the working precision. So operands are rounded outward on entry, and exp and log come from
MPFR. The precision travels with each interval: no global setting is read or changed.

>>> third = Interval.of(1, 64) / 3
>>> third.lower < mpq(1, 3) < third.upper
True
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import gmpy2
from gmpy2 import mpq, mpz
from mpmath import libmp

from exact_tv.arithmetic.rationals import floor_scaled, power_of_two

_Float = tuple[int, Any, int, int]  # mpmath's raw number: sign, mantissa, exponent, mantissa length

# Past 2^±this, the ends of an exponential would take many megabytes as rationals.
MAX_EXP_LOG2 = 2**26


class Interval:
    """The reals from `lower` to `upper`, two dyadics of at most `bits` significant bits.

    Each operation returns an interval that holds its result for every point of the operands. The other
    operand may be an int or an mpq. Intervals have no order: compare their ends.

    Check: `arithmetic:intervals`.
    """

    __slots__ = ("_ends", "bits")

    def __init__(self, ends: tuple[_Float, _Float], bits: int) -> None:
        self._ends = ends
        self.bits = bits

    @classmethod
    def of(cls, x: mpq | int, bits: int) -> Interval:
        """A narrow interval around the rational x."""
        return cls.between(x, x, bits)

    @classmethod
    def between(cls, lower: mpq | int, upper: mpq | int, bits: int) -> Interval:
        if lower > upper:
            raise ValueError("the lower end of an interval is above its upper end")
        return cls((_round_down(lower, bits), libmp.mpf_neg(_round_down(-upper, bits))), bits)

    @property
    def lower(self) -> mpq:
        return _to_rational(self._ends[0])

    @property
    def upper(self) -> mpq:
        return _to_rational(self._ends[1])

    @property
    def width(self) -> mpq:
        return self.upper - self.lower

    def scaled(self, bits: int) -> tuple[mpz, mpz]:
        """The integers ⌊lower·2^bits⌋ and ⌈upper·2^bits⌉."""
        return _floor_scaled(self._ends[0], bits), -_floor_scaled(libmp.mpf_neg(self._ends[1]), bits)

    def __contains__(self, x: mpq | int) -> bool:
        return bool(self.lower <= x <= self.upper)

    def __repr__(self) -> str:
        lower, upper = (libmp.to_str(end, 17) for end in self._ends)
        return f"<Interval from about {lower} to about {upper}, {self.bits} bits>"

    def __neg__(self) -> Interval:
        return Interval(libmp.mpi_neg(self._ends), self.bits)

    def __abs__(self) -> Interval:
        return Interval(libmp.mpi_abs(self._ends), self.bits)

    def __add__(self, other: Interval | mpq | int) -> Interval:
        return self._combine(libmp.mpi_add, other)

    def __sub__(self, other: Interval | mpq | int) -> Interval:
        return self._combine(libmp.mpi_sub, other)

    def __rsub__(self, other: mpq | int) -> Interval:
        return -self + other

    def __mul__(self, other: Interval | mpq | int) -> Interval:
        return self._combine(libmp.mpi_mul, other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Interval | mpq | int) -> Interval:
        divisor = self._as_interval(other)
        lower, upper = map(libmp.mpf_sign, divisor._ends)
        if lower <= 0 <= upper:
            raise ZeroDivisionError("division by an interval that holds 0")
        return self._combine(libmp.mpi_div, divisor)

    def __rtruediv__(self, other: mpq | int) -> Interval:
        return self._as_interval(other) / self

    def __pow__(self, exponent: int) -> Interval:
        if exponent < 0:
            return 1 / self**-exponent
        return Interval(libmp.mpi_pow_int(self._ends, exponent, self.bits), self.bits)._outward()

    def sqrt(self) -> Interval:
        """The roots of the points ≥ 0, of which there must be one."""
        lower, upper = self._ends
        if libmp.mpf_sign(upper) < 0:
            raise ValueError("square root of an interval below 0")
        ends = (lower if libmp.mpf_sign(lower) > 0 else libmp.fzero, upper)
        return Interval(libmp.mpi_sqrt(ends, self.bits), self.bits)

    def exp(self) -> Interval:
        """Below 2^-MAX_EXP_LOG2 an end becomes 0 or that number; above its inverse, OverflowError."""
        return self._increasing("exp")

    def expm1(self) -> Interval:
        """exp(x) − 1, to relative accuracy near 0."""
        return self._increasing("expm1")

    def log(self) -> Interval:
        if libmp.mpf_sign(self._ends[0]) <= 0:
            raise ValueError("logarithm of an interval that reaches 0")
        return self._increasing("log")

    def log1p(self) -> Interval:
        """log(1 + x), to relative accuracy near 0."""
        if libmp.mpf_le(self._ends[0], libmp.fnone):
            raise ValueError("logarithm of an interval that reaches 0")
        return self._increasing("log1p")

    def _as_interval(self, other: Interval | mpq | int) -> Interval:
        return other if isinstance(other, Interval) else Interval.of(other, self.bits)

    def _combine(self, operation: Callable[..., Any], other: Interval | mpq | int) -> Interval:
        operand = self._as_interval(other)
        bits = max(self.bits, operand.bits)  # so that no operand is longer than the working precision
        return Interval(operation(self._ends, operand._ends, bits), bits)

    def _outward(self) -> Interval:
        lower, upper = self._ends
        ends = libmp.mpf_pos(lower, self.bits, "f"), libmp.mpf_pos(upper, self.bits, "c")
        return Interval(ends, self.bits)

    def _increasing(self, function: str) -> Interval:
        lower, upper = self._ends
        ends = (
            _by_mpfr(function, lower, self.bits, gmpy2.RoundDown),
            _by_mpfr(function, upper, self.bits, gmpy2.RoundUp),
        )
        return Interval(ends, self.bits)


def _by_mpfr(function: str, x: _Float, bits: int, direction: int) -> _Float:
    """An increasing function at x, with every step rounded in one direction."""
    context = gmpy2.context(precision=bits, round=direction)
    sign, mantissa, exponent, _ = x
    argument = gmpy2.mpfr(-mpz(mantissa) if sign else mpz(mantissa), bits, context)
    shift = context.mul_2exp if exponent >= 0 else context.div_2exp
    value = getattr(context, function)(shift(argument, abs(exponent)))
    if context.is_finite(value):
        mantissa, exponent = value.as_mantissa_exp()
        if exponent < -MAX_EXP_LOG2 - bits and mantissa > 0:
            return libmp.from_man_exp(int(direction == gmpy2.RoundUp), -MAX_EXP_LOG2)
        if exponent <= MAX_EXP_LOG2:
            return libmp.from_man_exp(libmp.MPZ(mantissa), int(exponent))
    raise OverflowError(f"{function} of an interval is too large to hold")


def _round_down(x: mpq | int, bits: int) -> _Float:
    scale = bits + 1 - x.numerator.bit_length() + x.denominator.bit_length()
    return libmp.from_man_exp(libmp.MPZ(floor_scaled(x, scale)), -scale, bits, "f")


def _floor_scaled(x: _Float, bits: int) -> mpz:
    sign, mantissa, exponent, _ = x
    signed, shift = -mpz(mantissa) if sign else mpz(mantissa), exponent + bits
    return signed << shift if shift >= 0 else signed >> -shift


def _to_rational(x: _Float) -> mpq:
    sign, mantissa, exponent, _ = x
    return (-mpz(mantissa) if sign else mpz(mantissa)) * power_of_two(exponent)
