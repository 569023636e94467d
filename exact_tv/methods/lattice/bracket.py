"""Three laws on a lattice that hold the overlap of some coordinates from both sides.

With L = ln(dP/dQ), the overlap is E_Q min(1, e^L). `split` is the Q-law of L for a pair that is further
apart than (P, Q), so it bounds the overlap from below. `p` and `q` are the two laws of one statistic,
so every test on it bounds the overlap from above. Both facts survive products, and every operation here,
and they hold as well with Q weighted by eᵗ.

`tilt` is None for plain masses, whose tails are folded into the last points kept. That costs nothing
to first order, as a tiny distance needs. With a tilt s in (0, 1) the Q-laws have rate s and the P-law has
rate s − 1, and tails are dropped and paid for. That keeps a tiny overlap to relative accuracy.
"""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

from gmpy2 import mpq, mpz

from exact_tv.arithmetic.directed import exp_down, exp_scaled
from exact_tv.arithmetic.rationals import power_of_two
from exact_tv.methods.bounds import Bounds
from exact_tv.methods.lattice.law import ZERO, Law, Missing, horner

_NO_WEIGHT = mpq(0)


class Grid(NamedTuple):
    """Where one coordinate is cut: at the log ratios origin + k·step for 0 ≤ k ≤ cells, with cells ≥ 1.

    Masses become multiples of 2^-exponent, and their total is then about `bits` long.
    """

    origin: mpq
    step: mpq
    cells: int
    bits: int
    exponent: int
    tilt: mpq | None

    @property
    def rates(self) -> tuple[mpq, mpq]:
        """Those of the P-law and of the Q-laws."""
        return (mpq(0), mpq(0)) if self.tilt is None else (self.tilt - 1, self.tilt)


class Splitter:
    """Moves the masses of a cell to its two ends, whose ratios are a and b = a·e^step."""

    def __init__(self, step: mpq, rate: mpq, bits: int) -> None:
        self._bits = bits + 4
        one = mpz(1) << self._bits
        self._gap = exp_scaled(step, self._bits) + 2 - one  # at least b/a − 1
        self._lift = exp_scaled(rate * step, self._bits)

    def __call__(self, p: mpz, q: mpz, slack: int = 0) -> tuple[mpz, mpz]:
        """The tilted Q-masses at a and at b, from p ≤ P/a and q ≤ Q, both times a^rate.

        The exact split puts (P/a − Q)/(b/a − 1) at b and the rest at a. Merging the two gives the cell
        back. Putting less at b only removes P-mass, so for a cell with ratios in [a, b] it is enough that
        Q ≤ q + slack. A single outcome needs no slack and may have any ratio: the two points together have
        at most its P-mass and at most its Q-mass.

        Check: `lattice:split`.
        """
        excess = p - q - slack
        if excess <= 0:
            return min(p, q), ZERO
        raised = min((excess << self._bits) // self._gap, q)
        return q - raised, raised * self._lift >> self._bits


splitter = lru_cache(maxsize=64)(Splitter)


class Bracket(NamedTuple):
    split: Law
    p: Law
    q: Law
    tilt: mpq | None

    def times(self, other: Bracket, bits: int) -> Bracket:
        """The bracket of both sets of coordinates together. The steps must agree."""
        return Bracket(
            self.split.convolve(other.split, bits),
            self.p.convolve(other.p, bits),
            self.q.convolve(other.q, bits),
            self.tilt,
        )

    def refined(self, factor: int) -> Bracket:
        return Bracket(self.split.refined(factor), self.p.refined(factor), self.q.refined(factor), self.tilt)

    def coarsened(self) -> Bracket:
        """A bracket on twice the step."""
        return Bracket(_split_again(self.split), _merge_pairs(self.p), _merge_pairs(self.q), self.tilt)

    def trimmed(self, split: tuple[int, int], merged: tuple[int, int]) -> Bracket:
        """A bracket on fewer points: from start up to stop, for the split law and for the merged ones."""
        if self.tilt is None:
            trim_split, trim_merged = _fold_split, _fold_merged
        else:
            trim_split = trim_merged = Law.dropped_outside  # type: ignore[assignment]
        return Bracket(
            trim_split(self.split, *split),
            trim_merged(self.p, *merged),
            trim_merged(self.q, *merged),
            self.tilt,
        )

    def overlap(self, threshold: mpq, t: mpq = _NO_WEIGHT) -> Bounds:
        """Σ Q·min(eᵗ, eˣ) over the split law ≤ ∫ min(p, eᵗq) ≤ P(T < threshold) + eᵗ·Q(T ≥ threshold).

        On the side of the threshold where a law is used, undoing its tilt multiplies no mass by more than
        it does at the threshold. So that weight pays for the missing mass, wherever it lies.

        Check: `lattice:merge`.
        """
        zero, lower = mpq(0), self.at_least(t)
        lift = _exp_up((1 - self.split.rate) * t, 8)
        shares = [mass * lift * power_of_two(-self.split.exponent) for mass in self.split.missing]
        upper = zero
        for law, log_weight, below in ((self.p, zero, True), (self.q, t, False)):
            weight = _exp_up(log_weight - law.rate * threshold, law.total.bit_length() + 8)
            paid = [mass * weight * power_of_two(-law.exponent) for mass in law.missing]
            upper += weight * law.decayed(threshold, abs(law.rate), below=below)[1] + sum(paid)
            shares = [share + more for share, more in zip(shares, paid, strict=True)]
        upper = min(upper, mpq(1))
        ledger = {"discretization": max(upper - lower - sum(shares), zero)}
        ledger.update((name, share) for name, share in zip(Missing._fields, shares, strict=True) if share)
        return Bounds(lower, upper, ledger)

    def at_least(self, t: mpq) -> mpq:
        """The lower bound alone. The split pair is further apart for every t at once."""
        law = self.split
        total = law.decayed(t, 1 - law.rate, below=True)[0] + law.decayed(t, law.rate, below=False)[0]
        mantissa, exponent = exp_down((1 - law.rate) * t, law.total.bit_length() + 8)
        return total * mantissa * power_of_two(exponent)


def _exp_up(x: mpq, bits: int) -> mpq:
    mantissa, exponent = exp_down(x, bits)
    return mantissa * power_of_two(exponent) * (1 + power_of_two(-bits)) if x else mpq(1)


def _split_again(law: Law) -> Law:
    """Every second point gives ρ/(1 + ρ) of its Q-mass to the point below and the rest to the one above.

    With ρ = e^step this keeps its P-mass too, so it is a split. The heavier half of the points stays put.

    Check: `lattice:split-again`.
    """
    masses, origin = law.masses, law.origin
    if 2 * sum(masses[::2], ZERO) < law.total:
        masses, origin = [ZERO, *masses], origin - law.step
    bits = law.total.bit_length() + 4
    down, up = _shares(law.step, law.rate, bits)
    moved = masses[1::2]
    coarse = [
        stays + (before * up + after * down >> bits)
        for stays, before, after in zip_longest(masses[::2], [ZERO, *moved], moved, fillvalue=ZERO)
    ]
    missing = law.missing._replace(rounding=law.missing.rounding + len(coarse) + 1)
    return Law(coarse, origin, 2 * law.step, law.rate, law.exponent, missing)


@lru_cache(maxsize=256)
def _shares(step: mpq, rate: mpq, bits: int) -> tuple[mpz, mpz]:
    """2^bits times ρ^(1−rate)/(1 + ρ) and ρ^rate/(1 + ρ), rounded down."""
    divisor = (mpz(1) << bits) + exp_scaled(step, bits) + 2
    return (
        (exp_scaled((1 - rate) * step, bits) << bits) // divisor,
        (exp_scaled(rate * step, bits) << bits) // divisor,
    )


def _merge_pairs(law: Law) -> Law:
    """The statistic moves down by one step from every second point, which the tilt follows.

    Missing mass may sit at such a point too, so its bound grows by the same factor if that exceeds 1.

    Check: `lattice:merge-pairs`.
    """
    pairs = zip_longest(law.masses[::2], law.masses[1::2], fillvalue=ZERO)
    if not law.rate:
        return replace(law, masses=[even + odd for even, odd in pairs], step=2 * law.step)
    bits = law.total.bit_length() + 1
    factor = exp_scaled(-law.rate * law.step, bits)
    masses = [even + (odd * factor >> bits) for even, odd in pairs]
    most = max(factor + 2, mpz(1) << bits)
    erf, rounding, tails = (-(-mass * most >> bits) for mass in law.missing)
    return replace(
        law, masses=masses, step=2 * law.step, missing=Missing(erf, rounding + len(masses) + 1, tails)
    )


def _fold_split(law: Law, start: int, stop: int) -> Law:
    """A tail splits between the last ratio kept and 0 or ∞, which add nothing to the overlap.

    So the lower tail keeps its P-mass, and the upper tail its Q-mass.

    Check: `lattice:tails`.
    """
    below = horner([*law.masses[:start], ZERO], law.step)[0] if start else ZERO
    return law.window(start, stop, below, sum(law.masses[stop:], ZERO))


def _fold_merged(law: Law, start: int, stop: int) -> Law:
    """The statistic is clamped to the window."""
    return law.window(start, stop, sum(law.masses[:start], ZERO), sum(law.masses[stop:], ZERO))
