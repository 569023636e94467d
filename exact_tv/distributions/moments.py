"""The exact mean and covariance of samples."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from exact_tv.arithmetic.arrays import Array, is_float
from exact_tv.arithmetic.matrices.gram import gram
from exact_tv.effort import Effort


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
