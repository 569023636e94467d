"""A fixed-point matrix held as big integers: the form for few entries, or for long ones."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from exact_tv.arithmetic.arrays import Array, approximate, as_mpz, bit_lengths
from exact_tv.arithmetic.rationals import power_of_two
from exact_tv.effort import Effort

# Measured: up to this many multiplications, converting to FLINT's matrices costs more than it saves.
_FEW_MULTIPLICATIONS = 4_000
# One FLINT product cannot be interrupted. This many multiplications times bits take about a second.
_WORK_PER_CALL = 2**34


class BigMatrix(NamedTuple):
    """The matrix entries·2^-scale."""

    entries: Array  # of objects: mpz, or the int that NumPy makes of a lone mpz
    scale: int

    @property
    def shape(self) -> tuple[int, ...]:
        return self.entries.shape

    @property
    def longest(self) -> int:
        """The bit length of the longest entry."""
        return max(self.entries.max(), -self.entries.min()).bit_length()

    def transposed(self) -> BigMatrix:
        return BigMatrix(self.entries.T, self.scale)

    def symmetric_part(self) -> BigMatrix:
        return BigMatrix(self.entries + self.entries.T, self.scale + 1)

    def integers(self, index: object = ...) -> Array:
        """entries[index], as mpz."""
        return self.entries[index]  # type: ignore[call-overload]

    def approximate(self) -> Array:
        return approximate(self.entries * power_of_two(-self.scale))

    def bit_lengths(self) -> Array:
        """For each entry x, an L with |x| < 2^L."""
        return bit_lengths(self.entries)

    def times(self, other: BigMatrix, scale: int, effort: Effort) -> BigMatrix:
        """The product, with each entry off by less than 2^-scale."""
        multiplications = self.entries.size * other.shape[1]
        if multiplications <= _FEW_MULTIPLICATIONS:
            effort.check()
            product = self.entries.dot(other.entries)
        else:
            calls = 1 + multiplications * (self.longest + other.longest) // _WORK_PER_CALL
            product = _flint_product(self.entries, other.entries, min(calls, self.shape[0]), effort)
        excess = self.scale + other.scale - scale
        return BigMatrix(product >> excess, scale) if excess > 0 else BigMatrix(product, scale + excess)


def _flint_product(left: Array, right: Array, calls: int, effort: Effort) -> Array:
    from flint import fmpz_mat

    factor = fmpz_mat(*right.shape, list(map(int, right.flat)))
    entries: list[int] = []
    for rows in np.array_split(left, calls):
        effort.check()
        entries += map(int, (fmpz_mat(*rows.shape, list(map(int, rows.flat))) * factor).entries())
    return as_mpz(np.array(entries, dtype=object)).reshape(len(left), -1)
