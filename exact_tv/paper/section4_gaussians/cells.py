"""`lem:one-dim` in the weaker model: the masses that N(μ, σ²) and N(0, 1) give each cell of their ratio."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

from gmpy2 import isqrt, mpq, mpz

from exact_tv.arithmetic.ends import bits_for
from exact_tv.arithmetic.erf import normal_cdf_scaled
from exact_tv.arithmetic.intervals import Interval
from exact_tv.arithmetic.rationals import floor_scaled, power_of_two
from exact_tv.paper.section3_ratios.dyadic import DyadicPartition

# A root is off by less than 2 units, where the density is below 0.4, and erf by at most 2 more.
# That is under 3 units a root, and a level set has two roots.
LEVEL_UNITS = 6
CELL_UNITS = 2 * LEVEL_UNITS
LOG_GUARD_BITS = 32  # for the integer part of a logarithm
OPERATIONS_A_TERM = 5  # of the erf series
OPERATIONS_A_LEVEL = 60  # the roots, and the ends of four series; a logarithm or a root counts as one

Masses = dict[int, mpz]
"""Masses over 2^bits, by the number of the cell. A cell that is left out has none."""


class LevelSets:
    """The masses of {z : R(z) ≤ t} for R = N(μ, σ²)‖N(0, 1), which must not be constant.

    With c = σ² − 1 and L = 2·ln(σt), the set is {cz² + 2μz ≤ μ² + σ²L}. With s = √(μ² + cL), or 0 if the
    roots are not real, its ends are z = (−μ ± σs)/c, which are (−μσ ± s)/c in the standard units of P.
    Since |√a − √b| ≤ √|a − b|, an error η in L moves s by at most √(|c|η): so double roots, distant
    roots and the discriminant's sign need no care beyond the choice of η.

    Check: `paper:level-sets`, `paper:level-sets/core`.
    """

    def __init__(self, mean: mpq, deviation: mpq, bits: int) -> None:
        self._mean, self._deviation, self.bits = abs(mean), deviation, bits  # z ↦ −z changes no mass
        self._curvature = curvature = deviation**2 - 1
        self._unit = unit = power_of_two(-bits)
        if curvature:
            allowed = unit * abs(curvature) / max(deviation, 1)  # an error of s that moves a root by a unit
            self._root_bits, self._log_error = bits_for(allowed, 2), allowed**2 / (4 * abs(curvature))
        else:
            self._log_error = 2 * self._mean * unit
        self.log_bits = max(bits_for(self._log_error, 1), 0) + LOG_GUARD_BITS
        self.counts: Counter[str] = Counter()
        self.longest_bits = self.log_bits

    def masses(self, t: mpq) -> tuple[mpz, mpz]:
        """The masses under P and under Q, over 2^bits, each within LEVEL_UNITS of the truth."""
        mean, deviation, curvature = self._mean, self._deviation, self._curvature
        level = self._level(t)
        self.counts["level_sets"] += 1
        if not curvature:
            root = (mean**2 + level) / (2 * mean)
            return self._cdf(root - mean), self._cdf(root)
        square = floor_scaled(max(mean**2 + curvature * level, mpq(0)), 2 * self._root_bits)
        self.longest_bits = max(self.longest_bits, square.bit_length())
        s = isqrt(square) * power_of_two(-self._root_bits)
        return self._mass(mean * deviation, s), self._mass(mean, deviation * s)

    def _level(self, t: mpq) -> mpq:
        """L, to within the allowed error."""
        while True:
            logarithm = Interval.of(self._deviation * t, self.log_bits).log()
            lower = logarithm.lower
            if 2 * (logarithm.upper - lower) <= self._log_error:
                return 2 * lower
            self.log_bits *= 2

    def _mass(self, centre: mpq, radius: mpq) -> mpz:
        """The standard mass between the roots (−centre ± radius)/c if c > 0, and outside them if not."""
        signed = self._cdf((radius - centre) / self._curvature) - self._cdf(
            -(radius + centre) / self._curvature
        )
        return signed if self._curvature > 0 else signed + (mpz(1) << self.bits)

    def _cdf(self, x: mpq) -> mpz:
        value = normal_cdf_scaled(floor_scaled(x, self.bits) * self._unit, self.bits)
        self.counts["erf_calls"] += 1
        self.counts["series_terms"] += value.terms
        self.longest_bits = max(self.longest_bits, value.longest_bits)
        return value.lower


def cell_masses(
    levels: LevelSets, partition: DyadicPartition, tick: Callable[[int], None]
) -> tuple[Masses, Masses]:
    """P̃ and Q̃, each within M·ζ of the true cell masses in total variation, for ζ = CELL_UNITS·2^-bits.

    A cell's mass is the difference of two level sets, so it is within ζ. The true masses of level sets
    grow with t, so where two computed ones are equal they serve for all between, and those cells are
    empty. `tick` is told how many cells are done.

    Check: `lem:one-dim`.
    """
    one, m = mpz(1) << levels.bits, partition.m
    p: Masses = {}
    q: Masses = {}
    left, below = -m - 1, (mpz(0), mpz(0))
    pending = [(m, (one, one))]
    while pending:
        right, above = pending[-1]
        if above != below and right - left > 1:
            tick(left + m + 1)
            middle = (left + right) // 2
            pending.append((middle, levels.masses(mpq(*partition.upper_end(middle)))))
            continue
        if above != below:
            p[right], q[right] = (max(a - b, mpz(0)) for a, b in zip(above, below, strict=True))
        left, below = pending.pop()
    return renormalised(p, one), renormalised(q, one)


def renormalised(masses: Masses, one: mpz) -> Masses:
    """Add what is missing from `one` to the cell {1}, or take the excess from the heaviest cells."""
    result = {0: mpz(0), **masses}
    excess = sum(masses.values()) - one
    if excess < 0:
        result[0] -= excess
    while excess > 0:
        heaviest = max(result, key=result.__getitem__)
        removed = min(excess, result[heaviest])
        result[heaviest] -= removed
        excess -= removed
    return result
