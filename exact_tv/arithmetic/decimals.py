"""Writing a rational in decimal, rounded in a stated direction, at any size."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Literal

from gmpy2 import mpq, mpz

Rounding = Literal["down", "up", "nearest"]

SMALLEST_PLAIN_EXPONENT = -4  # as in repr(float): 0.0001 is plain and 1e-5 is not
LARGEST_PLAIN_EXPONENT = 15


def power_of_ten(exponent: int) -> mpq:
    return mpq(mpz(10) ** exponent) if exponent >= 0 else mpq(1, mpz(10) ** -exponent)


def floor_log10(x: mpq | Fraction) -> int:
    """The integer e with 10^e ≤ x < 10^(e+1), for x > 0."""
    exponent = math.floor((x.numerator.bit_length() - x.denominator.bit_length() - 1) * math.log10(2)) - 1
    numerator, denominator = _scaled(x, -exponent)
    return exponent + len((numerator // denominator).digits()) - 1


def to_decimal(x: mpq | Fraction, digits: int, rounding: Rounding = "nearest", *, pad: bool = False) -> str:
    """x to `digits` significant digits: ≤ x if "down", ≥ x if "up", and ties to even if "nearest".

    Trailing zeros are left out unless `pad` is set.
    """
    if x == 0:
        return "0"
    if isinstance(x, float) and math.isinf(x):
        return str(x)
    exponent = floor_log10(abs(x))
    numerator, denominator = _scaled(x, digits - 1 - exponent)
    significand, remainder = divmod(numerator, denominator)
    if rounding == "up":
        significand += remainder > 0
    elif rounding == "nearest":
        significand += 2 * remainder + significand % 2 > denominator
    text = abs(significand).digits()
    exponent += len(text) - digits  # 9.99 may have become 10.0
    return "-" * (x < 0) + _place_point(text[:digits] if pad else text.rstrip("0"), exponent)


def _scaled(x: mpq | Fraction, exponent: int) -> tuple[mpz, mpz]:
    """A numerator and a denominator of x·10^exponent, without the cost of reducing them."""
    return x.numerator * mpz(10) ** max(exponent, 0), x.denominator * mpz(10) ** max(-exponent, 0)


def _place_point(digits: str, exponent: int) -> str:
    if SMALLEST_PLAIN_EXPONENT <= exponent < 0:
        return "0." + "0" * (-exponent - 1) + digits
    if 0 <= exponent <= LARGEST_PLAIN_EXPONENT:
        whole, fraction, suffix = digits[: exponent + 1].ljust(exponent + 1, "0"), digits[exponent + 1 :], ""
    else:
        whole, fraction, suffix = digits[0], digits[1:], f"e{exponent}"
    return f"{whole}.{fraction}{suffix}" if fraction else whole + suffix


def about(count: int) -> str:
    """A count for a message: in full if it is short."""
    return f"{count:,}" if count < 10**7 else to_decimal(mpq(count), 2) if count >= 10**16 else f"{count:.1e}"
