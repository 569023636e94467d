"""The exact mean and covariance of samples."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from gmpy2 import mpq, mpz

from exact_tv.arithmetic.arrays import Array, is_float
from exact_tv.arithmetic.decimals import power_of_ten
from exact_tv.arithmetic.matrices.fixed import from_integers, multiply
from exact_tv.arithmetic.matrices.gram import gram
from exact_tv.arithmetic.matrices.sliced import MAX_INNER_DIMENSION
from exact_tv.arithmetic.numerals import ten_to
from exact_tv.effort import Effort
from exact_tv.errors import InputError
from exact_tv.limits import MAX_WORKING_BYTES

_BITS_PER_DIGIT = 3.33
_MAX_BLOCK_BITS = 2**28  # in the integers of one product, so that one long number slows only a few rows


class Moments(NamedTuple):
    """The sum of (1, x)(1, x)ᵀ over the samples x, as mpq. Sums over parts of the data add up."""

    sums: Array

    @classmethod
    def of(cls, rows: Array) -> Moments:
        """From an exact array with one sample a row."""
        ones = np.full(len(rows), 1.0 if is_float(rows) else mpq(1))
        return cls(gram(np.column_stack([ones, rows]), Effort()))

    @property
    def samples(self) -> int:
        return int(self.sums[0, 0])

    def mean(self) -> Array:
        return self.sums[0, 1:] / self.samples

    def covariance(self, ddof: int) -> Array:
        return (self.sums[1:, 1:] - np.outer(self.sums[0, 1:], self.mean())) / (self.samples - ddof)


class DecimalSums:
    """`Moments` of samples that arrive in parts, as decimals. Only integers are added and multiplied.

    Column j counts in units of 10^units[j], the finest place that it has had so far.
    """

    def __init__(self, dimension: int) -> None:
        self._sums = np.full((dimension + 1, dimension + 1), mpz(0), dtype=object)
        self._units = np.zeros(dimension + 1, np.int64)
        self.planned_bytes = 0

    def add(self, digits: Array, exponents: Array, room: int = MAX_WORKING_BYTES) -> None:
        """Add the samples digits·10^exponents, one a row. The sums may fill `room` bytes."""
        units = np.append(0, exponents.min(axis=0))
        digit_bits = max(digits.max(), -digits.min()).bit_length()
        finest = np.minimum(units, self._units)
        self._reserve(digit_bits + _BITS_PER_DIGIT * (exponents.max(axis=0).clip(0) - finest[1:]), room)
        shifts = exponents - units[1:]
        block_bits = digits.size * (digit_bits + _BITS_PER_DIGIT * shifts.max())
        if len(digits) > MAX_INNER_DIMENSION or (len(digits) > 1 and block_bits > _MAX_BLOCK_BITS):
            half = len(digits) // 2
            self.add(digits[:half], exponents[:half], room)
            self.add(digits[half:], exponents[half:], room)
            return
        integers = digits * _powers_of_ten(shifts) if shifts.any() else digits
        matrix = from_integers(np.column_stack([np.full(len(digits), mpz(1), dtype=object), integers]), 0)
        products = multiply(matrix.transposed(), matrix, None, Effort()).integers()
        self._sums = _rescaled(self._sums, self._units - finest) + _rescaled(products, units - finest)
        self._units = finest

    def moments(self) -> Moments:
        scales = np.array([power_of_ten(unit) for unit in self._units.tolist()], dtype=object)
        return Moments(self._sums * scales * scales[:, None])

    def _reserve(self, lengths: Array, room: int) -> None:
        """Each sum is about as long as the numbers of its two columns together. `lengths` are in bits."""
        self.planned_bytes = max(self.planned_bytes, int(self._sums.size * 2 * lengths.mean() / 8))
        if self.planned_bytes > room:
            raise InputError(
                f"the numbers are too long for {len(lengths):,} columns: exact covariances would be past "
                f"the limit of {MAX_WORKING_BYTES // 2**20:,} MiB. Round or rescale them, "
                "or use fewer columns"
            )


def _powers_of_ten(exponents: Array) -> Array:
    distinct, position = np.unique(exponents, return_inverse=True)
    return np.array(list(map(ten_to, distinct.tolist())), dtype=object)[position.reshape(exponents.shape)]


def _rescaled(sums: Array, shifts: Array) -> Array:
    if not shifts.any():
        return sums
    powers = _powers_of_ten(shifts)
    return sums * powers * powers[:, None]
