"""The normal form of two Gaussians."""

from __future__ import annotations

from collections.abc import Iterable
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
