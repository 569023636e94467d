"""The normal form of two discrete products."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from math import prod
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from exact_tv.arithmetic.arrays import Array
from exact_tv.arithmetic.intervals import Interval
from exact_tv.arithmetic.rationals import bit_size, log_of
from exact_tv.effort import Effort

EXACT_BITS = 2**18  # a product of powers is formed exactly if it is no longer than this
_OUTCOMES_PER_CHECK = 2**12

_Run = tuple[Sequence[mpq], Sequence[mpq], int]


class Factor(NamedTuple):
    """`copies` independent coordinates, each with the laws p and q.

    The outcomes have distinct ratios p/q, in increasing order. Only the first can have p = 0, and
    only the last q = 0.
    """

    p: tuple[mpq, ...]
    q: tuple[mpq, ...]
    copies: int

    @property
    def largest_ratio(self) -> mpq:
        """The largest p/q that is finite."""
        last = -1 if self.q[-1] else -2
        return self.p[last] / self.q[last]


class Table(NamedTuple):
    """Row i of p and of q, each divided by its sum, are the laws of copies[i] coordinates.

    The entries are doubles at their exact values. Nothing is merged or ordered.
    """

    p: Array
    q: Array
    copies: Array

    def runs(self) -> Iterator[_Run]:
        for p, q, copies in zip(self.p, self.q, self.copies.tolist(), strict=True):
            yield _normalised(p), _normalised(q), copies


class ProductPair:
    """Two discrete products. Large ones stay a `table` of doubles until a method asks for the factors."""

    __slots__ = ("_factors", "table")

    def __init__(self, source: tuple[Factor, ...] | Table) -> None:
        self.table = source if isinstance(source, Table) else None
        self._factors = None if isinstance(source, Table) else source

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ProductPair) and set(self.factors) == set(other.factors)

    def __hash__(self) -> int:
        return hash(frozenset(self.factors))

    @classmethod
    def of(cls, coordinates: Iterable[_Run], effort: Effort | None = None) -> ProductPair:
        """Group the runs (p, q, copies). Merging outcomes of equal ratio leaves the law of L as it is."""
        effort = effort or Effort()
        groups: Counter[tuple[tuple[mpq, ...], tuple[mpq, ...]]] = Counter()
        for p, q, copies in coordinates:
            groups[_merge_equal_ratios(p, q, effort)] += copies
        return cls(tuple(Factor(p, q, copies) for (p, q), copies in groups.items() if p != q))

    def factors_within(self, effort: Effort) -> tuple[Factor, ...]:
        """The factors, which from a table take some microseconds an outcome the first time."""
        if self._factors is None:
            assert self.table is not None
            self._factors = ProductPair.of(self.table.runs(), effort).factors
        return self._factors

    @property
    def factors(self) -> tuple[Factor, ...]:
        """The distinct factors with p ≠ q. No factors at all means D = 0."""
        return self._factors if self._factors is not None else self.factors_within(Effort())

    @property
    def dimension(self) -> int:
        return sum(factor.copies for factor in self.factors)

    @property
    def size(self) -> int:
        """The number of outcomes that are stored."""
        return self.table.p.size if self.table is not None else sum(len(x.p) for x in self.factors)

    def is_equal(self, effort: Effort) -> bool:
        if self.table is None:
            return not self.factors
        for p, q, _ in self.table.runs():
            effort.check()
            if p != q:
                return False
        return True

    @property
    def is_disjoint(self) -> bool:
        """Whether D = 1, which is when some coordinate has no outcome that both laws allow."""
        if self.table is not None:
            return not ((self.table.p > 0) & (self.table.q > 0)).any(axis=1).all()
        return any(not any(a and b for a, b in zip(p, q, strict=True)) for p, q, _ in self.factors)

    @property
    def has_infinite_ratio(self) -> bool:
        """Whether p allows an outcome that q does not."""
        if self.table is not None:
            return bool(((self.table.p > 0) & (self.table.q == 0)).any())
        return any(not factor.q[-1] for factor in self.factors)

    def swapped(self) -> ProductPair:
        """The pair (q, p)."""
        table, factors = self.table, self._factors
        pair = ProductPair(() if table is None else Table(table.q, table.p, table.copies))
        pair._factors = factors and tuple(Factor(q[::-1], p[::-1], copies) for p, q, copies in factors)
        return pair

    def infinite_mass(self, bits: int = 64, effort: Effort | None = None) -> tuple[mpq, mpq]:
        """Bounds on P(q = 0), of relative width about 2^-bits. They are equal if it is a short rational."""
        finite = self._finite_mass(bits, effort or Effort())
        if not isinstance(finite, Interval):
            return 1 - finite, 1 - finite
        mass = -finite.expm1()
        return mass.lower, min(mass.upper, mpq(1))

    def finite_mass(self, bits: int = 64, effort: Effort | None = None) -> tuple[mpq, mpq]:
        """The same for P(q > 0). Below 2^-MAX_EXP_LOG2 the lower end is 0."""
        finite = self._finite_mass(bits, effort or Effort())
        if not isinstance(finite, Interval):
            return finite, finite
        mass = finite.exp()
        return mass.lower, min(mass.upper, mpq(1))

    def _finite_mass(self, bits: int, effort: Effort) -> mpq | Interval:
        """P(q > 0) itself, or an interval around its logarithm."""
        factors = self.factors_within(effort) if self.has_infinite_ratio else ()
        return _product([(1 - p[-1], copies) for p, q, copies in factors if not q[-1]], bits, effort)

    def largest_ratio(self, bits: int = 64, effort: Effort | None = None) -> mpq | Interval:
        """The largest finite p/q of the whole product if it is short, or else an interval around its log."""
        effort = effort or Effort()
        return _product([(x.largest_ratio, x.copies) for x in self.factors_within(effort)], bits, effort)

    def rough_largest_log_ratio(self) -> float:
        """About the logarithm of `largest_ratio`, quickly. For choosing, not for proving."""
        if self.table is None:
            return sum(factor.copies * log_of(factor.largest_ratio) for factor in self.factors)
        p, q = (side / side.max(axis=1, keepdims=True) for side in self.table[:2])
        with np.errstate(all="ignore"):
            largest = np.where(q > 0, np.log(p) - np.log(q), -np.inf).max(axis=1)
        return float(self.table.copies @ (largest + np.log(q.sum(axis=1) / p.sum(axis=1))))


def _product(powers: list[tuple[mpq, int]], bits: int, effort: Effort) -> mpq | Interval:
    """∏ x^copies of positive x if that is short, and otherwise an interval around its logarithm."""
    powers = [(x, copies) for x, copies in powers if x != 1]
    if len(powers) ** 2 <= 16 * EXACT_BITS and sum(c * bit_size(x) for x, c in powers) <= EXACT_BITS:
        return prod((x**copies for x, copies in powers), start=mpq(1))
    bits += 32 + len(powers).bit_length()  # an exponential that can be held takes up to 26 of them
    total = Interval.of(0, bits)
    for x, copies in powers:
        effort.check()
        total += copies * (Interval.of(x, bits).log() if 2 * x < 1 else Interval.of(x - 1, bits).log1p())
    return total


def _normalised(weights: Array) -> list[mpq]:
    masses = list(map(mpq, weights.tolist()))
    total = sum(masses)
    return masses if total == 1 else [mass / total for mass in masses]


def _merge_equal_ratios(
    p: Sequence[mpq], q: Sequence[mpq], effort: Effort
) -> tuple[tuple[mpq, ...], tuple[mpq, ...]]:
    merged: dict[mpq, tuple[mpq, mpq]] = {}  # by p/(p + q), which orders as p/q does and is always finite
    for index, (a, b) in enumerate(zip_longest(p, q, fillvalue=mpq(0))):
        if not index % _OUTCOMES_PER_CHECK:
            effort.check()
        if total := a + b:
            share = a / total
            earlier = merged.get(share)
            merged[share] = (a, b) if earlier is None else (earlier[0] + a, earlier[1] + b)
    first, second = zip(*map(merged.__getitem__, sorted(merged)), strict=True)
    return first, second
