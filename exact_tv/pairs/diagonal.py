"""The normal form of two Gaussians."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import repeat
from typing import NamedTuple

from gmpy2 import mpq

from exact_tv.effort import Effort

_GCD_SECONDS_PER_BIT = 4e-7  # measured at 10⁷ bits. One sum of rationals cannot be interrupted.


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
    def of(
        cls, variances: Iterable[mpq], shifts_squared: Iterable[mpq], effort: Effort | None = None
    ) -> DiagonalPair:
        """Group the coordinates (λᵢ, mᵢ²) by variance."""
        effort = effort or Effort()
        groups: dict[mpq, list[mpq]] = {}
        for variance, shift_squared in zip(variances, shifts_squared, strict=True):
            effort.check()
            groups.setdefault(variance, []).append(shift_squared)
        shift_only = _total(groups.pop(mpq(1), [mpq(0)]), effort)
        blocks = [
            Block(variance, _total(terms, effort) if terms[1:] else terms[0], len(terms))
            for variance, terms in groups.items()
        ]
        return cls((*blocks, Block(mpq(1), shift_only, 1)) if shift_only else tuple(blocks))

    @property
    def dimension(self) -> int:
        return sum(block.size for block in self.blocks)

    def repeated(self, copies: int, effort: Effort | None = None) -> DiagonalPair:
        """That many independent copies of both sides."""
        if copies == 1:
            return self
        effort, blocks = effort or Effort(), []
        for variance, shift_squared, size in self.blocks:
            effort.check()
            blocks.append(Block(variance, shift_squared * copies, 1 if variance == 1 else size * copies))
        return DiagonalPair(tuple(blocks))


def _total(terms: list[mpq], effort: Effort) -> mpq:
    """The sum, taken in pairs: with many denominators, a running sum would take quadratic time."""
    effort.check()
    while len(terms) > 1:
        terms = [*map(_sum, terms[::2], terms[1::2], repeat(effort)), *terms[len(terms) & ~1 :]]
    return terms[0]


def _sum(x: mpq, y: mpq, effort: Effort) -> mpq:
    effort.check(_GCD_SECONDS_PER_BIT * min(x.denominator, y.denominator).bit_length())
    return x + y
