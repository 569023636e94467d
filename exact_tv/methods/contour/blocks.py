"""One block's numbers as balls, and its share of K(s) = ln ∫ pˢ q¹⁻ˢ.

With d = 1 − λ and w(s) = λ + ds, a block of size k adds

    (k/2)·((1 − s)·ln λ − ln w) − s(1 − s)·m²/(2w).

Check: `contour:midpoint/moment`.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from flint import arb

from exact_tv.arithmetic.balls import to_ball
from exact_tv.pairs import Block

HALF = arb(0.5)


class Term(NamedTuple):
    """A block, with every number to full relative precision however near λ is to 0, 1 or ∞."""

    variance: arb  # λ
    gap: arb  # d
    log_variance: arb
    shift_squared: arb
    size: int


def term_of(block: Block) -> Term:
    exact, shift_squared, size = block
    numerator, denominator = arb(int(exact.numerator)), arb(int(exact.denominator))
    variance, gap = numerator / denominator, (denominator - numerator) / denominator
    log_variance = (-gap).log1p() if gap < HALF else variance.log()
    return Term(variance, gap, log_variance, to_ball(shift_squared), size)


def far_slope(blocks: Iterable[Block]) -> arb:
    """The limit of K(s)/s for blocks with λ ≠ 1: the drift, which says to which side M decays."""
    return sum((t.shift_squared / t.gap - t.size * t.log_variance for t in map(term_of, blocks)), arb(0)) / 2
