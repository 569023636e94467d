"""A measure on an arithmetic progression, held as integers that are rounded down."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from gmpy2 import mpq, mpz, pack, unpack

from exact_tv.arithmetic.directed import exp_down, exp_scaled
from exact_tv.arithmetic.rationals import power_of_two

ZERO = mpz(0)


class Missing(NamedTuple):
    """Upper bounds on the mass that a law has lost, by cause. The names are those of the ledger."""

    erf: mpz = ZERO
    rounding: mpz = ZERO
    tails: mpz = ZERO


@dataclass(slots=True)
class Law:
    """A measure μ on the line, tilted by e^(rate·x), on the points x = origin + k·step.

    2^exponent·e^(rate·x)·μ is `masses` plus a non-negative measure, which may lie anywhere and whose
    total is at most the sum of `missing`. Tilting commutes with convolution, and it brings the masses
    that decide a tiny overlap within reach of a few dozen bits.
    """

    masses: list[mpz]
    origin: mpq
    step: mpq
    rate: mpq
    exponent: int
    missing: Missing
    total: mpz = field(init=False)

    def __post_init__(self) -> None:
        self.total = sum(self.masses, ZERO)

    def convolve(self, other: Law, bits: int) -> Law:
        """The law of an independent sum, with a total about `bits` long. Step and rate must agree.

        One product of packed integers does it (Kronecker substitution): no sum exceeds the largest mass of
        one law times the total of the other, so no slot overflows. (A + a)∗(B + b) = A∗B + a∗(B + b) + A∗b
        bounds what is missing, and what rounding drops is known exactly from the totals.

        Check: `lattice:rounding`.
        """
        own_peak, other_peak = max(self.masses), max(other.masses)
        largest = min(own_peak * other.total, other_peak * self.total)
        slot = max(largest, own_peak, other_peak, 1).bit_length()
        packed = pack(self.masses, slot)
        product = packed * (packed if other is self else pack(other.masses, slot))
        whole = other.total + sum(other.missing)
        shift = max(((self.total + sum(self.missing)) * whole).bit_length() - bits, 0)
        masses = [mass >> shift for mass in unpack(product, slot)]
        masses += [ZERO] * (len(self.masses) + len(other.masses) - 1 - len(masses))  # unpack drops these
        exponent = self.exponent + other.exponent - shift
        law = Law(masses, self.origin + other.origin, self.step, self.rate, exponent, self.missing)
        erf, rounding, tails = (
            a * whole + b * self.total for a, b in zip(self.missing, other.missing, strict=True)
        )
        rounding += self.total * other.total - (law.total << shift)
        law.missing = Missing(-(-erf >> shift), -(-rounding >> shift), -(-tails >> shift))
        return law

    def refined(self, factor: int) -> Law:
        """The same measure, on a step `factor` times finer."""
        masses = [ZERO] * (factor * (len(self.masses) - 1) + 1)
        masses[::factor] = self.masses
        return replace(self, masses=masses, step=self.step / factor)

    def window(self, start: int, stop: int, below: mpz = ZERO, above: mpz = ZERO, lost: mpz = ZERO) -> Law:
        """The points from `start` up to `stop`, with masses added at the two ends and to the lost tails."""
        masses = self.masses[start:stop]
        masses[0] += below
        masses[-1] += above
        missing = self.missing._replace(tails=self.missing.tails + lost) if lost else self.missing
        return Law(masses, self.origin + start * self.step, self.step, self.rate, self.exponent, missing)

    def dropped_outside(self, start: int, stop: int) -> Law:
        """The window, with the rest counted as missing."""
        return self.window(start, stop, lost=sum(self.masses[:start], ZERO) + sum(self.masses[stop:], ZERO))

    def decayed(self, point: mpq, decay: mpq, *, below: bool) -> tuple[mpq, mpq]:
        """Bounds on Σ mass·e^(−decay·|x − point|) over x < point if `below`, else over x ≥ point."""
        cut = min(max(int(-((self.origin - point) // self.step)), 0), len(self.masses))
        masses = self.masses[:cut] if below else self.masses[cut:][::-1]
        if not any(masses):
            return mpq(0), mpq(0)
        lower, upper = horner(masses, decay * self.step)
        bits = upper.bit_length() + 8
        nearest = self.origin + (cut - below) * self.step
        mantissa, exponent = exp_down(-decay * abs(nearest - point), bits)
        weight = mantissa * power_of_two(exponent - self.exponent)
        return lower * weight, upper * weight * (1 + power_of_two(-bits) if decay else 1)


def horner(masses: list[mpz], decay: mpq) -> tuple[mpz, mpz]:
    """Integers, at most 2 apart, around Σⱼ mⱼ·e^(−decay·j), with j counted from the last mass; decay ≥ 0.

    With g guard bits, each step of Horner's rule loses at most 2·total + 1 units of 2^-g.

    Check: `lattice:horner`.
    """
    total = sum(masses, ZERO)
    if not decay:
        return total, total
    guard = ((2 * total + 1) * len(masses)).bit_length()
    factor, value = exp_scaled(-decay, guard), ZERO
    for mass in masses:
        value = (value * factor >> guard) + (mass << guard)
    return value >> guard, (value >> guard) + 2
