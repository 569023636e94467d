"""A symmetric matrix held exactly, as doubles where it was given as doubles."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from exact_tv.arithmetic import matrices
from exact_tv.arithmetic.arrays import Array, are_equal, is_float, rationals, times_powers_of_two
from exact_tv.arithmetic.rationals import floor_log2


class Covariance(NamedTuple):
    """The diagonal matrix of `entries` if that is a vector, and otherwise its symmetric part.

    The symmetric part of a matrix of doubles is not a matrix of doubles, so it is taken on use.
    `lopsided` says that this is needed.
    """

    entries: Array
    lopsided: bool = False

    @property
    def dimension(self) -> int:
        return len(self.entries)

    @property
    def is_diagonal(self) -> bool:
        return self.entries.ndim == 1

    def diagonal(self) -> Array:
        """The variances, as an exact array."""
        return self.entries if self.is_diagonal else self.entries.diagonal()

    def dense(self) -> Covariance:
        if not self.is_diagonal:
            return self
        entries = np.full(
            (self.dimension,) * 2, 0.0 if is_float(self.entries) else mpq(0), self.entries.dtype
        )
        np.fill_diagonal(entries, self.entries)
        return Covariance(entries)

    def exact(self) -> Array:
        """The whole matrix, as mpq."""
        entries = rationals(self.dense().entries)
        return (entries + entries.T) / 2 if self.lopsided else entries

    def fixed(self, scale: int) -> matrices.FixedMatrix:
        """A dense matrix in fixed point, with each entry off by less than 2^-scale."""
        matrix = matrices.from_values(self.entries, scale)
        return matrix.symmetric_part() if self.lopsided else matrix

    def select(self, coordinates: Sequence[int] | Array) -> Covariance:
        """The covariance of those coordinates, in that order."""
        index = np.asarray(coordinates, dtype=np.intp)
        return self._replace(entries=self.entries[index if self.is_diagonal else np.ix_(index, index)])

    def balancing_exponents(self) -> Array:
        """The e for which 2^e·x has every variance from 1/2 to 2. The variances must be positive."""
        variances = self.diagonal()
        if is_float(variances):
            return -(np.frexp(variances)[1] // 2)
        return np.array([-((floor_log2(variance) + 1) // 2) for variance in variances], dtype=np.intc)

    def scaled(self, exponents: Array) -> Covariance:
        """The dense covariance of 2^e·x."""
        dense = self.dense()
        if not exponents.any():
            return dense
        return dense._replace(entries=times_powers_of_two(dense.entries, exponents[:, None] + exponents))

    def equals(self, other: Covariance) -> bool:
        if not are_equal(self.diagonal(), other.diagonal()):
            return False
        if self.is_diagonal and other.is_diagonal:
            return True
        first, second = self.dense().entries, other.dense().entries
        if not (self.lopsided or other.lopsided):
            return are_equal(first, second)
        return are_equal(first, second) or all(
            are_equal(
                rationals(first[i]) + rationals(first[:, i]), rationals(second[i]) + rationals(second[:, i])
            )
            for i in range(self.dimension)
        )
