"""The two normal forms of a problem, which are what the methods solve."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import NamedTuple

from gmpy2 import mpq


class Block(NamedTuple):
    """N(m, λ·I) against N(0, I) in `size` dimensions. By rotation, only |m|² matters of m."""

    variance: mpq  # λ > 0
    shift_squared: mpq  # |m|²
    size: int


class DiagonalPair(NamedTuple):
    """P = N(m, Λ) against Q = N(0, I), as independent blocks of distinct variance.

    No block has P = Q, and one of variance 1 has size 1. No blocks at all means D = 0.
    """

    blocks: tuple[Block, ...]

    @classmethod
    def of(cls, variances: Iterable[mpq], shifts_squared: Iterable[mpq]) -> DiagonalPair:
        """Group the coordinates (λᵢ, mᵢ²) by variance."""
        groups: dict[mpq, Block] = {}
        for variance, shift_squared in zip(variances, shifts_squared, strict=True):
            block = groups.get(variance)
            if block is None:
                groups[variance] = Block(variance, shift_squared, 1)
            else:
                groups[variance] = Block(variance, block.shift_squared + shift_squared, block.size + 1)
        shift_only = groups.pop(mpq(1), None)
        if shift_only is not None and shift_only.shift_squared:
            groups[mpq(1)] = shift_only._replace(size=1)
        return cls(tuple(groups.values()))

    @property
    def dimension(self) -> int:
        return sum(block.size for block in self.blocks)


class Factor(NamedTuple):
    """`copies` independent coordinates, each with the laws p and q.

    The outcomes have distinct ratios p/q, in increasing order. Only the first can have p = 0, and
    only the last q = 0.
    """

    p: tuple[mpq, ...]
    q: tuple[mpq, ...]
    copies: int


class ProductPair(NamedTuple):
    """Two discrete products, as distinct factors with p ≠ q. No factors at all means D = 0."""

    factors: tuple[Factor, ...]

    @classmethod
    def of(cls, coordinates: Iterable[tuple[Sequence[mpq], Sequence[mpq], int]]) -> ProductPair:
        """Group the runs (p, q, copies). Merging outcomes of equal ratio leaves D as it is."""
        groups: Counter[tuple[tuple[mpq, ...], tuple[mpq, ...]]] = Counter()
        for p, q, copies in coordinates:
            groups[_merge_equal_ratios(p, q)] += copies
        return cls(tuple(Factor(p, q, copies) for (p, q), copies in groups.items() if p != q))

    @property
    def dimension(self) -> int:
        return sum(factor.copies for factor in self.factors)

    @property
    def is_disjoint(self) -> bool:
        """Whether D = 1, which is when some coordinate has no outcome that both laws allow."""
        return any(not any(a and b for a, b in zip(p, q, strict=True)) for p, q, _ in self.factors)


def _merge_equal_ratios(p: Sequence[mpq], q: Sequence[mpq]) -> tuple[tuple[mpq, ...], tuple[mpq, ...]]:
    totals: dict[mpq, mpq] = {}  # p + q by p/(p + q), which orders outcomes as p/q does and is always finite
    for a, b in zip_longest(p, q, fillvalue=mpq(0)):
        if total := a + b:
            share = a / total
            totals[share] = totals.get(share, 0) + total
    ordered = sorted(totals.items())
    return tuple(s * total for s, total in ordered), tuple((1 - s) * total for s, total in ordered)
