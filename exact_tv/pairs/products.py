"""The normal form of two discrete products."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import NamedTuple

from gmpy2 import mpq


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
