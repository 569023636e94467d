"""The two forms in which an enclosed number is returned."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from gmpy2 import mpq, mpz

from exact_tv.arithmetic.rationals import floor_log2, power_of_two, to_fraction


class Ends(NamedTuple):
    """lower ≤ value ≤ upper."""

    lower: Fraction
    upper: Fraction


class Scaled(NamedTuple):
    """lower ≤ value·2^bits ≤ upper, with the series terms and the longest integer that it took."""

    lower: mpz
    upper: mpz
    terms: int = 0
    longest_bits: int = 0

    def ends(self, bits: int) -> Ends:
        unit = power_of_two(-bits)
        return Ends(to_fraction(self.lower * unit), to_fraction(self.upper * unit))


def bits_for(eps: mpq, units: int) -> int:
    """The least precision at which `units` units in the last place are at most eps."""
    return -floor_log2(eps / units)
