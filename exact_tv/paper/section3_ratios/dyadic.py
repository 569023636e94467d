"""The (γ, δ)-partition with its ends rounded to dyadics, which is the one that the methods use."""

from __future__ import annotations

import math
from bisect import bisect_left

from gmpy2 import mpq, mpz

from exact_tv.arithmetic.rationals import floor_log2, floor_scaled

GUARD_BITS = 20  # each rounding is about a millionth of a cell, so the count of cells is the paper's


class DyadicPartition:
    """Cells numbered as in `Partition`, with gaps gₖ = 1 − aₖ just below the paper's γ(1 + δ)^(k−1).

    Every rounding is downward, so g₁ ≤ γ and gₖ < gₖ₊₁ ≤ (1 + δ)·gₖ. That is `obv-elem-discrete`, and all
    that `thm-ext-estimate` uses of a partition. The gap number 1 + jL + i is Gⱼ·Fᵢ, from a table of powers
    Fᵢ ≈ (1 + δ)ⁱ, i ≤ L, and one of strides Gⱼ ≈ γ(1 + δ)^(jL); so m ends take the room of 2√m.

    Check: `paper:dyadic-partition`.
    """

    def __init__(self, gamma: mpq, delta: mpq) -> None:
        self.gamma, self.delta = gamma, delta
        self._stride = math.isqrt(predicted_cells(gamma, delta) // 2) + 1
        power_bits = GUARD_BITS - floor_log2(delta)
        self.bits = 2 * power_bits - floor_log2(gamma)  # every gap is an integer over 2^bits
        growth = floor_scaled(1 + delta, power_bits)
        self._powers = [mpz(1) << power_bits]
        for _ in range(self._stride):
            self._powers.append(self._powers[-1] * growth >> power_bits)
        self._strides = [floor_scaled(gamma, self.bits - power_bits)]
        while self._strides[-1] << power_bits < mpz(1) << self.bits:
            self._strides.append(self._strides[-1] * self._powers[-1] >> power_bits)
        self._stride_gaps = [stride << power_bits for stride in self._strides]
        self.m = self.index(mpz(1), mpz(0))

    @property
    def cells(self) -> int:
        return 2 * self.m + 1

    def index(self, p: mpz, q: mpz) -> int:
        """The number of the cell that holds p/q, for p and q not both 0. It is m when q = 0."""
        if p == q:
            return 0
        # For an integer N, x ≤ N exactly when ⌈x⌉ ≤ N: so these ceilings lose nothing.
        minus_gap = (p - q << self.bits) // q if p < q else (q - p << self.bits) // p
        j = bisect_left(self._stride_gaps, -minus_gap) - 1
        k = 1 if j < 0 else 1 + j * self._stride + bisect_left(self._powers, -(minus_gap // self._strides[j]))
        return -k if p < q else k

    def upper_end(self, index: int) -> tuple[mpz, mpz]:
        """A numerator and a denominator of the right end of a cell, for −m ≤ index < m.

        The end belongs to the cell if index ≥ 0, and to the next one if not.
        """
        one = mpz(1) << self.bits
        k = index if index >= 0 else -index - 1
        if k == 0:
            return one, one
        j, i = divmod(k - 1, self._stride)
        end = one - self._strides[j] * self._powers[i]
        return (one, end) if index > 0 else (end, one)


def predicted_cells(gamma: mpq, delta: mpq, reach: mpq | int = 1) -> int:
    """About how many cells hold a ratio whose gap is at most `reach`. It only predicts, at any size."""
    span = mpq(natural_log(max(min(reach, 1) / gamma, mpq(1))))
    return 2 * int(span * (1 + delta / 2) / delta) + 5  # 1/ln(1 + δ) ≈ 1/δ + 1/2


def natural_log(x: mpq) -> float:
    """ln x in floating point, however large or small x is. It only predicts."""
    return math.log(int(x.numerator)) - math.log(int(x.denominator))
