"""A fixed-point matrix cut into slices so short that BLAS multiplies them exactly.

Every entry of a slice is an integer of size at most 2^21. A product of two slices with inner dimension
at most 2^11 then has every partial sum, in any order, an integer of size at most 2^53: a double. Longer
sums are taken in runs, which are added as machine integers.
Check: `reduction:exact-products`.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from exact_tv.arithmetic.arrays import Array, as_mpz, magnitude
from exact_tv.arithmetic.matrices.blas import panels, product
from exact_tv.effort import Effort

SLICE_BITS = 22
MAX_INNER_DIMENSION = 2**11
_BASE = 1 << SLICE_BITS
_MAX_TERMS = 2**20  # of size 2^42 at one place, which leaves a machine integer room for the carry


class SlicedMatrix(NamedTuple):
    """The matrix Σₖ slices[k]·2^(22k − scale)."""

    slices: list[Array]  # of doubles that hold integers from −2^21 to 2^21
    scale: int

    @classmethod
    def from_floats(cls, values: Array, scale: int) -> SlicedMatrix:
        """The values rounded to at least `scale` bits: each is off by less than 2^-scale."""
        top = magnitude(values) + 2  # a sign bit, and a spare one so that products seldom need another slice
        count = max(1, -(-(scale + top) // SLICE_BITS))
        rest = np.ldexp(values, SLICE_BITS - top)
        slices = [np.rint(rest)]
        for _ in range(count - 1):
            rest -= slices[-1]  # exact: this is the fraction of a double
            rest *= _BASE
            slices.append(np.rint(rest))
        return cls(slices[::-1], count * SLICE_BITS - top)

    @classmethod
    def from_integers(cls, entries: Array, longest: int, scale: int) -> SlicedMatrix:
        """entries·2^-scale exactly, given that no entry has more than `longest` bits."""
        digits = []
        for _ in range(longest // (2 * SLICE_BITS)):  # two slices at a time fit a machine integer
            digits += [(entries & (_BASE**2 - 1)).astype(np.int64), np.zeros(entries.shape, np.int64)]
            entries = entries >> (2 * SLICE_BITS)
        return cls(_carry([*digits, entries.astype(np.int64)]), scale)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.slices[0].shape

    @property
    def longest(self) -> int:
        """At least the bit length of the longest entry."""
        return len(self.slices) * SLICE_BITS

    def transposed(self) -> SlicedMatrix:
        return SlicedMatrix([piece.T for piece in self.slices], self.scale)

    def symmetric_part(self) -> SlicedMatrix:
        return SlicedMatrix(
            _carry((piece + piece.T).astype(np.int64) for piece in self.slices), self.scale + 1
        )

    def integers(self, index: object = ...) -> Array:
        """The entries at `index`, times 2^scale, as mpz."""
        pieces = [piece[index] for piece in self.slices]  # type: ignore[call-overload]
        total = as_mpz(pieces.pop()) if len(pieces) % 2 else 0
        while pieces:  # two slices at a time fit a double
            total = (total << 2 * SLICE_BITS) + as_mpz(pieces.pop() * _BASE + pieces.pop())
        return total  # type: ignore[return-value]

    def approximate(self) -> Array:
        with np.errstate(all="ignore"):
            return np.sum(
                [np.ldexp(piece, k * SLICE_BITS - self.scale) for k, piece in enumerate(self.slices)], 0
            )

    def bit_lengths(self) -> Array:
        """For each entry x·2^-scale, an L with |x| < 2^L.

        If s is the highest nonzero slice, at position k, then |x| < (|s| + 1)·2^(22k).
        """
        lengths = np.frexp(self.slices[0])[1]
        for position, piece in enumerate(self.slices[1:], 1):
            nonzero = piece != 0
            lengths[nonzero] = np.frexp(piece[nonzero])[1] + position * SLICE_BITS
        return lengths

    def times(self, other: SlicedMatrix, scale: int, effort: Effort) -> SlicedMatrix:
        """The product, with each entry off by less than 2^-scale.

        Leaving out the least products of slices costs at most a quarter of that. Dropping the lowest
        slices of the sum costs at most 2^21/(2^22 − 1) of the last place kept, just over a half.
        Check: `reduction:exact-products`.
        """
        terms = self.shape[1] * min(len(self.slices), len(other.slices))
        if self.shape[1] > 8 * MAX_INNER_DIMENSION or terms > _MAX_TERMS:
            raise OverflowError("sums this long are not exact in machine integers")
        excess = self.scale + other.scale - scale
        levels: list[Array | int] = [0] * (len(self.slices) + len(other.slices) - 1)
        for i, j in self._products_that_matter(other, allowance=(1 << max(excess, 0)) // 4):
            for inner in panels(self.shape[1], effort, MAX_INNER_DIMENSION):
                levels[i + j] += product(self.slices[i][:, inner], other.slices[j][inner], effort).astype(
                    np.int64
                )
        dropped = min(max(excess, 0) // SLICE_BITS, len(levels) - 1)
        return SlicedMatrix(_carry(levels, dropped), self.scale + other.scale - dropped * SLICE_BITS)

    def _products_that_matter(self, other: SlicedMatrix, allowance: int) -> list[tuple[int, int]]:
        """The pairs of slices to multiply, so that the others add at most `allowance` to any entry."""
        sizes = [[int(max(piece.max(), -piece.min())) for piece in side.slices] for side in (self, other)]
        bounds = sorted(
            (
                (self.shape[1] * a * b << (i + j) * SLICE_BITS, i, j)
                for i, a in enumerate(sizes[0])
                for j, b in enumerate(sizes[1])
            ),
            reverse=True,
        )
        while len(bounds) > 1 and bounds[-1][0] <= allowance:
            allowance -= bounds.pop()[0]
        return [(i, j) for _, i, j in bounds]


def _carry(levels: Iterable[Array | int], dropped: int = 0) -> list[Array]:
    """The slices of Σₖ levels[k]·2^(22k), without the lowest `dropped`. A level may be the integer 0."""
    pending = list(levels)
    carry = np.zeros(next(level.shape for level in pending if isinstance(level, np.ndarray)), np.int64)
    slices = []
    position = 0
    while pending or carry.any():
        carry += _BASE // 2
        if pending:
            carry += pending.pop(0)
        if position >= dropped:
            slices.append((carry & (_BASE - 1)) - _BASE / 2)
        carry >>= SLICE_BITS
        position += 1
    while len(slices) > 1 and not slices[-1].any():
        slices.pop()
    return slices
