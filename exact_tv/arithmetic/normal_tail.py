"""The standard normal tail Φ̄(z) = P(Z > z) at many points, in fixed-point integers.

The rational series of erf gives Φ̄ at anchors 1/16 apart, and a short Taylor polynomial carries it to
the points between. Far out, where only a few leading bits are wanted, Laplace's series takes over.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

from gmpy2 import isqrt, mpq, mpz

from exact_tv.arithmetic.directed import exp_down, shifted
from exact_tv.arithmetic.erf import normal_cdf_scaled
from exact_tv.arithmetic.pi import inverse_pi_scaled

MAX_TABLE_BITS = 2048  # a table grows as the square of the precision, and is about 10 MB here
TAIL_UNITS = 2  # the error of `tail_scaled`


class TailTable:
    """2^bits·Φ̄, within `error` units, for bits ≥ 16. Each anchor is made when it is first needed.

    Around the anchor c, Φ̄(c + t/32) = Φ̄(c) + Σₙ (−t/32)ⁿ·Heₙ₋₁(c)·φ(c)/n! for |t| ≤ 1. By Fourier's
    formula |φ⁽ⁿ⁾| ≤ E|Z|ⁿ/√(2π) ≤ √(n!), so every coefficient is below 1, and the remainder after degree
    N is below 32^-(N+1)/√(N!), which is held to one unit. Each coefficient is within two units, and each
    step of Horner's rule loses less than one more.

    Check: `arithmetic:tail-table`.
    """

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.degree, factorial = 1, 1
        while 10 * (self.degree + 1) + factorial.bit_length() - 1 < 2 * bits:
            self.degree += 1
            factorial *= self.degree
        self.error = 3 * self.degree + 3
        self._end = mpz(negligible_beyond(bits)) << bits
        self._anchors: dict[mpz, list[mpz]] = {}

    def tails(self, points: Iterable[mpz]) -> list[mpz]:
        """The tail at each z, given as z·2^bits."""
        bits, anchors, end = self.bits, self._anchors, self._end
        if bits > MAX_TABLE_BITS:
            return [normal_cdf_scaled(mpq(-z, mpz(1) << bits), bits).lower for z in points]
        zero, one, shift = mpz(0), mpz(1) << bits, bits - 5
        half, mask = mpz(1) << shift, (mpz(2) << shift) - 1
        values = []
        for z in points:
            size, value = abs(z), zero
            if size < end:
                index, t = size >> shift + 1, (size & mask) - half
                for coefficient in anchors.get(index) or self._anchor(index):
                    value = (value * t >> shift) + coefficient
            values.append(value if z >= 0 else one - value)
        return values

    def _anchor(self, index: mpz) -> list[mpz]:
        """The coefficients in t around c = (2·index + 1)/32, highest first."""
        bits, odd = self.bits, 2 * index + 1
        mantissa, exponent = density(mpq(odd * odd, 1024), bits + 2)
        coefficients = [normal_cdf_scaled(mpq(-odd, 32), bits).lower]
        before, hermite, divisor = mpz(0), mpz(1), mpz(-32)  # hermite = 32ⁿ⁻¹·Heₙ₋₁(c)
        for n in range(1, self.degree + 1):
            coefficients.append((mantissa * hermite) // (divisor << -exponent - bits))
            before, hermite = hermite, odd * hermite - 1024 * (n - 1) * before
            divisor *= -1024 * (n + 1)
        coefficients.reverse()
        self._anchors[index] = coefficients
        return coefficients


def tail_table(bits: int) -> TailTable:
    """A shared table of at least this precision."""
    return _table(-(-bits // 16) * 16)


_table = lru_cache(maxsize=16)(TailTable)


def negligible_beyond(bits: int) -> int:
    """An integer z past which Φ̄ ≤ e^(−z²/2)/2 is below half a unit of 2^-bits."""
    return int(isqrt(7 * bits // 5 + 1)) + 1


def tail_scaled(z: mpz, point: int, bits: int) -> mpz:
    """2^bits·Φ̄(z/2^point) within two units, for z ≥ 0, at a cost set by the length of the result."""
    square = int(z * z >> 2 * point)
    length = bits - square * 72134752 // 10**8  # Φ̄ ≤ e^(−z²/2), and log₂(e)/2 > 0.72134752
    if length <= 0:
        return mpz(0)
    precision = (length + 2 * length.bit_length() + 32) // 16 * 16
    if 2 * square >= 3 * precision + 32:
        return _far_tail(z, point, bits, precision)
    table = tail_table(bits + bits.bit_length() + 16)  # so that its error and that of z stay below one unit
    return table.tails([shifted(z, table.bits - point)])[0] >> table.bits - bits


def _far_tail(z: mpz, point: int, bits: int, precision: int) -> mpz:
    """Φ̄(z) = (φ(z)/z)·Σₙ (−1)ⁿ·(2n − 1)!!/z²ⁿ, where a partial sum errs by less than the next term.

    With z² ≥ 1.5·precision + 16 the terms fall below one unit, within N ≤ precision steps, while they still
    shrink. Term n is then off by at most n units, so the sum, which is above 1/2, is off by at most N².
    The caller's guard bits bring that below one unit of the result.

    Check: `arithmetic:far-tail`.
    """
    square = z * z
    total = term = mpz(1) << precision
    n = 0
    while term:
        n += 1
        term = (term * (2 * n - 1) << 2 * point) // square
        total += -term if n % 2 else term
    mantissa, exponent = density(mpq(square, mpz(1) << 2 * point), precision)
    return shifted(mantissa * total, exponent - precision + point + bits) // z


def density(square: mpq, bits: int) -> tuple[mpz, int]:
    """(m, e) with m·2^e ≤ φ(z) ≤ m·2^e·(1 + 2^-bits), given z²; and e < −bits."""
    mantissa, exponent = exp_down(-square / 2, bits + 2)
    return mantissa * _peak_density(bits + 6), exponent - bits - 6


@lru_cache(maxsize=64)
def _peak_density(bits: int) -> mpz:
    """2^bits/√(2π), less than three units too low."""
    return isqrt(inverse_pi_scaled(bits).lower << bits - 1)
